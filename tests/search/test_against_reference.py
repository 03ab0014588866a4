"""Result distributions agree with the plain C version, for each of its settings."""

import itertools

import numpy as np
import pytest
from scipy import stats

from benchmarks.reference import Reference
from tests.support import generated, replicator_for, shared

RUNS, STEPS, MU = 400, 300, 15
# About 250 comparisons, so a chance failure has odds below one in a hundred. The seeds are fixed.
LEAST_P = 1e-5
IN_C = {
    "init": {"kruskal": "init=random", "heuristic": "init=heuristic"},
    "crossover": {"kruskal*": "xover=star", "heuristic": "xover=heuristic", "none": "xover=none"},
    "mutation": {"insert-delete": "mut=uniform", "heuristic": "mut=heuristic", "none": "mut=none"},
}
PROBLEMS = {
    "ocst": {},
    "drift": {},
    **{f"onemax-{t}": {"problem": "one-max", "target": t} for t in ("mst", "star", "random")},
}
CASES = [
    *(
        (
            dict(zip(IN_C, names, strict=True)),
            " ".join(IN_C[role][name] for role, name in zip(IN_C, names, strict=True)),
        )
        for names in itertools.product(*IN_C.values())
    ),
    ({"seed_mst": True}, "mst=1"),
    ({"mutation_mode": "per-offspring"}, "rate=offspring"),
    ({"mutation_mode": "once"}, "rate=once"),
    ({"init": "heuristic", "alpha": 4}, "init=heuristic alpha=4"),
    ({"mutation": "heuristic", "beta": 5}, "mut=heuristic beta=5"),
    ({"crossover": "heuristic", "tournament": 5}, "xover=heuristic tournament=5"),
    ({"encoding": "netkey"}, "encoding=netkey"),
    ({"encoding": "netkey", "seed_mst": True}, "encoding=netkey mst=1"),
    ({"encoding": "netkey", "mutation": "none"}, "encoding=netkey mut=none"),
    ({"encoding": "netkey", "mutation_rate": "1/length"}, "encoding=netkey rate=length"),
]


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return Reference(shared("reference/plain_ea.c"), tmp_path_factory.mktemp("reference"))


def least_p(reference, problem, settings, options):
    """The C program draws a target for each run, and we for each instance, so those need many instances."""
    ours, theirs = [], []
    graphs = 50 if problem in ("onemax-star", "onemax-random") else 1
    for index in range(graphs):
        instance = generated(12, "euclidean", index, **PROBLEMS[problem])
        replicator = replicator_for(
            instance, STEPS, mu=MU, algorithm="drift" if problem == "drift" else "steady-state", **settings
        )
        for seed in range(RUNS if graphs == 1 else 1):
            replicator.replicate(seed)
            ours.append((replicator.record.best_cost, replicator.record.distance_trace[-1]))
        given = dict(option.split("=") for option in options.split())
        rows = reference.run(
            instance.graph(),
            problem=problem,
            mu=MU,
            steps=STEPS,
            runs=RUNS if graphs == 1 else 1,
            seed=index,
            **given,
        )[0]
        theirs.append(rows[:, [0, 2]])
    ours, theirs = np.round(ours, 3), np.concatenate(theirs).round(3)
    return min(
        stats.mannwhitneyu(ours[:, k], theirs[:, k]).pvalue if np.ptp([*ours[:, k], *theirs[:, k]]) else 1
        for k in ([1] if problem == "drift" else [0, 1])
    )


@pytest.mark.parametrize("problem", PROBLEMS)
def test_distributions_agree(reference, problem):
    found = {options: least_p(reference, problem, settings, options) for settings, options in CASES}
    assert {options: p for options, p in found.items() if not p > LEAST_P} == {}


@pytest.mark.parametrize(
    ("settings", "options"),
    [
        ({"mutation_mode": "per-offspring"}, "rate=edge"),
        ({"crossover": "heuristic", "tournament": 1}, "xover=heuristic"),
    ],
)
def test_the_comparison_notices_another_algorithm(reference, settings, options):
    assert least_p(reference, "ocst", settings, options) < LEAST_P
