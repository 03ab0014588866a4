"""The base of every compiled kernel: structs, decorators, the cache and random numbers."""

from importlib.metadata import version as _installed

from sweep.compiled.version import check_numba

check_numba(_installed("numba"))
