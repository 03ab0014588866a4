"""Studies that are dealt at random from pools of real runs, so that the truth about them is known."""

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

import sweep
from sweep.trees import degrees
from tests.support import in_memory

GRID = ("instance", "operator", "seed")
# A pool has an operator, and the same with many more steps, which stands for a truly better one.
PLAIN, BETTER = 0, 1


def thin(tree, graph):
    if degrees(tree).max() > 3:
        return math.inf
    total = 0.0
    for node in range(1, graph.n):
        total += graph.weight[node, tree[node]]
    return total


def make_pools(folder):
    """Return real runs by name: with distinct costs, with ties at the optimum, and with failed searches."""
    groups = {
        "smooth": ({"n": 12, "optimum": "solve"}, (60, 400)),
        "tied": ({"n": 6, "optimum": "solve"}, (50, 400)),
        "failing": ({"n": 14, "problem": sweep.objective(thin)}, (10, 300)),
    }
    pools = {}
    for name, (group, steps) in groups.items():
        instances = [{"generate": "euclidean", "count": 60} | group]
        spec = {"seeds": 50, "instances": instances, "operators": {"ea": {"mu": 3, "steps": list(steps)}}}
        ds = in_memory(spec, folder / name)
        if "optimum" not in group:
            ds["optimum_cost"] = ds.best_cost.min(["operator", "seed"])
        pools[name] = ds
    return pools


@dataclass(frozen=True)
class Condition:
    pool: str
    graphs: int
    seeds: int
    missing: float = 0  # the share of cells that are pending
    bounds: int = 1  # instances on each graph, with the same runs, as under bounds that do not bind


CONDITIONS = {
    "few graphs": Condition("smooth", 4, 6),
    "many graphs": Condition("smooth", 24, 3),
    "ties": Condition("tied", 20, 4),
    "failures": Condition("failing", 16, 4),
    "unfinished": Condition("smooth", 20, 5, missing=0.15),
    "one graph, many bounds": Condition("smooth", 12, 2, bounds=4),
}


def deal(pools, condition, rng, sources, **parameters):
    """Return a study of graphs and runs from the pool. `sources` is PLAIN or BETTER [panel, operator]."""
    pool, sources = pools[condition.pool], np.atleast_2d(sources)
    panel = np.arange(len(sources)).repeat(condition.graphs)
    graph = rng.integers(pool.sizes["instance"], size=len(panel))
    shape = (len(panel), sources.shape[1], condition.seeds)
    cells = graph[:, None, None], sources[panel][..., None], rng.integers(pool.sizes["seed"], size=shape)
    status = np.where(rng.random(shape) < condition.missing, 0, pool.status.values[cells]).astype(np.uint8)
    variables = {
        name: (GRID, pool[name].values[cells]) for name in ("best_cost", "best_step", "front") if name in pool
    }
    ds = xr.Dataset(
        variables | {"status": (GRID, status), "optimum_cost": ("instance", pool.optimum_cost.values[graph])},
        {
            "operator": [f"op{k}" for k in range(shape[1])],
            "seed": np.arange(shape[2]),
            "steps": (GRID[:2], np.full(shape[:2], pool.steps.values.max())),
            "n": ("instance", 10 + panel),
            "weights": ("instance", np.full(len(panel), "euclidean", object)),
            "instance_index": ("instance", np.arange(len(panel))),
            **{
                name: ("instance", pool[name].values[graph]) for name in ["objectives"] if name in pool.coords
            },
            **{name: ("operator", np.array(values)) for name, values in parameters.items()},
        },
    ).isel(instance=np.arange(len(panel)).repeat(condition.bounds))
    return ds.assign_coords(instance=np.arange(ds.sizes["instance"]))


def true_mean(pools, condition, source, metric="gap"):
    """Return the metric of one of a pool's operators, over all its graphs and runs, computed plainly."""
    pool = pools[condition.pool].isel(operator=source)
    succeeded = (pool.best_cost <= pool.optimum_cost * (1 + 1e-12)).values
    if metric == "gap":
        return float((100 * (pool.best_cost / pool.optimum_cost - 1)).mean())
    spent = np.where(succeeded, pool.best_step, pools[condition.pool].steps.values.max())
    return succeeded.mean() if metric == "success" else spent.sum() / succeeded.sum()
