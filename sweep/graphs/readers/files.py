"""From a path and options to a graph."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from sweep.errors import InputError, suggest
from sweep.graphs.generators import MADE_UP
from sweep.graphs.graph import Graph
from sweep.graphs.readers import workbooks
from sweep.graphs.readers.content import Content
from sweep.graphs.readers.demands import with_made_up, with_table
from sweep.graphs.readers.detection import FORMATS, guessed_format, stated_format
from sweep.graphs.readers.node_tables import with_node_table
from sweep.graphs.readers.objects import stated_data
from sweep.graphs.readers.options import OPTIONS, Reading, ReadingOptions
from sweep.graphs.readers.parsed import Parsed, settle
from sweep.graphs.readers.source import Source
from sweep.paths import local_path

PathName = str | PathLike[str]


@contextmanager
def _about(name: Any) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.args = (f"{name}: {error}" if name else str(error),)
        raise error from None
    except MemoryError:
        raise InputError(
            f"{name}: does not fit into memory in this format; a CSV table needs least"
        ) from None


@contextmanager
def _owning_up(guesses: list[str]) -> Iterator[None]:
    """Add to a refusal what was guessed before it, since the fault may be the guess's and not the graph's."""
    try:
        yield
    except InputError as error:
        error.args = (". ".join([str(error).rstrip("."), *guesses]),)
        raise


def _format_of(source: Source) -> str:
    if source.reading.format and not source.holds_demands:
        return source.reading.format
    if format := stated_format(source):
        return format
    format = guessed_format(source)
    if not source.holds_demands:
        source.guesses.append(
            f"It was taken for the format {format!r} by its layout alone; if it has another, name that with "
            "`format` (--format)"
        )
    return format


def _parse(source: Source, sheet: str = "") -> Parsed:
    with _about(sheet and f"sheet {sheet!r}"):
        format = _format_of(source)
        if source.reading.graph and format != "capmst" and not source.holds_demands:
            raise InputError("graph: has no effect, as this format holds only one")
        parsed = FORMATS[format](source)
    notes = (*([] if source.holds_demands else [f"format: {format}"]), *source.notes, *parsed.notes)
    return replace(parsed, notes=notes)


def _parse_file(source: Source) -> tuple[Parsed, Parsed | None]:
    """With the demands on another sheet, if it has any."""
    if not workbooks.is_workbook(source):
        if source.reading.sheet and not source.holds_demands:
            raise InputError("sheet: has no effect, as this is no workbook")
        return _parse(source), None
    (name, main), second = workbooks.sheet_sources(source)
    main.notes += [f"read from the sheet {name!r}", *source.notes]
    if second:
        second[1].notes.append(f"demands from the sheet {second[0]!r}")
    return _parse(main, name), second and _parse(second[1], second[0])


def with_demands(
    graph: Graph, demands: PathName, seed: int, reading: Reading, network: Parsed | None = None
) -> Graph:
    """The graph with "unit" demands, "random" ones in (0, 10], or those of a second file."""
    if demands in MADE_UP and not (demands == "zipf" and Path("zipf").is_file()):  # it may be a file's name
        return with_made_up(graph, str(demands), seed)
    with _about(path := local_path(demands)):
        source = Source(Content(path, reading.encoding), reading, holds_demands=True)
        with _owning_up(source.guesses):
            table = _parse_file(source)[0]
        return with_table(
            graph, replace(table, notes=(f"demands from: {path.name}", *table.notes)), network, reading
        )


def with_node_data(graph: Graph, given: Any, reading: Reading, network: Parsed | None = None) -> Graph:
    """`given` is a table's path, or vectors by name."""
    if not isinstance(given, str | PathLike):
        data = stated_data({"node_data": given}, [list(graph.node_names)], graph.n, notes := [])  # type: ignore[var-annotated]
        return replace(graph, data={**graph.data, **data}, notes=(*graph.notes, *notes))
    with _about(path := local_path(given)):
        source = Source(Content(path, reading.encoding), reading)
        if workbooks.is_workbook(source):
            source = workbooks.sheet_sources(Source(source.content, replace(reading, sheet=None)))[0][1]
        with _owning_up(source.guesses):
            return with_node_table(graph, source, network)


def read_graph(
    path: PathName,
    *,
    demands: PathName | None = None,
    demand_seed: int = 0,
    node_data: PathName | Mapping[str, Any] | None = None,
    **options: Unpack[ReadingOptions],
) -> Graph:
    """Read an instance file. The options, such as `format` or `columns`, are those of an instance group."""
    if unknown := [name for name in options if name not in OPTIONS]:
        raise InputError(f"{unknown[0]}: unknown option; {suggest(unknown[0], [*OPTIONS, 'demands'])}")
    with _about(path := local_path(path)):
        reading = Reading(**options)
        if reading.format is not None and reading.format not in FORMATS:
            raise InputError(f"format: unknown format {reading.format!r}; {suggest(reading.format, FORMATS)}")
        source = Source(Content(path, reading.encoding), reading, has_demands_beside=demands is not None)
        with _owning_up(source.guesses):
            network, table = _parse_file(source)
            graph = settle(network, reading)
        if table:
            graph = with_table(graph, table, network, reading)
    if node_data is not None:
        graph = with_node_data(graph, node_data, reading, network)
    return graph if demands is None else with_demands(graph, demands, demand_seed, reading, network)
