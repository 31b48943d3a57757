"""Delphi's names for locations, read as CDC's own files mean them. All values are made up."""

from tests.reading.samples import read, values, write

V5 = "signal,report_time,geo_type,geo_value,fill_method,age_group,reference_time,value\n"
POOLED = "nyc_plus_ny_minus_nyc"


def v5(folder, *rows):
    lines = [f"{signal},2024-01-19,{place},2024-01-13,{value}\n" for signal, place, value in rows]
    return write(folder, V5 + "".join(lines))


def fluview(folder, **regions):
    lines = [f"2024-01-19,{name},202402,202402,0,{v},{v}\n" for name, v in regions.items()]
    return write(folder, "release_date,region,issue,epiweek,lag,wili,ili\n" + "".join(lines))


def found(table):
    rows = table.frame.select("variable", "location", "value").rows()
    return {f"{variable} {location}": value for variable, location, value in rows}


def test_the_older_fluview_api(tmp_path):
    path = fluview(tmp_path, nat=1, hhs1=2, jfk=3, ny_minus_jfk=4, ny=5, cen1=6, ga=7)
    table = read(path, variables=["ili"])
    assert found(table) == {"ili US": 1, "ili HHS1": 2, "ili NYC": 3, "ili NY": 4, "ili GA": 7}
    assert "'ny', the whole state" in " ".join(table.notes)
    assert "lacks: 'cen1'" in " ".join(table.notes)


def test_census_divisions_do_not_outvote_the_nation(tmp_path):
    path = fluview(tmp_path, nat=1, **{f"cen{n}": 2 for n in range(1, 10)})
    assert found(read(path, variables=["wili"])) == {"wili US": 1}


def test_new_york_is_without_the_city_only_where_the_signal_has_it_so(tmp_path):
    path = v5(
        tmp_path,
        ("ili", f"state,ny,{POOLED},all", 1),
        ("ili", "state,ny_minus_nyc,source,all", 2),
        ("ili", "state,nyc,source,all", 3),
        ("admissions", "state,ny,source,all", 4),
    )
    assert found(read(path)) == {"ili NY": 2, "ili NYC": 3, "admissions NY": 4}
    assert found(read(path, where=["geo_value=ny"])) == {"ili NY": 1, "admissions NY": 4}


def test_the_whole_state_alone_gets_a_note_only_in_fluview(tmp_path):
    for path in (
        lambda: v5(tmp_path, ("ili", f"state,ny,{POOLED},all", 1)),
        lambda: fluview(tmp_path, ny=1),
    ):
        table = read(path(), variables=["ili"])
        assert found(table) == {"ili NY": 1}
        assert "whole state" in " ".join(table.notes)
    table = read(v5(tmp_path, ("admissions", "state,ny,source,all", 1)))
    assert "whole state" not in " ".join(table.notes)


def test_other_kinds_of_area_are_not_states(tmp_path):
    kinds = ("hhs,1", "hhs,hhs2", "nation,us", "census_division,1", "hrr,13", "msa,10180")
    path = v5(tmp_path, *(("ili", f"{kind},source,all", i) for i, kind in enumerate(kinds)))
    assert found(read(path)) == {"ili HHS1": 0, "ili HHS2": 1, "ili US": 2}


def test_all_ages_are_read_unless_a_group_is_chosen(tmp_path):
    path = v5(tmp_path, ("n", "state,ga,source,0-4", 2), ("n", "state,ga,source,all", 9))
    assert found(read(path)) == {"n GA": 9}
    assert "where=age_group" in read(path).notes[0]
    assert found(read(path, where=["age_group=0-4"])) == {"n GA": 2}


def test_all_ages_are_read_whatever_else_the_option_where_picks(tmp_path):
    rows = (f"flu,state,ga,2024-01-13,{age},full,{n}\n" for age, n in (("all", 9), ("0-4", 2)))
    header = "signal,geo_type,geo_value,time_value,age_group,coverage,value\n"
    table = read(write(tmp_path, header + "".join(rows)), where=["coverage=full"])
    assert values(table) == {"flu GA 2024-01-13": 9}
