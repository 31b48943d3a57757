"""Telling that the system ran out of something, and what to do about it.

Python, Polars, the loader and users' programs each report that in their own way, some only as text.
"""

import errno
import re
from typing import NamedTuple


class ShortageError(OSError):
    """The system ran out of something. Neither the user's files nor a forecaster are at fault."""


class OutOfMemoryError(ShortageError, MemoryError):
    """A shortage that `except MemoryError` also catches."""


class _Kind(NamedTuple):
    numbers: tuple[int, ...]  # Of `errno`.
    signs: str  # A pattern for the words of the system and of libraries.
    message: str


MEMORY_ADVICE = "Use fewer --threads, or give the job more memory (see also `ulimit -v`)."
_MEMORY = _Kind(
    (errno.ENOMEM,),
    r"MemoryError|cannot allocate (memory|vector)|memory allocation (of \d+ bytes |still )?failed"
    r"|bad_alloc|out of memory|failed to map segment",
    f"Memory ran out{{}}. {MEMORY_ADVICE}",
)
_DISK = _Kind(
    (errno.ENOSPC, errno.EDQUOT),
    "No space left on device|Dis[ck] quota exceeded",
    "A disk is full, or its quota is used up{}. Free some space, or choose another folder. "
    "Temporary files go to the folder that TMPDIR names.",
)
_FILE_HANDLES = _Kind(
    (errno.EMFILE, errno.ENFILE),
    "Too many open files",
    "File handles ran out{}. Raise the limit with `ulimit -n`, or use fewer --threads.",
)
_PROCESSES = _Kind(
    (errno.EAGAIN,),
    "can't start new thread|Resource temporarily unavailable",
    "The system refused another thread or process{}. Use fewer --threads, or raise the job's limit "
    "on processes (`ulimit -u`) or on memory (`ulimit -v`).",
)
_KINDS = (_MEMORY, _DISK, _FILE_HANDLES, _PROCESSES)
_MOST_QUOTED = 200


def shortage_behind(error: BaseException | None) -> ShortageError | None:
    """The shortage that this error, or one that caused it, reports."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        if isinstance(error, ShortageError):
            return error
        if isinstance(error, MemoryError):
            return _error(_MEMORY, str(error))
        if isinstance(error, OSError) and error.errno:
            for kind in _KINDS:
                if error.errno in kind.numbers:
                    return _error(kind, str(error), error.errno)
        elif not _may_quote(error) and (shortage := shortage_in(str(error))):
            return shortage
        error = error.__cause__
    return None


def _may_quote(error: BaseException) -> bool:
    """Whether its words may be those of the user's data or code, or of a server."""
    return isinstance(error, ValueError) or type(error).__module__.startswith("fastargo.")


def shortage_during(
    error: BaseException | None, callers_error: BaseException | None = None
) -> ShortageError | None:
    """Also one that was being handled when the error was raised, as libraries wrap them so."""
    while error is not None and error is not callers_error:
        if shortage := shortage_behind(error):
            return shortage
        error = error.__context__
    return None


def shortage_in(text: str) -> ShortageError | None:
    """The shortage that a library's message, or the output of a process that failed, reports."""
    for line in text.splitlines():
        for kind in _KINDS:
            if re.search(kind.signs, line, re.IGNORECASE):
                return _error(kind, line)
    return None


def is_full_disk(error: BaseException) -> bool:
    return (shortage := shortage_behind(error)) is not None and shortage.errno in _DISK.numbers


def _error(kind: _Kind, detail: str, number: int | None = None) -> ShortageError:
    detail = detail.strip()[:_MOST_QUOTED]
    message = kind.message.format(f" ({detail})" if detail else "")
    error = OutOfMemoryError(message) if kind is _MEMORY else ShortageError(message)
    error.errno = number or kind.numbers[0]
    return error
