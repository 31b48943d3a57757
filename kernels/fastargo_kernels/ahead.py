"""The kernels by name, so that a run can compile those that it needs side by side.

Numba compiles a kernel at its first call. So each has a tiny problem here, whose arguments have the
same types as a real one's.
"""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

import numpy as np

import fastargo_kernels as kernels
from fastargo_kernels.single import in_single_precision


class Kernel(NamedTuple):
    title: str
    module: str
    seconds: float  # Roughly, to compile it.
    compile: Callable[[], object]

    @property
    def is_missing(self) -> bool:
        """Whether it has yet to be compiled, and the result could then be shared on disk."""
        name = f"fastargo_kernels.{self.module}"
        original = name.removesuffix("_single")
        (import_module if name == original else in_single_precision)(original)
        return kernels.jit.needs_compiling(name)


def _lasso(precision: str = "double") -> object:
    rows = 16  # Far fewer would be left to double precision.
    return kernels.lasso.fit_window(
        np.eye(rows), np.ones(rows), np.arange(rows), None, "min", "auto", 1.0, precision, False
    )


def _descent() -> object:
    return kernels.lasso.load_descent()


def _regression() -> object:
    ones = np.ones((1, 1))
    rows = kernels.regression.as_rows([ones])
    kernels.regression.predict(rows, ones, np.ones((1, 2)))
    kernels.panel.group_means(ones, ones[0], np.arange(1), np.arange(2))
    kernels.panel.trailing_mean(ones, 1)
    errors = kernels.panel.ErrorTable(ones)
    errors.fill(ones, ones, (ones, ones, ones, ones), ones[0], 1.0, (ones[0], 1.0, 0.0))
    errors.expected_sizes(1.0, 1.0, 1.0, 0.5)
    return kernels.regression.fit_absolute([rows], ones, ones[None], ones, np.ones((1, 2)), 1.0)


def _batch() -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    return np.ones((1, 2, 1)), np.ones((1, 4, 2, 1)), np.ones((1, 4, 1)), np.array([2])


def _one_state() -> object:
    times = np.zeros((1, 3, 4), np.int64)
    return kernels.second_step.one_state_predictor(
        *_batch(), np.array([0]), np.ones((1, 1, 1)), times, True
    )


# The other kernels compile in under a second.
KERNELS = {
    "lasso": Kernel("the LASSO", "lasso.batch", 6.5, _lasso),
    "descent": Kernel("coordinate descent", "lasso.descent_kernel", 2.5, _descent),
    "lasso-single": Kernel(
        "the LASSO in single precision", "lasso.batch_single", 6.5, lambda: _lasso("single")
    ),
    "regression": Kernel("the regression", "regression.absolute", 2.5, _regression),
    "joint": Kernel(
        "the second step",
        "second_step.joint",
        3.0,
        lambda: kernels.second_step.joint_predictor(*_batch(), np.zeros(4, bool)),
    ),
    "alone": Kernel(
        "the second step",
        "second_step.alone",
        1.5,
        lambda: kernels.second_step.alone_predictor(*_batch()),
    ),
    "one-state": Kernel("the second step", "second_step.one_state", 4.0, _one_state),
}
