"""The errors that users are meant to see, and helpers for wording their messages."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from fastargo.support.shortages import ShortageError, shortage_behind, shortage_during


class InputError(ValueError):
    """A fault in the user's files, settings or arguments.

    The message names the cause, and how to put it right.

    Our readers turn many errors into "this file is damaged", and some callers then go on without
    that file. If the error being handled is a shortage, as of file handles, the file is not at
    fault. So making an `InputError` then raises the `ShortageError` instead.
    """

    def __init__(self, *arguments: object) -> None:
        handled = sys.exception()
        if handled and _caught_by_us(handled) and (shortage := shortage_behind(handled)):
            raise shortage
        super().__init__(*arguments)


class TooLargeError(InputError):
    """What was asked for does not fit on its disk or in memory. The message says what to change."""

    def __init__(self, message: str) -> None:
        ValueError.__init__(self, message)  # It is meant to stand for the shortage.


class OptionError(InputError):
    """A fault in reading a file that one of the source's options may settle."""


def _caught_by_us(error: BaseException) -> bool:
    """A user may call us from their own `except`, as to try again with fewer threads."""
    catcher = error.__traceback__
    return bool(catcher and catcher.tb_frame.f_globals.get("__name__", "").startswith("fastargo."))


@contextmanager
def naming_shortages() -> Iterator[None]:
    """Raise a `ShortageError` in place of any other report of one."""
    callers_error = sys.exception()
    try:
        yield
    except (InputError, ShortageError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Polars is no `Exception`.
        if shortage := shortage_during(error, callers_error):
            raise shortage from error
        raise


def described(error: BaseException) -> str:
    """An error's message, or its kind if it has none."""
    return str(error).strip() or type(error).__name__


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to `word`, or else lists the choices."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if nearest := get_close_matches(word.casefold(), by_folded, n=1):
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    return f"The choices are: {some(by_folded.values(), 15)}." if by_folded else ""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def some(names: Iterable[object], most: int = 5) -> str:
    """The first few names as text, followed by how many more there are."""
    texts = [str(name) for name in names]
    most += len(texts) == most + 1 > 2  # A last name is as short as "and 1 more".
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
