"""Write every model's forecasts and quantiles on the simulated panels to one Parquet file."""

import sys

import polars as pl

from tests.scenarios import SCENARIOS, full_run

if __name__ == "__main__":
    tables = [
        table.with_columns(scenario=pl.lit(name))
        for name in SCENARIOS
        for table in (full_run(name).forecasts.drop("sd", "status"), full_run(name).quantiles)
    ]
    pl.concat(tables, how="diagonal").write_parquet(sys.argv[1])
