"""SIGTERM and SIGHUP leave nothing behind, and a caller's own handling of them is respected."""

import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import psutil
import pytest

from fastargo.workers import cleaning_up_on_signals
from tests.cli.processes import COMMAND, assert_all_end, started, wait_until
from tests.fetching.servers import serving
from tests.forecasters.helpers import write_study

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows sends no such signals")

WAITING = ["/bin/sh", "-c", "touch waiting; sleep 600"]
BACKTEST = [*COMMAND, "backtest", "study.toml", "--out", "out", "--threads", "1"]
SWEEP = [*COMMAND, "sweep", "study.toml", "--out", "out", "--vary", "seed=1,2", "--no-cache"]
FROM_PYTHON = [
    sys.executable,
    "-c",
    "import fastargo; fastargo.sweep('study.toml', out='out', vary={'seed': [1, 2]})",
]
IN_A_FORK = [
    sys.executable,
    "-c",
    "import fastargo, os, polars, sys\n"
    "if os.fork() == 0: fastargo.backtest('study.toml', out='out')\n"
    "sys.exit(-os.waitstatus_to_exitcode(os.wait()[1]))",
]


def hear_signals():
    """The tests may themselves run under nohup."""
    signal.signal(signal.SIGHUP, signal.SIG_DFL)


def to_the_command(process, _, number):
    process.send_signal(number)


def to_its_group(process, _, number):
    os.killpg(process.pid, number)


def to_its_fork(process, _, number):
    psutil.Process(process.pid).children()[0].send_signal(number)


def twice_to_every_process(process, children, number):
    """As SLURM does, which finds them in any group."""
    for each in 2 * [process, *children]:
        with suppress(psutil.NoSuchProcess):
            each.send_signal(number)


@pytest.mark.parametrize(
    ("command", "send", "name", "status"),
    [
        (SWEEP, twice_to_every_process, "SIGTERM", 143),
        pytest.param(BACKTEST, to_its_group, "SIGTERM", 143, marks=pytest.mark.long),
        pytest.param(SWEEP, to_the_command, "SIGHUP", 129, marks=pytest.mark.long),
        pytest.param(FROM_PYTHON, twice_to_every_process, "SIGTERM", -15, marks=pytest.mark.long),
        pytest.param(IN_A_FORK, to_its_fork, "SIGTERM", 15, marks=pytest.mark.long),
    ],
)
def test_a_run_leaves_no_data_lock_or_process(command, send, name, status, tmp_path):
    write_study(tmp_path, f'command = {json.dumps(WAITING)}\non_error = "naive"')
    (scratch := tmp_path / "scratch").mkdir()
    options = {"cwd": tmp_path, "env": {**os.environ, "TMPDIR": str(scratch)}}
    with started(*command, **options, start_new_session=True, preexec_fn=hear_signals) as process:
        wait_until((tmp_path / "waiting").exists, process)
        assert list(scratch.rglob("target.csv"))
        children = psutil.Process(process.pid).children(recursive=True)
        send(process, children, getattr(signal, name))
        assert process.wait(300) == status
        assert not list(scratch.iterdir())
        assert not list((tmp_path / "out").iterdir())
        assert_all_end(child.pid for child in children)
        said = process.stderr.read()
    assert "Traceback" not in said and "Error" not in said
    assert ("Stopped." in said) == (status > 128)


@pytest.mark.long
def test_a_download_leaves_no_part_of_a_file(tmp_path):
    finish = threading.Event()

    def stalling(handler):
        handler.send_response(200)
        handler.end_headers()
        handler.wfile.write(b"date,location,value\n")
        finish.wait(300)

    with serving() as server:
        server.routes["/counts.csv"] = stalling
        (tmp_path / "study.toml").write_text(
            f'extends = "weekly-counts"\nsources.target.url = "{server.url}/counts.csv"'
        )
        direct = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()}
        command = (*COMMAND, "fetch", "study.toml", "--data", "data", "--timeout", 300)
        with started(*command, cwd=tmp_path, env=direct) as process:
            wait_until(lambda: list(tmp_path.glob("data/.*/*/counts.csv")), process)
            process.terminate()
            status = process.wait(300)
        finish.set()
    assert status == 143
    assert not list((tmp_path / "data").iterdir())


def in_new_python(block, before=""):
    """The exit status and output of a script that runs `block` as a public function would."""
    code = (
        "import os, signal, time\nfrom fastargo.workers import fork_safe\n"
        "def send(number=signal.SIGTERM): os.kill(os.getpid(), number)\n"
        f"{before}\n@fork_safe\ndef work():\n"
        f"    try:\n        {block}\n"
        "    finally:\n        print('cleaned', flush=True)\n"
        "work()\nprint('went on')"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=300)
    return result.returncode, result.stdout.decode().split("\n")[:-1]


def test_a_callers_handler_and_nohup_are_left_alone():
    before = (
        "signal.signal(signal.SIGHUP, signal.SIG_IGN)\n"
        "signal.signal(signal.SIGTERM, lambda *_: print('theirs'))"
    )
    result = in_new_python("send(signal.SIGHUP); send()", before)
    assert result == (0, ["theirs", "cleaned", "went on"])


def test_a_second_signal_does_not_break_off_the_cleaning():
    block = "try: send()\n        finally: send(); print('to the end')"
    assert in_new_python(block) == (-15, ["to the end", "cleaned"])


def test_a_signal_that_arrives_in_a_destructor_is_not_lost():
    before = "class Dropped:\n    def __del__(self): send(); time.sleep(600)"
    assert in_new_python("Dropped(); time.sleep(600)", before) == (-15, ["cleaned"])


def test_a_fork_that_is_terminated_does_not_clean_up_for_its_parent():
    block = "os.wait() if os.fork() else (send(), time.sleep(600))"
    assert in_new_python(block) == (0, ["cleaned", "went on"])


def test_the_default_comes_back_and_other_threads_change_nothing():
    seen = []

    def look():
        with cleaning_up_on_signals():
            seen.append(signal.getsignal(signal.SIGTERM))

    (thread := threading.Thread(target=look)).start()
    thread.join()
    look()
    assert seen[0] == signal.getsignal(signal.SIGTERM) == signal.SIG_DFL != seen[1]
