"""A runner that sleeps for a cell's estimated time, so that two cores can hold a thousand busy workers."""

import random
import threading
import time
from collections.abc import Mapping
from functools import cache, cached_property
from unittest import mock

import numpy as np

from sweep.outputs import CHECKPOINTS
from sweep.search import batch
from sweep.search.cells import Instance
from sweep.search.composition import Composition
from sweep.search.network import PreparedInstance
from sweep.search.reference import EVALUATOR
from sweep.search.runners import CompiledRunner, Runner, runner_for

# This output holds the time of day at which a run ended. One more array would add to the writer's work.
ENDED_AT = "best_cost"
_SAMPLES = 4096  # as many as a chunk has cells, so that compression finds no copies
_batch = threading.local()


@cache
def _samples(n: int) -> dict[str, np.ndarray]:
    """Return random outputs for trees of this size. Real ones compress better."""
    rng = np.random.default_rng(n)
    trees = (rng.random((_SAMPLES, n)) * np.arange(n)).astype(np.int16)
    trees[:, 0] = -1
    traces = ("cost_trace", "distance_trace", "time_trace")
    return {
        "best_tree": trees,
        "best_step": rng.integers(10**5, size=_SAMPLES),
        "distance_to_mst": rng.integers(n, size=_SAMPLES),
        **{name: rng.random((_SAMPLES, len(CHECKPOINTS))) for name in traces},
    }


class SleepingRunner(Runner):
    """Reports the outputs of a compiled replicate after its estimated time, which it gives as `seconds`."""

    outputs = CompiledRunner.outputs

    def load(self, prepared: PreparedInstance, steps: int) -> None:
        self._seconds = 1e-6 * CompiledRunner.microseconds(self.composition, np.array([float(steps)])).item()
        self._samples = _samples(prepared.instance.n)

    def run(self, seed: int) -> Mapping[str, object]:
        # A thread may wake late, since a hundred share one interpreter. The next cell makes up for it.
        if getattr(_batch, "monitor", None) is not self.monitor:
            _batch.monitor, _batch.due = self.monitor, time.time()
        _batch.due += self._seconds
        if (left := _batch.due - time.time()) > 0:
            time.sleep(left)
        row = random.randrange(_SAMPLES)
        sample = {name: values[row] for name, values in self._samples.items()}
        return sample | {"seconds": self._seconds, ENDED_AT: _batch.due}


class _PreparedOnDemand:
    """Stands in for a `PreparedInstance`, and builds the graph only if it is read, as for an MST."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance

    @cached_property
    def _prepared(self) -> PreparedInstance:
        return PreparedInstance(self.instance)

    def __getattr__(self, name: str) -> object:
        return getattr(self._prepared, name)


def _runner_for(composition: Composition) -> type[Runner]:
    return runner_for(composition) if composition.operator == EVALUATOR else SleepingRunner


def sleep_through_cells() -> None:
    """Give every cell in this process to the sleeping runner. MSTs are still computed."""
    mock.patch.multiple(batch, runner_for=_runner_for, PreparedInstance=_PreparedOnDemand).start()
