"""A capacitated instance's numbers."""

from typing import Any

import numpy as np

from sweep.search.cells import Instance

_ROUNDING = 1e-12  # so that loads of 0.1 and 0.2 fit a capacity of 0.3


def loads_of(instance: Instance) -> Any:
    given = instance.given
    loads = given.values_of("load").copy() if given and "load" in given.data else np.ones(instance.n)
    loads[instance.get("root")] = 0
    return loads


def limit_of(instance: Instance) -> float:
    return float(instance.get("capacity") * (1 + _ROUNDING))
