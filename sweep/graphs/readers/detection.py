"""Telling a file's format where that is safe, and otherwise naming the option that settles it."""

import re
from collections.abc import Callable

from sweep.errors import InputError
from sweep.graphs.readers import (
    arcs,
    arrays,
    capacitated,
    documents,
    gexf,
    headers,
    matrices,
    matrix_market,
    pajek,
    phylip,
    records,
    several_weights,
    sndlib,
    streams,
    tsplib,
)
from sweep.graphs.readers.options import as_option
from sweep.graphs.readers.parsed import Parsed
from sweep.graphs.readers.source import Source

FORMATS: dict[str, Callable[[Source], Parsed]] = {
    "matrix": matrices.matrix,
    "coordinates": records.coordinates,
    "edges": records.edge_list,
    "ocst": streams.weights_first,
    "qaplib": streams.weights_first,
    "cab": streams.demands_first,
    "ap": streams.australia_post,
    "sparse": streams.sparse,
    "crd": streams.bare_coordinates,
    "triangle": streams.bare_triangle,
    "knowles-corne": streams.bare_square,
    "capmst": capacitated.read,
    "tsplib": tsplib.read,
    "steinlib": arcs.steinlib,
    "dimacs": arcs.dimacs,
    "tntp": arcs.tntp,
    "matrix-market": matrix_market.read,
    "gml": documents.gml,
    "graphml": documents.graphml,
    "gexf": gexf.read,
    "pajek": pajek.read,
    "konect": arcs.konect,
    "phylip": phylip.read,
    "sndlib-json": documents.node_link_json,
    "sndlib-xml": sndlib.read_xml,
    "sndlib-text": sndlib.read_text,
    "hyper-grasp": several_weights.hyper_grasp,
    "mmst": several_weights.mmst,
    "grapherator": several_weights.grapherator,
    "numpy": arrays.numpy_file,
}
_SIGNATURES = {
    "sndlib-json": r'\A\s*(\{|((//|```).*\n\s*)+\{\s*")',  # a comment above it is refused by its line
    "tntp": r"^\s*<NUMBER OF (ZONES|NODES)>",
    "matrix-market": r"^\s*%%MatrixMarket",
    "pajek": r"^\s*\*vertices\s+\d",
    "konect": r"\A\s*%\s*(sym|asym|bip)\s+[a-z]+\s*$",
    "sndlib-text": r"^\s*\?SNDlib|^\s*NODES\s*\(\s*$",
    "steinlib": r"^\s*(33D32945|SECTION\s+(Graph|Comments?)\s*$)",
    "gml": r"(^|\"\s+)\s*graph\s*\[",
    "dimacs": r"^\s*p\s+[a-z]{2,6}\s+\d+\s+\d+\s*$",
    "mmst": r"^\s*mmst(\s+\d+){3}",
    "grapherator": r"\A\s*\d+(,\d+){3}\s*\n([^\n]*[a-z]{2}[^\n]*\n){3}[-\d.e]+,[-\d.e]+\s*$",
    "tsplib": r"^[^\w\n]*(DIMENSION|EDGE_WEIGHT_TYPE)\s*[:\s]\s*\w+\W*$",
}
_SIGNATURE_CHARACTERS = 20_000
_TABLES = ("edges", "coordinates")


def _of_xml(source: Source) -> str:
    start = next(source.content.pieces()).replace(b"\0", b"")
    root = re.search(rb"<(?:[\w.-]+:)?([\w.-]+)", re.sub(rb"(?s)<!--.*?-->", b"", start))
    name = root[1].decode() if root else ""
    if name in ("graphml", "gexf"):
        return name
    if name == "network" or b"networkStructure" in start or b"<!ENTITY" in start:
        return "sndlib-xml"
    raise InputError(
        f"is XML that starts with <{name}>, and of XML only GraphML, GEXF and SNDlib's are read. "
        "Convert it to one of those, or to a CSV edge list"
    )


def stated_format(source: Source) -> str | None:
    """Return the format that the file itself states, by a signature or by a header's usual words."""
    if source.sheet is None and (format := _by_signature(source)):
        return format
    header = headers.find_header(source, _TABLES, by_hints=False)
    return _by_header(source, header) if header else None


def _by_signature(source: Source) -> str | None:
    start = source.content.start
    if start.startswith((b"\x93NUMPY", b"PK\x03\x04")):
        return "numpy"
    bare = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if bare.startswith(b"<") and not re.search(rb"<NUMBER OF", bare, re.IGNORECASE):
        return _of_xml(source)
    if capacitated.is_capacitated(source):
        return "capmst"
    if several_weights.is_hyper_grasp(source):
        return "hyper-grasp"
    text = re.sub(r"\n\s*\n", "\n", source.content.head[:_SIGNATURE_CHARACTERS])
    for format, signature in _SIGNATURES.items():
        # Among the rows of a matrix, "p q 1 2" is no DIMACS line.
        if (match := re.search(signature, text, re.MULTILINE | re.IGNORECASE)) and (
            format != "dimacs" or re.search(r"^\s*([ae]\s+)?\d+\s+\d+", text[match.end() :], re.MULTILINE)
        ):
            return format
    return None


def _by_header(source: Source, header: headers.Header) -> str:
    """Return the format that a header suggests, unless it heads a matrix whose nodes are x and y, or so."""
    names = header.row.cells
    below = source.first_block[source.first_block.lines > header.row.line]
    is_nearly_square = len(below) in (len(names) - 1, len(names))
    if is_nearly_square and sorted(below.column(0).to_pylist()) in (sorted(names[1:]), sorted(names)):
        return "matrix"
    if len(below) == len(names) and (below.widths == len(names)).all():
        rows = [row.cells for row in below.rows()]
        is_symmetric = rows == [list(column) for column in zip(*rows, strict=True)]
        if is_symmetric and matrices.has_empty_diagonal(source, labelled=True):
            if header.kind == "coordinates" and all(map(headers.meaning, names)):
                raise InputError(
                    "it may be a matrix or a list of points. "
                    f"Say {as_option('format', 'matrix', 'coordinates')}"
                )
            return "matrix"
    return header.kind


def guessed_format(source: Source) -> str:
    """Return the format that the file's layout suggests."""
    chosen = {role: name for role, name in (source.reading.columns or {}).items() if role != "data_name"}
    if source.reading.labels:
        return "matrix"
    if phylip.is_phylip(source):
        return "phylip"
    if format := streams.detect(source):
        return format
    if (header := headers.find_header(source, _TABLES, by_hints=True)) and not matrices.detect(source):
        return _by_header(source, header)
    if matrices.detect(source):
        is_labelled = matrices.has_empty_diagonal(source, labelled=True) or not source.head[0].cells[0]
        return _by_header(source, header) if header and not is_labelled else "matrix"
    if chosen.keys() & {"x", "y", "latitude", "longitude"} and not source.holds_demands:
        return "coordinates"
    if chosen or headers.text_header(source, "edges"):
        return "edges"
    if format := records.detect_without_header(source):
        return format
    raise InputError(
        f"its format cannot be told safely. Name it, as in {as_option('format', 'edges', 'coordinates')}; "
        "the formats are " + ", ".join(FORMATS)
    )
