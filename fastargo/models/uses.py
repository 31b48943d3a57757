"""Which forecasts used which source. The answer is kept among the results, so it is cached too.

A model that can go without a source says where it used it, as the array `used(source)` [location].
"""

from collections.abc import Iterable

import numpy as np

from fastargo.data import TARGET
from fastargo.models.interface import USED, Block, Inputs


def used(source: str) -> str:
    return USED + source


def with_all_uses(block: Block, sources: Iterable[str], inputs: Inputs) -> Block:
    """The block, with the uses of the `sources` that it is silent on, and those of its inputs.

    A model that is silent on one of its sources always uses it. A forecast also uses whatever its
    inputs did at the same origin and location or, if they lack that location, at any.
    """
    shape = len(block.origins), len(block.places)
    always = {used(source): np.ones(shape, bool) for source in sources if source != TARGET}
    arrays = always | block.arrays
    for given in inputs.values():
        rows, own_places = (
            np.isin(block.origins, given.origins),
            np.isin(block.places, given.places),
        )
        for name in (name for name in given.arrays if name.startswith(USED)):
            theirs, inherited = (
                given.take(name, block.origins[rows], given.places),
                np.zeros(shape, bool),
            )
            inherited[rows] = theirs.any(axis=1, keepdims=True)
            inherited[np.ix_(rows, own_places)] = theirs[:, np.isin(given.places, block.places)]
            arrays[name] = inherited | arrays.get(name, False)
    return Block(block.origins, block.places, arrays)
