"""From a spec's instance groups to instances."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import InputError, suggest
from sweep.graphs.generators import GENERATORS
from sweep.graphs.graph import MAX_NODES
from sweep.graphs.readers.demands import MADE_UP
from sweep.graphs.readers.files import read_graph, with_demands
from sweep.graphs.readers.objects import as_graph
from sweep.graphs.readers.options import OPTIONS, Reading
from sweep.planning.expansion import check_keys, check_label, expand
from sweep.planning.operators import BUILT_IN_KEYS
from sweep.planning.plugins import Plugins
from sweep.planning.spec import Spec, Steps, at_key, check_steps, is_integer, values_of
from sweep.search.cells import Instance
from sweep.search.fixed_point import rounding_problem
from sweep.search.plugins.registry import Custom
from sweep.search.problems import OBJECTIVES, TARGETS

MAX_INSTANCES = 1_000_000
MAX_CELLS = 20_000_000
_DEMAND_KEYS = ("demands", "demand_seed")
_OF_ANY_GRAPH = (
    "columns",
    "zero",
    "missing",
    "no_edge",
    "weights",
    "unplaced",
    "symmetrise",
    "both_directions",
)
_OF_DEMAND_FILES = (
    "encoding",
    "decimal",
    "demand_sheet",
    "labels",
    "totals",
    "comments",
    "first_node",
    "node_order",
)
_SOURCE_KEYS = {
    "files": (*OPTIONS, *_DEMAND_KEYS),
    "graphs": (*_OF_ANY_GRAPH, *_OF_DEMAND_FILES, *_DEMAND_KEYS),
    "generate": ("n", "count", "indices"),
}
_COMMON_KEYS = ("steps", "optimum", "prefix")
_GROUP_KEYS = (*_SOURCE_KEYS, *_COMMON_KEYS, *(key for keys in _SOURCE_KEYS.values() for key in keys))
# An objective's parameter may have any other option's name, and then that key is the parameter.
_RESERVED_KEYS = tuple(
    key for key in _GROUP_KEYS if key not in OPTIONS or key in ("format", "encoding", "decimal")
)
_PROBLEM_KEYS = {"one-max": "target", "dcmst": "max_degree"}


@dataclass(frozen=True, slots=True)
class PlannedInstance:
    label: str
    key: str  # in the spec, for messages
    instance: Instance
    steps: Steps | None
    solve: bool
    known_cost: float | None


def _whole_number(key: str, value: Any, low: int, high: int) -> int:
    if not is_integer(value) or not low <= value <= high:
        raise InputError(f"{key}: should be a whole number from {low} to {high:,}, not {value!r}")
    return int(value)


def _check_count(key: str, count: int, room: int) -> None:
    if count > room:
        raise InputError(
            f"{key}: the grid is too large. A spec may have {MAX_INSTANCES:,} instances, and "
            f"{MAX_CELLS:,} cells (instances x operators x seeds)"
        )


def _generated(group: Mapping[str, Any], room: int) -> Iterator[tuple[str, dict[str, Any]]]:
    generators = values_of("generate", group["generate"])
    if "n" not in group:
        raise InputError("n: is required with generate")
    sizes = [_whole_number("n", n, 2, MAX_NODES) for n in values_of("n", group["n"])]
    indices: Any = range(_whole_number("count", group.get("count", 1), 1, MAX_INSTANCES))
    if "indices" in group:
        if "count" in group:
            raise InputError("indices: give either count or indices")
        indices = [_whole_number("indices", k, 0, 2**31) for k in values_of("indices", group["indices"])]
    _check_count("count", len(generators) * len(sizes) * len(indices), room)
    for generator in generators:
        if generator not in GENERATORS:
            raise InputError(f"generate: unknown generator {generator!r}; {suggest(generator, GENERATORS)}")
        for n in sizes:
            for index in indices:
                yield f"{generator}-n{n}-{index}", {"generator": generator, "n": n, "index": index}


def _matching_files(patterns: Any, spec: Spec) -> Iterator[Path]:
    for pattern in values_of("files", patterns):
        if not isinstance(pattern, str | PathLike):
            raise InputError(f"files: should be a path, a glob or a list of them, not {pattern!r}")
        yield from spec._files(pattern)


def _given(group: Mapping[str, Any], spec: Spec) -> Iterator[tuple[str, dict[str, Any]]]:
    options, demands = {key: group[key] for key in OPTIONS if key in group}, group.get("demands")
    reading = Reading(**options)
    if not isinstance(demands, str | PathLike | None):
        raise InputError(f"demands: should be text, not {demands!r}")
    if "demand_seed" in group and group.get("demands") != "random":
        raise InputError('demand_seed: has no effect; it needs demands = "random"')
    seed = _whole_number("demand_seed", group.get("demand_seed", 0), 0, 2**63 - 1)
    if demands is not None and demands not in MADE_UP:
        demands = spec._path(demands)
    graphs = []
    for path in _matching_files(group["files"], spec) if "files" in group else []:
        try:
            label = Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
            graphs.append((label, read_graph(path, demands=demands, demand_seed=seed, **options)))
        except InputError as error:
            raise InputError(f"files: {error}") from None
    if "graphs" in group and not (isinstance(group["graphs"], Mapping) and group["graphs"]):
        raise InputError("graphs: should be a dict from labels to arrays or NetworkX graphs")
    for label, value in group.get("graphs", {}).items():
        try:
            graph = as_graph(value, reading)
            graphs.append((label, graph if demands is None else with_demands(graph, demands, seed, reading)))
        except InputError as error:
            raise InputError(f"graphs.{label}: {error}") from None
    for label, graph in graphs:
        check_label(label)
        yield label, {"n": graph.n, "graph_digest": graph.digest, "given": graph}


def _problem_keys(problem: str | Custom) -> list[str]:
    if isinstance(problem, Custom):
        return [*problem.defaults, "max_degree"]
    return [_PROBLEM_KEYS[problem]] if problem in _PROBLEM_KEYS else []


def _check_problem_keys(table: Mapping[str, Any], problem: str | Custom, others: tuple[str, ...]) -> None:
    own = _problem_keys(problem)
    for name, key in _PROBLEM_KEYS.items():
        if key in table and key not in own:
            raise InputError(f"{key}: has no effect on this problem; it needs problem = {name!r}")
    check_keys(table, (*others, *own))


def _problem_fields(problem: str | Custom, settings: Mapping[str, Any], plugins: Plugins) -> dict[str, Any]:
    fields: dict[str, Any] = {"problem": getattr(problem, "name", problem)}
    if "max_degree" in settings:
        fields["max_degree"] = _whole_number("max_degree", settings["max_degree"], 2, MAX_NODES)
    elif problem == "dcmst":
        raise InputError('max_degree: is required for problem = "dcmst"')
    if problem == "one-max":
        fields["target"] = target = settings.get("target", TARGETS[0])
        if target not in TARGETS:
            raise InputError(f"target: unknown value {target!r}; {suggest(target, TARGETS)}")
    if isinstance(problem, Custom):
        taken = (*BUILT_IN_KEYS, *_RESERVED_KEYS, *Spec.model_fields)
        fields |= {
            "parameters": plugins.parameters(problem, settings, taken),
            "sources": {"objective": plugins.source("problem", problem)},
        }
    return fields


def _check_fits(label: str, instance: Instance) -> None:
    graph = instance.given
    if graph is None:
        return
    if instance.is_built_in("ocst") and graph.demands is None:
        raise InputError(
            f'demands: {label} has none, and OCST needs them. Set demands = "unit", "random" or a file'
        )
    if instance.is_built_in("ocst") and (problem := rounding_problem(graph)):
        raise InputError(f"demands: on {label}, {problem}")
    if graph.m < graph.n * (graph.n - 1) // 2:
        if instance.max_degree:
            raise InputError(f"max_degree: {label} is not a complete graph, so no tree may keep the bound")
        if instance.target == "star":
            raise InputError(f"target: {label} is not a complete graph, so it may have no star")


def _with_optima(planned: list[PlannedInstance], optimum: Any) -> list[PlannedInstance]:
    if optimum is None or optimum is False:
        return planned
    if optimum is True or optimum == "solve":
        if not planned[0].instance.has_solver:
            raise InputError("optimum: only OCST has a solver; state known costs instead")
        return [replace(entry, solve=True) for entry in planned]
    if not isinstance(optimum, Mapping):
        if len(planned) > 1 and not isinstance(optimum, str):
            raise InputError("optimum: the group has several instances; give a table of costs by label")
        optimum = {planned[0].label: optimum}
    with at_key("optimum"):
        check_keys(optimum, dict.fromkeys(entry.label for entry in planned))
    for cost in optimum.values():
        if not (is_integer(cost) or (isinstance(cost, float | np.floating) and math.isfinite(cost))):
            raise InputError(
                f'optimum: should be "solve", a cost, or a table of costs by label, not {cost!r}'
            )
    return [replace(e, known_cost=float(optimum[e.label])) if e.label in optimum else e for e in planned]


def _plan_group(
    spec: Spec,
    key: str,
    group: Mapping[str, Any],
    problem: str | Custom,
    plugins: Plugins,
    room: int,
) -> list[PlannedInstance]:
    _check_problem_keys(group, problem, _GROUP_KEYS)
    sources = [source for source in _SOURCE_KEYS if source in group]
    if len(sources) != 1:
        raise InputError("files: a group needs exactly one of files, generate and graphs")
    for name in group:
        if name not in (*sources, *_SOURCE_KEYS[sources[0]], *_COMMON_KEYS, *_problem_keys(problem)):
            raise InputError(f"{name}: has no effect with {sources[0]}")
    prefix, steps = group.get("prefix", ""), check_steps(group.get("steps"))
    if prefix != "":
        check_label(prefix)
    table = {name: value for name, value in {**dict(spec), **group}.items() if name in _problem_keys(problem)}
    variants = [(suffix, _problem_fields(problem, settings, plugins)) for suffix, settings in expand(table)]
    about_graphs = {name: value for name, value in group.items() if name not in table}
    graphs = list(_generated(group, room) if "generate" in group else _given(about_graphs, spec))
    _check_count(sources[0], len(graphs) * len(variants), room)
    planned = [
        PlannedInstance(prefix + label + suffix, key, Instance(**graph, **fields), steps, False, None)
        for label, graph in graphs
        for suffix, fields in variants
    ]
    for entry in planned:
        _check_fits(entry.label, entry.instance)
    return _with_optima(planned, group.get("optimum"))


def plan_instances(spec: Spec, plugins: Plugins, cells_each: int) -> list[PlannedInstance]:
    if "problem" in spec.model_fields_set:
        problem = plugins.choose("problem", "objective", spec.problem, OBJECTIVES)
    else:
        problem = plugins.default("problem", "objective", spec.problem)
    _check_problem_keys(spec.model_extra or {}, problem, tuple(Spec.model_fields))
    groups = [spec.instances] if isinstance(spec.instances, Mapping) else spec.instances
    if not isinstance(groups, list | tuple) or not groups or not all(isinstance(g, Mapping) for g in groups):
        raise InputError("instances: should be one or more [[instances]] tables")
    planned: list[PlannedInstance] = []
    for number, group in enumerate(groups):
        with at_key(f"instances[{number}]"):
            room = min(MAX_INSTANCES, MAX_CELLS // cells_each) - len(planned)
            planned += _plan_group(spec, f"instances[{number}]", group, problem, plugins, room)
    return planned
