"""The notes and caveats of a sweep, in which an entrant is one model at one point."""

from collections.abc import Iterator, Mapping, Sequence

from fastargo.support.errors import some
from fastargo.support.notes import Caveat, Finding, Routine, surprises


def across_points(
    caveats: Mapping[int, Sequence[Caveat]], models: Mapping[int, Mapping[str, object]]
) -> Iterator[Caveat]:
    """Each point's caveats, for entrants such as "mine at points 2, 3".

    `models` are those that ran at each point. What holds for a model at all its points is said
    once, of the model.
    """
    found: dict[tuple[object, Finding], tuple[Caveat, list[int]]] = {}
    for point, own in caveats.items():
        for caveat in own:
            for finding in caveat.findings:
                key = (type(caveat), caveat.kind), finding
                found.setdefault(key, (caveat, []))[1].append(point)
    for (_, finding), (caveat, points) in found.items():
        everywhere = len(points) == sum(finding.model in ran for ran in models.values())
        name = finding.model if everywhere else f"{finding.model} at {_numbered(points)}"
        yield type(caveat)(caveat.kind, [finding._replace(model=name)])


def notes_across_points(notes: Mapping[int, Sequence[str]]) -> Iterator[str]:
    """Each point's other notes. One that not all the points have says where it holds.

    Those mostly differ only in their figures. So the terminal gets one point's, and a pointer to
    the rest.
    """
    found: dict[str, dict[int, None]] = {}
    for point, own in notes.items():
        for note in own:
            found.setdefault(note, {})[point] = None
    shown = max(notes, key=lambda point: len(surprises(notes[point])), default=None)
    others: set[int] = set()
    for note, points in found.items():
        if len(points) == len(notes):
            yield note
            continue
        kind = str if shown in points and not isinstance(note, Routine) else Routine
        yield kind(f"At {_numbered(list(points))}: {note}")
        if shown not in points and not isinstance(note, Routine):
            others.update(points)
    if others:
        yield f"The report's routine notes have more on {_numbered(sorted(others))}."


def _numbered(points: Sequence[int]) -> str:
    return f"point{'s' * (len(points) > 1)} {some(points, 10)}"
