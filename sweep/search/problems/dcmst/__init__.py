"""The degree-constrained minimum spanning tree."""

from typing import TYPE_CHECKING

from sweep.search.cells import Instance
from sweep.search.network import PreparedInstance
from sweep.search.parts import Problem, Values
from sweep.search.problems import degree_bound
from sweep.search.problems.dcmst import tuned
from sweep.search.problems.weight import bounding_seconds, total_weight
from sweep.search.refusals import MissingKey
from sweep.types import Integers

if TYPE_CHECKING:
    from sweep.bounds.bracket import Bounded
    from sweep.bounds.effort import Effort


def _check(instance: Instance, values: Values) -> None:
    if not values["max_degree"] and not instance.has_degrees_by_node:
        raise MissingKey(
            "max_degree", 'is required for problem = "dcmst", as a number or as every graph\'s node data'
        )
    degree_bound.check(instance, values)


def _bound(prepared: PreparedInstance, tree: Integers | None, effort: "Effort") -> "Bounded":
    from sweep.bounds import degrees

    return degrees.bound(prepared.graph, prepared.instance.degree_limits(), tree, effort)


PART = Problem(
    name="dcmst",
    about="Total weight, with a bound on each node's degree.",
    source="Narula and Ho 1980",
    parameters=(degree_bound.MAX_DEGREE,),
    kernel=total_weight,
    repair=degree_bound.repair_for,
    check=_check,
    is_feasible=degree_bound.is_kept,
    microseconds=lambda n, m: 0.0015 * n,
    tuned=tuned.PART,
    lower_bound=lambda instance: instance.graph().mst_weight(),
    bound=_bound,
    solve_seconds=bounding_seconds,
    example={"max_degree": 3},
)
