"""The cache reuses a result only when its data, settings and code are unchanged."""

import errno
import shutil
import sys
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from fastargo.engine import code_digests
from fastargo.engine.cache import Cache
from fastargo.models import study_setup
from fastargo.models.argox import joint
from fastargo.models.interface import Block, Work
from fastargo.study.settings import Study
from fastargo.support.errors import InputError
from tests.scenarios import SCENARIOS, daily, weekly

SMALL = {"models": "argox", "horizons": 1, "end": "2022-04-16"}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("warm")
    return weekly().run(SMALL, cache=folder), folder


@pytest.fixture
def warm(first_run, tmp_path):
    return shutil.copytree(first_run[1], tmp_path / "cache")


def fits(run):
    return run.info["counts"]["fits"]


def test_a_second_identical_run_fits_nothing(first_run, warm):
    again = weekly().run(SMALL, cache=warm)
    assert fits(first_run[0]) > 0
    assert (fits(again), again.info["counts"]["chunks"]) == (0, 0)
    assert again.forecasts.equals(first_run[0].forecasts)
    assert again.quantiles.equals(first_run[0].quantiles)


def test_a_longer_run_fits_only_the_new_origins(first_run, warm):
    longer = {**SMALL, "end": "2022-04-30"}
    resumed, uncached = weekly().run(longer, cache=warm), weekly().run(longer)
    assert fits(resumed) == fits(uncached) - fits(first_run[0]) > 0
    assert resumed.forecasts.equals(uncached.forecasts)


def test_second_step_settings_fit_no_lasso_again(first_run, warm):
    run = weekly().run(
        {**SMALL, "second_step.shrinkage": 0.2, "second_step.window": 10}, cache=warm
    )
    assert fits(run) == 0
    assert not run.forecasts.equals(first_run[0].forecasts)


def test_one_changed_cell_is_noticed(first_run, warm):
    cell = (pl.col("location") == "Fir") & (pl.col("date") == date(2022, 3, 30))
    search = weekly().data["search"].with_columns(fever=pl.col("fever") + cell * 50)
    changed = weekly().with_data(search=search)
    run = changed.run(SMALL, cache=warm)
    assert run.forecasts.equals(changed.run(SMALL).forecasts)
    assert not run.forecasts.equals(first_run[0].forecasts)


def test_the_same_data_in_another_order_is_the_same_data(warm):
    assert (
        fits(weekly().with_data(target=weekly().data["target"].reverse()).run(SMALL, cache=warm))
        == 0
    )


@pytest.mark.parametrize(
    ("module", "refits"),
    [
        ("fastargo_kernels.lasso.homotopy", True),
        ("fastargo_kernels.vectors", True),
        ("fastargo_kernels.series.outliers", True),
        ("fastargo.models.argo.design", True),
        ("fastargo.models.fallbacks", True),
        ("fastargo.data.steps", True),
        ("fastargo.study.sections", True),
        ("fastargo.study.argo_sections", True),
        ("fastargo.study.pooled_sections", True),
        ("fastargo.models.panel.design", False),
        ("fastargo.models.argox.joint", False),
        ("fastargo_kernels.second_step.joint", False),
        ("fastargo.engine.stage", True),
        ("fastargo.engine.executor", True),
        ("fastargo.engine.progress", False),
        ("fastargo.reading.cells.dates", False),
        ("fastargo.support.units", True),
    ],
)
def test_an_edit_refits_the_lasso_only_if_the_lasso_runs_that_code(
    first_run, warm, monkeypatch, module, refits
):
    monkeypatch.setitem(code_digests.MODULES, module, code_digests.MODULES[module] + b"\n")
    assert fits(weekly().run(SMALL, cache=warm)) == refits * fits(first_run[0])


@pytest.mark.parametrize("name", SCENARIOS)
def test_all_the_code_that_a_model_runs_is_in_its_key(name):
    """Traces the calls, which does not rely on reading imports as the key does."""
    scenario = SCENARIOS[name]()
    plan = scenario.plan({"start": scenario.origin, "end": scenario.origin, "hub_samples": 9})
    keyed = {}
    for stage in plan.stages(None).values():
        called = set()
        origins, places, inputs = last_chunk(plan, stage)
        stage.model.run(origins, places, inputs, Work())  # Compiles, and reads the sources.
        plan.setup.knowledge.forget_panels()
        sys.setprofile(lambda frame, *_, seen=called: seen.add(frame.f_globals.get("__name__")))
        try:
            stage.model.run(origins, places, inputs, Work())
        finally:
            sys.setprofile(None)
        ours = {module for module in called if str(module).startswith("fastargo")}
        own = type(stage.model).__module__
        assert own in ours
        # A key holds the keys of the stages that it needs. The registry only picks the class.
        name = stage.model.name
        keyed[name] = code_digests.modules_behind(own).union(*map(keyed.get, plan.needed[name]))
        assert ours - keyed[name] <= {"fastargo.models.registry"}, name


def last_chunk(plan, stage):
    origins, places = next(stage.rectangles())
    needs = stage.model.needs(origins[-1:], places)
    inputs = {label: made_up(need, plan.study.horizons) for label, need in needs.items()}
    if "base" in inputs:  # A built-in base model gives points alone.
        del inputs["base"].arrays["quantiles"]
    return origins[-1:], places, inputs


class Watched:
    """Records which settings are read."""

    def __init__(self, monkeypatch, study):
        self.read = set()
        for name in Study.model_fields:
            if fields := getattr(type(section := getattr(study, name)), "model_fields", None):
                self.watch(monkeypatch, section, name, fields)

    def watch(self, monkeypatch, section, name, fields):
        def getattribute(instance, field):
            # A model's own copy of a section holds the study's values only where they were set.
            if field in fields and (instance is section or field in instance.model_fields_set):
                self.read.add((name, field))
            return object.__getattribute__(instance, field)

        monkeypatch.setattr(type(section), "__getattribute__", getattribute, raising=False)


def another(value):
    if isinstance(value, bool):
        return not value
    if isinstance(value, int | float):
        return value * 0.9 if isinstance(value, float) and value else value + 1
    return None


@pytest.mark.parametrize("name", ["daily", "weekly"])
def test_every_number_that_a_model_reads_is_in_its_key(name, monkeypatch):
    """A setting left out of a declaration would be answered with a stale result."""
    scenario = {"daily": daily, "weekly": weekly}[name]()
    plan = scenario.plan({"start": scenario.origin, "end": scenario.origin})
    only_daily = {("first_step", "weekday")} if name == "weekly" else set()
    changed_keys = {}
    checked = 0
    for stage in plan.stages(None).values():
        origins, places, inputs = last_chunk(plan, stage)
        with monkeypatch.context() as patch:
            watched = Watched(patch, plan.study)
            stage.model.run(origins, places, inputs, Work())
        for section, field in watched.read - only_daily:
            if (value := another(getattr(getattr(plan.study, section), field))) is not None:
                if (key := f"{section}.{field}") not in changed_keys:
                    changed_keys[key] = scenario.plan({key: value}).keys
                assert changed_keys[key][stage.model.name] != stage.key, (stage.model.name, key)
                checked += 1
    assert checked > 50


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_model_declares_by_name_every_setting_that_it_reads(name, monkeypatch):
    scenario = SCENARIOS[name]()
    plan = scenario.plan({"start": scenario.origin, "end": scenario.origin, "hub_samples": 9})
    # Read only to find that they do not apply.
    looked_at = {"imputation.source", "first_step.windows", "second_step.idv_window"}
    # A default for a model with a window of its own, and the start of every model's schedule.
    looked_at |= {"first_step.window"}
    checked = 0
    for stage in plan.stages(None).values():
        declared = stage.model.declared
        names = {*declared.settings, *declared.indirect_settings, *looked_at}
        for each in names:
            plan.study.setting(each)  # Raises for a misspelt name.
        origins, places, inputs = last_chunk(plan, stage)
        with monkeypatch.context() as patch:
            watched = Watched(patch, plan.study)
            stage.model.run(origins, places, inputs, Work())
        undeclared = {f"{s}.{key}" for s, key in watched.read if s not in names} - names
        assert not undeclared, stage.model.name
        checked += len(watched.read)
    assert checked > 50


def test_an_edit_is_seen_though_untouched_files_are_not_read_again(tmp_path, monkeypatch):
    (package := tmp_path / "fastargo_kernels").mkdir()
    (package / "a.py").write_text("one")
    monkeypatch.setattr(code_digests.fastargo_kernels, "__file__", str(package / "__init__.py"))
    monkeypatch.setattr(code_digests, "MODULES", code_digests._read_modules())
    with monkeypatch.context() as patch:
        patch.delattr(Path, "read_bytes")
        assert code_digests.changed_modules() == set()
    (package / "a.py").write_text("other")
    assert code_digests.changed_modules() == {"fastargo_kernels.a"}


def test_a_window_shares_its_fits_whichever_setting_gives_it():
    by_default = weekly().plan({"first_step.window": 40}).keys
    by_name = weekly().plan({"first_step.windows": {"argo": 40, "ar": 40}}).keys
    assert (by_name["argo"], by_name["ar"]) == (by_default["argo"], by_default["ar"])
    assert by_name["argo-search"] != by_default["argo-search"]


def test_declaring_selects_no_terms_and_no_stand_alone_states(monkeypatch):
    """A start inside the selection period is refused before any time is spent on selecting."""
    monkeypatch.delattr(study_setup, "select_terms")
    monkeypatch.delattr(joint, "least_explained")
    with pytest.raises(InputError, match="would see the future"):
        daily().plan({"start": "2021-04-17"})


def made_up(need, horizons):
    shape = (len(need.origins), len(need.places), horizons)
    value = np.random.default_rng(0).uniform(1, 9, shape)
    arrays = {
        "value": value,
        "status": np.zeros(shape, np.uint8),
        "quantiles": value[..., None] * np.linspace(0.5, 1.5, 23),
    }
    return Block(need.origins, need.places, arrays)


@pytest.mark.parametrize("damage", ["cut", "flipped", "empty", "swapped"])
def test_a_damaged_entry_is_computed_again(first_run, warm, damage):
    files = sorted(warm.rglob("*.npz"))
    contents = [file.read_bytes() for file in files]
    for file, content in zip(files, contents, strict=True):
        middle = len(content) // 2
        other = next(
            c for f, c in zip(files, contents, strict=True) if f.parents[2] != file.parents[2]
        )
        flipped = (
            content[:middle]
            + bytes(255 - b for b in content[middle:][:300])
            + content[middle + 300 :]
        )
        file.write_bytes(
            {"cut": content[:middle], "flipped": flipped, "empty": b"", "swapped": other}[damage]
        )
    run = weekly().run(SMALL, cache=warm)
    assert fits(run) == fits(first_run[0])
    assert run.forecasts.equals(first_run[0].forecasts)
    assert fits(weekly().run(SMALL, cache=warm)) == 0


def test_a_full_disk_loses_neither_the_run_nor_the_finished_chunks(
    first_run, tmp_path, monkeypatch
):
    written = []

    def filling(file, real=np.savez, **arrays):
        if any("coefficients" in each for each in written):
            file.write(b"half")
            raise OSError(errno.ENOSPC, "No space left on device")
        written.append(arrays)
        real(file, **arrays)

    with monkeypatch.context() as patch:
        patch.setattr(np, "savez", filling)
        run = weekly().run(SMALL, cache=tmp_path)
    assert any("No space left" in warning for warning in run.info["warnings"])
    kept = sorted(path.suffix for path in tmp_path.rglob("*") if path.is_file())
    assert kept == [".npz"] * len(written) + [".sqlite"]
    resumed = weekly().run(SMALL, cache=tmp_path)
    assert 0 < fits(resumed) < fits(run)
    assert resumed.forecasts.equals(first_run[0].forecasts)


def test_the_size_is_bounded_and_only_our_files_are_removed(warm, monkeypatch):
    (warm / "notes.txt").write_text("mine")
    before = Cache(warm).entries()
    limit = sum(size for _, size, _ in before)
    monkeypatch.setenv("FASTARGO_CACHE_GB", str(limit / 1e9))
    weekly().run({**SMALL, "seed": 1, "models": "ar"}, cache=warm)
    after = Cache(warm).entries()
    assert 0 < sum(size for _, size, _ in after) <= limit
    assert {path for *_, path in after} - {path for *_, path in before}
    Cache(warm).clear()
    assert [path.name for path in warm.iterdir()] == ["notes.txt"]
