"""A runner that sleeps for a cell's estimated time, so that two cores can hold a thousand busy workers."""

import threading
import time
from collections.abc import Mapping
from functools import cache

import numpy as np

from sweep.outputs import CHECKPOINTS
from sweep.search.composition import Composition
from sweep.search.network import PreparedInstance
from sweep.search.reference import EVALUATOR
from sweep.search.runners import CompiledRunner, Runner, runner_for

# This output holds the time of day at which a run ended. One more array would add to the writer's work.
ENDED_AT = "best_cost"
_SAMPLES = 4096  # as many as a chunk has cells, so that compression finds no copies
_batch = threading.local()


@cache
def _samples(n: int) -> list[dict[str, object]]:
    """Return random outputs for trees of this size. Real ones compress better."""
    rng = np.random.default_rng(n)
    trees = (rng.random((_SAMPLES, n)) * np.arange(n)).astype(np.int16)
    trees[:, 0] = -1
    return [
        {"best_tree": tree, "best_step": rng.integers(10**5), "distance_to_mst": rng.integers(n)}
        | {name: rng.random(len(CHECKPOINTS)) for name in ("cost_trace", "distance_trace", "time_trace")}
        for tree in trees
    ]


class SleepingRunner(Runner):
    """Reports the outputs of a compiled replicate after its estimated time, which it gives as `seconds`."""

    outputs = CompiledRunner.outputs

    def load(self, prepared: PreparedInstance, steps: int) -> None:
        self._seconds = 1e-6 * CompiledRunner.microseconds(self.composition, np.array([float(steps)])).item()
        self._samples = _samples(prepared.instance.n)

    def run(self, seed: int) -> Mapping[str, object]:
        # A thread may wake late, since a hundred share one interpreter. The batch's next cell makes up for it.
        if getattr(_batch, "monitor", None) is not self.monitor:
            _batch.monitor, _batch.due = self.monitor, time.time()
        _batch.due += self._seconds
        if (left := _batch.due - time.time()) > 0:
            time.sleep(left)
        sample = self._samples[hash(_batch.due) % _SAMPLES]
        return sample | {"seconds": self._seconds, ENDED_AT: _batch.due}


def sleeping_runner_for(composition: Composition) -> type[Runner]:
    """Stand in for `runner_for`. MSTs are still computed."""
    return runner_for(composition) if composition.operator == EVALUATOR else SleepingRunner
