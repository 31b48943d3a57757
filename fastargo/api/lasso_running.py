"""Running the LASSO kernel: on values of any size, and so that Ctrl-C can stop it."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from fastargo.api.arrays import binary_exponents, scaled_back
from fastargo.api.lasso_settings import LassoSettings, near_one
from fastargo.support.errors import TooLargeError, described
from fastargo_kernels import Floats
from fastargo_kernels.ahead import KERNELS
from fastargo_kernels.lasso import LEAST_WEIGHT, WindowFit, fit_window, suits_single

R = TypeVar("R")

MOST_BYTES = 16e9
UNCONVERGED = (
    "The LASSO did not converge at some λ, so the result is approximate. "
    "Look for columns that are almost, but not exactly, the same."
)
_SECONDS_BETWEEN_LOOKS = 0.1  # On Windows, Ctrl-C does not end a wait.


def fit_rescaled(
    series: Floats, settings: LassoSettings, curves: bool, halt: Floats | None
) -> WindowFit:
    """`fit_window` for values of any finite size. A result that no float can hold is NaN."""
    weights = near_one(settings.weights)
    series = np.where(weights > LEAST_WEIGHT * weights.max(), series, 0.0)  # The rows that count.
    exponents = binary_exponents(series, axis=1)
    of_y, of_x = exponents[0, 0], exponents[1:, 0]
    with np.errstate(over="ignore", under="ignore"):
        series = np.ascontiguousarray(np.ldexp(series, -exponents))
        grid = None if settings.lambdas is None else np.ldexp(settings.lambdas, -of_y)
    settings = settings._replace(weights=weights, lambdas=grid)
    fit = fit_window(series, *settings, curves, MOST_BYTES, halt)
    intercept = scaled_back(fit.coef[0], of_y, may_vanish=True)
    return WindowFit(
        np.append(intercept, scaled_back(fit.coef[1:], of_y - of_x)),
        fit.status,
        float(scaled_back(fit.lambda_min, of_y)),
        float(scaled_back(fit.lambda_1se, of_y)),
        scaled_back(fit.curves, of_y * np.array([[1], [2], [2]])),
    )


def run_on_threads(
    jobs: Iterable[Callable[[Floats], R]], settings: LassoSettings, threads: int
) -> list[R]:
    """Call each job with the kernel's flag `halt`, which an error or Ctrl-C then sets.

    Python sees no signal while its main thread is in a kernel, so the calling thread only waits.
    The threads end with the call, and a later fork misses none.
    """
    KERNELS["lasso"].compile()  # On this thread, where Ctrl-C can stop the compiler.
    if settings.solver == "cd" or settings.l1_ratio < 1:
        KERNELS["descent"].compile()
    if suits_single(settings.precision, settings.solver, settings.l1_ratio, len(settings.weights)):
        KERNELS["lasso-single"].compile()
    halt, pool = np.zeros(1), ThreadPoolExecutor(threads)
    try:
        results = []
        for future in [pool.submit(job, halt) for job in jobs]:
            while wait([future], _SECONDS_BETWEEN_LOOKS).not_done:
                pass
            results.append(future.result())
        return results
    finally:
        halt[0] = 1.0
        pool.shutdown(cancel_futures=True)


def too_large(error: MemoryError, settings: LassoSettings, n_columns: int) -> TooLargeError:
    return TooLargeError(
        f"A fit on {len(settings.weights):,} rows and {n_columns:,} columns is too large for "
        f"memory ({described(error)}; the limit is {MOST_BYTES / 1e9:.0f} GB). Use fewer columns, "
        "rows or folds."
    )
