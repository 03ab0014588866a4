"""The graphs of an instance group, from its source: a generator, files, or objects in Python."""

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple, cast

from numpy.typing import ArrayLike

from sweep import memory
from sweep.definitions import Definition
from sweep.errors import InputError, suggest
from sweep.graphs.generators import GENERATORS, MADE_UP, SPARSE, generate
from sweep.graphs.graph import MAX_NODES, Graph
from sweep.graphs.readers.capacitated import SeveralGraphs
from sweep.graphs.readers.files import read_graph, with_demands, with_node_data, with_start_tree
from sweep.graphs.readers.objects import as_graph
from sweep.graphs.readers.options import OPTIONS, Reading, ReadingOptions
from sweep.planning.expansion import checked_label
from sweep.planning.spec import Spec, Written, values_of, whole_number
from sweep.search.refusals import SpecError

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
# The keys that name a source, each with the further keys that it takes.
SOURCE_KEYS = {
    "files": (*OPTIONS, *_DEMAND_KEYS, "node_data", "start_tree"),
    "graphs": (*_OF_ANY_GRAPH, *_OF_DEMAND_FILES, *_DEMAND_KEYS, "node_data", "start_tree"),
    "generate": ("n", "count", "indices", *_DEMAND_KEYS),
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


def _generated(group: Written, room: int) -> Iterator[LabelledGraph]:
    generators = values_of("generate", group["generate"])
    if "n" not in group:
        raise SpecError("n", "is required with generate")
    sizes = [whole_number("n", n, 2, MAX_NODES) for n in values_of("n", group["n"])]
    indices: Sequence[int] = range(whole_number("count", group.get("count", 1), 1, MAX_INSTANCES))
    if "indices" in group:
        if "count" in group:
            raise SpecError("indices", "give either count or indices")
        indices = [whole_number("indices", k, 0, 2**31) for k in values_of("indices", group["indices"])]
    check_count("count", len(generators) * len(sizes) * len(indices), room)
    if (kind := group.get("demands", "random")) not in MADE_UP:
        raise SpecError(
            "demands", f"unknown value {kind!r} for generated instances; {suggest(kind, MADE_UP)}"
        )
    # Defaults stay out of a definition.
    demands = {"demands": None if kind == "random" else str(kind), "demand_seed": _demand_seed(group) or None}
    for generator in generators:
        if generator not in GENERATORS:
            raise SpecError("generate", f"unknown generator {generator!r}; {suggest(generator, GENERATORS)}")
        if generator in SPARSE:
            needed = 16 * len(indices) * sum(n * n for n in sizes)
            memory.check(needed, f"generating the {generator} graphs", "Lower count or n")
        for n in sizes:
            for index in indices:
                fields: Definition = {"generator": str(generator), "index": index, **demands}
                graph = None
                if generator in SPARSE:  # the planner's checks need to know its edges
                    graph = generate(str(generator), n, index, str(kind), _demand_seed(group))
                    fields["graph_digest"] = graph.digest
                yield LabelledGraph(f"{generator}-n{n}-{index}", n, fields, graph)


class _Reader:
    """Reads a group's files or objects, with its options, demands and node data.

    The readers check the options and the node data themselves, so those are passed on as they were written.
    """

    def __init__(self, group: Written, spec: Spec) -> None:
        self.spec = spec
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

    def _read(self, path: Path, options: ReadingOptions) -> Graph:
        return read_graph(
            path, demands=self.demands, demand_seed=self.demand_seed, node_data=self.node_data, **options
        )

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

    def objects(self, by_label: object) -> Iterator[tuple[str, Graph]]:
        if not (isinstance(by_label, Mapping) and by_label):
            raise SpecError("graphs", "should be a dict from labels to arrays or NetworkX graphs")
        for label, value in by_label.items():
            try:
                graph = as_graph(value, self.reading)
                if self.node_data is not None:
                    graph = with_node_data(graph, self.node_data, self.reading)
                if self.demands is not None:
                    graph = with_demands(graph, self.demands, self.demand_seed, self.reading)
            except InputError as error:
                raise SpecError(f"graphs.{label}", str(error)) from None
            yield label, graph


def graphs_of(group: Written, spec: Spec, room: int) -> list[LabelledGraph]:
    """Return the graphs of a group that has exactly one source. At most `room` may be generated."""
    if "generate" in group:
        return list(_generated(group, room))
    reader = _Reader(group, spec)
    graphs = list(reader.files(group["files"]) if "files" in group else reader.objects(group["graphs"]))
    return [
        LabelledGraph(
            checked_label(label), graph.n, {"graph_digest": graph.digest}, reader.with_own_tree(label, graph)
        )
        for label, graph in graphs
    ]
