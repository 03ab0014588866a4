"""How time and memory grow with the nodes of a sparse graph, and the largest that are solved."""

import json
import statistics
import time
import tracemalloc
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.kernels import Row, step_seconds
from benchmarks.paper_sample import Checkout
from benchmarks.system import SWEEP, saved, timed
from sweep.planning.grid import make_grid
from sweep.search.composition import Composition
from sweep.search.network import PreparedInstance
from sweep.search.replicate import Replicator

_HERE = Path(__file__).parent.parent
_FIGURE = _HERE / "results/growth.png"
_SIDES = (14, 25, 44, 46, 100, 174)  # 44 x 44 is the last with matrices
_OPERATORS: dict[str, dict[str, Any]] = {"default EA": {}, "annealing": {"algorithm": "annealing"}}
_PACE_OPTIMA = {"track3-instance001.gr": 2256, "track3-instance132.gr": 217_647_693}


def _lattice_file(folder: Path, side: int) -> str:
    """Write a square lattice as an edge list, with two whole weights from 1 to 99, and return its path."""
    nodes = np.arange(side * side).reshape(side, side)
    lower, upper = np.append(nodes[:, :-1], nodes[:-1]), np.append(nodes[:, 1:], nodes[1:])
    weight, delay = np.random.default_rng(side).integers(1, 100, (2, len(lower)))
    path = folder / f"lattice-{side}.csv"
    pd.DataFrame({"source": lower, "target": upper, "weight": weight, "delay": delay}).to_csv(
        path, index=False
    )
    return str(path)


def _problems(side: int) -> dict[str, dict[str, Any]]:
    """Return each problem's keys on a lattice. The root of `cmst` is in the middle."""
    return {
        "ocst": {"demands": "unit"},
        "dcmst": {"max_degree": 3},
        "bdmst": {"max_diameter": 4 * side},
        "cmst": {"capacity": "0.7*n", "root": side * (side // 2) + side // 2},
        "steiner": {"terminals": side},
        "one-max": {},
        "momst": {"objectives": ["weight", "delay"], "archive_limit": 1000},
    }


def _spec(path: str, side: int, problem: str, operator: dict[str, Any], steps: int) -> dict[str, Any]:
    group = {"files": path, "problem": problem, **_problems(side)[problem]}
    return {"seeds": 1, "steps": steps, "instances": [group], "operators": {"it": operator}}


def _peak_megabytes(spec: dict[str, Any]) -> float:
    """Return the most that Python and NumPy hold, from reading the file to the first population."""
    tracemalloc.start()
    grid = make_grid(spec)
    replicator = Replicator(Composition(instance := grid.instances[0].instance, grid.operators[0].operator))
    replicator.load(PreparedInstance(instance), 0)
    replicator.start(0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _draw(table: pd.DataFrame) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.4), layout="constrained")
    labels = {
        "default EA, us a step": "µs a step, default EA",
        "annealing, us a step": "µs a step, annealing",
        "seconds to plan": "seconds to read and plan",
        "MB": "MB, up to the first population",
    }
    for ax, (column, label) in zip(figure.subplots(1, len(labels)), labels.items(), strict=True):
        for problem, rows in table.groupby("problem", sort=False):
            ax.loglog(rows.nodes, rows[column], marker=".", label=problem)
        ax.set(xlabel="nodes", ylabel=label)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=7, frameon=False)
    _FIGURE.parent.mkdir(exist_ok=True)
    figure.savefig(_FIGURE, dpi=100)


def growth(folder: Path, quick: bool) -> Iterator[Row]:
    """Yield a row for each problem and lattice, and draw the curves. `momst` has NSGA-II and GSEMO."""
    rows, steps = list[Row](), 20 if quick else 500
    for side in (6, 46) if quick else _SIDES:
        path = _lattice_file(folder, side)
        for problem in list(_problems(side))[: 1 if quick else None]:
            of_fronts: list[dict[str, Any]] = [{"algorithm": "nsga-ii", "mu": 50}, {"algorithm": "gsemo"}]
            operators = dict(zip(_OPERATORS, of_fronts, strict=True)) if problem == "momst" else _OPERATORS
            spec = _spec(path, side, problem, operators["default EA"], steps)
            instance, began = make_grid(spec).instances[0].instance, time.perf_counter()
            make_grid(spec)
            row: Row = {
                "problem": problem,
                "nodes": side * side,
                "seconds to plan": time.perf_counter() - began,
            }
            for name, operator in operators.items():
                seeds = range(1 + 2000 // side**2)
                row[f"{name}, us a step"] = 1e6 * step_seconds(instance, operator, steps, seeds)
            rows.append(row | {"MB": _peak_megabytes(spec)})
    table = pd.DataFrame(rows)
    if not quick:
        _draw(table)
    yield from sorted(rows, key=lambda row: list(_problems(2)).index(row["problem"]))


def _step_microseconds(checkout: Checkout, spec: dict[str, Any], turns: int) -> tuple[float, str]:
    """Return the time of a step, without what a run of no steps takes, and the digest of the results."""
    timings = [(checkout.time(spec), checkout.time(spec | {"steps": 0})[0]) for _ in range(turns)]
    seconds = statistics.median(whole - before for (whole, _), before in timings)
    return 1e6 * seconds / spec["steps"], timings[0][0][1]


def tenfold(baseline: Path | None, folder: Path, quick: bool) -> Iterator[Row]:
    """Yield how much longer a step takes on ten times the nodes. Both checkouts must give the same bits."""
    checkouts = {"here": Checkout(_HERE)} | ({"baseline": Checkout(baseline)} if baseline else {})
    paths = {side: _lattice_file(folder, side) for side in ((4, 13) if quick else (14, 44))}
    cases = [(problem, name) for problem in ("ocst", "dcmst", "bdmst") for name in _OPERATORS]
    for problem, name in cases[: 1 if quick else None]:
        # Within 1,000 steps no population has converged, which would make its steps cheap.
        row: Row = {"problem": problem, "operator": name, "steps": 20_000 if _OPERATORS[name] else 1000}
        specs = [_spec(path, side, problem, _OPERATORS[name], row["steps"]) for side, path in paths.items()]
        specs[0]["seeds"], digests = 10, set()
        for who, checkout in checkouts.items():
            (small, one), (large, other) = (
                _step_microseconds(checkout, spec, 3 if who == "here" else 1) for spec in specs
            )
            row |= {
                f"{who}: us, 196 nodes": small,
                f"{who}: us, 1,936": large,
                f"{who}: times": large / small,
            }
            digests.add((one, other))
        assert len(digests) == 1, f"other bits for {name} on {problem}"
        yield row
    for checkout in checkouts.values():
        checkout.close()


def _attempt(checkout: Path, *arguments: Any) -> Row:
    """Return the time and the memory of a command, or that it was refused."""
    try:
        run = timed("-P", *SWEEP, *arguments, PYTHONPATH=str(checkout))
    except RuntimeError as error:
        return {"outcome": "refused: " + str(error).strip()[-70:]}
    return {"outcome": "done", "seconds": run.seconds, "MB": run.megabytes}


def largest(baseline: Path | None, instances: Path | None, folder: Path, quick: bool) -> Iterator[Row]:
    """Yield whole commands on the largest graphs: short sweeps on lattices, and Steiner trees."""
    checkouts = {"here": _HERE} | ({"baseline": baseline} if baseline else {})
    for side in (46,) if quick else (174, 1000):
        spec = _spec(_lattice_file(folder, side), side, "ocst", _OPERATORS["annealing"], 100)
        for who, checkout in checkouts.items():
            command = "run", saved(spec, folder / "largest.toml"), "--store", folder / f"{who}-{side}"
            yield {
                "work": f"100 steps on {side * side:,} nodes",
                "checkout": who,
                **_attempt(checkout, *command),
            }
    for name, optimum in _PACE_OPTIMA.items() if instances and not quick else ():
        assert instances
        solve = "solve", instances / "steiner" / name, "--problem", "steiner", "--seconds", "60", "--json"
        timed(*SWEEP, *solve, "--seconds", "1")  # so that nothing is compiled later
        found = json.loads((run := timed(*SWEEP, *solve)).printed)
        above = f"{100 * (found['cost'] / optimum - 1):.3f}% above the optimum"
        above += f", and {found['gap_percent']:.3f}% above its bound"
        yield {
            "work": name,
            "checkout": "here",
            "outcome": above,
            "seconds": run.seconds,
            "MB": run.megabytes,
        }
        if baseline:
            yield {"work": name, "checkout": "baseline", **_attempt(baseline, *solve)}
