"""A small hub's folder, and a valid file for it, written without fastargo."""

import json
from datetime import date, timedelta

import polars as pl

ROUND = date(2024, 12, 14)
HOSP, VISITS, CHANGE = "wk inc flu hosp", "wk inc flu prop ed visits", "wk flu hosp rate change"
CATEGORIES = ["large_decrease", "decrease", "stable", "increase", "large_increase"]
SCHEMA = {
    "type": "object",
    "properties": {
        "team_name": {"type": "string", "description": "Who you are"},
        "team_abbr": {"type": "string", "pattern": "^[a-zA-Z0-9_+]+$", "maxLength": 16},
        "model_abbr": {"type": "string", "pattern": "^[a-zA-Z0-9_+]+$", "maxLength": 16},
        "license": {"type": "string", "enum": ["CC0-1.0", "CC-BY-4.0"]},
        "methods": {"type": "string", "maxLength": 200},
        "model_version": {"type": "string"},
    },
    "required": ["team_name", "team_abbr", "model_abbr", "license", "methods"],
    "additionalProperties": False,
}


def days(first, count):
    return {"optional": [str(first + timedelta(weeks=week)) for week in range(count)]}


def quantile(levels=(0.25, 0.5, 0.75), **value):
    rule = {"type": "double", "minimum": 0, **value}
    return {"output_type_id": {"required": list(levels)}, "is_required": True, "value": rule}


def sample(kind="double", **changes):
    rule = {
        "type": "character",
        "max_length": 6,
        "min_samples_per_task": 3,
        "max_samples_per_task": 4,
        "compound_taskid_set": ["reference_date", "location", "target"],
    }
    return {"output_type_id_params": rule | changes, "value": {"type": kind, "minimum": 0}}


def task(name, outputs, first=ROUND, **changes):
    ids = {
        "reference_date": days(first, 2),
        "target": {"optional": [name]},
        "horizon": {"required": [0], "optional": [1]},
        "location": {"optional": ["US", "01", "13"]},
        "target_end_date": days(first, 3),
    }
    listed = {name: choices for name, choices in (ids | changes).items() if choices}
    return {"task_ids": listed, "output_type": outputs}


def usual_tasks(first=ROUND):
    pmf = {"output_type_id": {"required": CATEGORIES}, "value": {"minimum": 0, "maximum": 1}}
    return [
        task(HOSP, {"quantile": quantile(), "sample": sample("integer")}, first),
        task(VISITS, {"quantile": quantile(maximum=1), "sample": sample()}, first),
        task(CHANGE, {"pmf": pmf}, first),
    ]


def make_hub(folder, *seasons, round_id="reference_date", formats=("csv", "parquet")):
    rounds = [{"round_id": round_id, "model_tasks": tasks} for tasks in seasons or [usual_tasks()]]
    files = {
        "hub-config/tasks.json": json.dumps({"rounds": rounds}),
        "hub-config/admin.json": json.dumps({"file_format": formats}),
        "hub-config/model-metadata-schema.json": json.dumps(SCHEMA),
        "auxiliary-data/locations.csv": "location,population\nUS,900000\n01,2000\n13,50000\n",
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def valid_rows(day=ROUND):
    rows = []
    for place in ("01", "13"):
        for horizon in (0, 1):
            outputs = [
                *((HOSP, "quantile", level, 100 * level) for level in (0.25, 0.5, 0.75)),
                *((VISITS, "quantile", level, level / 10) for level in (0.25, 0.5, 0.75)),
                *((HOSP, "sample", f"h{place}{draw}", 40 + draw) for draw in range(3)),
                *((VISITS, "sample", f"v{place}{draw}", 0.05) for draw in range(3)),
                *((CHANGE, "pmf", category, 0.2) for category in CATEGORIES),
            ]
            week = day + timedelta(weeks=horizon)
            rows += [tuple(map(str, (day, horizon, week, place, *output))) for output in outputs]
    names = (
        "reference_date horizon target_end_date location target output_type output_type_id value"
    )
    return pl.DataFrame(rows, names.split(), orient="row")
