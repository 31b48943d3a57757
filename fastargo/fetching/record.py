"""`downloads.json`: where each file in the data folder came from, and when."""

import json
from contextlib import AbstractContextManager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fastargo.support.files import atomic_path, file_sha256
from fastargo.support.locks import locked

RECORD = "downloads.json"


def lock(folder: Path) -> AbstractContextManager[None]:
    """Held while a file and its record change, so that fetches side by side lose nothing."""
    return locked(folder / f".{RECORD}.lock", wait=True)


def entries(folder: Path) -> dict[str, Any]:
    try:
        record = dict(json.loads((folder / RECORD).read_bytes()))
    except (FileNotFoundError, ValueError, TypeError):
        return {}
    return {name: entry for name, entry in record.items() if isinstance(entry, dict)}


def add_entry(folder: Path, name: str, parts: list[dict[str, Any]], *, keep: bool) -> str:
    """Record the file that was just saved, and return its SHA-256.

    `parts` describes each download that went into it. With `keep`, the file also holds what earlier
    downloads gave, so all of them are listed under "parts".
    """
    record, path = entries(folder), folder / name
    now = {"retrieved": datetime.now(UTC).isoformat(timespec="seconds")}
    digest = file_sha256(path)
    entry = {**parts[0], "sha256": digest, "bytes": path.stat().st_size, **now}
    if keep:
        earlier = record.get(name, {}).get("parts", [])
        by_address = {part.get("url"): part for part in earlier if isinstance(part, dict)}
        entry["parts"] = list((by_address | {part["url"]: part | now for part in parts}).values())
    with atomic_path(folder / RECORD) as new:
        new.write_text(json.dumps(record | {name: entry}, indent=2) + "\n")
    return digest
