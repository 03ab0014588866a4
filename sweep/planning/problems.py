"""An instance group's problems, and the values of their parameters."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from sweep.errors import InputError, suggest
from sweep.graphs.graph import Graph
from sweep.planning.budgets import STEPS, Steps, check_steps
from sweep.planning.expansion import expand, without_idle
from sweep.planning.plugins import Plugins
from sweep.planning.spaces import is_range, spread
from sweep.planning.spec import Spec, is_list, values_of
from sweep.search.parameters import Parameter
from sweep.search.parts import Problem
from sweep.search.problems import PROBLEMS


def _place_of(parameter: Parameter, node: Any, n: int, graph: Graph | None) -> int:
    names, key = graph.node_names if graph else tuple(map(str, range(n))), parameter.name
    if node is None:
        return (graph.root or 0) if graph else 0
    if node in names:
        return names.index(node)
    if isinstance(node, str):
        try:
            node = parameter.at(node, n, 0, 0)
        except InputError:
            raise InputError(f"{key}: there is no node {node!r}; {suggest(node, names)}") from None
    elif -n <= node < n and str(node) in names and names[node] != str(node):
        raise InputError(
            f'{key}: {node} may be a name or a place. Give a name: {key} = "{node}" or "{names[node]}"'
        )
    if str(node) in names and not -n <= node < n:
        return names.index(str(node))
    if not -n <= node < n:
        raise InputError(f"{key}: there is no node {node}; places count from 0 to {n - 1}")
    return int(node % n)


class Variant(NamedTuple):
    suffix: str
    problem: Problem
    fields: dict[str, Any]  # of its definition
    steps: Steps | None

    def fields_for(self, n: int, graph: Graph | None) -> dict[str, Any]:
        """With numbers for its formulas and nodes."""
        m = graph.m if graph else n * (n - 1) // 2
        fields = self.fields | {"parameters": dict(self.fields["parameters"])}
        for p in self.problem.parameters:
            held = fields["parameters"] if p.is_nested else fields
            if p.is_node:
                held[p.name] = _place_of(p, held.get(p.name), n, graph)
            elif p.kind is not str and isinstance(held.get(p.name), str):
                held[p.name] = (float if p.is_nested else p.kind)(p.at(held[p.name], n, m, 0))
        return fields


class Problems:
    """Those of one group. `taken` are names that a plug-in's parameters must not have."""

    def __init__(
        self, spec: Spec, group: Mapping[str, Any], plugins: Plugins, taken: tuple[str, ...]
    ) -> None:
        self._spec, self._group, self._plugins, self._taken = spec, group, plugins, taken
        self._is_named = "problem" in group or "problem" in spec.model_fields_set
        self._written = group.get("problem", spec.problem)
        problems = [self._choose(value)[0] for value in values_of("problem", self._written)]
        self.parameters = {p.name: p for problem in problems for p in problem.parameters}

    def _choose(self, value: Any) -> tuple[Problem, dict[str, Any]]:
        if not self._is_named:
            return PROBLEMS[self._plugins.default("problem", "objective", value)], {}
        if isinstance(chosen := self._plugins.choose("problem", "objective", value, PROBLEMS), str):
            return PROBLEMS[chosen], {}
        problem = self._plugins.part("problem", chosen, self._taken)
        if not (cheap := chosen.exchange):
            return problem, {"sources": {"objective": problem.code}}
        sources = {"objective": problem.code, "exchange": self._plugins.source("problem", cheap)}
        return problem, {"exchange": cheap.name, "sources": sources}

    def _resolve(self, settings: Mapping[str, Any]) -> tuple[Problem, dict[str, Any]]:
        problem, of_plugin = self._choose(settings["problem"])
        fields: dict[str, Any] = {"parameters": {}}
        for p in problem.parameters:
            if p.required and p.name not in settings:
                raise InputError(f'{p.name}: is required for problem = "{problem.name}"')
            if p.name in settings or p.default is not None:
                value = p.checked(settings.get(p.name, p.default), ("n", "m"))
                if p.is_nested:
                    fields["parameters"][p.name] = value if isinstance(value, str) else float(value)
                elif not (p.omitted_at_default and value == p.default):
                    fields[p.name] = value
        return problem, fields | of_plugin

    def variants(self) -> list[Variant]:
        written = {
            key: value
            for key, value in (dict(self._spec) | dict(self._group)).items()
            if key in self.parameters
        }
        written["problem"], steps = self._written, self._group.get("steps")
        if is_list(steps) or is_range(steps):
            written["steps"] = steps
        samples = None if "samples" in self.parameters else self._group.get("samples")
        table, points = spread(written, self.parameters | {"steps": STEPS}, samples)
        found = [(settings, *self._resolve(settings)) for settings in expand(table, points)]
        used = [(s, ["problem", "steps", *(p.name for p in problem.parameters)]) for s, problem, _ in found]
        return [
            Variant(suffix, found[k][1], found[k][2], check_steps(found[k][0].get("steps", steps)))
            for k, suffix in without_idle(table, used)
        ]


def check_idle(keys: Mapping[str, Any]) -> None:
    """These are no parameters of the problems at hand."""
    for key in keys:
        if owners := [
            name for name, problem in PROBLEMS.items() if any(p.name == key for p in problem.parameters)
        ]:
            raise InputError(f"{key}: has no effect on this problem; it needs problem = {owners[0]!r}")
