"""Turning an experiment's Dataset into rows of evidence.

A row is one sample: the runs of one operator on one instance, or on Table IV's instances a single run.
"""

import re
import zlib
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis.cube import along, on_grid
from sweep.analysis.metrics import finite_outcomes
from sweep.analysis.run_table import RunTable
from sweep.costs import reaches
from sweep.types import Floats

FIRST_GENERATIONS = 5
_LABELS = {"weights": "", "n": 0, "target": "", "instance_index": 0}  # with the value where there is none
_REFERENCES = ("optimum_cost", "optimum_proven", "mst_cost", "optimum_distance_to_mst")
_IN_CHECKSUM = ("best_cost", "best_step", "distance_trace")

# What each experiment's verdicts and tables read. A sweep has those of the first name that starts its own.
_KEPT = {
    "table1": ("first_distance",),
    "fig1-euclidean": ("final_distance",),
    "fig1": ("first_distance", "early_distance", "distance_at_1000", "distance_at_4000", "final_distance"),
    "fig2": ("first_distance", "early_distance", "distance_at_2500", "halfway_distance", "final_distance"),
    "fig4": ("edges_missed",),
    "fig5": ("optimum_distance_to_mst", "optimum_proven"),
    "fig6": ("success", "gap", "optimum_distance_to_mst"),
    "ga": ("least_cost", "share_at_least_cost", "optimum_cost"),
    "table4-random": ("cost", "cost_variance", "distance_to_mst"),
    "table4": ("success", "gap", "distance_to_optimum", "cost", "lower_bound", *_REFERENCES),
    "fig7": ("gap_to_mst",),
    "encodings": ("gap",),
}


def population_of(label: str) -> int:
    """Return the mu in an operator's label, or 0."""
    return int(match[1]) if (match := re.search(r"\[mu=(\d+)\]", label)) else 0


def without_mu(label: str) -> str:
    return re.sub(r"\[mu=\d+\]", "", label)


def _mean(values: Floats) -> Floats:
    """Return the mean over the last axis. It is added up in order, so a row has the same bits alone."""
    return np.asarray(np.cumsum(values, axis=-1, dtype=float)[..., -1] / values.shape[-1])


def _distance_at(runs: RunTable, share: Floats | float) -> Floats:
    """Return the population's distance to the MST after a share of the budget, between two checkpoints."""
    marks, trace = runs.ds.checkpoint.values, on_grid(runs.ds, "distance_trace")
    shares = np.broadcast_to(share, trace.shape[:-1])
    after = np.searchsorted(marks, shares).clip(1, len(marks) - 1)
    weight = (shares - marks[after - 1]) / (marks[after] - marks[after - 1])
    low, high = (np.take_along_axis(trace, place[..., None], -1)[..., 0] for place in (after - 1, after))
    return np.asarray((1 - weight) * low + weight * high)


def _distance_after(steps: int, runs: RunTable) -> Floats:
    return _distance_at(runs, steps / runs.steps)


def _early_distance(runs: RunTable) -> Floats:
    populations = np.array(list(map(population_of, runs.operators)))
    return _distance_at(runs, FIRST_GENERATIONS * populations[:, None] / runs.steps)


_OF_A_RUN: dict[str, Callable[[RunTable], Floats]] = {
    "first_distance": lambda runs: _distance_at(runs, 0),
    "early_distance": _early_distance,
    **{f"distance_at_{steps}": partial(_distance_after, steps) for steps in (1000, 2500, 4000)},
    "halfway_distance": lambda runs: _distance_at(runs, 0.5),
    "final_distance": lambda runs: _distance_at(runs, 1),
    "edges_missed": lambda runs: runs.cost,
    "least_cost": lambda runs: runs.cost,
    "share_at_least_cost": lambda runs: reaches(runs.cost, runs.cost.min(axis=-1, keepdims=True)).astype(
        float
    ),
    "cost_variance": lambda runs: (runs.cost - _mean(runs.cost)[..., None]) ** 2,
    "lower_bound": lambda runs: np.broadcast_to(runs.known_bounds[:, None, None], runs.cost.shape),
}


def _column(runs: RunTable, name: str, size: int) -> Floats:
    """Return a quantity for each sample of `size` runs."""
    if name in _REFERENCES:
        return on_grid(runs.ds, name).reshape(-1, size)[:, 0].astype(float)
    values = (_OF_A_RUN[name](runs) if name in _OF_A_RUN else finite_outcomes(runs, name)).reshape(-1, size)
    return values.min(axis=-1) if name == "least_cost" else _mean(values)


def _checksums(runs: RunTable, size: int) -> list[int]:
    """Return 16 bits for each sample that depend on every bit of its runs' costs, steps and distances."""
    count = runs.cost.size // size
    arrays = [np.nan_to_num(on_grid(runs.ds, name).reshape(count, -1).astype("<f8")) for name in _IN_CHECKSUM]
    return [zlib.crc32(row.tobytes()) & 0xFFFF for row in np.hstack(arrays)]


def rows_of(sweep: str, ds: xr.Dataset) -> pd.DataFrame:
    """Return the samples of the sweep of that name, whose cells are all done."""
    kept = next(names for start, names in _KEPT.items() if f"{sweep}-".startswith(f"{start}-"))
    runs = RunTable.labelled(ds)
    size = 1 if kept is _KEPT["table4"] else runs.ds.sizes["seed"]
    instance, operator, seed = (places.ravel()[::size] for places in np.indices(runs.cost.shape))
    labels = {
        name: along(runs.ds, name, "instance")[instance] if name in runs.ds.variables else absent
        for name, absent in _LABELS.items()
    }
    rows = {
        "sweep": sweep,
        "instance": runs.ds.instance.values[instance],
        "operator": runs.ds.operator.values[operator],
        "first_seed": runs.ds.seed.values[seed],
        "runs": size,
        "steps": runs.steps.ravel()[::size],
        **labels,
        "checksum": _checksums(runs, size),
    }
    return pd.DataFrame(rows | {name: _column(runs, name, size) for name in kept}).fillna(_LABELS)
