"""A Steiner instance's terminals, and its reduced graph."""

import numpy as np

from sweep.graphs.reductions import Reduced, reduce
from sweep.graphs.terminals import TERMINAL
from sweep.search.cells import Instance
from sweep.search.network import PreparedInstance
from sweep.types import Mask


def terminals_of(instance: Instance) -> Mask:
    """Return which nodes are terminals: those that were drawn, or else the graph's."""
    if drawn := instance.drawn_data.get(TERMINAL):
        return np.asarray(drawn.values != 0)
    assert instance.given, "the planner refuses an instance without terminals"
    return np.asarray(instance.given.values_of(TERMINAL) != 0)


def reduced_of(prepared: PreparedInstance) -> Reduced:
    return prepared.once(Reduced, lambda: reduce(prepared.graph, terminals_of(prepared.instance)))
