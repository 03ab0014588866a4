"""Several objectives: "tuned" against plain C and the exact fronts, and NSGA-II against pymoo."""

import ctypes
import statistics
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.kernels import Row
from sweep.analysis.indicators import HYPERVOLUME, Yardstick
from sweep.dominance import front_rows
from sweep.planning.grid import make_grid
from sweep.planning.instances import PlannedInstance
from sweep.search.batch import Batch, compute

_TUNED_STEPS = 300_000_000


def _run(
    group: dict[str, Any], table: dict[str, Any], steps: int, seed: int = 0
) -> tuple[PlannedInstance, dict[str, Any], float]:
    """Return the instance, one cell's outputs, and its seconds with all that it prepares."""
    grid = make_grid(
        {"problem": "momst", "seeds": 1, "steps": steps, "instances": [group], "operators": {"it": table}}
    )
    entry, began = grid.instances[0], time.perf_counter()
    result = compute(
        Batch({0: entry.instance}, {0: grid.operators[0].operator}, np.array([[0, 0, seed, steps]]), np.inf)
    )
    return (
        entry,
        {name: values[0] for name, values in result.columns.arrays.items()},
        time.perf_counter() - began,
    )


def _weights(entry: PlannedInstance) -> np.ndarray:
    graph = entry.instance.graph()
    return np.array([graph.weights, graph.values_of("weight2")])


def tuned(instances: Path | None, folder: Path, quick: bool) -> Iterator[Row]:
    """Yield a row for each public file with two objectives and an exact front."""
    source, library = Path(__file__).with_name("pareto_local_search.c"), folder / "pareto_local_search.so"
    subprocess.run(["cc", "-O3", "-march=native", "-shared", "-fPIC", "-o", library, source], check=True)
    _run({"generate": "correlated", "n": 5}, {"preset": "tuned"}, 1)  # so that nothing is compiled later
    for path in sorted((instances / "momst").glob("10_*.in" if quick else "*.in")) if instances else ():
        entry, found, seconds = _run({"files": str(path)}, {"preset": "tuned"}, _TUNED_STEPS)
        (first, second), steps, began = _weights(entry), ctypes.c_long(), time.perf_counter()
        size = ctypes.CDLL(str(library)).search(len(first), first.ctypes, second.ctypes, ctypes.byref(steps))
        of_c, exact = time.perf_counter() - began, set(map(tuple, np.asarray(entry.exact_front)))
        yield {
            **{
                "file": entry.label,
                "exact points": len(exact),
                "found": len(exact & set(map(tuple, found["front"]))),
            },
            **{"by C": size, "steps": found["steps_taken"], "C's": steps.value},
            **{"seconds": seconds, "over C's": seconds / of_c},
        }


def against_pymoo(quick: bool) -> Iterator[Row]:
    """Yield NSGA-II's speed and quality. The two take turns, and are judged by all that they evaluate."""
    from benchmarks.pymoo_nsga import evaluated_points

    group, mu, steps = {"generate": "correlated", "n": 10 if quick else 100}, 100, 200 if quick else 50_000
    entry, best, _ = _run(group, {"preset": "tuned"}, _TUNED_STEPS)
    stick, ratios, ours, theirs = Yardstick(("a", "b"), (1, 1), best["front"], False), [], [], []
    for seed in range(3 if quick else 16):
        _, found, seconds = _run(group, {"algorithm": "nsga-ii", "mu": mu}, steps, seed)
        began = time.perf_counter()
        points = evaluated_points(_weights(entry), mu, steps, seed)
        ratios.append((time.perf_counter() - began) / seconds)
        ours.append(stick.indicator(HYPERVOLUME, found["front"]))
        theirs.append(stick.indicator(HYPERVOLUME, points[front_rows(points)]))
    yield {
        **{"us a step": 1e6 * seconds / steps, "steps a second over pymoo's": statistics.median(ratios[1:])},
        **{
            "hypervolume": np.mean(ours),
            "pymoo's": np.mean(theirs),
            "p": stats.mannwhitneyu(ours, theirs).pvalue,
        },
    }
