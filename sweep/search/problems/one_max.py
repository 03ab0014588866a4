"""The one-max tree problem: the distance to a target."""

from sweep.compiled.jit import entry
from sweep.compiled.structs import Nodes, Struct, view_as
from sweep.errors import InputError
from sweep.graphs.rooted import edges_not_in, public_tree
from sweep.search.cells import Instance
from sweep.search.network import PreparedInstance
from sweep.search.parameters import Parameter
from sweep.search.parts import Problem, Values
from sweep.search.state import Run


class Target(Struct):
    tree: Nodes


_target = view_as(Target)


@entry
def evaluate(run: Run, row: int, mother: int, father: int) -> None:
    run.cost[row] = edges_not_in(run.trees[row], _target(run.problem_state).tree, run.scratch.left)


def target_of(prepared: PreparedInstance) -> Nodes:
    def choose() -> Nodes:
        kind, network = prepared.instance.get("target"), prepared.network
        prepared.rng.reseed(b"target/" + prepared.instance.stream, 0)
        tree = prepared.kruskal(network.m) if kind == "random" else network.mst.copy()
        if kind == "star":
            centre = prepared.rng.integers(network.n)
            tree[1 : network.n] = centre
            tree[centre] = 0
        return tree

    return prepared.once(Target, choose)


def _check(instance: Instance, values: Values) -> None:
    if values["target"] == "star" and not instance.is_complete:
        raise InputError("target: it is not a complete graph, so it may have no star")


PART = Problem(
    name="one-max",
    about="The number of a target tree's edges that the tree lacks.",
    source="Rothlauf, Goldberg and Heinzl 2002",
    parameters=(
        Parameter(
            "target",
            str,
            "random",
            "Fixed by the instance, not by the seed. `random` is by KruskalRST.",
            choices=("random", "star", "mst"),
        ),
    ),
    kernel=evaluate,
    state=lambda setup: Target(),
    load=lambda state, prepared: setattr(state, "tree", target_of(prepared)),
    check=_check,
    microseconds=lambda n, m: 0.002 * n,
    solve=lambda prepared: (public_tree(target_of(prepared), prepared.graph.n), True),
    is_always_solved=True,
    counts_edges=True,
)
