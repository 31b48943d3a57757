"""What a row says of its period: the value, a running total, a new report, a range, or nothing."""

from collections import Counter
from datetime import timedelta

from tests.reading.round_trip.cases import Row


def rows_of(case):
    panel = case.panel
    ways = [plain, plain, plain]
    if panel.kind == "counts":
        ways += [running_totals, new_reports if panel.is_versioned else with_gaps]
    if panel.kind == "rare":
        ways += [absent_zeros, absent_zeros, suppressed, running_totals]
    if panel.kind == "rates" and not panel.is_versioned:
        ways += [with_gaps]
    way = case.rng.choice(ways)
    case.choices["rows"] = way.__name__
    if panel.variables == ["cases", "deaths"]:  # The New York Times' running totals have these.
        case.answers["cumulative"] = False
    rows = way(case)
    if panel.is_versioned and way in (plain, running_totals) and case.maybe("only revisions", 0.3):
        return _changed(rows)
    return rows


def with_other_rows(case, rows):
    """Add rows that are not part of the panel."""
    panel = case.panel
    if case.fault:
        return rows
    if case.maybe("age groups", 0.1):
        is_asked = not panel.is_versioned and panel.kind == "counts"
        (case.answers if is_asked else case.options)["where"] = ("age=all",)
        young = [row._replace(age="0-4", value=case.rng.randrange(10, 40)) for row in rows]
        return [row for pair in zip(young, rows, strict=True) for row in pair]
    if panel.country == "US" and len(panel.places) > 2 and case.maybe("territory", 0.2):
        case.strangers.append(("GU", "Guam", 66))
        case.choices["files"] = "one"
        return rows + [row._replace(place="GU") for row in rows if row.place == rows[0].place]
    return rows


def plain(case):
    versions = case.panel.versions.items()
    return [
        Row(*cell, release, value) for release, cells in versions for cell, value in cells.items()
    ]


def with_gaps(case):
    rows, days = plain(case), case.panel.days
    inner = [row for row in rows if days[1] < row.day < days[-2]]
    gaps = case.rng.sample(inner, len(inner) // 10)
    for row in gaps:
        del case.panel.newest[row[:3]]
    return [row._replace(value=None) if row in gaps else row for row in rows]


def running_totals(case):
    panel = case.panel
    is_long = len(panel.days) >= 30 and panel.kind == "counts"
    (case.answers if is_long else case.options)["cumulative"] = True
    weekends = set()
    if panel.step == 1 and not panel.is_versioned and case.maybe("no weekends", 0.4):
        weekends = _level_weekends(panel)
        case.options["cumulative"] = True
    is_early_on = sum(day.year == panel.days[0].year for day in panel.days) < 15
    restarts = is_long and not (is_early_on or weekends) and case.maybe("restarts", 0.5)
    if restarts:
        case.options["cumulative"] = True
    totals, rows = Counter(), []
    for row in plain(case):
        key = row.variable, row.place, row.release, restarts and row.day.year
        totals[key] += row.value
        rows.append(row._replace(value=totals[key]))
    return [row for row in rows if row.day not in weekends]


def _level_weekends(panel):
    """Give each weekend its Monday's counts, so that an even share is right. Returns their days."""
    mondays = {
        monday - timedelta(back): monday
        for monday in panel.days[3:]
        for back in (1, 2)
        if monday.weekday() == 0
    }
    for variable, place, day in panel.newest:
        panel.newest[variable, place, day] = panel.newest[variable, place, mondays.get(day, day)]
    return set(mondays)


def new_reports(case):
    (case.answers if len(case.panel.versions) >= 5 else case.options)["rows"] = "increments"
    known, rows = {}, []
    for row in _changed(plain(case)):
        rows.append(row._replace(value=row.value - known.get(row[:3], 0)))
        known[row[:3]] = row.value
    case.choices["only revisions"] = True
    return rows


def _changed(rows):
    known, changed = {}, []
    for row in rows:
        if known.get(row[:3]) != row.value:
            changed.append(row)
        known[row[:3]] = row.value
    return changed


def absent_zeros(case):
    panel = case.panel
    # Nothing shows that a version reaches a period unless some row does.
    for cells in panel.versions.values():
        last = max(day for _, _, day in cells)
        for variable in panel.variables:
            for later in (v for v in panel.versions.values() if len(v) >= len(cells)):
                cell = variable, panel.places[0][0], last
                later[cell] = max(later[cell], 1)
    rows = plain(case)
    zero = case.pick("zero", [None, None, "-", "–"])
    is_plain_to_see = zero or sum(value == 0 for value in panel.newest.values()) >= 15
    (case.answers if is_plain_to_see else case.options)["absent"] = "zero"
    if zero:
        return [row._replace(value=row.value or zero) for row in rows]
    return [row for row in rows if row.value]


def suppressed(case):
    text = case.pick("range", ["<5", "< 5", "≤4", "1-4", "less than 5"])
    for cells in case.panel.versions.values():
        for cell, value in cells.items():
            cells[cell] = 2.5 if 0 < value < 2 else value * 3
        cells[next(iter(cells))] = 12  # Ranges alone would be age groups.
    return [row._replace(value=text) if row.value == 2.5 else row for row in plain(case)]
