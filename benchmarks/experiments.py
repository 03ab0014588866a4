"""What a measure and a solver's `evaluate` cost, and how well a budget of seconds is kept."""

import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from distributed import Client

import sweep
from benchmarks.kernels import PROBLEMS, Row
from sweep.trees import GraphView, Tree

_CALLS = 20_000


@sweep.measure
def leaves(tree: Tree, graph: GraphView) -> int:
    return int((sweep.trees.degrees(tree) == 1).sum())


@sweep.solver
def only_evaluate(graph: GraphView, evaluate: Callable[..., float], seed: int, as_list: bool = False) -> None:
    star = np.array([(0, node) for node in range(1, graph.n)])
    edges = list(map(tuple, star.tolist())) if as_list else star
    while True:
        evaluate(edges)


def _measuring(client: Client, quick: bool) -> Row:
    """Time a sweep of runs that take about 10 ms, with and without a measure, in turns."""
    spec: dict[str, Any] = {"instances": [{"generate": "euclidean", "n": 50, "count": 10}], "steps": 12_000}
    spec |= {"seeds": 1 if quick else 60, "operators": {"plain": {}}}

    def seconds(**keys: object) -> float:
        began = time.perf_counter()
        sweep.run(spec | keys, client=client, progress=False)
        return time.perf_counter() - began

    ratios = [seconds(measures=[leaves]) / seconds() for _ in range(2 if quick else 6)]
    return {"what": "a sweep with a measure, over one without", "value": statistics.median(ratios[1:])}


def _evaluating(client: Client, quick: bool) -> Iterator[Row]:
    """Time `evaluate` on the cheapest objective, whose own time is thus included."""
    operators = {"it": {"algorithm": only_evaluate, "as_list": [False, True]}}
    group = {"generate": "euclidean", "n": 100, "problem": "dcmst", "max_degree": 99}
    spec = {"instances": [group], "operators": operators, "seeds": 5, "steps": 100 if quick else _CALLS}
    ds = sweep.run(spec, client=client, progress=False)
    for form, value in zip(("an array", "a list"), (ds.seconds / ds.steps)[0].median("seed"), strict=True):
        yield {"what": f"us for `evaluate` of {form} of pairs, at n = 100", "value": 1e6 * float(value)}


def _keeping_time(client: Client, quick: bool) -> Iterator[Row]:
    algorithms = ["steady-state", "generational", "annealing", "local-search", "random-search", "tuned"]
    operators = {"built-in": {"algorithm": algorithms}, "solver": {"algorithm": only_evaluate}}
    groups = [
        {"generate": "euclidean", "n": 100, "problem": name} | PROBLEMS[name] for name in ("ocst", "cmst")
    ]
    for budget in (0.02,) if quick else (0.02, 0.5):
        spec = {"instances": groups, "operators": operators, "seeds": 3, "seconds": budget}
        used = sweep.run(spec, client=client, progress=False).seconds
        yield {
            "what": f"largest miss of a budget of {budget} s, in ms",
            "value": 1e3 * float(abs(used - budget).max()),
        }


def costs(quick: bool) -> Iterator[Row]:
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None, host="127.0.0.1") as client:
        yield _measuring(client, quick)
        yield from _evaluating(client, quick)
        yield from _keeping_time(client, quick)
