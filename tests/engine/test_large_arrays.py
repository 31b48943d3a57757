"""Results that are kept in temporary files are the same as those kept in memory."""

import errno
import os
import pickle

import numpy as np
import pytest
from polars.testing import assert_frame_equal

import fastargo
from fastargo.scoring import summaries
from fastargo.support import large_arrays
from fastargo.support.large_arrays import large_zeros, page_out
from tests.scenarios import weekly

pytestmark = pytest.mark.skipif(not hasattr(os, "posix_fallocate"), reason="no file is used")


@pytest.fixture
def all_are_large(monkeypatch):
    return lambda: monkeypatch.setattr(large_arrays, "_LARGE_BYTES", 1)


def test_paging_out_loses_nothing(all_are_large):
    all_are_large()
    array = large_zeros((3000, 5), float)
    assert isinstance(array.base, large_arrays._FileMemory)
    array[1000:] = 7
    page_out(array[5:].T)
    assert array.sum() == pickle.loads(pickle.dumps(array)).sum() == 70_000


def test_with_a_full_disk_the_array_is_in_memory(all_are_large, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    all_are_large()
    monkeypatch.setattr(os, "posix_fallocate", full)
    array = large_zeros((3, 5), np.uint8)
    assert array.base is None
    assert not array.any()


def test_a_run_is_the_same(all_are_large, tmp_path):
    settings = {"models": "ar,pooled,blend", "blend.members": "ar,pooled"}
    small = weekly().run(settings)
    all_are_large()
    large = weekly().run(settings, out=tmp_path)
    for run in (large, fastargo.load_run(tmp_path)):
        for table in ("scores", "forecasts", "quantiles"):
            assert_frame_equal(getattr(run, table), getattr(small, table), check_exact=True)


def test_scores_are_the_same_a_model_at_a_time(monkeypatch):
    run = weekly().run({"models": "ar,pooled"})
    whole = run.scores, run.summary("horizon")
    monkeypatch.setattr(summaries, "_ROWS_AT_ONCE", 1)
    run = weekly().run({"models": "ar,pooled"})
    assert len(summaries._whole_models(run.losses["model"])) == 3
    assert_frame_equal(run.scores, whole[0], rel_tol=1e-12)
    assert_frame_equal(run.summary("horizon"), whole[1], rel_tol=1e-12)
