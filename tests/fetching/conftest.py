import json

import httpx
import pytest
from typer.testing import CliRunner

from fastargo.cli import app
from fastargo.fetching import transfer
from fastargo.study import annotated_toml, load_study
from tests.fetching.servers import serving


@pytest.fixture(autouse=True)
def pauses(monkeypatch, tmp_path):
    """The seconds that fetch would have slept. It also keeps every request on this machine."""
    send, slept = httpx.HTTPTransport.handle_request, []

    def on_loopback(transport, request):
        assert request.url.host == "127.0.0.1"
        return send(transport, request)

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", on_loopback)
    monkeypatch.setattr(transfer, "sleep", slept.append)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path))  # Loading certificates is slow.
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    monkeypatch.delenv("DELPHI_EPIDATA_KEY", raising=False)
    monkeypatch.delenv("SOCRATA_APP_TOKEN", raising=False)
    return slept


@pytest.fixture
def server():
    with serving() as served:
        yield served


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def fetch_study(data):
    def run(study, *flags):
        return CliRunner().invoke(app, ["fetch", str(study), "--data", str(data), *flags])

    return run


@pytest.fixture
def fetch_source(fetch_study, tmp_path):
    """Fetch `study.toml`, whose target has these settings."""

    def run(*flags, **settings):
        lines = (f"{key} = {json.dumps(value)}\n" for key, value in settings.items())
        (tmp_path / "study.toml").write_text("[sources.target]\n" + "".join(lines))
        return fetch_study(tmp_path / "study.toml", *flags)

    return run


@pytest.fixture
def local(server, tmp_path):
    """A preset as `init` writes it, with each https://HOST/ changed to /HOST/ on the server."""

    def write(preset, **settings):
        text = annotated_toml(load_study(preset, settings))
        path = tmp_path / f"{preset}.toml"
        path.write_text(text.replace("https://", f"{server.url}/"), encoding="utf-8")
        return path

    return write
