"""Weeks in other languages, beside dates, crossed with years, and in the names of snapshots."""

from datetime import date, timedelta

import polars as pl
import pytest

from fastargo.support.errors import InputError
from tests.reading.samples import CASES, read, values, write
from tests.reading.test_weeks import ISO, MMWR, ends, sheet

USUALLY_ISO = (
    "Anno,Settimana|Année,Semaine|annee,num_semaine|an,semaine|Jahr,Woche|jaar,week|År,Vecka|"
    "år,uke|Aar,Uge|vuosi,viikko|Rok,Tydzień|rok,tyden|Год,Неделя|年,週|年份,周次"
)


def iso(year, week):
    return date.fromisocalendar(year, week, 7)


def test_the_cases():
    assert values(read(CASES / "anno-settimana.csv"))["incidenza US 2024-10-20"] == 7.2
    table = read(CASES / "week-53-with-dates.csv")
    assert ends(table) == ["2016-12-17", "2016-12-24", "2016-12-31", "2017-01-07"]
    assert any("dated by 'To'" in note for note in table.notes)
    found = values(read(CASES / "years-across.csv"))
    assert (found["value US 2022-01-08"], found["value US 2025-01-04"], len(found)) == (
        449,
        382,
        160,
    )
    assert values(read(CASES / "by-week"))["value US 2024-11-10 2024-11-17"] == 450


@pytest.mark.parametrize(
    ("header", "row", "end"),
    [
        *((header, "2026,1", ISO) for header in USUALLY_ISO.split("|")),
        ("Año,Semana", "2026,1", MMWR),
        ("Año,Semana", "2.026,1", MMWR),
        ("ANO,SE", "2026,1", MMWR),
        ("ano_epidemiologico,semana_epidemiologica", "2026,SE 01", MMWR),
        ("發病年份,發病週別", "2026,1", MMWR),
        ("연도,주차", "2026년,1주", MMWR),
        ("年,週", "2026年,第1週", ISO),
        ("週", "2026年第1週", ISO),
        ("semaine", "2026-S01", ISO),
        ("anno_settimana", "2026-01", ISO),
        ("periodo", "Semana 1/2026", MMWR),
        ("pe", "2026W1", ISO),
    ],
)
def test_other_languages(tmp_path, header, row, end):
    table = read(write(tmp_path, sheet(header, row)))
    assert values(table) == {f"n GA {end}": 0}
    assert ["week_system" in note for note in table.notes] == [True]


def test_short_names_stay_data_beside_a_date(tmp_path):
    table = read(write(tmp_path, "date,state,se,an\n2024-01-06,GA,1,2\n"))
    assert values(table) == {"se GA 2024-01-06": 1, "an GA 2024-01-06": 2}


def test_the_options_name_the_columns(tmp_path):
    path = write(tmp_path, sheet("mwaka,wiki", "2026,1"))
    with pytest.raises(InputError, match="year_column and week_column"):
        read(path)
    with pytest.raises(InputError, match=r"no column of years.*year_column"):
        read(path, week_column="wiki")
    with pytest.raises(InputError, match="cannot be used with"):
        read(path, week_column="wiki", date_column="mwaka")
    assert values(read(path, year_column="Mwaka", week_column="wiki")) == {f"n GA {MMWR}": 0}
    assert ends(read(write(tmp_path, sheet("wiki", "202601")), week_column="wiki")) == [MMWR]
    path = write(tmp_path, sheet("date,year,wiki", "2026-02-01,2026,1"))
    assert ends(read(path, week_column="wiki", week_system="iso")) == [ISO]


@pytest.mark.parametrize(
    ("header", "rows", "first"),
    [
        ("year,week,from,to", "2024,1,2023-12-23,2023-12-29 2024,2,2023-12-30,2024-01-05", "12-29"),
        ("year,week,first day", "2022,1,2021-12-26 2022,2,2022-01-02", "01-01"),
        ("year,week,stichtag", "2016,52,2016-12-24 2016,53,2016-12-31", "12-24"),
        ("year,week,to", "2022,0,2022-01-01 2022,1,2022-01-08", "01-01"),
        ("year_week,to", "201652,2016-12-24 201653,2016-12-31", "12-24"),
        # Neither a bulletin's day nor a season's start dates the rows.
        ("year,week,bulletin", "2024,1,2024-01-15 2024,2,2024-01-22", "01-06"),
        ("year,week,season start", "2024,1,2023-10-01 2024,2,2023-10-01", "01-06"),
    ],
)
def test_dates_beside_weeks_of_another_system(tmp_path, header, rows, first):
    assert ends(read(write(tmp_path, sheet(header, *rows.split()))))[0][5:] == first


@pytest.mark.parametrize("first", [date(2024, 12, 16), date(2020, 12, 14), date(2021, 12, 13)])
@pytest.mark.parametrize("weekday", [0, 6])
@pytest.mark.parametrize("year", ["%Y", "%G"])
@pytest.mark.parametrize(("column", "form"), [("month", "%m"), ("mes", "%b"), ("stichtag", "%F")])
def test_a_calendar_year_is_put_right_by_a_month_or_date(
    tmp_path, first, weekday, year, column, form
):
    days = [first + timedelta(weekday, weeks=i) for i in range(6)]
    rows = (day.strftime(f"{year},%V,{form}") for day in days)
    table = read(write(tmp_path, sheet(f"year,iso_week,{column}", *rows)), variables=["n"])
    assert values(table) == {f"n GA {d + timedelta(6 - weekday)}": i for i, d in enumerate(days)}
    assert len(table.notes) == any(day.strftime(year) != day.strftime("%G") for day in days)


def grid(years, weeks, week_end, filler):
    """A long table of two states, with fillers where a year lacks a week, and its right values."""
    rows, right = [], {}
    for state in ("GA", "OH"):
        for year in years:
            for week in weeks:
                try:
                    end = week_end(year, week)
                except ValueError:
                    rows.append((state, year, week, filler))
                    continue
                if end < date(2022, 3, 1):
                    right[f"value {state} {end}"] = len(rows) + 1
                rows.append((state, year, week, str(len(rows) + 1) * (end < date(2022, 3, 1))))
    return pl.DataFrame(rows, ["state", "year", "week", "value"], orient="row"), right


def in_season(season, week):
    return iso(int(season[:4]) + (week < 27), week)


@pytest.mark.parametrize("filler", ["", "0", "-"])
@pytest.mark.parametrize("across", ["year", "week"])
@pytest.mark.parametrize(
    ("years", "weeks", "week_end"),
    [
        (["2019", "2020", "2021", "2022"], range(1, 54), lambda year, week: iso(int(year), week)),
        (["2019-20", "2020/21", "2021/2022"], [*range(40, 54), *range(1, 21)], in_season),
        (["2020-21", "2021-22"], [*range(27, 54), *range(1, 27)], in_season),
    ],
)
def test_years_crossed_with_weeks(tmp_path, years, weeks, week_end, across, filler):
    long, right = grid(years, weeks, week_end, filler)
    crossed = long.pivot(across, values="value").with_columns(population=9)
    assert values(read(write(tmp_path, crossed.write_csv()), week_system="iso")) == right


@pytest.mark.parametrize(
    "text",
    [
        "Settimana,2025,2026 (provisional),mean 2015-2019\n1,1,2,9\nTotal,1,2,9\n",
        "KW,cases_2025,cases_2026\nKW 1,1,2\n",
        "Jahr,KW 1,KW 2\n2025,1,\n2026,2,\n",
    ],
)
def test_other_headings(tmp_path, text):
    found = {k: v for k, v in values(read(write(tmp_path, text))).items() if v}
    assert found == {"value US 2025-01-05": 1, f"value US {ISO}": 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("week,2022,2023\n52,1,2\n53,3,\n", "row 3.*2022 has MMWR weeks 1 to 52"),
        ("week,2022,2023\n51,1,2\n52,3,4\n1,5,6\n", "Name the seasons as 2023-24"),
        ("week,2022,2023,threshold 2024\n1,1,2,3\n", "may hold different things"),
        ("week,2022,2023\n1,1,2\n2,3,x\n", "row 3.*'x' is not a number"),
        ("week,2022,2023,202\n1,1,2,3\n", "'202' is not a year"),
        ("year,1,2,3\n2022,1,2,3\n", "no column of dates"),
        ("year,month,13,14\n2022,1,2,3\n", "not a date"),
    ],
)
def test_doubtful_crossings_stop(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, text))


def snapshots(folder, name, year=2024, weeks=(45, 46)):
    for week in weeks:
        rows = "".join(f"{iso(year, past)},GA,{week}\n" for past in range(weeks[0], week + 1))
        write(folder, "week_ending,state,value\n" + rows, name.format(year, week))
    return folder


def released(table):
    return sorted(set(table.frame["as_of"]))


@pytest.mark.parametrize(
    "name",
    [
        "flu-{}_{}.csv",
        "{}-W{}.csv",
        "flu{}w{}.csv",
        "{}{}.csv",
        "KW{1}-{0}.csv",
        "{}/week{}.csv",
        "{}_{}/flu.csv",
        "report_semana_{1}_{0}.csv",
    ],
)
def test_snapshots_named_by_week_come_out_a_week_later(tmp_path, name):
    table = read(snapshots(tmp_path, name))
    assert released(table) == [iso(2024, 46), iso(2024, 47)]
    assert ["end of the next week" in note for note in table.notes] == [True]
    assert released(read(tmp_path, as_of_shift=4)) == [date(2024, 11, 14), date(2024, 11, 21)]


def test_a_snapshots_week_is_the_later_one_unless_its_system_is_known(tmp_path):
    snapshots(tmp_path, "{}_{:02}.csv", 2026, (1, 2))
    assert released(read(tmp_path))[0] == date(2026, 1, 17)
    assert released(read(tmp_path, week_system="iso"))[0] == date(2026, 1, 11)


def test_the_undated_copy_beside_weeks_is_left_out(tmp_path):
    snapshots(tmp_path, "flu-{}w{}.csv")
    write(tmp_path, (tmp_path / "flu-2024w46.csv").read_text(), "flu.csv")
    assert released(read(tmp_path)) == [iso(2024, 46), iso(2024, 47)]


def test_pieces_and_months_are_not_snapshots_of_weeks(tmp_path):
    for week in (45, 46):
        write(tmp_path, sheet("year,iso_week", f"2024,{week}"), f"pieces/2024w{week}.csv")
    for month, weeks in ((2, 8), (3, 12)):
        rows = (f"2024,{week}" for week in range(1, weeks))
        write(tmp_path, sheet("year,iso_week", *rows), f"months/2024_{month:02}.csv")
        write(
            tmp_path,
            (tmp_path / f"months/2024_{month:02}.csv").read_text(),
            f"from/2024w{month}.csv",
        )
    for folder in ("pieces", "months", "from"):
        assert "as_of" not in read(tmp_path / folder).frame.columns


def test_a_stated_release_is_not_passed_over(tmp_path):
    for week in (45, 46):
        rows = sheet("year,iso_week,publication_date", f"2024,45,2024-12-{week - 30}")
        write(tmp_path, rows, f"2024w{week}.csv")
    with pytest.raises(InputError, match="as_of_column=publication_date"):
        read(tmp_path)
    assert released(read(tmp_path, as_of_column="publication_date"))[0] == date(2024, 12, 15)
