"""Whatever the kernels' cache holds, a kernel computes what its source says. On a toy kernel."""

import builtins
import errno
import importlib
import io
import os
import re
import sys
from contextlib import contextmanager
from pathlib import Path

import numba
import pytest

import fastargo_kernels
from fastargo_kernels import jit

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

KERNEL = """
from fastargo_kernels.jit import kernel
from toy_factor import FACTOR

@kernel
def scaled(x):
    return FACTOR * x + {plus}
"""


class Toy:
    """An installed package with one kernel, which takes a constant from a second file."""

    def __init__(self, folder):
        self.folder = folder

    def install(self, factor, plus=0):
        (self.folder / "toy_factor.py").write_text(f"FACTOR = {factor}")
        (self.folder / "toy_kernel.py").write_text(KERNEL.format(plus=plus))

    def start(self):
        """The kernel as a new process would import it."""
        for name in ("toy_factor", "toy_kernel"):
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        return importlib.import_module("toy_kernel").scaled

    def files(self):
        return sorted((self.folder / "__pycache__").iterdir())


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(jit, "_cached_kernels", {})
    (toy := Toy(tmp_path)).install(2)
    return toy


@contextmanager
def nearly_full_disk(monkeypatch):
    """There is room for an index, but not for compiled code."""

    class Cramped(io.FileIO):
        def write(self, data):
            if len(data) > 2000:
                super().write(data[:2000])
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data)

    def opened(path, mode="r", *more, real=open, **options):
        return Cramped(path, "w") if mode == "wb" else real(path, mode, *more, **options)

    with monkeypatch.context() as patch:
        patch.setattr(builtins, "open", opened)
        patch.setattr(io, "open", opened)
        yield


def was_loaded(kernel):
    return bool(kernel.stats.cache_hits) and not kernel.stats.cache_misses


def test_a_full_disk_after_an_upgrade_does_not_bring_back_the_old_kernel(toy, monkeypatch):
    assert toy.start()(10) == 20
    before = toy.files()
    toy.install(2, plus=1)
    with nearly_full_disk(monkeypatch):
        assert toy.start()(10) == 21
    left = toy.files()
    assert toy.start()(10) == 21
    assert left == before
    assert (again := toy.start())(10) == 21
    assert was_loaded(again)


def test_a_job_that_began_before_an_upgrade_does_not_save_its_code_as_the_new(toy):
    older = toy.start()
    toy.install(3)
    assert older(10) == 20
    assert toy.start()(10) == 30


def test_nothing_is_cached_by_a_process_that_may_hold_parts_of_two_versions(toy, monkeypatch):
    monkeypatch.setitem(jit._SOURCES_AT_IMPORT, Path(jit.__file__), b"An earlier version.")
    assert toy.start()(10) == 20
    assert not list(toy.folder.glob("__pycache__/*"))


def test_two_versions_that_save_at_the_same_moment_each_keep_their_own(toy, monkeypatch):
    older = toy.start()
    toy.install(3)
    newer, pending = toy.start(), [True]

    def replace(*paths, real=os.replace):
        if pending and pending.pop():
            assert newer(10) == 30
        real(*paths)

    monkeypatch.setattr(os, "replace", replace)
    assert older(10) == 20
    assert not pending
    for factor in (2, 3):
        toy.install(factor)
        assert (kernel := toy.start())(10) == 10 * factor
        assert was_loaded(kernel)


@pytest.mark.parametrize("damage", ["empty", "cut", "one bit", "another version's"])
def test_a_damaged_file_is_compiled_again_and_replaced(toy, damage):
    toy.start()(10)
    (older,) = toy.files()
    toy.install(3)
    toy.start()(10)
    (file,) = set(toy.files()) - {older}
    whole = file.read_bytes()
    middle = len(whole) // 2
    contents = {
        "empty": b"",
        "cut": whole[:middle],
        "one bit": whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :],
        "another version's": older.read_bytes(),
    }
    file.write_bytes(contents[damage])
    kernel = toy.start()
    assert jit.needs_compiling("toy_kernel")
    assert kernel(10) == 30 and not was_loaded(kernel)
    kernel = toy.start()
    assert not jit.needs_compiling("toy_kernel")
    assert kernel(10) == 30 and was_loaded(kernel)


def test_each_type_of_argument_and_each_numba_has_its_own_file(toy, monkeypatch):
    first = toy.start()
    assert (first(10), first(0.25)) == (20, 0.5)
    second = toy.start()
    assert (second(0.25), second(10)) == (0.5, 20) and was_loaded(second)
    monkeypatch.setattr(numba, "__version__", "99")
    assert (third := toy.start())(10) == 20 and not was_loaded(third)


def test_the_least_recently_used_files_go_as_do_abandoned_ones_and_numbas_own(toy, monkeypatch):
    monkeypatch.setattr("fastargo_kernels.disk_cache._MOST_FILES", 2)
    toy.start()(10)
    (used,) = toy.files()
    toy.install(3)
    toy.start()(10)
    (unused,) = set(toy.files()) - {used}
    kept = [used.with_name(name) for name in ("module.pyc", "being-written.kernel-partial")]
    gone = [used.with_name(name) for name in ("f-1.nbi", "f-1.1.nbc", "left.kernel-partial")]
    for file in kept + gone:
        file.touch()
    for seconds, file in enumerate([used, unused, kept[0], *gone]):
        os.utime(file, (seconds, seconds))
    for factor in (2, 4):
        toy.install(factor)
        toy.start()(10)
    assert len(toy.files()) == 4
    assert {used, *kept} < set(toy.files())


def test_no_kernel_calls_into_another_folder_which_its_key_would_not_cover():
    root = Path(fastargo_kernels.__file__).parent
    for file in root.glob("*/*.py"):
        imported = re.findall(r"(?:from|import) fastargo_kernels\.(\w+)", file.read_text("utf-8"))
        assert {name for name in imported if (root / name).is_dir()} <= {file.parent.name}
