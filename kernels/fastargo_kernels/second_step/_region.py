"""The moments that all the states of one region share, for one origin and horizon."""

import math
from typing import NamedTuple

import numpy as np

from fastargo_kernels._jit import subroutine
from fastargo_kernels._types import Floats, Ints
from fastargo_kernels.second_step._lanes import lane_covariance
from fastargo_kernels.second_step._moments import LEAST_VARIANCE, centre
from fastargo_kernels.second_step._tiles import TILE, multiply_tile, whole_tiles, workspace

# The region's own series stand side by side, in blocks of one column a state.
CHANGE, LAGGED, STATE, REGION, NATION = range(5)
BLOCKS = 5


class Own(NamedTuple):
    """Moments of the region's c own series."""

    centred: Floats  # [R, c]
    mean: Floats  # [c]
    variance: Floats  # [c]
    covariance: Floats  # [c, c]
    deviation: Floats  # [c]: the value at the origin less the mean


class Other(NamedTuple):
    """Moments of F and F⁺ (first axis) in the f reporting states, for M imputations."""

    centred: Floats  # [2, f, R, M]
    variance: Floats  # [2, f, M]
    cross: Floats  # [2, f, c, M]: covariances with the own series
    covariance: Floats  # [f, f, M] of F, above the diagonal
    deviation: Floats  # [f, M] of F


class Scratch(NamedTuple):
    series: Floats  # [R, c]
    changes: Floats  # [R, M]
    lanes: Floats  # [4, M]
    columns: Ints  # [states + 3]: the own series in W
    system: Floats  # [2 states + 3, 2 states + 6, M]


def workspaces(states: int, rows: int, imputations: int) -> tuple[Own, Other, Scratch]:
    width, lanes = whole_tiles(BLOCKS * states), whole_tiles(imputations)
    own = Own(
        centred=workspace(rows, width),
        mean=np.zeros(width),
        variance=np.zeros(width),
        covariance=workspace(width, width),
        deviation=np.zeros(width),
    )
    other = Other(
        centred=workspace(2, states, rows, lanes),
        variance=workspace(2, states, lanes),
        cross=workspace(2, states, width, lanes),
        covariance=workspace(states, states, imputations),
        deviation=workspace(states, lanes),
    )
    scratch = Scratch(
        series=workspace(rows, width),
        changes=workspace(rows, imputations),
        lanes=workspace(4, lanes),
        columns=np.zeros(states + 3, np.int64),
        system=workspace(2 * states + 3, 2 * states + 6, imputations),
    )
    return own, other, scratch


@subroutine
def measure_own(
    change: Floats,
    predictors: Floats,
    current: Floats,
    rows: int,
    members: Ints,
    own: Own,
    series: Floats,
) -> None:
    """Fill `own` from one item's arrays. `series` is scratch."""
    states = len(members)
    for r in range(rows):
        for j in range(states):
            series[r, j] = change[r, members[j]]
            for k in range(LAGGED, BLOCKS):
                series[r, k * states + j] = predictors[k - LAGGED, r, members[j]]
    centred, mean, variance, covariance, deviation = own
    width = len(mean)
    for column in range(width):
        deviation[column] = 0.0
    centre(series, rows, deviation, centred, mean, variance)
    for k in range(LAGGED, BLOCKS):
        for j in range(states):
            column = k * states + j
            deviation[column] = current[k - LAGGED, members[j]] - mean[column]
            if variance[column] <= LEAST_VARIANCE * variance[j]:
                variance[column] = 0.0
    for top in range(0, width, TILE):
        for left in range(0, width, TILE):
            multiply_tile(
                covariance, centred, centred, (top, left), (0, rows), 1 / (rows - 1), False
            )


@subroutine
def _differences(values: Floats, times: Ints, first: int, rows: int, changes: Floats) -> bool:
    """changes[r] = values[times[r, first]] − values[times[r, first + 1]]. True if all are known."""
    gaps = 0
    for r in range(rows):
        newer, older = times[r, first], times[r, first + 1]
        if min(newer, older) < 0 or max(newer, older) >= values.shape[0]:
            return False
        for lane in range(values.shape[1]):
            difference = values[newer, lane] - values[older, lane]
            changes[r, lane] = difference
            gaps += math.isnan(difference)
    return gaps == 0


@subroutine
def measure_other(
    values: Floats, times: Ints, rows: int, kinds: int, other: Other, changes: Floats, lanes: Floats
) -> int:
    """Fill `other`, but for `cross`, from `values` [states, T, M]; return how many states report.

    `kinds` is 2 for F and F⁺, and 1 for F alone. `changes` and `lanes` are scratch.
    """
    centred, variance, _, covariance, deviation = other
    imputations = values.shape[2]
    mean, scale = lanes[0], lanes[1]
    reporting = 0
    for state in range(values.shape[0]):
        series = values[state]
        reports = _differences(series, times[-1:], np.int64(0), np.int64(1), changes)
        if not reports:
            continue
        for lane in range(imputations):
            deviation[reporting, lane] = changes[0, lane]
        for kind in range(kinds):
            reports = _differences(series, times, 2 * kind, rows, changes)
            if not reports:
                break
            # Sums of imputed days differ by rounding error even where the weeks are equal.
            for lane in range(imputations):
                scale[lane] = series[times[0, 0], lane] ** 2
            centre(changes, rows, scale, centred[kind, reporting], mean, variance[kind, reporting])
            if kind == 0:
                for lane in range(imputations):
                    deviation[reporting, lane] -= mean[lane]
        reporting += reports
    for i in range(reporting):
        for j in range(i + 1, reporting):
            lane_covariance(covariance[i, j], centred[0, i], centred[0, j], rows)
    return reporting


@subroutine
def measure_cross(
    own: Floats, other: Floats, rows: int, reporting: int, columns: int, cross: Floats
) -> None:
    """cross[j] = the covariances of the first `columns` centred `own` series with `other[j]`."""
    for j in range(reporting):
        out, changes = cross[j], other[j]
        for left in range(0, out.shape[1], TILE):
            for top in range(0, columns, TILE):
                multiply_tile(out, own, changes, (top, left), (0, rows), 1 / (rows - 1), False)
