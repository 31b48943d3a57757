"""The kernels as plain Python, where an index out of bounds raises an error."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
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
"""


@pytest.mark.long
def test_the_kernels_give_the_same_answers_uncompiled(pytestconfig):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-c", SCRIPT]
    subprocess.run(command, env=environment, cwd=pytestconfig.rootpath, check=True)
