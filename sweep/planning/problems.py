"""An instance group's problems, and the values of their parameters."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from sweep.definitions import OBJECTIVES, Definition
from sweep.errors import InputError, suggest
from sweep.graphs.graph import Graph
from sweep.planning.budgets import STEPS, Steps, check_steps
from sweep.planning.expansion import expand, without_idle
from sweep.planning.objectives import objective_choices, weight_column
from sweep.planning.plugins import Plugins
from sweep.planning.spaces import is_range, spread
from sweep.planning.spec import Spec, Written, is_list, values_of
from sweep.planning.tables import nested_value
from sweep.search.parameters import Parameter
from sweep.search.parts import Problem
from sweep.search.problems import PROBLEMS
from sweep.search.refusals import SpecError
from sweep.types import Scalar


def _place_of(parameter: Parameter, node: Scalar | None, n: int, graph: Graph | None) -> int:
    """Return the place of a node that is given by its name, its place or a formula. None means the root."""
    names, key = graph.node_names if graph else tuple(map(str, range(n))), parameter.name
    if node is None:
        return (graph.root or 0) if graph else 0
    if isinstance(node, str):
        if node in names:
            return names.index(node)
        try:
            place = int(parameter.at(node, n, 0, 0))
        except InputError:
            raise SpecError(key, f"there is no node {node!r}; {suggest(node, names)}") from None
    else:
        place = int(node)
        if -n <= place < n and str(place) in names and names[place] != str(place):
            raise SpecError(
                key, f'{place} may be a name or a place. Give a name: {key} = "{place}" or "{names[place]}"'
            )
    if -n <= place < n:
        return place % n
    if str(place) in names:
        return names.index(str(place))
    raise SpecError(key, f"there is no node {place}; places count from 0 to {n - 1}")


@dataclass(frozen=True)
class ProblemVariant:
    """A problem with one value for each of its parameters, which each of a group's graphs is given."""

    problem: Problem
    of_plugin: Definition = field(default_factory=dict)  # the keys that hold a custom objective
    values: dict[str, Scalar] = field(default_factory=dict)  # checked, but formulas and nodes as written
    suffix: str = ""  # of its instances' labels
    steps: Steps | None = None

    def fields_for(self, n: int, graph: Graph | None) -> Definition:
        """Return its keys in an instance's definition, with numbers for its formulas and nodes."""
        m = graph.m if graph else n * (n - 1) // 2
        fields: Definition = {}
        nested: dict[str, Scalar] = {}
        for parameter in self.problem.parameters:
            value = self.values.get(parameter.name)
            if parameter.is_node:
                value = _place_of(parameter, value, n, graph)
            elif isinstance(value, str):
                value = parameter.at(value, n, m, 0)
            if value is not None and parameter.is_nested:
                nested[parameter.name] = nested_value(value)
            elif value is not None:
                fields[parameter.name] = value
        return {"parameters": nested, **fields, **self.of_plugin}


def _checked_values(problem: Problem, settings: Written) -> dict[str, Scalar]:
    values = {}
    for parameter in problem.parameters:
        name = parameter.name
        if parameter.required and name not in settings:
            raise SpecError(name, f'is required for problem = "{problem.name}"')
        if name in settings or parameter.default is not None:
            value = parameter.checked(settings.get(name, parameter.default), ("n", "m"))
            if parameter.is_nested or not (parameter.omitted_at_default and value == parameter.default):
                values[name] = value
    return values


class GroupProblems:
    """The problems that one instance group lists, or else the spec.

    `parameters` are those of all of them, by name. `taken` are names that a plug-in's must not have.
    """

    def __init__(self, spec: Spec, group: Written, plugins: Plugins, taken: Collection[str]) -> None:
        self._spec, self._group, self._plugins, self._taken = spec, group, plugins, taken
        self._is_named = "problem" in group or "problem" in spec.model_fields_set
        self._written = group.get("problem", spec.problem)
        problems = [self._choose(value).problem for value in values_of("problem", self._written)]
        self.parameters = {
            parameter.name: parameter for problem in problems for parameter in problem.parameters
        }

    def _choose(self, value: object) -> ProblemVariant:
        """Return the problem that a value stands for, as yet without values for its parameters."""
        if not self._is_named:
            return ProblemVariant(PROBLEMS[self._plugins.default("problem", "objective", str(value))])
        chosen = self._plugins.choose("problem", "objective", value, PROBLEMS)
        if isinstance(chosen, str):
            return ProblemVariant(PROBLEMS[chosen])
        problem = self._plugins.part("problem", chosen, self._taken)
        assert isinstance(problem, Problem)
        options: Definition = dict(chosen.options)
        if not chosen.exchange:
            return ProblemVariant(problem, options | {"sources": {"objective": problem.code}})
        sources = {"objective": problem.code, "exchange": self._plugins.source("problem", chosen.exchange)}
        return ProblemVariant(problem, options | {"exchange": chosen.exchange.name, "sources": sources})

    @property
    def _names_weights(self) -> bool:
        """True if the key `objectives` is set, and is not a parameter of a user's objective."""
        is_built_in = OBJECTIVES in self.parameters and not self.parameters[OBJECTIVES].is_nested
        return is_built_in and OBJECTIVES in dict(self._spec) | dict(self._group)

    @property
    def weight_column(self) -> str | None:
        """The column that a file's weights should come from, if the objectives say so."""
        return (
            weight_column((dict(self._spec) | dict(self._group))[OBJECTIVES]) if self._names_weights else None
        )

    def variants(self) -> list[ProblemVariant]:
        """Return a variant for each combination of the problems, their parameters and the group's budgets."""
        keys = dict(self._spec) | dict(self._group)
        written = {key: value for key, value in keys.items() if key in self.parameters}
        if self._names_weights:
            written[OBJECTIVES] = objective_choices(written[OBJECTIVES])
        written["problem"], steps = self._written, self._group.get("steps")
        if is_list(steps) or is_range(steps):
            written["steps"] = steps
        samples = None if "samples" in self.parameters else self._group.get("samples")
        table, points = spread(written, self.parameters | {"steps": STEPS}, samples)
        variants, settings_and_used = [], []
        for settings in expand(table, points):
            variant = self._choose(settings["problem"])
            variants.append(replace(variant, values=_checked_values(variant.problem, settings)))
            used = ["problem", "steps", *(parameter.name for parameter in variant.problem.parameters)]
            settings_and_used.append((settings, used))
        return [
            replace(
                variants[place],
                suffix=suffix,
                steps=check_steps(settings_and_used[place][0].get("steps", steps)),
            )
            for place, suffix in without_idle(table, settings_and_used)
        ]


def check_idle(keys: Collection[str]) -> None:
    """Refuse any of these keys that is another problem's parameter, and name that problem."""
    for key in keys:
        for name, problem in PROBLEMS.items():
            if any(parameter.name == key for parameter in problem.parameters):
                raise SpecError(key, f"has no effect on this problem; it needs problem = {name!r}")
