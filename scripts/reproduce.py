"""Rerun the papers' studies, and write the tables of docs/reproduction.md."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

import fastargo
from doc_tables import DOCS, parser_for, replace_table, run_script

PAGE = DOCS / "reproduction.md"
ADMISSIONS = {
    "sources.admissions.path": "covid/admissions.csv",
    "predictors.admissions": {
        "source": "admissions",
        "lags": [7, 14, 21, 28],
        "count_from": "target",
    },
}
PRESETS = (
    "flu-states", "covid-deaths", "covid-cases", "covid-admissions",
    "joint-deaths", "joint-cases", "joint-flu",
)  # fmt: skip
ARGO = {"models": "argo"}
# Each run: a preset, and its changed settings.
RUNS: dict[str, tuple[str, dict[str, Any]]] = {
    **{name: (name, {}) for name in PRESETS},
    "joint-states": ("joint-deaths", {"nation_only": []}),
    "volatility": (
        "covid-deaths",
        {"models": "argox-national", "second_step.spread": "volatility"},
    ),
    "per-capita": ("covid-deaths", {"models": "argox", "second_step.scale": "per-capita"}),
    "unfiltered": ("covid-deaths", {**ARGO, "locations": "US", "search.filter_outliers": False}),
    "smoothed": ("covid-deaths", {**ARGO, "first_step.smooth": 7}),
    "with-admissions": ("covid-deaths", {**ARGO, **ADMISSIONS}),
    "state-search": (
        "covid-deaths",
        {
            "models": "argo,argox,ensemble",
            "sources.search.path": "covid/search-states.csv",
            "end": "2021-12-31",
        },
    ),
}


class Row(NamedTuple):
    run: str
    measure: str  # A score's name, after "US " for the nation and before " 1" for one horizon.
    model: str
    published: str = ""
    why: str = ""


HINDSIGHT = "hindsight"  # For each forecast, the ensemble's member that turned out best.
SEARCH = "Other search data"
CHOICE = "See [the ensembles](#the-ensembles)"
UNKNOWN = "Not established"
TABLES = {
    "flu": [
        ("flu-states", "mse", "naive", "0.473"),
        (
            "flu-states",
            "mse",
            "argox",
            "0.340",
            "Searches pulled years later; different cross-validation folds",
        ),
        ("flu-states", "mse", "var", "1.556", UNKNOWN),
        ("flu-states", "mae", "naive", "0.393"),
        ("flu-states", "mae", "argox", "0.340"),
        ("flu-states", "mae", "var", "0.597"),
        ("flu-states", "correlation", "naive", "0.931"),
        ("flu-states", "correlation", "argox", "0.949"),
        ("flu-states", "correlation", "var", "0.857"),
        ("flu-states", "sd_coverage_95", "argox", "92.5%"),
        ("flu-states", "wins", "argox", "51"),
    ],
    "deaths": [
        ("covid-deaths", "mae", "naive", "79.2"),
        ("covid-deaths", "mae", "argo", "83.1", SEARCH),
        ("covid-deaths", "mae", "argo-ar"),
        ("covid-deaths", "mae", "argo-search"),
        ("covid-deaths", "mae", "argox", "97.0"),
        ("covid-deaths", "mae", "argox-national", "94.5", SEARCH),
        ("covid-deaths", "mae", "ensemble", "63.2", CHOICE),
        ("covid-deaths", "mae", HINDSIGHT),
        ("covid-deaths", "sd_coverage_95", "argox"),
        ("covid-deaths", "sd_coverage_95", "ensemble"),
        ("covid-deaths", "US mae", "naive", "2,538", UNKNOWN),
        ("covid-deaths", "US mae", "argo", "1,832", f"{SEARCH}; the causal outlier filter"),
        ("unfiltered", "US mae", "argo"),
        ("volatility", "mae", "argox-national"),
        ("per-capita", "mae", "argox"),
        ("smoothed", "mae", "argo"),
        ("smoothed", "US mae", "argo"),
        ("with-admissions", "mae", "argo"),
        ("with-admissions", "US mae", "argo"),
        ("state-search", "mae", "naive"),
        ("state-search", "mae", "argo"),
        ("state-search", "mae", "argox"),
        ("state-search", "mae", "ensemble"),
    ],
    "admissions": [
        ("covid-admissions", "mae 1", "naive", "179", f"{UNKNOWN}; ours is the last whole week"),
        ("covid-admissions", "mae 1", "ar", "134"),
        ("covid-admissions", "mae 1", "argo", "115"),
        ("covid-admissions", "mae 2", "naive", "322"),
        (
            "covid-admissions",
            "mae 2",
            "ar",
            "276",
            "Ours builds on its own forecasts, and overshoots in steep waves",
        ),
        ("covid-admissions", "mae 2", "argo", "244"),
    ],
    "joint": [
        ("joint-deaths", "mae", "naive", "70.4"),
        ("joint-deaths", "mae", "argox-idv"),
        ("joint-deaths", "mae", "ensemble-joint", "54.6", CHOICE),
        ("joint-deaths", "mae", HINDSIGHT),
        ("joint-deaths", "US mae", "argo", "1,944", SEARCH),
        ("joint-deaths", "US mae", "argo-joint", "1,910", SEARCH),
        ("covid-cases", "mae", "argo"),
        ("covid-cases", "mae", "argox"),
        ("covid-cases", "mae", "argox-national"),
        ("covid-cases", "mae", "ensemble"),
        ("joint-cases", "mae", "naive", "4,587"),
        ("joint-cases", "mae", "argox-idv"),
        ("joint-cases", "mae", "ensemble-joint", "4,232", CHOICE),
        ("joint-cases", "mae", HINDSIGHT),
        ("joint-cases", "US mae", "argo", "192,335", SEARCH),
        ("joint-cases", "US mae", "argo-joint", "177,278", f"{SEARCH}; ILI adds nothing here"),
        ("joint-flu", "rmse", "naive", "0.273"),
        ("joint-flu", "rmse", "argox", "0.260", UNKNOWN),
        ("joint-flu", "rmse", "argox-idv", "0.248", "Its predictors differ from the paper's"),
        ("joint-flu", "rmse", "ensemble-joint", "0.205", CHOICE),
        ("joint-flu", "rmse", HINDSIGHT),
        ("joint-flu", "US rmse", "naive", "0.092"),
        ("joint-flu", "US rmse", "ar", "0.086", UNKNOWN),
        ("joint-flu", "US rmse", "argo", "0.083", UNKNOWN),
        ("joint-flu", "US rmse", "argo-joint", "0.077", "Cases add nothing here"),
    ],
    "joint-states": [
        ("joint-states", measure, model)
        for measure in ("mae", "mae 1", "mae 4", "wis")
        for model in ("naive", "argo", "argo-joint")
    ],
}
NAMES = {
    "correlation": "correlation",
    "sd_coverage_95": "±1.96 sd covers",
    "wins": "areas with an MSE below naive's",
}


def with_hindsight(run: fastargo.Run) -> fastargo.Run:
    """The run with `naive`, and a model that no forecaster could have: it sees the outcome."""
    study = run.info["study"]
    members = study["ensemble"][
        "joint_members" if "ensemble-joint" in study["models"] else "members"
    ]
    best = (
        run.forecasts.filter(pl.col("model").is_in(members))
        .join(
            run.truth.rename({"date": "target_end_date", "value": "truth"}),
            ["location", "target_end_date"],
        )
        .sort((pl.col("value") - pl.col("truth")).abs())
        .unique(["location", "origin", "horizon"], keep="first")
        .with_columns(model=pl.lit(HINDSIGHT))
        .drop("truth")
    )
    return replace(run, forecasts=pl.concat([run.forecasts.filter(model="naive"), best]))


def cells(row: Row, run: fastargo.Run) -> list[str]:
    run = with_hindsight(run) if row.model == HINDSIGHT else run
    nation, score, horizon = re.fullmatch(r"(US )?(\w+)(?: (\d))?", row.measure).groups()
    places = run.places.filter(level="nation" if nation else "state")
    scores = run.scores.join(places, "location", "semi")
    scores = scores.filter(horizon=int(horizon)) if horizon else scores
    own, naive = (scores.filter(model=model) for model in (row.model, "naive"))
    ratio = ""
    if score == "wins":
        ours = str((own["relative_mse"] < 1).sum())
    elif score == "sd_coverage_95":
        ours = f"{own[score].mean():.1%}"
    else:
        value = own[score].mean()
        ours = f"{value:,.{3 if value < 10 else 1 if value < 100 else 0}f}"
        if score != "correlation" and row.model != "naive":
            ratio = f"{value / naive[score].mean():.2f}"
    measure = (nation or "") + NAMES.get(score, score.upper())
    measure += f", week {horizon}" if horizon else ""
    model = "*Best member in hindsight*" if row.model == HINDSIGHT else f"`{row.model}`"
    return [row.run, measure, model, row.published, ours, ratio, row.why]


def main() -> None:
    parser = parser_for("reproduce", __doc__)
    parser.add_argument("--out", type=Path, default=Path("runs"), help="gets a folder for each run")
    options = parser.parse_args()
    runs = {
        name: fastargo.backtest(
            preset, options.data, options.out / name, settings=settings, progress=True
        )
        for name, (preset, settings) in RUNS.items()
    }
    header = ["Run", "Measure", "Model", "Published", "Ours", "Over `naive`", "Why they differ"]
    rule = ["---", "---", "---", "--:", "--:", "--:", "---"]
    for name, table in TABLES.items():
        rows = [cells(Row(*row), runs[row[0]]) for row in table]
        lines = [header, rule, *rows]
        if not any(Row(*row).published for row in table):  # Drop the columns about the papers.
            lines = [[line[column] for column in (1, 2, 4, 5)] for line in lines]
        replace_table(PAGE, name, lines)


if __name__ == "__main__":
    run_script(main)
