"""Turn what the rows say into a value for each period: the last step of reading."""

from dataclasses import replace

from fastargo.reading.options import ReadOptions
from fastargo.reading.table import SERIES, Table
from fastargo.reading.tidying.absent_rows import fill_with_zeros
from fastargo.reading.tidying.incomplete_periods import Incomplete
from fastargo.reading.tidying.running_totals import difference


def settle_counts(table: Table, options: ReadOptions, incomplete: Incomplete | None) -> Table:
    """Difference running totals, and apply the option `absent`.

    The `incomplete` values are left out last, so no zero takes their place.
    """
    if table.zero_before:
        table = difference(table, options.absent)
    if options.absent == "zero":
        table = fill_with_zeros(table, incomplete)
    if incomplete is None:
        return table
    frame = table.frame.join(incomplete.cells, incomplete.cells.columns, "anti")
    if (hindsight := table.hindsight) is not None:
        hindsight = hindsight.join(frame, SERIES, "semi")
    return replace(table, frame=frame, hindsight=hindsight)
