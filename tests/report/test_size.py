"""A page stays under 15 MB, and says what it left out."""

from datetime import date, timedelta

import pytest

from fastargo.report import write_report
from tests.report.made_up import embedded, large_run, words


@pytest.fixture
def written(tmp_path):
    def page(run):
        path = tmp_path / "report.html"
        write_report(run, path)
        assert path.stat().st_size < 15e6
        return embedded(path), words(path)

    return page


def test_a_full_study_keeps_every_forecast_and_its_most_used_predictors(written):
    data, text = written(large_run(models=9, places=52, origins=88, horizons=4, predictors=140))
    assert (len(data["charted"]), len(data["origins"])) == (52, 88)
    assert "charts over time show" not in text
    # 1.7 MB over 52 locations, with 88 × 3 + 20 bytes for each predictor.
    assert "it holds the 115 predictors" in text


def test_of_thousands_of_counties_the_most_populous_are_shown(written):
    data, text = written(large_run(models=2, places=3000, origins=4, horizons=1))
    assert {place["code"] for place in data["places"]} == {f"county {i}" for i in range(2800, 3000)}
    assert "show 200 of the 3,000 locations" in text
    assert "The tiles and dots are for 200 of the 3,000 locations" in text
    assert "over 3,000 states" in text
    assert {box["places"] for box in data["skill"]["spread"]["mae"]} == {3000}


@pytest.mark.parametrize(
    ("room", "places", "origins", "notice"),
    [
        (4400, 4, 10, "show 10 of the 70 forecast dates (one a week, from 7 Jun 2024)."),
        (
            2500,
            2,
            10,
            "show 2 of the 4 locations (the most populous at each level) and 10 of the 70",
        ),
        (600, 1, 5, "and 5 of the 70 forecast dates (one a week, from 12 Jul 2024)."),
    ],
)
def test_charts_drop_daily_origins_then_locations_then_early_origins(
    written, monkeypatch, room, places, origins, notice
):
    # With one origin a week, a location takes 2 × (10 × 25 + 16) + 70 × 8 = 1,092 bytes.
    monkeypatch.setattr("fastargo.report.extent._SERIES_BYTES", room)
    data, text = written(large_run(models=2, places=4, origins=70, horizons=1, days_apart=1))
    days = [date(1970, 1, 1) + timedelta(day) for day in data["origins"]]
    assert days == [date(2024, 8, 9) - timedelta(weeks=n) for n in reversed(range(origins))]
    assert data["charted"] == [3, 2, 1, 0][:places]
    assert notice in text
    assert "over 4 states and 70 forecast dates" in text
