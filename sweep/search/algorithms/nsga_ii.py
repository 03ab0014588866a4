"""NSGA-II: a (mu + mu) EA that selects by non-dominated rank, and then by crowding distance."""

from sweep.compiled.jit import entry, inlined, kernel
from sweep.compiled.rng import below
from sweep.compiled.structs import Struct, view_as
from sweep.search.algorithms.breeding import OF_FRONT_POPULATIONS
from sweep.search.fronts.ranking import (
    Ranking,
    breed_for_front,
    gather,
    mark_if_infeasible,
    new_ranking,
    rank_rows,
    set_closeness,
    sort_rows,
)
from sweep.search.parts import Algorithm
from sweep.search.state import Run
from sweep.search.steps import next_step


class Generation(Struct):
    changing = ("born",)

    ranking: Ranking
    born: int  # children of this generation so far


_as_generation = view_as(Generation)


@kernel
def select_survivors(run: Run, ranking: Ranking, count: int) -> None:
    """Put the best mu of the first `count` members first, and leave their ranks and crowding in `ranking`."""
    placed = 0
    for rank in range(rank_rows(ranking, run.objectives, run.members[:count])):
        rows = ranking.group[: gather(ranking, rank)]
        if placed < run.mu:
            set_closeness(ranking, run.objectives, rows)
        if placed < run.mu < placed + len(rows):
            for place in range(1, len(rows)):  # so that ties fall at random
                other = below(run.rng, place + 1)
                rows[place], rows[other] = rows[other], rows[place]
            sort_rows(rows, ranking.closeness, 0, ranking.buffer)
        for row in rows:
            run.members[placed], placed = row, placed + 1


@inlined
def _parent(run: Run, ranking: Ranking) -> int:
    """Return the row of a binary tournament's winner."""
    first, second = run.members[below(run.rng, run.mu)], run.members[below(run.rng, run.mu)]
    if ranking.rank[first] != ranking.rank[second]:
        return int(first if ranking.rank[first] < ranking.rank[second] else second)
    return int(first if ranking.closeness[first, 0] <= ranking.closeness[second, 0] else second)


@entry
def search(run: Run) -> None:
    generation = _as_generation(run.algorithm_state)
    ranking = generation.ranking
    if not run.is_paused:
        for row in range(run.mu):
            mark_if_infeasible(run, row)
        select_survivors(run, ranking, run.mu)
        generation.born = 0
    while next_step(run):
        mother = _parent(run, ranking)
        breed_for_front(run, run.members[run.mu + generation.born], mother, _parent(run, ranking))
        generation.born += 1
        if generation.born == run.mu:
            select_survivors(run, ranking, 2 * run.mu)
            generation.born = 0


PART = Algorithm(
    name="nsga-ii",
    about="For several objectives: of mu parents and mu children, the best by rank and crowding survive.",
    source="Deb et al. 2002",
    parameters=OF_FRONT_POPULATIONS,
    kernel=search,
    state=lambda setup: Generation(ranking=new_ranking(setup.rows)),
    rows=lambda mu: 2 * mu,
    microseconds=lambda n, m: 0.5,
    finds_front=True,
)
