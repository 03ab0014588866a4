"""Nodes and edges with attributes, whichever format or object they came from."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from sweep.errors import InputError
from sweep.graphs.data import UNUSED_NOTE, Datum, gathered
from sweep.graphs.graph import MAX_ENTRY, Matrix, euclidean_between
from sweep.graphs.readers.geography import great_circle_km
from sweep.graphs.readers.headers import GLOBE, PLANE, Roles, meaning
from sweep.graphs.readers.options import Reading, as_columns, as_option
from sweep.graphs.readers.pairs import Pairs
from sweep.graphs.readers.parsed import Parsed
from sweep.graphs.terminals import TERMINAL
from sweep.sizes import check_size
from sweep.types import Floats, Integers

if TYPE_CHECKING:
    import networkx as nx

_WEIGHT_KEYS = ("weight", "dist", "distance", "length")
Attributes = Mapping[str, object]


@dataclass(frozen=True)
class AttributedGraph:
    """A graph as its file or object has it. Nodes go by ids, and no value has been checked."""

    nodes: Sequence[tuple[Hashable, Attributes]]
    edges: Sequence[tuple[Hashable, Hashable, Attributes]]
    demands: Iterable[tuple[Hashable, Hashable, object]] = ()
    directed: bool = False
    name_keys: tuple[str, ...] = ("name",)  # the attributes that may hold a node's name
    weighed_by_places: bool = False  # its format has no lengths


def _number(value: object) -> float:
    """Return a value as a number, or NaN if it is none."""
    try:
        return np.nan if isinstance(value, bool) else float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _amount(value: object, where: str, least: float = 0) -> float:
    if not least <= (number := _number(value)) <= MAX_ENTRY:
        raise InputError(
            f"{where} is {str(value)[:40]!r}; it must be a number from {least:g} to {MAX_ENTRY:g}"
        )
    return number


def _keys(tables: Iterable[Attributes]) -> list[str]:
    return list(dict.fromkeys(key for table in tables for key in table if isinstance(key, str)))


def _weight_key(network: AttributedGraph, roles: Roles) -> str | None:
    """Return the attribute that holds the weights, or None. It is one for all edges, never a mixture."""
    roles.take_chosen("weight", roles.reading.column("weight"))
    if roles.reading.weights or network.weighed_by_places:
        return None
    firsts = {next((key for key in _WEIGHT_KEYS if key in edge[2]), None) for edge in network.edges}
    if "weight" not in roles.places and len(mixed := [key for key in _WEIGHT_KEYS if key in firsts]) > 1:
        ways = " or ".join(as_columns(weight=key) for key in mixed)
        raise InputError(
            f"some edges have {mixed[0]!r} and others only {mixed[1]!r}. Choose one for all: {ways}"
        )
    if "weight" not in roles.places and (usual := firsts - {None}):
        roles.places["weight"] = roles.names.index(str(usual.pop()))
    roles.take_spelled("weight")
    roles.take_hinted("weight")
    if "weight" not in roles.places:
        return None
    key = roles.names[roles.places["weight"]]
    if rivals := [name for name in roles.unused() if meaning(name) == "weight"]:
        roles.note(f"weights are the attribute {key!r}, not {rivals[0]!r}")
    return key


def _points(network: AttributedGraph, reading: Reading) -> tuple[Matrix | None, bool]:
    """Return the nodes' coordinates, with NaN where one has none, and whether they are on the globe."""
    tables = [attributes for _, attributes in network.nodes]
    roles = Roles(_keys(tables), reading, lambda _: None, "attribute")
    for axis in (*PLANE, *GLOBE):
        roles.take_chosen(axis, reading.column(axis))
    if not roles.places:
        drawn = [np.asarray(table.get("pos", ()), object) for table in tables]
        if all(position.shape == (2,) for position in drawn):
            return np.array([list(map(_number, position)) for position in drawn]), False

    def key_of(axis: str) -> str | None:
        if axis in roles.places:
            return roles.names[roles.places[axis]]
        return next((name for name in roles.names if meaning(name) == axis), None)

    for pair in (PLANE, GLOBE) if roles.has(PLANE) else (GLOBE, PLANE):
        x, y = map(key_of, pair)
        if x is not None and y is not None:
            return np.array(
                [[_number(table.get(x)), _number(table.get(y))] for table in tables]
            ), pair == GLOBE
    return None, False


def _all_placed(
    network: AttributedGraph, points: Matrix, ends: Integers, reading: Reading, notes: list[str]
) -> Matrix:
    """Return the points, with each node that has none put midway between its neighbours, if that is asked."""
    lacking = np.asarray(~(np.abs(points) <= MAX_ENTRY).all(axis=1))
    if lacking.any() and not reading.unplaced:
        node, attributes = network.nodes[int(lacking.argmax())]
        raise InputError(
            f"weights come from coordinates, and {lacking.sum()} nodes have none, such as "
            f"{attributes.get('label', node)!r}. "
            f"Say {as_option('unplaced', 'drop')}, or {as_option('unplaced', 'neighbours')} to put them "
            f"midway between their neighbours, or {as_option('weights', 'unit')}"
        )
    if lacking.any():
        notes.append(f"{lacking.sum()} nodes without coordinates were put midway between their neighbours")
    u, v = np.concatenate([ends, ends[:, ::-1]]).T
    while lacking.any():
        known = lacking[u] & ~lacking[v]
        if not known.any():
            raise InputError("some nodes without coordinates are joined to none that have them")
        counts = np.bincount(u[known], minlength=len(points))
        for axis in range(2):
            points[counts > 0, axis] = (
                np.bincount(u[known], points[v[known], axis], len(points))[counts > 0] / counts[counts > 0]
            )
        lacking &= counts == 0
    return points


def _without_unplaced(network: AttributedGraph, points: Matrix) -> AttributedGraph:
    gone = {
        str(node) for (node, _), point in zip(network.nodes, points, strict=True) if np.isnan(point).any()
    }
    return replace(
        network,
        nodes=[node for node in network.nodes if str(node[0]) not in gone],
        edges=[edge for edge in network.edges if not gone & {str(edge[0]), str(edge[1])}],
        demands=[pair for pair in network.demands if not gone & {str(pair[0]), str(pair[1])}],
    )


def _stated_weights(network: AttributedGraph, key: str, reading: Reading, least: float) -> list[float]:
    weights = []
    for u, v, attributes in network.edges:
        value = attributes.get(key)
        if value is None or value == "" or (isinstance(value, float) and np.isnan(value)):
            if not reading.missing:
                raise InputError(
                    f"edge {u} - {v} has no {key}. If it is no edge, say {as_option('missing', 'no-edge')}"
                )
            weights.append(np.inf if reading.missing == "no-edge" else 0)
        else:
            is_absent = _number(value) in (reading.no_edge, np.inf)
            weights.append(np.inf if is_absent else _amount(value, f"the {key} of edge {u} - {v}", least))
    return weights


def _names(network: AttributedGraph, reading: Reading, ids: list[str]) -> list[str]:
    """Return the nodes' names, or their ids if two would have one name."""
    keys = [chosen] if (chosen := reading.column("name")) else network.name_keys
    names = [str(next((table[key] for key in keys if table.get(key)), node)) for node, table in network.nodes]
    return names if len(set(names)) == len(names) else ids


def _data(network: AttributedGraph, ends: Integers) -> Iterator[tuple[str, Datum]]:
    """Yield every attribute that is a number somewhere. A node without the mark of a terminal is none."""
    of_nodes = [attributes for _, attributes in network.nodes]
    of_edges = [attributes for _, _, attributes in network.edges]
    for tables, pairs in ((of_nodes, None), (of_edges, ends.T)):
        for key in _keys(tables):
            default = 0 if key == TERMINAL and pairs is None else None
            values = [table.get(key, default) for table in tables]
            numbers = np.array(
                [float(value) if isinstance(value, bool) else _number(value) for value in values]
            )
            if not np.isnan(numbers).all():
                yield key, Datum(numbers, pairs)


def _ask_for_weights(network: AttributedGraph, roles: Roles, has_points: bool) -> InputError:
    numeric = [key for key in roles.names if not np.isnan(_number(network.edges[0][2].get(key)))]
    ways = [as_columns(weight=key) for key in numeric[:4]]
    ways.append(as_option("weights", "coordinates", "unit") if has_points else as_option("weights", "unit"))
    return InputError(
        f"its edges have none of the attributes {', '.join(_WEIGHT_KEYS)}, only {roles.listed()}. Say "
        f"{' or '.join(ways)}"
    )


def _unused(data: list[tuple[str, Datum]], used_of_edges: set[str]) -> list[str]:
    """Return the names of the numeric attributes that play no role."""

    def is_used(key: str, datum: Datum) -> bool:
        return meaning(key) in ("name", *PLANE, "z", *GLOBE) if datum.ends is None else key in used_of_edges

    return list(dict.fromkeys(key for key, datum in data if not is_used(key, datum)))


def assemble(
    network: AttributedGraph,
    reading: Reading,
    *,
    holds_demands: bool = False,
    has_demands_beside: bool = False,
    notes_unused: bool = False,
) -> Parsed:
    """Return the network as matrices. With `notes_unused`, a note lists the numbers that play no role."""
    check_size(len(network.nodes))
    index = {str(node): k for k, (node, _) in enumerate(network.nodes)}
    if len(index) != len(network.nodes):
        raise InputError("two nodes have the same id")

    def place_of(node: Hashable) -> int | None:
        if (text := str(node)) in index:
            return index[text]
        # JSON writers may spell one id as 1 here and as 1.0 there.
        return index.get(text.removesuffix(".0"), index.get(f"{text}.0"))

    def ends_of(u: Hashable, v: Hashable, what: str) -> tuple[int, int]:
        source, target = place_of(u), place_of(v)
        if source is None or target is None:
            raise InputError(
                f"the {what} from {u} to {v} names the unknown node {u if source is None else v!r}"
            )
        return source, target

    pairs = Pairs(reading, directed=network.directed)
    ends = np.array([ends_of(u, v, "edge") for u, v, _ in network.edges], int).reshape(-1, 2)
    roles = Roles(_keys(edge[2] for edge in network.edges), reading, pairs.notes.append, "attribute")
    roles.take_chosen("demand", None if has_demands_beside else reading.column("demand"))
    demand_key = roles.names[roles.places["demand"]] if "demand" in roles.places else "demand"
    for (u, v, attributes), pair in zip(network.edges, ends.tolist(), strict=True):
        if demand_key in attributes and reading.column("demand") != "":
            pairs.demands.add(pair[0], pair[1], _amount(attributes[demand_key], f"the demand {u} - {v}"))
    for u, v, value in network.demands:
        pairs.demands.add(*ends_of(u, v, "demand"), _amount(value, f"the demand from {u} to {v}"))
    points, on_the_globe = _points(network, reading)
    weights: Floats | list[float] = np.ones(len(ends))
    if holds_demands:
        if not len(pairs.demands):  # then its weights are meant as the demands
            if "weight" not in roles.names:
                example = as_columns(demand="NAME")
                raise InputError(f"has no demands. Its edges have {roles.listed()}; choose as in {example}")
            weights, points = _stated_weights(network, "weight", reading, 0), None
    elif key := _weight_key(network, roles):
        weights = _stated_weights(network, key, reading, -MAX_ENTRY)
    elif reading.weights == "unit":
        pairs.notes.append("every edge has the weight 1")
    elif points is not None and (on_the_globe or reading.weights or network.weighed_by_places):
        if reading.unplaced == "drop" and (count := int(np.isnan(points).any(axis=1).sum())):
            parsed = assemble(
                _without_unplaced(network, points),
                reading,
                has_demands_beside=has_demands_beside,
                notes_unused=notes_unused,
            )
            return replace(parsed, notes=(f"{count} nodes without coordinates were dropped", *parsed.notes))
        points = _all_placed(network, points, ends, reading, pairs.notes)
        weights = (great_circle_km if on_the_globe else euclidean_between)(points, *ends.T)
        pairs.notes.append("weights are " + ("great-circle km" if on_the_globe else "Euclidean distances"))
    else:
        raise _ask_for_weights(network, roles, has_points=points is not None)
    pairs.edges.extend(ends[:, 0], ends[:, 1], weights, np.zeros(len(ends)))
    data = list(_data(network, ends))
    unused = _unused(data, {demand_key, *(roles.names[place] for place in roles.places.values())})
    if notes_unused and unused and not holds_demands:
        pairs.notes.append("attributes" + UNUSED_NOTE + ", ".join(unused))
    placed = None if points is None or np.isnan(points).any() else points
    parsed = pairs.parsed(len(index), _names(network, reading, list(index)))
    return replace(parsed, positions=placed, aliases=list(index), data=gathered(data))


def nested_demands(
    rows: Mapping[Hashable, Mapping[Hashable, object]],
) -> list[tuple[Hashable, Hashable, object]]:
    """Return the demands of a table of tables, by source and then by target, as a list."""
    return [(u, v, value) for u, row in rows.items() for v, value in row.items()]


def from_networkx(graph: "nx.Graph", name_keys: tuple[str, ...] = ("name",)) -> AttributedGraph:
    node_default, edge_default = (graph.graph.get(f"{kind}_default", {}) for kind in ("node", "edge"))
    return AttributedGraph(
        [(node, node_default | attributes) for node, attributes in graph.nodes(data=True)],
        [(u, v, edge_default | attributes) for u, v, attributes in graph.edges(data=True)],
        nested_demands(graph.graph["demands"]) if isinstance(graph.graph.get("demands"), Mapping) else (),
        graph.is_directed(),
        name_keys,
    )
