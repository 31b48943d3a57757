"""A made-up country of many counties, as the files of a study."""

from datetime import date, timedelta

import numpy as np
import polars as pl

FIRST_WEEK = date(2019, 1, 5)


def write_counties(folder, counties=3000, weeks=260):
    """Write counts.csv and counties.csv, and return the settings for a year of origins."""
    rng = np.random.default_rng(0)
    names = [f"County {number}" for number in range(counties)]
    people = np.round(np.exp(rng.normal(10.3, 1.4, counties))) + 100
    regions = [f"Region {number % 50}" for number in range(counties)]
    table = {"location": names, "region": regions, "population": people}
    pl.DataFrame(table).write_csv(folder / "counties.csv")
    phase = 2 * np.pi * (np.arange(weeks) + rng.normal(0, 2, (counties, 1))) / 52.18
    rate = 3e-4 * np.exp(1.5 * np.cos(phase) + rng.normal(0, 0.15, phase.shape))
    days = pl.Series([FIRST_WEEK + timedelta(weeks=week) for week in range(weeks)])
    pl.DataFrame(
        {
            "date": pl.concat([days] * counties),
            "location": np.repeat(names, weeks),
            "value": rng.poisson(rate * people[:, None]).ravel(),
        }
    ).write_csv(folder / "counts.csv")
    return {"geography": "counties.csv", "nation": "XX", "start": days[weeks - 52]}
