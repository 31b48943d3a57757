"""Flaws of real files. Each takes the rows, and returns None if it does not suit the panel."""

from collections import Counter
from datetime import timedelta

from tests.reading.round_trip.cases import Fault, Row

WRONG_DATE = ("order", "stray-date")


def with_fault(case, rows):
    if case.choices["rows"] == "plain" and case.rng.random() < 0.6:
        for plant in case.rng.sample(FAULTS, len(FAULTS)):
            if planted := plant(case, rows):
                case.choices["fault"] = plant.__name__
                return planted
    return rows


def _is_simple(panel):
    """Whether the panel could be a target: the audit looks less closely at other sources."""
    return len(panel.variables) == 1 and not panel.is_versioned


def missing_codes(case, rows):
    panel = case.panel
    if panel.is_versioned or len(panel.days) < 9:
        return None
    codes = [-99, -999, -9999, -999999, 999999] + [-1, -9] * (panel.kind == "counts")
    code = case.pick("code", [*codes, "*", "..", "n.d."])
    coded = case.rng.sample([row for row in rows if row.day != panel.days[0]], 3)
    for row in coded:
        del panel.newest[row[:3]]
    case.answers["missing"] = (str(code),)
    return [row._replace(value=code) if row in coded else row for row in rows]


def swapped_days(case, rows):
    """A spreadsheet reads days 1 to 12 as months."""
    days = case.panel.days
    swaps = {d: d.replace(month=d.day, day=d.month) for d in days if d.month != d.day <= 12}
    if not _is_simple(case.panel) or len(days) < 20 or not swaps:
        return None
    case.choices |= {"dates": "days", "end": "end"}
    quotes = (f"the date {day}" for day in swaps.values())
    case.fault = Fault(WRONG_DATE, ("days and months change places", *quotes))
    return [row._replace(day=swaps.get(row.day, row.day)) for row in rows]


def mistyped_year(case, rows):
    row = case.rng.choice(rows)
    if not _is_simple(case.panel) or len(case.panel.days) < 9 or row.day.day > 28:
        return None
    wrong = row.day.replace(year=row.day.year + case.pick("years off", [-10, -1, 1, 10]))
    case.choices |= {"dates": "days", "end": "end", "layout": "long"}
    case.fault = Fault(WRONG_DATE, (f"the date {wrong}",))
    return [other._replace(day=wrong) if other == row else other for other in rows]


def calendar_year(case, rows):
    """The year of a week's Monday beside its ISO number: 2024, week 1 for 30 December 2024."""
    panel = case.panel
    mondays = [day - timedelta(6) for day in panel.days]
    is_astray = any(day.year != day.isocalendar().year for day in mondays)
    if not (_is_simple(panel) and is_astray and panel.step == 7 and mondays[0].weekday() == 0):
        return None
    case.choices |= {"dates": "year and week", "calendar year": True}
    case.fault = Fault(WRONG_DATE, may_be_mended=True)
    return rows


def rolling_sums(case, rows):
    panel = case.panel
    if not (_is_simple(panel) and panel.step == 1 and panel.kind == "counts"):
        return None
    if len(panel.days) < 70:
        return None

    def week_to(row):
        days = (row.day - timedelta(back) for back in range(7))
        return sum(panel.newest[row.variable, row.place, day] for day in days)

    summed = [row._replace(value=week_to(row)) for row in rows if row.day >= panel.days[6]]
    _replace_panel(panel, summed)
    case.fault = Fault(("smooth",))
    return summed


def thousands_dots(case, rows):
    """A spreadsheet took 1.628 for under two, and saved it as a number."""
    large = sum(row.value >= 1000 for row in rows)
    if not (_is_simple(case.panel) and case.panel.kind == "counts" and case.is_typed):
        return None
    if not 3 <= large <= len(rows) - 3:
        return None
    case.choices["typed numbers"] = True
    rows = [row._replace(value=row.value / 1000) if row.value >= 1000 else row for row in rows]
    _replace_panel(case.panel, rows)
    case.fault = Fault(("jump",))
    return rows


def partial_newest_period(case, rows):
    panel = case.panel
    if not _is_simple(panel) or panel.kind != "counts" or len(panel.days) < 45 // panel.step + 6:
        return None
    last = panel.days[-1]
    rows = [row._replace(value=row.value // 8) if row.day == last else row for row in rows]
    if case.maybe("marked", 0.5):
        case.incomplete, case.choices["layout"] = last, case.rng.choice(["long", "wide"])
        _replace_panel(panel, [row for row in rows if row.day != last])
    else:
        case.fault = Fault(("low-newest",))
        _replace_panel(panel, rows)
    return rows


def unfinished_week(case, rows):
    """Each version also has the first days of the week in which it came out."""
    panel = case.panel
    if not panel.is_versioned or panel.step == 1 or panel.kind != "counts":
        return None
    if case.choices["only revisions"]:
        return None
    case.choices["named by data"] = False
    begun = [
        row._replace(day=row.day + timedelta(7), value=row.value // 4)
        for row in rows
        if (row.release - row.day).days < 7
    ]
    return sorted(rows + begun, key=lambda row: (row.release, *row[:3]))


def total_among_parts(case, rows):
    """The geography lists the whole country as one more of its states."""
    panel = case.panel
    if not _is_simple(panel) or panel.kind != "counts" or panel.country == "US":
        return None
    if len(panel.places) < 3 or len(panel.days) < 12:
        return None
    sums = Counter()
    for row in rows:
        sums[row.variable, "BU", row.day] += row.value
    panel.newest.update(sums)
    case.extra_places.append(("BU", "Bundesweit", 17))
    panel.places += case.extra_places
    case.fault = Fault(("sum-of-others",))
    return rows + [Row(*cell, None, value) for cell, value in sums.items()]


def _replace_panel(panel, rows):
    panel.versions = {None: {row[:3]: row.value for row in rows}}


FAULTS = [
    missing_codes, swapped_days, mistyped_year, calendar_year, rolling_sums, partial_newest_period,
    thousands_dots, unfinished_week, total_among_parts,
]  # fmt: skip
