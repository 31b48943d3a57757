"""The figures of runs and leaderboards."""

import subprocess
import sys
from dataclasses import replace
from io import BytesIO
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest

import fastargo
from fastargo.support.notes import Caveat, Finding, Kind
from tests.runs.made_up import make_run, weekly

RUN = make_run({"$x$": 5.0, "_a": 9.0, "naive": 20.0})


def texts(figure):
    file = BytesIO()
    figure.savefig(file, format="svg")
    return [text for text in ElementTree.fromstring(file.getvalue()).itertext() if text.strip()]


def titles(figure):
    return [axes.get_title("left") for axes in figure.axes]


def test_the_truth_forecasts_and_intervals_are_those_of_the_run():
    figure = RUN.plot(location="Georgia", model="_a", horizon=2)
    (axes,) = figure.axes
    truth, forecast = axes.lines
    chosen = {"model": "_a", "location": "GA", "horizon": 2}
    own, observed = RUN.forecasts.filter(**chosen), RUN.truth.filter(location="GA").sort("date")
    assert forecast.get_xdata().tolist() == own["target_end_date"].to_list()
    assert forecast.get_ydata().tolist() == own["value"].to_list()
    assert truth.get_ydata().tolist() == observed["value"].to_list()
    for band, levels in zip(axes.collections, ([0.025, 0.975], [0.25, 0.75]), strict=True):
        bounds = RUN.quantiles.filter(pl.col("quantile").is_in(levels), **chosen)["value"]
        assert set(band.get_paths()[0].vertices[:, 1]) == set(bounds)
    assert {"Georgia: _a, horizon 2", "95% interval", "Counts"} <= set(texts(figure))


def test_defaults_and_panels():
    assert "United States: $x$, horizon 1" in texts(RUN.plot())
    figure = RUN.plot(["GA", "01"], model=["_a", "naive"])
    assert titles(figure) == [
        f"{place}: {model}, horizon 1"
        for place in ("Georgia", "Alabama")
        for model in ("_a", "naive")
    ]
    assert len(fastargo.compare([RUN]).plot("GA").axes) == 3


def test_one_origin_shows_all_its_horizons():
    single = make_run(origins=weekly(1))
    for run, origin in ((replace(single, truth=single.truth.clear()), None), (RUN, "2024-06-01")):
        figure = run.plot("GA", model="naive", origin=origin)
        assert titles(figure) == ["Georgia: naive, from 2024-06-01"]
        assert figure.axes[0].lines[-1].get_xdata().tolist() == weekly(3)[1:]


def test_no_line_crosses_a_summer_without_forecasts():
    days = weekly(40)
    (axes,) = make_run(origins=[*days[:5], days[20], *days[30:]]).plot("GA").axes
    assert np.flatnonzero(np.isnan(axes.lines[-1].get_ydata())).tolist() == [5, 7]


def test_a_model_without_quantiles_has_no_bands():
    figure = replace(RUN, quantiles=RUN.quantiles.clear()).plot("GA")
    assert not figure.axes[0].collections
    assert "95% interval" not in texts(figure)


def test_a_caveat_that_flatters_a_model_is_named():
    caveat = Caveat(Kind.FINAL, [Finding("_a", "revised data")])
    run = replace(RUN, info=RUN.info | {"caveats": [caveat.as_saved()]})
    assert "Caveats of _a: revised data." in texts(run.plot(model="_a"))
    assert "Caveats" not in "".join(texts(run.plot(model="naive")))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"location": "Gorgia"}, "Did you mean 'Georgia'"),
        ({"location": "TX"}, "no location 'TX'"),
        ({"model": "niave"}, "Did you mean 'naive'"),
        ({"horizon": 3}, "Choose from 1, 2"),
        ({"origin": "2020-01-01"}, "nearest is 2024-06-01"),
        ({"model": "_a", "location": "US"}, "no forecasts of _a for 'US', only for AL"),
    ],
)
def test_mistakes(options, message):
    lacking = (pl.col("model") == "_a") & (pl.col("location") == "US")
    with pytest.raises(fastargo.InputError, match=message):
        replace(RUN, forecasts=RUN.forecasts.filter(~lacking)).plot(**options)


def test_a_leaderboard_shows_the_ranked_teams_and_all_our_models():
    table = pl.DataFrame(
        {
            "model": ["$x$", "_a", "base", "rare", "ours"],
            "rank": [1, 2, 3, None, None],
            "from_run": [False, False, False, False, True],
            "in_best_set": [True, False, False, None, None],
            "relative_log_wis": [0.5, 0.7, 1.0, 0.2, 0.6],
            "relative_wis": [0.6, 0.8, 1.0, 0.3, 0.9],
        }
    ).with_columns(
        (pl.col(score) + step).alias(f"{score}_{end}")
        for score in ("relative_log_wis", "relative_wis")
        for end, step in (("low", -0.1), ("high", 0.1))
    )
    info = {"target": "flu", "baseline": "base", "rounds": ["2024-01-06", "2024-03-02"]}
    info["warnings"] = [Caveat(Kind.FINAL, [Finding("ours", "revised data")])]
    others = dict.fromkeys(("by_round", "by_horizon", "by_location", "scores"), pl.DataFrame())
    board = fastargo.Leaderboard(table=table, info=info, **others)
    figure = board.plot()
    assert {"$x$ (1)", "_a (2)", "base (3)", "ours † (not ranked)"} <= set(texts(figure))
    log, natural = (axes.collections[1].get_offsets()[:, 0].tolist() for axes in figure.axes)
    assert (log, natural) == ([0.5, 0.7, 1.0, 0.6], [0.6, 0.8, 1.0, 0.9])
    assert len(board.plot(top=1).axes[0].get_yticks()) == 2
    with pytest.raises(fastargo.InputError, match="top is 0"):
        board.plot(top=0)


@pytest.mark.long
def test_only_a_figure_imports_matplotlib_and_none_imports_pyplot(tmp_path):
    script = f"""
import sys, fastargo, fastargo.cli.tables
from tests.scenarios import weekly
run = weekly().run({{"models": "naive"}}, out={str(tmp_path)!r}, threads=1)
fastargo.to_latex(run.summary()), fastargo.Leaderboard
assert "matplotlib" not in sys.modules
run.plot().savefig({str(tmp_path / "figure.pdf")!r})
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
