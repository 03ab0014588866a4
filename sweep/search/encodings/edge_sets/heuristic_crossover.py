"""Crossover that favours light edges."""

from sweep.compiled.jit import entry
from sweep.compiled.structs import Struct, view_as
from sweep.search.encodings.edge_sets.kruskal_rst import kruskal_over_pool
from sweep.search.encodings.edge_sets.pool import (
    keep_shared_edges,
)
from sweep.search.parameters import Parameter
from sweep.search.parts import Crossover
from sweep.search.state import Run


class Tournament(Struct):
    tournament: int


_as_tournament = view_as(Tournament)


@entry
def cross(run: Run, child: int, mother: int, father: int) -> None:
    count = keep_shared_edges(run, child, mother, father, False)
    if count:
        kruskal_over_pool(run, run.trees[child], count, _as_tournament(run.crossover_state).tournament)


CROSSOVER = Crossover(
    name="heuristic",
    about="As kruskal*, but each edge that is tried has won a tournament by its weight.",
    source="Raidl and Julstrom 2003",
    parameters=(Parameter("tournament", int, 2, "Edges in it, drawn with replacement.", 1, 1000),),
    kernel=cross,
    keeps_equal_parents=True,
    state=lambda setup: Tournament(**setup.values),
    microseconds=lambda n, m: 0.013 * n,
    steps_to_converge=0.9,
)
