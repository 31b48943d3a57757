"""What git says of the user's code. Nothing here writes to a repository or its work tree."""

import os
import subprocess
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from fastargo.support.errors import InputError

_SUBMODULE = "160000"
# git sets these for its hooks. They would point every command at one repository and its index.
_OF_A_HOOK = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_PREFIX")


@dataclass(frozen=True)
class Repository:
    root: Path

    @classmethod
    def around(cls, folder: Path) -> Self:
        """Raises an InputError, with git's reason, if the folder is in none."""
        return cls(Path(_git(folder, "rev-parse", "--show-toplevel").rstrip("\n")).resolve())

    def commit(self, revision: str = "HEAD") -> str:
        named = f"{revision}^{{commit}}"
        try:
            return _git(self.root, "rev-parse", "--verify", "--end-of-options", named).strip()
        except InputError:
            raise InputError(
                f"git knows no commit '{revision}' in {self.root}. Give a branch, a tag or a "
                "commit. In a shallow clone, fetch it first."
            ) from None

    def is_dirty(self, ignored: Iterable[Path] = ()) -> bool:
        """Whether any file is changed or new, apart from bytecode and the `ignored` paths."""
        inside = [path.resolve() for path in ignored if path.resolve().is_relative_to(self.root)]
        but = [f":(exclude,literal){path.relative_to(self.root).as_posix()}" for path in inside]
        but.append(":(exclude,glob)**/__pycache__/**")
        return bool(_git(self.root, "status", "--porcelain", "-unormal", "--", ".", *but))

    def files(self) -> list[Path]:
        """The files that git tracks or would track."""
        listed = _git(self.root, "ls-files", "-z", "--cached", "--others", "--exclude-standard")
        return [self.root / name for name in listed.split("\0") if name]

    def export(self, commit: str, folder: Path) -> None:
        """Write a commit's files. `git archive` would leave out those marked export-ignore."""
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as scratch:
            index = str(Path(scratch, "index"))
            _git(self.root, "read-tree", commit, GIT_INDEX_FILE=index)
            prefix = f"--prefix={folder.as_posix()}/"
            _git(self.root, "checkout-index", "--all", prefix, GIT_INDEX_FILE=index)
        for entry in _git(self.root, "ls-tree", "-rz", commit).split("\0"):
            about, _, name = entry.partition("\t")
            if about.startswith(_SUBMODULE) and (self.root / name / ".git").exists():
                Repository(self.root / name).export(about.split()[2], folder / name)


def _git(folder: Path, *arguments: str, **variables: str) -> str:
    environment = {name: value for name, value in os.environ.items() if name not in _OF_A_HOOK}
    # Even `git status` would rewrite the index, and a temporary index would run a hook.
    options = ("core.splitIndex=false", "core.sparseCheckout=false", f"core.hooksPath={os.devnull}")
    command = ["git", "--no-optional-locks", *(word for o in options for word in ("-c", o))]
    try:
        done = subprocess.run(
            [*command, *arguments],
            cwd=folder,
            env=environment | variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
        )
    except FileNotFoundError:
        raise InputError("git is not installed.") from None
    if done.returncode:
        raise InputError(f"git says: {done.stderr.decode(errors='replace').strip()}")
    return os.fsdecode(done.stdout)
