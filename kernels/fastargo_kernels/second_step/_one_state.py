"""The best linear predictor of one state at a time, from its region and another disease.

For state m of the region M, W = (Z⁻_m, the state estimates for M, region, nation, F). All that
does not involve F is worked out once; the imputations of F are solved side by side as lanes.
"""

import math

import numpy as np

from fastargo_kernels._jit import kernel, subroutine
from fastargo_kernels._types import Floats, Ints
from fastargo_kernels.second_step._lanes import solve_lanes
from fastargo_kernels.second_step._moments import checked_batch, clipped_ratio
from fastargo_kernels.second_step._region import (
    BLOCKS,
    LAGGED,
    NATION,
    REGION,
    STATE,
    Other,
    Own,
    Scratch,
    measure_cross,
    measure_other,
    measure_own,
    workspaces,
)


def one_state_predictor(
    change: Floats,
    predictors: Floats,
    current: Floats,
    rows: Ints,
    regions: Ints,
    other: Floats,
    other_times: Ints,
    concurrent: bool,
) -> tuple[Floats, Floats, Ints]:
    """The medians of Ẑ and Var over the imputations, and the count of fall-backs; each [B, n].

    The first four arrays are those of `joint_predictor`, with K = 4. States with equal `regions`
    [n] form a region, and -1 stands alone. `other` [M, n, T] is the other disease. With t0…t3 =
    `other_times[b, r]` ([B, R + 1, 4]; row R is the origin), F = other[…, t0] − other[…, t1] and
    F⁺ = other[…, t2] − other[…, t3]. A state is left out of an item's F if one of those values is
    NaN or lies outside T. `concurrent` says that F covers the target week, so that F⁺ = F.

    A solve whose structured Σ_WW + D is not positive definite falls back to sample covariances.
    """
    change, predictors, current, rows = checked_batch(change, predictors, current, rows)
    items, blocks, most_rows, locations = predictors.shape
    found = blocks, regions.shape, other.shape[1], other_times.shape
    expected = BLOCKS - 1, (locations,), locations, (items, most_rows + 1, 4)
    if found != expected or not len(other):
        raise ValueError(f"K, regions, other's n and other_times must be {expected}, and M ≥ 1")
    span, times = _needed_times(other_times, rows, other.shape[2], concurrent)
    medians = np.empty((2, items, locations))
    fallbacks = np.empty((items, locations), np.int64)
    labels = np.where(regions < 0, -1 - np.arange(locations), regions)
    for label in np.unique(labels):
        members = np.flatnonzero(labels == label)
        result = np.empty((3, items, len(members), len(other)))
        _predict_region(
            (change, predictors, current, rows),
            members,
            np.array(other[:, members, span].transpose(1, 2, 0), np.float64, order="C"),
            times,
            bool(concurrent),
            *workspaces(len(members), most_rows, len(other)),
            result,
        )
        ranked = np.sort(result[:2])  # Several times as quick as np.median.
        middle = ranked[..., (len(other) - 1) // 2] + ranked[..., len(other) // 2]
        medians[:, :, members] = middle / 2
        fallbacks[:, members] = result[2].sum(axis=-1)
    return medians[0], medians[1], fallbacks


def _needed_times(times: Ints, rows: Ints, periods: int, concurrent: bool) -> tuple[slice, Ints]:
    """The span of the periods that the batch reads, and `times` counted from its start."""
    needed = np.zeros(times.shape, np.bool_)
    training = np.arange(times.shape[1]) < rows[:, None]
    needed[:, :, : 2 if concurrent else 4] = training[:, :, None]
    needed[:, -1, :2] = True
    inside = times[needed & (times >= 0) & (times < periods)]
    start, stop = (inside.min(), inside.max() + 1) if inside.size else (0, 0)
    return slice(start, stop), np.ascontiguousarray(times - start, np.int64)


@subroutine
def _fill_sample(
    system: Floats, columns: Ints, state: int, own: Own, other: Other, reporting: int
) -> None:
    """Write the state's system, as `solve_lanes` reads it, with sample covariances throughout."""
    count, lanes = len(columns), system.shape[2]
    size = count + reporting
    covariance, cross = own.covariance, other.cross[0]
    for i in range(count):
        column = columns[i]
        for j in range(i, count):
            _set(system, i, j, covariance[column, columns[j]])
        _set(system, i, size, covariance[column, state])
        _set(system, i, size + 1, own.deviation[column])
        _set(system, i, size + 2, own.variance[column])
        for j in range(reporting):
            for lane in range(lanes):
                system[i, count + j, lane] = cross[j, column, lane]
    for i in range(reporting):
        row = system[count + i]
        for j in range(i + 1, reporting):
            for lane in range(lanes):
                row[count + j, lane] = other.covariance[i, j, lane]
        for lane in range(lanes):
            row[count + i, lane] = row[size + 2, lane] = other.variance[0, i, lane]
        for lane in range(lanes):
            row[size, lane] = cross[i, state, lane]
            row[size + 1, lane] = other.deviation[i, lane]


@subroutine
def _set(system: Floats, i: int, j: int, value: float) -> None:
    for lane in range(system.shape[2]):
        system[i, j, lane] = value


@subroutine
def _structure_own(system: Floats, columns: Ints, state: int, own: Own, size: int) -> None:
    """Replace the sample covariances among Z_m, Z⁻_m and the estimates by the structured ones."""
    count = len(columns)
    states = count - 3
    sample = own.covariance
    lagged = columns[0]
    rho = clipped_ratio(
        sample[state, lagged], math.sqrt(own.variance[state] * own.variance[lagged])
    )
    for i in range(count):
        w, z = columns[i], columns[i] % states  # A predictor, and the Z that it is about.
        weight = rho if i == 0 else 1.0
        _set(system, i, size, weight * sample[z, state])
        for j in range(i, count):
            v, y = columns[j], columns[j] % states
            cell = sample[z, y]
            if w - z != v - y:  # In different blocks.
                cell *= weight
            elif i > 0:
                cell += sample[w, v] - sample[w, y] - sample[z, v] + sample[z, y]
            _set(system, i, j, cell)


@subroutine
def _other_persistence(state: int, other: Other, reporting: int, sums: Floats) -> None:
    """sums[0] = ρ_F, the factor from Cor(Z_m, F⁺) to Cor(Z_m, F), in which Var(Z_m) cancels."""
    lanes = other.covariance.shape[2]
    for lane in range(lanes):
        sums[0, lane] = sums[1, lane] = 0.0
    for j in range(reporting):
        for lane in range(lanes):
            now, later = other.variance[0, j, lane], other.variance[1, j, lane]
            base = other.cross[1, j, state, lane] / math.sqrt(later) if later > 0.0 else 0.0
            target = other.cross[0, j, state, lane] / math.sqrt(now) if now > 0.0 else 0.0
            sums[0, lane] += base * target
            sums[1, lane] += base * base
    for lane in range(lanes):
        sums[0, lane] = clipped_ratio(sums[0, lane], sums[1, lane])


@subroutine
def _structure_other(
    system: Floats,
    columns: Ints,
    state: int,
    cross: Floats,
    reporting: int,
    rho: Floats,
    concurrent: bool,
) -> None:
    """Replace the sample covariances with F by the structured ones; `cross` is Cov(·, F⁺)."""
    count, lanes = len(columns), system.shape[2]
    for j in range(reporting):
        for i in range(1, count):
            z = columns[i] % (count - 3)
            for lane in range(lanes):
                system[i, count + j, lane] = rho[lane] * cross[j, z, lane]
        for lane in range(lanes):
            system[count + j, count + reporting, lane] = rho[lane] * cross[j, state, lane]
        if not concurrent:
            for lane in range(lanes):
                system[0, count + j, lane] = cross[j, state, lane]


@kernel
def _predict_region(
    batch: tuple[Floats, Floats, Floats, Ints],
    members: Ints,
    values: Floats,
    times: Ints,
    concurrent: bool,
    own: Own,
    other: Other,
    scratch: Scratch,
    result: Floats,
) -> None:
    """Write Ẑ, Var and whether the solve fell back to `result` [3, B, states, M]."""
    change, predictors, current, all_rows = batch
    series, changes, answer, columns, system = scratch
    states, _, lanes = values.shape
    kinds = 1 if concurrent else 2
    for b in range(len(all_rows)):
        rows = all_rows[b]
        measure_own(change[b], predictors[b], current[b], rows, members, own, series)
        reporting = measure_other(values, times[b], rows, kinds, other, changes, answer)
        size = len(columns) + reporting

        # The estimates' covariances with F wait until a solve falls back.
        crossed = (STATE if concurrent else LAGGED) * states
        for kind in range(kinds):
            measure_cross(
                own.centred, other.centred[kind], rows, reporting, crossed, other.cross[kind]
            )

        for state in range(states):
            columns[0] = LAGGED * states + state
            for j in range(states):
                columns[1 + j] = STATE * states + j
            columns[-2] = REGION * states + state
            columns[-1] = NATION * states + state
            rho = answer[0]
            if concurrent:
                for lane in range(lanes):
                    rho[lane] = 1.0
            else:
                _other_persistence(state, other, reporting, answer)
            _fill_sample(system, columns, state, own, other, reporting)
            _structure_own(system, columns, state, own, size)
            _structure_other(
                system, columns, state, other.cross[kinds - 1], reporting, rho, concurrent
            )
            solve_lanes(system, size, answer)
            failures = 0.0
            for lane in range(lanes):
                failures += answer[2, lane]
                for part in range(3):
                    result[part, b, state, lane] = answer[part, lane]

            if failures > 0.0:
                if crossed < BLOCKS * states:
                    crossed = BLOCKS * states
                    measure_cross(
                        own.centred, other.centred[0], rows, reporting, crossed, other.cross[0]
                    )
                _fill_sample(system, columns, state, own, other, reporting)
                solve_lanes(system, size, answer)
            for lane in range(lanes):
                shift, explained = result[0, b, state, lane], result[1, b, state, lane]
                if result[2, b, state, lane] > 0.0:
                    shift, explained = answer[0, lane], answer[1, lane]
                result[0, b, state, lane] = own.mean[state] + shift
                result[1, b, state, lane] = max(own.variance[state] - 0.5 * explained, 0.0)
