"""A built-in search that pauses and goes on has the bits of one that never paused."""

import numpy as np
import pytest

import sweep
from sweep.planning.grid import make_grid
from sweep.search.algorithms import ALGORITHMS
from sweep.search.audit import audited_replicate
from sweep.search.composition import Composition
from sweep.search.network import PreparedInstance
from sweep.search.problems import PROBLEMS
from sweep.search.replicate import Replicator

STEPS = 3000
SEARCHES = [
    *(
        ("ocst", {"algorithm": name})
        for name, part in ALGORITHMS.items()
        if part.kernel and not part.finds_front
    ),
    ("ocst", {"algorithm": "generational", "mu": 7, "elite": 2, "duplicates": "drop"}),
    ("ocst", {"algorithm": "local-search", "patience": 20}),
    ("ocst", {"algorithm": "annealing", "temperature": 0.5}),
    ("ocst", {"encoding": "netkey", "mu": 5}),
    ("ocst", {"mu": 5, "local_steps": 7, "local_rate": 0.3, "restart_after": 90}),
    ("ocst", {"algorithm": "generational", "mu": 5, "elite": 1, "local_steps": 3, "restart_after": 90}),
    ("ocst", {"mutation": "none", "mu": 4}),
    *((name, {"preset": "tuned"}) for name, problem in PROBLEMS.items() if not problem.has_front),
]


def loaded(problem, table, n=14, steps=STEPS):
    example = PROBLEMS[problem].example if isinstance(problem, str) else None
    group = {"generate": "euclidean", "n": n, "problem": problem, **(example or {})}
    grid = make_grid({"seeds": 1, "steps": steps, "instances": [group], "operators": {"it": table}})
    replicator = Replicator(Composition(grid.instances[0].instance, grid.operators[0].operator))
    replicator.load(PreparedInstance(grid.instances[0].instance), steps)
    return replicator


def bits(replicator):
    record, run = replicator.record, replicator.run
    arrays = (record.cost_trace, record.distance_trace, record.best_tree, run.trees[run.members[: run.mu]])
    return record.best_cost, record.best_step, [array.tobytes() for array in arrays]


@pytest.mark.parametrize(("problem", "table"), SEARCHES, ids=str)
@pytest.mark.parametrize(("n", "longest"), [(14, 1), (14, 40), (3, 40)])
def test_pauses_change_no_bit(problem, table, n, longest):
    replicator, rng, seen = loaded(problem, table, n), np.random.default_rng(0), []
    replicator.replicate(5)
    undisturbed, words = bits(replicator), replicator.run.rng._words.copy()

    def pacer(step):
        seen.append(step)
        return step + int(rng.integers(1, longest + 1))

    replicator.replicate(5, pacer)
    assert bits(replicator) == undisturbed
    if table.get("mutation") != "none":  # such a run ends at the first look after its trees are all equal
        assert (replicator.run.rng._words == words).all() and len(seen) >= STEPS // longest


def test_a_pacer_can_end_a_search():
    short = loaded("ocst", {}, steps=100)
    short.replicate(1)
    ended = loaded("ocst", {})
    ended.replicate(1, lambda step: 100 if step < 100 else None)
    assert (ended.run.step, ended.ended_at, ended.record.best_cost) == (100, 100, short.record.best_cost)
    assert ended.record.cost_trace[-1] == short.record.best_cost


def test_a_search_that_was_ended_passes_the_checks_of_its_plugins():
    @sweep.objective
    def in_plain_python(tree, graph):
        return len(repr(sorted({int(parent) for parent in tree}, key=str)))

    replicator = loaded(in_plain_python, {"mu": 5})
    audited_replicate(replicator, 0, print, pacer=lambda step: 30 if step < 30 else None)
    assert replicator.plugins[0].why_slow and replicator.record.best_step <= 30
