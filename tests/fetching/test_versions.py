"""The hubs' presets: their files of versions, built from made-up hubs, NHSN and Delphi."""

import json
from datetime import date

import polars as pl
import pytest

import fastargo
from fastargo.support.errors import InputError
from tests.fetching.servers import (
    DELPHI,
    HUBS,
    NHSN,
    as_csv,
    as_parquet,
    delphi,
    delphi_rows,
    reply,
    socrata,
    tar_gz,
)
from tests.reading.samples import CASES, read, values

ADMISSIONS, ED = "respiratory/admissions.parquet", "respiratory/ed-visits.parquet"
# Each version as FluSight names it, by its last data week, and Georgia's values from 2024-11-09.
VERSIONS = {"2024-11-16": [10, 20], "2024-11-23": [10, 21, 30], "2024-11-30": [10, 22, 31, 40]}
RELEASES = dict(zip(VERSIONS, ["2024-11-20", "2024-11-27", "2024-12-04"], strict=True))
WEEKS = ["2024-10-26", "2024-11-02", "2024-11-09", *VERSIONS]
ILI = delphi_rows(
    ("ili", "2024-11-22T17:00:00Z", "state", "ny_minus_nyc", "2024-11-16", 2.0),
    ("ili", "2024-11-22T17:00:00Z", "state", "ny", "2024-11-16", 9.0),
    ("ili", "2024-11-29T17:00:00Z", "state", "ny_minus_nyc", "2024-11-16", 2.5),
    ("ili", "2024-11-29T17:00:00Z", "state", "ny_minus_nyc", "2024-11-23", 3.0),
    *(
        ("wili", "2024-11-29T17:00:00Z", kind, place, week, value)
        for kind, place in [("hhs", "1"), ("nation", "us")]
        for week, value in [("2024-11-16", 4.0), ("2024-11-23", 5.0)]
    ),
)


def hub(disease, names, raised=0):
    rows = [
        (
            name if disease == "flu" else RELEASES[name],
            f"wk inc {disease} {kind}",
            week,
            "13",
            value,
        )
        for name in names
        for week, count in zip(WEEKS[2:], VERSIONS[name], strict=False)
        for kind, value in [("hosp", float(count + raised)), ("prop ed visits", count / 1000)]
    ]
    columns = ["as_of", "target", "target_end_date", "location", "observation"]
    frame = pl.DataFrame(rows, columns, orient="row")
    return as_csv(frame) if disease == "flu" else as_parquet(frame)


def nhsn(value):
    days = [f"{week}T00:00:00.000" for week in WEEKS]
    table = pl.DataFrame({"weekendingdate": days}).join(
        pl.DataFrame({"jurisdiction": ["GA", "GU", "Region 4"]}), how="cross"
    )
    counts = {f"totalconf{name}newadm": pl.lit(value) for name in ("flu", "c19", "rsv")}
    return socrata(table.with_columns(**counts), cap=4)


@pytest.fixture
def fetch(server, local, fetch_study):
    """Fetch a preset, from hubs that have the first two versions until a test changes them."""
    server.routes = {HUBS[name]: reply(hub(name, [*VERSIONS][:2])) for name in HUBS}
    server.routes |= {NHSN: nhsn(7), DELPHI: delphi(ILI)}
    return lambda preset, *flags: fetch_study(local(preset, **{"sources.ili": "none"}), *flags)


def georgia(data, disease):
    """Each saved version's values, in the order of their weeks."""
    rows = pl.read_parquet(data / ADMISSIONS).filter(target=f"wk inc {disease} hosp")
    assert set(rows["location"]) == {"13"}
    by_day = rows.sort("target_end_date").group_by(pl.col("as_of").cast(str)).agg("observation")
    return dict(by_day.iter_rows())


FIRST = {"2024-11-20": [7, 7, 10, 20], "2024-11-27": [7, 7, 10, 21, 30]}


@pytest.mark.parametrize("disease", HUBS)
def test_versions_get_true_release_days_and_only_earlier_weeks(fetch, server, data, disease):
    result = fetch(f"hub-{disease}")
    assert result.exit_code == 0 and "as revised" in result.stdout
    assert georgia(data, disease) == FIRST
    table = read(data / ADMISSIONS)  # The reader must not correct them again.
    assert (set(table.frame["as_of"].cast(str)), table.notes) == (set(FIRST), ())
    assert pl.read_parquet(data / ED)["observation"].to_list() == [0.01, 0.02, 0.01, 0.021, 0.03]
    assert server.paths.count(HUBS[disease]) == 1


def test_a_version_from_before_nhsns_table_gets_none_of_it(fetch, server, data):
    old = b"2024-04-27,wk inc flu hosp,2024-04-27,13,5\n"
    late = hub("flu", ["2024-11-23"])
    server.routes[HUBS["flu"]] = reply(late + old)
    early = pl.DataFrame({"weekendingdate": ["2024-04-13", "2024-04-20", "2024-04-27", WEEKS[0]]})
    server.routes[NHSN] = socrata(
        early.with_columns(jurisdiction=pl.lit("GA"), totalconfflunewadm=pl.Series([1, 2, 3, 4]))
    )
    fetch("hub-flu")
    assert georgia(data, "flu") == {"2024-05-01": [5], "2024-11-27": [1, 2, 10, 21, 30]}


def test_a_week_later_adds_the_new_version_and_loses_nothing(fetch, server, data):
    fetch("hub-flu")
    fetch("hub-covid")
    # The hub has dropped its first version, and NHSN has revised its past.
    server.routes |= {HUBS["flu"]: reply(hub("flu", [*VERSIONS][1:])), NHSN: nhsn(8)}
    assert "3 version(s), 1 of them new" in fetch("hub-flu").stdout
    assert georgia(data, "flu") == FIRST | {"2024-12-04": [8, 8, 10, 22, 31, 40]}
    assert georgia(data, "covid") == FIRST
    assert pl.read_parquet(data / ED).n_unique(["target", "as_of"]) == 5
    parts = json.loads((data / "downloads.json").read_text())[ADMISSIONS]["parts"]
    assert ["as revised" in part.get("note", "") for part in parts] == [False, True] * 2


def test_only_the_newest_version_is_rewritten_unless_refreshed(fetch, server, data):
    fetch("hub-rsv")
    server.routes[HUBS["rsv"]] = reply(hub("rsv", [*VERSIONS][:2], raised=100))
    fetch("hub-rsv")
    assert georgia(data, "rsv") == FIRST | {"2024-11-27": [7, 7, 110, 121, 130]}
    fetch("hub-rsv", "--refresh")
    assert georgia(data, "rsv")["2024-11-20"] == [7, 7, 110, 120]


NEWER = hub("flu", VERSIONS)
BROKEN = {
    "cut within a number": reply(NEWER[: NEWER.index(b"40.0") + 1], length=False),
    "a header alone": reply(NEWER.partition(b"\n")[0] + b"\n"),
    "another disease": reply(NEWER.replace(b"flu", b"rsv")),
    "one other target": reply(b"\n".join(x for x in NEWER.split(b"\n") if b"hosp" not in x)),
    "no versions": reply(b"date,value\n2024-11-23,5\n2024-11-30,6\n"),
}


@pytest.mark.parametrize("kind", BROKEN)
def test_a_broken_hub_leaves_the_file_whole(fetch, server, data, kind):
    fetch("hub-flu")
    before = (data / ADMISSIONS).read_bytes()
    server.routes[HUBS["flu"]] = BROKEN[kind]
    result = fetch("hub-flu")
    assert isinstance(result.exception, InputError)
    assert f"{ADMISSIONS}: kept as it was. {server.url}" in result.stderr
    assert (data / ADMISSIONS).read_bytes() == before


def test_nhsn_is_needed_only_the_first_time(fetch, server, data):
    server.routes[NHSN] = reply(status=503)
    assert isinstance(fetch("hub-covid").exception, InputError)
    assert not (data / ADMISSIONS).exists()
    server.routes[NHSN] = nhsn(7)
    fetch("hub-covid")
    server.routes |= {NHSN: reply(status=503), HUBS["covid"]: reply(hub("covid", VERSIONS))}
    result = fetch("hub-covid")
    assert result.exit_code == 0 and "kept as they were" in result.stdout
    assert georgia(data, "covid") == FIRST | {"2024-12-04": [10, 22, 31, 40]}


def test_pages_that_repeat_are_refused(fetch_source, server):
    server.replies = [reply(b"date,value\n2024-11-23,5\n")]
    assert "same page" in fetch_source(path="n.csv", url=server.url + NHSN).stderr


def test_a_file_of_another_kind_is_not_replaced(fetch, data):
    (data / "respiratory").mkdir(parents=True)
    (data / ADMISSIONS).write_text("mine")
    assert "Move it away" in fetch("hub-rsv", "--refresh").stderr
    assert (data / ADMISSIONS).read_text() == "mine"


def test_one_disease_never_stands_in_for_another(fetch, data):
    fetch("hub-covid")
    with pytest.raises(InputError, match=r"no 'wk inc rsv hosp' yet.*fastargo fetch"):
        fastargo.backtest("hub-rsv", data)


def test_a_mirror_is_a_copy_of_a_data_folder(fetch, server, data):
    fetch("hub-flu")
    built = {f"/copy/{name}": (data / name).read_bytes() for name in (ADMISSIONS, ED)}
    (data / ADMISSIONS).unlink()
    server.routes = {path: reply(content) for path, content in built.items()}
    assert fetch("hub-flu", "--mirror", f"{server.url}/copy").exit_code == 0
    assert georgia(data, "flu") == FIRST


def test_current_ilinet_comes_with_its_versions(fetch, data):
    fetch("hub-flu")
    assert values(read(data / "respiratory/ilinet.parquet")) == {
        "ili NY 2024-11-16 2024-11-22": 2,
        "ili NY 2024-11-16 2024-11-29": 2.5,
        "ili NY 2024-11-23 2024-11-29": 3,
        "ili HHS1 2024-11-16 2024-11-29": 4,
        "ili HHS1 2024-11-23 2024-11-29": 5,
        "ili US 2024-11-16 2024-11-29": 4,
        "ili US 2024-11-23 2024-11-29": 5,
    }


@pytest.mark.parametrize("answer", [delphi(ILI.clear()), reply(status=422), reply(status=429)])
def test_delphi_does_not_stop_this_weeks_forecast(fetch, server, data, answer):
    server.routes[DELPHI] = answer
    result = fetch("hub-flu")
    assert result.exit_code == 0
    assert "could not download respiratory/ilinet.parquet" in result.stderr
    run = fastargo.forecast("hub-flu", data, settings={"models": "naive"})
    assert run.forecasts.select("origin", "value").unique().rows() == [(date(2024, 11, 27), 30)]


def test_delphi_is_asked_as_its_own_client_asks(fetch, server, monkeypatch):
    epidatpy = pytest.importorskip("epidatpy")
    monkeypatch.setenv("DELPHI_EPIDATA_KEY", "our-key")
    client = epidatpy.EpiDataContext(
        server.url, use_cache=False, cast_base_url=server.url + DELPHI.removesuffix("archive/")
    )
    for signal, kind in [("ili", "state"), ("wili", "hhs"), ("wili", "nation")]:
        client.epidata_archive("fluview_ilinet", signal, kind).df()
    fetch("hub-flu")
    asked = [(query, sent["token"]) for path, query, sent in server.requests if path == DELPHI]
    assert len(asked) == 6 and asked[:3] == asked[3:]
    assert not any(sent["token"] for path, _, sent in server.requests if path != DELPHI)


SUNDAYS = b"as_of,date,location,value\n2024-01-24,2024-01-07,GA,1\n2024-01-24,2024-01-14,GA,2\n"
BY_DATA_WEEK = (
    b"as_of,date,location,value\n2024-01-13,2024-01-06,GA,1\n2024-01-13,2024-01-13,GA,2\n"
)


@pytest.mark.parametrize(
    ("body", "option"),
    [
        (SUNDAYS, {"week_label": "end"}),
        (SUNDAYS, {"week_label": "start"}),
        (BY_DATA_WEEK, {"as_of_shift": 4}),
    ],
)
@pytest.mark.parametrize("kind", ["versions", "folder"])
def test_an_option_never_moves_dates_twice(fetch_source, server, data, body, option, kind):
    server.routes = {"/versions": reply(body), "/folder": reply(tar_gz([("top/a.csv", body)]))}
    source = {"url": f"{server.url}/{kind}", "add_versions": kind == "versions", **option}
    result = fetch_source(path="mine.parquet", **source)
    assert f"/{kind} cannot be rebuilt as Parquet with the option(s) {min(option)}" in result.stderr
    assert not (data / "mine.parquet").exists()


def test_new_reports_are_saved_as_they_are_and_added_up_once(fetch_source, server, data):
    body = (
        (CASES / "increments.csv")
        .read_bytes()
        .replace(b"reference_date,report_date", b"date,as_of")
    )
    server.replies = [reply(body)]
    fetch_source(path="mine.parquet", url=server.url, add_versions=True, rows="increments")
    rows = read(data / "mine.parquet", rows="increments").frame
    assert sorted(rows.filter(date=date(2024, 12, 7), location="GA")["value"]) == [158, 237, 263]


def test_an_option_that_still_applies_is_accepted(fetch_source, server, data):
    server.replies = [reply(SUNDAYS + b"2024-01-31,2024-01-21,GA,7\n")]
    fetch_source(path="mine.parquet", url=server.url, add_versions=True, cumulative=True)
    rows = read(data / "mine.parquet", cumulative=True).frame
    assert rows.filter(date=date(2024, 1, 27))["value"].to_list() == [5]
