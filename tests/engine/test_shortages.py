"""When the system runs out of something, the run stops and says so, and blames nobody else."""

import errno
import io
import json
import os
import shutil
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pytest

import fastargo
from fastargo import cli
from fastargo.engine import code_digests
from fastargo.hubs.teams.files import read_in_batches
from fastargo.models.naive import Naive
from fastargo.reading import ReadOptions, read_table
from fastargo.support.files import writing_to
from tests.cli.processes import started
from tests.forecasters.helpers import (
    RELEASES,
    SETTINGS,
    TARGET,
    backtest,
    notes,
    persistence,
    write_study,
)

linux = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's limits and signals")
NO_HANDLES = OSError(errno.EMFILE, "Too many open files")
# As Python 3.11 and Polars 2.2 raise them under real limits.
SHORTAGES = [
    (MemoryError(), r"^Memory ran out\. Use fewer --threads"),
    (OSError(errno.ENOMEM, "Cannot allocate memory"), "^Memory ran out"),
    (ImportError("libllvmlite.so: failed to map segment from shared object"), "^Memory ran out"),
    (NO_HANDLES, "^File handles ran out.*ulimit -n"),
    (OSError("Too many open files (os error 24): a.parquet"), "^File handles ran out"),
    (BlockingIOError(errno.EAGAIN, "Resource temporarily unavailable"), "thread or process"),
    (RuntimeError("can't start new thread"), "thread or process.*ulimit -u"),
    (
        pl.exceptions.PanicException(
            "OS can't spawn worker thread: Resource temporarily unavailable (os error 11)"
        ),
        "thread or process",
    ),
    (
        pl.exceptions.PanicException(
            'Os { code: 11, message: "Resource temporarily unavailable" }'
        ),
        "thread or process",
    ),
    (OSError(errno.EDQUOT, "Disk quota exceeded"), "^A disk is full.*TMPDIR"),
    (
        pl.exceptions.ComputeError("underlying IO error: No space left on device (os error 28)"),
        "^A disk is full",
    ),
]


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


def run(function=fastargo.backtest, **options):
    options = {"settings": SETTINGS, "threads": 1, "cache": False, **options}
    return function("weekly-counts", {"target": TARGET}, **options)


@pytest.mark.parametrize(("error", "message"), SHORTAGES)
def test_a_shortage_stops_a_backtest_and_a_sweep_with_advice(error, message, monkeypatch):
    monkeypatch.setattr(Naive, "forecast", raising(error))
    with pytest.raises(OSError, match=message) as raised:
        run()
    assert isinstance(raised.value, MemoryError) == ("Memory" in message)
    with pytest.raises(OSError, match=message):
        run(fastargo.sweep, vary={"seed": [1, 2]})


def test_a_failed_point_whose_error_has_no_text_is_named_by_its_kind(monkeypatch):
    def fragile(self, *arguments, real=Naive.forecast):
        if self.setup.study.horizons == 1:
            raise AssertionError
        return real(self, *arguments)

    monkeypatch.setattr(Naive, "forecast", fragile)
    settings = {key: value for key, value in SETTINGS.items() if key != "horizons"}
    result = run(fastargo.sweep, vary={"horizons": [1, 2]}, settings=settings)
    assert result.points["error"].to_list() == ["AssertionError", None]


@pytest.mark.parametrize(
    ("error", "message"), [("MemoryError", "Memory ran out. Use"), ("OSError", "OSError\n")]
)
def test_the_command_line_never_shows_an_empty_error(error, message):
    code = f"from fastargo import cli\ndef app(**_): raise {error}\ncli.app = app\ncli.main()"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.returncode == 1
    assert result.stderr.startswith(f"Error: {message}") and result.stderr.count("\n") == 1


@linux
def test_a_command_that_is_killed_or_aborted_still_says_what_to_do():
    code = f"import os, {cli.__name__} as c; c.app = lambda **_: os.kill(os.getpid(), 9); c.main()"
    with started(sys.executable, "-c", code) as process:
        assert "memory probably ran out. Use fewer --threads" in process.communicate()[1]


def test_a_good_file_is_neither_called_damaged_nor_passed_over(tmp_path, monkeypatch):
    TARGET.write_parquet(file := tmp_path / "counts.parquet")
    passed_over, read = [], partial(read_table, options=ReadOptions(), geography=None)
    with monkeypatch.context() as patch:
        patch.setattr(io, "open", raising(NO_HANDLES))
        with pytest.raises(OSError, match="File handles ran out"):
            list(read_in_batches([file], [], read, lambda *why: passed_over.append(why)))
    assert not passed_over
    monkeypatch.setattr(pl, "scan_parquet", raising(SHORTAGES[7][0]))
    with pytest.raises(OSError, match="thread or process"):
        read([file])


def test_a_second_try_inside_an_except_still_gets_its_own_errors():
    try:
        raise MemoryError
    except MemoryError:
        with pytest.raises(fastargo.InputError, match="threads is 0"):
            run(threads=0)
        with pytest.raises(TypeError):
            run(no_such_argument=1)


def test_a_shortage_that_a_library_has_wrapped_is_found(monkeypatch):
    monkeypatch.setattr(Naive, "forecast", lambda *_: wraps_a_shortage(None))
    with pytest.raises(MemoryError, match="Memory ran out"):
        run()


def test_only_a_full_disk_is_put_down_to_the_output_folder():
    with pytest.raises(fastargo.InputError, match="Cannot write to out"), writing_to(Path("out")):
        raise OSError(errno.ENOSPC, "No space left on device")
    with pytest.raises(OSError, match="File handles ran out"), writing_to(Path("out")):
        raise NO_HANDLES


def test_cached_fits_survive_a_lack_of_file_handles(tmp_path, monkeypatch):
    run(cache=tmp_path)
    before = sorted(tmp_path.rglob("*.npz"))
    monkeypatch.setattr("numpy.load", raising(NO_HANDLES))
    with pytest.raises(OSError, match="File handles ran out"):
        run(cache=tmp_path)
    assert sorted(tmp_path.rglob("*.npz")) == before != []


@pytest.mark.parametrize(("module", "is_used"), [(Naive.__module__, True), (cli.__name__, False)])
def test_fits_are_not_kept_if_their_code_is_upgraded_under_the_run(
    module, is_used, tmp_path, monkeypatch
):
    monkeypatch.setattr(
        code_digests, "_read_modules", lambda: code_digests.MODULES | {module: b"#"}
    )
    assert ("parts of two versions" in notes(run(cache=tmp_path))) == is_used
    assert any(tmp_path.rglob("*.npz")) != is_used


def polars_runs_out(known):
    import resource

    pl.select(pl.int_range(1000) * 2)
    os.environ["RUST_BACKTRACE"] = "0"
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + 10**8,) * 2)
    pl.select(pl.int_range(10**8) * 2)


def wraps_a_shortage(known):
    try:
        raise MemoryError
    except MemoryError:
        raise ValueError("The fit failed.")  # noqa: B904


def aborts(known):
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.write(2, b"An assertion failed.\n")
    os.abort()


def falling_back(fault):
    def forecast(known):
        return fault(known) if known.origin == RELEASES[7] else persistence(known)

    return {"function": forecast, "on_error": "naive"}


@linux
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda known: os.kill(os.getpid(), signal.SIGKILL), "was killed.* memory runs out"),
        (raising(MemoryError()), "(?s)Memory ran out.* in a forecaster.* in fail"),
        pytest.param(polars_runs_out, "Memory ran out.*allocation of", marks=pytest.mark.long),
        pytest.param(wraps_a_shortage, "Memory ran out", marks=pytest.mark.long),
        pytest.param(raising(NO_HANDLES), "File handles ran out", marks=pytest.mark.long),
        pytest.param(lambda k: os.kill(os.getpid(), 15), "by SIGTERM", marks=pytest.mark.long),
    ],
)
def test_a_forecaster_that_the_system_stops_does_not_fall_back_to_naive(fault, message):
    with pytest.raises(OSError, match=message):
        backtest(falling_back(fault))


def test_a_wrong_answer_that_only_speaks_of_memory_is_the_forecasters_own():
    with pytest.raises(fastargo.InputError, match="failed at origin"):
        backtest(lambda known: persistence(known).with_columns(value=pl.lit("out of memory")))


@linux
@pytest.mark.long
def test_any_other_abort_is_the_forecasters_own_and_its_words_are_shown(capfd):
    assert "it fails: at 1 origin," in notes(backtest(falling_back(aborts)))
    assert capfd.readouterr().err.count("An assertion failed.") == 1


@linux
@pytest.mark.long
@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("kill -9 $$", "was killed"),
        ("exit 137", "was killed"),
        ("echo 'Error: cannot allocate vector of size 7.5 Gb'; exit 1", "Memory ran out.*7.5 Gb"),
    ],
)
def test_nor_does_a_program_that_the_system_stops(script, message, tmp_path):
    command = json.dumps(["/bin/sh", "-c", script])
    with pytest.raises(OSError, match=message):
        fastargo.backtest(write_study(tmp_path, f'command = {command}\non_error = "naive"'))


@linux
@pytest.mark.long
def test_what_a_program_wrote_to_a_full_disk_is_not_trusted():
    def with_full_disk(known):
        from fastargo.forecasters.programs import Program

        shutil.disk_usage = lambda _: SimpleNamespace(total=100, free=0)
        return Program.find(["true"], Path())(known)

    with pytest.raises(OSError, match="A disk is full"):
        backtest(falling_back(with_full_disk))
