import shutil

import pytest

from tests.releases.format_1.support import HERE


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    """Relative paths in the tests are then scratch files."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def old(tmp_path):
    """A folder with copies of the release's run, comparison and sweep, safe to write to."""
    for name in ("run", "comparison", "sweep"):
        shutil.copytree(HERE / name, tmp_path / "old" / name)
    return tmp_path / "old"
