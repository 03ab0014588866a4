"""Local search and restarts within the EAs."""

import ctypes

import numpy as np
import pytest

import sweep
from sweep.planning.grid import make_grid
from tests.support import generated, replicator_for, small_spec

EAS = ["steady-state", "generational"]


@pytest.mark.parametrize("algorithm", EAS)
def test_every_evaluation_is_a_step(algorithm):
    table = {"algorithm": algorithm, "mu": 6, "local_steps": 7, "local_rate": 0.5, "restart_after": 30}
    replicator, calls = replicator_for(generated(9), 500, **table), []
    kind = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 4)
    objective = kind(replicator.run.problem)
    counting = kind(lambda *arguments: calls.append(objective(*arguments)))
    replicator.run.problem = ctypes.cast(counting, ctypes.c_void_p).value
    replicator.replicate(0)
    assert len(calls) == 500 + 6


@pytest.mark.parametrize("algorithm", EAS)
def test_a_child_only_improves_and_then_competes(algorithm):
    replicator = replicator_for(generated(15), 10_000, algorithm=algorithm, mu=4, local_steps=49)
    run, children, populations = replicator.run, [], []

    def pacer(step):
        children.append(run.cost[run.members[4 + (step // 50 % 4 if algorithm == "generational" else 0)]])
        populations.append(run.members[:4].tolist())
        return step + 1 if step < 400 else None

    replicator.replicate(0, pacer)
    costs = np.reshape(children[:400], (8, 50))[:, 1:]
    assert (np.diff(costs) <= 0).all() and (costs[0, -1] < costs[0, 0])
    changes = [step for step in range(1, 401) if populations[step] != populations[step - 1]]
    assert changes and all(step % 50 == 0 for step in changes)


@pytest.mark.parametrize("algorithm", EAS)
def test_a_restart_revives_a_population_that_has_converged(algorithm):
    def best(**table):
        replicator = replicator_for(
            generated(15), 20_000, algorithm=algorithm, mu=4, mutation="none", **table
        )
        replicator.replicate(0)
        return replicator.record.best_cost, replicator.record.best_step

    assert best(restart_after=10**6) == best()
    cost, step = best(restart_after=40)
    assert cost < best()[0] and step > best()[1]


@pytest.mark.parametrize("algorithm", EAS)
@pytest.mark.parametrize("encoding", ["edge-set", "netkey", "dandelion"])
def test_hybrids_keep_the_rules(algorithm, encoding):
    table = {"algorithm": algorithm, "encoding": encoding, "mu": 5, "local_steps": 4, "local_rate": 0.5}
    result = sweep.check_part(table, {"generate": "euclidean", "n": [2, 13]}, restart_after=25)
    assert result.ok, str(result)


def test_a_rate_of_zero_is_the_plain_ea():
    plain, idle = (
        replicator_for(generated(15), 900, **keys) for keys in ({}, {"local_steps": 5, "local_rate": 0})
    )
    plain.replicate(0), idle.replicate(0)
    assert (plain.record.cost_trace == idle.record.cost_trace).all()


@pytest.mark.parametrize(
    ("table", "needs"),
    [({"local_rate": 0.5}, "local_steps above 0"), ({"local_steps": 5, "mutation": "none"}, "a mutation")],
)
def test_keys_without_an_effect_are_refused(table, needs):
    with pytest.raises(sweep.InputError, match=f"it needs {needs}"):
        make_grid(small_spec(operators={"a": table}))
