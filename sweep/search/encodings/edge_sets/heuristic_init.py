"""Initialisation that favours light edges."""

from sweep.compiled.jit import entry
from sweep.compiled.structs import Struct, view_as
from sweep.search.forest import kruskal
from sweep.search.parameters import Parameter
from sweep.search.parts import Initialisation
from sweep.search.state import Run


class Shuffle(Struct):
    alpha: float


_as_shuffle = view_as(Shuffle)


@entry
def draw(run: Run, row: int) -> None:
    shuffled = _as_shuffle(run.init_state).alpha * row * run.network.n / run.mu
    kruskal(run, run.trees[row], int(min(run.network.m, shuffled)))


INIT = Initialisation(
    name="heuristic",
    about="Kruskal's algorithm, with the lightest edges in random order.",
    source="Raidl and Julstrom 2003",
    parameters=(
        Parameter("alpha", float, 1.5, "For member i, alpha x i x n / mu edges are shuffled.", 0, 1e6),
    ),
    kernel=draw,
    state=lambda setup: Shuffle(**setup.values),
)
