"""The usual names of a column of locations, without case or punctuation, the likeliest first."""


def _coded(*stems: str) -> tuple[str, ...]:
    """Names such as country_name and id_bundesland, which cannot be those of a column of values."""
    ends = ("code", "name", "abbr", "abbrev", "abbreviation", "iso", "iso2", "iso3", "key", "id")
    starts = ("code", "cod", "codice", "nom", "id")
    return (
        *(stem + end for stem in stems for end in ends),
        *(start + stem for stem in stems for start in starts),
    )


# A column with one of these names comes before the others, unless it only names the country.
USUAL = (
    "location", "locationkey", "geovalue", "locationcode", "state", "abbreviation", "statecode",
    "fips", "statefips", "locationname", "statename", "jurisdiction", "provincestate", "province",
    "county", "district", "region", "hhsregion", "geo", "geography", "area", "place", "country",
)  # fmt: skip

COUNTRY = (
    "country", *_coded("country", "countryregion"), "countryregion", "countryareaterritory",
    "countryorarea", "countryterritory", "countriesandterritories", "countryterritorycode",
    "reportingcountry", "iso2", "iso2code", "iso2c", "iso3", "iso3code", "iso3c", "isocode",
    "iso31661alpha2", "iso31661alpha3",
)  # fmt: skip

# Parts of other countries. Their codes are never those of US states.
FOREIGN = (
    "bundesland", "landkreis", "departement", "département", "région", "regione", "provincia",
    "denominazioneregione", "ccaa", "nuts", "nuts1", "nuts2", "nuts3",
    *_coded("bundesland", "landkreis", "departement", "regione", "provincia", "ccaa", "canton"),
    *_coded("kanton", "prefecture", "nuts", "nuts1", "nuts2", "nuts3"),
)  # fmt: skip
# The same, but a column of values could have such a name too.
MAYBE_FOREIGN = (
    "dep", "reg", "canton", "kanton", "prefecture", "uf", "land", "pays", "pais", "país",
)  # fmt: skip

# Smaller than a state: Washington County is not Washington, nor is county 13 Georgia.
LOCAL = ("county", *_coded("county", "city"), "countyfips")
# A number in one of these columns is not a state's FIPS code.
NOT_FIPS = (
    *LOCAL, "province", "district", "region", "department", "areaid", "areacode", "locationid",
    *_coded("province", "district", "region", "department"),
)  # fmt: skip

LOCATION = tuple(dict.fromkeys((
    *USUAL, *_coded("location", "state", "jurisdiction", "geo", "geography", "area"), "fipscode",
    *FOREIGN, *_coded("province", "district", "region", "department"), *LOCAL, *COUNTRY,
)))  # fmt: skip

# A column of text holds locations if its name has one of these words, as in "health_board".
PART_WORDS = {
    "state", "province", "county", "district", "city", "municipality", "borough", "board", "kreis",
    "comunidad",
}  # fmt: skip
PLACE_WORDS = PART_WORDS | {
    "country", "nation", "territory", "region", "subregion", "area", "location", "jurisdiction",
    "geography", "geo", "entity", "admin", "adm", "gebiet", "estado",
}  # fmt: skip
# These only allow a column of one or two postal codes to be the locations.
PLACE_HINTS = {"st", "loc", "abbr", "abbrev", "postal", "usps", "site", "place", "where", "zone"}
# A column whose name has one of these words describes something else, as "region_type" does.
OTHER_WORDS = {
    "type", "level", "status", "flag", "age", "agegroup", "altersgruppe", "sex", "gender", "race",
    "ethnicity", "group", "category", "setting", "direction", "pathogen", "season", "method",
}  # fmt: skip
