"""The two halves of scripts/test-oldest: naming the lowest versions, and trying them."""

import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent / "pyproject.toml"


def pins() -> None:
    for requirement in tomllib.loads(PROJECT.read_text("utf-8"))["project"]["dependencies"]:
        if not (bounded := re.match(r"([^>]+)>=([^,]+)", requirement)):
            sys.exit(f"The dependency '{requirement}' has no lower bound.")
        print(f"{bounded[1]}=={bounded[2]}")


def fastargo(command: str) -> str:
    environment = {**os.environ, "FASTARGO_CACHE": "cache"}
    arguments = [sys.executable, "-m", "fastargo", *command.split()]
    result = subprocess.run(arguments, env=environment, capture_output=True, text=True)
    if result.returncode or "Warning" in result.stderr:
        sys.exit(f"fastargo {command}\n{result.stderr}")
    return result.stdout


def check() -> None:
    import polars as pl

    assert "backtest" in fastargo("--help")
    assert "--threads" in fastargo("backtest --help")
    # The first demo compiles the kernels, and the second loads them from disk.
    assert fastargo("demo --out first") == fastargo("demo --out second")
    assert pl.read_parquet("first/quantiles.parquet").equals(
        pl.read_parquet("second/quantiles.parquet")
    )

    # The demo does not use the cache of fits, so a backtest of its data has to show that it hits.
    truth = pl.read_parquet("first/truth.parquet")
    truth.filter(location="SIM").drop("location").write_csv("counts.csv")
    fits = []
    for _ in range(2):
        fastargo("backtest weekly-counts --set models=pooled --out run")
        fits.append(json.loads(Path("run/run.json").read_text("utf-8"))["counts"]["fits"])
    assert fits[0] > 0 == fits[1], fits
    print("The lowest versions run the demo twice, and a repeated backtest fits nothing.")


if __name__ == "__main__":
    {"pins": pins, "check": check}[sys.argv[1]]()
