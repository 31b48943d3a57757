"""Compiling is announced, and is left out of the estimate of the time left."""

import numba
import pytest

from fastargo.engine import progress as module

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


def compile_in(module_name):
    def function():
        return 1

    function.__module__ = module_name
    numba.njit(function)()


def test_each_family_of_kernels_is_announced_once_and_only_during_a_run(capsys):
    progress = module.Progress(shown=True)
    progress.start(1)
    for name in ("fastargo_kernels.lasso.batch", "fastargo_kernels.lasso.window", __name__):
        compile_in(name)
    progress.finish()
    compile_in("fastargo_kernels.series.outliers")
    assert capsys.readouterr().err == "Compiling the LASSO for this processor.\n"


def test_the_time_left_does_not_count_the_wait_for_the_compiler(capsys, monkeypatch):
    now = 0
    monkeypatch.setattr(module.time, "monotonic", lambda: now)
    progress = module.Progress(shown=True)
    progress.start(10)
    progress.advance(1, "naive")
    compile_in(__name__)
    now = 100
    progress.advance(1, "argo")
    now = 102
    progress.advance(1, "argo")
    progress.finish()
    assert capsys.readouterr().err == "argo: 30% done, 0:00:14 left\n"
