"""Unusual places to run from: threads, children, and an install that cannot be written."""

import multiprocessing
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import fastargo
import fastargo_kernels
from tests.cli.processes import write_study
from tests.scenarios import daily, full_run, weekly

SMALL = {"models": "argox", "horizons": 1, "end": "2022-04-16"}


@pytest.mark.long
def test_two_threads_can_run_studies_at_once(tmp_path):
    with ThreadPoolExecutor(2) as pool:
        runs = list(pool.map(lambda scenario: scenario().run(cache=tmp_path), (daily, weekly)))
    assert runs[0].quantiles.equals(full_run("daily").quantiles)
    assert runs[1].quantiles.equals(full_run("weekly").quantiles)


def in_child(settings):
    return weekly().run(settings)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:.*fork.*")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_child_process_can_run_after_its_parent_has(method):
    ours = in_child(SMALL)
    with multiprocessing.get_context(method).Pool(1) as pool:
        theirs = pool.apply_async(in_child, [SMALL]).get(timeout=300)
        with pytest.raises(fastargo.InputError, match="not a model"):
            pool.apply_async(in_child, [{"models": "?"}]).get(timeout=300)
    assert theirs.forecasts.equals(ours.forecasts)
    assert theirs.scores.equals(ours.scores)


INHERITED = []


def frames_of(run=None):
    run = run or INHERITED[0]
    return run.forecasts, run.quantiles, run.scores


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:.*fork.*")
def test_a_forked_child_can_read_frames_that_its_parent_never_built():
    INHERITED[:] = [run := weekly().run(SMALL)]
    with multiprocessing.get_context("fork").Pool(1) as pool:
        inherited, sent = (pool.apply_async(frames_of, a).get(timeout=60) for a in ([], [run]))
    for frame, *theirs in zip(frames_of(run), inherited, sent, strict=True):
        assert all(frame.equals(each) for each in theirs)


FORK_BEFORE_ANY_RUN = """
import multiprocessing, sys
import polars as pl
import fastargo

def count():
    return len(fastargo.backtest(sys.argv[1], cache=False).forecasts)

pl.DataFrame({"a": [1, 1, 2]}).group_by("a").len()
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(count).get(timeout=300))
"""


@pytest.mark.long
def test_a_forked_child_can_run_after_its_parent_has_only_used_polars(tmp_path):
    command = [sys.executable, "-c", FORK_BEFORE_ANY_RUN, write_study(weekly(), tmp_path, SMALL)]
    assert int(subprocess.check_output(command)) == len(weekly().run(SMALL).forecasts)


COUNT_COMPILATIONS = """
import hashlib, sys
from numba.core import event
import fastargo
with event.install_recorder("numba:compile") as compilations:
    run = fastargo.backtest(sys.argv[1], cache=len(sys.argv) > 2)
digest = hashlib.sha256(run.forecasts.write_csv().encode()).hexdigest()
print(len(compilations.buffer), fastargo.__file__, digest, sep="\\n")
print(run.info["warnings"])
"""


def in_new_process(*arguments, **options):
    command = [sys.executable, "-P", "-c", COUNT_COMPILATIONS, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout.splitlines()


@pytest.mark.long
def test_a_second_run_compiles_nothing(tmp_path):
    full_run("daily")
    assert in_new_process(write_study(daily(), tmp_path, {"end": "2021-05-08"}))[0] == "0"


@pytest.mark.long
def test_it_runs_from_a_read_only_install_with_no_home(tmp_path):
    """A file stands where each cache folder would go, since permissions do not bind root."""
    study, site = write_study(weekly(), tmp_path, SMALL), tmp_path / "site"
    for package in (fastargo, fastargo_kernels):
        source = Path(package.__file__).parent
        shutil.copytree(source, site / source.name, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [path for path in site.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    before = sorted(tmp_path.rglob("*"))
    kept = {name: value for name, value in os.environ.items() if "CACHE" not in name}
    environment = {**kept, "HOME": os.devnull, "PYTHONPATH": str(site)}
    compiled, module, digest, warnings = in_new_process(
        study, "cache", env=environment, cwd=tmp_path
    )
    assert int(compiled) > 0
    assert Path(module).is_relative_to(site)
    assert "The cache could not be written" in warnings
    assert sorted(tmp_path.rglob("*")) == before
    # Kernels that were just compiled and kernels loaded from disk agree to the last bit.
    weekly().run(SMALL)
    assert in_new_process(study)[:3:2] == ["0", digest]
