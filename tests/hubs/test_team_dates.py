"""Times in the dates of a team's file."""

from datetime import date
from pathlib import Path

import polars as pl
import pytest

from fastargo.hubs.teams.cells import collect_forecasts, parse_forecasts, scan_forecasts
from fastargo.support.errors import InputError

SATURDAY = date(2024, 12, 14)


def read(folder: Path, column: str, cells: pl.Series) -> date:
    rows = pl.DataFrame({"location": "GA", "value": 1.0, "quantile": 0.5}).with_columns(
        forecast_date=SATURDAY, target_end_date=SATURDAY
    )
    rows.with_columns(cells.alias(column)).write_parquet(file := folder / "team.parquet")
    parsed, _ = parse_forecasts(collect_forecasts(scan_forecasts([file]), file), file)
    return parsed["issued" if column == "forecast_date" else column].item()


@pytest.mark.parametrize("column", ["forecast_date", "target_end_date"])
@pytest.mark.parametrize(
    "text",
    [
        "2024-12-13T16:00:00Z",  # Midnight in Manila.
        "2024-12-13T18:30:00+00:00",  # In Delhi.
        "2024-12-13 23:00:00",  # In Rome, with the zone dropped.
        "2024-12-13T19:00:00-05:00",  # In UTC.
        "2024-12-15T04:59:59Z",  # The day's end in New York.
    ],
)
def test_a_time_that_may_stand_for_another_day_is_refused(tmp_path, column, text):
    with pytest.raises(InputError, match="or for 2024-12-14 in another time zone"):
        read(tmp_path, column, pl.Series([text]))


@pytest.mark.parametrize(
    "clock",
    [
        "",
        "T00:00:00Z",
        "T00:00:00+08:00",
        "T05:00:00Z",
        " 12:00:00",
        "T23:59:59-05:00",
        "T17:32:08Z",
    ],
)
def test_other_times_keep_their_day(tmp_path, clock):
    assert read(tmp_path, "forecast_date", pl.Series([f"{SATURDAY}{clock}"])) == SATURDAY


def test_a_column_of_times_is_read_as_its_text_is(tmp_path):
    local = pl.Series([SATURDAY]).cast(pl.Datetime).dt.replace_time_zone("Asia/Manila")
    assert read(tmp_path, "forecast_date", local) == SATURDAY
    with pytest.raises(InputError, match="another time zone"):
        read(tmp_path, "forecast_date", local.dt.convert_time_zone("UTC"))
