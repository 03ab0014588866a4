"""Mutation that favours light edges."""

from sweep.compiled.jit import entry
from sweep.compiled.rng import normal_excess
from sweep.compiled.structs import Struct, view_as
from sweep.search.encodings.edge_sets.exchanges import can_change, can_insert, insert
from sweep.search.parameters import Parameter
from sweep.search.parts import Mutation
from sweep.search.state import Run

# Below this spread the lightest free edge is certain anyway, and smaller ones would overflow.
_LEAST_SPREAD = 1e-6


class RankSpread(Struct):
    beta: float


_as_spread = view_as(RankSpread)


@entry
def mutate(run: Run, row: int, times: int) -> None:
    """Insert the edge of rank floor(|N(0, beta n)|) mod m, drawing again while it cannot be used.

    Ranks below the first usable one would all be redrawn, so drawing from the normal's tail beyond
    it gives the same distribution, and ends however small beta is.
    """
    tree, m = run.trees[row], run.network.m
    spread = max(_as_spread(run.mutation_state).beta * run.network.n, _LEAST_SPREAD)
    for _ in range(times):
        if can_change(run, tree):
            lightest = 0
            while not can_insert(run, tree, lightest):
                lightest += 1
            while True:
                edge = lightest + int(spread * normal_excess(run.rng, lightest / spread))
                if edge >= m:
                    edge %= m
                if can_insert(run, tree, edge):
                    break
            insert(run, tree, edge)


MUTATION = Mutation(
    name="heuristic",
    about="As insert-delete, but light edges are more likely to be added.",
    source="Raidl and Julstrom 2003",
    parameters=(
        Parameter(
            "beta",
            float,
            1.0,
            "The edge's rank is drawn from abs(N(0, beta x n)).",
            0,
            1e6,
            excludes_low=True,
            log=True,
        ),
    ),
    kernel=mutate,
    state=lambda setup: RankSpread(**setup.values),
)
