"""From a path and options to a graph."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from typing import Any

from sweep.errors import InputError, suggest
from sweep.graphs.graph import Graph
from sweep.graphs.readers import workbooks
from sweep.graphs.readers.content import Content
from sweep.graphs.readers.demands import MADE_UP, with_made_up, with_table
from sweep.graphs.readers.detection import FORMATS, detect
from sweep.graphs.readers.options import OPTIONS, Reading
from sweep.graphs.readers.parsed import Parsed, settle
from sweep.graphs.readers.source import Source
from sweep.paths import local_path

PathName = str | PathLike[str]


@contextmanager
def _about(name: Any) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}" if name else str(error)) from None
    except MemoryError:
        raise InputError(
            f"{name}: does not fit into memory in this format; a CSV table needs least"
        ) from None


def _parse(source: Source, sheet: str = "") -> Parsed:
    with _about(sheet and f"sheet {sheet!r}"):
        format = (None if source.holds_demands else source.reading.format) or detect(source)
        parsed = FORMATS[format](source)
    notes = (*[f"format: {format}"] * (not source.holds_demands), *source.notes, *parsed.notes)
    return replace(parsed, notes=notes)


def _parse_file(source: Source) -> tuple[Parsed, Parsed | None]:
    """With the demands on another sheet, if it has any."""
    if not workbooks.is_workbook(source):
        for option in ("sheet",) if source.reading.sheet and not source.holds_demands else ():
            raise InputError(f"{option}: has no effect, as this is no workbook")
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
    if demands in MADE_UP:
        return with_made_up(graph, str(demands), seed)
    with _about(path := local_path(demands)):
        source = Source(Content(path, reading.encoding), reading, holds_demands=True)
        table = _parse_file(source)[0]
        return with_table(
            graph, replace(table, notes=(f"demands from: {path.name}", *table.notes)), network, reading
        )


def read_graph(
    path: PathName, *, demands: PathName | None = None, demand_seed: int = 0, **options: Any
) -> Graph:
    """Read an instance file. The options, such as `format` or `columns`, are those of an instance group."""
    for name in options.keys() - OPTIONS:
        raise InputError(f"{name}: unknown option; {suggest(name, [*OPTIONS, 'demands'])}")
    with _about(path := local_path(path)):
        reading = Reading(**options)
        if reading.format is not None and reading.format not in FORMATS:
            raise InputError(f"format: unknown format {reading.format!r}; {suggest(reading.format, FORMATS)}")
        source = Source(Content(path, reading.encoding), reading, has_demands_beside=demands is not None)
        network, table = _parse_file(source)
        graph = settle(network, reading)
        if table:
            graph = with_table(graph, table, network, reading)
    return graph if demands is None else with_demands(graph, demands, demand_seed, reading, network)
