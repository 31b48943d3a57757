"""Writes data/: a seeded epidemic in a made-up country. The tests do not run this.

The series are plain on purpose: large counts, whole weeks, no gaps, and states that add up to the
nation. Later corrections to odd cases then leave the pinned numbers alone.
"""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import xlsxwriter

DATA = Path(__file__).parent / "data"
STATES = ["Ash", "Elm", "Fir", "Oak"]
PEOPLE = np.array([9, 6, 12, 7]) * 1_000_000
FIRST_DAY = date(2019, 1, 6)  # A Sunday.
DAYS = 7 * 156
TERM_LEADS = {"fever": 21, "cough": 14, "chills": 10}  # Days before the deaths.
rng = np.random.default_rng(1)


def waves(count):
    periods, phases = rng.uniform(70, 180, (count, 3, 1)), rng.uniform(0, 6.3, (count, 3, 1))
    return np.sin(2 * np.pi * np.arange(DAYS + 30) / periods + phases).sum(axis=1)


WINTER = np.cos(2 * np.pi * np.arange(DAYS + 30) / 364)
LEVEL = np.exp(0.4 * WINTER + 0.25 * waves(1) + 0.1 * waves(len(STATES)))


def noisy(lead, scale, spread):
    return scale * LEVEL[:, lead : lead + DAYS] * rng.lognormal(0, spread, (len(STATES), DAYS))


def counts(lead, rate):
    return rng.poisson(noisy(lead, rate * PEOPLE[:, None], 0.06))


def table(days, **columns):
    dates = [FIRST_DAY + timedelta(days=day) for day in days]
    values = {name: column[:, days].ravel() for name, column in columns.items()}
    places = np.repeat(STATES, len(days))
    return pl.DataFrame({"date": dates * len(STATES), "location": places, **values})


def week_sums(daily):
    """Right on Saturdays, which are all that is kept."""
    return np.repeat(daily.reshape(len(STATES), -1, 7).sum(axis=2), 7, axis=1)


def versions(final):
    """A version each Wednesday, of the rows that changed. The newest two weeks are too low."""
    rows, first = [], date(2021, 7, 7)
    for as_of in pl.date_range(first, date(2022, 1, 5), "1w", eager=True):
        age = (pl.lit(as_of) - pl.col("date")).dt.total_days()
        share = (0.82 + age / 100).clip(upper_bound=1)
        changed = final.filter(age >= 4, (age <= 18) | pl.lit(as_of == first))
        value = (pl.col("admissions") * share).round().cast(int)
        rows.append(changed.with_columns(value, as_of=as_of))
    return pl.concat(rows)


def outside_forecasts(daily):
    """Another team's forecasts of two targets: last week's count, give or take a fifth."""
    rows = []
    for origin in (date(2021, 5, 29), date(2021, 6, 5), date(2021, 6, 12)):
        week = daily.filter(pl.col("date").is_between(origin - timedelta(days=6), origin))
        for state, deaths, cases in week.drop("date").group_by("location").sum().sort("*").rows():
            for target, last in (("wk inc covid death", deaths), ("wk inc covid case", cases)):
                for end in (origin + timedelta(days=7), origin + timedelta(days=14)):
                    for level, factor in ((0.25, 0.8), (0.5, 1.05), (0.75, 1.2)):
                        value = round(last * factor)
                        rows.append(("flat", origin, target, end, state, level, value))
    names = ["model", "forecast_date", "target", "target_end_date", "location", "quantile", "value"]
    return pl.DataFrame(rows, schema=names, orient="row")


def main():
    DATA.mkdir(exist_ok=True)
    days, saturdays = list(range(728, 728 + 7 * 26)), list(range(6, DAYS, 7))
    cases = counts(14, 4e-4)
    searches = {term: (2 + noisy(lead, 4, 0.06)).round(2) for term, lead in TERM_LEADS.items()}
    searches["allergy"] = rng.lognormal(1, 0.1, cases.shape).round(1)  # It follows nothing.
    daily = table(days, deaths=counts(0, 6e-5), cases=cases)
    places = {
        "location": STATES,
        "region": ["North", "North", "South", "South"],
        "population": PEOPLE,
        "neighbours": ["Elm", "Fir", "Oak", None],
    }
    tables = {
        "places": pl.DataFrame(places),
        "daily": daily,
        "daily-search": table(days, **searches),
        "weekly": table(saturdays, ili=(0.8 + noisy(7, 1, 0.05)).round(3), cases=week_sums(cases)),
        "weekly-search": table(saturdays[70:], **searches),
        "versions": versions(table(saturdays[70:], admissions=week_sums(counts(0, 2e-5)))),
        "outside": outside_forecasts(daily),
    }
    for name, frame in tables.items():
        frame.write_csv(DATA / f"{name}.csv")
    with xlsxwriter.Workbook(DATA / "sheets.xlsx") as book:
        for name, base in (("first", 100), ("second", 300)):
            rows = {"date": ["2021-01-09", "2021-01-16"], "value": [base, base + 10]}
            pl.DataFrame({**rows, "location": "GA"}).write_excel(book, name)


if __name__ == "__main__":
    main()
