"""The verdict on all the studies of one call, as frames, JSON and Markdown."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from fastargo.evaluation.history.records import FORMAT_VERSION, Outcome, Record
from fastargo.figures import amount, markdown_text, to_markdown
from fastargo.support.errors import some
from fastargo.workers import fork_safe

REGRESSION, NOTHING_COMPARED = 3, 2  # Exit statuses.
_VERBS = {"worse": "is", "moved": "has", "less": "gives", "slower": "is"}
_TEXT, _NUMBER = pl.String(), pl.Float64()
_FIGURES = dict.fromkeys(("baseline", "now", "ratio", "low", "high"), _NUMBER)
_SCHEMAS: dict[str, dict[str, pl.DataType]] = {
    "findings": dict.fromkeys(("kind", "model", "text"), _TEXT),
    "scores": {
        **dict.fromkeys(("model", "level", "score"), _TEXT),
        "forecasts": pl.Int64(),
        **_FIGURES,
        "noise_floor": _NUMBER,
        "verdict": _TEXT,
    },
    "times": {"model": _TEXT, **_FIGURES, "verdict": _TEXT},
}

Row = dict[str, Any]


@dataclass(frozen=True, repr=False)
class Tracking:
    """What `track` found. It is true if it passed, so a test can `assert fastargo.track(...)`.

    Attributes:
        status: The command's exit status: 0, 3 for a regression, or 2 if nothing was compared.
        passed: Whether that is 0.
        summary: The verdict in a sentence.
        findings: study, kind, model, text; a row for each regression, also if it was accepted.
        scores: study, model, level, score, forecasts, baseline, now, ratio, low, high,
            noise_floor, verdict; on the forecasts that both made.
        times: study, model, baseline, now, ratio, low, high, verdict; in seconds for one origin.
        info: The content of verdict.json.
    """

    info: dict[str, Any]

    @property
    def status(self) -> int:
        return int(self.info["status"])

    @property
    def passed(self) -> bool:
        return self.status == 0

    @property
    def summary(self) -> str:
        return str(self.info["summary"])

    @property
    def findings(self) -> pl.DataFrame:
        return _frame(self.info, "findings")

    @property
    def scores(self) -> pl.DataFrame:
        return _frame(self.info, "scores")

    @property
    def times(self) -> pl.DataFrame:
        return _frame(self.info, "times")

    def to_json(self) -> str:
        return json.dumps(self.info, indent=2, allow_nan=False) + "\n"

    def to_markdown(self) -> str:
        """For a pull request. The tables are folded away unless the study has a finding."""
        parts = [f"## fastargo track\n\n**{markdown_text(self.summary)}**"]
        for study in self.info["studies"]:
            parts += [f"### {markdown_text(study['name'])}", markdown_text(context_of(study))]
            lines = [f"- **{kind}.** {markdown_text(text)}" for kind, text in remarks_of(study)]
            tables = [to_markdown(pl.DataFrame(rows)) for rows in tables_of(study)]
            fold = f"<details{' open' * bool(study['findings'])}><summary>Tables</summary>"
            parts += ["\n".join(lines), *([fold, *tables, "</details>"] if tables else [])]
        parts += map(markdown_text, self.info["notes"])
        return "\n\n".join(part.rstrip() for part in parts if part) + "\n"

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return f"<Tracking: {self.summary}>"


@fork_safe
def _frame(info: dict[str, Any], table: str) -> pl.DataFrame:
    rows = [{"study": study["name"], **row} for study in info["studies"] for row in study[table]]
    return pl.DataFrame(rows, {"study": _TEXT, **_SCHEMAS[table]})


def verdict_of(
    studies: Sequence[Row], record: Record, tolerance: float, exact: bool, left_out: Sequence[str]
) -> Tracking:
    """`left_out` names the studies that have a baseline, and were not run."""
    names = {
        outcome: [s["name"] for s in studies if s["outcome"] == outcome] for outcome in Outcome
    }
    found = dict.fromkeys(
        f"{finding['model']} {_VERBS[finding['kind']]} {finding['kind']}"
        for study in studies
        for finding in study["findings"]
    )
    status, summary = 0, "No regression."
    if names[Outcome.REGRESSED]:
        status, summary = REGRESSION, f"Regression: {some(found)}."
    elif lacking := names[Outcome.NOT_COMPARED]:
        status = NOTHING_COMPARED
        summary = (
            f"Nothing to compare for {some(lacking)}, which is not a pass. To make this run the "
            "baseline, add --accept."
        )
    elif names[Outcome.FIRST]:
        summary = "First record: nothing was compared. It is now the baseline."
    elif names[Outcome.ACCEPTED]:
        summary = "Accepted as the new baseline" + f", although {some(found)}" * bool(found) + "."
    elif doubts := dict.fromkeys(what for study in studies for what in _inconclusive(study)):
        summary = f"No regression found, but noise leaves this inconclusive: {some(doubts)}."
    if status == 0 and not names[Outcome.ACCEPTED]:
        rows = (row for study in studies for row in study["times"])
        if untimed := dict.fromkeys(r["model"] for r in rows if r["verdict"] == "not compared"):
            summary += f" There was no earlier time to compare for {some(untimed)}."
    return Tracking(
        {
            "format_version": FORMAT_VERSION,
            "status": status,
            "passed": status == 0,
            "summary": summary,
            "tolerance": tolerance,
            "exact": exact,
            **record.model_dump(mode="json", exclude={"format_version", "studies"}),
            "studies": list(studies),
            "notes": [f"Not run, and so not judged: {some(left_out)}."] * bool(left_out),
        }
    )


def _inconclusive(study: Row) -> Iterator[str]:
    for table, noun in (("scores", "score"), ("times", "time")):
        for row in study[table]:
            if row["verdict"] == "inconclusive":
                yield f"{row['model']}'s {noun}"


def context_of(study: Row) -> str:
    """What a study was compared with, and what has changed since."""
    if (changed := study["changed"]) is None:
        return "It had no baseline, so nothing was compared."
    parts = ["the code"] * changed["code"]
    parts += [f"the {key} ({some(changed[key])})" for key in ("data", "settings") if changed[key]]
    what = " and ".join(parts) + " changed" if parts else "nothing changed"
    rescored = " The baseline is rescored on today's truth." * bool(changed["data"])
    return f"Since {study['baseline']}, {what}.{rescored}"


def remarks_of(study: Row) -> list[tuple[str, str]]:
    """A heading and a text for each finding, doubt, note and caveat."""
    remarks = [(finding["kind"].capitalize(), finding["text"]) for finding in study["findings"]]
    if doubts := dict.fromkeys(_inconclusive(study)):
        remarks.append(("Inconclusive", f"Noise hides whether this rose: {some(doubts)}."))
    if drawing := dict.fromkeys(
        r["model"] for r in study["scores"] if r["noise_floor"] is not None
    ):
        text = f"The scores of {some(drawing)} move by up to the noise floor from seed to seed."
        remarks.append(("Random draws", text))
    remarks += [("Note", note) for note in study["notes"]]
    sharing: dict[str, list[str]] = {}
    for model, label in study["caveats"].items():
        sharing.setdefault(label, []).append(model)
    return remarks + [("Caveat", f"{some(models)}: {label}.") for label, models in sharing.items()]


def tables_of(study: Row) -> list[list[dict[str, str]]]:
    """The scores and the times as rows of text, without the columns that are empty."""

    def figures(row: Row, scale: float, span: str, digits: int) -> dict[str, str]:
        def number(key: str) -> str:
            return "" if row[key] is None else amount(scale * row[key])

        ratio, low, high = (
            "" if row[key] is None else f"{row[key]:,.{digits}f}"
            for key in ("ratio", "low", "high")
        )
        bounds = low and f"{low}–{high}"
        return {"Baseline": number("baseline"), "Now": number("now"), "Ratio": ratio, span: bounds}

    scores = [
        {
            "Model": row["model"],
            "Score": f"{row['level']} {row['score'].upper()}",
            **figures(row, 1, "95% interval", 3),
            "Noise floor": "" if row["noise_floor"] is None else f"±{row['noise_floor']:.1%}",
            "Verdict": row["verdict"],
        }
        for row in study["scores"]
    ]
    times = [
        {
            "Model": row["model"],
            "Time": "ms an origin",
            **figures(row, 1000, "Given the noise", 2),
            "Verdict": row["verdict"],
        }
        for row in study["times"]
    ]
    return [
        [{key: row[key] for key in row if any(other[key] for other in rows)} for row in rows]
        for rows in (scores, times)
        if rows
    ]
