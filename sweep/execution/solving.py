"""`sweep solve`: a proof where one is feasible, and otherwise the preset "tuned" within a limit."""

import time
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any

import numpy as np

from sweep import solvers
from sweep.compiled.ahead import COMPILING, compile_ahead
from sweep.costs import SAME_COST
from sweep.errors import InputError, suggest
from sweep.execution.clusters import local_cores
from sweep.execution.progress import Progress
from sweep.graphs.graph import Graph
from sweep.graphs.rooted import public_tree
from sweep.planning.grid import make_grid
from sweep.planning.notes import notes_on
from sweep.search.audit import audited_replicate
from sweep.search.catalogue import problem_of
from sweep.search.cells import Instance, Operator
from sweep.search.composition import Composition
from sweep.search.network import PreparedInstance
from sweep.search.replicate import NoFeasibleTree, Replicator, kernels_of
from sweep.solvers import Solution

METHODS = (*solvers.METHODS, "tuned")
_TUNED = Operator(algorithm="tuned")
_USUAL_STEPS = 3_000_000
_FIRST_STEPS, _GROWTH = 20_000, 8  # under a time limit, each run shows how long the next may be


class _Search:
    def __init__(self, instance: Instance, seed: int, progress: Progress) -> None:
        kernels = kernels_of(composition := Composition(instance, _TUNED))
        compile_ahead(kernels, local_cores(), lambda: progress.notice(COMPILING), lambda: False)
        self.prepared, self.replicator = PreparedInstance(instance), Replicator(composition)
        self.seed, self.progress, self.steps = seed, progress, 0
        self.best: Solution | None = None

    def run(self, steps: int, deadline: float, share: Any) -> None:
        """In a thread, since compiled code neither reports nor hears Ctrl-C."""
        run, record = self.replicator.run, self.replicator.record
        self.replicator.load(self.prepared, steps)
        run.step = 0
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(audited_replicate, self.replicator, self.seed, self.progress.notice)
            try:
                while not wait([running], 0.05).done and time.monotonic() < deadline:
                    self.progress.update(self.steps + run.step, 0, share(self.steps + run.step), None)
            finally:
                if not running.done():
                    record.checkpoints[:], run.next_check = 0, 0
        self.steps += run.step
        if not isinstance(running.exception(), NoFeasibleTree):
            running.result()
            if not self.best or record.best_cost < self.best.cost:
                tree = public_tree(record.best_tree, self.prepared.graph.n).astype(np.int64)
                self.best = Solution(record.best_cost, tree, False, "tuned")

    def within(self, steps: int | None, seconds: float | None, bound: float) -> Solution:
        began, most = (
            time.monotonic(),
            (_USUAL_STEPS if seconds is None else 10**12) if steps is None else steps,
        )
        deadline = began + (seconds or np.inf)

        def share(done: int) -> float:
            return min(1.0, max(done / max(most, 1), (time.monotonic() - began) / (seconds or np.inf)))

        self.replicator.run.goal = bound + SAME_COST * abs(bound) if bound > -np.inf else bound
        self.progress.start(most, 0, "steps", shows_total=seconds is None)
        length = most if seconds is None else min(most, _FIRST_STEPS)
        try:
            while True:
                started, before = time.monotonic(), self.steps
                self.run(length, deadline, share)
                rate = (self.steps - before) / (time.monotonic() - started)
                if seconds is None or self.steps - before < length or self.steps >= most:
                    break
                if (fitting := 0.9 * rate * (deadline - time.monotonic())) < length / 2:
                    break
                length = min(
                    most - self.steps, int(fitting if fitting < _GROWTH**2 * length else _GROWTH * length)
                )
            self.progress.update(self.steps, 0, 1.0, None)
        finally:
            self.progress.finish()
        if not self.best:
            raise NoFeasibleTree(
                "found no feasible tree. Give it more steps or seconds, or loosen the constraint"
            )
        return replace(self.best, steps=self.steps)


def solve_graph(
    graph: Graph,
    method: str,
    keys: dict[str, Any],
    limits: tuple[int | None, float | None],
    seed: int,
    progress: Progress,
) -> Solution:
    """`keys` are the problem and its parameters, as in a spec."""
    steps, seconds = limits
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; {suggest(method, METHODS)}")
    if seconds is not None and not (isinstance(seconds, int | float) and 0 < seconds < np.inf):
        raise InputError(f"seconds: should be a number above 0, not {seconds!r}")
    spec = {
        "seeds": [seed],
        "steps": steps or 0,
        "instances": [{"graphs": {"the graph": graph}}],
        "operators": ["tuned"],
    }
    try:
        entry, *others = make_grid(spec | keys).instances
    except InputError as error:
        raise InputError(str(error).removeprefix("instances[0].")) from None
    instance, problem = entry.instance, problem_of(entry.instance)
    if others:
        raise InputError("solve takes one value for each parameter; `sweep run` takes lists")
    if method in ("exact", "local-search") and (not problem.solver or steps is not None or seconds):
        raise InputError(f'method: {method} is for problem = "ocst", without a limit; use "auto" or "tuned"')
    bound = problem.lower_bound(instance) if problem.lower_bound else -np.inf
    found = []
    if problem.solver and method != "tuned" and (limits == (None, None) or solvers.can_prove(graph)):
        compile_ahead(
            problem.solver_kernels(), local_cores(), lambda: progress.notice(COMPILING), lambda: False
        )
        found.append(problem.solver(graph, method))
    if not found or (method == "auto" and not found[0].proven):
        found.append(_Search(instance, seed, progress).within(steps, seconds, bound))
    best = min(found, key=lambda solution: solution.cost)
    best = best if not np.isclose(best.cost, found[0].cost, rtol=SAME_COST, atol=0) else found[0]
    return replace(best.bounded(bound), notes=notes_on(instance))
