"""The runner of users' solvers, which are plain Python and need not repeat themselves."""

from collections.abc import Mapping

import numpy as np

from sweep import outputs
from sweep.compiled.jit import Entry
from sweep.graphs.distances import tree_distance
from sweep.outputs import Output, Reported
from sweep.search.composition import Composition
from sweep.search.fronts.recording import clear_front, front_outputs
from sweep.search.given_trees import PairsEvaluator, evaluate_pairs, pairs_of
from sweep.search.network import PreparedInstance
from sweep.search.plugins.live import live_function
from sweep.search.reference import goal_of
from sweep.search.runners.base import Runner
from sweep.search.runners.solver_process import solver_process
from sweep.search.runners.solver_run import SolverRun
from sweep.types import Integers

DEFAULT_TIMEOUT = 30.0
_GRACE_SECONDS = 5.0  # beyond twice a time budget


class SolverRunner(Runner):
    """A runner that has each cell computed in a process apart, and checks a stored one by its tree."""

    is_repeatable = False

    @classmethod
    def outputs(cls, composition: Composition) -> tuple[Output, ...]:
        standard = tuple(output for output in outputs.OF_CELLS if output is not outputs.DISTANCE_TRACE)
        if composition.problem.has_front:
            standard = (*outputs.OF_FRONTS, outputs.SECONDS)
        of_budget = outputs.OF_TIMED_RUNS if composition.operator.seconds else (outputs.STEPS_TAKEN,)
        return (*standard, outputs.TIME_TRACE, *of_budget)

    @classmethod
    def kernels(cls, composition: Composition) -> list[Entry]:
        return [evaluate_pairs]

    def load(self, prepared: PreparedInstance, steps: int) -> None:
        self._prepared, self._steps = prepared, steps
        self._goal = goal_of(prepared) if self.composition.operator.stops_at_optimum else -np.inf
        # A runner serves all instances of one shape.
        self._of_instance = Composition(prepared.instance, self.composition.operator)

    def _evaluator(self) -> PairsEvaluator:
        return self._prepared.once(PairsEvaluator, lambda: PairsEvaluator(self._prepared))

    def run(self, seed: int) -> Mapping[str, object]:
        operator = self.composition.operator
        assert operator.solver, "only a spec has a solver's code, and only a spec asks for its cells"
        if function := live_function(operator.solver.name):
            run = SolverRun(self._of_instance, self._evaluator(), self._steps, self._goal)
            run.call(function, seed)
            return run.outputs()
        usual_timeout = 2 * operator.seconds + _GRACE_SECONDS if operator.seconds else DEFAULT_TIMEOUT
        timeout = operator.solver.timeout or usual_timeout
        meanwhile = self.monitor.check_wanted if self.monitor else lambda: None
        answer = solver_process().run(self._of_instance, self._steps, self._goal, seed, timeout, meanwhile)
        if answer.error:
            raise answer.error
        return answer.outputs

    def _front_again(self, trees: Integers) -> Mapping[str, object]:
        """Return what a stored front's trees give. That is the front again, unless one is not as stored."""
        evaluator = self._evaluator()
        clear_front(front := evaluator.replicator.run.front)
        for tree in trees:
            evaluator.cost_of(pairs_of(tree))
        values = front_outputs(front, self._prepared.instance)
        return {output.name: values[output.name] for output in (outputs.FRONT, outputs.FRONT_TREE)}

    def run_again(self, seed: int, stored: Reported) -> Mapping[str, object]:
        if self.composition.problem.has_front:
            return self._front_again(stored[outputs.FRONT_TREE.name])
        evaluator, tree = self._evaluator(), stored[outputs.BEST_TREE.name]
        cost = evaluator.cost_of(pairs_of(tree))
        if self.composition.problem.reevaluations:
            cost = evaluator.replicator.cost_of(tree, seed)
        return {
            "best_cost": evaluator.replicator.own_value(cost),
            "best_tree": tree,
            "distance_to_mst": tree_distance(tree, evaluator.mst),
        }
