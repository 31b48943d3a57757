"""fastargo's Numba kernels: arrays in, arrays out. All of it is private to fastargo."""
