"""Downloads, from a server on loopback."""

import hashlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import polars as pl
import pytest
from typer.testing import CliRunner

from fastargo.cli import app
from fastargo.errors import InputError
from fastargo.fetching import transfer
from fastargo.fetching.catalogue import CATALOGUE, how_to_get
from fastargo.reading import limits
from fastargo.study.loading import load_study, preset_names
from tests.reading.samples import SAMPLES, read, values, write

NAME = "covid/us-states.csv"
GOOD = SAMPLES["nyt"].text.encode()
NEWER = GOOD + b"2020-04-16,Utah,49,9,1\n"


def reply(body=b"", status=200, length=True, **headers):
    def send(handler):
        handler.send_response(status)
        if length:
            handler.send_header("Content-Length", len(body) if length is True else length)
        for name, value in headers.items():
            handler.send_header(name, value)
        handler.end_headers()
        handler.wfile.write(body)

    return send


def silence(handler):
    handler.rfile.read(1)  # Returns when the client gives up.


@pytest.fixture
def server(monkeypatch):
    """A local server that sends its `replies` in turn, and then repeats the last reply."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            served.paths.append(self.path)
            served.replies[min(len(served.paths), len(served.replies)) - 1](self)

        def log_message(self, *arguments):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(transfer, "_FIRST_PAUSE", 0)
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as served:
        served.paths, served.url = [], f"http://127.0.0.1:{served.server_port}"
        threading.Thread(target=served.serve_forever, args=(0.005,)).start()
        yield served
        served.shutdown()


@pytest.fixture
def fetch(server, tmp_path):
    def run(replies, *flags, paths=(NAME,), study=None):
        server.replies = replies
        text = f"[sources.target]\npath = {json.dumps(paths)}\n"
        study = study or str(write(tmp_path, text, "study.toml"))
        where = ["--data", str(tmp_path / "data"), "--mirror", server.url]
        return CliRunner().invoke(app, ["fetch", study, *where, "--retries", "2", *flags])

    return run


def test_a_file_is_saved_with_its_hash_and_terms(fetch, server, tmp_path):
    result = fetch([reply(GOOD)])
    digest = hashlib.sha256(GOOD).hexdigest()
    assert (result.exit_code, server.paths) == (0, [f"/{NAME}"])
    assert (tmp_path / "data" / NAME).read_bytes() == GOOD
    assert digest in result.stdout and "non-commercial" in result.stdout
    assert f"Downloading {NAME}" in result.stderr
    record = json.loads((tmp_path / "data/downloads.json").read_text())[NAME]
    assert (record["sha256"], record["url"]) == (digest, f"{server.url}/{NAME}")


def test_a_file_that_is_there_is_kept_until_refreshed(fetch, server, tmp_path):
    fetch([reply(GOOD)])
    assert "already there;" in fetch([reply(NEWER)]).stdout
    path = write(tmp_path, GOOD + b"\n", f"data/{NAME}")
    assert "changed since it was fetched" in fetch([reply(NEWER)]).stdout
    assert len(server.paths) == 1
    assert fetch([reply(NEWER)], "--refresh").exit_code == 0
    assert path.read_bytes() == NEWER


def test_transient_failures_are_retried_and_redirects_followed(fetch, server, tmp_path):
    cut, moved = reply(NEWER, length=9999), reply(status=302, Location="/moved")
    assert fetch([reply(status=503), cut, moved, reply(GOOD)]).exit_code == 0
    assert server.paths == [f"/{NAME}"] * 3 + ["/moved"]
    assert (tmp_path / "data" / NAME).read_bytes() == GOOD


BROKEN = {
    "not found": (reply(status=404), "404", 1),
    "server error": (reply(status=500), "500", 3),
    "cut": (reply(NEWER, length=9999), "broke off", 3),
    "cut with no length": (reply(GOOD[: GOOD.index(b"2020-04-15")], length=False), "cut short", 1),
    "silent": (silence, "silent for 0.1 seconds", 3),
    "web page": (reply(b"<!doctype html><html>Sign in</html>"), "web page", 1),
    "empty": (reply(), "is empty", 1),
    "another table": (reply(b"date,a,b\n2021-01-01,1,2\n"), "no variable 'deaths'", 1),
    "huge": (reply(length=limits.MAX_BYTES + 1), "limit", 1),
}


@pytest.mark.parametrize("kind", BROKEN)
def test_a_broken_download_never_replaces_a_good_file(fetch, server, tmp_path, kind):
    answer, words, tries = BROKEN[kind]
    path = write(tmp_path, GOOD, f"data/{NAME}")
    result = fetch([answer], "--refresh", "--timeout", "0.1" if answer is silence else "30")
    assert isinstance(result.exception, InputError)
    assert words in result.stderr and server.url in result.stderr
    assert len(server.paths) == tries or answer is silence
    assert path.read_bytes() == GOOD
    assert [file for file in (tmp_path / "data").rglob("*") if file.is_file()] == [path]


def test_an_endless_download_stops_at_the_limit(fetch, monkeypatch):
    monkeypatch.setattr(transfer, "MAX_BYTES", 50)
    assert "limit of 50 bytes" in fetch([reply(GOOD, length=False)]).stderr


def test_one_failure_does_not_stop_the_rest(fetch, tmp_path):
    result = fetch([reply(status=404), reply(GOOD)], paths=["covid/us.csv", NAME])
    assert "Could not download covid/us.csv." in str(result.exception)
    assert [file.name for file in (tmp_path / "data/covid").iterdir()] == ["us-states.csv"]


def test_files_with_no_address_are_explained(fetch, server):
    result = fetch([], paths=["flu/ilinet-states.csv", "flu/search.parquet", "../mine.csv"])
    assert (result.exit_code, server.paths) == (0, [])
    for words in ("FluView Interactive", "10.7910/DVN/2IVDGK", "your own file", "public domain"):
        assert words in result.stdout


def test_flusight_becomes_parquet_and_is_still_corrected(fetch, tmp_path):
    text = (
        b"as_of,target,target_end_date,location,observation\n"
        b"2024-01-13,wk inc flu hosp,2024-01-13,06,420\n"
    )
    assert fetch([reply(text)], study="flusight").exit_code == 0
    path = tmp_path / "data/flusight/admissions-versions.parquet"
    assert pl.read_parquet(path)["location"].to_list() == ["06"]
    assert values(read(path)) == {"wk inc flu hosp CA 2024-01-13 2024-01-17": 420}


def test_every_public_file_of_the_presets_is_in_the_catalogue():
    paths = {p for n in preset_names() for s in load_study(n).sources.values() for p in s.path}
    assert {path for path in paths if "/" in path} <= set(CATALOGUE)
    assert "fastargo fetch" in how_to_get("./covid/us.csv")
    assert "Dataverse" in how_to_get("flu/search.parquet")
    assert how_to_get("counts.csv") is None
