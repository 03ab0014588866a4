"""Measures: numbers that are computed from a run's best tree or its populations, once it has ended.

A measure is an `Output` that carries its captured text. It is no part of a cell's identity.
"""

from collections.abc import Callable
from numbers import Real

import numpy as np

from sweep.capture import guard
from sweep.capture.loading import load
from sweep.outputs import Output
from sweep.search.network import PreparedInstance
from sweep.search.plugins.adapters import PluginError, described
from sweep.search.plugins.declarations import Unrepeatable, inspected
from sweep.search.plugins.live import live_function
from sweep.search.plugins.places import place_of_definition, place_of_error
from sweep.types import Floats, Integers


def diversity(trees: Integers) -> float:
    """Return the mean, over the pairs of members, of the edges of one that the other lacks.

    >>> diversity(np.array([[-1, 0, 0], [-1, 0, 0], [-1, 0, 1]])) == 2 / 3
    True
    """
    members, n = trees.shape
    if members < 2:
        return 0.0
    nodes, parents = np.arange(1, n), trees[:, 1:]
    holders = np.unique(np.minimum(nodes, parents) * n + np.maximum(nodes, parents), return_counts=True)[1]
    return float((holders * (members - holders)).sum() / (members * (members - 1)))


DIVERSITY = Output("diversity", "diversity", along="checkpoint", better="higher", measure="sweep.diversity")
BUILT_IN_MEASURES = {DIVERSITY.name: DIVERSITY}


def is_built_in(measure: Output) -> bool:
    return measure.measure == DIVERSITY.measure


def data_of(measure: Output) -> tuple[str, ...]:
    """Return the names of the graph's data that a measure asks for."""
    return () if is_built_in(measure) else inspected("measure", measure.name, measure.measure)[0].data


def _function(measure: Output, prepared: PreparedInstance) -> Callable[[Integers], float]:
    """Return a fresh copy of a user's measure, which takes only the trees and raises readable errors."""
    name, live, origins = measure.name, live_function(measure.measure), prepared.instance.origins
    function, findings = live or load(measure.measure, name), list[str]()
    data = {key: prepared.plain_data(key) for key in data_of(measure)}

    def measured(trees: Integers) -> float:
        try:
            value = guard.watched(findings, lambda: function(trees, prepared.view, **data))
        except Exception as error:
            place = place_of_error(error, origins)
            raise PluginError(f"measure {name} raised {described(error)}{place}") from error
        if findings and not live:
            raise Unrepeatable(f"measure {name} {findings[0]}")
        if not isinstance(value, Real | np.bool_) and not (isinstance(value, np.ndarray) and not value.ndim):
            place = place_of_definition(name, origins)
            raise PluginError(f"measure {name} returned {repr(value)[:60]}, not one number{place}")
        return float(value)

    return measured


def measure_tree(measure: Output, tree: Integers, prepared: PreparedInstance) -> float:
    return _function(measure, prepared)(tree.astype(np.int64))


def measure_populations(measure: Output, populations: Integers, prepared: PreparedInstance) -> Floats:
    """Return the measure at each checkpoint, from the trees [checkpoint, member, node]."""
    function = diversity if is_built_in(measure) else _function(measure, prepared)
    return np.array([function(trees.copy()) for trees in populations])
