"""What the problems that minimise weight share."""

from sweep.compiled.jit import Entry, entry
from sweep.search.state import Run


@entry
def total_weight(run: Run, row: int, mother: int, father: int) -> None:
    tree, weight, total = run.trees[row], run.network.given_weight, 0.0
    for node in range(1, run.network.n):
        total += weight[node, tree[node]]
    run.cost[row] = total


def bounding_seconds(n: int) -> float:
    """Return a guess at the time of a search and a bound. It varies a hundredfold with the constraint."""
    return min(30, 0.02 + 0.002 * n * n)


def ascent_kernels() -> tuple[Entry, ...]:
    from sweep.bounds.kernels.ascent import ascend

    return (ascend,)
