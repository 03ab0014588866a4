"""The rules that every part must keep, tried on small and awkward instances."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import cast

import numpy as np

from sweep.errors import InputError, SweepError
from sweep.graphs.checks import checked_graph
from sweep.graphs.data import Datum
from sweep.graphs.graph import Graph, node_pairs
from sweep.graphs.rooted import public_tree
from sweep.planning.grid import make_grid, plugins_of
from sweep.planning.instances import problems_of_groups
from sweep.planning.spec import Spec, Written
from sweep.search.audit import audited_replicate
from sweep.search.batch import Batch, compute
from sweep.search.catalogue import parts_of
from sweep.search.cells import Instance, Operator
from sweep.search.composition import Composition
from sweep.search.fronts.recording import ARCHIVE_LIMIT, front_outputs
from sweep.search.network import PreparedInstance
from sweep.search.plugins.registry import Custom
from sweep.search.plugins.signatures import IN_PYTHON
from sweep.search.problems import PROBLEMS
from sweep.search.reference import evaluator_for
from sweep.search.refusals import SpecError
from sweep.search.replicate import NoFeasibleTree, Replicator
from sweep.types import Integers

_STEPS = 300
_SIZES = {"real": (2, 3, 12, 40), "tied": (9,), "sparse": (14,), "tree": (6,)}


@dataclass
class PartCheck:
    """The outcome of `check_part`.

    Attributes
    ----------
    runs : int
        The pairs of instance and operator that ran.
    failures : list of str
        Each pair that broke a rule, with the first that it broke.
    refused : list of str
        The pairs that the planner turned down, or that found no feasible tree. That is no failure.
    """

    runs: int = 0
    failures: list[str] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        """True if some pair ran, and none broke a rule."""
        return self.runs > 0 and not self.failures

    def __str__(self) -> str:
        lines = self.failures or (self.refused[:1] if not self.runs else [])
        return "\n".join([f"{self.runs} runs, {len(self.failures)} failures", *lines])


def awkward_graph(kind: str, n: int, seed: int = 0) -> Graph:
    """Return a random graph of a kind: "real", "tied", "equal" or "zero" weights, "sparse" or "tree"."""
    rng = np.random.default_rng(seed)
    special = {"equal": np.ones((n, n)), "zero": np.zeros((n, n)), "tied": rng.integers(0, 3, (n, n))}.get(
        kind
    )
    weights = np.triu(rng.random((n, n)) if special is None else special, 1).astype(float)
    weights += weights.T
    if kind in ("sparse", "tree"):
        kept = np.triu(rng.random((n, n)) < (0.25 if kind == "sparse" else 0), 1)
        for node in range(1, n):
            kept[rng.integers(node), node] = True
        weights[~(kept | kept.T)] = np.inf
    demands = np.triu(rng.random((n, n)) * (rng.random((n, n)) < 0.8), 1)
    pairs = np.array(node_pairs(n))
    second_weight = Datum(
        rng.random(len(pairs[0])) if special is None else rng.integers(0, 3, len(pairs[0])) * 1.0, pairs
    )
    return checked_graph(weights, demands, data={"second_weight": second_weight})


def _is_spanning_tree(parents: Integers, graph: Graph) -> bool:
    above = np.maximum(parents, 0)
    for _ in range(graph.n.bit_length()):
        above = above[above]
    return not above.any() and bool(np.isfinite(graph.weights[np.arange(1, graph.n), parents[1:]]).all())


def _broken_rules(instance: Instance, operator: Operator, seed: int) -> Iterator[str]:
    """Run a pair three times, and yield a sentence for each rule that it breaks."""
    prepared, outcomes = PreparedInstance(instance), []
    replicator, evaluator = Replicator(Composition(instance, operator)), evaluator_for(prepared)
    replicator.load(prepared, _STEPS)
    run, record, problem = replicator.run, replicator.record, replicator.composition.problem
    for each in (seed, seed + 1, seed):
        audited_replicate(replicator, each, lambda _: None)
        outcomes.append(
            [array.tobytes() for array in (record.cost_trace, record.distance_trace, record.best_tree)]
        )
    if outcomes[0] != outcomes[2]:
        yield "the same seed gave other bits the second time"
    if record.best_step > _STEPS or run.step > _STEPS:
        yield "it passed its budget"
    evaluated = [(record.best_tree, record.best_cost)]
    if (
        "algorithm" not in operator.sources and replicator.composition.parts.algorithm.has_population
    ):  # whose members may have changed since they were evaluated
        evaluated += [(run.trees[row], run.cost[row]) for row in run.members[: run.mu]]
    for tree, cost in evaluated:
        parents = public_tree(tree, instance.n)
        if not _is_spanning_tree(parents, prepared.graph):
            yield f"{parents.tolist()} is no spanning tree of the graph"
        elif cost < math.inf and problem.is_feasible and not problem.is_feasible(prepared, parents):
            yield f"{parents.tolist()} breaks the constraint"
        elif cost < math.inf and not problem.reevaluations and (full := evaluator.cost_of(parents)) != cost:
            yield f"{parents.tolist()} had the cost {cost!r} in the run, but {full!r} evaluated in full"


def _broken_rules_of_front(instance: Instance, operator: Operator, seed: int) -> Iterator[str]:
    """Run a pair with several objectives, and yield a sentence if its front is not what its trees give."""
    prepared, found = PreparedInstance(instance), dict[str, object]()
    replicator, evaluator = Replicator(Composition(instance, operator)), evaluator_for(prepared)
    replicator.load(prepared, _STEPS)
    audited_replicate(
        replicator,
        seed,
        lambda _: None,
        at_end=lambda: found.update(front_outputs(replicator.run.front, instance)),
    )
    is_feasible = replicator.composition.problem.is_feasible or (lambda *_: True)
    for point, tree in zip(
        np.asarray(found["front"]), np.asarray(found["front_tree"], np.int64), strict=True
    ):
        if not (_is_spanning_tree(tree, prepared.graph) and is_feasible(prepared, tree)):
            yield f"{tree.tolist()} of its front is no feasible tree"
        elif evaluator.cost_of(tree) == math.inf or evaluator.own_objectives(0) != tuple(point):
            yield f"{tree.tolist()} is at {point.tolist()} on its front, but at {evaluator.own_objectives(0)}"


def _pairs(spec: Written, result: PartCheck) -> Iterator[tuple[str, Instance, Operator]]:
    """Yield each pair of a spec with its label, or note in the result that the spec is refused."""
    try:
        grid = make_grid({"seeds": 1, "steps": _STEPS, **spec})
    except InputError as error:
        result.refused.append(str(error))
        return
    for entry in grid.instances:
        for planned in grid.operators:
            operator, label = planned.operator, f"{planned.label} on {entry.label}, {entry.instance.problem}"
            yield label, entry.instance, operator
            is_built_in = "algorithm" not in operator.sources
            if parts_of(operator).crossover and is_built_in and not entry.instance.objectives:
                # Without selection, a broken child cannot hide by being rejected.
                yield f"{label}, under drift", entry.instance, operator.changed(algorithm="drift")


def _surroundings(table: Written, has_plugin_files: bool) -> tuple[list[dict[str, object]], Written]:
    """Return the problems and the operators to try: the part under test, among built-ins."""
    if "problem" not in table:
        problems: list[dict[str, object]] = [
            {"problem": f"sweep.{name}", **(problem.example or {})} for name, problem in PROBLEMS.items()
        ]
        return problems, {"it": table if "algorithm" in table else {**table, "mu": 6}}
    name = table["problem"]
    built_in = PROBLEMS.get(name) if isinstance(name, str) and not has_plugin_files else None
    example = built_in.example if built_in else None
    return [{**(example or {}), **table}], {
        "edge-sets": {"mu": 6},
        "netkeys": {"mu": 6, "encoding": "netkey"},
    }


def _has_front(group: Written, plugins: list[str]) -> bool:
    """Return whether a group's problem has several objectives. A mistake is left for the planner to name."""
    spec = Spec(seeds=1, instances=[group], operators={}, plugins=plugins)
    try:
        ((_, problems),) = problems_of_groups(spec, plugins_of(spec))
    except InputError:
        return False
    return ARCHIVE_LIMIT.name in problems.parameters


def _try_spec(spec: Written, result: PartCheck) -> None:
    """Run each pair of the spec, and add the first rule that it breaks to the result."""
    for label, instance, operator in _pairs(spec, result):
        try:
            of_front = _broken_rules_of_front(instance, operator, 0) if instance.objectives else ()
            if rule := next(chain(_broken_rules(instance, operator, 0), of_front), None):
                result.failures.append(f"{label}: {rule}")
            result.runs += 1
        except NoFeasibleTree as error:
            result.refused.append(f"{label}: {error}")
        except SweepError as error:
            result.failures.append(f"{label}: {error}")


def _try_in_python(part: Custom, group: Written, settings: Written, result: PartCheck) -> None:
    """Run one cell of each of a group's instances with a measure, a generator or a solver."""
    spec: dict[str, object] = {
        "seeds": 1,
        "steps": _STEPS,
        "instances": [group],
        "operators": {"it": {"mu": 6}},
    }
    if part.role == "measure":
        spec["measures"] = [part]
    elif part.role == "solver":
        spec["operators"] = {"it": {"algorithm": part, **settings}}
    else:
        spec["instances"] = [{"generate": part, "n": 12, "count": 2, **settings}]
    try:
        grid, again = make_grid(spec), make_grid(spec)
    except InputError as error:
        (result.failures if part.role == "generator" else result.refused).append(str(error))
        return
    for i, entry in enumerate(grid.instances):
        items = np.array([[0, 0, 0, grid.steps[i, 0]]])
        ran = compute(
            Batch({0: entry.instance}, {0: grid.operators[0].operator}, items, np.inf, measures=grid.measures)
        )
        errors = [*filter(None, [ran.refusal]), *ran.errors.values(), *ran.measure_errors.values()]
        if entry.instance != again.instances[i].instance:
            errors.append("it made another graph the second time; draw only from `rng`")
        result.failures += [f"{entry.label}: {error}" for error in errors[:1]]
        result.runs += 1


def check_part(
    part: Custom | Written,
    instances: Written | Sequence[Written] | None = None,
    *,
    plugins: list[str] | None = None,
    **settings: object,
) -> PartCheck:
    """Try a part against the rules that every part must keep, in short runs in this process.

    Its trees must be valid and feasible, its runs must keep their budget and repeat bit for bit, and each
    cost must be that of a full evaluation. An operator's part is tried on every built-in problem, and a
    problem with edge-sets and NetKeys. A measure, a generator or a solver must run without an error.

    Parameters
    ----------
    part : plug-in or dict
        A decorated function, an operator's table, or a table with `problem` and its parameters.
    instances : dict or list of dict, optional
        Instance groups, as in a spec. A part that needs node or edge data needs them. The default is small
        graphs of all kinds: complete, with tied weights, sparse, and a tree.
    plugins : list of str, optional
        Python files with plug-ins that `part` names.
    **settings
        Further keys of that table, such as a plug-in's parameters.

    Returns
    -------
    PartCheck
        Its `ok` says whether the part passed, and printing it shows the failures.

    Examples
    --------
    >>> import sweep
    >>> sweep.check_part({"mutation": "heuristic"}, beta=5).ok
    True
    """
    if instances is None:
        instances = [
            {"graphs": {f"{kind}-{n}": awkward_graph(kind, n)}}
            for kind, sizes in _SIZES.items()
            for n in sizes
        ]
    result, groups = PartCheck(), [instances] if isinstance(instances, Mapping) else instances
    if isinstance(part, Custom) and part.role in IN_PYTHON:
        for group in groups[:1] if part.role == "generator" else groups:
            _try_in_python(part, group, settings, result)
        return result
    if isinstance(part, Custom):
        part = {"problem" if part.role == "objective" else part.role: part}
    problems, operators = _surroundings({**part, **settings}, bool(plugins))
    for group in groups:
        posed = [group] if "problem" in group else [{**problem, **group} for problem in problems]
        for each in posed:
            tables = operators
            if _has_front(each, plugins or []):
                tables = {
                    label: {"algorithm": "nsga-ii", **cast(Written, table)}
                    for label, table in operators.items()
                }
            _try_spec({"instances": [each], "operators": tables, "plugins": plugins or []}, result)
    return result


def groups_of(spec: Spec) -> list[Written]:
    """Return a few of a spec's graphs, with their data, as instance groups for `check_part`."""
    entries = {id(entry.instance.given): entry for entry in make_grid(spec).instances if entry.instance.given}
    if not entries:
        raise SpecError("instances", "the spec has only generated ones, which have no data")
    return [{"graphs": {entry.label: entry.instance.given}} for entry in list(entries.values())[:3]]
