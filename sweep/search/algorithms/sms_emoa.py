"""SMS-EMOA: a (mu + 1) EA that drops the member whose loss costs the least hypervolume."""

import numpy as np

from sweep.compiled.jit import entry
from sweep.compiled.rng import below
from sweep.compiled.structs import Struct, view_as
from sweep.search.algorithms.breeding import OF_FRONT_POPULATIONS
from sweep.search.fronts.contributions import Boxes, least_contributor, new_boxes
from sweep.search.fronts.ranking import (
    Ranking,
    breed_for_front,
    gather,
    mark_if_infeasible,
    new_ranking,
    rank_rows,
)
from sweep.search.parts import Algorithm
from sweep.search.state import Run
from sweep.search.steps import next_step, swap_members


class Selection(Struct):
    ranking: Ranking
    boxes: Boxes


_as_selection = view_as(Selection)


@entry
def search(run: Run) -> None:
    selection = _as_selection(run.algorithm_state)
    ranking = selection.ranking
    for row in run.members[: run.mu]:
        mark_if_infeasible(run, row)
    while next_step(run):
        mother = run.members[below(run.rng, run.mu)]
        breed_for_front(run, run.members[run.mu], mother, run.members[below(run.rng, run.mu)])
        if run.fault:
            return
        worst = ranking.group[: gather(ranking, rank_rows(ranking, run.objectives, run.members) - 1)]
        if run.cost[worst[0]] == np.inf:
            loser = worst[below(run.rng, len(worst))]
        else:
            loser = worst[least_contributor(selection.boxes, run.objectives, worst)]
        place = 0
        while run.members[place] != loser:
            place += 1
        swap_members(run, place, run.mu)


PART = Algorithm(
    name="sms-emoa",
    about="For several objectives: a child joins, and the last front loses what adds least hypervolume.",
    source="Beume, Naujoks and Emmerich 2007",
    parameters=OF_FRONT_POPULATIONS,
    kernel=search,
    state=lambda setup: Selection(
        ranking=new_ranking(setup.rows), boxes=new_boxes(setup.rows, setup.objectives)
    ),
    microseconds=lambda n, m: 6.0,
    converges=True,
    finds_front=True,
)
