"""The Steiner tree problem. A genotype is a spanning tree, which is priced after it is pruned."""

from typing import TYPE_CHECKING

import numpy as np

from sweep.graphs.edge_lists import completed
from sweep.graphs.terminals import TERMINAL, pruned
from sweep.search.cells import Instance
from sweep.search.network import PreparedInstance
from sweep.search.parameters import Parameter
from sweep.search.parts import Problem, Values
from sweep.search.problems.steiner import pruning, tuned
from sweep.search.problems.steiner.terminals import reduced_of, terminals_of
from sweep.search.problems.weight import ascent_kernels, bounding_seconds
from sweep.search.refusals import SpecError, UnfitInstance
from sweep.sizes import MAX_NODES
from sweep.types import Integers

if TYPE_CHECKING:
    from sweep.bounds.bracket import Bounded
    from sweep.bounds.effort import Effort

_ADVICE = f"Mark them with 1 in the node data `{TERMINAL}`, or set terminals = a number, to have them drawn"


def _check(instance: Instance, values: Values) -> None:
    graph = instance.given
    if instance.has_negative_weights:
        raise UnfitInstance(
            "problem",
            "has negative weights, which steiner cannot take: a branch without terminals could then lower "
            "the cost, and it would be pruned",
        )
    if values.integer("terminals") > instance.n:
        raise SpecError("terminals", f"there are only {instance.n} nodes")
    if values["terminals"]:
        return
    if not graph or TERMINAL not in graph.data:
        raise UnfitInstance("problem", f"has no terminals, and steiner needs them. {_ADVICE}")
    marks = graph.values_of(TERMINAL)
    if marks.shape != (graph.n,) or not np.isin(marks, (0, 1)).all():
        raise SpecError("node_data", f"`{TERMINAL}` should be 1 or 0 for each node")
    if not marks.any():
        raise UnfitInstance("problem", f"has no terminals, and steiner needs them. {_ADVICE}")


def _notes(instance: Instance) -> list[str]:
    if instance.integer("terminals") and instance.given and TERMINAL in instance.given.data:
        return ["its own terminals were not used, since `terminals` draws others"]
    return []


def _bound(prepared: PreparedInstance, tree: Integers | None, effort: "Effort") -> "Bounded":
    from sweep.bounds import steiner

    is_in = terminals_of(prepared.instance)
    if tree is not None:
        parents = pruned(tree, is_in)
        is_in = is_in | (parents >= 0) | np.isin(np.arange(len(tree)), parents)
    found = steiner.bound(reduced_of(prepared), is_in, effort)
    assert found.tree is not None
    return found._replace(tree=completed(prepared.graph, found.tree.tolist()))


PART = Problem(
    name="steiner",
    about="The weight of the part of the tree that joins the terminals: the file's, or the data `terminal`.",
    source="Hakimi 1971",
    parameters=(
        Parameter(
            "terminals",
            int,
            None,
            "Draws so many terminals instead. They are fixed by the instance, not by the seed.",
            1,
            MAX_NODES,
        ),
    ),
    optional_data=(TERMINAL,),
    kernel=pruning.pruned_weight,
    state=lambda setup: pruning.Terminals(),
    load=pruning.load_instance,
    check=_check,
    notes=_notes,
    terminals=terminals_of,
    microseconds=lambda n, m: 0.006 * n,
    lower_bound=lambda instance: 0.0,
    bound=_bound,
    solver_kernels=ascent_kernels,
    solve_seconds=bounding_seconds,
    example={"terminals": "max(2, n/3)"},
    tuned=tuned.PART,
)
