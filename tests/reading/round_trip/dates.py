"""Ways to write a period. Each gives the names of its columns, and a function for their cells."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from tests.reading.round_trip.panels import MONDAY, SATURDAY, SUNDAY

FORMATS = [
    "%Y-%m-%d", "%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y",
    "{month}/{day}/%y", "{day}.{month}.%Y", "%y/%m/%d", "%d %b %Y", "%d-%b-%y", "%B {day}, %Y",
    "%A, %B %d, %Y", "%Y-%m-%d 00:00:00", "%Y-%m-%dT23:59:59", "%m/%d/%Y 12:00:00 AM",
    "%Y年{month}月{day}日",
]  # fmt: skip
ORDERS = {"%d.%m": "dmy", "%d/%m": "dmy", "{day}": "dmy", "%m/%d": "mdy", "{mont": "mdy"}
ORDERS |= {"%y/%m": "ymd"}  # By a format's first five characters.
NAMES = {
    None: ["date", "Date", "Datum", "fecha", "time", "Specimen date"],
    "end": ["week_ending", "Week Ending Date", "W/E", "end_date", "fecha_fin"],
    "start": ["week_start", "Week beginning", "W/C", "fecha_inicio", "Week of"],
}
RANGES = [
    "{0}/{1}", "{0} - {1}", "{0} to {1}", "{0:%d.%m.}-{1:%d.%m.%Y}", "{0:%d %b} – {1:%d %b %Y}",
    "{0:%m/%d/%Y} - {1:%m/%d/%Y}", "[{0}, {2})", "{0}/P1W", "Week ending {1:%d %b %Y}",
]  # fmt: skip
ZONES = ["Asia/Manila", "Europe/Berlin", "Europe/London", "America/New_York", "Asia/Kolkata", "UTC"]
# Notations, and the names of columns, that say which system their weeks are of.
FIRM = {
    SUNDAY: ["{0}-W{1:02}", "KW {1}/{0}", ("iso_year", "iso_week"), ("Jahr", "Kalenderwoche")],
    SATURDAY: ["{0}EW{1:02}", ("MMWR Year", "MMWR Week"), ("year", "epiweek")],
}
NOTATIONS = [
    "{0}w{1:02}",
    "{0}-S{1:02}",
    "{0}年第{1}週",
    "Week {1}, {0}",
    "{0}{1:02}",
    "{0}-{1:02}",
]
PAIRS = [
    ("year", "week"), ("YEAR", "WEEK"), ("Année", "Semaine"), ("año", "semana"), ("År", "Vecka"),
    ("anno", "settimana"), ("年", "週"), ("Yıl", "Hafta"), ("rok", "tydzień"), ("연도", "주차"),
]  # fmt: skip


def period_columns(case, *, as_headings):
    """With `as_headings`, one cell must say it all, and no column's name can help."""
    panel = case.panel
    ways = {"days": days, "more days": days, "times": times}
    if panel.step == 7:
        ways["ranges"] = ranges
        if not as_headings:
            ways["from and to"] = from_and_to
    if has_numbered_weeks(panel):
        ways["numbered weeks"] = numbered_weeks
        if not as_headings:
            ways |= {"year and week": year_and_week, "weeks and days": weeks_and_days}
    return case.pick("dates", ways)(case, as_headings)


def has_numbered_weeks(panel):
    return panel.step == 7 and panel.days[0].weekday() in (SATURDAY, SUNDAY)


def week_of(last):
    """The year and number of an ISO or MMWR week. Both go by the week's fourth day."""
    middle = last - timedelta(3)
    return middle.year, (middle - date(middle.year, 1, 1)).days // 7 + 1


def season_of(last):
    year, week = week_of(last)
    first = year - (week < 40)
    return f"{first}-{(first + 1) % 100:02}"


def system_of(panel):
    return "iso" if panel.days[0].weekday() == SUNDAY else "mmwr"


def allow_question_of_system(case):
    case.answers["week_system"] = system_of(case.panel)


def allow_question_of_order(case, days):
    """Call this for each column of dates in each file."""
    form = case.choices.get("format", "")
    has_no_rhythm = len(set(days)) < 4 or case.fault
    is_open = max(day.day for day in days) <= 12 or ("%y" in form and has_no_rhythm)
    if form[:5] in ORDERS and is_open:
        case.answers["date_order"] = ORDERS[form[:5]]


def day_writer(case, *, as_headings=False):
    own = ["typed"] * 10 * case.is_typed + ["serial"]
    form = case.pick("format", FORMATS + own * (not as_headings))
    if form == "typed":
        return lambda day: day
    if form == "serial":
        return lambda day: (day - date(1899, 12, 30)).days
    return lambda day: day.strftime(form.format(day=day.day, month=day.month))


def _name_and_shift(case, as_headings):
    """The column's name, and the days from the one that is written to the period's last."""
    if case.panel.step == 1:
        return case.pick("date name", NAMES[None]), timedelta()
    end = case.pick("end", ["start", "end"])
    shift = timedelta(6 * (end == "start"))
    if not as_headings and case.maybe("end is named", 0.5):
        return case.pick("date name", NAMES[end]), shift
    weekday = (case.panel.days[0] - shift).weekday()
    if (end, weekday) == ("start", SATURDAY):  # Unless told, the reader has Saturdays end weeks.
        case.options["week_label"] = end
    elif (end, weekday) not in [("end", SATURDAY), ("start", SUNDAY), ("start", MONDAY)]:
        case.answers["week_label"] = end
    return case.pick("date name", NAMES[None]), shift


def days(case, as_headings):
    name, shift = _name_and_shift(case, as_headings)
    write = day_writer(case, as_headings=as_headings)
    case.choices["shift"] = shift
    if case.choices["format"] == "serial" and name.lower() not in ("date", "week_ending"):
        case.options["date_column"] = name
    return [name], lambda day: [write(day - shift)]


def times(case, as_headings):
    """Local midnights."""
    name, shift = _name_and_shift(case, as_headings)
    zone = case.pick("zone", ZONES)
    ways = {"local": datetime.isoformat, "in UTC": lambda t: f"{t.astimezone(UTC):%FT%TZ}"}
    if not as_headings:
        ways |= {"Unix": lambda t: int(t.timestamp()), "ms": lambda t: int(t.timestamp()) * 1000}
    if not as_headings and case.choices["container"] in ("parquet", "polars", "pandas"):
        ways |= {"typed local": lambda t: t, "typed in UTC": lambda t: t.astimezone(UTC)}
    write = case.pick("time", ways)
    if "local" not in case.choices["time"] and zone not in ("UTC", "America/New_York"):
        case.answers["timezone"] = zone
    if case.choices["time"] in ("Unix", "ms"):
        case.options["date_column"] = name
    return [name], lambda day: [write(datetime.combine(day - shift, time(), ZoneInfo(zone)))]


def ranges(case, as_headings):
    form = case.pick("range of days", RANGES)
    case.choices["shift"] = timedelta()
    name = case.pick("date name", ["week", "period", "Date", "Reporting period"])
    if "%m" in form:  # A short file may have no day above 12.
        case.answers["date_order"] = "dmy" if "%d.%m" in form else "mdy"
    return [name], lambda day: [form.format(day - timedelta(6), day, day + timedelta(1))]


def from_and_to(case, as_headings):
    names = case.pick("date name", [("From", "To"), ("start_date", "end_date"), ("von", "bis")])
    write = day_writer(case, as_headings=True)
    case.choices["shift"] = timedelta()
    return list(names), lambda day: [write(day - timedelta(6)), write(day)]


def _pick_firm_or_other(case, topic, kind, others):
    firm = [way for way in FIRM[case.panel.days[0].weekday()] if isinstance(way, kind)]
    if (way := case.pick(topic, firm * 2 + others)) not in firm:
        allow_question_of_system(case)
    return way


def numbered_weeks(case, as_headings):
    form = _pick_firm_or_other(case, "notation", str, NOTATIONS[: 4 if as_headings else None])
    name = case.pick("date name", ["week", "year_week", "Week"])
    return [name], lambda day: [form.format(*week_of(day))]


def year_and_week_names(case):
    return list(_pick_firm_or_other(case, "date name", tuple, PAIRS))


def year_and_week(case, as_headings):
    names = year_and_week_names(case)
    if case.choices.get("calendar year"):
        return names, lambda day: [(day - timedelta(6)).year, week_of(day)[1]]
    if not any(20 < week_of(day)[1] < 40 for day in case.panel.days) and case.maybe("season", 0.3):
        allow_question_of_system(case)
        return ["season", names[1]], lambda day: [season_of(day), week_of(day)[1]]
    form = case.pick("week number", [None, None, "{:02}", "W{:02}"])

    def cells(day):
        year, week = week_of(day)
        return [year, form.format(week) if form else week]

    return names, cells


def weeks_and_days(case, as_headings):
    """The days settle the weeks' system."""
    names, end = case.pick("week names", PAIRS), case.pick("end", ["start", "end"])
    name, shift = case.pick("date name", NAMES[end]), timedelta(6 * (end == "start"))
    return [*names, name], lambda day: [*week_of(day), day - shift]
