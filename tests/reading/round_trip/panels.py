"""An invented epidemic: what reading must give back."""

import math
from dataclasses import dataclass
from datetime import date, timedelta

MONDAY, SATURDAY, SUNDAY = 0, 5, 6
# Code, name and number.
STATES = [
    ("AL", "Alabama", 1), ("CA", "California", 6), ("DE", "Delaware", 10), ("GA", "Georgia", 13),
    ("DC", "District of Columbia", 11), ("IN", "Indiana", 18), ("ME", "Maine", 23),
    ("NY", "New York", 36), ("OK", "Oklahoma", 40), ("TX", "Texas", 48), ("WY", "Wyoming", 56),
]  # fmt: skip
LAENDER = [
    ("BW", "Baden-Württemberg", 8), ("BY", "Bayern", 9), ("BE", "Berlin", 11), ("HE", "Hessen", 6),
    ("MV", "Mecklenburg-Vorpommern", 13), ("SN", "Sachsen", 14), ("TH", "Thüringen", 16),
]  # fmt: skip
REPORTED = (0.7, 0.93)  # The share of a value that its first versions have.


@dataclass
class Panel:
    step: int  # The days in a period.
    days: list  # Each period's last.
    country: str
    places: list
    variables: list
    kind: str  # "counts", "rare" counts or "rates".
    decimals: int
    # {release day or None: {(variable, location's code, day): value}}, without missing values.
    versions: dict

    @property
    def is_versioned(self):
        return None not in self.versions

    @property
    def newest(self):
        return list(self.versions.values())[-1]


def random_panel(rng):
    step = rng.choice([1, 7, 7])
    length = rng.choice([9, 20, 45, 70] if step == 1 else [5, 12, 30, 70])
    # Most cross the turn of a year, where weeks are hardest.
    first = date(rng.randint(2014, 2027), 1, 1) - timedelta(rng.randrange(length * step * 3 // 2))
    if step > 1:
        weekday = rng.choice([SATURDAY] * 5 + [SUNDAY] * 5 + [1, 4])
        first += timedelta((weekday - first.weekday()) % step)
    days = [first + timedelta(step * i) for i in range(length)]
    country = rng.choice(["US", "US", "DE"])
    places = rng.sample(STATES if country == "US" else LAENDER, rng.choice([1, 2, 3, 5]))
    kind = rng.choice(["counts", "counts", "counts", "rare", "rates", "rates"])
    decimals = rng.randint(1, 3) if kind == "rates" else 0
    variables = rng.choice([["cases"]] * 4 + [["flu", "rsv"], ["cases", "deaths"]])
    final = {}
    for variable in variables:
        for code, _, _ in places:
            values = _series(rng, kind, decimals, days)
            final |= {(variable, code, day): v for day, v in zip(days, values, strict=True)}
    versions = {None: final}
    if rng.random() < 0.3:
        wait = timedelta(1 if step == 1 else rng.randint(2, 5))
        ends = days[-rng.randint(2, min(6, length - 2)) :]
        versions = {end + wait: _as_of(final, end, step, decimals) for end in ends}
    return Panel(step, days, country, places, variables, kind, decimals, versions)


def _series(rng, kind, decimals, days):
    if kind == "rare":
        return [rng.randint(1, 3), *rng.choices(range(5), [6, 7, 4, 2, 1], k=len(days) - 1)]
    level = rng.choice([60, 300, 900, 4000, 30_000] if kind == "counts" else [0.8, 4, 30, 900])
    peak = rng.randrange(365)
    means = [level * (1 + 0.6 * math.cos((day.toordinal() - peak) / 58)) for day in days]
    if kind == "rates":
        return [round(mean * rng.gauss(1, 0.06), decimals) for mean in means]
    return [max(round(rng.gauss(mean, math.sqrt(mean) + 0.04 * mean)), 1) for mean in means]


def _as_of(final, end, step, decimals):
    shares = {end - timedelta(step * age): share for age, share in enumerate(REPORTED)}
    return {
        cell: round(value * shares.get(cell[2], 1), decimals or None)
        for cell, value in final.items()
        if cell[2] <= end
    }
