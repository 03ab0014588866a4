"""Crossover that favours light edges."""

from sweep.compiled.jit import entry, kernel
from sweep.compiled.rng import below
from sweep.compiled.structs import Nodes, Struct, view_as
from sweep.search.encodings.edge_sets.kruskal_rst import kruskal_over_pool
from sweep.search.encodings.edge_sets.pool import keep_shared_edges
from sweep.search.forest import finish_forest, try_join
from sweep.search.parameters import Parameter
from sweep.search.parts import Crossover
from sweep.search.state import Run


class Tournament(Struct):
    tournament: int
    distinct: int  # 0 or 1


_as_tournament = view_as(Tournament)


@kernel
def _kruskal_by_distinct_edges(run: Run, tree: Nodes, count: int, tournament: int) -> None:
    """Try the pool's edges, each the lightest of `tournament` different ones, or of all if fewer are left."""
    pool_u, pool_v, weight = run.scratch.pool_u, run.scratch.pool_v, run.network.weight
    while count > 0 and run.scratch.components > 1:
        pick = count - 1
        for drawn in range(min(tournament, count)):
            # A drawn edge moves to the pool's end, out of the next draw's reach.
            place, rival = count - 1 - drawn, below(run.rng, count - drawn)
            pool_u[place], pool_u[rival] = pool_u[rival], pool_u[place]
            pool_v[place], pool_v[rival] = pool_v[rival], pool_v[place]
            lighter = weight[pool_u[place], pool_v[place]] < weight[pool_u[pick], pool_v[pick]]
            pick += lighter * (place - pick)
        try_join(run, pool_u[pick], pool_v[pick])
        count -= 1
        pool_u[pick], pool_v[pick] = pool_u[count], pool_v[count]
    finish_forest(run, tree)


@entry
def cross(run: Run, child: int, mother: int, father: int) -> None:
    count = keep_shared_edges(run, child, mother, father, False)
    if count:
        state = _as_tournament(run.crossover_state)
        if state.distinct:
            _kruskal_by_distinct_edges(run, run.trees[child], count, state.tournament)
        else:
            kruskal_over_pool(run, run.trees[child], count, state.tournament)


CROSSOVER = Crossover(
    name="heuristic",
    about="As kruskal*, but each edge that is tried has won a tournament by its weight.",
    source="Raidl and Julstrom 2003",
    parameters=(
        Parameter("tournament", int, 2, "Edges in it, drawn with replacement unless `distinct`.", 1, 1000),
        Parameter(
            "distinct",
            bool,
            False,
            "A tournament's edges are drawn without replacement. If too few are left, all take part.",
            omitted_at_default=True,
        ),
    ),
    kernel=cross,
    keeps_equal_parents=True,
    state=lambda setup: Tournament(**setup.values),
    microseconds=lambda n, m: 0.013 * n,
    steps_to_converge=0.9,
)
