"""Steps a second on one core, against plain C and DEAP, and plug-ins against built-ins."""

import runpy
import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import sweep
from benchmarks import deap_ea
from benchmarks.reference import Reference
from sweep.bounds import communication
from sweep.bounds.effort import Effort
from sweep.bounds.rooted import Digraph, dual_ascent
from sweep.graphs.generators import GENERATORS, generate
from sweep.planning.grid import make_grid
from sweep.planning.operators import resolve
from sweep.search.cells import Instance
from sweep.search.composition import Composition
from sweep.search.encodings import ENCODINGS
from sweep.search.network import PreparedInstance
from sweep.search.replicate import Replicator
from sweep.solvers import solve

Row = dict[str, Any]
_HEURISTIC = {"init": "heuristic", "crossover": "heuristic", "mutation": "heuristic"}
_IN_C = {"crossover": "xover", "mutation": "mut"}


class Case(NamedTuple):
    name: str
    n: int
    steps: int  # the paper's budget
    runs: int  # in a round, for a time that is long enough to measure
    settings: dict[str, Any]
    problem: str = "ocst"


CASES = [
    *(
        Case(f"OCST, {name} edge-sets", n, steps, runs, settings)
        for n, steps, runs in ((20, 10_000, 20), (100, 80_000, 1), (200, 320_000, 1))
        for name, settings in (("plain", {}), ("heuristic", _HEURISTIC))
    ),
    Case("OCST, plain edge-sets, mu = 200", 100, 80_000, 1, {"mu": 200}),
    Case("OCST, heuristic edge-sets, mu = 200", 100, 80_000, 1, {"mu": 200, **_HEURISTIC}),
    Case("OCST, NetKeys", 100, 80_000, 1, {"encoding": "netkey"}),
    Case("one-max, plain edge-sets", 100, 40_000, 4, {}, "one-max"),
]
PROBLEMS: dict[str, dict[str, Any]] = {
    "ocst": {},
    "dcmst": {"max_degree": 3},
    "cmst": {"capacity": 10},
    "bdmst": {"max_diameter": 10},
    "steiner": {"terminals": "n/4"},
}
_ALGORITHMS = ("steady-state", "annealing", "local-search", "random-search", "tuned")
CATALOGUE: list[tuple[str, dict[str, Any]]] = [
    *((problem, {"algorithm": name}) for problem in PROBLEMS for name in _ALGORITHMS),
    ("ocst", {"local_steps": 20}),
    ("ocst", {"restart_after": 2000}),
    *(("ocst", {"encoding": name}) for name in ENCODINGS),
]


def step_seconds(instance: Instance, settings: dict[str, Any], steps: int, seeds: range) -> float:
    """Includes making the first population and recording the traces."""
    replicator = Replicator(Composition(instance, resolve(settings)[0]))
    replicator.load(PreparedInstance(instance), steps)
    replicator.start(0)  # so that nothing is compiled or built later
    began = time.perf_counter()
    for seed in seeds:
        replicator.replicate(seed)
    return (time.perf_counter() - began) / steps / len(seeds)


def against_c(reference: Reference | None, quick: bool, cases: list[Case] = CASES) -> Iterator[Row]:
    """Each round is a new instance, with random and Euclidean weights in turn, and times both programs."""
    for case in cases:
        steps, rounds = (200, 1) if quick else (case.steps, 2 if case.n > 100 else 8)
        ours, theirs = [], []
        for k in range(rounds):
            target = "random" if case.problem == "one-max" else None
            instance = Instance(
                problem=case.problem, n=case.n, generator=GENERATORS[k % 2], index=k, target=target
            )
            ours.append(step_seconds(instance, case.settings, steps, range(case.runs)))
            if reference:
                options = {_IN_C.get(key, key): value for key, value in case.settings.items()}
                options |= {
                    "problem": "onemax-random" if target else "ocst",
                    "steps": steps,
                    "runs": case.runs,
                }
                theirs.append(reference.run(instance.graph(), **options)[1])
        row: Row = {"work": case.name, "n": case.n, "us a step": 1e6 * statistics.median(ours)}
        if reference:
            ratios = [c / own for c, own in zip(theirs, ours, strict=True)]
            row |= {"C": 1e6 * statistics.median(theirs), "ratio": statistics.median(ratios)}
            row |= {"least": min(ratios), "most": max(ratios)}
        yield row


def catalogue(quick: bool) -> Iterator[Row]:
    """Each algorithm on each problem, and each encoding on OCST, beside what `sweep plan` expects."""
    n, steps = (12, 50) if quick else (100, 40_000)
    for problem, settings in CATALOGUE[: 2 if quick else None]:
        group = {"generate": "euclidean", "n": n, "problem": problem} | PROBLEMS[problem]
        spec = {"seeds": 1, "steps": steps, "instances": [group], "operators": {"it": settings}}
        seconds = step_seconds(make_grid(spec).instances[0].instance, settings, steps, range(1))
        ((key, value),) = settings.items()
        part = value if isinstance(value, str) else f"{key} = {value}"
        row = {"problem": problem, "part": part, "us a step": 1e6 * seconds}
        yield row | {"planned": 1e6 * sweep.plan(spec).core_seconds / steps}


def against_deap(quick: bool) -> Iterator[Row]:
    instance, steps = Instance(problem="ocst", n=100, generator="euclidean", index=0), 20 if quick else 3000
    began = time.perf_counter()
    deap_ea.search(instance.graph(), 50, steps, 0)
    theirs, ours = (time.perf_counter() - began) / steps, step_seconds(instance, {}, steps, range(20))
    yield {"steps": steps, "DEAP, us a step": 1e6 * theirs, "ours": 1e6 * ours, "ratio": theirs / ours}


def plugins(quick: bool) -> Iterator[Row]:
    """Whole runs with one part replaced by its twin from examples/my_operators.py."""
    mine = runpy.run_path(str(Path(__file__).parent.parent / "examples/my_operators.py"))
    for n in (20,) if quick else (20, 100):
        base = {"n": n, "generator": "euclidean", "index": 0}
        ocst, weight = Instance(problem="ocst", **base), Instance(problem="dcmst", **base)  # type: ignore[arg-type]
        sources = {"objective": mine["total_weight"].source()}
        twins = {
            "mutation": (ocst, {}, ocst, {"mutation": "swap_edge"}),
            "crossover": (ocst, {}, ocst, {"crossover": "borrow_edges"}),
            "initialisation": (ocst, {"init": "prim"}, ocst, {"init": "grow"}),
            "encoding": (ocst, {"encoding": "dandelion"}, ocst, {"encoding": "my_dandelion"}),
            "objective": (weight, {}, Instance(problem="total_weight", sources=sources, **base), {}),  # type: ignore[arg-type]
        }
        for role, (instance, settings, custom_instance, custom) in list(twins.items())[
            : 1 if quick else None
        ]:
            steps, rounds = (100, 1) if quick else (8 * n * n, 9)
            ratios = [
                step_seconds(custom_instance, custom, steps, seeds)
                / step_seconds(instance, settings, steps, seeds)
                for seeds in (range(k, k + 2000 // n**2 + 1) for k in range(rounds))
            ]
            yield {
                "plug-in": role,
                "n": n,
                "time over the built-in's": statistics.median(ratios),
            }


def bounding(quick: bool) -> Iterator[Row]:
    """The compiled parts of the lower bounds, on a fixed amount of work."""
    graph, work = generate("euclidean", 12 if quick else 100, 0), 1e4 if quick else 2e6
    tails, heads = np.nonzero(graph.weights)
    arcs = Digraph(graph.n, 0, np.arange(1, graph.n // 2), tails, heads, np.arange(len(tails)))
    kernels: dict[str, Callable[[Effort], object]] = {
        "dual ascent": lambda effort: dual_ascent(arcs, graph.weights[tails, heads], effort),
        "routing with tolls": lambda effort: communication.bound(graph, effort),
    }
    for name, kernel in kernels.items():
        kernel(Effort(1e4))  # so that nothing is compiled later
        effort, began = Effort(work), time.perf_counter()
        kernel(effort)
        yield {"kernel": name, "seconds": time.perf_counter() - began, "work": work - effort.work_left}


def solver(quick: bool) -> Iterator[Row]:
    solve(generate("random", 13, 0))
    for n, count in ((10, 3),) if quick else ((10, 201), (20, 11)):
        for generator in GENERATORS[:2]:
            seconds = []
            for graph in (generate(generator, n, index) for index in range(count)):
                began = time.perf_counter()
                solve(graph)
                seconds.append(time.perf_counter() - began)
            yield {
                "n": n,
                "weights": generator,
                "median seconds": statistics.median(seconds),
                "most": max(seconds),
            }
