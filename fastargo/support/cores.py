"""How many cores this process may keep busy, which in a container can be few of the machine's."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_THIS_PROCESS = Path("/proc/self")


def usable_cores() -> int:
    """The cores that it may run on, or fewer if a control group (cgroup) has a CPU quota."""
    pinned = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    counts = [pinned or 1]
    with suppress(OSError, ValueError):  # Only Linux has these files.
        counts += filter(None, map(_quota, _group_folders()))
    return min(counts)


def _group_folders() -> Iterator[Path]:
    """The folders of this process's groups and of those above them, whose quotas also bind it."""
    groups = {}  # By the type of their file system.
    for line in _lines("cgroup"):
        _, controllers, group = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    for line in _lines("mountinfo"):
        mount, _, file_system = line.partition(" - ")
        if own := groups.get(file_system.partition(" ")[0]):
            # A container mounts only its own part of the tree, from `root` down.
            root, mounted_at = mount.split()[3:5]
            below = own.relative_to(root) if own.is_relative_to(root) else PurePosixPath()
            yield from (Path(mounted_at, folder) for folder in (below, *below.parents))


def _lines(name: str) -> list[str]:
    return os.fsdecode((_THIS_PROCESS / name).read_bytes()).splitlines()


def _quota(group: Path) -> int | None:
    """In cores, rounded up. For no quota, version 2 writes "max" and version 1 writes -1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, b" ".join((group / n).read_bytes() for n in names).split())
            return math.ceil(quota / period) if quota > 0 and period > 0 else None
    return None
