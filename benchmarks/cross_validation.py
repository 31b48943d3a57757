"""One job, done by fastargo and by statsforecast: a model's quantiles at 50 origins of 53 series.

Each side reads the same Parquet file, uses two cores, and returns its table. As a script, this
does the job once: `cross_validation.py SIDE MODEL FILE`. So each side does its own imports.
"""

import sys
from datetime import timedelta
from pathlib import Path

ORIGINS, HORIZONS, CORES = 50, 4, 2
WIDTHS = [10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 98]  # With the mean, the 23 quantile levels.
DELAY = timedelta(4)  # From a week's end to the origin at which it is known.


def by_fastargo(model, file):
    """Given the model itself. So this process imports statsforecast, and then the workers' does."""
    from statsforecast import models

    import fastargo

    return _backtest(fastargo.from_statsforecast(getattr(models, model)()), file)


def by_fastargo_from_a_file(model, file):
    """Given the model's name in a file, as by a study file. Only the workers import it."""
    forecasters = Path(__file__).with_name("statsforecast_models.py")
    return _backtest({"function": f"{forecasters}:{model}"}, file)


def _backtest(forecaster, file):
    """This also checks the data, runs naive with its quantiles, and repeats one origin alone."""
    import polars as pl

    import fastargo

    weeks = pl.read_parquet(file)
    last = weeks["date"].max() - timedelta(weeks=HORIZONS) + DELAY
    settings = {"models": "naive", "start": last - timedelta(weeks=ORIGINS - 1), "end": last}
    return fastargo.backtest(
        "weekly-counts",
        {"target": weeks},
        settings=settings,
        forecasters={"mine": forecaster},
        threads=CORES,
        cache=False,
    ).quantiles


def by_statsforecast(model, file):
    import polars as pl
    from statsforecast import StatsForecast, models

    forecaster = StatsForecast([getattr(models, model)(alias="mine")], "1w", n_jobs=CORES)
    columns = {"id_col": "location", "time_col": "date", "target_col": "value"}
    return forecaster.cross_validation(
        HORIZONS, pl.read_parquet(file), n_windows=ORIGINS, level=WIDTHS, **columns
    )


SIDES = {
    "fastargo": by_fastargo,
    "file": by_fastargo_from_a_file,
    "statsforecast": by_statsforecast,
}

if __name__ == "__main__":
    SIDES[sys.argv[1]](*sys.argv[2:])
