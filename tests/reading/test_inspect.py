"""The output of `fastargo inspect`."""

import numpy as np
import pytest
from typer.testing import CliRunner

from fastargo.cli import app
from fastargo.support.errors import InputError
from tests.reading.audit.made_up import frame_of
from tests.reading.samples import CASES, SAMPLES, write
from tests.reading.test_resaved import FORMS


def inspect(*arguments):
    return CliRunner().invoke(app, ["inspect", *map(str, arguments)], catch_exceptions=False)


def findings(*arguments):
    summary = inspect(*arguments).stdout.partition("\n\n")[0]
    lines = (line.partition(":") for line in summary.splitlines())
    return {heading: finding.strip() for heading, _, finding in lines}


def test_inspect_summarises_a_table(tmp_path):
    text = (
        "date,state,flu,quiet\n2021-01-02,Ohio,5,0\n2021-01-09,Ohio,-2,0\n2021-01-30,Ohio,,0\n"
        "2021-02-06,Ohio,1,0\n2021-01-02,Utah,0,0\n"
    )
    assert findings(write(tmp_path, text)) == {
        "Layout": "long table",
        "Frequency": "weekly, ending on Saturday",
        "Span": "2021-01-02 to 2021-02-06, 6 weeks",
        "Locations": "2 (OH, UT)",
        "Variables": "2 (flu, quiet)",
        "Values": "9, and 1 blank",
        "Gaps": "5 missing in 2 of 4 series; most in OH, flu: 3, the first on 2021-01-16",
        "Negative values": "1; the lowest is -2 in OH, flu, on 2021-01-09",
        "All-zero terms": "1 (quiet) everywhere; 3 of 4 series are all zero or blank",
        "Versions": "none",
    }


def test_versions_and_revisions(tmp_path):
    found = findings(SAMPLES["hubverse"].write(tmp_path))
    assert found["Versions"] == "2, released from 2024-01-17 to 2024-01-24"
    assert found["Revisions"] == (
        "1 of 2 values changed after their first report, by a median of 6.2%; "
        "most in CA, wk inc flu hosp, on 2024-01-13: from 420 to 446"
    )


def test_running_totals_that_are_not_declared_are_pointed_out(tmp_path):
    rows = "".join(f"2021-01-{day:02},{day * day},{day % 3}\n" for day in range(1, 30))
    path = write(tmp_path, "date,total_tests,new\n" + rows)
    assert "'total_tests' hardly ever falls" in inspect(path).stdout
    assert "'new' hardly" not in inspect(path).stdout
    assert "hardly ever" not in inspect(path, "--set", "cumulative=true").stdout


@pytest.mark.parametrize("form", ["unsorted", "xlsx", "parquet", "decimal commas"])
def test_tidy_is_sorted_and_the_same_however_the_file_was_saved(tmp_path, form):
    assert inspect(write(tmp_path, FORMS[form](SAMPLES["long"])), "--tidy").stdout == (
        "variable,location,date,value\nvalue,AL,2021-03-14,1250.5\nvalue,AL,2021-03-15,-3.0\n"
        "value,NY,2021-03-14,\nvalue,NY,2021-03-15,1234567.0\n"
    )


def test_formulas_and_control_codes_are_escaped_and_notes_go_to_standard_error(tmp_path):
    path = write(tmp_path, "date,=1+1,\x1b[2Jx\n2021-01-02,1,2\n")
    result = inspect(path, "--tidy")
    assert "\n'=1+1,US,2021-01-02,1.0\n" in result.stdout
    assert "read as the nation" in result.stderr
    assert "\x1b" not in inspect(path).stdout


def test_options(tmp_path):
    path = write(tmp_path, "date,a,b,c\n01/02/2021,1,2,3\n")
    with pytest.raises(InputError, match=r"(?s)date_order=dmy.*--set OPTION=VALUE"):
        inspect(path)
    found = findings(path, "--set", "date_order=dmy", "--set", "variables=a, c")
    assert (found["Span"][:10], found["Variables"]) == ("2021-02-01", "2 (a, c)")
    # As in a study's --set, a list's empty items are dropped.
    assert findings(path, "--set", "date_order=dmy", "--set", "variables=a,c,") == found
    with pytest.raises(InputError, match="Did you mean 'date_order'"):
        inspect(path, "--set", "dateorder=dmy")
    with pytest.raises(InputError, match="as_of_shift is '-1', but should be greater"):
        inspect(path, "--set", "as_of_shift=-1")


def test_a_geography_is_shown_and_used(tmp_path):
    places = write(
        tmp_path, "code,name,population,neighbours\nN,Nord,5,S\nS,Sud,7,\n", "places.csv"
    )
    assert findings(places)["Population"] == "12"
    assert "N,Nord,state,,5.0,S\n" in inspect(places, "--tidy").stdout
    counts = write(tmp_path, "date,Nord,Sud\n2021-01-02,1,2\n")
    assert findings(counts, "--geography", places)["Locations"] == "2 (N, S)"
    assert findings(counts, "--set", "wide=true")["Locations"] == "2 (Nord, Sud)"


def drawing(path, charset="utf-8"):
    printed = CliRunner(charset=charset).invoke(app, ["inspect", str(path)], catch_exceptions=False)
    return printed.stdout.split("\n\n")[1].splitlines()[1:]


def test_each_series_is_drawn_on_its_own_scale_with_its_gaps(tmp_path):
    values = np.array([[0, 1, 2, 3, 4, 5, 6, 7], [700, np.nan, 400, 0, 0, 100, np.nan, np.nan]])
    path = write(tmp_path, frame_of(values).write_csv())
    assert drawing(path) == ["AK ▁▂▃▄▅▆▇█  0 to 7", "AL █·▅▁▁▂··  0 to 700, 3 missing"]
    assert drawing(path, "cp1252") == ["AK _.-:=+*#  0 to 7", "AL #?=__.??  0 to 700, 3 missing"]


def test_one_missing_week_shows_in_a_long_series(tmp_path):
    values = np.full((1, 560), 50.0)
    values[0, 25] = np.nan
    assert drawing(write(tmp_path, frame_of(values).write_csv()))[0][3:8] == "██·██"


def test_of_thousands_of_locations_the_doubted_come_first_and_are_marked(tmp_path):
    values = np.random.default_rng(0).poisson(200, (3000, 10)).astype(float)
    values[2500, 4] = -999
    names = [f"Town{number:04}" for number in range(3000)]
    lines = drawing(write(tmp_path, frame_of(values, names=names).write_csv()))
    assert lines[0].startswith("Town2500 ")
    assert lines[1] == " " * len("Town2500 ") + "    ^"
    assert (len(lines), lines[-1][:30]) == (26, "... and 2,976 more series. Cho")


def test_a_firm_doubt_is_shown_beside_the_data_but_stops_tidy():
    path = CASES / "sentinel.csv"
    printed = inspect(path)
    assert printed.exit_code == 0
    assert "Span:" in printed.stdout
    assert "A run would stop" in printed.stdout
    with pytest.raises(InputError, match=r"(?s)missing=-999999.*--set OPTION=VALUE"):
        inspect(path, "--tidy")
    assert "-999999" not in inspect(path, "--tidy", "--set", "missing=-999999").stdout
    assert "-999999" in inspect(path, "--tidy", "--set", "overrule=missing-code").stdout


def test_tidy_goes_by_combine_and_tells_of_lesser_doubts():
    with pytest.raises(InputError, match="combine=last"):
        inspect(CASES / "rolling-sum.csv", "--tidy")
    assert not inspect(CASES / "rolling-sum.csv", "--tidy", "--set", "combine=mean").stderr
    assert "absent=zero" in inspect(CASES / "rare-no-zero-rows.csv", "--tidy").stderr


def test_a_doubts_advice_can_be_followed_here_also_in_a_studys_spelling():
    path, places = CASES / "whole-among-parts.csv", CASES / "whole-among-parts-places.csv"
    assert "nation=Ruritania" in inspect(path, "--geography", places).stdout
    settled = inspect(path, "--geography", places, "--set", "nation=Ruritania")
    assert "Ruritania is" not in settled.stdout
    assert "NYC exceeds" not in inspect(CASES / "city-apart.csv", "--set", "unit=rate").stdout
    setting = "sources.target.missing=-999999"
    assert "-999999" not in inspect(CASES / "sentinel.csv", "--tidy", "--set", setting).stdout
