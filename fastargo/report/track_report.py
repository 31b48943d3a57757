"""The files that show a tracking's verdict, and its page of scores and times over the commits."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fastargo.evaluation import VIEWS, Record, Tracking, context_of, remarks_of, tables_of
from fastargo.report.page import write_page
from fastargo.support.errors import InputError, some
from fastargo.support.files import atomic_path, writing_to

_JSON, _MARKDOWN, _PAGE = VIEWS
_LISTED_RECORDS = 50


def check_views_folder(folder: Path) -> None:
    """Refuse, before any work, to replace files that are not an earlier verdict's."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder. Choose another --out.")
    present = [name for name in VIEWS if (folder / name).exists()]
    if present and not (_JSON in present and b'"tolerance"' in (folder / _JSON).read_bytes()):
        raise InputError(f"{folder} has another result's {some(present)}. Choose another --out.")


def publish_tracking(tracking: Tracking, records: Sequence[Record], folder: Path) -> None:
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in ((_JSON, tracking.to_json()), (_MARKDOWN, tracking.to_markdown())):
            with atomic_path(folder / name, durable=False) as partial:
                partial.write_bytes(text.encode(errors="replace"))
    latest = [
        {
            "name": s["name"],
            "context": context_of(s),
            "remarks": remarks_of(s),
            "tables": tables_of(s),
        }
        for s in tracking.info["studies"]
    ]
    names = dict.fromkeys(name for record in reversed(records) for name in record.studies)
    studies = [
        {"name": name, "records": [_point(r, name) for r in records if name in r.studies]}
        for name in names
    ]
    write_page(
        folder / _PAGE,
        "track.html",
        ["track.js"],
        {"studies": studies},
        info=tracking.info,
        study={"name": some(names, 3)},
        newest=records[-1],
        count=len(records),
        latest=latest,
        studies=studies,
        listed=_LISTED_RECORDS,
    )


def _point(record: Record, name: str) -> dict[str, Any]:
    study, machine = record.studies[name], record.machine
    models = {
        model: {
            "scores": kept.scores,
            "ratios": kept.ratios,
            "seconds": kept.times.seconds_per_origin if kept.times else None,
            # Times for other origins or locations are of other work, and start a new line.
            "work": kept.times and str((kept.times.task, kept.times.origins)),
        }
        for model, kept in study.models.items()
    }
    return {
        "label": record.label,
        "time": f"{record.time:%Y-%m-%d %H:%M} UTC",
        "machine": f"{machine.processor}; {machine.system}; cores {machine.usable_cores} of "
        f"{machine.cores}; threads {machine.threads}",
        "outcome": study.outcome.value,
        "findings": study.findings,
        "models": models,
    }
