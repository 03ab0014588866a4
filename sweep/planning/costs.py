"""How long cells take. The constants were fitted on one core of the machine in docs/performance.md."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sweep.search.cells import Instance, Operator
from sweep.search.encodings import ENCODINGS

_MICROSECOND = 1e-6
_PER_REPLICATE = 15
# Steps, for each member and node, until a population has lost most of its diversity.
_STEPS_TO_CONVERGE = 3


def replicate_seconds(
    instances: Sequence[Instance], operators: Sequence[Operator], steps: NDArray[np.int64]
) -> NDArray[np.float64]:
    """One replicate of each [instance, operator]."""
    n = np.array([instance.n for instance in instances], float)
    m = np.array([instance.m for instance in instances], float)
    is_ocst = np.array([instance.problem == "ocst" for instance in instances])
    from_parent = np.where(is_ocst, 0.12 + 0.005 * n + 1e-5 * n * n, 0.002 * n)
    from_scratch = np.where(is_ocst, 0.2 + 0.015 * n + 0.00022 * n * n, 0.004 * n)
    seconds = np.empty(steps.shape)
    for o, operator in enumerate(operators):
        encoding, budget = ENCODINGS[operator.encoding], np.maximum(steps[:, o], 0)
        settled = encoding.microseconds(n, m) + from_parent  # type: ignore[arg-type]
        mixed = settled + from_scratch + (0.025 * n if operator.crossover != "none" else 0)
        converges = operator.algorithm == "steady-state" and operator.crossover in ("kruskal*", "heuristic")
        early = _STEPS_TO_CONVERGE * operator.mu * n * (0.3 if operator.crossover == "heuristic" else 0.6)
        diverse = np.minimum(budget, early) if converges else budget * (1 if encoding.decode else 0.5)
        if operator.mutation == "none" and not encoding.decode:  # copies of one tree take over
            diverse, settled = np.minimum(budget, early / 2), settled / 2
        start = operator.mu * (mixed + 0.03 * n)
        seconds[:, o] = _PER_REPLICATE + start + diverse * mixed + (budget - diverse) * settled
    return seconds * _MICROSECOND


def reference_seconds(instance: Instance, solve: bool) -> float:
    """An instance's MST and, if asked for, its optimum."""
    seconds = 4e-4 + 2e-7 * instance.n**2
    if solve and instance.problem == "ocst":
        seconds += 1e-3 + 0.8 * 2.0 ** (instance.n - 20) if instance.n <= 24 else min(6, 0.07 * instance.n)
    return seconds
