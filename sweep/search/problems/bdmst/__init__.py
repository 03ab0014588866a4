"""The bounded-diameter minimum spanning tree."""

from functools import partial
from typing import TYPE_CHECKING

from sweep.graphs.centres import diameter_of, narrowest_tree
from sweep.search.cells import Instance
from sweep.search.network import PreparedInstance
from sweep.search.parameters import Parameter
from sweep.search.parts import Problem, Values
from sweep.search.problems.bdmst import repair, tuned
from sweep.search.problems.weight import ascent_kernels, bounding_seconds, total_weight
from sweep.search.refusals import SpecError
from sweep.sizes import MAX_NODES
from sweep.types import Integers

if TYPE_CHECKING:
    from sweep.bounds.bracket import Bounded
    from sweep.bounds.effort import Effort


def _is_feasible(prepared: PreparedInstance, parents: Integers) -> bool:
    return diameter_of(parents) <= prepared.instance.integer("max_diameter")


def _check(instance: Instance, values: Values) -> None:
    least = found = min(2, instance.n - 1)
    if instance.given and not instance.is_complete:
        _, found, least = narrowest_tree(instance.given)
    if values.integer("max_diameter") < least:
        raise SpecError("max_diameter", f"no tree can keep it, since each has a path of {least} edges")
    if values.integer("max_diameter") < found:
        raise SpecError(
            "max_diameter",
            f"a search needs a tree that keeps it, and the narrowest that was found has a path of {found} "
            "edges. Raise it to that",
        )


def _bound(prepared: PreparedInstance, tree: Integers | None, effort: "Effort") -> "Bounded":
    from sweep.bounds import diameters

    limit = prepared.instance.integer("max_diameter")
    return diameters.bound(prepared.graph, limit, partial(_is_feasible, prepared), tree, effort)


PART = Problem(
    name="bdmst",
    about="Total weight, with a bound on the longest path.",
    source="Garey and Johnson 1979",
    parameters=(
        Parameter("max_diameter", int, None, "The most edges on a path.", 1, MAX_NODES, required=True),
    ),
    kernel=total_weight,
    state=lambda setup: repair.Diameter(),
    load=repair.load_instance,
    repair=lambda instance: repair.repair,
    uncounted_work="the repair of each child",
    is_feasible=_is_feasible,
    check=_check,
    microseconds=lambda n, m: 0.045 * n,
    lower_bound=lambda instance: instance.graph().mst_weight(),
    bound=_bound,
    solver_kernels=ascent_kernels,
    solve_seconds=bounding_seconds,
    example={"max_diameter": 5},
    tuned=tuned.PART,
)
