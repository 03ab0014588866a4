"""A Steiner instance's terminals, and its reduced graph."""

import hashlib

import numpy as np

from sweep.graphs.reductions import Reduced, reduce
from sweep.graphs.terminals import TERMINAL
from sweep.search.cells import Instance
from sweep.search.network import PreparedInstance
from sweep.types import Mask


def terminals_of(instance: Instance) -> Mask:
    """Return which nodes are terminals. Of those that are drawn, a larger number includes a smaller."""
    if count := instance.integer("terminals"):
        keys = hashlib.shake_128(b"terminals/" + instance.stream).digest(8 * instance.n)
        return np.argsort(np.argsort(np.frombuffer(keys, "<u8"), kind="stable")) < count
    assert instance.given, "the planner refuses an instance without terminals"
    return np.asarray(instance.given.values_of(TERMINAL) != 0)


def reduced_of(prepared: PreparedInstance) -> Reduced:
    return prepared.once(Reduced, lambda: reduce(prepared.graph, terminals_of(prepared.instance)))
