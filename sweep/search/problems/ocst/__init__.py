"""The optimal communication spanning tree problem."""

from typing import TYPE_CHECKING

from sweep.compiled.jit import Entry
from sweep.graphs.fixed_point import rounding_problem
from sweep.graphs.graph import Graph
from sweep.graphs.paths import communication_bound
from sweep.search.cells import Instance
from sweep.search.network import PreparedInstance
from sweep.search.parts import Problem, Values
from sweep.search.problems.ocst import cuts, tuned
from sweep.search.refusals import SpecError
from sweep.sizes import is_large
from sweep.types import Integers

if TYPE_CHECKING:
    from sweep.bounds.bracket import Bounded
    from sweep.bounds.effort import Effort
    from sweep.solvers import Solution


def _check(instance: Instance, _: Values) -> None:
    if instance.given and (reason := rounding_problem(instance.given)):
        raise SpecError("demands", reason)


def _solver(graph: Graph, method: str = "auto") -> "Solution":
    from sweep import solvers

    return solvers.solve(graph, method)


def _solve(prepared: PreparedInstance) -> tuple[Integers, bool]:
    solution = _solver(prepared.graph)
    return solution.tree, solution.proven


def _bound(prepared: PreparedInstance, tree: Integers | None, effort: "Effort") -> "Bounded":
    from sweep.bounds import communication
    from sweep.bounds.bracket import Bounded

    if is_large(prepared.graph.n):
        return Bounded(
            tree, prepared.once(communication_bound, lambda: communication_bound(prepared.graph)), False
        )
    return Bounded(tree, communication.bound(prepared.graph, effort), False)


def _solver_kernels() -> tuple[Entry, ...]:
    from sweep.solvers import exact, local_search

    return exact.search, local_search.iterate, local_search.measure


PART = Problem(
    name="ocst",
    about="The sum, over pairs of nodes, of their demand times the weight of their path.",
    source="Hu 1974",
    kernel=cuts.evaluate,
    inherit=cuts.inherit,
    state=cuts.new_cuts,
    load=cuts.load_demands,
    check=_check,
    needs_demands=True,
    takes_negative_weights=False,
    microseconds=lambda n, m: 0.03 * n if is_large(n) else 0.1 + 0.008 * n + 0.00011 * n * n,
    from_parent=lambda n, m: 0.1 + 0.002 * n,
    tuned=tuned.PART,
    solve=_solve,
    solves_large_graphs=False,
    solver=_solver,
    lower_bound=lambda instance: communication_bound(instance.graph()),
    bound=_bound,
    solver_kernels=_solver_kernels,
    solve_seconds=lambda n: 1e-3 + 0.62 * 2.0 ** (n - 20) if n <= 24 else min(14, 0.15 * n),
)
