"""Measure what argox adds to other models on flu-states, and write docs/second-step.md's table."""

from pathlib import Path

from statsforecast.models import AutoETS

import fastargo
from doc_tables import DOCS, parser_for, replace_table, run_script
from fastargo.runs.run import losses_of
from fastargo.scoring import ratio_table

PAGE = DOCS / "second-step.md"
SETTINGS = {"start": "2016-10-08", "quantiles.method": "none"}
# Each row's `second_step.local` and `second_step.national`.
PAIRS = [("argo-search", "argo"), ("ar", "ar"), ("ar", "argo"), ("ets", "ets"), ("ets", "argo")]
HEADER = ["`local`", "`national`", "Alone over `naive`", "Pooled over `naive`"]
HEADER += ["Pooled over alone", "The same for MAE"]


def row(data: Path, local: str, national: str) -> list[str]:
    ets = {"ets": fastargo.from_statsforecast(AutoETS(model="AAN", damped=True))}
    chosen = {"second_step.local": local, "second_step.national": national}
    settings = {**SETTINGS, **chosen, "models": [local, "argox"]}
    forecasters = ets if local in ets else {}
    run = fastargo.backtest("flu-states", data, settings=settings, forecasters=forecasters)

    def ratio(model: str, baseline: str, score: str = "mse") -> dict:
        table = ratio_table(losses_of(run), [], baseline, score)
        return table.filter(level="state", model=model).row(0, named=True)

    return [
        f"`{local}`",
        f"`{national}`",
        *("{ratio:.2f}".format(**ratio(model, "naive")) for model in (local, "argox")),
        *(
            "{ratio:.2f} ({low:.2f} to {high:.2f})".format(**ratio("argox", local, score))
            for score in ("mse", "mae")
        ),
    ]


def main() -> None:
    parser = parser_for("score-pooling", __doc__)
    data = parser.parse_args().data
    rows = [row(data, *pair) for pair in PAIRS]
    replace_table(PAGE, "pooling", [HEADER, ["---", "---", *["--:"] * 4], *rows])


if __name__ == "__main__":
    run_script(main)
