"""Ways to write numbers and locations."""

import re

from tests.reading.round_trip.panels import LAENDER

# The thousands separator and the decimal mark.
MARKS = [("", "."), ("", "."), ("", ","), (",", "."), (".", ","), ("\xa0", ","), ("'", ".")]
SPELLINGS = {
    "code": lambda code, name, number: code,
    "lower-case code": lambda code, name, number: code.lower(),
    "name": lambda code, name, number: name,
    "upper-case name": lambda code, name, number: name.upper(),
    "padded name": lambda code, name, number: f" {name.replace(' ', '  ')} ",
    "two digits": lambda code, name, number: f"{number:02}",
    "number": lambda code, name, number: number,
}
PLACE_NAMES = {
    "US": ["location", "state", "State", "jurisdiction", "geo", "Location Name", "state_code"],
    "DE": ["location", "Bundesland", "region", "areaName", "Bundesland_ID"],
}


def number_writer(case):
    panel = case.panel
    blank = case.pick("blank", [None, None, "NA", "N/A", "NaN", "null"])
    if case.is_typed and case.maybe("typed numbers", 0.75):
        return lambda value: blank if value is None else value
    thousands, point = case.pick("marks", MARKS)
    marks = str.maketrans({",": thousands, ".": point})
    unit = "%" * (panel.kind == "rates" and case.maybe("percent", 0.15))
    trimmed = panel.decimals and case.maybe("no trailing zeros", 0.5)

    def write(value):
        if value is None or isinstance(value, str):
            return value or blank
        if str(value) in case.answers.get("missing", ()) and case.choices.get("code") == value:
            return str(value)
        text = f"{value:,.{panel.decimals}f}"
        return (text.rstrip("0").rstrip(".") if trimmed else text).translate(marks) + unit

    return write


def allow_question_of_marks(case, cells):
    """Call this for each file. 1.628 may be under two, or over a thousand."""
    marked = [cell for cell in cells if isinstance(cell, str) and re.search(r"\d[.,]\d", cell)]
    if marked and all(re.fullmatch(r"[1-9]\d?\d?[.,]\d{3}%?", cell) for cell in marked):
        mark = "point" if case.choices["marks"][1] == "." else "comma"
        # Commas between cells are taken to go with decimal points.
        is_told = mark == "comma" and "," in marked[0] and case.choices.get("separator") == ","
        (case.options if is_told else case.answers)["decimal"] = mark


def place_writer(case, *, as_headings):
    panel = case.panel
    ways = SPELLINGS | {"ISO code": lambda code, name, number: f"{panel.country}-{code}"}
    if as_headings:
        del ways["number"], ways["two digits"]
    spell = case.pick("spelling", ways)
    return {place[0]: spell(*place) for place in panel.places + case.strangers}.get


def allow_question_of_headings(case, codes):
    """Call this for each wide file. Some states' codes are words too."""
    if "code" in case.choices["spelling"] and codes <= {"AL", "IN", "ME", "OK"}:
        case.answers["wide"] = True


def geography_rows(case):
    """The table of the user's own geography, or None for the US."""
    if case.panel.country == "US":
        return None
    places = [*LAENDER, *case.extra_places]
    states = [(code, name, f"{number:02}", None) for code, name, number in places]
    return (*states, ("DE", "Deutschland", None, "nation"))
