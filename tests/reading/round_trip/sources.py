"""Write a random panel in a random way: as one file, a folder, an archive, or frames."""

import zipfile
from datetime import timedelta
from random import Random

from tests.reading.round_trip import dates
from tests.reading.round_trip.cases import Case
from tests.reading.round_trip.clutter import add_clutter
from tests.reading.round_trip.containers import FILES, FRAMES
from tests.reading.round_trip.faults import with_fault
from tests.reading.round_trip.layouts import Layout
from tests.reading.round_trip.panels import random_panel
from tests.reading.round_trip.rows import rows_of, with_other_rows

PIECES = {
    "one": lambda row: "table",
    "by location": lambda row: f"table {row.place}",
    "by year": lambda row: f"table {row.day.year}",
}
SNAPSHOTS = ["{}", "flu_{:%Y%m%d}", "{}/us", "as_of={}/part-0"]
WEEKLY_SNAPSHOTS = ["flu-{}-W{:02}", "{}/week{:02}"]


def write_case(seed, folder):
    """The case, and the paths or frames that hold it."""
    rng = Random(seed)
    case = Case(rng, random_panel(rng))
    container = case.pick("container", ["text"] * 7 + ["xlsx", "xlsx", "parquet", *FRAMES])
    if container == "text":
        case.pick("separator", ",,,;;\t|")
    rows = with_other_rows(case, with_fault(case, rows_of(case)))
    name_of = _file_namer(case)
    layout, pieces = Layout(case), {}
    for row in rows:
        pieces.setdefault(name_of(row), []).append(row)
    tables = {name: layout.table(piece) for name, piece in pieces.items()}
    for table in tables.values():
        add_clutter(case, table)
    if container in FRAMES:
        return case, [FRAMES[container](case, table) for table in tables.values()]
    saved = ((name, *FILES[container](case, table)) for name, table in tables.items())
    return case, _store(case, {name + suffix: data for name, data, suffix in saved}, folder)


def _file_namer(case):
    """A function that gives the name of the file that a row goes in."""
    panel = case.panel
    if panel.is_versioned:
        ways = ["column"] + ["snapshots"] * (case.choices["container"] in FILES)
        if case.pick("versions", ways) == "snapshots":
            return _snapshot_namer(case)
    may_split = not (case.fault or panel.is_versioned)
    return PIECES[case.pick("files", ["one"] * 3 + ["by location", "by year"] * may_split)]


def _snapshot_namer(case):
    panel = case.panel
    wait = max(panel.versions) - panel.days[-1]
    may_be = panel.step == 7 and "named by data" not in case.choices
    if not (may_be and case.maybe("named by data", 0.4)):
        form, wait = case.pick("snapshot", SNAPSHOTS), timedelta()
    else:
        case.answers["as_of_shift"] = wait.days
        by_week = dates.has_numbered_weeks(panel) and not case.choices.get("only revisions")
        form = case.pick("snapshot", SNAPSHOTS + WEEKLY_SNAPSHOTS * 2 * by_week)
    if form in WEEKLY_SNAPSHOTS:
        case.options["week_system"] = dates.system_of(panel)
        return lambda row: form.format(*dates.week_of(row.release - wait))
    return lambda row: form.format(row.release - wait)


def _store(case, files, folder):
    if case.maybe("zip", 0.2):
        with zipfile.ZipFile(folder / "data.zip", "w") as archive:
            for name, content in files.items():
                archive.writestr(f"download/{name}", content)
        return [folder / "data.zip"]
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    if case.choices.get("versions") != "snapshots" and case.maybe("listed", 0.7):
        return [folder / name for name in files]
    return [folder]
