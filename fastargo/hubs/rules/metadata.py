"""A model's metadata file: the names that a hub allows, a first draft, and its faults."""

import logging
import re
import textwrap
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Any

import yaml

from fastargo.hubs.rules.configuration import Hub
from fastargo.hubs.rules.unstated_rules import readme_rules
from fastargo.support.errors import some
from fastargo.support.files import atomic_path, writing_to
from fastargo.support.shortages import shortage_behind

METADATA_FOLDER = "model-metadata"
_SCHEMA = "model-metadata-schema.json"
_NAME_FIELDS = ("team_abbr", "model_abbr")
_USUAL_LONGEST = 21  # Without a hub's schema: the most that any hub we know allows.
_ENSEMBLES = ("blend", "ensemble", "ensemble-joint")

_log = logging.getLogger(__name__)


def name_fault(team_model: str, hub: Hub | None) -> str | None:
    """Why the hub would not take this TEAM-MODEL, if it would not."""
    fields = hub.config(_SCHEMA).get("properties", {}) if hub else {}
    rules = [fields.get(field, {"maxLength": _USUAL_LONGEST}) for field in _NAME_FIELDS]
    opening = f"{team_model!r} is not a hub's TEAM-MODEL."
    # A schema's pattern may allow +, but hubValidations refuses it in a file's name.
    if not re.fullmatch(r"\w+-\w+", team_model, re.ASCII):
        return f"{opening} Join two names of letters, digits or _ with one hyphen: MyLab-argo."
    for name, rule in zip(team_model.split("-"), rules, strict=True):
        if len(name) > rule.get("maxLength", len(name)):
            return f"{opening} Shorten '{name}' to {rule['maxLength']} characters."
        if not re.search(rule.get("pattern", ""), name):
            return f"{opening} The hub wants '{name}' to match {rule['pattern']}."
    return None


def metadata_file(team_model: str, folders: Iterable[Path]) -> Path | None:
    """The model's metadata file, under the first of these folders that has one."""
    paths = (f / METADATA_FOLDER / f"{team_model}.{e}" for f in folders for e in ("yml", "yaml"))
    return next((path for path in paths if path.exists() or path.is_symlink()), None)


def _schema(hub: Hub, round_date: date) -> dict[str, Any]:
    """The hub's schema, with the fields that its README adds. Empty if it has no schema.

    One file serves all of a model's rounds, so a field that later rounds need is always allowed.
    """
    if not (schema := hub.config(_SCHEMA)):
        return {}

    def flags(day: date) -> list[str]:
        in_force = readme_rules(hub.season_near(day).targets, day)
        return [flag for rules in in_force for flag in rules.metadata_flags]

    fields = dict(schema.get("properties", {}))
    for flag in flags(hub.seasons[-1].rounds[-1]):
        fields.setdefault(flag, {"type": "boolean", "description": "See the hub's README"})
    required = dict.fromkeys([*schema.get("required", ()), *flags(round_date)])
    return schema | {"properties": fields, "required": list(required)}


def ensure_metadata(
    info: dict[str, Any], model: str, team_model: str, hub: Hub, round_date: date, out: Path
) -> None:
    """Draft the model's metadata under `out` unless it has some, and say what is left to do."""
    schema = _schema(hub, round_date)
    if not schema or hub.folder is None:
        return
    path = metadata_file(team_model, [out, hub.folder])
    if path is None:
        path = out / METADATA_FOLDER / f"{team_model}.yml"
        with writing_to(path.parent):
            path.parent.mkdir(parents=True, exist_ok=True)
            with atomic_path(path) as scratch:
                scratch.write_text(
                    _draft(schema, _known(info, model, team_model)), encoding="utf-8"
                )
    if faults := metadata_faults(path, hub, round_date):
        _log.warning("Before you submit, edit %s. %s", path, " ".join(faults))


def metadata_faults(path: Path, hub: Hub, round_date: date) -> list[str]:
    """A sentence for each way in which the file does not fit the hub's schema or its own name."""
    # Imported here, since it takes a tenth of a second and most runs write no metadata.
    from jsonschema import Draft202012Validator, validators
    from referencing import Registry
    from referencing.exceptions import Unresolvable

    try:
        fields = yaml.load(path.read_bytes(), _Loader)
    except (OSError, yaml.YAMLError) as error:
        if shortage_behind(error):
            raise
        return [f"It cannot be read as YAML ({' '.join(str(error).split())})."]
    if not isinstance(fields, dict):
        return ["It must be a list of fields, each as 'name: value'."]
    schema = _schema(hub, round_date)
    blank = [n for n in schema.get("required", ()) if fields.get(n) is None]
    faults = [f"Fill in {', '.join(blank)}."] if blank else []
    kind = validators.validator_for(schema, default=Draft202012Validator)
    # With an empty registry, a schema that refers to an address fetches nothing.
    validator = kind(schema, format_checker=kind.FORMAT_CHECKER, registry=Registry())
    try:
        for found in validator.iter_errors(fields):
            where = ".".join(map(str, found.path))
            if where not in blank and (where or found.validator != "required"):
                message = textwrap.shorten(found.message, 300)
                faults.append(f"In {where}, {message}." if where else f"{message}.")
    except Unresolvable:
        _log.warning("The hub's %s refers to another schema, which is not checked.", _SCHEMA)
    names = {"model_id": path.stem, **dict(zip(_NAME_FIELDS, path.stem.split("-"), strict=False))}
    if wrong := [f"{n} must be {v}" for n, v in names.items() if str(fields.get(n) or v) != v]:
        faults.append(f"As in the file's name, {some(wrong)}.")
    return faults


class _Loader(yaml.SafeLoader):
    """Keeps a date as text, as the hubs' reader does."""


_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)


def _known(info: dict[str, Any], model: str, team_model: str) -> dict[str, Any]:
    """What a run can say of its model, under each name that hubs give the field."""
    team, abbreviation = team_model.split("-")
    study = info["study"]
    inputs = []
    for name, record in info.get("inputs", {}).items():
        if name in study.get("sources", {}) and name != "truth":
            terms = study["sources"][name].get("terms")
            variables = some(record.get("variables") or [name], 3)
            inputs.append(f"{variables}, from {terms.partition('. ')[0]}" if terms else variables)
    own = model in study.get("forecasters", {})  # Only its author knows what it does.
    known: dict[str, Any] = {
        "team_abbr": team,
        "model_abbr": abbreviation,
        "model_id": team_model,
        "model_name": abbreviation,
        "data_inputs": "; ".join(inputs),
        "data_sources": "; ".join(inputs),
    }
    if not own:
        known |= {
            "model_version": info.get("versions", {}).get("fastargo"),
            "methods": _methods(model),
            "ensemble_of_models": model in _ENSEMBLES,
            "ensemble_of_hub_models": False,
        }
    return {name: value for name, value in known.items() if value not in ("", None)}


def _methods(model: str) -> str:
    summaries = {
        "naive": "the newest value, carried forward",
        "ar": "an autoregression for each location",
        "var": "a vector autoregression",
        "argo": "a lasso regression on recent values and other signals, for each location",
        "argo2": "lasso regressions, then a step that shares information between locations",
        "argox": "lasso regressions, then a step that shares information between locations",
        "ensemble": "the member model with the lowest recent error",
        "pooled": "a regression fitted to all locations together",
        "adaptive": "the mean of two regressions fitted to all locations together",
        "blend": "a weighted combination of member models",
    }
    summary = summaries.get(model.partition("-")[0])
    return f"The model '{model}' of fastargo" + (f": {summary}." if summary else ".")


def _draft(schema: dict[str, Any], known: dict[str, Any]) -> str:
    """The known fields with their values, and the other required fields blank but explained."""
    lines = ["# Drafted by fastargo, which never changes this file. Fill in the blank fields.", ""]
    for name, rule in schema.get("properties", {}).items():
        if name in known and len(str(known[name])) <= rule.get("maxLength", float("inf")):
            lines.append(yaml.safe_dump({name: known[name]}, allow_unicode=True).rstrip())
        elif name in schema.get("required", ()):
            hint = str(rule.get("description", "")).rstrip(".")
            choices = ["true", "false"] if rule.get("type") == "boolean" else rule.get("enum")
            hints = [hint, f"One of: {', '.join(map(str, choices))}" if choices else ""]
            lines += [f"# {line}" for line in textwrap.wrap(". ".join(filter(None, hints)), 98)]
            lines.append(f"{name}:")
            item = rule.get("items", {})
            parts = item.get("required") or [*item.get("properties", ())][:2]
            lines += [f"#  {' ' if i else '-'} {part}:" for i, part in enumerate(parts)]
    return "\n".join(lines) + "\n"
