"""Notes: what was assumed or left out, told to the user without stopping the run."""

from collections.abc import Iterable, Iterator


class Note(str):
    """A note that code has to recognise. Each kind is a subclass, so its wording is free to change.

    It is text, and goes wherever a plain note does.
    """

    __slots__ = ()


class Routine(Note):
    """A note on something expected, such as territories that are left out.

    It is saved and shown in the report, but not on the terminal, where it would hide the surprises.
    """


class Advice(Note):
    """A note with a command to paste.

    Notes are saved in reports, which are shared, so only `on_screen` has the user's whole paths.
    """

    on_screen: str


class Advantage(Note):
    """An entrant may have had data that the others lacked."""


def for_terminal(notes: Iterable[str]) -> Iterator[str]:
    """The lines that show these notes on the terminal. Routine notes have none."""
    for note in notes:
        if not isinstance(note, Routine):
            yield f"Note: {note.on_screen if isinstance(note, Advice) else note}"
