"""The one-max tree problem: the distance to a target."""

from sweep.compiled.intrinsics import LANES, bit_count, lowest_bit, unequal_lanes
from sweep.compiled.jit import entry, inlined
from sweep.compiled.structs import Nodes, Struct, view_as
from sweep.graphs.rooted import WORD, edges_not_in, has_edge, other_parents, public_tree
from sweep.search.cells import Instance
from sweep.search.network import PreparedInstance
from sweep.search.parameters import Parameter
from sweep.search.parts import Problem, Values
from sweep.search.refusals import UnfitInstance
from sweep.search.state import NO_PARENT, Run


class Target(Struct):
    tree: Nodes


_as_target = view_as(Target)


@inlined
def _differing(tree: Nodes, other: Nodes) -> int:
    count = 0
    for block in range(len(tree) // LANES):
        count += bit_count(unequal_lanes(tree, other, block * LANES))
    return count


@inlined
def _change_from(base: Nodes, tree: Nodes, target: Nodes) -> int:
    """Return the tree's cost less that of `base`. Only nodes with another parent count."""
    change = 0
    for word in range((len(tree) + LANES) // WORD):
        mask = other_parents(tree, base, word * WORD)
        while mask:
            node = word * WORD + lowest_bit(mask)
            mask &= mask - 1
            change += int(has_edge(target, node, base[node])) - int(has_edge(target, node, tree[node]))
    return change


@entry
def evaluate(run: Run, row: int, mother: int, father: int) -> None:
    tree, target = run.trees[row], _as_target(run.problem_state).tree
    if mother != NO_PARENT and 2 * _differing(tree, run.trees[mother]) < _differing(tree, target):
        run.cost[row] = run.cost[mother] + _change_from(run.trees[mother], tree, target)
    else:
        run.cost[row] = edges_not_in(tree, target, run.scratch.left)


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


def _load(target: Target, prepared: PreparedInstance) -> None:
    target.tree = target_of(prepared)


def _check(instance: Instance, values: Values) -> None:
    if values["target"] == "star" and not instance.is_complete:
        raise UnfitInstance("target", "is not a complete graph, so it may have no star")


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
    load=_load,
    check=_check,
    microseconds=lambda n, m: 0.0004 * n,
    solve=lambda prepared: (public_tree(target_of(prepared), prepared.graph.n), True),
    lower_bound=lambda instance: 0.0,
    is_always_solved=True,
    counts_edges=True,
)
