import shutil

import pytest

from tests.evaluation.history.project import Project


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "project")


@pytest.fixture(scope="session")
def _first_record(tmp_path_factory):
    first = Project(tmp_path_factory.mktemp("first") / "project")
    first.track()
    return first.history


@pytest.fixture
def tracked(project, _first_record):
    """The project with a baseline."""
    shutil.copytree(_first_record, project.history)
    return project
