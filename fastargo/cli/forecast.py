"""`fastargo forecast`."""

import time
from typing import TYPE_CHECKING, Annotated

import typer

from fastargo.cli import options
from fastargo.cli.backtest import say_done

if TYPE_CHECKING:
    from fastargo.runs import Run


@options.with_run_flags
def forecast(
    study: options.StudyName,
    out: options.OutFolder,
    data: options.DataFolder = None,
    as_of: Annotated[
        str | None, typer.Option(metavar="DATE", help="Use only the data known on that day.")
    ] = None,
    hub: Annotated[
        str | None, typer.Option(metavar="TEAM-MODEL", help="Write a hubverse submission.")
    ] = None,
    tasks: options.HubRules = None,
    round_date: options.HubRound = None,
    *,
    run_arguments: options.RunArguments,
) -> None:
    """Forecast from the newest data, or as of a past date."""
    began = time.monotonic()
    from fastargo.api import backtest as backtesting

    run = backtesting.forecast(
        study, data, out, as_of=as_of, hub=hub, tasks=tasks, round=round_date, **run_arguments
    )
    _print_forecast(run)
    say_done(run, out, began)


def _print_forecast(run: "Run") -> None:
    """Print the main model's forecast for its first location, which is the nation if it has one."""
    from fastargo.figures import amount

    model = run.info["study"]["main_model"]
    quantiles = run.quantiles.filter(model=model)
    shown = "{:,.0f}".format if run.info["study"]["unit"] == "count" else amount
    if quantiles.is_empty():
        points = run.forecasts.filter(model=model).drop_nulls("value")
        for location in points["location"].head(1):
            print(f"{model} for {location}:")
            for week, value in points.filter(location=location)["target_end_date", "value"].rows():
                print(f"  week to {week}: {shown(value)}")
        return
    location = quantiles["location"][0]
    print(f"{model} for {location}: median (95% interval)")
    for (week,), rows in quantiles.filter(location=location).group_by(
        "target_end_date", maintain_order=True
    ):
        level = dict(zip(rows["quantile"], rows["value"], strict=True))
        low, median, high = (shown(level[key]) for key in (0.025, 0.5, 0.975))
        print(f"  week to {week}: {median} ({low} to {high})")
