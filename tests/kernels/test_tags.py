"""One search for the largest tagged value finds its position too."""

import numpy as np
import pytest

from fastargo_kernels.jit import _compile
from fastargo_kernels.pointers import as_integers, at, pointer_to
from fastargo_kernels.tags import tag_of, tagged_vector, untagged
from fastargo_kernels.vectors import broadcast, lane_max, larger, load


def largest(values, positions):
    top = broadcast(0.0)
    for c in range(0, len(values), 8):
        numbers = at(as_integers(pointer_to(positions)), c)
        top = larger(tagged_vector(load(pointer_to(values), c), numbers, 31), top)
    return untagged(lane_max(top), 31), tag_of(lane_max(top), 31)


@pytest.mark.parametrize("search", [largest, _compile(largest)], ids=["python", "compiled"])
def test_the_largest_value_and_its_first_position(search):
    rng, positions = np.random.default_rng(0), np.arange(32).view(np.float64)
    for _ in range(50):
        values = rng.choice(10.0 ** rng.uniform(-9, 9, 12), 32)  # With ties.
        value, position = search(values, positions)
        assert position == values.argmax()
        assert values.max() * (1 - 2.0**-47) < value <= values.max()
