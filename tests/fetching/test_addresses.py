"""Addresses in studies, and the keys in them."""

import json
import logging
from datetime import date, timedelta

import pytest

import fastargo
from fastargo.study import downloads, how_to_get, load_study, preset_names
from fastargo.study.loading import read_study
from fastargo.study.sweep_design import design_of
from fastargo.support.addresses import without_keys
from fastargo.support.errors import InputError
from tests.fetching.servers import DELPHI, NHSN, reply, serving

SECRET = "s3cr3t"
OWN_FILES = ("weekly-counts", "daily-counts", "weekly-searches")
WEEKS = (date(2021, 1, 2) + timedelta(weeks=week) for week in range(40))
TABLE = "\n".join(["date,value", *(f"{day},{50 + day.day}" for day in WEEKS), ""]).encode()


def addresses(study, settings=None):
    return {file.path: file.addresses for file in downloads(load_study(study, settings))}


@pytest.mark.parametrize("name", [name for name in preset_names() if name not in OWN_FILES])
def test_a_preset_gives_the_address_and_terms_of_each_file(name):
    assert all(source.url and source.terms for source in load_study(name).sources.values())


@pytest.mark.parametrize("name", preset_names())
def test_a_study_with_no_addresses_gets_those_of_the_presets(name):
    unset = {f"sources.{source}.url": "none" for source in load_study(name).sources}
    assert addresses(name, unset) == addresses(name)


def test_the_old_hubs_truth_comes_from_lfs():
    for name, path in [("cases", "jhu-cases"), ("deaths", "jhu-deaths"), ("admissions",) * 2]:
        (address,) = addresses(f"covid-{name}")[f"covid/{path}.csv"]
        assert address.startswith("https://media.githubusercontent.com/media/reichlab/")
        assert address.endswith(f"{name.title().replace('Admissions', 'Hospitalizations')}.csv")


def test_another_path_does_not_inherit_an_address(tmp_path):
    study = tmp_path / "mine.toml"
    study.write_text('extends = "hub-flu"\nsources.target.path = "mine.parquet"\n')
    assert addresses(study)["mine.parquet"] == ()
    assert addresses("hub-flu", {"sources.target.path": "mine.parquet"})["mine.parquet"] == ()
    both = {"sources.truth.url": "http://127.0.0.1/?$select=a,b", "sources.truth.path": "t.csv"}
    assert addresses("covid-deaths", both)["t.csv"] == ("http://127.0.0.1/?$select=a,b",)


def test_an_address_that_the_study_gives_beats_a_presets():
    own = {"sources.cases.url": "http://127.0.0.1/a,http://127.0.0.1/b"}
    assert addresses("covid-deaths", own)["covid/us.csv"] == ("http://127.0.0.1/a",)
    with pytest.raises(InputError, match="different urls"):
        addresses("covid-deaths", own | {"sources.target.url": ["http://127.0.0.1/c", ""]})


def test_addresses_must_pair_with_paths():
    with pytest.raises(InputError, match=r"2 path\(s\) and 1 url"):
        addresses("covid-deaths", {"sources.cases.url": "http://127.0.0.1/a"})


def test_advice_for_a_missing_file():
    assert "fastargo fetch" in how_to_get("./covid/us.csv")
    assert "fastargo fetch" in how_to_get("flusight/target-hospital-admissions.csv")
    assert "Git history" in how_to_get("covid/jhu-deaths-versions.parquet")
    assert how_to_get("counts.csv") is None


@pytest.mark.parametrize(
    ("address", "shown"),
    [
        ("https://me:p@ss@h:80/a", "https://h:80/a"),
        ("https://me:p/ss@h/a", "https://h/a"),
        ("me:pass@h/a", "h/a"),
        ("https://h:80/r@v1/a?signal=ili", "https://h:80/r@v1/a?signal=ili"),
        ("https://h/?a=1&API_KEY=x#b", "https://h/?a=1&API_KEY=HIDDEN#b"),
        ("https://h/?%24%24app_token=x&$limit=5", "https://h/?%24%24app_token=HIDDEN&$limit=5"),
    ],
)
def test_an_address_is_shown_without_its_keys(address, shown):
    assert without_keys(address) == shown


def secret_address(server, path="/n.csv"):
    return f"{server.url.replace('//', f'//me:{SECRET}@')}{path}?api_key={SECRET}"


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize(
    "answer",
    [
        reply(TABLE),
        reply(f"date,value\n2021-01-02,5\n2021-01-09,6\n2021-01-16,{SECRET}\n".encode()),
        reply(status=503),
        reply(f"Bad key {SECRET}".encode(), 422),
    ],
)
def test_keys_are_sent_but_never_shown(fetch_source, server, data, caplog, answer, mirrored):
    caplog.set_level(logging.DEBUG)
    server.replies = [answer]
    flags = ["--mirror", secret_address(server, "")] if mirrored else []
    result = fetch_source(*flags, path="n.csv", url=secret_address(server))
    path, query, headers = server.requests[0]
    assert (path, query) == ("/n.csv", {"api_key": SECRET})
    assert headers["Authorization"] == "Basic bWU6czNjcjN0"
    saved = "".join(file.read_text() for file in data.iterdir())
    assert server.url in result.output + saved
    assert SECRET not in f"{result.output}{result.exception}{caplog.text}{saved}"


@pytest.mark.parametrize("mark", "/#?")
def test_a_malformed_address_does_not_show_its_password(fetch_source, server, mark):
    result = fetch_source(path="n.csv", url=server.url.replace("//", f"//me:{SECRET}{mark}x@"))
    assert isinstance(result.exception, InputError) and "password" in result.stderr
    assert SECRET not in result.output


@pytest.mark.parametrize(
    ("path", "variable", "header"),
    [(DELPHI, "DELPHI_EPIDATA_KEY", "token"), (NHSN, "SOCRATA_APP_TOKEN", "X-App-Token")],
)
def test_keys_do_not_follow_a_redirect_to_another_host(
    fetch_source, server, monkeypatch, path, variable, header
):
    monkeypatch.setenv(variable, f"{SECRET}-2\n")
    with serving() as other:
        other.replies = [reply(TABLE), reply(b"date,value\n")]
        away = f"{other.url}/x?api_key={SECRET}&signature=theirs"
        server.routes = {
            path: reply(status=307, Location="/near"),
            "/near": reply(status=302, Location=away),
        }
        assert fetch_source(path="n.csv", url=secret_address(server, path)).exit_code == 0
    assert {headers[header] for _, _, headers in server.requests} == {f"{SECRET}-2"}
    _, query, headers = other.requests[0]
    assert (query, headers[header], headers["Authorization"]) == (
        {"signature": "theirs"},
        None,
        None,
    )


def test_addresses_change_no_cache_key_and_leave_no_key_in_a_run(server, data, tmp_path):
    data.mkdir()
    settings = {"models": "ar", "first_step.window": 20, "first_step.ar_order": 1}
    private = {"sources.target.url": secret_address(server), "sources.target.terms": "Ours"}
    with pytest.raises(InputError, match="fastargo fetch") as missing:
        fastargo.backtest("weekly-counts", data, settings=settings | private)
    assert SECRET not in str(missing.value)

    (data / "counts.csv").write_bytes(TABLE)
    cache, out = tmp_path / "cache", tmp_path / "out"
    fastargo.backtest("weekly-counts", data, settings=settings, cache=cache)
    cached = set(cache.rglob("*"))
    fastargo.backtest("weekly-counts", data, out, settings=settings | private, cache=cache)
    assert cached and set(cache.rglob("*")) == cached
    source = json.loads((out / "run.json").read_text())["study"]["sources"]["target"]
    assert (source["url"], source["terms"]) == ([f"{server.url}/n.csv?api_key=HIDDEN"], "Ours")
    assert not any(SECRET.encode() in file.read_bytes() for file in out.iterdir())


def test_an_address_given_as_the_path_is_explained_without_its_key(fetch_source, server, tmp_path):
    fault = fetch_source(path=f"{server.url}/a.csv?key=SECRET").exception
    with pytest.raises(InputError) as in_backtest:
        fastargo.backtest(tmp_path / "study.toml")
    for message in map(str, (fault, in_backtest.value)):
        assert "a.csv?key=HIDDEN. Give that as sources.target.url" in message
        assert "SECRET" not in message


def test_a_key_is_hidden_in_a_wrong_setting_and_in_a_sweeps_points():
    address = "https://example.org/a.csv?api_key=SESAME"
    with pytest.raises(InputError, match=r"a\.csv\?api_key=HIDDEN") as raised:
        load_study("weekly-counts", {"horizons": address})
    assert "SESAME" not in str(raised.value)
    points = design_of(read_study("weekly-counts"), {}, {"sources.target.url": [address]}).points
    assert points[0].values == {"sources.target.url": address.replace("SESAME", "HIDDEN")}
