"""Notes: what was assumed or left out, told to the user without stopping the run."""

from collections.abc import Iterable, Iterator, Mapping
from enum import Enum
from typing import Any, NamedTuple, Self

from fastargo.support.errors import some

_MOST_CLAUSES = 5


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


class _Wording(NamedTuple):
    clause: str  # For the `models` that share a `detail`.
    text: str = "{}"  # Around all the clauses. It may name all the `models`.
    flatters: bool = False  # The entrant may have had data that the others lacked.


class Kind(Enum):
    """The kinds of caveat, and their wording. docs/caveats.md says when each is raised."""

    UNVERSIONED = _Wording(
        "{detail}",
        "Later revisions may flatter the scores of {models}: there are no versions of {}.",
        flatters=True,
    )
    FINAL = _Wording(
        "For {models}, versions is 'final': the models saw revisions made after their origins.",
        "{} That flatters their scores.",
        flatters=True,
    )
    KNOWN_FIRST = _Wording(
        "{detail} is 0, so {models} saw that source before the target",
        "{}. If it takes days to come out, as the target does, the forecasts see the future: set "
        "its delay.",
        flatters=True,
    )
    TOO_GOOD = _Wording(
        "The error of '{models}' is implausibly small: {detail}.",
        "{} Suspect a leak: check each source's dates and delay, and that a forecaster reads "
        "nothing but what it is given, and holds nothing that was fitted on later data.",
        flatters=True,
    )
    KEEPS_STATE = _Wording(
        "For {models}, the forecaster {detail} when that origin is run alone.",
        "{} It keeps state between calls, which can leak later data, or draws random numbers that "
        "are not seeded. Its results are not cached.",
        flatters=True,
    )
    AFTER_DEADLINE = _Wording(
        "In {detail}, the origin of {models} is after the usual deadline.",
        "{} Unless the hub moved that, it may have seen more than the teams.",
        flatters=True,
    )
    UNRECORDED = _Wording(
        "The comparison behind {models} does not record {detail}.",
        "{} Give the runs that it came from instead.",
        flatters=True,
    )
    UNSEEN_DATA = _Wording(
        "{models} (from {detail})",
        "fastargo cannot see what data went into {}. Forecasts that were made later, or from "
        "revised data, flatter the scores.",
        flatters=True,
    )
    FAILED = _Wording("{models} failed in {detail}", "{}. Persistence is scored in their place.")
    FAILED_MEMBER = _Wording("{models} took persistence in place of {detail}, where that failed.")
    FELL_BACK = _Wording("{models} in {detail}", "A simpler method stood in for {}. See `status`.")
    LACKED_DATA = _Wording(
        "{models} in {detail}", "The newest week or a predictor was missing for {}. See `status`."
    )
    SKIPPED = _Wording(
        "{models} lacks {detail}", "{}. Its scores leave those out, and they may be the hard ones."
    )
    BORROWED_SPREAD = _Wording(
        "{models} in {detail} of its run's forecasts",
        "For lack of past errors, persistence gave the quantiles' spread for {}.",
    )
    LARGE_REVISIONS = _Wording(
        "for {models}, {detail}",
        "The target's revisions are larger than the models correct: {}. Leave the incomplete "
        "weeks out of each version, or forecast from a nowcast of them.",
    )
    BEHIND_TEAMS = _Wording(
        "In {detail}, {models} lacked the newest week that teams usually have, so it forecast "
        "further ahead."
    )
    OLDER_DATA = _Wording(
        "In {detail}, the data of {models} ended at least a week before another's.",
        "{} Either they come later, or the origins lie on either side of a week's end, which is "
        "also a round's end.",
    )
    OTHER_TARGET = _Wording(
        "For {models}, the target is {detail} times the truth that its run is scored against.",
        "{} If they measure different things, set sources.truth=none to score against the target.",
    )
    OTHER_DATA = _Wording("The data of {models} differ from the truth by {detail}.")
    OTHER_SCALE = _Wording(
        "The truth from {detail} times the forecasts of {models}.",
        "{} Check that both are of one target, in one unit.",
    )
    SAMPLES = _Wording(
        "{models} sent only samples in {detail}, and is scored by those samples' quantiles."
    )
    INTERPOLATED = _Wording("The quantiles of {models} at levels {detail} are interpolated.")
    OTHER = _Wording("{models}: {detail}.")  # Also any kind that a later release has saved.

    @property
    def key(self) -> str:
        """The kind as it is saved, such as "too-good"."""
        return self.name.lower().replace("_", "-")


class Finding(NamedTuple):
    """What a caveat says of one model."""

    model: str
    label: str  # A few words to show beside its score.
    detail: str = ""  # Its part of the text.


class Caveat(Note):
    """A note on what gives some models an advantage, or weakens their scores.

    It is saved with a run, and follows those models into every view of their scores. Its text is
    made from its findings, so it stays true when a view renames some models and leaves out others.
    """

    kind: Kind
    findings: tuple[Finding, ...]

    def __new__(cls, kind: Kind, findings: Iterable[Finding]) -> Self:
        findings = tuple(dict.fromkeys(findings))
        sharing: dict[str, dict[str, None]] = {}
        for model, _, detail in findings:
            sharing.setdefault(detail, {})[model] = None
        clause, text, _ = kind.value
        clauses = [clause.format(detail=d, models=some(models)) for d, models in sharing.items()]
        comma = "; " if "{models}" in clause else ", "
        joint, more = (" ", "There are more.") if clause.endswith(".") else (comma, "and more")
        clauses[_MOST_CLAUSES:] = [more] * (len(clauses) > _MOST_CLAUSES)
        everyone = some(dict.fromkeys(finding.model for finding in findings))
        caveat = super().__new__(cls, text.format(joint.join(clauses), models=everyone))
        caveat.kind, caveat.findings = kind, findings
        return caveat

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.kind, self.findings)

    @classmethod
    def if_any(cls, kind: Kind, findings: Iterable[Finding]) -> list[Self]:
        return [cls(kind, found)] if (found := list(findings)) else []

    @property
    def models(self) -> list[str]:
        return list(dict.fromkeys(finding.model for finding in self.findings))

    def renamed(self, names: Mapping[str, Iterable[str]]) -> list[Self]:
        """The caveat for the names that each of its models has now, unless none has any."""
        found = (f._replace(model=new) for f in self.findings for new in names.get(f.model, ()))
        return self.if_any(self.kind, found)

    def as_saved(self) -> dict[str, Any]:
        return {
            "kind": self.kind.key,
            "models": self.models,
            "text": str(self),
            "routine": isinstance(self, Routine),
            "findings": [finding._asdict() for finding in self.findings],
        }

    @staticmethod
    def from_saved(saved: Mapping[str, Any]) -> "Caveat":
        kind = next((kind for kind in Kind if kind.key == saved["kind"]), Kind.OTHER)
        findings = [
            Finding(*(one[field] for field in Finding._fields)) for one in saved["findings"]
        ]
        if kind.key != saved["kind"]:
            findings = [finding._replace(detail=finding.label) for finding in findings]
        return (RoutineCaveat if saved["routine"] else Caveat)(kind, findings)


class RoutineCaveat(Caveat, Routine):
    """A caveat that clean runs have too. The terminal shows only its mark beside the score."""


def unseen_data(model: str, kind: type[Caveat] = Caveat) -> Caveat:
    """The caveat of forecasts that were made elsewhere."""
    return kind(Kind.UNSEEN_DATA, [Finding(model, "its data are unknown", "a table")])


def caveats_in(notes: Iterable[str]) -> list[Caveat]:
    return [note for note in notes if isinstance(note, Caveat)]


def labels_of(notes: Iterable[str]) -> dict[str, str]:
    """For each model that has caveats, the words to show beside its score. Routine ones go last."""
    labels: dict[str, dict[str, None]] = {}
    for caveat in sorted(caveats_in(notes), key=lambda caveat: isinstance(caveat, Routine)):
        for model, label, _ in caveat.findings:
            labels.setdefault(model, {})[label] = None
    return {model: "; ".join(own) for model, own in labels.items()}


def merged(notes: Iterable[str]) -> list[str]:
    """The notes without repeats. Caveats of one kind become one, in the place of the first."""
    groups: dict[object, list[str]] = {}
    for note in notes:
        key = (type(note), note.kind) if isinstance(note, Caveat) else note
        groups.setdefault(key, []).append(note)
    return [
        type(first)(first.kind, (f for caveat in caveats_in(group) for f in caveat.findings))
        if isinstance(first := group[0], Caveat)
        else first
        for group in groups.values()
    ]


def as_saved(notes: Iterable[str]) -> dict[str, Any]:
    """The entries for these notes in a result's `info` and its JSON file."""
    notes = merged(notes)
    return {
        "warnings": notes,
        "routine": [str(note) for note in notes if isinstance(note, Routine)],
        "caveats": [caveat.as_saved() for caveat in caveats_in(notes)],
    }


def surprises(notes: Iterable[str]) -> list[str]:
    """The notes that are not routine."""
    return [note for note in notes if not isinstance(note, Routine)]


def for_terminal(notes: Iterable[str]) -> Iterator[str]:
    """The lines that show the notes of a run or a sweep on the terminal. Routine notes have none.

    Nor has the count of failures: the forecaster's own note tells of them, with the cause.
    """
    for note in surprises(notes):
        if not (isinstance(note, Caveat) and note.kind is Kind.FAILED):
            yield f"Note: {note.on_screen if isinstance(note, Advice) else note}"
