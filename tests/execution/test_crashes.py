"""The search for a killer, over many more histories than real processes have time for."""

import numpy as np
import pytest

from sweep.execution.batching import BatchQueue
from sweep.execution.crashes import Crashes
from sweep.store.failures import KILLED
from tests.support import pending_of, small_spec

PENDING = pending_of(small_spec(seeds=200, steps=50_000))


def simulate(is_killer):
    """Two tasks share a worker, and Dask blames both."""
    crashes, done, failed, deaths = Crashes(BatchQueue(PENDING)), [], {}, 0
    while first := crashes.next_attempt(1, is_idle=True):
        attempts = [first, *filter(None, [None if first.alone else crashes.next_attempt(1, is_idle=False)])]
        dies = any(is_killer[attempt.positions].any() for attempt in attempts)
        deaths += dies
        for attempt in attempts:
            if dies:
                failed |= {p: why for positions, why in crashes.lost(attempt) for p in positions.tolist()}
            else:
                crashes.survived(attempt.positions)
                done += attempt.positions.tolist()
    assert sorted([*done, *failed]) == list(range(len(PENDING.items)))
    return failed, deaths


@pytest.mark.parametrize("seed", range(10))
def test_only_the_killers_fail(seed):
    killers = np.random.default_rng(seed).choice(len(PENDING.items), 2, replace=False)
    failed, deaths = simulate(np.isin(np.arange(len(PENDING.items)), killers))
    assert failed == dict.fromkeys(killers.tolist(), KILLED) and deaths <= 20


def test_an_operator_that_always_kills_costs_few_workers():
    is_killer = PENDING.items[:, 1] == 1
    failed, deaths = simulate(is_killer)
    assert sorted(failed) == np.flatnonzero(is_killer).tolist() and deaths <= 25
