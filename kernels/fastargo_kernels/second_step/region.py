"""What the imputations share: each state's covariances with its own region's series."""

import math
from typing import NamedTuple

import numpy as np

from fastargo_kernels.arrays import Floats, Ints
from fastargo_kernels.jit import subroutine
from fastargo_kernels.second_step.moments import LEAST_VARIANCE, centre, clipped_ratio
from fastargo_kernels.second_step.tiles import multiply_tile
from fastargo_kernels.second_step.vectors import (
    LANES,
    padded,
    splat,
    store,
    workspace,
)

# The region's series stand side by side, in blocks of one column a state.
CHANGE, LAGGED, STATE, REGION, NATION = range(5)
BLOCKS = 5

STRUCTURED, SAMPLE = range(2)


class Region(NamedTuple):
    """The c = 5 g series of a region's g states. Each state has q = g + 3 of them in its W."""

    columns: Ints  # [g, q]: which series those are
    subjects: Ints  # [g, q]: the state whose Z each one is about
    centred: Floats  # [R, c]
    mean: Floats  # [c]
    variance: Floats  # [c]
    covariance: Floats  # [c, c]
    systems: Floats  # [2, g, q, q + 3]: STRUCTURED and SAMPLE, in the layout of `solve_lanes`


def empty_region(states: int, rows: int) -> Region:
    width = padded(BLOCKS * states)
    subjects = np.array([[m, *range(states), m, m] for m in range(states)], np.int64)
    return Region(
        columns=subjects + states * np.array([LAGGED, *[STATE] * states, REGION, NATION]),
        subjects=subjects,
        centred=workspace(rows, width),
        mean=np.empty(width),
        variance=np.empty(width),
        covariance=workspace(width, width),
        systems=np.empty((2, states, states + 3, states + 6)),
    )


@subroutine
def measure_region(
    change: Floats, predictors: Floats, current: Floats, rows: int, members: Ints, region: Region
) -> None:
    """Fill `region` from one item's arrays."""
    columns, subjects, centred, mean, variance, sample, systems = region
    states, count = columns.shape
    for k in range(BLOCKS):
        values = change if k == CHANGE else predictors[k - LAGGED]
        for j in range(states):
            member = members[j]
            for r in range(rows):
                centred[r, k * states + j] = values[r, member]
    for column in range(0, len(mean), LANES):
        store(variance, (column,), splat(0.0))
    centre(centred, rows, mean, variance)
    for top in range(0, len(mean), LANES):
        for left in range(top, len(mean), LANES):
            multiply_tile(sample, centred, centred, (top, left), (0, rows), 1 / (rows - 1), False)

    # A predictor's column comes after every Z's, so this reads `sample` above its diagonal only.
    for m in range(states):
        lagged = columns[m, 0]
        rho = clipped_ratio(sample[m, lagged], math.sqrt(variance[m] * variance[lagged]))
        for i in range(count):
            w, z = columns[m, i], subjects[m, i]
            weight = rho if i == 0 else 1.0
            for j in range(i, count):
                v, y = columns[m, j], subjects[m, j]
                cell = sample[min(z, y), max(z, y)]
                if w - z != v - y:  # In different blocks.
                    cell *= weight
                elif i > 0:  # Add the errors' covariance.
                    cell += cell + sample[w, v] - sample[y, w] - sample[z, v]
                systems[STRUCTURED, m, i, j] = cell
                systems[SAMPLE, m, i, j] = sample[w, v]
            systems[STRUCTURED, m, i, count] = weight * sample[min(z, m), max(z, m)]
            systems[SAMPLE, m, i, count] = sample[m, w]
            deviation = current[w // states - LAGGED, members[z]] - mean[w]
            ridge = variance[w] if variance[w] > LEAST_VARIANCE * variance[z] else 0.0
            for kind in (STRUCTURED, SAMPLE):
                systems[kind, m, i, count + 1] = deviation
                systems[kind, m, i, count + 2] = ridge
