"""A graph's own tree, from pairs of nodes in Python or from a table with a row for each edge."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sweep.errors import InputError
from sweep.graphs.data import Datum
from sweep.graphs.edge_lists import START_TREE, forest_of, parents_of
from sweep.graphs.graph import Graph
from sweep.graphs.readers import headers
from sweep.graphs.readers.node_tables import nodes_named
from sweep.graphs.readers.source import Source
from sweep.sizes import MAX_NODES


def _with_edges(graph: Graph, pairs: Sequence[Sequence[str]], first_node: int | None = None) -> Graph:
    """Return the graph with the parents in this tree as node data. Nodes that it lacks have -1."""
    if not pairs:
        raise InputError("has no edges")
    names = list(dict.fromkeys(name for pair in pairs for name in pair))
    node = dict(zip(names, nodes_named(names, graph, None, first_node), strict=True))
    edges = [(node[u], node[v]) for u, v in pairs]
    kept = set(forest_of(graph.n, edges))
    for place, ((u, v), edge) in enumerate(zip(pairs, edges, strict=True)):
        if np.isinf(graph.weights[edge]):
            raise InputError(f"the graph has no edge {u} - {v}")
        if place not in kept:
            raise InputError(f"it is no tree: the edge {u} - {v} closes a cycle, or is listed twice")
    parents = parents_of(graph.n, edges, root := min(node.values()))
    if apart := [name for name in names if parents[node[name]] < 0 and node[name] != root]:
        raise InputError(f"it is no tree: it does not join {graph.node_names[root]} and {apart[0]}")
    return replace(graph, data={**graph.data, START_TREE: Datum(parents.astype(float), is_stated=True)})


def with_pairs(graph: Graph, value: object) -> Graph:
    """Return the graph with a tree of pairs. A number is a node's name, or else its place."""
    listed = (
        value.edges if hasattr(value, "edges") else value.to_numpy() if hasattr(value, "to_numpy") else value
    )
    try:
        pairs = [(u, v) for u, v in listed]  # type: ignore[union-attr]
    except (TypeError, ValueError):
        raise InputError("should be pairs of nodes") from None
    ends = [
        int(end) if isinstance(end, float) and end.is_integer() else end for pair in pairs for end in pair
    ]
    names, texts = graph.node_names, list(map(str, ends))
    are_places = all(isinstance(end, int | np.integer) and 0 <= end < graph.n for end in ends)
    if are_places and not set(texts) <= set(names):
        texts = [names[end] for end in ends]
    return _with_edges(replace(graph, names=names), list(zip(texts[::2], texts[1::2], strict=True)))


def with_table(graph: Graph, source: Source) -> Graph:
    """Return the graph with the tree in a table. Headings name the ends, or else they come first."""
    rows = [row for block in source.blocks() for row in block[: 2 * MAX_NODES].rows()]
    while len(rows) > 1 and len(rows[0].cells) < 2:
        source.note_titles([rows.pop(0)])
    headings, columns = [headers.folded(cell) for cell in rows[0].cells], [0, 1]
    roles = headers.Roles(rows[0].cells, replace(source.reading, columns={}), lambda _: None)
    roles.take_spelled("source")
    roles.take_spelled("target")
    known = {*map(headers.folded, graph.node_names), str(graph.n)}
    if not any(cell in known or cell.lstrip("0") in known for cell in headings[:2]):
        if {"node", "parent"} <= set(headings):  # as the export `edges` has them
            columns = [headings.index("node"), headings.index("parent")]
        elif {"source", "target"} <= roles.places.keys():
            columns = [roles.places["source"], roles.places["target"]]
        rows = rows[1:]
    if short := [row for row in rows if len(row.cells) <= max(columns)]:
        raise short[0].error("expected the two nodes of an edge")
    found = _with_edges(graph, [[row.cells[k] for k in columns] for row in rows], source.reading.first_node)
    return replace(found, notes=(*graph.notes, *source.notes))
