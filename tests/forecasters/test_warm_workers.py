"""Libraries are imported once for many runs, and nothing else is carried from one to the next."""

import datetime
import os
import py_compile
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

import fastargo
from fastargo.forecasters import libraries, prepare_code
from fastargo.workers import forking, warm
from tests.cli.processes import assert_all_end, started, wait_until
from tests.forecasters.helpers import PERSISTENCE_FILE, notes, table_of, write_study

linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

LIBRARY = """
import os
with open(os.path.join(os.path.dirname(__file__), "..", "imports.log"), "a") as log:
    print(os.getpid(), file=log)
PLUS = 0
SETTING = int(os.environ.get("HEAVY_SETTING", 0))
SEEN = []
"""
FORECASTER = f"""
import heavy, helper
{PERSISTENCE_FILE}
def mine(known, plus=0):
    return forecast(known, plus + heavy.PLUS + heavy.SETTING + helper.PLUS)

def remembering(known, plus=0):
    # In the library, which is the one thing that is kept, and not in this file.
    heavy.SEEN.append((known.origin, known.table()["date"].max(), plus))
    with open(heavy.log.name + ".seen", "a") as log:
        print(repr(heavy.SEEN), file=log)
    return forecast(known)
"""


class Project:
    """A study whose forecaster imports a module of its own, and the installed library `heavy`."""

    def __init__(self, folder):
        self.folder, self.library = folder, folder / "installed" / "heavy.py"
        self.library.parent.mkdir()
        self.library.write_text(LIBRARY)
        (folder / "helper.py").write_text("PLUS = 0")
        (folder / "mine.py").write_text(FORECASTER)
        self.study = write_study(folder, 'function = "mine.py:mine"')

    def added(self):
        """What a backtest's forecasts add to persistence."""
        run = fastargo.backtest(self.study, cache=False, threads=2)
        assert "run alone" not in notes(run)
        return (table_of(run, "mine")["value"] - table_of(run, "naive")["value"]).unique().item()

    def importers(self):
        """The id of each process that has imported the library."""
        log = self.folder / "imports.log"
        return list(map(int, log.read_text().split())) if log.exists() else []


@pytest.fixture
def project(tmp_path, monkeypatch):
    project = Project(tmp_path)
    installed = (*libraries._library_folders(), f"{project.library.parent}{os.sep}")
    monkeypatch.setattr(libraries, "_library_folders", lambda: installed)
    monkeypatch.syspath_prepend(project.library.parent)
    monkeypatch.chdir(tmp_path)
    return project


@pytest.mark.parametrize("forks", [pytest.param(True, marks=linux), False])
def test_no_process_remembers_a_later_origin_another_point_or_another_call(
    forks, project, monkeypatch
):
    monkeypatch.setattr(forking, "SYSTEM_FORKS", forks)
    study = write_study(project.folder, 'function = "mine.py:remembering"')
    options = {"cache": False, "threads": 2}
    fastargo.sweep(study, vary={"forecasters.mine.options.plus": "1,2"}, **options)
    for plus in (3, 4):
        fastargo.backtest(study, settings={"forecasters.mine.options.plus": plus}, **options)
    lines = (project.folder / "imports.log.seen").read_text().splitlines()
    memories = [eval(line, {"datetime": datetime}) for line in lines]
    assert {memory[-1][2] for memory in memories} >= {1, 2, 3, 4}
    assert max(map(len, memories)) > 2  # It does remember.
    for memory in memories:
        origin, _, plus = memory[-1]
        assert all(week < day <= origin and other == plus for day, week, other in memory)
    assert (len(project.importers()) == 1) == forks


@linux
def test_an_edit_to_the_users_code_counts_at_once_and_needs_no_new_import(project):
    assert project.added() == 0
    (project.folder / "helper.py").write_text("PLUS = 10")
    assert project.added() == 10
    (project.folder / "mine.py").write_text(FORECASTER.replace("plus + heavy", "5 + heavy"))
    assert project.added() == 15
    assert len(project.importers()) == 1


@linux
@pytest.mark.parametrize("change", ["library", "variable", "folder", "path", "killed", "idle"])
def test_a_process_that_is_out_of_date_is_replaced(change, project, monkeypatch):
    if change == "idle":
        monkeypatch.setattr(warm, "_IDLE_SECONDS", 1)
    assert project.added() == 0
    (first,) = project.importers()
    if change == "library":
        project.library.write_text(LIBRARY.replace("PLUS = 0", "PLUS = 20"))
    elif change == "variable":
        monkeypatch.setenv("HEAVY_SETTING", "20")
    elif change == "folder":
        monkeypatch.chdir(project.library.parent.parent.parent)
    elif change == "path":
        monkeypatch.syspath_prepend(project.folder / "more")
    else:
        if change == "killed":
            os.kill(first, signal.SIGKILL)
        assert_all_end([first])
    assert project.added() == (20 if change in ("library", "variable") else 0)
    assert len(project.importers()) == 2
    assert not psutil.pid_exists(first)


@linux
@pytest.mark.parametrize(
    "code",
    [
        "import polars as pl; PLUS = pl.LazyFrame({'a': [3, 4]}).sum().collect().item()",
        "file = open(__file__); PLUS = 7",
        "import threading; threading.Thread(target=threading.Event().wait).start(); PLUS = 7",
    ],
)
def test_a_library_that_a_fork_would_break_is_imported_by_each_worker(code, project):
    project.library.write_text(f"{LIBRARY}{code}")
    assert project.added() == 7
    assert len(project.importers()) > 2


@pytest.mark.parametrize(
    ("code", "message"), [("1 / 0", "ZeroDivisionError"), ("os._exit(7)", "status 7")]
)
def test_a_broken_library_is_reported_and_can_be_mended(code, message, project):
    project.library.write_text(f"{LIBRARY}{code}")
    with pytest.raises(fastargo.InputError, match=f"(?s)'mine' cannot be loaded.*{message}"):
        project.added()
    project.library.write_text(LIBRARY)
    assert project.added() == 0


def test_a_file_can_set_a_library_up_before_importing_it(project):
    setting_up = "import os; os.environ['HEAVY_SETTING'] = '30'"
    (project.folder / "mine.py").write_text(setting_up + FORECASTER)
    assert project.added() == 30


def test_a_random_draw_on_loading_is_still_noticed(project):
    (project.folder / "helper.py").write_text("import numpy as np; PLUS = np.random.rand()")
    assert "run alone" in notes(fastargo.backtest(project.study, cache=False, threads=1))


@pytest.mark.parametrize(
    ("helper", "found"),
    [
        ("import heavy, json, numpy, absent", ("heavy",)),
        ("def f():\n from scipy import linalg, absent", ("scipy", "scipy.linalg")),
        ("from own.inner import f", ("heavy",)),
        ("if __name__ == '__main__':\n import heavy", ()),
        ("import sys, heavy; sys.path.insert(0, 'vendor')", ()),
        ("from os import environ as e; import heavy", ()),
    ],
)
def test_libraries_are_found_through_the_users_own_modules(helper, found, project):
    (own := project.folder / "own").mkdir()
    (own / "__init__.py").touch()
    (own / "inner.py").write_text("from . import last")
    (own / "last.py").write_text("from . import inner; import heavy")
    (project.folder / "helper.py").write_text(helper)
    (project.folder / "mine.py").write_text("import helper")
    for function in ("mine.py:f", "mine:f"):
        assert prepare_code(function, (), project.folder).libraries == found
    assert not project.importers()


def test_libraries_are_found_in_a_function_from_python(project):
    def plain(known):
        import heavy

        return heavy

    def setting_up(known):
        sys.path.insert(0, "vendor")
        return plain(known)

    assert prepare_code(plain, (), None).libraries == ("heavy",)
    assert prepare_code(setting_up, (), None).libraries == ()


@linux
def test_threads_share_one_import(project):
    assert project.added() == 0
    together = threading.Barrier(3)
    with ThreadPoolExecutor(3) as pool:
        added = list(pool.map(lambda _: (together.wait(), project.added())[1], range(3)))
    assert added == [0, 0, 0]
    assert len(project.importers()) == 1


@linux
def test_only_the_last_few_are_kept(project, monkeypatch):
    monkeypatch.setattr(warm, "_MOST_IDLE", 1)
    project.added()
    (project.folder / "helper.py").write_text("import cloudpickle; PLUS = 0")
    project.added()
    assert list(map(psutil.pid_exists, project.importers())) == [False, True]


SCRIPT = """
import os, signal, sys
import fastargo
from fastargo.forecasters import libraries

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.path.insert(0, installed := os.path.abspath("installed"))
folders = (*libraries._library_folders(), installed)
libraries._library_folders = lambda: folders

def run():
    return fastargo.backtest("study.toml", cache=False, threads=2).forecasts.rows()
"""


def script(project, text):
    Path(project.folder, "main.py").write_text(SCRIPT + text)
    return sys.executable, "main.py"


@linux
@pytest.mark.parametrize("ending", ["", "os._exit(0)", "os.kill(os.getpid(), signal.SIGKILL)"])
def test_nothing_is_left_when_python_ends(ending, project):
    subprocess.run(script(project, f"run()\n{ending}"))
    (kept,) = project.importers()
    assert ending or not psutil.pid_exists(kept)
    assert_all_end([kept])


IN_A_FORK = """
first = run()
if os.fork() == 0:
    sys.exit(0)  # Which runs what is registered for Python's exit.
assert os.wait()[1] == 0
assert run() == first
if os.fork() == 0:  # This one outlives its parent.
    sys.stdin.read()
os._exit(0)
"""


@linux
def test_a_fork_of_the_caller_neither_ends_the_process_nor_keeps_it(project):
    with started(*script(project, IN_A_FORK), stdin=subprocess.PIPE) as process:
        assert process.wait(300) == 0
        (kept,) = project.importers()
        assert_all_end([kept])


INTERRUPTED = """
try:
    run()
except KeyboardInterrupt:
    os.remove("slow")
    print(len(run()))
"""


def is_only_waiting(process):
    return process.cpu_percent(0.5) == 0 and process.status() == psutil.STATUS_SLEEPING


@linux
def test_ctrl_c_ends_a_slow_import_and_the_next_call_works(project):
    project.library.write_text(f"{LIBRARY}import time; time.sleep(600 * os.path.exists('slow'))")
    (project.folder / "slow").touch()
    with started(*script(project, INTERRUPTED), stdout=subprocess.PIPE) as process:
        wait_until(project.importers, process)
        # The slow import begins while the caller still imports, which Python cannot interrupt well.
        wait_until(lambda: is_only_waiting(psutil.Process(process.pid)), process)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=100) == ("60\n", "")
    assert_all_end(project.importers())


def test_an_edit_within_a_second_counts_though_python_trusts_its_bytecode(project):
    helper = project.folder / "helper.py"
    second = helper.stat().st_mtime_ns // 10**9 * 10**9
    os.utime(helper, ns=(second, second))
    os.utime(py_compile.compile(helper), ns=(second, second + 100))
    helper.write_text("PLUS = 7")
    os.utime(helper, ns=(second, second + 200))
    assert project.added() == 7


def test_a_file_that_a_library_reads_on_import_may_change(project):
    project.library.write_text(f"{LIBRARY}with open('plus.txt') as f:\n    PLUS = int(f.read())\n")
    for plus in (1, 22):
        (project.folder / "plus.txt").write_text(str(plus))
        assert project.added() == plus
