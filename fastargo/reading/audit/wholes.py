"""Locations that do not nest as the geography says."""

from collections.abc import Iterator

import numpy as np

from fastargo.geography import Geography, is_us
from fastargo.periods import Frequency
from fastargo.reading.audit.evidence import Evidence, Variable
from fastargo.reading.notes import Doubt, RoutineDoubt
from fastargo.support.errors import some
from fastargo_kernels import Bools, Floats, Ints

_LEAST_PERIODS = 6
_LEAST_CASES = 40  # In those periods together. Fewer add up by chance.
_MOST_LEVELS = 3  # Below the nation, in one file.
_MOST_SEARCHED = 300  # Locations among which any subset is tried as the parts of another.
_DAYS_THAT_SHOW_APART = 28


def sums_of_others(evidence: Evidence) -> Iterator[Doubt]:
    """A location that would be added to the totals, but is itself the sum of others."""
    for variable in evidence.variables:
        geography = evidence.places(variable)
        if geography and is_us(geography):  # No state holds another.
            continue
        states = set(geography.states if geography else variable.locations)
        rows = np.flatnonzero([code in states for code in variable.locations])
        if len(rows) < 3 or not (found := _find_sum(variable.values[rows])):
            continue
        whole, parts, times, is_sure = found
        code, others = variable.locations[rows[whole]], variable.locations_of(rows[parts])
        level = "nation" if len(parts) == len(rows) - 1 else "region"
        yield Doubt(
            f"in '{variable.name}', {code} is {'' if is_sure else 'about '}"
            f"{f'1/{times} of ' * (times > 1)}the sum of {some(others)}, so a total of all "
            "locations would count cases more than once. In the geography's table, give "
            f"{code} the level '{level}'"
            + (f", or set nation={code}." if level == "nation" else ", and name it as theirs.")
            + " Some of the others must be regions: give them that level." * (times > 1),
            firm=is_sure and geography is not None and evidence.is_scored,
            variable=variable.name,
            locations=[code],
        )


def _find_sum(values: Floats) -> tuple[int, Ints, int, bool] | None:
    """The row that is a sum, its parts, how often they hold it, and whether chance is ruled out."""
    by_size = np.argsort(np.nansum(values, axis=1) / np.isfinite(values).sum(axis=1).clip(1))
    for whole, parts in [(by_size[-1], by_size[:-1]), *_exact_sums(values, by_size)]:
        telling = (values[whole] >= 0) & ((values[parts] > 0).sum(axis=0) >= 2)
        own, summed = values[whole, telling], np.nansum(values[parts][:, telling], axis=0)
        if len(own) < _LEAST_PERIODS or own.sum() < _LEAST_CASES:
            continue
        ratio = summed.sum() / own.sum()
        times = int(np.clip(round(ratio), 1, _MOST_LEVELS))
        misses = np.abs(times * own - summed)
        if (misses <= 0.002 * own).mean() >= 0.8:
            # Multiples of one curve, such as 1, 2 and 3 times it, add up without being parts.
            part = np.nan_to_num(values[parts[-1], telling])
            off_share = part - part.sum() / own.sum() * own
            is_sure = bool(np.ptp(off_share) > 2 and off_share.std() > 5 * np.median(misses))
            if is_sure or times == 1:
                return int(whole), parts, times, is_sure
        if len(own) < 2 * _LEAST_PERIODS or not 0.8 < ratio < 1.03:
            continue
        # Rounding, suppression and cases of no known location blur a sum. But unrelated counts
        # would differ by their noise, and steadily large ones by more than a few percent.
        share_noise = np.mean((ratio * own - summed) ** 2 / (own + summed).clip(1)) < 0.25
        is_just_above = len(own) >= 20 and ((summed <= own) & (summed >= 0.95 * own)).mean() >= 0.95
        if is_just_above or (share_noise and _is_noisy(own)):
            return int(whole), parts, 1, False
    return None


def _is_noisy(counts: Floats) -> bool:
    """Whether a series varies from period to period about as much as counts must, or more."""
    return bool(np.mean(np.diff(counts, 3) ** 2 / counts[2:-1].clip(1)) > 10)


def _exact_sums(values: Floats, by_size: Ints) -> Iterator[tuple[int, Ints]]:
    """Rows that depend linearly on smaller rows, with those of them that have the weight 1."""
    if len(values) > _MOST_SEARCHED:
        return
    by_size = by_size[(values[by_size] > 0).mean(axis=1) > 0.5]
    columns = values[by_size].T
    columns = columns[~np.isnan(columns).any(axis=1)]
    if len(columns) < len(by_size) + _LEAST_PERIODS:
        return
    left_over = np.abs(np.diag(np.linalg.qr(columns, mode="r")))
    depends = left_over < 1e-9 * np.linalg.norm(columns, axis=0)
    for column in np.flatnonzero(depends)[:10]:
        smaller = np.flatnonzero(~depends[:column])
        weights = np.linalg.lstsq(columns[:, smaller], columns[:, column])[0]
        if len(parts := smaller[np.abs(weights - 1) < 1e-6]) > 1:
            yield by_size[column], by_size[parts]


def is_apart(part: Floats, whole: Floats, frequency: Frequency) -> Bools:
    """For each period (the last axis), whether the counts so far show `whole` to omit `part`.

    They do while the part has been the larger in most periods, and for good once it has been so
    for most of four weeks. No period's answer depends on a later period.
    """
    comparable = (whole > 0) & (part > 0)
    larger = np.cumsum(comparable & (part > whole), axis=-1, dtype=np.int64)
    window = frequency.periods_in(_DAYS_THAT_SHOW_APART)
    lately = larger.copy()
    lately[..., window:] -= larger[..., :-window]
    for_good = np.logical_or.accumulate(2 * lately > window, axis=-1)
    apart: Bools = for_good | (2 * larger > np.cumsum(comparable, axis=-1))
    return apart


def parts_above_wholes(evidence: Evidence) -> Iterator[Doubt]:
    """Counts of a location that exceed those of the state, region or nation that holds it."""
    variable = evidence.variables[0]
    geography = evidence.places(variable)
    if geography and evidence.is_scored and evidence.are_counts(variable):
        series = dict(zip(variable.locations, variable.values, strict=True))
        yield from _cities(variable, series, geography)
        yield from _above_totals(variable, series, geography)


def _cities(variable: Variable, series: dict[str, Floats], geography: Geography) -> Iterator[Doubt]:
    """Say how totals treat a location within a state. `data.totals` is what adds it."""
    for code in series:
        if (state := geography[code].within) not in series:
            continue
        apart = is_apart(series[code], series[state], variable.frequency)
        if apart[-1]:
            since = variable.date_of(np.flatnonzero(~apart).max(initial=-1) + 1)
            yield Doubt(
                f"{code} exceeds {state}, which must therefore leave it out. From {since} on, "
                f"totals that are made from states add {code}. To give the totals yourself, add "
                "rows for them.",
                variable=variable.name,
                locations=[code, state],
            )
        elif not {geography.nation, geography[code].region} <= series.keys():
            yield RoutineDoubt(
                f"{state} is taken to include {code}, so totals that are made from states do not "
                f"add {code}. If {state} leaves it out, add rows for the totals.",
                variable=variable.name,
                locations=[code, state],
            )


def _above_totals(
    variable: Variable, series: dict[str, Floats], geography: Geography
) -> Iterator[Doubt]:
    for total in (geography.nation, *geography.regions):
        parts = [code for code in geography.members(total) if code in series]
        if total not in series or not parts:
            continue
        own = series[total]
        above = (np.array([series[code] for code in parts]) > own) & (own > 0)
        # Now and then another state's negative correction pulls the total below a part.
        often = above.sum(axis=1) >= max(3, 0.1 * (own > 0).sum())
        if often.any():
            worst = int(above.sum(axis=1).argmax())
            period = above[worst].argmax()
            yield Doubt(
                f"{parts[worst]} exceeds {total}, of which it is a part, in "
                f"{above[worst].sum():,} {variable.frequency.period}s, first on "
                f"{variable.date_of(period)}: {series[parts[worst]][period]:,.10g} against "
                f"{own[period]:,.10g}. Check the geography. If these are not counts, set "
                "unit=rate, unit=percent or unit=proportion.",
                variable=variable.name,
                locations=[total, *np.array(parts)[often].tolist()],
                dates=variable.dates_of(np.nonzero(above[often])[1]),
            )
            return
