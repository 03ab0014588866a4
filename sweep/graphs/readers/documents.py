"""Structured files: node-link JSON, GML, GraphML, and SNDlib's XML and text."""

import json
import re
import warnings
from typing import Any

from sweep.errors import InputError
from sweep.graphs.graph import MAX_NODES
from sweep.graphs.readers.cells import Row
from sweep.graphs.readers.networks import Network, assemble, from_networkx, nested_demands
from sweep.graphs.readers.parsed import Parsed
from sweep.graphs.readers.source import Source

_TOO_MANY = f"has more than {MAX_NODES} nodes, which is the limit"
_LABELS = ("label", "name", "Label")
_GRAPHML = "{http://graphml.graphdrawing.org/xmlns}"
_GML_TOKEN = re.compile(
    r'"[^"]*"|#.*|(?<![\w.])(?P<whole>[-+]?\d+)(?P<power>[eE][-+]?\d+)|\b(?P<key>key|multigraph)(?=\s)'
)


def assembled(source: Source, network: Network) -> Parsed:
    roles = {"holds_demands": source.holds_demands, "has_demands_beside": source.has_demands_beside}
    return assemble(network, source.reading, names_unused=True, **roles)


def _check_count(source: Source, node: str) -> None:
    """Before a parser builds them all."""
    if source.content.count(node, MAX_NODES + 1) > MAX_NODES:
        raise InputError(_TOO_MANY)


def _check_json_nodes(text: str) -> None:
    start, gap = re.search(r'"nodes"\s*:\s*\[\s*(?=\{)', text), re.compile(r"\s*,\s*")
    for _ in range(MAX_NODES):
        if start:
            start = gap.match(text, json.JSONDecoder().raw_decode(text, start.end())[1])
    if start:
        raise InputError(_TOO_MANY)


def node_link_json(source: Source) -> Parsed:
    try:
        _check_json_nodes(source.content.text)
        document = json.loads(source.content.text)
        edges = document["edges" if "edges" in document else "links"]
        network = Network(
            [(node["id"], node) for node in document["nodes"]],
            [
                (
                    edge["source"],
                    edge["target"],
                    {k: v for k, v in edge.items() if k not in ("source", "target")},
                )
                for edge in edges
            ],
            nested_demands(document.get("graph", {})),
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


def gml(source: Source) -> Parsed:
    import networkx as nx

    def for_networkx(token: re.Match[str]) -> str:
        """It would read 1e-05 as 1 and a key e, and refuse or merge parallel edges."""
        if token["whole"]:
            return f"{token['whole']}.0{token['power']}"
        return (
            f"file_{token['key']}"
            if token["key"]
            else ""
            if token[0][0] == "#"
            else " ".join(token[0].split("\n"))
        )

    _check_count(source, r"\bnode\s*\[")
    text = re.sub(
        r"(?m)(^|\s)graph\s*\[",
        r"\g<0> multigraph 1 ",
        _GML_TOKEN.sub(for_networkx, source.content.text),
        count=1,
    )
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


def xml_root(source: Source) -> Any:
    from defusedxml import DefusedXmlException, ElementTree

    content = source.content
    nodes = 0
    for piece in content.pieces():
        nodes += len(re.findall(rb"<(?:\w+:)?node\s", piece.replace(b"\0", b"")))
        if nodes > MAX_NODES:
            raise InputError(_TOO_MANY)
    declares_itself = (
        content.start.startswith(b"<?xml") and b"\0" not in content.start[:20] and not content.encoding
    )
    try:
        return ElementTree.fromstring(content.data if declares_itself else content.text.lstrip())
    except DefusedXmlException:
        raise InputError(
            "declares XML entities, which are refused because they can expand without end"
        ) from None
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"is not valid XML: {error}") from None


def graphml(source: Source) -> Parsed:
    import networkx as nx
    from defusedxml import ElementTree

    root = xml_root(source)
    for element in root.iter():
        element.tag = element.tag if element.tag.startswith("{") else _GRAPHML + element.tag
        if element.tag == _GRAPHML + "key":
            name = element.get("attr.name", element.get("id", ""))
            element.set(
                "attr.name", f"file_{name}" if name == "key" else name
            )  # or it would merge parallel edges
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
    for key in root.iterfind(_GRAPHML + "key"):
        # NetworkX drops the default of a key that is for all kinds of element.
        if key.get("for", "all") == "all" and (default := key.findtext(_GRAPHML + "default")) is not None:
            is_boolean = key.get("attr.type") == "boolean"
            value = default.strip().lower() in ("true", "1") if is_boolean else default.strip()
            users = [
                k
                for k in ("node", "edge")
                if any(
                    d.get("key") == key.get("id") for d in root.iterfind(f".//{_GRAPHML}{k}/{_GRAPHML}data")
                )
            ]
            for kind in users or ("node", "edge"):
                graph.graph.setdefault(f"{kind}_default", {})[key.get("attr.name")] = value
    return assembled(source, from_networkx(graph, _LABELS))


def sndlib_xml(source: Source) -> Parsed:
    """Links have no lengths in this format, so they come from the nodes' coordinates."""
    root = xml_root(source)
    if not (nodes := root.findall(".//{*}nodes/{*}node")):
        raise InputError("is neither GraphML, GEXF nor an SNDlib network: it has no <nodes>")
    source.note("the capacities and costs of its links were not used")
    if root.find(".//{*}admissiblePath") is not None or root.find(".//{*}maxPathLength") is not None:
        source.note("its limits on the demands' paths were not used")

    def texts(element: Any, *tags: str) -> Any:
        return tuple(str(element.findtext(f".//{{*}}{tag}") or "").strip() for tag in tags)

    on_the_globe = root.find(".//{*}nodes").get("coordinatesType") == "geographical"
    axes = ("longitude", "latitude") if on_the_globe else ("x", "y")
    network = Network(
        [(node.get("id"), dict(zip(axes, texts(node, "x", "y"), strict=True))) for node in nodes],
        [(u, v, {}) for u, v in (texts(e, "source", "target") for e in root.iterfind(".//{*}links/{*}link"))],
        [texts(e, "source", "target", "demandValue") for e in root.iterfind(".//{*}demands/{*}demand")],
        weighed_by_places=True,
    )
    return assembled(source, network)


def _sndlib_sections(source: Source) -> dict[str, list[Row]]:
    sections: dict[str, list[Row]] = {"NODES": [], "LINKS": [], "DEMANDS": []}
    section, depth = "", 0
    for line, text in source.content.lines():
        words = re.findall(r"[()]|[^\s()]+", text.partition("#")[0]) if text[0] != "?" else []
        if depth == 1 and section in sections and words not in ([], [")"]):
            sections[section].append(Row(line, [word for word in words if word not in "()"]))
            if len(sections["NODES"]) > MAX_NODES:
                raise InputError(_TOO_MANY)
        elif depth and section == "ADMISSIBLE_PATHS" and words not in ([], [")"]):
            source.note("its limits on the demands' paths were not used")
        elif not depth and words:
            section = words[0].upper() if words != ["("] else section
        depth += words.count("(") - words.count(")")
    if depth and section in sections:
        raise InputError(f"ends in the middle of the section {section}")
    return sections


def sndlib_text(source: Source) -> Parsed:
    """The numbers of a link are capacities and costs, so weights come from the nodes' coordinates."""
    sections = _sndlib_sections(source)
    for name, needed in (("LINKS", 3), ("DEMANDS", 5)):
        for row in sections[name]:
            if len(row.cells) < needed:
                raise row.error(f"an entry of {name} has {len(row.cells)} fields, and needs {needed} or more")
    if any(row.cells[5:] not in ([], ["UNLIMITED"]) for row in sections["DEMANDS"]):
        source.note("its limits on the demands' paths were not used")
    points = [
        [source.plain_numbers.one(row, cell, negative=True) for cell in row.cells[1:3]]
        for row in sections["NODES"]
    ]
    # Some networks have the pixels of a drawing there.
    on_the_globe = all(abs(point[0]) <= 180 and abs(point[-1]) <= 90 for point in points if point)
    axes = ("longitude", "latitude") if on_the_globe else ("x", "y")
    costs = ("capacity", "capacity_cost", "routing_cost", "setup_cost", "module_capacity", "module_cost")
    network = Network(
        [
            (row.cells[0], dict(zip(axes, point, strict=False)))
            for row, point in zip(sections["NODES"], points, strict=True)
        ],
        [
            (row.cells[1], row.cells[2], dict(zip(costs, row.cells[3:], strict=False)))
            for row in sections["LINKS"]
        ],
        [(row.cells[1], row.cells[2], row.cells[4]) for row in sections["DEMANDS"]],
        weighed_by_places=not source.reading.column("weight"),
    )
    return assembled(source, network)
