"""`--against REVISION`."""

import shutil
import sys

import pytest

import fastargo
from fastargo import InputError
from tests.evaluation.history.project import Project, counts, kinds


def against(project, revision="HEAD", **options):
    return project.track(history=None, against=revision, **options)


def snapshot(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def test_the_old_code_runs_on_todays_data_and_nothing_is_touched(project, monkeypatch):
    (project.root / ".gitattributes").write_text("helper.py export-ignore\n")
    project.commit()
    project.write_data(counts(32))
    project.edit(BIAS=1.55)
    monkeypatch.syspath_prepend(project.root)
    monkeypatch.chdir(project.root)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    before = snapshot(project.root)
    tracking = against(project, timed=True)
    assert snapshot(project.root) == before
    assert ("worse", "mine") in kinds(tracking)
    assert tracking.info["studies"][0]["changed"] == {"code": True, "data": [], "settings": []}
    assert tracking.times["ratio"].is_not_null().all()
    assert (tracking.info["dirty"], tracking.info["against"]) == (
        True,
        project.git("rev-parse", "HEAD"),
    )


def test_the_old_study_file_is_used(project):
    assert against(project, exact=True).info["studies"][0]["changed"]["code"] is False
    project.study.write_text(project.study.read_text().replace("horizons = 2", "horizons = 1"))
    project.commit()
    assert ("less", "mine") in kinds(against(project, "main~1"))


def test_a_committed_table_of_forecasts_is_the_old_one(project):
    made = fastargo.backtest(project.study, project.data, cache=False, threads=1).forecasts
    table = made.filter(model="naive").select("location", "origin", "target_end_date", "value")
    table.write_csv(project.root / "made.csv")
    project.study.write_text(project.study.read_text().split("function")[0] + 'table = "made.csv"')
    project.commit()
    table.with_columns(value=table["value"] * 1.5).write_csv(project.root / "made.csv")
    tracking = against(project)
    assert kinds(tracking) == {("worse", "mine")}
    assert tracking.info["studies"][0]["changed"]["data"] == ["the table of mine"]


def test_a_submodule_is_the_old_one(project):
    inner = Project(project.root / "inner")
    (project.root / "helper.py").write_text("from inner.helper import *")
    project.commit()
    inner.edit(BIAS=1.55)
    inner.commit()
    assert kinds(against(project)) == {("worse", "mine")}


def test_an_editable_install_gives_the_old_package(project, tmp_path, monkeypatch):
    (project.root / "src/helper").mkdir(parents=True)
    (project.root / "helper.py").rename(project.root / "src/helper/__init__.py")
    project.commit()
    project.edit("src/helper/__init__.py", BIAS=1.55)
    # As setuptools does it: a hook, and no folder on the path.
    (tmp_path / "sitecustomize.py").write_text(
        "import sys, importlib.machinery as m\n"
        "class Hook:\n"
        "    def find_spec(self, name, *_):\n"
        f"        return m.PathFinder.find_spec(name, [{str(project.root / 'src')!r}])\n"
        "sys.meta_path.append(Hook())\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert kinds(against(project)) == {("worse", "mine")}


def test_a_file_of_today_never_stands_in_for_one_that_the_revision_lacks(project, monkeypatch):
    monkeypatch.chdir(project.root)
    monkeypatch.syspath_prepend(project.root)
    for file, message in [
        ("helper.py", "No module named 'helper'"),
        ("mine.py", "no file mine.py"),
        ("study.toml", "nothing to compare"),
    ]:
        project.git("rm", "-q", "--cached", file)
        project.git("commit", "-q", "-m", "Forget it")
        with pytest.raises(InputError, match=message):
            against(project)


def test_a_record_that_fails_against_a_revision_is_no_baseline(project):
    project.edit(BIAS=1.55)
    assert project.track(against="HEAD").status == 3
    assert project.track().info["studies"][0]["outcome"] == "not compared"


def test_what_cannot_be_compared_is_refused(project):
    for revision in ("nowhere", "--output=x", "", "HEAD:mine.py"):
        with pytest.raises(InputError, match="git knows no commit"):
            against(project, revision)
    with pytest.raises(InputError, match="is a preset"):
        fastargo.track("weekly-counts", project.data, against="HEAD")
    with pytest.raises(InputError, match="declare them in the study file"):
        against(project, forecasters={"other": print})
    shutil.rmtree(project.root / ".git")
    with pytest.raises(InputError, match="in a git repository"):
        against(project)
    assert project.track().info["commit"] is None


def test_a_package_that_is_installed_as_a_copy_gives_the_old_one(project, tmp_path, monkeypatch):
    (project.root / "src/helper").mkdir(parents=True)
    (project.root / "helper.py").rename(project.root / "src/helper/__init__.py")
    project.commit()
    project.edit("src/helper/__init__.py", BIAS=1.55)
    shutil.copytree(project.root / "src", tmp_path / "installed")
    monkeypatch.syspath_prepend(tmp_path / "installed")
    assert kinds(against(project)) == {("worse", "mine")}


def test_the_revision_sees_ignored_data_beside_a_committed_file(project):
    (project.data / "README").touch()
    project.git("add", "-f", "data/README")
    own_file = "__import__('pathlib').Path(__file__).with_name('data') / 'counts.csv'"
    project.edit(TIMES=f"bool(({own_file}).read_text())")
    project.commit()
    assert against(project).passed
