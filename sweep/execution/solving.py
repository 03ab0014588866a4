"""`sweep solve`: the preset "tuned" and a lower bound, within limits, and a proof where the two meet."""

import time
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sweep import solvers
from sweep.bounds.effort import USUAL_WORK, Effort
from sweep.compiled.ahead import COMPILING, compile_ahead
from sweep.compiled.jit import Entry
from sweep.costs import SAME_COST, reaches
from sweep.errors import InputError, suggest
from sweep.execution.clusters import local_cores
from sweep.execution.progress import Progress
from sweep.graphs.graph import Graph
from sweep.graphs.terminals import pruned
from sweep.planning.grid import make_grid
from sweep.planning.notes import notes_on
from sweep.planning.spec import Written
from sweep.search.audit import audited_replicate
from sweep.search.catalogue import problem_of
from sweep.search.cells import Instance
from sweep.search.composition import Composition
from sweep.search.network import PreparedInstance
from sweep.search.proving import TUNED, Infeasible, first_steps, usual_steps
from sweep.search.reference import evaluator_for
from sweep.search.refusals import SpecError
from sweep.search.replicate import NoFeasibleTree, Replicator, kernels_of
from sweep.sizes import matrix_size
from sweep.solvers import Solution

METHODS = (*solvers.METHODS, "tuned")
# Of a time limit: the share for the first search, and the share of the rest for the bound.
_FIRST_SHARE, _BOUND_SHARE = 0.2, 0.7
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

    def __init__(self, prepared: PreparedInstance, seed: int, limits: Limits, progress: Progress) -> None:
        self.prepared, self.replicator = prepared, Replicator(Composition(prepared.instance, TUNED))
        self.seed, self.progress, self.seconds = seed, progress, limits.seconds
        self.most_steps = usual_steps(prepared.instance) if limits.seconds is None else 10**12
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
        budget = self.most_steps
        if self.seconds is not None:  # a run that the deadline cuts short has not cooled
            instance, algorithm = self.prepared.instance, self.replicator.composition.parts.algorithm
            surely_fitting = (
                1e6 * self.seconds / _GROWTH / (1 + algorithm.microseconds(instance.n, instance.m))
            )
            budget = min(budget, _FIRST_STEPS, 1 + int(surely_fitting))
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

    def solution(self, lower_bound: float) -> Solution | None:
        """Search until a limit or the lower bound is reached, and return the best feasible tree, if any."""
        margin = SAME_COST * abs(lower_bound) if lower_bound > -np.inf else 0
        self.replicator.run.goal = lower_bound + margin
        self.progress.start(self.most_steps, 0, "steps", shows_total=self.seconds is None)
        try:
            self._run_until_the_limit()
            self.progress.update(self.steps, 0, 1.0, None)
        finally:
            self.progress.finish()
        return self.best


class _Solving:
    """The trees and the bound that one call has found so far, and what is left of its limits."""

    def __init__(self, instance: Instance, seed: int, limits: Limits, progress: Progress) -> None:
        self.problem, self.seed, self.limits, self.progress = problem_of(instance), seed, limits, progress
        self.prepared = PreparedInstance(instance)
        self.bound = self.problem.lower_bound(instance) if self.problem.lower_bound else -np.inf
        self.found: list[Solution] = []
        self.steps: int | None = None
        self._deadline = np.inf

    @property
    def best(self) -> Solution | None:
        """The first of the cheapest trees."""
        least = min((solution.cost for solution in self.found), default=np.inf)
        return next((solution for solution in self.found if reaches(solution.cost, least)), None)

    @property
    def is_proved(self) -> bool:
        best = self.best
        return best is not None and (best.proven or (self.bound > -np.inf and reaches(best.cost, self.bound)))

    def _seconds(self, share: float) -> float | None:
        return None if self.limits.seconds is None else share * max(self._deadline - time.monotonic(), 1e-3)

    def _search(self, steps: int | None, share: float) -> None:
        seed = self.seed if self.steps is None else self.seed ^ 1  # a second search must not repeat the first
        search = _TunedSearch(self.prepared, seed, Limits(steps, self._seconds(share)), self.progress)
        if solution := search.solution(self.bound):
            self.found.append(solution)
        self.steps = (self.steps or 0) + search.steps

    def _raise_bound(self, share: float) -> None:
        if self.is_proved or not self.problem.bound:
            return
        self.progress.notice("Working on a lower bound.")
        seconds, best = self._seconds(share), self.best
        effort = Effort(USUAL_WORK) if seconds is None else Effort(np.inf, seconds)
        tree, bound, is_proved = self.problem.bound(self.prepared, best.tree if best else None, effort)
        if bound == np.inf:
            raise Infeasible
        if tree is not None:
            tree = tree.astype(np.int64)
            self.found.append(Solution(evaluator_for(self.prepared).cost_of(tree), tree, False, "relaxation"))
        self.bound = self.found[-1].cost if is_proved else max(self.bound, bound)

    def search(self, with_bound: bool) -> None:
        """Search, and maybe bound from the tree found. A brief search goes first, unless steps are given."""
        instance, steps = self.prepared.instance, self.limits.steps
        with_bound = with_bound and bool(self.problem.bound)
        of_bound = self.problem.solver_kernels() if with_bound and not self.problem.solver else ()
        _compile([*kernels_of(Composition(instance, TUNED)), *of_bound], self.progress)
        self._deadline = time.monotonic() + (self.limits.seconds or np.inf)
        if not with_bound:
            self._search(steps, 1)
        elif steps is not None:
            self._search(steps, 0.5)
            self._raise_bound(1)
        else:
            self._search(first_steps(instance), _FIRST_SHARE)
            self._raise_bound(_BOUND_SHARE)
            if not self.is_proved:
                self._search(None, 1)

    def solution(self) -> Solution:
        if not (best := self.best):
            raise NoFeasibleTree(
                "found no feasible tree. Give it more steps or seconds, or loosen the constraint"
            )
        instance = self.prepared.instance
        tree = pruned(best.tree, self.problem.terminals(instance)) if self.problem.terminals else best.tree
        return replace(
            best.bounded(self.bound),
            cost=self.problem.sign * best.cost + 0.0,
            tree=tree.astype(np.int64),
            steps=self.steps,
            notes=notes_on(instance),
        )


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
    if problem.has_front:
        raise InputError(
            f"problem: {problem.name} has several objectives, and so no best tree. Run a spec with "
            'operators = ["tuned"], and see sweep.front'
        )
    if problem.reevaluations:
        raise InputError(
            f"problem: {problem.name} is noisy, so no one run settles its best tree. Use `sweep run`"
        )
    if method in ("exact", "local-search") and (not problem.solver or is_limited):
        raise InputError(f'method: {method} is for problem = "ocst", without a limit; use "auto" or "tuned"')
    if method in ("exact", "local-search") and not problem.solves_itself(graph.n):
        raise InputError(
            f"method: {method} works on matrices, of which one for {graph.n:,} nodes takes "
            f'{matrix_size(graph.n)}; use "auto" or "tuned"'
        )
    solving = _Solving(instance, seed, limits, progress)
    has_solver = problem.solves_itself(graph.n) and method != "tuned"
    if problem.solver and has_solver and (not is_limited or solvers.can_prove(graph)):
        _compile(problem.solver_kernels(), progress)
        solving.found.append(problem.solver(graph, method))
    if not solving.found or (method == "auto" and not solving.is_proved):
        solving.search(with_bound=method == "auto")
    return solving.solution()
