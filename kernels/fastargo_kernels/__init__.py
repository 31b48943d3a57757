"""fastargo's Numba kernels: arrays in, arrays out. The whole package is internal to fastargo."""

from fastargo_kernels.arrays import Bools, Floats, Ints

__all__ = ["Bools", "Floats", "Ints"]
