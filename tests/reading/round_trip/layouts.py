"""Ways to lay rows out as a table."""

from dataclasses import dataclass, field

from tests.reading.round_trip import cells, dates

RELEASE_NAMES = ["as_of", "As of", "release_date", "publication_date", "issue"]
MARKS_OF_INCOMPLETE = {
    "data_complete": ("true", "false"),
    "is_partial": (0, 1),
    "status": ("final", "Partial week (2 days)"),
    "Note": (None, "incomplete"),
}


@dataclass
class Table:
    header: list  # One row or two.
    body: list
    labels: int  # The first columns say what a row is about, and the others hold its values.
    above: list = field(default_factory=list)
    below: list = field(default_factory=list)


class Layout:
    """Makes its choices once, and then lays out each file of a source in the same way."""

    def __init__(self, case):
        self.case, panel = case, case.panel
        names = ["long", "long", "long", "wide", "wide"]
        # A grid has a blank for each row that is left out, and a version's blank withdraws a value.
        if case.choices.get("only revisions"):
            names = ["long"]
        elif "dates" not in case.choices:
            names += ["dates across"]
            is_split = case.choices.get("files") == "by year"
            if dates.has_numbered_weeks(panel) and len(panel.days) >= 30 and not is_split:
                names += ["years across", "weeks across"]
        self.name = case.pick("layout", names)
        self.number = cells.number_writer(case)
        self.place = cells.place_writer(case, as_headings=self.name == "wide")
        self.down, self.across = [], []  # Pairs of headings, and a function from a row to cells.
        self._place_periods()
        self._place_locations()
        self._place_variables()
        if case.choices.get("versions") == "column":
            self._add_releases()
        if case.choices.get("age groups"):
            self.down.append((["age"], lambda row: [row.age]))
        case.rng.shuffle(self.down)

    def _place_periods(self):
        case = self.case
        if self.name in ("years across", "weeks across"):
            year_name, week_name = dates.year_and_week_names(case)
            dates.allow_question_of_system(case)
            self.by_season = len(case.panel.days) > 52 and case.maybe("season", 0.6)
            year = dates.season_of if self.by_season else lambda day: dates.week_of(day)[0]
            years = ["season" if self.by_season else year_name], lambda row: [year(row.day)]
            weeks = [week_name], lambda row: [dates.week_of(row.day)[1]]
            self.across.append(years if self.name == "years across" else weeks)
            self.down.append(weeks if self.name == "years across" else years)
            return
        names, write = dates.period_columns(case, as_headings=self.name == "dates across")
        side = self.across if self.name == "dates across" else self.down
        side.append((names, lambda row: write(row.day)))

    def _place_locations(self):
        case, places = self.case, self.case.panel.places
        may_omit = self.name not in ("wide", "dates across") and len(places) == 1
        if may_omit and not case.strangers and case.maybe("no location", 0.5):
            case.options["location"] = places[0][1]
            return
        names = cells.PLACE_NAMES[case.panel.country]
        side = self.across if self.name == "wide" else self.down
        side.append(([case.pick("location name", names)], lambda row: [self.place(row.place)]))

    def _place_variables(self):
        case = self.case
        may_head = self.name == "long" or (self.name == "wide" and self._allows_two_rows())
        is_sparse = case.choices.get("only revisions")
        if len(case.panel.variables) == 1:
            if self.name == "long":
                name = case.pick("value name", ["value", "Value", "cases", "Fälle", "ILI (total)"])
                self.across.append(([], lambda row: [name]))
        elif may_head and not is_sparse and case.maybe("variables across", 0.6):
            self.across.insert(case.pick("level", [0, 1]), ([], lambda row: [row.variable]))
        else:
            name = case.pick("variable name", ["variable", "target", "Indicator"])
            self.down.append(([name], lambda row: [row.variable]))
            if self.name == "long":
                self.across.append(([], lambda row: ["value"]))

    def _allows_two_rows(self):
        return self.case.choices["container"] in ("text", "xlsx", "pandas")

    def _add_releases(self):
        case = self.case
        name = case.pick("release name", RELEASE_NAMES)
        is_alike = case.choices.get("format") not in (None, "serial")
        write = dates.day_writer(case) if is_alike else lambda day: day
        self.down.append(([name], lambda row: [write(row.release)]))

    def table(self, rows):
        case, grid, headings = self.case, {}, {}
        if self.name in ("years across", "weeks across"):
            rows = sorted(rows, key=self._in_the_year)
        elif not case.fault:
            rows = sorted(rows, key=lambda row: row.day)
        for row in rows:
            heading = _cells(self.across, row)
            headings.setdefault(heading, row)
            # A fault may give two periods one label.
            label = (
                _cells(self.down, row) + self._mark(row),
                self.name in ("long", "wide") and row.day,
            )
            grid.setdefault(label, {})[heading] = self.number(row.value)
        self._allow_questions(rows, grid)
        if self.name == "years across" or len(self.across) == 2:
            headings = sorted(headings)
        names = [name for some, _ in self.down for name in some]
        names += [case.choices["mark"]] if case.incomplete else []
        header = [[None] * len(names) + list(level) for level in zip(*headings, strict=True)]
        header[-1][: len(names)] = names
        blank = self.number(None)
        body = [
            [*label, *(line.get(h, blank) for h in headings)] for (label, _), line in grid.items()
        ]
        return Table(header, body, len(names))

    def _in_the_year(self, row):
        week = dates.week_of(row.day)[1]
        return self.by_season and week < 40, week

    def _mark(self, row):
        if not self.case.incomplete:
            return ()
        return (self.case.pick("mark", MARKS_OF_INCOMPLETE)[row.day == self.case.incomplete],)

    def _allow_questions(self, rows, grid):
        case = self.case
        cells.allow_question_of_marks(case, [v for line in grid.values() for v in line.values()])
        if self.name == "wide":
            cells.allow_question_of_headings(case, {row.place for row in rows})
        if "shift" in case.choices:
            dates.allow_question_of_order(case, [row.day - case.choices["shift"] for row in rows])
        if case.choices.get("versions") == "column":
            dates.allow_question_of_order(case, [row.release for row in rows])


def _cells(side, row):
    return tuple(cell for _, write in side for cell in write(row))
