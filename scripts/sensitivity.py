"""Runs the sweeps in docs/sensitivity/, and writes docs/sensitivity.md's figures and tables."""

from collections.abc import Iterator
from pathlib import Path

import fastargo
from doc_tables import DOCS, parser_for, replace_table, run_script

PAGE = DOCS / "sensitivity.md"
# The points, and the last day of tuning.
SWEEPS = {"adaptive": (128, "2025-07-31"), "flu-states": (64, "2018-07-31")}


def tuning_rows(result: fastargo.Sweep) -> Iterator[list[str]]:
    info, model = result.info, result.info["main_model"]
    hindsight, past_errors, _ = result.tuning.filter(model=model).to_dicts()
    (held_out,) = result.holdout.filter(model=model).to_dicts()
    every = info["counts"]["shared_origins"]
    yield ["The point is chosen", "Origins judged", "Over the unchanged study", "95% interval"]
    yield ["---", "--:", "--:", "--:"]
    for name, origins, row in (
        (f"Once, on what was known by {info['tune_until']}", held_out["origins"], held_out),
        ("At each origin, from the errors known by then", every, past_errors),
        ("With hindsight, which flatters it", every, hindsight),
    ):
        yield [name, str(origins), f"{row['ratio']:.3f}", f"{row['low']:.3f} to {row['high']:.3f}"]


def main() -> None:
    parser = parser_for("sensitivity", __doc__)
    parser.add_argument("--out", type=Path, help="a folder in which to keep the sweeps' folders")
    parser.add_argument("--only", choices=SWEEPS, help="run just this sweep")
    given = parser.parse_args()
    for name in [given.only] if given.only else SWEEPS:
        points, last_day = SWEEPS[name]
        study, out = DOCS / "sensitivity" / f"{name}.toml", given.out and given.out / name
        result = fastargo.sweep(
            study, given.data, out, points=points, tune_until=last_day, progress=True
        )
        result.plot().savefig(DOCS / "images" / f"sensitivity-{name}.png", dpi=150)
        replace_table(PAGE, name, tuning_rows(result))
        print(*result.info["verdicts"][result.info["main_model"]]["reasons"], sep="\n")


if __name__ == "__main__":
    run_script(main)
