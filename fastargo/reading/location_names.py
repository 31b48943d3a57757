"""The usual names of a column of locations, without case or punctuation, the likeliest first."""

LOCATION = (
    "location", "locationkey", "geovalue", "locationcode", "state", "abbreviation", "statecode",
    "fips", "statefips", "locationname", "statename", "jurisdiction", "provincestate", "province",
    "county", "district", "region", "hhsregion", "geo", "geography", "area", "place", "country",
)  # fmt: skip
