"""The runner of all built-in searches and plug-ins: one compiled replicate for each cell."""

from collections.abc import Mapping

import numpy as np

from sweep import outputs
from sweep.compiled.jit import Entry
from sweep.outputs import Output
from sweep.search.audit import audited_replicate
from sweep.search.composition import Composition
from sweep.search.network import PreparedInstance
from sweep.search.reference import goal_of
from sweep.search.replicate import Replicator, kernels_of
from sweep.search.runners.base import Runner
from sweep.search.runners.estimates import replicate_microseconds
from sweep.types import Floats, Notify


class CompiledRunner(Runner):
    """A runner that reports the standard outputs of a `Replicator`, and those that its parts declare."""

    def __init__(self, composition: Composition, notify: Notify) -> None:
        super().__init__(composition, notify)
        self.replicator = Replicator(composition)
        self._readers = {
            output.name: read
            for part in composition.by_role.values()
            for output, read in part.outputs.items()
        }
        self._of_parts: dict[str, object] = {}
        for plugin in self.replicator.plugins:
            if plugin.why_slow:
                notify(
                    f"The {plugin.description} runs as plain Python, which is slow. "
                    f"Numba says: {plugin.why_slow}"
                )

    @classmethod
    def outputs(cls, composition: Composition) -> tuple[Output, ...]:
        of_parts = (output for part in composition.by_role.values() for output in part.outputs)
        return (*outputs.OF_CELLS, *of_parts)

    @classmethod
    def microseconds(cls, composition: Composition, steps: Floats) -> Floats:
        return replicate_microseconds(composition, steps)

    @classmethod
    def kernels(cls, composition: Composition) -> list[Entry]:
        return kernels_of(composition)

    def load(self, prepared: PreparedInstance, steps: int) -> None:
        self.replicator.load(prepared, steps)
        if self.composition.operator.stops_at_optimum:
            self.replicator.run.goal = goal_of(prepared)

    def _read_outputs_of_parts(self) -> None:
        self._of_parts = {name: np.array(read(self.replicator)) for name, read in self._readers.items()}

    def run(self, seed: int) -> Mapping[str, object]:
        seconds = audited_replicate(self.replicator, seed, self.notify, at_end=self._read_outputs_of_parts)
        record = self.replicator.record
        return {
            "best_cost": record.best_cost,
            "best_step": record.best_step,
            "distance_to_mst": record.best_distance,
            "seconds": seconds,
            "best_tree": self.replicator.best_tree,
            "cost_trace": record.cost_trace,
            "distance_trace": record.distance_trace,
            **self._of_parts,
        }

    def improvements(self, seed: int) -> Floats:
        record = self.replicator.record
        if (count := record.improvements) > len(record.improved_at):  # the run had no room to log them
            record.improved_at, record.improved_to = np.zeros(4 * count, np.int64), np.zeros(4 * count)
            audited_replicate(self.replicator, seed, lambda _: None)
        steps, costs = record.improved_at[:count], record.improved_to[:count]
        is_last_of_its_step = np.diff(steps, append=-1) != 0  # the first population is all at step 0
        return np.column_stack([steps, costs])[is_last_of_its_step]
