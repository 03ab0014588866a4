"""The runner of all built-in searches and plug-ins: one compiled replicate for each cell."""

from collections.abc import Mapping
from functools import cached_property, partial

import numpy as np

from sweep import outputs
from sweep.compiled.jit import Entry
from sweep.errors import InputError
from sweep.graphs.distances import tree_distance
from sweep.graphs.rooted import public_tree
from sweep.outputs import Output, Reported
from sweep.search.audit import audited_replicate
from sweep.search.composition import Composition
from sweep.search.monitoring import MonitoredSearches
from sweep.search.network import PreparedInstance
from sweep.search.noise import MOST_FINALISTS, reevaluated
from sweep.search.plugins.live import is_debugging
from sweep.search.reference import goal_of
from sweep.search.replicate import Replicator, kernels_of
from sweep.search.runners.base import Runner
from sweep.search.runners.estimates import replicate_microseconds
from sweep.search.time_budget import cpu_name
from sweep.types import Floats, Integers, Notify


class CompiledRunner(Runner):
    """A runner that reports the standard outputs of a `Replicator`, and those that its parts declare."""

    has_population = True

    def __init__(self, composition: Composition, notify: Notify, keeps_populations: bool = False) -> None:
        super().__init__(composition, notify)
        self.replicator = Replicator(composition, keeps_populations or composition.problem.reevaluations > 0)
        self._readers = {
            output.name: read
            for part in composition.by_role.values()
            for output, read in part.outputs.items()
        }
        self._values: dict[str, object] = {}
        self._populations: np.ndarray = np.zeros(0, np.int64)
        self._steps_reached: Integers | None = None
        self._is_warm = False
        for plugin in self.replicator.plugins:
            if plugin.why_slow and not plugin.is_live:
                notify(
                    f"The {plugin.description} runs as plain Python, which is slow. "
                    f"Numba says: {plugin.why_slow}"
                )

    @classmethod
    def outputs(cls, composition: Composition) -> tuple[Output, ...]:
        of_parts = (output for part in composition.by_role.values() for output in part.outputs)
        timed = outputs.OF_TIMED_RUNS if composition.operator.seconds else ()
        return (*outputs.OF_CELLS, outputs.TIME_TRACE, *timed, *of_parts)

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

    def _read_results(self, seed: int) -> None:
        """Copy the outputs of the search that has just ended, before the audit overwrites its memory."""
        replicator, record = self.replicator, self.replicator.record
        problem, times = self.composition.problem, record.time_trace
        self._seconds_before_end = times.item(-1) - times
        self._values = values = {
            "best_cost": replicator.own_value(record.best_cost),
            "best_step": record.best_step,
            "distance_to_mst": record.best_distance,
            "best_tree": replicator.best_tree,
            # Both forms turn -0.0 into 0.0.
            "cost_trace": record.cost_trace + 0.0 if problem.sign == 1 else 0.0 - record.cost_trace,
            "distance_trace": record.distance_trace.copy(),
        }
        if budget := replicator.time_budget:
            times, self._steps_reached = budget.time_trace(), budget.steps_reached
            values |= {"seconds": times[-1], "time_trace": times, "cpu": cpu_name()}
            values |= {"step_trace": self._steps_reached, "steps_taken": replicator.run.step}
        for name, read in self._readers.items():
            values[name] = np.array(read(replicator))
        if len(record.populations):
            self._populations = replicator.populations[..., : self.composition.instance.n].astype(np.int64)
            self._populations[..., 0] = -1
        if problem.reevaluations:
            values |= self._without_luck(seed)

    def _without_luck(self, seed: int) -> dict[str, object]:
        """Return the outputs that a noisy objective changes. The last members rival the luckiest tree."""
        replicator, record, run = self.replicator, self.replicator.record, self.replicator.run
        costs = run.cost[run.members[: run.mu]]
        members = [self._populations[-1, i] for i in np.argsort(costs, kind="stable") if costs[i] < np.inf]
        # A plug-in's loop may have changed a member since it was evaluated, and so have broken a constraint.
        is_feasible = self.composition.problem.is_feasible or (lambda *_: True)
        members = [tree for tree in members if is_feasible(replicator.prepared, tree)]
        distinct = {tree.tobytes(): tree for tree in (self._populations[-1, -1], *members)}
        finalists = list(distinct.values())[:MOST_FINALISTS]
        leaders = [
            trees[-1] if cost < np.inf else None
            for trees, cost in zip(self._populations, record.cost_trace, strict=True)
        ]
        chosen, trace = reevaluated(replicator, seed, finalists, leaders)
        mst = public_tree(run.network.mst, run.network.n)
        return {
            "best_cost": replicator.own_value(trace[-1]),
            "best_step": run.step if chosen else record.best_step,
            "distance_to_mst": tree_distance(finalists[chosen], mst),
            "best_tree": finalists[chosen],
            "cost_trace": self.composition.problem.sign * trace + 0.0,
        }

    @cached_property
    def _monitored(self) -> MonitoredSearches | None:
        return MonitoredSearches(self.replicator, self.monitor) if self.monitor else None

    def _run(self, seed: int, steps_reached: Integers | None) -> Mapping[str, object]:
        if self.replicator.time_budget and not self._is_warm and not is_debugging():
            self._is_warm = True
            self.replicator.start(seed)  # so that no run's time goes to imports
        at_end = partial(self._read_results, seed)
        pacer, resume = (self._monitored.pace, self._monitored.resume) if self._monitored else (None, None)
        seconds = audited_replicate(
            self.replicator,
            seed,
            self.notify,
            pacer=pacer,
            steps_reached=steps_reached,
            resume=resume,
            at_end=at_end,
        )
        values = self._values  # a new dict for each run
        if not self.replicator.time_budget:
            values["seconds"], values["time_trace"] = seconds, seconds - self._seconds_before_end
        return values

    def run(self, seed: int) -> Mapping[str, object]:
        return self._run(seed, None)

    def run_again(self, seed: int, stored: Reported) -> Mapping[str, object]:
        steps = stored.get(outputs.STEP_TRACE.name)
        return self._run(seed, None if steps is None else steps.astype(np.int64))

    def populations(self) -> Integers:
        return self._populations[:, :-1]

    def improvements(self, seed: int) -> Floats:
        if self.composition.problem.reevaluations:
            raise InputError(
                "its objective is noisy, so its improvements are partly luck. Use its cost_trace"
            )
        record = self.replicator.record
        if (count := record.improvements) > len(record.improved_at):  # the run had no room to log them
            record.improved_at, record.improved_to = np.zeros(4 * count, np.int64), np.zeros(4 * count)
            pacer = self._monitored.pace if self._monitored else None
            audited_replicate(
                self.replicator, seed, lambda _: None, pacer=pacer, steps_reached=self._steps_reached
            )
        steps, costs = record.improved_at[:count], self.composition.problem.sign * record.improved_to[:count]
        is_last_of_its_step = np.diff(steps, append=-1) != 0  # the first population is all at step 0
        return np.column_stack([steps, costs + 0.0])[is_last_of_its_step]
