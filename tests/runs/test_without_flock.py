"""Every writer of files works on a file system that has no `flock`, and leaves no lock behind."""

import errno

import pytest

import fastargo
from fastargo.fetching import record
from fastargo.hubs import write_submissions
from fastargo.runs import claim_folder
from tests.forecasters.helpers import SETTINGS, TARGET

fcntl = pytest.importorskip("fcntl")


@pytest.mark.parametrize("fault", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_run_an_export_and_a_fetch(fault, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(fault, "no locks here")

    def backtest():
        settings = SETTINGS | {"hub_target": "wk inc flu hosp"}
        return fastargo.backtest("weekly-counts", {"target": TARGET}, tmp_path, settings=settings)

    monkeypatch.setattr(fcntl, "flock", refuse)
    (tmp_path / ".fastargo.lock").touch()  # As earlier releases left it.
    assert write_submissions(backtest(), tmp_path, "A-b")
    with record.lock(tmp_path), claim_folder(tmp_path, "run"):  # noqa: SIM117
        with pytest.raises(fastargo.InputError, match=r"Another fastargo run .* another --out"):
            backtest()
    assert not list(tmp_path.rglob("*.lock*"))
