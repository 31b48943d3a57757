"""Codes that mean another place than the US geography says. All values are made up."""

import pytest

from fastargo.reading import read_geography
from fastargo.support.errors import InputError
from fastargo.support.notes import for_terminal
from tests.reading.samples import CASES, read, values
from tests.reading.test_locations import inspected, long, places, table_of, wide


@pytest.mark.parametrize(
    "names",
    [
        "DE,DE-BY",
        "DE,DE-BY,DE-HE,DE-NW",
        "de,de_by",
        "DE,DE1,DE2,DEA",
        "DE,DE21",
        "CA,CA-ON,CA-QC",
        "IN,IN.MH",
        "DE,CA,DE-BY",
        "US,US_GA,US_TX,DE,DE_BY",
        "DE,Bayern,Hessen",
        "CA,Ontario",
        "06,13,33,75",
    ],
)
def test_a_foreign_code_among_others_of_its_pattern_needs_a_geography(tmp_path, names):
    path = long(tmp_path, "location", *names.split(","))
    assert inspected(path) == set(names.split(","))
    with pytest.raises(InputError, match="Name a geography table"):
        read(path)


def test_germany_is_not_delaware_however_it_is_laid_out_or_picked(tmp_path):
    path = CASES / "country-and-regions.csv"
    for source, where in ((path, []), (path, ["location=DE"]), (wide(tmp_path, "DE,DE-BY"), [])):
        with pytest.raises(InputError, match="'DE' as Delaware"):
            read(source, where=where)
    own = table_of(location=["DE", "BY", "HE", "NW"], level=["nation", "", "", ""])
    found = values(read(path, geography=own))
    assert (found["value DE 2025-01-25"], found["value BY 2025-01-25"]) == (1785, 443)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("CA,TX,CA-LA", "CA TX"),
        ("US,CA,Los Angeles", "US CA"),
        ("CA,GA,Atlanta", "CA GA"),
        ("California,Los Angeles", "CA"),
        ("DE,GU", "DE"),
        ("00,13,48", "US GA TX"),
        ("0,6,13", "US CA GA"),
        ("0,GA,TX", "GA TX"),
        ("0,13,13001", "GA"),
        ("00,US,13", "US GA"),
    ],
)
def test_us_locations_are_still_found(tmp_path, names, expected):
    assert places(read(long(tmp_path, "location", *names.split(",")))) == set(expected.split())


def test_the_nation_is_00_beside_fips_codes(tmp_path):
    table = read(long(tmp_path, "fips", "13", "00"))
    assert (values(table)["value US 2024-01-13"], list(for_terminal(table.notes))) == (1, [])
    assert "'0' beside FIPS" in next(for_terminal(read(long(tmp_path, "fips", "13", "0")).notes))
    assert places(read(wide(tmp_path, "00,13,48"))) == {"US", "GA", "TX"}


def test_a_geography_matches_delphis_codes_as_written(tmp_path):
    own = read_geography(CASES / "geo-type-places.csv")
    for options in ({}, {"location_column": "geo_value"}):
        found = values(read(CASES / "geo-type.csv", geography=own, **options))
        assert [found[f"value {code} 2025-01-25"] for code in own.codes] == [971, 443, 528]
    path = long(tmp_path, "geo_type,geo_value", "hrr,1", "hrr,2", "hhs,1")
    assert places(read(path, geography=table_of(code=["hrr 1", "hrr 2"]))) == {"hrr 1", "hrr 2"}
    with pytest.raises(InputError, match=r"another column \(geo_type\)"):
        read(path, geography=table_of(code=["1", "2"]))
    by_fips = table_of(code=["North", "South"], fips=["01", "02"])
    path = long(tmp_path, "geo_type,geo_value", "hhs,1", "state,south")
    assert places(read(path, geography=by_fips)) == {"South"}
