"""The key under which a stage is cached: a hash of its data, settings, input stages and code."""

import hashlib
from collections.abc import Callable, Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path

import fastargo_kernels
from fastargo.data import DOWNLOAD_SETTINGS, Archive
from fastargo.models import Model
from fastargo.reading import ReadOptions

_PACKAGE = Path(__file__).parent.parent
_CODE_BEHIND_FORECASTS = (
    *(
        _PACKAGE / part
        for part in ("geography", "reading", "forecasters", "data", "study", "models", "engine")
    ),
    _PACKAGE / "units.py",
    Path(fastargo_kernels.__file__).parent,
)


def _digest_code() -> str:
    digest = hashlib.sha256()
    for folder in _CODE_BEHIND_FORECASTS:
        for file in sorted(folder.rglob("*.py")) if folder.is_dir() else [folder]:
            digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


# Any edit to the code changes every key. Hashed at import, so that later edits to the files are
# not mistaken for the code that is running.
CODE_DIGEST = _digest_code()


@cache
def _libraries() -> tuple[str, ...]:
    return version("numpy"), version("numba")


def stage_key(model: Model, archive: Callable[[str], Archive], needed: Iterable[str]) -> str:
    """The cache key of a model's stage. `needed` holds the keys of the stages that it reads."""
    setup, study = model.setup, model.setup.study
    # These settings are left out of the key, because the hash of the data reflects their effect.
    reading = {"path", "optional", "blank_is_zero", *DOWNLOAD_SETTINGS, *ReadOptions.model_fields}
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
        model.forecasts_jointly and model.covers().tolist(),
        list(needed),
    )
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
