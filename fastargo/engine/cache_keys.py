"""The hash under which a stage is cached: of its data, its settings, its needs and the code."""

import hashlib
from collections.abc import Callable, Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path

import fastargo_kernels
from fastargo.data import Archive
from fastargo.models import Model
from fastargo.reading import ReadOptions

_PACKAGE = Path(__file__).parent.parent
_CODE_BEHIND_FORECASTS = (
    *(_PACKAGE / part for part in ("geography", "reading", "data", "study", "models", "engine")),
    Path(fastargo_kernels.__file__).parent,
)


def _digest_code() -> str:
    digest = hashlib.sha256()
    for folder in _CODE_BEHIND_FORECASTS:
        for file in sorted(folder.rglob("*.py")):
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


# Any edit counts as a new version. Taken at import, so that it is of the code that runs.
CODE_DIGEST = _digest_code()


@cache
def _libraries() -> tuple[str, ...]:
    return version("numpy"), version("numba")


def stage_key(model: Model, archive: Callable[[str], Archive], needed: Iterable[str]) -> str:
    """`needed` are the keys of the stages that it needs."""
    setup, study = model.setup, model.setup.study
    # How a file was found and read shows in its content.
    reading = {"path", "optional", "blank_is_zero", *ReadOptions.model_fields}
    parts = (
        CODE_DIGEST,
        _libraries(),
        (study.frequency, study.unit, study.horizons, study.versions),
        setup.geography.places,
        [
            (name, archive(name).digest, study.sources[name].model_dump(exclude=reading))
            for name in sorted(model.sources())
        ],
        model.name,
        model.fingerprint(),
        model.together and model.covers().tolist(),
        list(needed),
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
