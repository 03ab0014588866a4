"""Profiling operators as section IV does: apply them without selection, and see where trees go."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sweep.analysis import intervals
from sweep.errors import InputError, SweepWarning
from sweep.graphs.distances import tree_distance
from sweep.planning.grid import make_grid
from sweep.planning.operators import resolve
from sweep.planning.spec import is_integer
from sweep.search.audit import audited_replicate
from sweep.search.cells import Operator
from sweep.search.composition import Composition
from sweep.search.network import PreparedInstance
from sweep.search.plugins.registry import Custom
from sweep.search.replicate import Replicator

Measures = Iterator[tuple[str, float]]
_TRIALS = 100  # single applications on each instance
_UNIFORM = resolve({"mu": 1000}, preset={"init": "uniform"})[0]


def _warn(text: str) -> None:
    warnings.warn(text, SweepWarning, stacklevel=2)


def _trees(replicator: Replicator, rows: Any) -> Any:
    trees = replicator.run.trees[rows, : replicator.run.network.n].astype(np.intp)
    trees[..., 0] = -1
    return trees


def _population(replicator: Replicator, when: str) -> Measures:
    run = replicator.run
    trees, mst = (
        _trees(replicator, run.members[: run.mu]),
        np.append(-1, run.network.mst[1 : run.network.n].astype(int)),
    )
    highest_degree = [(np.bincount(tree[1:], minlength=len(tree)) + (tree >= 0)).max() for tree in trees]
    yield f"{when}: distance to the MST", tree_distance(trees, mst).mean()
    yield f"{when}: distance to a star", len(mst) - 1 - float(np.mean(highest_degree))


def _started(prepared: PreparedInstance, operator: Operator, steps: int, seed: int) -> Replicator:
    composition = Composition(
        prepared.instance,
        operator.changed(
            algorithm="drift",
            mu=operator.get("mu") if operator.get("mu", 1) != 1 or operator.get("crossover_rate") else 50,
        ),
    )
    replicator = Replicator(composition)
    replicator.load(prepared, steps)
    replicator.start(seed)
    return replicator


def _offspring(replicator: Replicator, field: str) -> tuple[Any, Any, Any]:
    """Children of one application each to members of the first population, with their two parents."""
    run, children = replicator.run, []
    pairs = [(k % run.mu, (k + 1 + k // run.mu) % run.mu) for k in range(_TRIALS)]
    for mother, father in pairs:
        run.trees[run.mu], run.genes[run.mu] = run.trees[mother], run.genes[mother]
        replicator.call(
            field, run.mu, *((mother, father) if field == "crossover" else (min(1, run.gene_count),))
        )
        replicator.call("encoding", run.mu)
        children.append(_trees(replicator, run.mu))
    mothers, fathers = np.array(pairs).T
    return np.array(children), _trees(replicator, mothers), _trees(replicator, fathers)


def _measure(prepared: PreparedInstance, operator: Operator, steps: int, seed: int) -> Measures:
    yield from _population(_started(prepared, operator, 0, seed), "initialisation")

    def without(**changes: Any) -> Replicator:
        return _started(prepared, operator.changed(**changes), steps, seed)

    if operator.get("crossover", "none") != "none":
        replicator = without(mutation="none", crossover_rate=1.0)
        foreign = tree_distance(*_offspring(replicator, "crossover"))
        yield "crossover: share of edges inherited", 1 - foreign.mean() / (prepared.graph.n - 1)
        audited_replicate(replicator, seed, _warn)
        yield from _population(replicator, "crossover")
    if operator.get("mutation", "none") != "none":
        replicator = without(crossover="none", mutation_mode="once", mutation_rate=None)
        yield "mutation: edges changed", tree_distance(*_offspring(replicator, "mutation")[:2]).mean()
        audited_replicate(replicator, seed, _warn)
        yield from _population(replicator, "mutation")


def _as_tables(operators: Any) -> Any:
    if isinstance(operators, Custom):
        if operators.role in ("objective", "algorithm"):
            raise InputError(f"{operators.name} is an {operators.role}, which has no bias to measure")
        alone = {} if operators.role == "encoding" else {"crossover": "none", "mutation": "none"}
        return {operators.name: alone | {operators.role: operators}}
    if isinstance(operators, Mapping) and not any(isinstance(table, Mapping) for table in operators.values()):
        return {"operator": operators}
    return [operators] if isinstance(operators, str) else operators


def bias(
    operators: Any,
    *,
    n: int = 25,
    weights: str = "random",
    instances: int = 30,
    steps: int = 5000,
    seed: int = 0,
) -> pd.DataFrame:
    """Where initialisation, crossover and mutation take trees, each on its own. Runs in this process.

    `operators` is a decorated function, a preset's name, one operator's settings, or a spec's `operators`.
    Crossover and mutation distances are those of the population after `steps` steps. `low` and `high`
    are a 95% interval over the instances, and `unbiased` is the value for uniformly random trees.
    """
    return profile(operators, [], n=n, weights=weights, instances=instances, steps=steps, seed=seed)


def profile(
    operators: Any, plugins: list[str], *, n: int, weights: str, instances: int, steps: int, seed: int
) -> pd.DataFrame:
    if not (is_integer(n) and isinstance(weights, str) and is_integer(steps)):
        raise InputError("n and steps should each be one whole number, and weights one generator's name")
    group = {"generate": weights, "n": n, "count": instances}
    spec = {"problem": "one-max", "target": "mst", "seeds": [seed], "steps": steps, "instances": [group]}
    grid = make_grid(spec | {"operators": _as_tables(operators), "plugins": plugins})
    for entry in grid.operators:
        if not entry.operator.get("encoding"):
            raise InputError(f"{entry.label} has no encoding, and so no bias to measure")
    rows = []
    unbiased: list[tuple[str, float]] = []
    for k, planned in enumerate(grid.instances):
        prepared = PreparedInstance(planned.instance)
        unbiased += _population(_started(prepared, _UNIFORM, 0, seed), "")
        for entry in grid.operators:
            rows += [
                (entry.label, name, k, value)
                for name, value in _measure(prepared, entry.operator, steps, seed)
            ]
    frame = pd.DataFrame(rows, columns=["operator", "measure", "instance", "value"])
    group_of, keys = pd.MultiIndex.from_frame(frame[["operator", "measure"]]).factorize()
    units = frame.instance.to_numpy()
    estimate = intervals.mean(
        intervals.Clusters(group_of, units, units, len(keys)), frame.value.to_numpy(), 0.95
    )
    baseline = pd.DataFrame(unbiased).groupby(0)[1].mean()
    table = pd.DataFrame(estimate._asdict(), keys.set_names(["operator", "measure"]))
    return table.assign(unbiased=[baseline.get(name[name.index(":") :], np.nan) for _, name in keys])
