"""An instance's several objectives: which weights they are, and the exact front that is known for them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import cast

import numpy as np

from sweep.definitions import OBJECTIVES
from sweep.dominance import front_rows
from sweep.errors import InputError, suggest
from sweep.graphs.graph import MAX_ENTRY, Graph
from sweep.graphs.readers.options import Reading, ReadingOptions
from sweep.graphs.readers.several_weights import columns_for, read_front
from sweep.planning.spec import Spec, Written, is_list
from sweep.search.cells import Instance
from sweep.search.fronts.edge_weights import OWN_WEIGHT, sums_edge_weights
from sweep.search.fronts.names import checked_objectives
from sweep.search.refusals import SpecError
from sweep.types import Floats

REFERENCE_FRONT = "reference_front"  # a key of an instance group
FRONT_OPTIONS = ("decimal", "encoding")  # the group's options for reading that apply to its table too


def objective_choices(written: object) -> str | list[str]:
    """Return the key `objectives` as other parameters are written: one value, or a list to sweep."""
    if is_list(written) and len(written) and all(map(is_list, written)):
        return [" ".join(checked_objectives(names)) for names in written]
    return " ".join(checked_objectives(written))


def weight_column(written: object) -> str | None:
    """Return the column that may serve as a file's weights: the first objective, unless one is `weight`."""
    if is_list(written) and len(written) and OWN_WEIGHT not in written and isinstance(written[0], str):
        return written[0]
    return None


def _edge_data(graph: Graph) -> list[str]:
    """Return the names of the data that could be objectives beside the weights."""
    return [
        name
        for name, datum in graph.data.items()
        if name != OWN_WEIGHT
        and not (datum.is_weight or datum.problem)
        and (datum.ends is not None or datum.values.shape == graph.weights.shape)
    ]


def _usual_objectives(graph: Graph) -> tuple[tuple[str, ...], Graph]:
    """Return the objectives of a graph for which none are named, and the graph with any note on that."""
    if graph.objectives:
        return graph.objectives, graph
    found = [name for name in _edge_data(graph) if not _are_the_weights(graph, name)]
    if not found:
        faults = (
            f". {name} cannot be used: {datum.problem}" for name, datum in graph.data.items() if datum.problem
        )
        raise SpecError(
            OBJECTIVES,
            "the edges have only one weight. Give more as columns of an edge list, as NetworkX attributes "
            'or as edge_data, or use generate = "correlated"' + next(faults, ""),
        )
    if len(found) > 1 and not all(graph.data[name].is_stated for name in found):
        raise SpecError(OBJECTIVES, f"name them, from {', '.join([OWN_WEIGHT, *found])}")
    names = checked_objectives([OWN_WEIGHT, *found])
    return names, replace(graph, notes=(*graph.notes, f"its objectives were taken to be: {', '.join(names)}"))


def _are_the_weights(graph: Graph, name: str) -> bool:
    """Return whether some data are the attribute that gave the weights."""
    values = graph.data[name].settled(graph.weights, graph.node_names).values
    is_same = (
        values.shape == graph.weights.shape and (values[graph.edges] == graph.weights[graph.edges]).all()
    )
    return bool(is_same and not graph.data[name].is_stated)


def _check_weights(graph: Graph, name: str) -> None:
    if name not in graph.data:
        if name != OWN_WEIGHT:
            choices = [
                OWN_WEIGHT,
                *(key for key, datum in graph.data.items() if datum.is_weight),
                *_edge_data(graph),
            ]
            raise SpecError(OBJECTIVES, f"the edges have no {name!r}; {suggest(name, choices)}")
        return
    try:
        values = graph.values_of(name)
    except InputError as error:
        raise SpecError(OBJECTIVES, str(error)) from None
    if values.shape != graph.weights.shape:
        raise SpecError(OBJECTIVES, f"{name} is not on the edges, and an objective is a sum over those")
    lower, upper = graph.edges
    there, back = values[lower, upper], values[upper, lower]
    is_number = (np.abs(there) <= MAX_ENTRY) & (np.abs(back) <= MAX_ENTRY)
    if not (is_usable := is_number & np.isclose(there, back, rtol=1e-9, atol=0)).all():
        edge, names = is_usable.argmin(), graph.node_names
        has = " and ".join(dict.fromkeys(f"{value:.15g}" for value in (there[edge], back[edge])))
        raise SpecError(
            OBJECTIVES,
            f"the edge {names[lower[edge]]} - {names[upper[edge]]} has the {name} {has}. Give it one finite "
            "number, or take the edge out",
        )


def weights_as_objectives(graph: Graph | None, named: str) -> tuple[tuple[str, ...], Graph]:
    """Return the checked objectives of `momst` on a graph, and the graph. `named` may be empty."""
    if graph is None:
        raise SpecError("generate", 'the edges have only one weight. Use generate = "correlated"')
    names, graph = (tuple(named.split()), graph) if named else _usual_objectives(graph)
    for name in names:
        _check_weights(graph, name)
    return names, graph


def front_of_file(graph: Graph | None, instance: Instance) -> Floats | None:
    """Return the exact front that a graph's file gives, if it is one for this instance."""
    if not (graph and graph.front is not None and sums_edge_weights(instance)):
        return None
    if (
        instance.max_degree
        or instance.has_degrees_by_node
        or not set(instance.objectives) <= set(graph.objectives)
    ):
        return None
    # The front of some of the objectives is among the points of the front of all.
    return _without_dominated(graph.front[:, columns_for(graph.objectives, instance.objectives)], instance)


def _without_dominated(points: Floats, instance: Instance) -> Floats:
    return points[front_rows(points * instance.objective_signs)]


def _stated_points(written: object, objectives: Sequence[str], spec: Spec, reading: Reading) -> Floats:
    if isinstance(written, str | PathLike):
        return read_front(spec._path(written), objectives, reading)
    if hasattr(written, "iloc") and any(isinstance(name, str) for name in getattr(written, "columns", ())):
        written = written.iloc[:, columns_for(written.columns, objectives)]  # type: ignore[attr-defined]
    try:
        points = np.array(written, float)
    except (TypeError, ValueError):
        raise InputError("should be a file, or an array with a row for each point") from None
    if points.ndim != 2 or points.shape[1] != len(objectives) or not len(points):
        raise InputError(f"should have rows of {', '.join(objectives)}, not the shape {points.shape}")
    if not np.isfinite(points).all():
        raise InputError("has a value that is not a finite number")
    return points


def stated_fronts(group: Written, instances: Mapping[str, Instance], spec: Spec) -> dict[str, Floats]:
    """Return the fronts that a group's `reference_front` gives, by the label of their instance."""
    written = group[REFERENCE_FRONT]
    reading = Reading(**cast(ReadingOptions, {key: group[key] for key in FRONT_OPTIONS if key in group}))
    if not isinstance(written, Mapping):
        if len(instances) > 1:
            raise SpecError(
                REFERENCE_FRONT, "the group has several instances; give a table of fronts by label"
            )
        written = dict.fromkeys(instances, written)
    fronts = {}
    for label, value in written.items():
        if label not in instances:
            raise SpecError(
                REFERENCE_FRONT, f"the group has no instance {label!r}; {suggest(label, instances)}"
            )
        if not (instance := instances[label]).objectives:
            raise SpecError(
                REFERENCE_FRONT, f"{label} has one objective, and so no front. State its `optimum`"
            )
        try:
            points = _stated_points(value, instance.objectives, spec, reading)
            fronts[label] = _without_dominated(points, instance)
        except InputError as error:
            raise SpecError(REFERENCE_FRONT, str(error)) from None
    return fronts
