"""Structured sources: SNDlib's JSON and XML, NetworkX graphs and NumPy files."""

import io
import json
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.graphs.graph import MAX_ENTRY, MAX_NODES, check_size, euclidean_distances
from sweep.graphs.readers.geography import great_circle_km
from sweep.graphs.readers.source import PairLists, Parsed, Source

_WEIGHT_KEYS = ("weight", "dist", "distance", "length")
_LARGEST_ARRAY_BYTES = 16 * MAX_NODES**2 + 4096


def _amount(value: Any, where: str) -> float:
    try:
        if not isinstance(value, bool) and 0 <= float(value) <= MAX_ENTRY:
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{where} is {str(value)[:40]!r}; it must be a number from 0 to {MAX_ENTRY:g}")


def _assemble(
    nodes: list[tuple[Any, Mapping[str, Any]]],
    edges: Iterable[tuple[Any, Any, Mapping[str, Any]]],
    demands: Iterable[tuple[Any, Any, Any]],
) -> Parsed:
    index = {str(node): i for i, (node, _) in enumerate(nodes)}
    if len(index) != len(nodes):
        raise InputError("two nodes have the same id")
    lists = PairLists(len(nodes))

    def ends(u: Any, v: Any, what: str) -> tuple[int, int]:
        if unknown := [end for end in (u, v) if str(end) not in index]:
            raise InputError(f"the {what} from {u} to {v} names the unknown node {unknown[0]!r}")
        return index[str(u)], index[str(v)]

    for u, v, attributes in edges:
        key = next((key for key in _WEIGHT_KEYS if key in attributes), None)
        if key is None:
            raise InputError(f"edge {u} - {v} has none of the attributes {', '.join(_WEIGHT_KEYS)}")
        weight = _amount(attributes[key], f"the {key} of edge {u} - {v}")
        lists.add_edge(*ends(u, v, "edge"), weight, f"edge {u} - {v}")
        if "demand" in attributes:
            lists.add_demand(*ends(u, v, "edge"), _amount(attributes["demand"], f"the demand {u} - {v}"))
    for u, v, value in demands:
        lists.add_demand(*ends(u, v, "demand"), _amount(value, f"the demand from {u} to {v}"))
    names = [str(attributes.get("name") or node) for node, attributes in nodes]
    placed = all(np.shape(attributes.get("pos", ())) == (2,) for _, attributes in nodes)
    positions = np.array([attributes["pos"] for _, attributes in nodes], float) if placed else None
    return lists.parsed(names if len(set(names)) == len(names) else list(index), positions)


def _nested_demands(graph: Mapping[str, Any]) -> list[tuple[Any, Any, Any]]:
    return [(u, v, value) for u, row in graph.get("demands", {}).items() for v, value in row.items()]


def from_networkx(graph: Any) -> Parsed:
    return _assemble(list(graph.nodes(data=True)), graph.edges(data=True), _nested_demands(graph.graph))


def node_link_json(source: Source) -> Parsed:
    try:
        document = json.loads(source.text)
        edges = document["edges" if "edges" in document else "links"]
        return _assemble(
            [(node["id"], node) for node in document["nodes"]],
            [(edge["source"], edge["target"], edge) for edge in edges],
            _nested_demands(document.get("graph", {})),
        )
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except KeyError as error:
        raise InputError(f"is not node-link JSON: the key {error} is missing") from None
    except (TypeError, ValueError, AttributeError, RecursionError) as error:
        raise InputError(f"is not node-link JSON: {error}") from None


def sndlib_xml(source: Source) -> Parsed:
    """Links have no lengths in this format, so they come from the nodes' coordinates."""
    from defusedxml import DefusedXmlException, ElementTree

    declares_itself = (
        source.data.startswith(b"<?xml") and b"\0" not in source.data[:20] and not source.encoding
    )
    try:
        root = ElementTree.fromstring(source.data if declares_itself else source.text.lstrip())
    except DefusedXmlException:
        raise InputError(
            "declares XML entities, which are refused because they can expand without end"
        ) from None
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"is not valid XML: {error}") from None
    nodes = root.findall(".//{*}nodes/{*}node")
    if not nodes:
        raise InputError("is not an SNDlib network: it has no <nodes>")
    check_size(len(nodes))

    def text(element: Any, tag: str) -> str:
        return str(element.findtext(f".//{{*}}{tag}") or "").strip()

    points = np.zeros((len(nodes), 2))
    for i, node in enumerate(nodes):
        try:
            points[i] = float(text(node, "x")), float(text(node, "y"))
        except ValueError:
            raise InputError(f"node {node.get('id')} has no usable coordinates") from None
    if not (np.abs(points) <= MAX_ENTRY).all():
        raise InputError("a coordinate is not a finite number")
    on_the_globe = root.find(".//{*}nodes").get("coordinatesType") == "geographical"
    distance = great_circle_km(points) if on_the_globe else euclidean_distances(points)
    parsed = _assemble(
        [(node.get("id"), {"pos": point}) for node, point in zip(nodes, points, strict=True)],
        [(text(e, "source"), text(e, "target"), {"weight": 0}) for e in root.iterfind(".//{*}links/{*}link")],
        [
            (text(e, "source"), text(e, "target"), text(e, "demandValue"))
            for e in root.iterfind(".//{*}demands/{*}demand")
        ],
    )
    note = "weights are " + ("great-circle km" if on_the_globe else "Euclidean distances")
    return replace(parsed, weights=parsed.weights + distance, notes=(note, *parsed.notes))


def _load_array(data: bytes) -> Any:
    stream = io.BytesIO(data)
    version = np.lib.format.read_magic(stream)
    read_header = (
        np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    )
    shape = read_header(stream)[0]
    if len(shape) > 2 or max(shape, default=0) > MAX_NODES:
        raise InputError(f"holds an array of shape {shape}; an instance has up to {MAX_NODES} nodes")
    return np.load(io.BytesIO(data), allow_pickle=False)


def numpy_file(source: Source) -> Parsed:
    """A .npy matrix of weights, or a .npz with weights and optionally demands, names and positions."""
    try:
        if not source.data.startswith(b"PK"):
            arrays = {"weights": _load_array(source.data)}
        else:
            with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
                if "weights.npy" not in archive.namelist():
                    raise InputError("is a zip archive with no array named weights. Save spreadsheets as CSV")
                wanted = ("weights", "demands", "names", "positions")
                arrays = {
                    key: _load_array(archive.open(f"{key}.npy").read(_LARGEST_ARRAY_BYTES))
                    for key in wanted
                    if f"{key}.npy" in archive.namelist()
                }
    except InputError:
        raise
    except (ValueError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"is not a readable NumPy file: {error}") from None
    if arrays["weights"].dtype.kind not in "biuf" or arrays["weights"].ndim != 2:
        raise InputError("does not hold a matrix of real numbers")
    return Parsed(**arrays)
