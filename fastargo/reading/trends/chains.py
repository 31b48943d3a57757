"""Put all the downloads of one series on one scale."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fastargo.reading.trends.download import Download, Key, Series
from fastargo.reading.trends.ratios import Link, Ratio

Compare = Callable[[Download, Download], dict[Key, Link]]
_MOST_TRIED = 5  # A download a week overlaps hundreds of others.


@dataclass(frozen=True)
class Chain:
    """One series, joined."""

    series: Series
    used: list[Download]  # Those that gave values. The first gave the scale.
    error: float  # The largest standard error of a download's scale, as a share of it.


def chain(key: Key, downloads: Sequence[Download], compare: Compare) -> Chain:
    """Join the downloads in the order of their last dates.

    The first sets the scale, and each other only adds the periods that are still lacking. So a
    download that ends later than the rest can change none of their values.
    """

    def order(download: Download) -> tuple[object, ...]:
        first, last = download.span(key)
        # Of two with the same dates, the one with larger values lost less to rounding.
        return last, first, -download.series[key].values.sum(), download.content

    anchor, *waiting = sorted(downloads, key=order)
    scales = {anchor: Ratio(1.0, 0.0)}
    joined, used = anchor.series[key], [anchor]

    def links(new: Download) -> list[Link]:
        """The links to `new` from downloads that have a scale, the longest overlap first."""
        first, last = new.span(key)
        near = [old for old in scales if old.span(key)[1] >= first and old.span(key)[0] <= last]
        spread = np.linspace(0, len(near) - 1, min(len(near), _MOST_TRIED), dtype=int)
        tried = [near[i] for i in spread] or used[-1:]
        return sorted((compare(old, new)[key] for old in tried), key=lambda link: -link.periods)

    def scale_of(new: Download) -> Ratio | None:
        found = links(new)
        if found[0].mismatch:
            raise found[0].fault()
        ways = [scales[link.old].times(link.sound) for link in found if link.sound]
        return min(ways, key=lambda ratio: ratio.error, default=None)

    # A download that cannot be joined yet waits: a later one may bridge the gap, or cover it.
    while ready := next(((new, scale) for new in waiting if (scale := scale_of(new))), None):
        new, scales[new] = ready
        waiting.remove(new)
        own = new.series[key]
        if (lacking := ~np.isin(own.days, joined.days)).any():
            joined = joined.plus(Series(own.days[lacking], own.values[lacking] * scales[new].value))
            used.append(new)
    for new in sorted(waiting, key=lambda download: download.span(key)):
        if not np.isin(new.series[key].days, joined.days).all():
            raise links(new)[0].fault()
    return Chain(joined, used, max(scales[download].error for download in used))
