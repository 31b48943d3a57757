"""The caveats of a sweep, in which an entrant is one model at one point."""

from collections.abc import Iterator, Mapping, Sequence

from fastargo.support.notes import Caveat, Finding


def across_points(
    caveats: Mapping[int, Sequence[Caveat]], models: Mapping[int, Mapping[str, object]]
) -> Iterator[Caveat]:
    """Each point's caveats, for entrants such as "mine at point 2".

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
        names = [finding.model] if everywhere else [f"{finding.model} at point {n}" for n in points]
        yield type(caveat)(caveat.kind, (finding._replace(model=name) for name in names))
