"""Kernel source for numba. Nothing here allocates or checks bounds: callers go through `kernels.calls`."""
