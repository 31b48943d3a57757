"""Running Python, and the benchmarks, in a checkout."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple


class Checkout(NamedTuple):
    root: Path
    python: str

    def run(self, *arguments: object) -> None:
        """Its own code comes first on the path, whatever is installed."""
        path = os.pathsep.join(map(str, (self.root, self.root / "kernels")))
        result = subprocess.run(
            [self.python, *map(str, arguments)],
            cwd=self.root,
            env={**os.environ, "PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
            capture_output=True,
            text=True,
        )
        if result.returncode:
            sys.exit(f"{result.stdout}{result.stderr}\nThat failed in {self.root}.")


HERE = Checkout(Path(__file__).resolve().parents[2], sys.executable)


def measure(checkout: Checkout, selection: list[str], path: Path) -> dict[str, Any]:
    """pytest-benchmark's JSON, which names the commit and the hardware."""
    flags = ("--benchmark-max-time=0.3", f"--benchmark-json={path}", "-p", "no:cacheprovider")
    checkout.run("-m", "pytest", "-q", "-o", "testpaths=benchmarks", *flags, *selection)
    return json.loads(path.read_text() or '{"benchmarks": []}')
