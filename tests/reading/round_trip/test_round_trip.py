"""A known panel, written in a random way, is read back or rightly questioned.

`sources.write_case` goes through the writers, none of which uses the reader's code. To try more
seeds, set FASTARGO_SEEDS=1000-20000.
"""

import os

import pytest

from tests.reading.round_trip.sources import write_case
from tests.reading.round_trip.verdicts import MisreadError, check

FIRST, LAST = map(int, os.environ.get("FASTARGO_SEEDS", "0-400").split("-"))
YEARS_ACROSS_WITH_WEEK_53 = 9661


@pytest.mark.parametrize("seed", [*range(FIRST, LAST), YEARS_ACROSS_WITH_WEEK_53])
def test_the_panel_comes_back(tmp_path, seed):
    check(*write_case(seed, tmp_path))


def _first_case(tmp_path, is_wanted):
    for seed in range(1000):
        (folder := tmp_path / str(seed)).mkdir()
        case, sources = write_case(seed, folder)
        if is_wanted(case):
            return case, sources
    raise AssertionError("No seed gives such a case.")


def test_a_note_on_something_else_excuses_no_wrong_value(tmp_path):
    case, sources = _first_case(tmp_path, lambda c: c.choices.get("footer") and not c.fault)
    check(case, sources)
    case.panel.newest[next(iter(case.panel.newest))] += 1
    with pytest.raises(MisreadError, match="As of"):
        check(case, sources)


def test_a_question_fails_unless_a_writer_left_it_open(tmp_path):
    case, sources = _first_case(tmp_path, lambda c: c.choices.get("code") == "*")
    assert "missing" in check(case, sources)
    del case.answers["missing"]
    with pytest.raises(MisreadError, match="refused"):
        check(case, sources)
