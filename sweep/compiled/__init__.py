"""What every compiled kernel builds on: structs, decorators, the cache, random numbers."""

from importlib.metadata import version as _installed

from sweep.compiled.version import check_numba

check_numba(_installed("numba"))
