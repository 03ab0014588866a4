"""Keeping copies of a tree out of a population."""

from sweep.compiled.intrinsics import LANES, unequal_lanes
from sweep.compiled.jit import inlined
from sweep.compiled.structs import Indices
from sweep.search.parameters import Parameter
from sweep.search.state import Run

DUPLICATES = Parameter(
    "duplicates",
    str,
    "keep",
    "`drop` discards a child whose tree the population that it would join has. It still costs a step.",
    choices=("keep", "drop"),
    omitted_at_default=True,
)


@inlined
def is_among(run: Run, child: int, rows: Indices) -> bool:
    """Return whether one of the rows has the child's tree. Only those of equal cost need to be compared."""
    tree = run.trees[child]
    for row in rows:
        if run.cost[row] == run.cost[child]:
            differences = 0
            for block in range(len(tree) // LANES):
                differences |= unequal_lanes(tree, run.trees[row], block * LANES)
            if not differences:
                return True
    return False
