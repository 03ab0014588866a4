"""The IOHprofiler format. Each instance is a function; evaluations are mu plus the search step."""

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from sweep import formulas
from sweep.analysis import caveats
from sweep.analysis.cube import checkpoint_steps, on_grid, slab_of, slabs, texts_along, variable
from sweep.analysis.run_table import RunTable
from sweep.definitions import SOLVER_VERSION
from sweep.errors import InputError, warn
from sweep.types import Floats, Json

_LOGGER_VERSION = "0.3.22"
_MOST_FUNCTIONS = 2**16 - 1
_HEADER = "evaluations raw_y\n"


class _LoggedRun(NamedTuple):
    """One run as IOHprofiler holds it."""

    costs: dict[int, float]  # the best so far, by the number of evaluations
    entry: Json  # what the function's JSON file says of it


def _logged_run(
    mu: int, seed: int, steps: list[int], trace: list[float], best_step: int, log: Floats | None
) -> _LoggedRun:
    """Return a run's improvements: the exact ones of `log` [row, (step, cost)], or else those of its trace.

    Readers count runs by their rows at evaluation 1, so the first population's best stands there.
    """
    costs, last = {1: trace[0]}, trace[0]
    for step, cost in zip(steps, trace, strict=True):
        if cost != last:
            costs[mu + (best_step if cost == trace[-1] else step)] = last = cost
    costs[mu + steps[-1]] = trace[-1]
    if log is not None:
        exact = {mu + int(step) if step else 1: cost for step, cost in log.tolist()}
        costs = {1: trace[0]} | exact | {max(costs): trace[-1]}
    best: Json = {"evals": mu + best_step if best_step else 1, "y": trace[-1], "x": []}
    return _LoggedRun(costs, {"instance": 1, "evals": max(costs), "best": best, "seed": seed})


def _write_function(
    folder: Path,
    function: int,
    name: str,
    n: int,
    algorithm: dict[str, str],
    runs: list[_LoggedRun],
    is_maximised: bool,
) -> None:
    """Write the two files of one operator's runs on one instance."""
    path = f"data_f{function}/IOHprofiler_f{function}_DIM{n}.dat"
    (folder / path).parent.mkdir(parents=True)
    lines = (_HEADER + "".join(f"{count} {cost!r}\n" for count, cost in run.costs.items()) for run in runs)
    (folder / path).write_text("".join(lines), encoding="ascii", newline="\n")
    description = {
        "version": _LOGGER_VERSION,
        "suite": "treesweep",
        "function_id": function,
        "function_name": name,
        "maximization": is_maximised,
        "algorithm": algorithm,
        "experiment_attributes": [],  # readers pass these to eval(), so labels must stay out
        "run_attributes": ["seed"],
        "attributes": _HEADER.split(),
        "scenarios": [{"dimension": n, "path": path, "runs": [run.entry for run in runs]}],
    }
    (folder / f"IOHprofiler_f{function}.json").write_text(json.dumps(description), encoding="ascii")


def _first_population(ds: xr.Dataset, i: int, o: int) -> int:
    """Return the size of an operator's first population: 1 without `mu`, and 0 for a solver."""
    if texts_along(ds, SOLVER_VERSION, "operator")[o]:
        return 0
    if "mu_rule" in ds.variables and (rule := on_grid(ds, "mu_rule")[i, o, 0]):
        n = int(on_grid(ds, "n")[i, o, 0])
        if re.search(r"\b(m|length)\b", rule):
            raise InputError(f"mu is {rule!r}, whose value a Dataset cannot tell. Leave that operator out")
        return math.floor(formulas.evaluate(rule, n=n) + 0.5)
    return max(1, int(on_grid(ds, "mu")[i, o, 0])) if "mu" in ds.variables else 1


def write_ioh(table: RunTable, root: Path, logs: Mapping[tuple[str, str, int], Floats] | None = None) -> None:
    """Write the runs that are done. `logs` has each run's exact improvements, by its labels."""
    ds = table.ds
    for sentence in caveats.failures(table):
        warn(f"{sentence} IOHprofiler data cannot hold those runs.")
    if ds.sizes["instance"] > _MOST_FUNCTIONS:
        raise InputError(f"the IOHprofiler format holds at most {_MOST_FUNCTIONS:,} instances; select some")
    root.mkdir()
    seeds, untraced = ds.seed.values.tolist(), np.zeros(table.done.shape, bool)
    for slab in slabs(ds.isel(seed=slice(1)), 4 * variable(ds, "checkpoint").size * len(seeds)):
        slab = (*slab[:2], slice(None))  # one file holds all seeds
        if not table.done[slab].any():
            continue
        cells = slab_of(ds, slab)
        traces, best_steps, sizes = (on_grid(cells, name) for name in ("cost_trace", "best_step", "n"))
        untraced[slab] = table.done[slab] & (np.isnan(traces).any(axis=-1) | np.isnan(best_steps))
        written, steps = table.done[slab] & ~untraced[slab], checkpoint_steps(cells)
        for i, o in np.argwhere(written.any(axis=2)).tolist():
            instance, operator = cells.instance.values[i], cells.operator.values[o]
            mu, runs = _first_population(cells, i, o), []
            for s in np.flatnonzero(written[i, o]).tolist():
                trace, best_step = traces[i, o, s].tolist(), int(best_steps[i, o, s])
                log = logs[instance, operator, seeds[s]] if logs else None
                runs.append(_logged_run(mu, seeds[s], steps[i, o, s].tolist(), trace, best_step, log))
            algorithm = {"name": str(operator), "info": f"mu = {mu}"}
            folder, function = root / f"operator{slab[1].start + o + 1}", slab[0].start + i + 1
            is_maximised = bool(table.signs[function - 1] < 0)
            _write_function(
                folder, function, str(instance), int(sizes[i, o, 0]), algorithm, runs, is_maximised
            )
    warn(*caveats.left_out(table, untraced, "trace", "The export"))
