import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and references, which is not part of the project."""
    folder = os.environ.get("FASTARGO_SHARED")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the real data: set FASTARGO_SHARED to its folder")
    return Path(folder)


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    """Keep the tests out of the user's own cache."""
    os.environ["FASTARGO_CACHE"] = str(tmp_path_factory.mktemp("cache"))
