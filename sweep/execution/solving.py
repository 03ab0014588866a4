"""`sweep solve`: a proof where one is feasible, and otherwise the preset "tuned" within a limit."""

import time
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sweep import solvers
from sweep.compiled.ahead import COMPILING, compile_ahead
from sweep.compiled.jit import Entry
from sweep.costs import SAME_COST
from sweep.errors import InputError, suggest
from sweep.execution.clusters import local_cores
from sweep.execution.progress import Progress
from sweep.graphs.graph import Graph
from sweep.planning.grid import make_grid
from sweep.planning.notes import notes_on
from sweep.planning.spec import Written
from sweep.search.audit import audited_replicate
from sweep.search.catalogue import problem_of
from sweep.search.cells import Instance, Operator
from sweep.search.composition import Composition
from sweep.search.network import PreparedInstance
from sweep.search.refusals import SpecError
from sweep.search.replicate import NoFeasibleTree, Replicator, kernels_of
from sweep.solvers import Solution

METHODS = (*solvers.METHODS, "tuned")
_TUNED = Operator(algorithm="tuned")
_USUAL_STEPS = 3_000_000
_FIRST_STEPS, _GROWTH = 20_000, 8  # under a time limit, each run shows how long the next may be
_PAUSE_SECONDS = 0.02  # the search pauses about this often, to show progress, hear Ctrl-C and read the clock


class Limits(NamedTuple):
    """What the user allows the search. None is no limit of that kind."""

    steps: int | None
    seconds: float | None


def _compile(kernels: Iterable[Entry], progress: Progress) -> None:
    compile_ahead(list(kernels), local_cores(), lambda: progress.notice(COMPILING), lambda: False)


class _TunedSearch:
    """Runs the preset "tuned" within limits, and keeps the best tree.

    It cools over a budget of steps that it must know beforehand. So under a time limit it makes longer and
    longer runs, the last of which is sized to end at the deadline.
    """

    def __init__(self, instance: Instance, seed: int, limits: Limits, progress: Progress) -> None:
        composition = Composition(instance, _TUNED)
        _compile(kernels_of(composition), progress)
        self.prepared, self.replicator = PreparedInstance(instance), Replicator(composition)
        self.seed, self.progress, self.seconds = seed, progress, limits.seconds
        self.most_steps = _USUAL_STEPS if limits.seconds is None else 10**12
        if limits.steps is not None:
            self.most_steps = limits.steps
        self.steps = 0  # of the runs that have ended
        self.best: Solution | None = None
        self._began = self._paused_at = time.monotonic()
        self._stride = 1

    @property
    def _seconds_left(self) -> float:
        return self._began + (self.seconds or np.inf) - time.monotonic()

    def _pace(self, step: int) -> int | None:
        """Show the progress, and return the step of the next pause, or None at the deadline."""
        now, steps = time.monotonic(), self.steps + step
        share = max(steps / max(self.most_steps, 1), (now - self._began) / (self.seconds or np.inf))
        self.progress.update(steps, 0, min(1.0, share), None)
        self._stride = (
            2 * self._stride if now - self._paused_at < _PAUSE_SECONDS else max(1, self._stride // 2)
        )
        self._paused_at = now
        return step + self._stride if self._seconds_left > 0 else None

    def _run(self, budget: int) -> int:
        """Search once, and return the steps that it took."""
        run, record = self.replicator.run, self.replicator.record
        self.replicator.load(self.prepared, budget)
        taken = []  # noted at the end of the search, since the checks on a plug-in then start it again
        try:
            audited_replicate(
                self.replicator,
                self.seed,
                self.progress.notice,
                pacer=self._pace,
                at_end=lambda: taken.append(run.step),
            )
        except NoFeasibleTree:
            return int(run.step)
        if not self.best or record.best_cost < self.best.cost:
            self.best = Solution(record.best_cost, self.replicator.best_tree.astype(np.int64), False, "tuned")
        return int(taken[-1])

    def _run_until_the_limit(self) -> None:
        budget = self.most_steps if self.seconds is None else min(self.most_steps, _FIRST_STEPS)
        while True:
            started = time.monotonic()
            taken = self._run(budget)
            self.steps += taken
            if self.seconds is None or taken < budget or self.steps >= self.most_steps:
                return
            fitting = 0.9 * self._seconds_left * taken / max(time.monotonic() - started, 1e-6)
            if fitting < budget / 2:
                return
            longer = fitting if fitting < _GROWTH**2 * budget else _GROWTH * budget
            budget = min(self.most_steps - self.steps, int(longer))

    def solution(self, lower_bound: float) -> Solution:
        """Search until a limit or the lower bound is reached, and return the best tree."""
        margin = SAME_COST * abs(lower_bound) if lower_bound > -np.inf else 0
        self.replicator.run.goal = lower_bound + margin
        self.progress.start(self.most_steps, 0, "steps", shows_total=self.seconds is None)
        try:
            self._run_until_the_limit()
            self.progress.update(self.steps, 0, 1.0, None)
        finally:
            self.progress.finish()
        if not self.best:
            raise NoFeasibleTree(
                "found no feasible tree. Give it more steps or seconds, or loosen the constraint"
            )
        return replace(self.best, cost=self.replicator.own_value(self.best.cost), steps=self.steps)


def _instance_of(graph: Graph, keys: Written, steps: int | None, seed: int) -> Instance:
    """Check the arguments as those of a spec with one cell, and return its instance."""
    spec = {
        "seeds": [seed],
        "steps": steps or 0,
        "instances": [{"graphs": {"the graph": graph}}],
        "operators": ["tuned"],
    }
    try:
        entry, *others = make_grid({**spec, **keys}).instances
    except SpecError as error:  # the user wrote no instance group, so a message must not name one
        within = tuple(table for table in error.within if table != "instances[0]")
        raise SpecError(error.key, error.reason, within) from None
    if others:
        raise InputError("solve takes one value for each parameter; `sweep run` takes lists")
    return entry.instance


def solve_graph(
    graph: Graph, method: str, keys: Written, limits: Limits, seed: int, progress: Progress
) -> Solution:
    """Return the best tree that the method finds. `keys` are the problem and its parameters, as in a spec."""
    steps, seconds = limits
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; {suggest(method, METHODS)}")
    if seconds is not None and not (isinstance(seconds, int | float) and 0 < seconds < np.inf):
        raise InputError(f"seconds: should be a number above 0, not {seconds!r}")
    instance = _instance_of(graph, keys, steps, seed)
    problem, is_limited = problem_of(instance), limits != (None, None)
    if problem.reevaluations:
        raise InputError(
            f"problem: {problem.name} is noisy, so no one run settles its best tree. Use `sweep run`"
        )
    if method in ("exact", "local-search") and (not problem.solver or is_limited):
        raise InputError(f'method: {method} is for problem = "ocst", without a limit; use "auto" or "tuned"')
    bound = problem.lower_bound(instance) if problem.lower_bound else -np.inf
    found = []
    if problem.solver and method != "tuned" and (not is_limited or solvers.can_prove(graph)):
        _compile(problem.solver_kernels(), progress)
        found.append(problem.solver(graph, method))
    if not found or (method == "auto" and not found[0].proven):
        found.append(_TunedSearch(instance, seed, limits, progress).solution(bound))
    best = min(found, key=lambda solution: solution.cost)
    if np.isclose(best.cost, found[0].cost, rtol=SAME_COST, atol=0):
        best = found[0]
    return replace(best.bounded(bound), notes=notes_on(instance))
