"""The bias of operators, as in the paper's section IV: where they take trees without selection."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from sweep.analysis import intervals
from sweep.errors import InputError, warn
from sweep.graphs.distances import tree_distance
from sweep.planning.grid import make_grid
from sweep.planning.operators import resolve
from sweep.planning.spec import Written, is_integer
from sweep.search.algorithms import ALGORITHMS
from sweep.search.audit import audited_replicate
from sweep.search.cells import Operator
from sweep.search.composition import Composition
from sweep.search.network import PreparedInstance
from sweep.search.parts import VARIATION
from sweep.search.plugins.registry import Custom
from sweep.search.replicate import Replicator
from sweep.sizes import MAX_MATRIX_NODES, is_large
from sweep.types import Integers, Scalar

Measures = Iterator[tuple[str, str, float]]  # the stage, what was measured, and its value
# A plug-in, a preset's name, one operator's settings, or a spec's `operators`.
Profiled = Custom | str | Written | Sequence[str]
_TRIALS = 100  # single applications on each instance
_UNIFORM = resolve({"mu": 1000}, preset={"init": "uniform"}).operator


def _warn(text: str) -> None:
    warn(text)


def _trees(replicator: Replicator, rows: int | Integers) -> Integers:
    """Return the trees in these rows, with -1 for the root."""
    trees = replicator.run.trees[rows, : replicator.run.network.n].astype(np.intp)
    trees[..., 0] = -1
    return trees


def _population(replicator: Replicator, stage: str) -> Measures:
    run = replicator.run
    trees = _trees(replicator, run.members[: run.mu])
    mst = np.append(-1, run.network.mst[1 : run.network.n].astype(int))
    highest_degree = [(np.bincount(tree[1:], minlength=len(tree)) + (tree >= 0)).max() for tree in trees]
    yield stage, "distance to the MST", tree_distance(trees, mst).mean()
    yield stage, "distance to a star", len(mst) - 1 - float(np.mean(highest_degree))


def _started(prepared: PreparedInstance, operator: Operator, steps: int, seed: int) -> Replicator:
    """Return a replicator that applies the operator without selection, with its first population made."""
    is_one_tree = operator.get("mu", 1) == 1 and not operator.get("crossover_rate")
    drifting = operator.changed(
        algorithm="drift", budget_seconds=None, mu=50 if is_one_tree else operator.get("mu")
    )
    replicator = Replicator(Composition(prepared.instance, drifting))
    replicator.load(prepared, steps)
    replicator.start(seed)
    return replicator


def _offspring(replicator: Replicator, role: str) -> tuple[Integers, Integers, Integers]:
    """Apply a crossover or a mutation once to many members. Return the children, mothers and fathers."""
    run, children = replicator.run, []
    pairs = [(k % run.mu, (k + 1 + k // run.mu) % run.mu) for k in range(_TRIALS)]
    for mother, father in pairs:
        run.trees[run.mu], run.genes[run.mu] = run.trees[mother], run.genes[mother]
        if role == "crossover":
            replicator.call("crossover", run.mu, mother, father)
        else:
            replicator.call("mutation", run.mu, min(1, run.gene_count))
        replicator.call("encoding", run.mu)
        children.append(_trees(replicator, run.mu))
    mothers, fathers = np.array(pairs).T
    return np.array(children), _trees(replicator, mothers), _trees(replicator, fathers)


def _measure(prepared: PreparedInstance, operator: Operator, steps: int, seed: int) -> Measures:
    if operator.solver:
        raise InputError(f"{operator.solver.name} is a solver, which has no parts whose bias can be measured")
    yield from _population(_started(prepared, operator, 0, seed), "initialisation")

    def changed(**changes: Scalar | None) -> Replicator:
        return _started(prepared, operator.changed(**changes), steps, seed)

    if operator.get("crossover", "none") != "none":
        replicator = changed(mutation="none", crossover_rate=1.0)
        foreign = tree_distance(*_offspring(replicator, "crossover"))
        yield "crossover", "share of edges inherited", 1 - foreign.mean() / (prepared.graph.n - 1)
        audited_replicate(replicator, seed, _warn)
        yield from _population(replicator, "crossover")
    if operator.get("mutation", "none") != "none":
        replicator = changed(crossover="none", mutation_mode="once", mutation_rate=None)
        yield "mutation", "edges changed", tree_distance(*_offspring(replicator, "mutation")[:2]).mean()
        audited_replicate(replicator, seed, _warn)
        yield from _population(replicator, "mutation")


def _as_tables(operators: Profiled) -> Written | Sequence[str]:
    if isinstance(operators, Custom):
        if operators.role not in ("encoding", *VARIATION):
            article = "an" if operators.role[0] in "ao" else "a"
            raise InputError(f"{operators.name} is {article} {operators.role}, which has no bias to measure")
        alone = {} if operators.role == "encoding" else {"crossover": "none", "mutation": "none"}
        return {operators.name: alone | {operators.role: operators}}
    if isinstance(operators, Mapping) and not any(isinstance(table, Mapping) for table in operators.values()):
        return {"operator": operators}
    return [operators] if isinstance(operators, str) else operators


def _for_one_objective(tables: Written | Sequence[str]) -> Written | Sequence[str]:
    """Refuse an algorithm for several objectives, whose operators the profiler cannot pose a problem for."""
    for label, table in tables.items() if isinstance(tables, Mapping) else ():
        part = ALGORITHMS.get(str(table.get("algorithm"))) if isinstance(table, Mapping) else None
        if part and part.finds_front:
            raise InputError(
                f"{label}: bias is measured without selection and on one weight, so leave out {part.name}"
            )
    return tables


def bias(
    operators: Profiled,
    *,
    n: int = 25,
    weights: str = "random",
    instances: int = 30,
    steps: int = 5000,
    seed: int = 0,
) -> pd.DataFrame:
    """Measure where initialisation, crossover and mutation take trees, each alone and without selection.

    It runs in this process, and stores nothing.

    Parameters
    ----------
    operators : plug-in, str, dict or list of str
        A decorated function, a preset's name, one operator's settings, or a spec's `operators`.
    n : int
        The number of nodes.
    weights : {"random", "euclidean"}
        The generator of the instances.
    instances : int
        How many instances to measure on.
    steps : int
        How often crossover or mutation is applied before the population's distances are measured.
    seed : int
        The seed of the runs.

    Returns
    -------
    pandas.DataFrame
        A row for each operator and measure: the population's distance to the MST and to a star, the share of
        a child's edges that are inherited, and the edges that one mutation changes. `mean` is over the
        instances, `low` and `high` are its 95% interval, and `unbiased` is the value for uniformly random
        trees.

    Examples
    --------
    >>> import sweep
    >>> table = sweep.bias({"mutation": "heuristic"}, n=10, instances=5, steps=500)
    >>> row = table.loc["operator", "mutation: distance to the MST"]
    >>> bool(row["mean"] < row["unbiased"])
    True
    """
    return profile(operators, [], n=n, weights=weights, instances=instances, steps=steps, seed=seed)


def profile(
    operators: Profiled, plugins: list[str], *, n: int, weights: str, instances: int, steps: int, seed: int
) -> pd.DataFrame:
    """Return the table of `bias`, for operators that may name the plug-ins in these files."""
    if not (is_integer(n) and isinstance(weights, str) and is_integer(steps)):
        raise InputError("n and steps should each be one whole number, and weights one generator's name")
    if is_large(n):
        raise InputError(f"n: the bias is measured on complete graphs, of up to {MAX_MATRIX_NODES:,} nodes")
    group = {"generate": weights, "n": n, "count": instances}
    spec = {"problem": "one-max", "target": "mst", "seeds": [seed], "steps": steps, "instances": [group]}
    grid = make_grid(spec | {"operators": _for_one_objective(_as_tables(operators)), "plugins": plugins})
    for entry in grid.operators:
        if not entry.operator.get("encoding"):
            raise InputError(f"{entry.label} has no encoding, and so no bias to measure")
    rows = []
    of_uniform_trees = []
    for number, planned in enumerate(grid.instances):
        prepared = PreparedInstance(planned.instance)
        for _, quantity, value in _population(_started(prepared, _UNIFORM, 0, seed), "initialisation"):
            of_uniform_trees.append((quantity, value))
        for entry in grid.operators:
            for stage, quantity, value in _measure(prepared, entry.operator, steps, seed):
                rows.append((entry.label, f"{stage}: {quantity}", quantity, number, value))
    frame = pd.DataFrame(rows, columns=["operator", "measure", "quantity", "instance", "value"])
    group_of, keys = pd.MultiIndex.from_frame(frame[["operator", "measure"]]).factorize()
    units = frame.instance.to_numpy()
    estimate = intervals.mean(
        intervals.Clusters(group_of, units, units, len(keys)), frame.value.to_numpy(), 0.95
    )
    table = pd.DataFrame(estimate._asdict(), keys.set_names(["operator", "measure"]))
    unbiased = pd.DataFrame(of_uniform_trees, columns=["quantity", "value"]).groupby("quantity").value.mean()
    return table.assign(unbiased=frame.groupby(group_of).quantity.first().map(unbiased).to_numpy())
