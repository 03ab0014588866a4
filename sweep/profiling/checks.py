"""The rules that every part must keep, tried on small and awkward instances."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sweep.errors import InputError, SweepError
from sweep.graphs.graph import Graph, checked_graph
from sweep.graphs.rooted import public_tree
from sweep.planning.grid import make_grid
from sweep.planning.spec import Spec
from sweep.search.audit import audited_replicate
from sweep.search.catalogue import parts_of
from sweep.search.cells import Instance, Operator
from sweep.search.composition import Composition
from sweep.search.network import PreparedInstance
from sweep.search.plugins.registry import Custom
from sweep.search.problems import PROBLEMS
from sweep.search.reference import evaluator_for
from sweep.search.replicate import NoFeasibleTree, Replicator

_STEPS = 300
_SIZES = {"real": (2, 3, 12, 40), "tied": (9,), "sparse": (14,), "tree": (6,)}


@dataclass
class PartCheck:
    runs: int = 0
    failures: list[str] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)  # pairs that the planner turns down, which is no failure

    @property
    def ok(self) -> bool:
        return self.runs > 0 and not self.failures

    def __str__(self) -> str:
        lines = self.failures or (self.refused[:1] if not self.runs else [])
        return "\n".join([f"{self.runs} runs, {len(self.failures)} failures", *lines])


def awkward_graph(kind: str, n: int, seed: int = 0) -> Graph:
    """Weights are real, tied, equal or zero; or the graph is sparse, or a tree."""
    rng = np.random.default_rng(seed)
    given = {"equal": np.ones((n, n)), "zero": np.zeros((n, n)), "tied": rng.integers(0, 3, (n, n))}.get(kind)
    weights = np.triu(rng.random((n, n)) if given is None else given, 1).astype(float)
    weights += weights.T
    if kind in ("sparse", "tree"):
        kept = np.triu(rng.random((n, n)) < (0.25 if kind == "sparse" else 0), 1)
        for node in range(1, n):
            kept[rng.integers(node), node] = True
        weights[~(kept | kept.T)] = np.inf
    return checked_graph(weights, np.triu(rng.random((n, n)) * (rng.random((n, n)) < 0.8), 1))


def _is_spanning_tree(parents: Any, graph: Graph) -> bool:
    above = np.maximum(parents, 0)
    for _ in range(graph.n.bit_length()):
        above = above[above]
    return not above.any() and bool(np.isfinite(graph.weights[np.arange(1, graph.n), parents[1:]]).all())


def _broken_rules(instance: Instance, operator: Operator, seed: int) -> Iterator[str]:
    prepared, outcomes = PreparedInstance(instance), []
    replicator, pricer = Replicator(Composition(instance, operator)), evaluator_for(prepared)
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
    members = [(run.trees[row], run.cost[row]) for row in run.members[: run.mu]]
    for tree, cost in [
        (record.best_tree, record.best_cost),
        *members * (not operator.sources.get("algorithm")),
    ]:
        parents = public_tree(tree, instance.n)
        if not _is_spanning_tree(parents, prepared.graph):
            yield f"{parents.tolist()} is no spanning tree of the graph"
        elif cost < math.inf and problem.is_feasible and not problem.is_feasible(prepared, parents):
            yield f"{parents.tolist()} breaks the constraint"
        elif cost < math.inf and (full := pricer.cost_of(parents)) != cost:
            yield f"{parents.tolist()} was priced at {cost!r} in the run, and at {full!r} in full"


def _pairs(spec: Mapping[str, Any], result: PartCheck) -> Iterator[tuple[str, Instance, Operator]]:
    try:
        grid = make_grid({"seeds": 1, "steps": _STEPS, **spec})
    except InputError as error:
        result.refused.append(str(error))
        return
    for entry in grid.instances:
        for planned in grid.operators:
            operator, label = planned.operator, f"{planned.label} on {entry.label}, {entry.instance.problem}"
            yield label, entry.instance, operator
            if parts_of(operator).crossover and "algorithm" not in operator.sources:
                # Without selection, a broken child cannot hide by being rejected.
                yield f"{label}, under drift", entry.instance, operator.changed(algorithm="drift")


def check_part(
    part: Any, instances: Any = None, *, plugins: list[str] | None = None, **settings: Any
) -> PartCheck:
    """Whether its trees are valid and feasible, its runs repeat, and its cheap prices are the full ones.

    `part` is a decorated function, or a table of operator keys or with `problem`; `settings` add to it.
    A part that needs data needs `instances`: a spec's groups. Otherwise small graphs of all kinds are used.
    """
    if isinstance(part, Custom):
        part = {"problem" if part.role == "objective" else part.role: part}
    table = dict(part) | settings
    if "problem" in table:
        chosen = PROBLEMS.get(table["problem"]) if isinstance(table["problem"], str) and not plugins else None
        problems = [dict((chosen and chosen.example) or {}) | table]
        operators = {"edge-sets": {"mu": 6}, "netkeys": {"mu": 6, "encoding": "netkey"}}
    else:
        problems = [
            {"problem": f"sweep.{name}", **(problem.example or {})} for name, problem in PROBLEMS.items()
        ]
        operators = {"it": table | ({} if "algorithm" in table else {"mu": 6})}
    graphs = [
        {"graphs": {f"{kind}-{n}": awkward_graph(kind, n)}} for kind, sizes in _SIZES.items() for n in sizes
    ]
    groups = graphs if instances is None else [instances] if isinstance(instances, Mapping) else instances
    result = PartCheck()
    for group in groups:
        for problem in [{}] if "problem" in group else problems:
            spec = {"instances": [problem | dict(group)], "operators": operators, "plugins": plugins or []}
            for label, instance, operator in _pairs(spec, result):
                try:
                    result.failures += [f"{label}: {rule}" for rule in _broken_rules(instance, operator, 0)][
                        :1
                    ]
                    result.runs += 1
                except NoFeasibleTree as error:
                    result.refused.append(f"{label}: {error}")
                except SweepError as error:
                    result.failures.append(f"{label}: {error}")
    return result


def groups_of(spec: Spec) -> list[dict[str, Any]]:
    """A few of its graphs, with their data."""
    given = {id(e.instance.given): e for e in make_grid(spec).instances if e.instance.given}
    if not given:
        raise InputError("instances: the spec has only generated ones, which have no data")
    return [{"graphs": {entry.label: entry.instance.given}} for entry in list(given.values())[:3]]
