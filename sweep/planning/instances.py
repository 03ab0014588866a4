"""From a spec's instance groups to instances."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import InputError, suggest
from sweep.graphs.generators import GENERATORS, MADE_UP
from sweep.graphs.graph import MAX_NODES, Graph
from sweep.graphs.readers.capacitated import SeveralGraphs
from sweep.graphs.readers.files import read_graph, with_demands, with_node_data
from sweep.graphs.readers.objects import as_graph
from sweep.graphs.readers.options import OPTIONS, Reading
from sweep.planning.budgets import Steps
from sweep.planning.expansion import check_keys, check_label
from sweep.planning.plugins import Plugins
from sweep.planning.problems import Problems, Variant, check_idle
from sweep.planning.spec import Spec, at_key, is_integer, values_of
from sweep.planning.tables import RESERVED_KEYS
from sweep.search.catalogue import problem_of, values_of as parameter_values
from sweep.search.cells import Instance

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
    "separator",
    "demand_sheet",
    "labels",
    "totals",
    "comments",
    "first_node",
    "node_order",
)
_SOURCE_KEYS = {
    "files": (*OPTIONS, *_DEMAND_KEYS, "node_data"),
    "graphs": (*_OF_ANY_GRAPH, *_OF_DEMAND_FILES, *_DEMAND_KEYS, "node_data"),
    "generate": ("n", "count", "indices", *_DEMAND_KEYS),
}
_COMMON_KEYS = ("problem", "steps", "optimum", "prefix", "samples")
_GROUP_KEYS = (*_SOURCE_KEYS, *_COMMON_KEYS, *(key for keys in _SOURCE_KEYS.values() for key in keys))
# The keys of the first release. An objective's parameter may have any other name, and then wins.
_RESERVED_KEYS = (
    *("files", "graphs", "generate", "n", "count", "indices", "steps", "optimum", "prefix"),
    *("format", "encoding", "decimal", *_DEMAND_KEYS, *RESERVED_KEYS, *Spec.model_fields),
)


@dataclass(frozen=True, slots=True)
class PlannedInstance:
    label: str
    key: str  # in the spec, for messages
    instance: Instance
    steps: Steps | None
    solve: bool
    known_cost: float | None

    @property
    def counts_edges(self) -> bool:
        return problem_of(self.instance).counts_edges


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


def _demand_seed(group: Mapping[str, Any]) -> int:
    if "demand_seed" in group and group.get("demands") not in ("random", "zipf"):
        raise InputError('demand_seed: has no effect; it needs demands = "random" or "zipf"')
    return _whole_number("demand_seed", group.get("demand_seed", 0), 0, 2**63 - 1)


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
    if (kind := group.get("demands", "random")) not in MADE_UP:
        raise InputError(f"demands: unknown value {kind!r} for generated instances; {suggest(kind, MADE_UP)}")
    demands = {"demands": None if kind == "random" else kind, "demand_seed": _demand_seed(group) or None}
    for generator in generators:
        if generator not in GENERATORS:
            raise InputError(f"generate: unknown generator {generator!r}; {suggest(generator, GENERATORS)}")
        for n in sizes:
            for index in indices:
                yield f"{generator}-n{n}-{index}", {"generator": generator, "n": n, "index": index, **demands}


def _matching_files(patterns: Any, spec: Spec) -> Iterator[Path]:
    for pattern in values_of("files", patterns):
        if not isinstance(pattern, str | PathLike):
            raise InputError(f"files: should be a path, a glob or a list of them, not {pattern!r}")
        yield from spec._files(pattern)


def _graphs_in(path: Path, options: dict[str, Any]) -> list[tuple[str, Graph]]:
    """A file of several gives them all, unless `graph` names one or a list."""
    try:
        if "graph" not in options:
            return [
                (
                    Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem,
                    read_graph(path, **options),
                )
            ]
        names = values_of("graph", options["graph"])
    except SeveralGraphs as several:
        names = several.names
    return [(name, read_graph(path, **options | {"graph": name})) for name in names]


def _given(group: Mapping[str, Any], spec: Spec) -> Iterator[tuple[str, dict[str, Any]]]:
    options, demands = {key: group[key] for key in OPTIONS if key in group}, group.get("demands")
    reading = Reading(**options | {"graph": None})
    if not isinstance(demands, str | PathLike | None):
        raise InputError(f"demands: should be text, not {demands!r}")
    seed, node_data = _demand_seed(group), group.get("node_data")
    if demands is not None and (
        demands not in MADE_UP or (demands == "zipf" and spec._path(demands).is_file())
    ):
        demands = spec._path(demands)
    if isinstance(node_data, str | PathLike):
        node_data = spec._path(node_data)
    graphs = []
    for path in _matching_files(group["files"], spec) if "files" in group else []:
        try:
            graphs += _graphs_in(
                path, {"demands": demands, "demand_seed": seed, "node_data": node_data, **options}
            )
        except InputError as error:
            raise InputError(f"files: {error}") from None
    if "graphs" in group and not (isinstance(group["graphs"], Mapping) and group["graphs"]):
        raise InputError("graphs: should be a dict from labels to arrays or NetworkX graphs")
    for label, value in group.get("graphs", {}).items():
        try:
            graph = as_graph(value, reading)
            graph = graph if node_data is None else with_node_data(graph, node_data, reading)
            graphs.append((label, graph if demands is None else with_demands(graph, demands, seed, reading)))
        except InputError as error:
            raise InputError(f"graphs.{label}: {error}") from None
    for label, graph in graphs:
        check_label(label)
        yield label, {"n": graph.n, "graph_digest": graph.digest, "given": graph}


def _instance(graph: dict[str, Any], variant: Variant, data: Collection[str]) -> Instance:
    """With the data that its problem and the spec's operators need."""
    problem, given, n = variant.problem, graph.get("given"), graph["n"]
    fields = graph | variant.fields_for(n, given)
    try:
        for name in [] if given else [*data, *problem.data][:1]:
            raise InputError(f"there are no node or edge data named {name!r}, as it is generated")
        if given:
            given = given.with_only([*data, *problem.data, *(given.data.keys() & set(problem.optional_data))])
            fields |= {"given": given, "data": {name: datum.digest for name, datum in given.data.items()}}
    except InputError as error:
        raise InputError(
            f"node_data: {error}. A plug-in's argument without a default asks for data"
        ) from None
    if problem.needs_demands and given and given.demands is None:
        raise InputError(
            f"demands: it has no demands, and {problem.name} needs them. "
            'Set demands = "unit", "random" or a file'
        )
    instance = Instance(problem=problem.name, **fields)
    if problem.check:
        problem.check(instance, parameter_values(instance, "problem", problem, n, instance.m, 0))
    return instance


def _planned(
    label: str, key: str, graph: dict[str, Any], variant: Variant, data: Collection[str]
) -> PlannedInstance:
    try:
        instance = _instance(graph, variant, data)
    except InputError as error:
        about, _, reason = str(error).partition(": ")
        named = f"{label} {reason[3:]}" if reason.startswith("it ") else f"on {label}, {reason}"
        raise InputError(f"{about}: {named}") from None
    return PlannedInstance(label, key, instance, variant.steps, variant.problem.is_always_solved, None)


def _with_optima(planned: list[PlannedInstance], optimum: Any) -> list[PlannedInstance]:
    if optimum is None or optimum is False:
        return planned
    if optimum is True or optimum == "solve":
        solved = [replace(entry, solve=bool(problem_of(entry.instance).solve)) for entry in planned]
        if not any(entry.solve for entry in solved):
            raise InputError(
                f"optimum: {planned[0].instance.problem} has no solver; state known costs instead"
            )
        return solved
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
    spec: Spec, key: str, group: Mapping[str, Any], problems: Problems, data: Collection[str], room: int
) -> list[PlannedInstance]:
    about_graphs = {name: value for name, value in group.items() if name not in problems.parameters}
    check_idle(about_graphs)
    check_keys(group, (*_GROUP_KEYS, *problems.parameters))
    sources = [source for source in _SOURCE_KEYS if source in group]
    if len(sources) != 1:
        raise InputError("files: a group needs exactly one of files, generate and graphs")
    for name in about_graphs:
        if name not in (*sources, *_SOURCE_KEYS[sources[0]], *_COMMON_KEYS):
            raise InputError(f"{name}: has no effect with {sources[0]}")
    if (prefix := group.get("prefix", "")) != "":
        check_label(prefix)
    variants = problems.variants()
    graphs = list(_generated(about_graphs, room) if "generate" in group else _given(about_graphs, spec))
    _check_count(sources[0], len(graphs) * len(variants), room)
    planned = [
        _planned(prefix + label + variant.suffix, key, graph, variant, data)
        for label, graph in graphs
        for variant in variants
    ]
    return _with_optima(planned, group.get("optimum"))


def plan_instances(
    spec: Spec, plugins: Plugins, cells_each: int, data: Collection[str]
) -> list[PlannedInstance]:
    """`data` are those that the operators need."""
    groups = [spec.instances] if isinstance(spec.instances, Mapping) else spec.instances
    if not isinstance(groups, list | tuple) or not groups or not all(isinstance(g, Mapping) for g in groups):
        raise InputError("instances: should be one or more [[instances]] tables")
    problems = []
    for number, group in enumerate(groups):
        with at_key(f"instances[{number}]" if "problem" in group else ""):
            problems.append(Problems(spec, group, plugins, _RESERVED_KEYS))
    known = [name for found in problems for name in found.parameters]
    check_idle({key: value for key, value in (spec.model_extra or {}).items() if key not in known})
    check_keys(spec.model_extra or {}, (*Spec.model_fields, *known))
    planned: list[PlannedInstance] = []
    for number, group in enumerate(groups):
        with at_key(f"instances[{number}]"):
            room = min(MAX_INSTANCES, MAX_CELLS // cells_each) - len(planned)
            planned += _plan_group(spec, f"instances[{number}]", group, problems[number], data, room)
    return planned
