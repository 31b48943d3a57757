"""What publishers do to a table that leaves its values as they are."""

from datetime import date

TITLES = [
    [["Weekly surveillance report"], []],
    [["Table 3: Cases by week and state, 2014 to 2027"], ["Data are provisional"]],
    [["# Export, v2"], ["Date", "2024-01-31"], []],
    [["Influenza"], ["Last updated:", "12 March 2027"], []],
]
FOOTERS = [
    [[], ["Source: the health department"]],
    [["* Counts may be revised"], ["Data as of 2027-03-12"]],
    [[], ["Notes:"], ["1. Cases are counted by the date of the specimen."]],
]
# Each column's cells, which repeat.
JUNK = {
    "source": ["sentinel network"],
    "comment": [None, None, 'said "late", twice', "12", None, "see; also"],
    "population": [5_024_279],
    "last_updated": [date(2027, 3, 12)],
    "age_group": ["Total"],
    "unit": ["per 100,000"],
    "": [None],
}


def add_clutter(case, table):
    """Change `table` in place."""
    has_margins = case.choices["container"] in ("text", "xlsx")
    is_crossed = case.choices["layout"] in ("years across", "weeks across")
    order = case.pick("order", ["as is", "as is", "reversed", "by label", "shuffled"])
    if order == "reversed" and not is_crossed:
        table.body.reverse()
    elif order == "shuffled" and not (is_crossed or case.fault):
        case.rng.shuffle(table.body)
    elif order == "by label":
        _group(table)
        if case.pick("merged", [False, True]):
            _merge_first_column(table)
    if case.pick("junk", [False, False, True]):
        _add_junk(case, table)
    if has_margins and not (is_crossed or case.fault or case.choices.get("merged")):
        _insert_row(case, table)
    if case.pick("row of totals", [False] * 7 + [True]) and has_margins:
        blanks = [None] * (table.labels - 1)
        table.body.append(["Total", *blanks, *[10_000] * (len(table.body[0]) - table.labels)])
    if len(table.header) == 2 and has_margins and case.pick("merged headings", [False, True]):
        upper = table.header[0]
        table.header[0] = [
            None if a == b else b for a, b in zip([None, *upper], upper, strict=False)
        ]
    if case.pick("index", [False] * 7 + [True]) and has_margins:
        table.header = [[None, *row] for row in table.header]
        table.body = [[number, *row] for number, row in enumerate(table.body)]
    if has_margins:
        table.above = case.pick("title", [[]] * 6 + TITLES)
        table.below = case.pick("footer", [[]] * 6 + FOOTERS)


def _group(table):
    """Bring together the rows that have the same first cell."""
    first = {cell: at for at, cell in enumerate(dict.fromkeys(row[0] for row in table.body))}
    table.body.sort(key=lambda row: first[row[0]])


def _merge_first_column(table):
    labels = [row[0] for row in table.body]
    if min(map(labels.count, labels)) >= 3:
        for row, above in zip(table.body[1:], labels, strict=False):
            row[0] = None if row[0] == above else row[0]


def _insert_row(case, table):
    at = case.rng.randint(1, len(table.body))
    rows = {"blank": [None] * len(table.body[0])}
    if len(table.header) == 1:
        rows["header"] = table.header[0]
    if case.choices["rows"] != "new_reports":  # A report that comes twice may be a second one.
        rows["copy"] = table.body[at - 1]
    if (row := rows.get(case.pick("extra row", [None] * 9 + list(rows)))) and at < len(table.body):
        table.body.insert(at, list(row))


def _add_junk(case, table):
    name = case.pick("junk name", list(JUNK)[: None if case.choices["container"] == "text" else -1])
    at = case.pick("junk at", [table.labels, None])
    # At the end, numbers would pass for those of the last upper heading.
    if at is None:
        at = table.labels if name == "population" and len(table.header) == 2 else len(table.body[0])
    for row in table.header:
        row.insert(at, name if row is table.header[-1] else None)
    for number, row in enumerate(table.body):
        row.insert(at, JUNK[name][number % len(JUNK[name])])
    table.labels += at == table.labels
