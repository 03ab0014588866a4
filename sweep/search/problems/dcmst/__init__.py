"""The degree-constrained minimum spanning tree."""

from dataclasses import replace

from sweep.search.parts import Problem
from sweep.search.problems import degree_bound
from sweep.search.problems.dcmst import tuned
from sweep.search.problems.weight import total_weight

PART = Problem(
    name="dcmst",
    about="Total weight, with a bound on each node's degree.",
    source="Narula and Ho 1980",
    parameters=(replace(degree_bound.MAX_DEGREE, required=True),),
    kernel=total_weight,
    repair=degree_bound.repair_for,
    check=degree_bound.check,
    is_feasible=degree_bound.is_kept,
    microseconds=lambda n, m: 0.0015 * n,
    tuned=tuned.PART,
    lower_bound=lambda instance: instance.graph().mst_weight(),
    example={"max_degree": 3},
)
