"""The IOHprofiler format. Each instance is a function; evaluations are mu plus the search step."""

import json
import math
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sweep import formulas
from sweep.analysis import caveats
from sweep.analysis.cube import checkpoint_steps, on_grid, part_of, slabs, variable
from sweep.analysis.run_table import RunTable
from sweep.errors import InputError, SweepWarning

_LOGGER_VERSION = "0.3.22"
_MOST_FUNCTIONS = 2**16 - 1
_HEADER = "evaluations raw_y\n"


def _improvements(mu: int, steps: Any, trace: Any, best_step: int) -> dict[int, float]:
    """Readers count runs by their rows at evaluation 1, so the first population's best stands there."""
    rows, last = {1: trace[0]}, trace[0]
    for step, cost in zip(steps, trace, strict=True):
        if cost < last:
            rows[mu + (best_step if cost == trace[-1] else step)] = last = cost
    return rows | {mu + steps[-1]: trace[-1]}


def _write_function(
    folder: Path, function: int, name: str, n: int, algorithm: dict[str, str], runs: list[Any]
) -> None:
    path = f"data_f{function}/IOHprofiler_f{function}_DIM{n}.dat"
    (folder / path).parent.mkdir(parents=True)
    lines = (_HEADER + "".join(f"{count} {cost!r}\n" for count, cost in rows.items()) for rows, _ in runs)
    (folder / path).write_text("".join(lines), encoding="ascii", newline="\n")
    description = {
        "version": _LOGGER_VERSION,
        "suite": "treesweep",
        "function_id": function,
        "function_name": name,
        "maximization": False,
        "algorithm": algorithm,
        "experiment_attributes": [],  # readers pass these to eval(), so labels must stay out
        "run_attributes": ["seed"],
        "attributes": _HEADER.split(),
        "scenarios": [{"dimension": n, "path": path, "runs": [entry for _, entry in runs]}],
    }
    (folder / f"IOHprofiler_f{function}.json").write_text(json.dumps(description), encoding="ascii")


def _first_population(ds: xr.Dataset, i: int, o: int) -> int:
    """Searches without `mu` start from one tree."""
    if "mu_rule" in ds.variables and (rule := on_grid(ds, "mu_rule")[i, o, 0]):
        n = int(on_grid(ds, "n")[i, o, 0])
        if re.search(r"\b(m|length)\b", rule):
            raise InputError(f"mu is {rule!r}, whose value a Dataset cannot tell. Leave that operator out")
        return math.floor(formulas.evaluate(rule, n=n) + 0.5)
    return max(1, int(on_grid(ds, "mu")[i, o, 0])) if "mu" in ds.variables else 1


def write_ioh(table: RunTable, root: Path, logs: Mapping[Any, Any] | None = None) -> None:
    """Write the runs that are done. `logs` has each run's exact improvements, by its labels."""
    ds = table.ds
    for sentence in caveats.failures(table):
        warnings.warn(f"{sentence} IOHprofiler data cannot hold those runs.", SweepWarning, stacklevel=3)
    if ds.sizes["instance"] > _MOST_FUNCTIONS:
        raise InputError(f"the IOHprofiler format holds at most {_MOST_FUNCTIONS:,} instances; select some")
    root.mkdir()
    seeds = ds.seed.values.tolist()
    for slab in slabs(ds.isel(seed=slice(1)), 4 * variable(ds, "checkpoint").size * len(seeds)):
        part = part_of(ds, (*slab[:2], slice(None)))
        done = table.done[slab[:2]]
        if not done.any():
            continue
        traces, best_steps, sizes = (on_grid(part, name) for name in ("cost_trace", "best_step", "n"))
        steps = checkpoint_steps(part)
        for i, o in np.argwhere(done.any(axis=2)).tolist():
            mu, runs = _first_population(part, i, o), []
            for s in np.flatnonzero(done[i, o]).tolist():
                trace, best_step = traces[i, o, s].tolist(), int(best_steps[i, o, s])
                rows = _improvements(mu, steps[i, o, s].tolist(), trace, best_step)
                if logs:
                    log = logs[part.instance.values[i], part.operator.values[o], seeds[s]].tolist()
                    exact = {mu + int(step) if step else 1: cost for step, cost in log}
                    rows = {1: trace[0]} | exact | {max(rows): trace[-1]}
                best = {"evals": mu + best_step if best_step else 1, "y": trace[-1], "x": []}
                runs.append((rows, {"instance": 1, "evals": max(rows), "best": best, "seed": seeds[s]}))
            algorithm = {"name": str(part.operator.values[o]), "info": f"mu = {mu}"}
            folder, function = root / f"operator{slab[1].start + o + 1}", slab[0].start + i + 1
            _write_function(
                folder, function, str(part.instance.values[i]), int(sizes[i, o, 0]), algorithm, runs
            )
