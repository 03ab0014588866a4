"""The algorithms. A new one takes a file and a line here."""

from sweep.search.algorithms import (
    annealing,
    construct,
    drift,
    generational,
    local_search,
    random_search,
    steady_state,
    tuned,
)

ALGORITHMS = {
    part.name: part
    for part in (
        steady_state.PART,
        generational.PART,
        drift.PART,
        annealing.PART,
        local_search.PART,
        random_search.PART,
        construct.PART,
        tuned.PART,
    )
}
