"""Ctrl-C and forks, each in a process of its own."""

import sys

import pytest

from tests.arrays.test_estimator import output_of

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and SIGINT")

START = """
import os, signal, threading, time
import numpy as np
import polars as pl
from fastargo import cv_lasso, rolling_lasso

X = np.random.default_rng(0).normal(size=(3000, 1500))
y = X.sum(axis=1)
small = X[:60, :5], X[:60, 0] + X[:60, 9]
before = cv_lasso(*small).cv_mean, rolling_lasso(*small, 30).coef[-1]

def is_as_before(table=small[0]):
    after = cv_lasso(table, small[1]).cv_mean, rolling_lasso(table, small[1], 30).coef[-1]
    return all(map(np.array_equal, before, after))
"""
# A call that does not stop uses up the limit of CPU time, and the system ends the process.
INTERRUPTED = """
import resource
limit = int(time.process_time()) + 20
resource.setrlimit(resource.RLIMIT_CPU, (limit, limit))
signal.signal(signal.SIGINT, signal.default_int_handler)

def interrupt():
    enough = time.process_time() + 0.5
    while time.process_time() < enough:
        time.sleep(0.02)
    os.kill(os.getpid(), signal.SIGINT)

for call in (
    lambda: cv_lasso(X, y, l1_ratio=0.01, lambdas=[1e-3]),
    lambda: cv_lasso(X[:400, :300], y[:400], folds=400, solver="cd"),
    lambda: rolling_lasso(X, y, 1000, threads=2),
):
    sender = threading.Thread(target=interrupt)
    sender.start()
    try:
        call()
    except KeyboardInterrupt:
        sender.join()
        print(threading.active_count(), is_as_before())
"""
FORKED = """
frame = pl.DataFrame(small[0]).rechunk().sort(pl.int_range(60))  # This starts Polars' threads.
if (child := os.fork()) == 0:
    signal.alarm(60)
    os._exit(0 if is_as_before(frame) else 1)
print(os.waitpid(child, 0)[1])
"""


@pytest.mark.long
def test_ctrl_c_stops_a_long_fit_and_leaves_no_thread():
    assert output_of(START + INTERRUPTED).splitlines() == ["1 True"] * 3


def test_a_fork_can_fit_also_on_a_polars_frame():
    assert output_of(START + FORKED) == "0\n"
