"""Whatever the input, reading gives a valid table or raises `InputError`."""

from contextlib import suppress

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fastargo.geography.us import us_geography
from fastargo.periods import DAILY
from fastargo.reading.description import describe, tidy_table
from fastargo.reading.geography_table import read_geography
from fastargo.reading.options import ReadOptions
from fastargo.reading.read import read_table
from fastargo.support.errors import InputError
from tests.reading.samples import SAMPLES, values, write
from tests.reading.test_resaved import FORMS, joined

AWKWARD = [
    "", " ", "0", "-1", "1,5", "1.234", "1e999", "nan", "X", "<1", "53", "2021", "20210-01-01",
    "1/2/21", "2021-01", "2021-03-20", "9999-12-31", "2021-W60", "US", "Guam", "Total", '"', "#",
    "date", "value", "as_of", "location", "year", "week", "target", "region", "county", "fips",
    "^.*$", "*", "=1+1", "²", "٣", "\n", "a: (b)", "symptom:", "population", "neighbours", "level",
]  # fmt: skip
cells = st.sampled_from(AWKWARD) | st.text(max_size=6)
samples = st.sampled_from(list(SAMPLES.values()))
edits = st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9), cells), min_size=1, max_size=4)
options = st.builds(
    ReadOptions,
    cumulative=st.none() | st.booleans(),
    wide=st.none() | st.booleans(),
    week_label=st.sampled_from([None, "start", "end"]),
    variables=st.sampled_from([(), (), ("value",), ("cases", "deaths")]),
    value_column=st.sampled_from([None, None, None, "value", "date"]),
    location_column=st.sampled_from([None, None, None, "value", "date"]),
)
geographies = st.sampled_from([None, us_geography()])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


def check(source, options, geography):
    try:
        table = read_table([source], options, geography)
    except InputError:
        return
    assert values(table)
    assert table.frame.drop("value").null_count().sum_horizontal().item() == 0
    assert table.frame["value"].is_finite().all()
    assert table.frequency is DAILY or table.frame["date"].dt.weekday().n_unique() == 1
    assert describe(table) and tidy_table(table).height == table.frame.height


def edited(rows, edits):
    for row, column, cell in edits:
        rows[row % len(rows)][column % len(rows[0])] = cell
    return rows


@given(samples, edits, options, geographies)
def test_edited_cells(folder, sample, edits, options, geography):
    text = joined(sample, edited(sample.rows, edits))
    check(write(folder, text, sample.name), options, geography)


@given(samples, st.sampled_from(["CRLF", "gzip", "zip", "xlsx", "parquet"]), st.data())
def test_damaged_bytes(folder, sample, form, data):
    content = write(folder, FORMS[form](sample)).read_bytes()
    at = int(data.draw(st.floats(0, 1)) * len(content))
    length = data.draw(st.sampled_from([0, 1, 9999]))
    damaged = content[:at] + data.draw(st.binary(max_size=3)) + content[at + length :]
    check(write(folder, damaged), ReadOptions(), None)


@given(st.binary(max_size=80) | st.text(',;"\n\r\t 1-/date', max_size=60))
def test_anything(folder, content):
    check(write(folder, content), ReadOptions(), None)


@given(st.data(), geographies)
def test_frames_of_any_types(data, geography):
    kinds = [st.dates(), st.datetimes(), st.floats(), st.integers(-9, 99), st.booleans(), cells]
    kinds += [st.times(), st.binary(max_size=2), st.lists(st.integers(0, 3), max_size=2)]
    frame = pl.read_csv(SAMPLES["hubverse"].text.encode(), try_parse_dates=True, null_values="NA")
    name, kind = data.draw(st.sampled_from(frame.columns)), data.draw(st.sampled_from(kinds))
    column = data.draw(st.lists(kind | st.none(), min_size=4, max_size=4))
    check(frame.with_columns(pl.Series(name, column)), ReadOptions(), geography)


@given(edits, st.sampled_from([None, "A", "US"]))
def test_edited_geographies(folder, edits, nation):
    text = "location,name,region,population,neighbours A,Aa,N,5,B B,Bb,N,6, C,Cc,S,7,A;B N,Nord,,,"
    rows = edited([line.split(",") for line in text.split()], edits)
    with suppress(InputError):
        geography = read_geography(write(folder, joined(SAMPLES["long"], rows)), nation)
        assert len(set(geography.codes)) == len(geography.codes)
        assert [place.level for place in geography.places].count("nation") == 1
        assert all(p.region in (None, *geography.regions) for p in geography.places)
