"""Putting a template, its data, the style sheet and the scripts into one file."""

import hashlib
import json
import math
from base64 import b64encode
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from jinja2 import Environment, FileSystemBytecodeCache, PackageLoader, StrictUndefined
from jinja2.bccache import Bucket

from fastargo.report.formats import FILTERS
from fastargo.scoring import LEAST_WEEKS
from fastargo.support.files import atomic_path, writing_to

_PACKAGE = "fastargo.report"
_SHARED_SCRIPTS = ("page.js", "charts.js")


def write_page(
    path: Path, template: str, scripts: Sequence[str], data: dict[str, Any], **context: Any
) -> None:
    """Write one self-contained page. The template sees `context`, and the scripts see `data`."""
    static = files(_PACKAGE) / "static"
    ours = "\n".join((static / name).read_text("utf-8") for name in (*_SHARED_SCRIPTS, *scripts))
    plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")
    # With no "<" left, nothing in the data can end its element.
    embedded = json.dumps(_finite(data), separators=(",", ":")).replace("<", "\\u003c")
    page = _templates().get_template(template)
    html = page.render(
        style=(static / "report.css").read_text("utf-8"),
        scripts=[(code, _digest(code)) for code in (plotly, ours)],
        embedded=embedded,
        **context,
    )
    with writing_to(path.parent), atomic_path(path, durable=False) as partial:
        partial.write_bytes(html.encode(errors="replace"))  # A file's name may not be Unicode.


def _finite(value: Any) -> Any:
    """Replace NaN and infinity, which JSON lacks, by None."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _digest(code: str) -> str:
    """The page's security policy runs only the scripts whose digests it lists."""
    return b64encode(hashlib.sha256(code.encode()).digest()).decode()


class _CompiledTemplates(FileSystemBytecodeCache):
    """Keeps compiled templates beside Python's own, if that folder can be written."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(Exception):  # A damaged file only costs a compilation.
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


@cache
def _templates() -> Environment:
    options = hashlib.sha256(jinja2.__version__.encode() + Path(__file__).read_bytes())
    environment = Environment(
        loader=PackageLoader(_PACKAGE),
        # Jinja notices an edit to a template, but not to its own version or these options.
        bytecode_cache=_CompiledTemplates(
            str(Path(__file__).with_name("__pycache__")), f"%s-{options.hexdigest()[:16]}.jinja"
        ),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(FILTERS)
    environment.globals["LEAST_WEEKS"] = LEAST_WEEKS
    return environment
