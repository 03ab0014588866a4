"""An operator's parts put together with an instance's problem: all that is known of a cell before it runs."""

from sweep.search.catalogue import parameter_values, problem_of, working_parts
from sweep.search.cells import Instance, Operator
from sweep.search.encodings import ENCODINGS
from sweep.search.heuristics import HEURISTICS
from sweep.search.parts import NO_MUTATION, Heuristic, Part, Values
from sweep.sizes import is_large


class Composition:
    """The parts of an operator on an instance, and the values that their parameters have there.

    It allocates nothing, so the planner can check and estimate a cell from it. A runner is made from it.
    """

    def __init__(self, instance: Instance, operator: Operator) -> None:
        self.instance, self.problem = instance, problem_of(instance)
        self.operator, self.parts = working_parts(operator, self.problem)
        self.by_role: dict[str, Part] = {"problem": self.problem, **self.parts.by_role()}
        self.encoding = self.parts.encoding or ENCODINGS["edge-set"]
        n, m = instance.n, instance.m
        self.genes = self.encoding.genes(n, m)
        self.values = {
            role: parameter_values(
                instance if role == "problem" else self.operator, role, part, n, m, self.genes
            )
            for role, part in self.by_role.items()
        }
        self.mu = self.values["algorithm"].integer("mu") or 1
        self.rows = self.parts.algorithm.rows(self.mu) + self.parts.algorithm.further_rows(
            self.values["algorithm"]
        )

    @property
    def population_bytes(self) -> int:
        """The memory of all individuals, which is what a large mu or a long genotype inflates."""
        return int(
            self.rows
            * (
                (32 if is_large(n := self.instance.n) else 24) * n
                + (0 if self.encoding.is_direct else 4 * self.genes)
            )
        )

    @property
    def start(self) -> tuple[Heuristic, Values] | None:
        """The heuristic that builds the first member, with its parameters' values, if there is one."""
        if self.parts.heuristic:
            return self.parts.heuristic, self.values["heuristic"]
        if self.parts.start:
            return self.parts.start, self.values["start"]
        return (HEURISTICS["mst"], Values()) if self.operator.get("seed_mst") else None

    @property
    def can_freeze(self) -> bool:
        """True if a population of equal trees can never change again, so that the run may end there."""
        parts = self.parts
        only_crosses = parts.algorithm.only_breeds and parts.mutation is NO_MUTATION
        keeps_equal_parents = parts.crossover is not None and parts.crossover.keeps_equal_parents
        restarts = bool(self.values["algorithm"].get("restart_after"))
        return only_crosses and keeps_equal_parents and not restarts and self.encoding.is_direct
