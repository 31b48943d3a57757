"""Where each of the presets' public files comes from, keyed by its path in the data folder."""

from dataclasses import dataclass
from pathlib import PurePath

_GITHUB = "https://raw.githubusercontent.com"
_HUB_TRUTH = f"{_GITHUB}/reichlab/covid19-forecast-hub/master/data-truth/truth-Incident%20"
_TIMES = "The New York Times: non-commercial use only, with credit"
_JHU = "JHU CSSE, through the COVID-19 Forecast Hub: CC BY 4.0"
_GOOGLE = "Google COVID-19 Open Data: Google's terms of service"


@dataclass(frozen=True)
class Download:
    """A file that `fastargo fetch` can download. `terms` are the publisher's terms of use."""

    url: str
    terms: str
    variable: str  # A variable that the file must have, to check that the right table arrived.


@dataclass(frozen=True)
class ByHand:
    """A file with no fixed address, which the user must get by following `steps`."""

    steps: str
    terms: str


def _fluview(level: str) -> ByHand:
    return ByHand(
        "In CDC's FluView Interactive, choose Download Data, ILINet, "
        f"{level} and all seasons, and save the ILINet.csv from the zip under this name.",
        "CDC FluView: public domain",
    )


def _jhu_versions(name: str) -> ByHand:
    return ByHand(
        f"Take each Sunday's 'truth-Incident {name}.csv' from the Git history of "
        "reichlab/covid19-forecast-hub, save them as YYYY-MM-DD.csv in a folder, and give that "
        "folder as the source's path.",
        _JHU,
    )


CATALOGUE: dict[str, Download | ByHand] = {
    "covid/us.csv": Download(f"{_GITHUB}/nytimes/covid-19-data/master/us.csv", _TIMES, "deaths"),
    "covid/us-states.csv": Download(
        f"{_GITHUB}/nytimes/covid-19-data/master/us-states.csv", _TIMES, "deaths"
    ),
    "covid/search-us.csv": Download(
        "https://storage.googleapis.com/covid19-open-data/v3/location/US.csv", _GOOGLE, "fever"
    ),
    "covid/jhu-deaths.csv": Download(f"{_HUB_TRUTH}Deaths.csv", _JHU, "value"),
    "covid/jhu-cases.csv": Download(f"{_HUB_TRUTH}Cases.csv", _JHU, "value"),
    "covid/admissions.csv": Download(
        f"{_HUB_TRUTH}Hospitalizations.csv",
        "HHS, through the COVID-19 Forecast Hub: public domain",
        "value",
    ),
    "covid/vaccinations.csv": Download(
        f"{_GITHUB}/owid/covid-19-data/master/public/data/vaccinations/us_state_vaccinations.csv",
        "CDC, through Our World in Data: CC BY 4.0",
        "people_vaccinated_per_hundred",
    ),
    "flusight/admissions-versions.parquet": Download(
        f"{_GITHUB}/cdcepi/FluSight-forecast-hub/main/target-data/time-series.csv",
        "CDC FluSight hub: MIT licence",
        "wk inc flu hosp",
    ),
    "flusight/target-hospital-admissions.csv": Download(
        f"{_GITHUB}/cdcepi/FluSight-forecast-hub/main/target-data/target-hospital-admissions.csv",
        "CDC FluSight hub: MIT licence",
        "value",
    ),
    "flu/ilinet-national.csv": _fluview("National"),
    "flu/ilinet-regions.csv": _fluview("HHS Regions"),
    "flu/ilinet-states.csv": _fluview("State"),
    "flu/search.parquet": ByHand(
        "Download the papers' search files from Harvard Dataverse (doi:10.7910/DVN/2IVDGK for "
        "flu, doi:10.7910/DVN/PGNBAX for the joint study), and name their folder or zip with "
        "--set sources.search.path=FOLDER.",
        "Google Trends: Google's terms of service",
    ),
    "covid/search-states.csv": ByHand(
        "Download each state's table from Google COVID-19 Open Data (v3/location/US_GA.csv and so "
        "on) into a folder, and give that folder as the source's path.",
        _GOOGLE,
    ),
    "covid/jhu-deaths-versions.parquet": _jhu_versions("Deaths"),
    "covid/jhu-cases-versions.parquet": _jhu_versions("Cases"),
}


def catalogue_name(path: str) -> str:
    """A source's path in the form that the keys of `CATALOGUE` have."""
    return PurePath(path).as_posix()


def how_to_get(relative_path: str) -> str | None:
    """Instructions for a user who lacks this file, or None if it is not in the catalogue."""
    entry = CATALOGUE.get(catalogue_name(relative_path))
    if isinstance(entry, Download):
        return f"Get it with 'fastargo fetch STUDY --data DIR', or from {entry.url}"
    return f"It has no fixed address. {entry.steps}" if entry else None
