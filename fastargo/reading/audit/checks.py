"""The list of checks, and what follows from their doubts.

To add a check, write a function `(Evidence) -> Iterator[Doubt]`, name it in `CHECKS`, and add it
to docs/audit.md. Make a doubt firm only if no real series could look like that.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import polars as pl

from fastargo.periods import Frequency
from fastargo.reading.audit import (
    codes,
    dates,
    jumps,
    reports,
    silences,
    smoothness,
    turning_weekly,
    wholes,
)
from fastargo.reading.audit.evidence import Evidence
from fastargo.reading.duplicates import ClashError
from fastargo.reading.notes import Doubt
from fastargo.reading.tidying import incomplete_periods
from fastargo.support.errors import OptionError, some, suggest
from fastargo.support.notes import Routine

CHECKS: dict[str, Callable[[Evidence], Iterator[Doubt]]] = {
    "order": dates.dates_out_of_order,
    "stray-date": dates.stray_dates,
    "new-reports": reports.new_reports,
    "turns-weekly": turning_weekly.turns_weekly,
    "missing-code": codes.missing_codes,
    "jump": jumps.jumps,
    "running-total": smoothness.running_totals,
    "smooth": smoothness.too_smooth,
    "sum-of-others": wholes.sums_of_others,
    "part-above-whole": wholes.parts_above_wholes,
    "empty-location": silences.empty_locations,
    "low-newest": silences.low_newest_period,
    "no-zeros": silences.absent_zeros,
}
# The check for periods that are marked as incomplete leaves values out, so it is part of reading.
NAMES = (*CHECKS, incomplete_periods.CHECK)


def check_names(overruled: Iterable[str]) -> None:
    for name in overruled:
        if name not in NAMES:
            raise OptionError(
                f"The option overrule names '{name}', which is not a check of the audit. "
                + suggest(name, NAMES)
            )


def audit(evidence: Evidence, source: str) -> tuple[Doubt, ...]:
    """The doubts of the checks that are not overruled, the firm ones first.

    Of a check's doubts about several variables, only one is a note for the terminal.
    """
    doubts: list[Doubt] = []
    for name, check in CHECKS.items():
        if name in evidence.options.overrule:
            continue
        found = sorted(check(evidence), key=_gravest_first)
        for doubt in found:
            is_first = doubt is found[0]
            others = [f"'{d.variable}'" for d in found if d.variable != doubt.variable]
            also = f" The like holds for {some(others)}." if is_first and others else ""
            ending = (
                f"If the data are right, set overrule={name}." if doubt.firm else f"(check: {name})"
            )
            text = f"{source}: {doubt}{also} {ending}"
            doubt.check = name
            doubts.append(doubt.reworded(text, routine=not (is_first or doubt.firm)))
    # Misread or misplaced values raise further doubts, which are beside the point.
    unsound = {doubt.variable for doubt in doubts if doubt.firm}
    doubts = [d for d in doubts if d.firm or not unsound & {None, d.variable}]
    return tuple(sorted(doubts, key=_gravest_first))


def _gravest_first(doubt: Doubt) -> tuple[bool, bool]:
    return not doubt.firm, isinstance(doubt, Routine)


def stop_if_firm(doubts: Iterable[Doubt]) -> None:
    """Raise the firm doubts as one error, so that the user can settle them all at once."""
    if firm := [doubt for doubt in doubts if doubt.firm]:
        raise OptionError("\n".join(firm[:5]))


@contextmanager
def explain_clash(
    rows: pl.DataFrame, frequency: Frequency, overruled: Iterable[str]
) -> Iterator[None]:
    """In a long series, a row with the wrong year lands on another. Then say which is astray."""
    try:
        yield
    except ClashError as error:
        doubt = next(dates.misplaced_dates(rows, frequency), None)
        if doubt is None or "order" in overruled:
            raise
        raise OptionError(f"{error} The likely cause: {doubt}") from None
