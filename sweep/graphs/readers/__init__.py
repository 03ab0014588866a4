"""Instance files: detect the format where that is safe, and otherwise name the option that settles it."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from sweep.errors import InputError, suggest
from sweep.graphs.generators import random_matrix
from sweep.graphs.graph import Graph, Matrix, checked_graph
from sweep.graphs.readers import networks, streams, tables, tsplib
from sweep.graphs.readers.source import Parsed, Source
from sweep.paths import local_path
from sweep.text import read_bytes

FORMATS: dict[str, Callable[[Source], Parsed]] = {
    "ocst": streams.weights_first,
    "qaplib": streams.weights_first,
    "cab": streams.demands_first,
    "ap": streams.australia_post,
    "sparse": streams.sparse,
    "crd": streams.bare_coordinates,
    "triangle": streams.bare_triangle,
    "tsplib": tsplib.read,
    "sndlib-json": networks.node_link_json,
    "sndlib-xml": networks.sndlib_xml,
    "numpy": networks.numpy_file,
    "matrix": tables.matrix,
    "coordinates": tables.coordinates,
    "edges": tables.edge_list,
}


def _detect(source: Source) -> str:
    if source.data.startswith((b"\x93NUMPY", b"PK\x03\x04")):
        return "numpy"
    if source.is_xml:
        return "sndlib-xml"
    start = source.text[:4000]
    if start.lstrip().startswith("{"):
        return "sndlib-json"
    if re.search(r"^\W*(DIMENSION|EDGE_WEIGHT_TYPE)\s*[:\s]\s*\w+\W*$", start, re.MULTILINE | re.IGNORECASE):
        return "tsplib"
    if not source.rows:
        raise InputError("is empty")
    if found := tables.detect_by_header(source) or streams.detect(source) or tables.detect_matrix(source):
        return found
    raise InputError(
        "its format cannot be told safely. Name it with format = ... (--format on the command line): "
        + ", ".join(FORMATS)
    )


@contextmanager
def _about(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(path: Path, format: str | None, encoding: str | None, decimal: str | None) -> Parsed:
    if format is not None and format not in FORMATS:
        raise InputError(f"format: unknown format {format!r}; {suggest(format, FORMATS)}")
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal: must be '.' or ',', not {decimal!r}")
    source = Source(path.name, read_bytes(path), encoding, decimal)
    format = format or _detect(source)
    parsed = FORMATS[format](source)
    return replace(parsed, notes=(f"format: {format}", *source.notes, *parsed.notes))


def _demands_from_file(parsed: Parsed, graph: Graph) -> Matrix:
    values = parsed.demands if parsed.demands is not None else parsed.weights
    values = np.where(np.isinf(values), 0, values)
    if parsed.names is None:
        return values
    index = {name: i for i, name in enumerate(graph.node_names)}
    if unknown := [name for name in parsed.names if name not in index]:
        raise InputError(f"the graph has no node {unknown[0]!r}; {suggest(unknown[0], index)}")
    places = [index[name] for name in parsed.names]
    demands = np.zeros_like(graph.weights)
    demands[np.ix_(places, places)] = values
    return demands


def with_demands(
    graph: Graph,
    demands: str | PathLike[str],
    seed: int = 0,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Graph:
    """The graph with "unit" demands, "random" ones in (0, 10], or those of a second file."""
    path = local_path(demands)
    with _about(path):
        if demands == "unit":
            matrix, notes = 1 - np.eye(graph.n), ["every pair has demand 1"]
        elif demands == "random":
            matrix, notes = random_matrix(f"demands/{seed}", graph.n), [f"random demands, seed {seed}"]
        else:
            parsed = _parse(path, None, encoding, decimal)
            matrix, notes = (
                _demands_from_file(parsed, graph),
                [f"demands from {path.name}", *parsed.notes[1:]],
            )
        return checked_graph(
            graph.weights, matrix, names=graph.names, positions=graph.positions, notes=[*graph.notes, *notes]
        )


def read_graph(
    path: str | PathLike[str],
    *,
    format: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    demands: str | PathLike[str] | None = None,
    demand_seed: int = 0,
) -> Graph:
    """Read an instance file. The options are those of an instance group in a spec."""
    with _about(path := local_path(path)):
        graph = _parse(path, format, encoding, decimal).graph()
    if demands is None:
        return graph
    return with_demands(graph, demands, demand_seed, encoding=encoding, decimal=decimal)
