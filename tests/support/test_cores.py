"""The number of cores under CPU quotas, on made-up copies of Linux's files."""

import os

import pytest

from fastargo.cli.options import limit_polars_threads
from fastargo.engine import open_resources
from fastargo.support import cores

V1 = "30 25 0:26 {root} {folder}/cpu rw shared:9 - cgroup cgroup rw,cpu,cpuacct"
V2 = "31 25 0:27 {root} {folder}/all rw - cgroup2 cgroup2 rw"


def version_1(group, quota):
    return {f"cpu/{group}/cpu.cfs_quota_us": quota, f"cpu/{group}/cpu.cfs_period_us": 100_000}


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Sets up a process that is pinned to 16 cores."""
    monkeypatch.setattr(cores, "_THIS_PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)

    def set_up(groups, root, files):
        mounts = "\n".join(["1 0 8:1 / / rw - ext4 /dev/sda1 rw", V1, V2])
        files = {"cgroup": groups, "mountinfo": mounts.format(root=root, folder=tmp_path), **files}
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return set_up


@pytest.mark.parametrize(
    ("groups", "root", "files", "expected"),
    [
        ("0::/", "/", {"all/cpu.max": "200000 100000"}, 2),
        ("0::/", "/", {"all/cpu.max": "max 100000"}, 16),
        ("0::/", "/", {"all/cpu.max": "6400000 100000"}, 16),
        ("0::/", "/", {"all/cpu.max": "125000 50000"}, 3),
        ("0::/", "/", {"all/cpu.max": "10000 100000"}, 1),
        ("0::/", "/", {"all/cpu.max": "nonsense"}, 16),
        ("0::/job/step", "/", {"all/job/cpu.max": "4 1", "all/job/step/cpu.max": "max 1"}, 4),
        ("0::/job/step", "/", {"all/job/cpu.max": "4 1", "all/job/step/cpu.max": "3 1"}, 3),
        ("0::/job", "/", {"all/another/cpu.max": "1 1"}, 16),
        ("4:cpu,cpuacct:/a/b\n3:cpuset:/c", "/", version_1("a", 500_000) | version_1("a/b", -1), 5),
        ("4:cpu,cpuacct:/docker/1f", "/docker/1f", version_1(".", 200_000), 2),
        ("4:cpu:/docker/1f/inner\n0::/", "/docker/1f", version_1("inner", 300_000), 3),
        ("not what Linux writes", "/", {}, 16),
    ],
)
def test_the_least_quota_on_the_way_up_binds(machine, groups, root, files, expected):
    machine(groups, root, files)
    assert cores.usable_cores() == expected


def test_a_system_without_the_files_has_no_quota(machine):
    assert cores.usable_cores() == 16


def test_workers_and_polars_keep_to_the_quota(machine, monkeypatch):
    machine("0::/", "/", {"all/cpu.max": "300000 100000"})
    with open_resources(None, None, cache=False, progress=False) as resources:
        assert resources.executor.workers == 3
    monkeypatch.setattr(os, "environ", {})
    limit_polars_threads(8)
    assert os.environ["POLARS_MAX_THREADS"] == "3"
