"""The default geography: the United States."""

from functools import cache

from fastargo.geography.places import Geography, Place

# Code, name, FIPS, HHS region, residents at the 2020 census, and land borders. States that
# touch only at the Four Corners, or only across water, are not neighbours.
_STATES = (
    ("AK", "Alaska", 2, 10, 733_391, ""),
    ("AL", "Alabama", 1, 4, 5_024_279, "FL GA MS TN"),
    ("AR", "Arkansas", 5, 6, 3_011_524, "LA MO MS OK TN TX"),
    ("AZ", "Arizona", 4, 9, 7_151_502, "CA NM NV UT"),
    ("CA", "California", 6, 9, 39_538_223, "AZ NV OR"),
    ("CO", "Colorado", 8, 8, 5_773_714, "KS NE NM OK UT WY"),
    ("CT", "Connecticut", 9, 1, 3_605_944, "MA NY RI"),
    ("DC", "District of Columbia", 11, 3, 689_545, "MD VA"),
    ("DE", "Delaware", 10, 3, 989_948, "MD NJ PA"),
    ("FL", "Florida", 12, 4, 21_538_187, "AL GA"),
    ("GA", "Georgia", 13, 4, 10_711_908, "AL FL NC SC TN"),
    ("HI", "Hawaii", 15, 9, 1_455_271, ""),
    ("IA", "Iowa", 19, 7, 3_190_369, "IL MN MO NE SD WI"),
    ("ID", "Idaho", 16, 10, 1_839_106, "MT NV OR UT WA WY"),
    ("IL", "Illinois", 17, 5, 12_812_508, "IA IN KY MO WI"),
    ("IN", "Indiana", 18, 5, 6_785_528, "IL KY MI OH"),
    ("KS", "Kansas", 20, 7, 2_937_880, "CO MO NE OK"),
    ("KY", "Kentucky", 21, 4, 4_505_836, "IL IN MO OH TN VA WV"),
    ("LA", "Louisiana", 22, 6, 4_657_757, "AR MS TX"),
    ("MA", "Massachusetts", 25, 1, 7_029_917, "CT NH NY RI VT"),
    ("MD", "Maryland", 24, 3, 6_177_224, "DC DE PA VA WV"),
    ("ME", "Maine", 23, 1, 1_362_359, "NH"),
    ("MI", "Michigan", 26, 5, 10_077_331, "IN OH WI"),
    ("MN", "Minnesota", 27, 5, 5_706_494, "IA ND SD WI"),
    ("MO", "Missouri", 29, 7, 6_154_913, "AR IA IL KS KY NE OK TN"),
    ("MS", "Mississippi", 28, 4, 2_961_279, "AL AR LA TN"),
    ("MT", "Montana", 30, 8, 1_084_225, "ID ND SD WY"),
    ("NC", "North Carolina", 37, 4, 10_439_388, "GA SC TN VA"),
    ("ND", "North Dakota", 38, 8, 779_094, "MN MT SD"),
    ("NE", "Nebraska", 31, 7, 1_961_504, "CO IA KS MO SD WY"),
    ("NH", "New Hampshire", 33, 1, 1_377_529, "MA ME VT"),
    ("NJ", "New Jersey", 34, 2, 9_288_994, "DE NY PA"),
    ("NM", "New Mexico", 35, 6, 2_117_522, "AZ CO OK TX"),
    ("NV", "Nevada", 32, 9, 3_104_614, "AZ CA ID OR UT"),
    ("NY", "New York", 36, 2, 20_201_249, "CT MA NJ PA VT"),
    ("OH", "Ohio", 39, 5, 11_799_448, "IN KY MI PA WV"),
    ("OK", "Oklahoma", 40, 6, 3_959_353, "AR CO KS MO NM TX"),
    ("OR", "Oregon", 41, 10, 4_237_256, "CA ID NV WA"),
    ("PA", "Pennsylvania", 42, 3, 13_002_700, "DE MD NJ NY OH WV"),
    ("RI", "Rhode Island", 44, 1, 1_097_379, "CT MA"),
    ("SC", "South Carolina", 45, 4, 5_118_425, "GA NC"),
    ("SD", "South Dakota", 46, 8, 886_667, "IA MN MT ND NE WY"),
    ("TN", "Tennessee", 47, 4, 6_910_840, "AL AR GA KY MO MS NC VA"),
    ("TX", "Texas", 48, 6, 29_145_505, "AR LA NM OK"),
    ("UT", "Utah", 49, 8, 3_271_616, "AZ CO ID NV WY"),
    ("VA", "Virginia", 51, 3, 8_631_393, "DC KY MD NC TN WV"),
    ("VT", "Vermont", 50, 1, 643_077, "MA NH NY"),
    ("WA", "Washington", 53, 10, 7_705_281, "ID OR"),
    ("WI", "Wisconsin", 55, 5, 5_893_718, "IA IL MI MN"),
    ("WV", "West Virginia", 54, 3, 1_793_716, "KY MD OH PA VA"),
    ("WY", "Wyoming", 56, 8, 576_851, "CO ID MT NE SD UT"),
    ("PR", "Puerto Rico", 72, None, 3_285_874, ""),
)

# Delphi's names for what CDC's FluView calls New York.
NEW_YORK_WITHOUT_CITY = ("ny_minus_nyc", "ny_minus_jfk")

_ALIASES = {
    # Google Trends names the country in the user's language.
    "US": ("USA", "United States of America", "Estados Unidos", "États-Unis", "Stati Uniti",
           "Vereinigte Staaten", "Verenigde Staten", "US National", "nat"),
    "DC": ("Washington DC",),
    "NY": ("New York State", *NEW_YORK_WITHOUT_CITY),
    "WA": ("Washington State",),
    "NYC": ("501", "US-NY-501", "New York NY", "jfk"),  # Google's metropolitan area, and Delphi's.
}  # fmt: skip

# Not in the geography, but a sign that a table is American.
TERRITORIES = (
    "American Samoa", "AS", "60", "Guam", "GU", "66", "Northern Mariana Islands", "MP", "69",
    "Commonwealth of the Northern Mariana Islands", "Virgin Islands", "VI", "78",
    "US Virgin Islands",
)  # fmt: skip
# What else CDC lists as a jurisdiction: the freely associated states, and federal agencies.
OTHER_JURISDICTIONS = (
    "Federated States of Micronesia", "FM", "FSM", "64", "Marshall Islands", "MH", "RMI", "68",
    "Republic of Palau", "PW", "RP", "70", "74", "Bureau of Prisons", "BP2", "Dept of Defense",
    "DD2", "Indian Health Svc", "IH2", "Veterans Health", "VA2", "Long Term Care", "LTC",
)  # fmt: skip


@cache
def us_geography() -> Geography:
    """The nation, the ten HHS regions, the states, DC, Puerto Rico and New York City."""
    states = [
        Place(
            code,
            name,
            "state",
            population,
            region=f"HHS{region}" if region else None,
            neighbours=tuple(borders.split()),
            fips=f"{fips:02}",
            aliases=_ALIASES.get(code, ()),
        )
        for code, name, fips, region, population, borders in _STATES
    ]
    regions = [
        Place(
            f"HHS{n}",
            f"HHS Region {n}",
            "region",
            sum(state.population for state in states if state.region == f"HHS{n}"),
            aliases=(f"Region {n}",),
        )
        for n in range(1, 11)
    ]
    people = sum(state.population for state in states)
    nation = Place("US", "United States", "nation", people, fips="US", aliases=_ALIASES["US"])
    city = Place(
        "NYC", "New York City", "state", 8_804_190, "HHS2", within="NY", aliases=_ALIASES["NYC"]
    )
    return Geography([nation, *regions, *sorted([*states, city], key=lambda place: place.code)])
