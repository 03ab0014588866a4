"""GEXF, as Gephi and NetworkX write it, in any version."""

from xml.etree.ElementTree import Element

from sweep.errors import InputError
from sweep.graphs.readers.documents import assembled, xml_root
from sweep.graphs.readers.networks import AttributedGraph
from sweep.graphs.readers.parsed import Parsed
from sweep.graphs.readers.source import Source

_TIMES = ("start", "end", "timestamp", "timestamps", "intervals")


def _attributes(graph: Element, kind: str, elements: list[Element]) -> list[dict[str, object]]:
    """Return the declared attributes of each node or edge by title, with their defaults."""
    titles: dict[str, str] = {}
    defaults: dict[str, object] = {}
    for declared in graph.iterfind(f"{{*}}attributes[@class='{kind}']/{{*}}attribute"):
        key = declared.get("id", "")
        title = titles[key] = declared.get("title", key)
        if (default := declared.findtext("{*}default")) is not None:
            defaults[title] = default.strip()
    tables = []
    for element in elements:
        stated: dict[str, object] = {}
        for value in element.iterfind("{*}attvalues/{*}attvalue"):
            key = value.get("for", value.get("id", ""))
            title = titles.get(key, key)
            if stated.setdefault(title, value.get("value")) != value.get("value"):
                raise InputError(
                    f"the {title} of the {kind} {element.get('id')!r} changes over time; export one moment"
                )
        tables.append(defaults | stated)
    return tables


def read(source: Source) -> Parsed:
    if (graph := xml_root(source).find("{*}graph")) is None:
        raise InputError("is GEXF without a <graph>")
    nodes, edges = graph.findall(".//{*}node"), graph.findall(".//{*}edge")
    node_tables, edge_tables = _attributes(graph, "node", nodes), _attributes(graph, "edge", edges)
    for node, table in zip(nodes, node_tables, strict=True):
        place = node.find("{*}position")
        drawn = {} if place is None else {axis: place.get(axis) for axis in "xy"}
        table.update({"label": node.get("label"), **drawn, **table})
    for edge, table in zip(edges, edge_tables, strict=True):
        if "weight" in edge.attrib:
            table.setdefault("weight", edge.get("weight"))
    # The format's default weight is 1, and Gephi leaves that out. It must not hide a length, though.
    keys = {key for table in edge_tables for key in table}
    if "weight" in keys or not (keys or source.reading.weights):
        if lacking := sum("weight" not in table for table in edge_tables):
            source.note(f"{lacking:,} edges without a weight have the format's default of 1")
        edge_tables = [{"weight": 1, **table} for table in edge_tables]
    if graph.get("mode") == "dynamic" or any(time in edge.attrib for edge in edges for time in _TIMES):
        source.note("the times at which nodes and edges exist were not used")
    if any("pid" in node.attrib or node.find("{*}nodes") is not None for node in nodes):
        source.note("its hierarchy was not used: groups are nodes like any other")
    network = AttributedGraph(
        [(node.get("id"), table) for node, table in zip(nodes, node_tables, strict=True)],
        [
            (edge.get("source"), edge.get("target"), table)
            for edge, table in zip(edges, edge_tables, strict=True)
        ],
        directed=any(edge.get("type", graph.get("defaultedgetype")) == "directed" for edge in edges),
        name_keys=("label",),
    )
    return assembled(source, network)
