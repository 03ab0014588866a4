"""The capacitated minimum spanning tree."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from sweep.definitions import section
from sweep.graphs.connections import components
from sweep.graphs.rooted import kernel_tree, link
from sweep.search.cells import Instance
from sweep.search.network import PreparedInstance
from sweep.search.parameters import Parameter
from sweep.search.parts import Problem, Values
from sweep.search.problems.cmst import repair, tuned
from sweep.search.problems.cmst.loads import limit_of, loads_of
from sweep.search.problems.weight import bounding_seconds, total_weight
from sweep.search.refusals import SpecError
from sweep.types import Integers
from sweep.wording import counted

if TYPE_CHECKING:
    from sweep.bounds.bracket import Bounded
    from sweep.bounds.effort import Effort


def _is_feasible(prepared: PreparedInstance, parents: Integers) -> bool:
    root, top = prepared.instance.integer("root"), kernel_tree(parents)[: len(parents)]
    link.py_func(top, root, root)  # type: ignore[attr-defined]
    top = np.where(top == root, np.arange(len(top)), top)
    for _ in range(len(top).bit_length()):
        top = top[top]
    return bool(np.bincount(top, loads_of(prepared.instance)).max() <= limit_of(prepared.instance))


def _check(instance: Instance, values: Values) -> None:
    """Refuse loads that are unusable, and a capacity that plainly no tree can keep."""
    graph, root = instance.given, values.integer("root")
    if graph and "load" in graph.data and graph.data["load"].values.shape != (graph.n,):
        raise SpecError("node_data", "the loads should be on its nodes, one for each")
    loads, names = loads_of(instance), graph.node_names if graph else range(instance.n)
    if not (loads >= 0).all():
        raise SpecError("node_data", f"the load of {names[int(np.argmin(loads >= 0))]} should be 0 or more")
    if loads.max() > limit_of(instance):
        raise SpecError(
            "capacity",
            f"no tree can keep it, since {names[loads.argmax()]} alone has a load of {loads.max():.15g}",
        )
    if not graph or instance.is_complete:
        return
    lower, upper = graph.edges
    is_gate = (lower == root) | (upper == root)
    region = components(graph.n, lower[~is_gate], upper[~is_gate])
    gates_of = np.bincount(region[lower[is_gate] ^ upper[is_gate] ^ root], minlength=region.max() + 1)
    for load, gates in zip(np.bincount(region, loads), gates_of, strict=True):
        if load > gates * limit_of(instance):
            raise SpecError(
                "capacity",
                f"no tree can keep it, since a load of {load:.15g} has only "
                f"{counted(int(gates), 'edge')} to the root",
            )


def _notes(instance: Instance) -> list[str]:
    names = instance.given.node_names if instance.given else range(instance.n)
    notes = [f"the root is the node {names[instance.integer('root')]}"]
    if "load" not in section(instance.definition, "data"):
        notes.append("it has no node data named load, so each node has the load 1")
    return notes


def _bound(prepared: PreparedInstance, tree: Integers | None, effort: "Effort") -> "Bounded":
    from sweep.bounds import capacities

    instance = prepared.instance
    root, loads, limit = instance.integer("root"), loads_of(instance), limit_of(instance)
    return capacities.bound(prepared.graph, root, loads, limit, partial(_is_feasible, prepared), tree, effort)


PART = Problem(
    name="cmst",
    about="Total weight, with a capacity for each subtree at the root. Loads are the data `load`, else 1.",
    source="Esau and Williams 1966",
    parameters=(
        Parameter(
            "capacity",
            float,
            None,
            "The most load in such a subtree.",
            0,
            1e100,
            excludes_low=True,
            required=True,
        ),
        Parameter(
            "root",
            int,
            None,
            "A node's name, or its place from 0. The default is the file's root, or else 0.",
            is_node=True,
        ),
    ),
    optional_data=("load",),
    kernel=total_weight,
    state=lambda setup: repair.Capacity(),
    load=repair.load_instance,
    repair=lambda instance: repair.repair,
    uncounted_work="the repair of each child",
    is_feasible=_is_feasible,
    check=_check,
    notes=_notes,
    microseconds=lambda n, m: 0.03 * n,
    lower_bound=lambda instance: instance.graph().mst_weight(),
    bound=_bound,
    solve_seconds=bounding_seconds,
    example={"capacity": 4, "root": "n-1"},
    tuned=tuned.PART,
)
