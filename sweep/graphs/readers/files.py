"""Reading a graph from a path and options, with its demands and node data from further files."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Unpack

from sweep.docstrings import documented
from sweep.errors import InputError, suggest
from sweep.graphs.generators import MADE_UP
from sweep.graphs.graph import Graph
from sweep.graphs.readers import start_trees, workbooks
from sweep.graphs.readers.content import Content
from sweep.graphs.readers.demands import with_made_up, with_table
from sweep.graphs.readers.detection import FORMATS, guessed_format, stated_format
from sweep.graphs.readers.node_tables import with_node_table
from sweep.graphs.readers.objects import stated_data
from sweep.graphs.readers.options import OPTIONS, Reading, ReadingOptions, describe_options
from sweep.graphs.readers.parsed import Parsed, settle
from sweep.graphs.readers.source import Source
from sweep.paths import local_path

PathName = str | PathLike[str]


@contextmanager
def _about(name: str | Path) -> Iterator[None]:
    """Put the name of a file or sheet before the message of any refusal."""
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
def _admitting(guesses: list[str]) -> Iterator[None]:
    """Add to a refusal what was guessed before it, since the fault may be the guess's and not the graph's."""
    try:
        yield
    except InputError as error:
        error.args = (". ".join([str(error).rstrip("."), *guesses]).replace("?. ", "? "),)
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


def _parse(source: Source) -> Parsed:
    """Read one file or sheet, by the reader of its format."""
    with _about(f"sheet {source.sheet_name!r}" if source.sheet_name else ""):
        format = _format_of(source)
        if source.reading.graph and format != "capmst" and not source.holds_demands:
            raise InputError("graph: has no effect, as this format holds only one")
        parsed = FORMATS[format](source)
    if source.holds_demands:
        return replace(parsed, notes=(*source.notes, *parsed.notes))
    return replace(parsed, format=format, notes=(f"format: {format}", *source.notes, *parsed.notes))


def _parse_file(source: Source) -> tuple[Parsed, Parsed | None]:
    """Return what a file holds, and the demands on another of its sheets, if it has any."""
    if not workbooks.is_workbook(source):
        if source.reading.sheet and not source.holds_demands:
            raise InputError("sheet: has no effect, as this is no workbook")
        return _parse(source), None
    main, of_demands = workbooks.sheet_sources(source)
    main.notes += [f"read from the sheet {main.sheet_name!r}", *source.notes]
    if of_demands is None:
        return _parse(main), None
    of_demands.notes.append(f"demands from the sheet {of_demands.sheet_name!r}")
    return _parse(main), _parse(of_demands)


def with_demands(
    graph: Graph, demands: PathName, seed: int, reading: Reading, network: Parsed | None = None
) -> Graph:
    """Return the graph with demands of a kind in `MADE_UP`, or with those of a second file."""
    if demands in MADE_UP and not (demands == "zipf" and Path("zipf").is_file()):  # it may be a file's name
        return with_made_up(graph, str(demands), seed)
    with _about(path := local_path(demands)):
        source = Source(Content(path, reading.encoding), reading, holds_demands=True)
        with _admitting(source.guesses):
            table = _parse_file(source)[0]
        return with_table(
            graph, replace(table, notes=(f"demands from: {path.name}", *table.notes)), network, reading
        )


def with_node_data(
    graph: Graph, node_data: PathName | Mapping[str, object], reading: Reading, network: Parsed | None = None
) -> Graph:
    """Return the graph with more node data, from a table's path or from vectors by name."""
    if not isinstance(node_data, str | PathLike):
        notes: list[str] = []
        data = stated_data({"node_data": node_data}, [list(graph.node_names)], graph.n, notes)
        return replace(graph, data={**graph.data, **data}, notes=(*graph.notes, *notes))
    with _about(path := local_path(node_data)):
        source = Source(Content(path, reading.encoding), reading)
        if workbooks.is_workbook(source):
            source, _ = workbooks.sheet_sources(Source(source.content, replace(reading, sheet=None)))
        with _admitting(source.guesses):
            return with_node_table(graph, source, network)


def with_start_tree(graph: Graph, tree: object, reading: Reading) -> Graph:
    """Return the graph with a tree of its own, from a table's path or from pairs of nodes."""
    if not isinstance(tree, str | PathLike):
        return start_trees.with_pairs(graph, tree)
    with _about(path := local_path(tree)):
        source = Source(Content(path, reading.encoding), reading)
        if workbooks.is_workbook(source):
            source, _ = workbooks.sheet_sources(Source(source.content, replace(reading, sheet=None)))
        with _admitting(source.guesses):
            return start_trees.with_table(graph, source)


@documented(options=describe_options())
def read_graph(
    path: PathName,
    *,
    demands: PathName | None = None,
    demand_seed: int = 0,
    node_data: PathName | Mapping[str, object] | None = None,
    **options: Unpack[ReadingOptions],
) -> Graph:
    """Read an instance file, whose format is detected.

    The arguments are the keys of an instance group in a spec. Most files need none; docs/instances.md
    describes the formats.

    Parameters
    ----------
    path : path
        The file. Text may be compressed with gzip.
    demands : "unit", "random", "zipf" or path, optional
        Demands that are made up, or a second file whose nodes are matched by name.
    demand_seed : int, default 0
        The seed of "random" and "zipf" demands.
    node_data : path or dict, optional
        Data for plug-ins, or loads: a table with a row for each node, or vectors by name.
    **options
        The options that follow.
    $options

    Returns
    -------
    Graph
        Its `notes` say what was assumed, dropped or summed.

    Raises
    ------
    InputError
        If the file is faulty or could mean two things. The message names the option that settles it.

    Examples
    --------
    >>> import pathlib, sweep
    >>> _ = pathlib.Path("roads.csv").write_text("from,to,km,minutes\\na,b,2,5\\nb,c,3,4\\na,c,9,6\\n")
    >>> sweep.read_graph("roads.csv").mst_weight()
    5.0
    >>> sweep.read_graph("roads.csv", columns={"weight": "minutes"}).mst_weight()
    9.0
    """
    if unknown := [name for name in options if name not in OPTIONS]:
        raise InputError(f"{unknown[0]}: unknown option; {suggest(unknown[0], [*OPTIONS, 'demands'])}")
    with _about(path := local_path(path)):
        reading = Reading(**options)
        if reading.format is not None and reading.format not in FORMATS:
            raise InputError(f"format: unknown format {reading.format!r}; {suggest(reading.format, FORMATS)}")
        source = Source(Content(path, reading.encoding), reading, has_demands_beside=demands is not None)
        with _admitting(source.guesses):
            network, table = _parse_file(source)
            graph = settle(network, reading)
        if table:
            graph = with_table(graph, table, network, reading)
    if node_data is not None:
        graph = with_node_data(graph, node_data, reading, network)
    return graph if demands is None else with_demands(graph, demands, demand_seed, reading, network)
