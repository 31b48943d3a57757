"""The guide to search data: its commands, exactly as it prints them, and its claims."""

import re
import shlex
from datetime import timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from typer.testing import CliRunner

from fastargo import backtest, load_run
from fastargo.cli import app
from tests.reading.downloads import FLU, SUNDAY, download, save, seasons
from tests.reading.samples import read

PAGE = (Path(__file__).parents[2] / "docs/search-data.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Admissions that follow the searches of a week before, which their own past cannot tell."""
    rng = np.random.default_rng(0)
    flu = seasons(rng, 150) * rng.lognormal(0, 0.25, 150)
    truth = {FLU: flu, "cough: (United States)": seasons(rng, 150)}
    spans = ((0, 70), (40, 110), (80, 150))
    save(tmp_path / "trends", [download(truth, *span, rng=rng, noise=0.03) for span in spans])
    ends = [SUNDAY + timedelta(7 * week + 6) for week in range(1, 149)]
    counts = pl.DataFrame({"date": ends, "location": "Ohio", "value": rng.poisson(300 * flu[:148])})
    counts.write_csv(tmp_path / "admissions.csv")
    (tmp_path / "study.toml").write_text(*blocks("toml"))
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_it_leads_from_downloads_to_a_backtest_in_which_searches_help(folder):
    for command in blocks("sh"):
        program, *arguments = shlex.split(command)
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert (program, result.exit_code) == ("fastargo", 0), result.output
        assert "Joined 3 downloads of 2 series" in " ".join(result.stderr.split())
    scores = load_run(folder / "backtest").scores.filter(horizon=1, location="OH")
    errors = dict(scores.select("model", "mae").rows())
    assert errors["argo"] < 0.7 * errors["argo-ar"]


@pytest.mark.parametrize(("transform", "depends"), [("none", False), ("log1p", True)])
def test_forecasts_depend_on_the_scale_only_with_log1p(folder, transform, depends):
    searches = read(folder / "trends").frame
    settings = {"search.transform": transform, "start": "2018-08-01", "horizons": 1}

    def forecasts(scale):
        data = {"search": searches.with_columns(pl.col("value") * scale)}
        run = backtest("study.toml", data=data, settings=settings)
        return run.forecasts.filter(model="argo").sort("origin")["value"].to_numpy()

    change = np.abs(forecasts(0.07) / forecasts(1) - 1).max()
    assert change > 1e-3 if depends else change < 1e-9
