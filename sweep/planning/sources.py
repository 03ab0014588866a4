"""The graphs of an instance group, from its source: a generator, files, or objects in Python."""

import itertools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from os import PathLike
from pathlib import Path
from typing import NamedTuple, cast

from numpy.typing import ArrayLike

from sweep import memory
from sweep.definitions import Definition
from sweep.errors import InputError, suggest
from sweep.graphs.generators import CORRELATED, GENERATORS, MADE_UP, SPARSE, generate, with_correlated_weights
from sweep.graphs.graph import Graph
from sweep.graphs.readers.capacitated import SeveralGraphs
from sweep.graphs.readers.files import read_graph, with_demands, with_node_data, with_start_tree
from sweep.graphs.readers.objects import as_graph
from sweep.graphs.readers.options import OPTIONS, Reading, ReadingOptions
from sweep.planning.expansion import checked_label, expand, label_suffix
from sweep.planning.generators import calls_of
from sweep.planning.plugins import Plugins
from sweep.planning.spaces import spread
from sweep.planning.spec import Spec, Written, values_of, whole_number
from sweep.search.fronts.names import MOST_OBJECTIVES
from sweep.search.parameters import Parameter
from sweep.search.plugins.registry import Custom
from sweep.search.refusals import SpecError
from sweep.sizes import MAX_MATRIX_NODES, MAX_NODES, is_large, matrix_size
from sweep.types import Scalar

MAX_INSTANCES = 1_000_000
MAX_CELLS = 20_000_000
_BYTES_A_NODE = 150  # of a large generated graph
_DEMAND_KEYS = ("demands", "demand_seed")
_OF_ANY_GRAPH = (
    "columns",
    "zero",
    "missing",
    "no_edge",
    "negative",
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
CORRELATION = Parameter("correlation", float, 0.0, "Between the first weight and each other.", -1, 1)
WEIGHT_COUNT = Parameter("weight_count", int, 2, "The weights of each edge.", 2, MOST_OBJECTIVES)
_OF_CORRELATED = {parameter.name: parameter for parameter in (CORRELATION, WEIGHT_COUNT)}
# The keys that name a source, each with the further keys that it takes.
SOURCE_KEYS = {
    "files": (*OPTIONS, *_DEMAND_KEYS, "node_data", "start_tree"),
    "graphs": (*_OF_ANY_GRAPH, *_OF_DEMAND_FILES, *_DEMAND_KEYS, "node_data", "start_tree"),
    "generate": ("n", "count", "indices", *_DEMAND_KEYS, *_OF_CORRELATED),
}


class LabelledGraph(NamedTuple):
    """One graph of a group. A complete one that is generated is only named, and workers make it."""

    label: str
    n: int
    fields: Definition  # the keys that name it in an instance's definition
    given: Graph | None = None


def check_count(key: str, count: int, room: int) -> None:
    """Refuse more instances than the spec still has room for."""
    if count > room:
        raise SpecError(
            key,
            f"the grid is too large. A spec may have {MAX_INSTANCES:,} instances, and "
            f"{MAX_CELLS:,} cells (instances x operators x seeds)",
        )


def _demand_seed(group: Written) -> int:
    if "demand_seed" in group and group.get("demands") not in ("random", "zipf"):
        raise SpecError("demand_seed", 'has no effect; it needs demands = "random" or "zipf"')
    return whole_number("demand_seed", group.get("demand_seed", 0), 0, 2**63 - 1)


def _sizes_and_indices(group: Written) -> tuple[list[int], Sequence[int]]:
    if "n" not in group:
        raise SpecError("n", "is required with generate")
    sizes = [whole_number("n", n, 2, MAX_NODES) for n in values_of("n", group["n"])]
    if "indices" not in group:
        return sizes, range(whole_number("count", group.get("count", 1), 1, MAX_INSTANCES))
    if "count" in group:
        raise SpecError("indices", "give either count or indices")
    return sizes, [whole_number("indices", k, 0, 2**31) for k in values_of("indices", group["indices"])]


def _check_complete(generator: str, sizes: Sequence[int]) -> None:
    if is_large(n := max(sizes)):
        raise SpecError(
            "n",
            f"{generator} graphs are complete, and so have up to {MAX_MATRIX_NODES} nodes; the weights of "
            f'{n:,} would take {matrix_size(n)}. "grid" and "delaunay" are sparse, and may be larger',
        )


def _built_in_graphs(generator: str, group: Written, room: int) -> Iterator[LabelledGraph]:
    sizes, indices = _sizes_and_indices(group)
    check_count("count", len(sizes) * len(indices), room)
    if (kind := group.get("demands", "random")) not in MADE_UP:
        raise SpecError(
            "demands", f"unknown value {kind!r} for generated instances; {suggest(kind, MADE_UP)}"
        )
    stated = str(kind) if "demands" in group else None
    # Defaults stay out of a definition.
    demands = {"demands": None if kind == "random" else str(kind), "demand_seed": _demand_seed(group) or None}
    if generator in SPARSE:
        needed = len(indices) * sum(_BYTES_A_NODE * n if is_large(n) else 16 * n * n for n in sizes)
        memory.check(needed, f"generating the {generator} graphs", "Lower count or n")
    else:
        _check_complete(generator, sizes)
    for n in sizes:
        for index in indices:
            fields: Definition = {"generator": generator, "index": index, **demands}
            graph = None
            if generator in SPARSE:  # the planner's checks need to know its edges
                try:
                    graph = generate(generator, n, index, stated, _demand_seed(group))
                except InputError as error:
                    raise SpecError("demands", str(error)) from None
                fields["graph_digest"] = graph.digest
            yield LabelledGraph(f"{generator}-n{n}-{index}", n, fields, graph)


def _correlated_graphs(group: Written, room: int) -> Iterator[LabelledGraph]:
    """Yield graphs with several weights. They share their first, so statistics take them for one graph."""
    table, _ = spread({key: group[key] for key in _OF_CORRELATED if key in group}, _OF_CORRELATED, None)
    variants, (sizes, indices) = list(expand(table)), _sizes_and_indices(group)
    _check_complete(CORRELATED, sizes)
    needed = 32 * len(variants) * len(indices) * sum(n * n for n in sizes)
    memory.check(needed, f"generating the {CORRELATED} graphs", "Lower count or n")
    for label, n, fields, _ in _built_in_graphs(CORRELATED, group, room // len(variants)):
        index = cast(int, fields["index"])
        first = generate(CORRELATED, n, index, str(group.get("demands", "random")), _demand_seed(group))
        for settings in variants:
            correlation, count = (
                p.checked(settings.get(key, p.default), ()) for key, p in _OF_CORRELATED.items()
            )
            graph = with_correlated_weights(first, index, float(correlation), int(count))
            named: Definition = {**fields, "graph_digest": first.digest}
            named[CORRELATION.name] = float(correlation) + 0.0
            yield LabelledGraph(label + label_suffix(table, settings), n, named, graph)


class _Reader:
    """Reads a group's files or objects, with its options, demands and node data.

    The readers check the options and the node data themselves, so those are passed on as they were written.
    """

    def __init__(self, group: Written, spec: Spec, weight_column: str | None = None) -> None:
        self.spec, self._weight_column = spec, weight_column
        self.options = cast(ReadingOptions, {key: group[key] for key in OPTIONS if key in group})
        self.reading = Reading(**self.options | {"graph": None})
        self.demands = self._demands(group.get("demands"))
        self.demand_seed = _demand_seed(group)
        node_data = group.get("node_data")
        if isinstance(node_data, str | PathLike):
            node_data = spec._path(node_data)
        self.node_data = cast("Path | Mapping[str, ArrayLike] | None", node_data)
        self.start_tree = group.get("start_tree")

    def with_own_tree(self, label: str, graph: Graph) -> Graph:
        if (tree := self.start_tree) is None:
            return graph
        try:
            is_file = isinstance(tree, str | PathLike)
            return with_start_tree(graph, self.spec._path(tree) if is_file else tree, self.reading)  # type: ignore[arg-type]
        except InputError as error:
            raise SpecError("start_tree", str(error)).on(label) from None

    def _demands(self, written: object) -> str | Path | None:
        """Return the kind of made-up demands, or the path of their file, which may be named "zipf"."""
        if written is None:
            return None
        if not isinstance(written, str | PathLike):
            raise SpecError("demands", f"should be text, not {written!r}")
        if written in MADE_UP and not (written == "zipf" and self.spec._path(written).is_file()):
            return str(written)
        return self.spec._path(written)

    def _with_weight_column(self, read: Callable[[ReadingOptions], Graph], options: ReadingOptions) -> Graph:
        """Read a graph with its first objective as the weights, so that no other column is taken for them."""
        columns = dict(options.get("columns") or {})
        if self._weight_column and "weight" not in columns:
            with suppress(InputError):  # if it has no such column, the check of the objectives says so
                return read(options | {"columns": columns | {"weight": self._weight_column}})
        return read(options)

    def _read(self, path: Path, options: ReadingOptions) -> Graph:
        read = partial(
            read_graph, path, demands=self.demands, demand_seed=self.demand_seed, node_data=self.node_data
        )
        return self._with_weight_column(lambda chosen: read(**chosen), options)

    def _in_file(self, path: Path) -> list[tuple[str, Graph]]:
        """Return a file's graphs with their labels: all, unless `graph` names one or a list."""
        if "graph" in self.options:
            names = cast(Sequence[str], values_of("graph", self.options["graph"]))
        else:
            try:
                stem = Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem
                return [(stem, self._read(path, self.options))]
            except SeveralGraphs as several:
                names = several.names
        return [(name, self._read(path, self.options | {"graph": name})) for name in names]

    def files(self, patterns: object) -> Iterator[tuple[str, Graph]]:
        for pattern in values_of("files", patterns):
            if not isinstance(pattern, str | PathLike):
                raise SpecError("files", f"should be a path, a glob or a list of them, not {pattern!r}")
            for path in self.spec._files(pattern):
                try:
                    yield from self._in_file(path)
                except InputError as error:
                    raise SpecError("files", str(error)) from None

    def graph_of(self, key: str, value: object) -> Graph:
        """Return the graph of an array, a dict of arrays or a NetworkX graph."""
        try:
            if hasattr(value, "adj"):  # NetworkX
                graph = self._with_weight_column(
                    lambda chosen: as_graph(value, Reading(**chosen)), self.options
                )
            else:
                graph = as_graph(value, self.reading)
            if self.node_data is not None:
                graph = with_node_data(graph, self.node_data, self.reading)
            if self.demands is not None:
                graph = with_demands(graph, self.demands, self.demand_seed, self.reading)
        except InputError as error:
            raise SpecError(key, str(error)) from None
        return graph

    def objects(self, by_label: object) -> Iterator[tuple[str, Graph]]:
        if not (isinstance(by_label, Mapping) and by_label):
            raise SpecError("graphs", "should be a dict from labels to arrays or NetworkX graphs")
        for label, value in by_label.items():
            yield label, self.graph_of(f"graphs.{label}", value)


def _given(label: str, graph: Graph, tags: Mapping[str, Scalar] = {}) -> LabelledGraph:
    return LabelledGraph(
        checked_label(label), graph.n, {"graph_digest": graph.digest, "tags": dict(tags)}, graph
    )


class GroupSource:
    """The one source of a group's graphs. `parameters` are those of any user's generators that it names.

    `taken` are names that such a parameter must not have.
    """

    def __init__(self, group: Written, spec: Spec, plugins: Plugins, taken: Collection[str]) -> None:
        self._group, self._spec = group, spec
        self._generators = [
            plugins.choose("generate", "generator", value, GENERATORS)
            for value in (values_of("generate", group["generate"]) if "generate" in group else ())
        ]
        self._parts = {
            chosen: plugins.part("generate", chosen, taken)
            for chosen in self._generators
            if isinstance(chosen, Custom)
        }
        self.parameters = [parameter.name for part in self._parts.values() for parameter in part.parameters]

    def further_keys(self, source: str) -> tuple[str, ...]:
        """Return the keys that it takes besides its own name."""
        of_objects = SOURCE_KEYS["graphs"] if self._parts else ()
        own = [
            key for key in SOURCE_KEYS[source] if key not in _OF_CORRELATED or CORRELATED in self._generators
        ]
        return (*own, *of_objects, *self.parameters)

    def _generated(
        self, options: Written, room: int, needs_demands: bool, weight_column: str | None
    ) -> list[LabelledGraph]:
        graphs: list[LabelledGraph] = []
        for chosen in self._generators:
            if chosen == CORRELATED:
                graphs += _correlated_graphs(options, room - len(graphs))
                continue
            if isinstance(chosen, str):
                graphs += _built_in_graphs(chosen, options, room - len(graphs))
                continue
            calls = calls_of(chosen, self._parts[chosen], self._group, *_sizes_and_indices(options))
            check_count("count", len(wanted := list(itertools.islice(calls, room + 1))), room - len(graphs))
            reader = _Reader(options, self._spec, weight_column)
            for call in wanted:
                graph = reader.graph_of(f"generate: {call.label}", call.result())
                if needs_demands and graph.demands is None and not is_large(graph.n):
                    graph = with_demands(graph, "random", 0, reader.reading)
                graphs.append(_given(call.label, reader.with_own_tree(call.label, graph), call.tags))
        return graphs

    def graphs(
        self, written: Written, room: int, needs_demands: bool, weight_column: str | None = None
    ) -> list[LabelledGraph]:
        """Return the graphs, of which at most `room` may be generated.

        `written` are the group's keys for it.
        """
        options = {key: value for key, value in written.items() if key not in self.parameters}
        if self._generators:
            return self._generated(options, room, needs_demands, weight_column)
        reader = _Reader(options, self._spec, weight_column)
        graphs = reader.files(options["files"]) if "files" in options else reader.objects(options["graphs"])
        return [_given(label, reader.with_own_tree(label, graph)) for label, graph in graphs]
