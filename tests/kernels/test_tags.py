"""One search for the largest tagged value finds its position too."""

from importlib import import_module

import numpy as np
import pytest

from fastargo_kernels.jit import _compile
from fastargo_kernels.pointers import pointer_to
from fastargo_kernels.single import in_single_precision


def search_with(tags, vectors):
    def largest(values):
        top = vectors.broadcast(0.0)
        for c in range(0, len(values), vectors.LANES):
            some = vectors.load_rounded(pointer_to(values), c)
            top = vectors.larger(tags.tagged_vector(some, tags.positions_from(c), 31), top)
        return tags.untagged(vectors.lane_max(top), 31), tags.tag_of(vectors.lane_max(top), 31)

    return largest


@pytest.mark.parametrize("build", [lambda function: function, _compile], ids=["python", "compiled"])
@pytest.mark.parametrize(
    ("load", "kind", "loss"),
    [(import_module, np.float64, 2.0**-47), (in_single_precision, np.float32, 2.0**-18)],
    ids=["double", "single"],
)
def test_the_largest_value_and_its_first_position(build, load, kind, loss):
    search = build(search_with(load("fastargo_kernels.tags"), load("fastargo_kernels.vectors")))
    rng = np.random.default_rng(0)
    for _ in range(50):
        values = rng.choice(10.0 ** rng.uniform(-9, 9, 12), 32)  # With ties.
        values = values.astype(kind).astype(np.float64)
        value, position = search(values)
        assert position == values.argmax()
        assert values.max() * (1 - loss) < value <= values.max()
