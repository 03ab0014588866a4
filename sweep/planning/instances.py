"""Resolving a spec's instance groups into instances: each graph of a group with each of its problems."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sweep.definitions import MAXIMISED, OBJECTIVES, OF_GENERATED, REEVALUATIONS, RESERVED_NAMES, section
from sweep.errors import InputError
from sweep.graphs.graph import Graph
from sweep.graphs.terminals import TERMINAL
from sweep.planning.budgets import Steps
from sweep.planning.expansion import check_keys, checked_label
from sweep.planning.objectives import (
    FRONT_OPTIONS,
    REFERENCE_FRONT,
    front_of_file,
    stated_fronts,
    weights_as_objectives,
)
from sweep.planning.plugins import Plugins
from sweep.planning.problems import GroupProblems, ProblemVariant, check_idle
from sweep.planning.sources import (
    MAX_CELLS,
    MAX_INSTANCES,
    SOURCE_KEYS,
    GroupSource,
    LabelledGraph,
    check_count,
)
from sweep.planning.spec import Spec, Written, at_key, is_integer
from sweep.planning.tables import RESERVED_KEYS
from sweep.search.catalogue import parameter_values, problem_of
from sweep.search.cells import Instance
from sweep.search.parts import Problem
from sweep.search.problems import degree_bound
from sweep.search.refusals import SpecError, UnfitInstance
from sweep.sizes import is_large, matrix_size
from sweep.types import Floats, Scalar

_COMMON_KEYS = ("problem", "steps", "optimum", "prefix", "samples", "tags", REFERENCE_FRONT)
_GROUP_KEYS = (*SOURCE_KEYS, *_COMMON_KEYS, *(key for keys in SOURCE_KEYS.values() for key in keys))
# The keys of the first release. An objective's parameter may have any other name, and then wins.
_RESERVED_KEYS = (
    *("files", "graphs", "generate", "n", "count", "indices", "steps", "optimum", "prefix"),
    *("format", "encoding", "decimal", "demands", "demand_seed", *RESERVED_KEYS, *Spec.model_fields),
)
_NO_TAGS = (OBJECTIVES, MAXIMISED, REEVALUATIONS)  # coordinates from which statistics learn what a problem is


@dataclass(frozen=True, slots=True)
class PlannedInstance:
    """An instance of a grid, with its label, its group's budget, and what is known of its optimum."""

    label: str
    key: str  # in the spec, for messages
    instance: Instance
    steps: Steps | None
    solve: bool  # its optimum is to be computed
    known_cost: float | None  # its optimum, as the spec states it
    exact_front: Floats | None = None  # as its file or the spec states it

    @property
    def has_optimum(self) -> bool:
        return self.solve or self.known_cost is not None

    @property
    def counts_edges(self) -> bool:
        return problem_of(self.instance).counts_edges


def _with_needed_data(graph: Graph | None, problem: Problem, of_operators: Collection[str]) -> Graph | None:
    """Return a given graph without the node and edge data that no part uses, which are then no identity."""
    needed = [*of_operators, *problem.data]
    advice = "A plug-in's argument without a default asks for data"
    if graph is None:
        if needed:
            reason = f"there are no node or edge data named {needed[0]!r}, as it is generated"
            raise SpecError("node_data", f"{reason}. {advice}")
        return None
    try:
        return graph.with_only([*needed, *(graph.data.keys() & set(problem.optional_data))])
    except InputError as error:
        is_absent = not graph.data.keys() >= set(needed)
        raise SpecError("node_data", f"{error}. {advice}" if is_absent else str(error)) from None


def _instance(graph: LabelledGraph, variant: ProblemVariant, data: Collection[str]) -> Instance:
    """Return the checked instance of a graph and a problem. `data` are those that the operators need."""
    problem = variant.problem
    fields = graph.fields | variant.fields_for(graph.n, graph.given)
    if degree_bound.goes_by_node(problem, graph.given, "max_degree" in fields, data):
        fields, data = fields | degree_bound.BY_NODE, [*data, "max_degree"]
    if "terminals" in fields:  # they are drawn, so the graph need not have them
        data = [name for name in data if name != TERMINAL]
    given = graph.given
    if problem.has_front and not problem.is_plugin:
        names, given = weights_as_objectives(given, str(fields.get(OBJECTIVES, "")))
        fields[OBJECTIVES], data = " ".join(names), [*data, *(given.data.keys() & names)]
    given = _with_needed_data(given, problem, data)
    if given and given.front is not None:  # which no worker needs
        given = replace(given, front=None)
    digests = {name: datum.digest for name, datum in given.data.items()} if given else None
    instance = Instance(problem=problem.name, n=graph.n, given=given, **fields, data=digests)
    instance.known_problem = problem
    if problem.needs_demands and not instance.has_demands:
        ways = '"unit", "random" or a file'
        if is_large(graph.n):
            ways = f'"unit" or a file of pairs; random ones for all pairs would take {matrix_size(graph.n)}'
        raise UnfitInstance("demands", f"has no demands, and {problem.name} needs them. Set demands = {ways}")
    if instance.has_negative_weights and not problem.takes_negative_weights:
        raise UnfitInstance(
            "weights",
            f"has negative weights, down to {given and given.lightest:g}. In {problem.name} a weight "
            "is a length, "
            "which cannot be negative. If that number stands for no edge, say so with no_edge",
        )
    if problem.check:
        problem.check(instance, parameter_values(instance, "problem", problem, graph.n, instance.m, 0))
    return instance


def _stated_cost(cost: object) -> float:
    if is_integer(cost) or (isinstance(cost, float | np.floating) and math.isfinite(cost)):
        return float(cost)
    raise SpecError("optimum", f'should be "solve", a cost, or a table of costs by label, not {cost!r}')


def _with_optima(planned: list[PlannedInstance], optimum: object) -> list[PlannedInstance]:
    """Return a group's instances with what its key `optimum` says of each."""
    if optimum is None or optimum is False:
        return planned
    if all(entry.instance.objectives for entry in planned):
        raise SpecError(
            "optimum", f"several objectives have no one optimum. Give the exact front as {REFERENCE_FRONT}"
        )
    if optimum is True or optimum == "solve":
        solved = [replace(entry, solve=problem_of(entry.instance).is_solvable) for entry in planned]
        if not any(entry.solve for entry in solved):
            raise SpecError(
                "optimum", f"{planned[0].instance.problem} has no solver; state known costs instead"
            )
        return solved
    if not isinstance(optimum, Mapping):
        if len(planned) > 1 and not isinstance(optimum, str):
            raise SpecError("optimum", "the group has several instances; give a table of costs by label")
        optimum = {planned[0].label: optimum}
    with at_key("optimum"):
        check_keys(optimum, dict.fromkeys(entry.label for entry in planned))
    if fronts := [entry.label for entry in planned if entry.instance.objectives and entry.label in optimum]:
        raise SpecError("optimum", f"{fronts[0]} has several objectives. Give its front as {REFERENCE_FRONT}")
    costs = {label: _stated_cost(cost) for label, cost in optimum.items()}
    return [replace(entry, known_cost=costs.get(entry.label)) for entry in planned]


def _checked_source(about_graphs: Written, graphs: GroupSource) -> str:
    """Return the key of a group's one source. Refuse the keys that only other sources take."""
    sources = [source for source in SOURCE_KEYS if source in about_graphs]
    if len(sources) != 1:
        raise SpecError("files", "a group needs exactly one of files, generate and graphs")
    (source,) = sources
    used = [source, *graphs.further_keys(source), *_COMMON_KEYS]
    if REFERENCE_FRONT in about_graphs:
        used += FRONT_OPTIONS
    if idle := [key for key in about_graphs if key not in used]:
        raise SpecError(idle[0], f"has no effect with {source}")
    return source


def _checked_tags(tags: object, taken: Collection[str]) -> dict[str, Scalar]:
    if not isinstance(tags, Mapping):
        raise SpecError("tags", f'should be a table, such as {{ region = "north" }}, not {tags!r}')
    checked = {}
    with at_key("tags"):
        for name, value in tags.items():
            if not (isinstance(name, str) and name.isidentifier()) or name.startswith("_"):
                raise SpecError(str(name), "a tag's name has letters, digits and _, with a letter first")
            if name in (*RESERVED_NAMES, *RESERVED_KEYS, *OF_GENERATED, *_NO_TAGS, *taken):
                raise SpecError(name, "is the name of a parameter or a result; choose another")
            value = value.item() if isinstance(value, np.generic) else value
            if not isinstance(value, str | int | float) or (
                isinstance(value, float) and not math.isfinite(value)
            ):
                raise SpecError(name, f"should be one text or number for the whole group, not {value!r}")
            checked[name] = value
    return checked


def _plan_group(
    spec: Spec,
    plugins: Plugins,
    key: str,
    group: Written,
    problems: GroupProblems,
    data: Collection[str],
    room: int,
) -> list[PlannedInstance]:
    about_graphs = {name: value for name, value in group.items() if name not in problems.parameters}
    of_graphs = GroupSource(
        about_graphs, spec, plugins, (*_RESERVED_KEYS, *OF_GENERATED, *problems.parameters)
    )
    check_idle([name for name in about_graphs if name not in of_graphs.parameters])
    check_keys(group, (*_GROUP_KEYS, *problems.parameters, *of_graphs.parameters))
    source = _checked_source(about_graphs, of_graphs)
    written_tags = {} if "tags" in of_graphs.parameters else about_graphs.get("tags", {})
    tags = _checked_tags(written_tags, (*problems.parameters, *of_graphs.parameters))
    prefix = "" if group.get("prefix", "") == "" else checked_label(group["prefix"])
    variants = problems.variants()
    graphs = of_graphs.graphs(
        about_graphs, room, any(variant.problem.needs_demands for variant in variants), problems.weight_column
    )
    check_count(source, len(graphs) * len(variants), room)
    planned = []
    for graph in graphs:
        if tags:
            graph.fields["tags"] = {**section(graph.fields, "tags"), **tags}
        for variant in variants:
            label = prefix + graph.label + variant.suffix
            try:
                instance = _instance(graph, variant, data)
            except SpecError as error:
                raise error.on(label) from None
            instance.origins = plugins.origins
            solve = variant.problem.is_always_solved
            planned.append(
                PlannedInstance(
                    label, key, instance, variant.steps, solve, None, front_of_file(graph.given, instance)
                )
            )
    if REFERENCE_FRONT in about_graphs.keys() - of_graphs.parameters:
        fronts = stated_fronts(group, {entry.label: entry.instance for entry in planned}, spec)
        planned = [
            replace(entry, exact_front=fronts.get(entry.label, entry.exact_front)) for entry in planned
        ]
    return _with_optima(planned, group.get("optimum"))


def problems_of_groups(spec: Spec, plugins: Plugins) -> list[tuple[Written, GroupProblems]]:
    """Return each of a spec's instance groups with its problems."""
    groups = [spec.instances] if isinstance(spec.instances, Mapping) else spec.instances
    if not isinstance(groups, list | tuple) or not groups or not all(isinstance(g, Mapping) for g in groups):
        raise SpecError("instances", "should be one or more [[instances]] tables")
    found = []
    for number, group in enumerate(groups):
        with at_key(f"instances[{number}]" if "problem" in group else ""):
            found.append((group, GroupProblems(spec, group, plugins, _RESERVED_KEYS)))
    return found


def plan_instances(
    spec: Spec, plugins: Plugins, cells_each: int, data: Collection[str]
) -> list[PlannedInstance]:
    """Return the instances of all groups. Each gets `cells_each` cells, whose operators need `data`."""
    groups = problems_of_groups(spec, plugins)
    parameters = [name for _, problems in groups for name in problems.parameters]
    extra = spec.model_extra or {}
    check_idle([key for key in extra if key not in parameters])
    check_keys(extra, (*Spec.model_fields, "seconds", "measures", *parameters))
    planned: list[PlannedInstance] = []
    for number, (group, problems) in enumerate(groups):
        with at_key(key := f"instances[{number}]"):
            room = min(MAX_INSTANCES, MAX_CELLS // cells_each) - len(planned)
            planned += _plan_group(spec, plugins, key, group, problems, data, room)
    return planned
