"""The kernels as plain Python, where an index out of bounds raises an error."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
from tests.kernels.panel import test_panel_kernels
from tests.kernels.regression import test_regression
from tests.kernels.second_step import simulate
from tests.kernels.second_step import test_constraint
from tests.kernels.second_step import test_one_state
from tests.kernels.second_step import test_predictors
from tests.kernels.series import test_imputation
from tests.kernels.series import test_outliers

test_predictors.check_both(simulate.batch(0, most_rows=12, locations=17))
test_predictors.check_both(simulate.batch(0, locations=1))
test_predictors.joint_predictor(*simulate.batch(0, locations=0), test_predictors.FULL)
for concurrent in (False, True):
    test_one_state.check(test_one_state.inputs(0, 2, most_rows=8), concurrent)
test_constraint.test_worked_by_hand([1, 4, 20], 13, [1, 1, 1], [0, 0, 13])
test_outliers.test_the_defaults_match_the_definition()
test_imputation.test_one_donor_worked_by_hand()
for shape in ((5, 1, 6, 4), (3, 67, 8, 0), (2, 9, 33, 2)):
    test_regression.test_it_agrees_with_a_general_optimiser(shape, 0.1)
test_regression.test_outcomes_that_are_fitted_together_are_each_fitted_as_if_alone()
test_panel_kernels.test_group_means_pass_over_missing_values()
test_panel_kernels.test_a_trailing_mean_is_of_the_known_recent_weeks(3)
test_panel_kernels.test_the_sizes_of_errors_agree_with_a_general_optimiser((12, 13), 1.0)
"""


@pytest.mark.long
def test_the_kernels_give_the_same_answers_uncompiled(pytestconfig):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-c", SCRIPT]
    subprocess.run(command, env=environment, cwd=pytestconfig.rootpath, check=True)
