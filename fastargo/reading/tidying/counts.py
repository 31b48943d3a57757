"""Turn what the rows say into a value for each period: the last step of reading."""

from fastargo.reading.options import ReadOptions
from fastargo.reading.table import Table
from fastargo.reading.tidying.absent_rows import fill_with_zeros
from fastargo.reading.tidying.running_totals import difference
from fastargo.reading.tidying.turning_weekly import check_daily_throughout


def settle_counts(table: Table, options: ReadOptions) -> Table:
    """Difference running totals, and apply the option `absent`."""
    if table.zero_before:
        table = difference(table, options.absent)
    elif options.absent is None:
        table = check_daily_throughout(table)
    return fill_with_zeros(table) if options.absent == "zero" else table
