"""One run of a user's solver: the `evaluate` that it is given, and the outputs that follow from its calls."""

import os
import random
import time
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from numbers import Real

import numpy as np
import psutil

from sweep.compiled.clock import compiling_seconds
from sweep.errors import SweepError
from sweep.graphs.distances import tree_distance
from sweep.outputs import CHECKPOINTS
from sweep.search.composition import Composition
from sweep.search.fronts.recording import clear_front, front_outputs
from sweep.search.given_trees import NotATree, PairsEvaluator
from sweep.search.noise import MOST_FINALISTS, reevaluated
from sweep.search.plugins.adapters import PluginError, described
from sweep.search.plugins.places import place_of_error
from sweep.search.plugins.signatures import UserFunction
from sweep.search.replicate import NoFeasibleTree
from sweep.search.time_budget import cpu_name
from sweep.types import Integers

_SIGN_OF_LIFE_SECONDS = 0.2
_LATE_SHARE, _LATE_SECONDS = 0.1, 0.01  # by which a tree may come after a time budget, and still count
_MOST_CALLS_AFTER_THE_END = 1000


class BudgetSpent(BaseException):
    """What `evaluate` raises to end a solver. It is no Exception, so that `except Exception` lets it pass."""


def seed_global_generators(stream: bytes, seed: int) -> None:
    """Seed Python's and NumPy's global generators, which most libraries draw from."""
    random.seed(stream + str(seed).encode())
    np.random.seed(random.getrandbits(32))


class _ProcessorClock:
    """The processor time of this process and of the programs that it starts, without compiling."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance, self._began = tolerance, self._own() + self._of_programs()
        self._programs, self._waited = self._began - self._own(), time.perf_counter() - self._own()

    @staticmethod
    def _own() -> float:
        return time.process_time() - compiling_seconds()

    @staticmethod
    def _of_programs() -> float:
        running = 0.0
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                running += sum(child.cpu_times()[:4])
        return running + sum(os.times()[2:4])

    def __call__(self) -> float:
        own = self._own()
        # Asking for the programs is slow, and they can only have worked while this process waited.
        if (waited := time.perf_counter() - own) > self._waited + self._tolerance:
            self._programs, self._waited = self._of_programs(), waited
            self._began += (after := self._own()) - own  # the asking is not the solver's work
            own = after
        return own + self._programs - self._began


class Evaluate:
    """The `evaluate` that a solver receives. `sweep.solver` says how to use it.

    Attributes
    ----------
    step : int
        The evaluations so far.
    steps : int or None
        The budget, if it is one of steps.
    seconds : float or None
        The budget, if it is one of processor time.
    objectives : tuple of str
        The names of the objectives, if there are several.
    """

    def __init__(self, run: "SolverRun") -> None:
        self._run, self.objectives = run, run.objectives
        self.steps, self.seconds = None if run.seconds else run.steps, run.seconds or None

    @property
    def step(self) -> int:
        return self._run.step

    def __call__(self, edges: object) -> float | tuple[float, ...]:
        cost = self._run.evaluate(edges)
        return self._run.objectives_of_last(cost) if self.objectives else cost

    def __deepcopy__(self, _: object) -> "Evaluate":
        return self  # libraries copy their problems, and a copy must spend the same budget


class SolverRun:
    """Calls a solver once, and keeps its budget, its best tree and its traces.

    `is_alive` is called now and then while the solver evaluates. `is_stuck` is called, and must not return,
    if the solver has caught the end of its budget and goes on.
    """

    def __init__(self, composition: Composition, evaluator: PairsEvaluator, steps: int, goal: float) -> None:
        self._composition, self._evaluator, self._goal = composition, evaluator, goal
        self._name, self.objectives = composition.parts.algorithm.name, composition.instance.objectives
        self.steps, self.seconds = steps, composition.operator.seconds
        self.is_alive: Callable[[], None] = lambda: None
        self.is_stuck: Callable[[], None] = lambda: None
        self.step, self._best_cost, self._calls_after_the_end = 0, np.inf, 0
        self._improvements: deque[tuple[int, Integers]] = deque(maxlen=MOST_FINALISTS)  # steps and trees
        self._checkpoints: list[tuple[int, float, float, Integers | None]] = []  # step, time, cost and tree
        # In steps or in seconds. One more that is never reached spares a test for the end.
        ends = CHECKPOINTS * self.seconds if self.seconds else np.floor(CHECKPOINTS * steps)
        self._due_at = [*ends.tolist(), np.inf]
        self._next_due, self._next_sign_of_life = 0.0, 0.0
        self._failure: SweepError | None = None  # of a custom objective, even if the solver catches it
        self._was_late: float | None = None

    def _pass_checkpoints(self, spent: float) -> None:
        now, tree = self._clock() - self._began, self._improvements[-1][1] if self._improvements else None
        while spent >= self._due_at[len(self._checkpoints)] and not self._is_over:
            self._checkpoints.append((self.step, now, self._best_cost, tree))
        self._next_due = self._due_at[len(self._checkpoints)]
        # For a front's history. What the solver returns at the very end belongs to the last checkpoint.
        self._evaluator.replicator.record.next_checkpoint = min(len(self._checkpoints), len(CHECKPOINTS) - 1)

    @property
    def _is_over(self) -> bool:
        return len(self._checkpoints) == len(CHECKPOINTS)

    def _keep_if_best(self, cost: float) -> None:
        if cost < self._best_cost:
            self._best_cost = cost
            self._improvements.append((self.step, self._evaluator.last_tree))

    def _is_late(self, now: float) -> bool:
        if is_late := now > self.seconds + max(_LATE_SHARE * self.seconds, _LATE_SECONDS):
            self._was_late = now
        return is_late

    def evaluate(self, edges: object) -> float:
        """Return a tree's cost for one step, or raise BudgetSpent."""
        if self._next_due == np.inf:
            self._calls_after_the_end += 1
            if self._calls_after_the_end > _MOST_CALLS_AFTER_THE_END:
                self.is_stuck()
            raise BudgetSpent
        if (now := time.monotonic()) > self._next_sign_of_life:
            self._next_sign_of_life = now + _SIGN_OF_LIFE_SECONDS
            self.is_alive()
        spent = self._clock() - self._began if self.seconds else self.step + 1
        if self.seconds and spent >= self._next_due:
            # The time has passed before this tree came, so the checkpoints on the way do not have it.
            self._pass_checkpoints(spent if self._is_late(spent) else min(spent, self._due_at[-3]))
            if self._is_over:
                raise BudgetSpent
        try:
            cost = self._evaluator.cost_of(edges)
        except SweepError as error:
            self._failure = error
            self._pass_checkpoints(np.inf)
            raise BudgetSpent from None
        self.step += 1
        self._keep_if_best(cost)
        if spent >= self._next_due or cost <= self._goal:
            self._pass_checkpoints(np.inf if cost <= self._goal else spent)
        return cost

    def objectives_of_last(self, cost: float) -> tuple[float, ...]:
        """Return the several objectives of the tree that has just got this cost, as kernels have them."""
        if cost == np.inf:
            return (cost,) * len(self.objectives)
        return tuple(self._evaluator.replicator.run.objectives[0].tolist())

    def _trees_in(self, returned: object) -> Sequence[object]:
        """Return a solver's result as a list of trees. Only with several objectives may it be one."""
        if not self.objectives or not isinstance(returned, list | tuple | np.ndarray):
            return [returned]
        trees = list(returned)
        is_one_tree = bool(trees) and isinstance(trees[0], Iterable) and not hasattr(trees[0], "edges")
        is_one_tree = is_one_tree and all(isinstance(node, Real) for node in trees[0])
        return [returned] if is_one_tree else trees

    def _take_returned(self, returned: object) -> None:
        """Count the tree that the solver has returned, which takes no step."""
        now = self._clock() - self._began
        if self.seconds:
            self._pass_checkpoints(min(now, self._due_at[-3]))
        if returned is None or (self.seconds and self._is_late(now)):
            return
        try:
            for tree in self._trees_in(returned):
                self._keep_if_best(self._evaluator.cost_of(tree))
        except NotATree as error:
            raise PluginError(f"solver {self._name} returned no tree: {error}") from None
        if self._is_over:
            self._checkpoints.pop()

    def call(self, solver: UserFunction, seed: int) -> None:
        """Run the solver until it returns or its budget is spent."""
        composition, replicator = self._composition, self._evaluator.replicator
        prepared, self._seed = replicator.prepared, seed
        data = {name: prepared.plain_data(name) for name in composition.parts.algorithm.data}
        for plugin in replicator.plugins:
            plugin.forget()
        if self.objectives:
            clear_front(replicator.run.front)
        replicator.run.rng.reseed(prepared.instance.stream, seed)
        seed_global_generators(prepared.instance.stream, seed)
        graph, tolerance = prepared.view, max(0.02 * self.seconds, 0.002)
        self._clock = _ProcessorClock(tolerance) if self.seconds else time.perf_counter
        self._began = self._clock()
        self._pass_checkpoints(0)
        try:
            returned = solver(graph, Evaluate(self), seed, **data, **composition.values["algorithm"])
        except BudgetSpent:
            return
        except (Exception, SystemExit) as error:
            if not self._calls_after_the_end:  # a library may turn the end of the budget into an error
                place = place_of_error(error, {})
                raise PluginError(
                    f"solver {self._name} raised {described(error)} (step {self.step}){place}"
                ) from error
            return
        self._take_returned(returned)

    def _check_result(self) -> None:
        if self._failure:
            raise self._failure
        if self._improvements:
            return
        if self.step:
            raise NoFeasibleTree("found no feasible tree. `evaluate` gives infinity for one that is not")
        if self._was_late:
            raise PluginError(
                f"solver {self._name} had no tree within its {self.seconds:g} s; the first came after "
                f"{self._was_late:.3g} s. It finds its budget in evaluate.seconds"
            )
        raise PluginError(f"solver {self._name} returned no tree that is feasible, and evaluated none")

    def outputs(self) -> dict[str, object]:
        """Return the cell's outputs, or raise why it has failed."""
        self._pass_checkpoints(np.inf)
        self._check_result()
        replicator = self._evaluator.replicator
        steps, times, costs, leaders = zip(*self._checkpoints, strict=True)
        (best_step, tree), trace = self._improvements[-1], np.array(costs)
        if self._composition.problem.reevaluations:
            finalists = [tree for _, tree in self._improvements]
            chosen, trace = reevaluated(replicator, self._seed, finalists, leaders)
            best_step, tree = self._improvements[chosen]
        values = {
            "best_cost": replicator.own_value(trace[-1]),
            "best_step": best_step,
            "distance_to_mst": tree_distance(tree, self._evaluator.mst),
            "seconds": times[-1],
            "best_tree": tree,
            "cost_trace": self._composition.problem.sign * trace + 0.0,
            "time_trace": times,
            "steps_taken": self.step,
        }
        if self.objectives:
            values |= front_outputs(replicator.run.front, self._composition.instance)
        return values | {"step_trace": steps, "cpu": cpu_name()} if self.seconds else values
