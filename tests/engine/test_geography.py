"""A backtest with a geography other than the United States."""

from datetime import date, timedelta

import numpy as np
import polars as pl
from pytest import approx

import fastargo

PROVINCES = """Province;Region;Population;Neighbours
Groningen;Noord;590.170,0;Fryslân|Drenthe
Fryslân;Noord;654.019,0;Groningen|Drenthe
Drenthe;Noord;497.743,0;Groningen|Fryslân
Zeeland;Zuid;386.767,0;
Limburg;Zuid;1.118.302,0;
"""


def test_a_study_of_another_country(tmp_path):
    (tmp_path / "provinces.csv").write_text(PROVINCES.replace("Province;", "Location;"), "utf-8")
    rng = np.random.default_rng(0)
    wave = 60 + 40 * np.sin(np.arange(110) / 6)
    names = [line.split(";")[0] for line in PROVINCES.splitlines()[1:]]
    counts = pl.DataFrame({name: rng.poisson(wave * (1 + i)) for i, name in enumerate(names)})
    sundays = [date(2022, 1, 9) + timedelta(weeks=k) for k in range(110)]
    counts.with_columns(date=pl.Series(sundays)).write_csv(tmp_path / "counts.csv")
    settings = {
        "geography": "provinces.csv",
        "nation": "NL",
        "sources.target.week_label": "end",
        "origins": "thursday",
        "start": "2023-11-01",
        "models": "argo,argox,argox-national",
        "predictors.next.places": "neighbours",
    }
    run = fastargo.backtest("weekly-counts", tmp_path, settings=settings, cache=False)
    assert run.places["location"].to_list() == ["NL", *names]
    assert set(run.forecasts["target_end_date"].dt.weekday()) == {7}
    assert set(run.forecasts["status"]) == {"ok"}
    states, nation = (
        run.forecasts.filter(model="argox-national"),
        run.forecasts.filter(model="argo", location="NL"),
    )
    assert states["value"].sum() == approx(nation["value"].sum())
    assert run.truth.filter(location="NL", date=sundays[-1])["value"].item() == sum(counts.row(-1))
    assert run.scores.filter(model="argo", horizon=4)["relative_mae"].max() < 1
