"""`fetch` and its flags, against a mirror on this machine."""

import hashlib
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from tests.releases.format_1.support import command, read_json

STUDY = '[sources.target]\npath = "covid/us.csv"\nvariables = "deaths"\n'
TABLE = b"date,cases,deaths\n2021-01-01,9000,300\n2021-01-02,18000,610\n2021-01-03,27500,930\n"
SAVED = Path("saved/covid/us.csv")


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        mirror = self.server
        mirror.asked.append(self.path)
        mirror.answering.wait(5)
        with suppress(OSError):  # The client may have stopped waiting.
            self.send_response(mirror.statuses.pop(0) if mirror.statuses else 200)
            self.send_header("Content-Length", str(len(mirror.table)))
            self.end_headers()
            self.wfile.write(mirror.table)

    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.statuses, server.table = [], [], TABLE
        server.answering = threading.Event()
        server.answering.set()
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.answering.set()
        server.shutdown()


def fetch(mirror, *flags, status=0):
    Path("study.toml").write_text(STUDY)
    address = f"http://127.0.0.1:{mirror.server_port}"
    command("fetch", "study.toml", "--data", "saved", "--mirror", address, *flags, status=status)


def test_a_file_is_saved_once_and_again_with_refresh(mirror):
    fetch(mirror)
    assert "/covid/us.csv" in mirror.asked
    record = read_json(Path("saved/downloads.json"))["covid/us.csv"]
    assert record["sha256"] == hashlib.sha256(TABLE).hexdigest()
    mirror.table += b"2021-01-04,37000,1260\n"
    fetch(mirror)
    assert SAVED.read_bytes() == TABLE
    fetch(mirror, "--refresh")
    assert SAVED.read_bytes() == mirror.table


def test_retries(mirror):
    mirror.statuses = [503]
    fetch(mirror, "--retries", 0, status=2)  # By default a second try would get the file.
    assert not SAVED.exists()


def test_timeout(mirror):
    mirror.answering.clear()
    fetch(mirror, "--timeout", 0.05, "--retries", 0, status=2)  # By default it would wait.
    assert not SAVED.exists()
