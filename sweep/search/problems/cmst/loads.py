"""A capacitated instance's numbers."""

import numpy as np

from sweep.search.cells import Instance
from sweep.types import Floats

_ROUNDING = 1e-12  # so that loads of 0.1 and 0.2 fit a capacity of 0.3


def loads_of(instance: Instance) -> Floats:
    graph = instance.given
    loads = graph.values_of("load").astype(float) if graph and "load" in graph.data else np.ones(instance.n)
    loads[instance.integer("root")] = 0
    return loads


def limit_of(instance: Instance) -> float:
    return instance.number("capacity") * (1 + _ROUNDING)
