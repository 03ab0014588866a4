"""The algorithms. A new one takes a file and a line here."""

from sweep.search.algorithms import (
    annealing,
    construct,
    drift,
    generational,
    gsemo,
    local_search,
    moead,
    nsga_ii,
    pareto_local_search,
    random_search,
    sms_emoa,
    steady_state,
    tuned,
    weighted_sums,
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
        nsga_ii.PART,
        sms_emoa.PART,
        moead.PART,
        gsemo.PART,
        weighted_sums.PART,
        pareto_local_search.PART,
    )
}
