"""Structured files: node-link JSON, GML and GraphML, and what other XML formats share with them."""

import json
import re
import unicodedata
import warnings
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from sweep.errors import InputError
from sweep.graphs.readers.networks import AttributedGraph, assemble, from_networkx, nested_demands
from sweep.graphs.readers.parsed import Parsed
from sweep.graphs.readers.source import Source

# Their parsers build the whole document in memory, at some kilobytes for each node.
MOST_NODES = 100_000
TOO_MANY_NODES = (
    f"has more than {MOST_NODES:,} nodes, which is the limit in this format. Give it as a CSV edge list"
)
_LABELS = ("label", "name", "Label")
_GRAPHML = "{http://graphml.graphdrawing.org/xmlns}"
_GML_TOKEN = re.compile(
    r'"[^"]*"|#.*|(?<![\w.])(?P<whole>[-+]?\d+)(?P<power>[eE][-+]?\d+)|\b(?P<key>key|multigraph)(?=\s)'
)


def assembled(source: Source, network: AttributedGraph) -> Parsed:
    return assemble(
        network,
        source.reading,
        holds_demands=source.holds_demands,
        has_demands_beside=source.has_demands_beside,
        notes_unused=True,
    )


def _check_count(source: Source, node: str) -> None:
    """Refuse a file with too many matches of the pattern `node`, before a parser builds them all."""
    if source.content.count(node, MOST_NODES + 1) > MOST_NODES:
        raise InputError(TOO_MANY_NODES)


def _check_json_nodes(text: str) -> None:
    """Refuse too many nodes, by stepping through their list before the whole file is parsed."""
    before_node, comma = re.search(r'"nodes"\s*:\s*\[\s*(?=\{)', text), re.compile(r"\s*,\s*")
    for _ in range(MOST_NODES):
        if not before_node:
            return
        before_node = comma.match(text, json.JSONDecoder().raw_decode(text, before_node.end())[1])
    if before_node:
        raise InputError(TOO_MANY_NODES)


def node_link_json(source: Source) -> Parsed:
    try:
        _check_json_nodes(source.content.text)
        document = json.loads(source.content.text)
        edges = document["edges" if "edges" in document else "links"]
        network = AttributedGraph(
            [(node["id"], node) for node in document["nodes"]],
            [
                (
                    edge["source"],
                    edge["target"],
                    {key: value for key, value in edge.items() if key not in ("source", "target")},
                )
                for edge in edges
            ],
            nested_demands(document.get("graph", {}).get("demands", {})),
            # Two weights for one pair are parallel edges only if the file says so.
            directed=bool(document.get("directed")) or not document.get("multigraph"),
        )
        return assembled(source, network)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except KeyError as error:
        raise InputError(f"is not node-link JSON: the key {error} is missing") from None
    except (TypeError, ValueError, AttributeError, RecursionError) as error:
        raise InputError(f"is not node-link JSON: {error}") from None


def _for_networkx(token: re.Match[str]) -> str:
    """Respell a GML token. NetworkX would read 1e-05 as 1 and a key e, and merge edges by their `key`."""
    if token["whole"]:
        return f"{token['whole']}.0{token['power']}"
    if token["key"]:
        return f"file_{token['key']}"
    return "" if token[0].startswith("#") else token[0].replace("\n", " ")


def gml(source: Source) -> Parsed:
    import networkx as nx

    _check_count(source, r"\bnode\s*\[")
    text = _GML_TOKEN.sub(_for_networkx, source.content.text)
    text = re.sub(r"(?m)(^|\s)graph\s*\[", r"\g<0> multigraph 1 ", text, count=1)  # admits parallel edges
    try:
        graph = nx.parse_gml(text.split("\n"), label="id")
    except (nx.NetworkXError, ValueError, TypeError, AttributeError, IndexError, RecursionError) as error:
        raise InputError(f"is not valid GML: {str(error)[:200]}") from None
    for _, attributes in graph.nodes(data=True):
        if isinstance(drawn := attributes.get("graphics"), dict):
            attributes.update(
                {axis: drawn[axis] for axis in "xy" if axis in drawn and axis not in attributes}
            )
    return assembled(source, from_networkx(graph, _LABELS))


def _compose_accents(root: Element) -> None:
    """Give each accented letter one spelling, as `Content` does in text that it decodes itself."""
    for element in root.iter():
        element.text = element.text and unicodedata.normalize("NFC", element.text)
        element.attrib.update({key: unicodedata.normalize("NFC", value) for key, value in element.items()})


def xml_root(source: Source) -> Element:
    """Parse an XML file, unless it has too many nodes or declares entities."""
    from defusedxml import DefusedXmlException, ElementTree

    content = source.content
    nodes = 0
    for piece in content.pieces():
        nodes += len(re.findall(rb"<(?:\w+:)?node\s", piece.replace(b"\0", b"")))
        if nodes > MOST_NODES:
            raise InputError(TOO_MANY_NODES)
    declares_itself = (
        content.start.startswith(b"<?xml") and b"\0" not in content.start[:20] and not content.encoding
    )
    try:
        root: Element = ElementTree.fromstring(content.data if declares_itself else content.text.lstrip())
    except DefusedXmlException:
        raise InputError(
            "declares XML entities, which are refused because they can expand without end"
        ) from None
    except InputError:
        raise
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"is not valid XML: {error}") from None
    if declares_itself and not all(piece.isascii() for piece in content.pieces()):
        _compose_accents(root)
    return root


def _shared_defaults(root: Element) -> Iterator[tuple[str, str, str | bool]]:
    """Yield "node" or "edge", a name and a default, for GraphML keys that are for all kinds of element.

    NetworkX drops those defaults. One counts for the kinds that use its key, or for both if neither does.
    """
    for key in root.iterfind(_GRAPHML + "key"):
        if key.get("for", "all") != "all" or (default := key.findtext(_GRAPHML + "default")) is None:
            continue
        is_boolean = key.get("attr.type") == "boolean"
        value = default.strip().lower() in ("true", "1") if is_boolean else default.strip()
        users = [
            kind
            for kind in ("node", "edge")
            if key.get("id")
            in {data.get("key") for data in root.iterfind(f".//{_GRAPHML}{kind}/{_GRAPHML}data")}
        ]
        for kind in users or ("node", "edge"):
            yield kind, key.attrib["attr.name"], value


def graphml(source: Source) -> Parsed:
    import networkx as nx
    from defusedxml import ElementTree

    root = xml_root(source)
    for element in root.iter():
        element.tag = element.tag if element.tag.startswith("{") else _GRAPHML + element.tag
        if element.tag == _GRAPHML + "key":
            name = element.get("attr.name", element.get("id", ""))
            # NetworkX would merge parallel edges by an attribute named "key".
            element.set("attr.name", f"file_{name}" if name == "key" else name)
        elif element.tag == _GRAPHML + "edge":
            element.attrib.pop("id", None)
    if len(graphs := root.findall(f".//{_GRAPHML}graph")) != 1:
        raise InputError(f"holds {len(graphs)} graphs, side by side or nested; save one alone")
    directions = {edge.attrib.pop("directed", None) for edge in graphs[0].iter(_GRAPHML + "edge")}
    if "true" in directions:
        graphs[0].set("edgedefault", "directed")
    try:
        with warnings.catch_warnings(action="ignore"):  # about keys without a type
            graph = nx.parse_graphml(ElementTree.tostring(root), force_multigraph=True)
    except (nx.NetworkXError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"is not valid GraphML: {str(error)[:200]}") from None
    for kind, name, value in _shared_defaults(root):
        graph.graph.setdefault(f"{kind}_default", {})[name] = value
    return assembled(source, from_networkx(graph, _LABELS))
