"""Compiling is a step of its own, and covers just the kernels that a study will call."""

from unittest.mock import patch

import numba
import pytest

from fastargo.engine import progress as module
from fastargo.engine.agenda import Agenda
from fastargo_kernels import jit
from fastargo_kernels.ahead import KERNELS
from fastargo_kernels.lasso import entry_points
from tests.scenarios import SCENARIOS, full_run, weekly


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_compiling_ahead_makes_the_very_code_that_studies_call():
    for scenario in SCENARIOS.values():
        scenario().run({"start": scenario().origin, "end": scenario().origin}, threads=1)
    weekly().run({"models": "argo", "first_step.precision": "single"}, threads=1)
    weekly().run({"models": "argo-ar", "first_step.solver": "cd"}, threads=1)
    for kernel in KERNELS.values():
        compiled = jit._cached_kernels[f"fastargo_kernels.{kernel.module}"]
        assert len(compiled.signatures) == 1
        kernel.compile()
        assert len(compiled.signatures) == 1
        assert compiled._cache.has_entry(compiled.targetctx.codegen())


def test_compiling_single_precision_ahead_calls_that_kernel():
    with patch.object(entry_points, "_fit_batch_in_single", side_effect=LookupError):
        KERNELS["lasso"].compile()
        with pytest.raises(LookupError):
            KERNELS["lasso-single"].compile()


def test_only_the_stages_that_call_a_kernel_wait_for_it():
    plan = weekly().plan({"models": "argo,pooled"})
    agenda = Agenda(plan.stages(None), plan.needed, ["regression", "lasso"])
    assert list(iter(agenda.take_kernel, None)) == ["lasso", "regression"]

    def ready():
        return {name for name, *_ in iter(lambda: agenda.take(2, share_gil=False), None)}

    assert ready() == {"naive"}
    agenda.uncompiled.remove("regression")
    assert ready() == {"pooled"}
    agenda.uncompiled.remove("lasso")
    assert ready() == {"argo"}


def test_a_run_announces_the_kernels_that_it_needs_and_lacks(capsys, monkeypatch):
    full_run("weekly")
    monkeypatch.setattr("fastargo_kernels.jit.needs_compiling", lambda module: True)
    weekly().run({"models": "pooled"}, progress=True)
    said = capsys.readouterr().err
    assert "Compiling for this processor, once: the regression.\nCompiled in " in said


def test_the_time_left_does_not_count_the_wait_for_the_compiler(capsys, monkeypatch):
    now = 0
    monkeypatch.setattr(module.time, "monotonic", lambda: now)
    progress = module.Progress(shown=True)
    progress.start(10, ["lasso"])
    now = 50
    progress.advance(1, "naive")
    now = 100
    progress.compiled("lasso")
    progress.advance(1, "argo")
    now = 102
    progress.advance(1, "argo")
    progress.finish()
    assert capsys.readouterr().err.splitlines()[1:] == [
        "Compiled in 100 s.",
        "argo: 30% done, 0:00:14 left",
    ]
