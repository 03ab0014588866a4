"""Nodes and edges with attributes, whichever format or object they came from."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.graphs.data import Datum, gathered
from sweep.graphs.graph import MAX_ENTRY, Matrix, check_size, euclidean_distances
from sweep.graphs.readers.geography import great_circle_km
from sweep.graphs.readers.headers import GLOBE, PLANE, Roles, meaning
from sweep.graphs.readers.options import Reading, columns_way, way
from sweep.graphs.readers.pairs import Pairs
from sweep.graphs.readers.parsed import Parsed

_WEIGHT_KEYS = ("weight", "dist", "distance", "length")
Attributes = Mapping[str, Any]


@dataclass(frozen=True)
class Network:
    nodes: Sequence[tuple[Any, Attributes]]
    edges: Sequence[tuple[Any, Any, Attributes]]
    demands: Iterable[tuple[Any, Any, Any]] = ()
    directed: bool = False
    name_keys: tuple[str, ...] = ("name",)
    weighed_by_places: bool = False  # its format has no lengths


def _number(value: Any) -> float:
    """NaN for anything else."""
    try:
        return np.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _amount(value: Any, where: str) -> float:
    if not 0 <= (number := _number(value)) <= MAX_ENTRY:
        raise InputError(f"{where} is {str(value)[:40]!r}; it must be a number from 0 to {MAX_ENTRY:g}")
    return number


def _keys(tables: Iterable[Attributes]) -> list[str]:
    return list(dict.fromkeys(key for table in tables for key in table if isinstance(key, str)))


def _weight_key(network: Network, roles: Roles) -> str | None:
    """One attribute for all edges; never a mixture."""
    roles.take_chosen("weight", roles.reading.column("weight"))
    if roles.reading.weights or network.weighed_by_places:
        return None
    firsts = {next((key for key in _WEIGHT_KEYS if key in edge[2]), None) for edge in network.edges}
    if "weight" not in roles.found and len(mixed := [key for key in _WEIGHT_KEYS if key in firsts]) > 1:
        ways = " or ".join(columns_way(weight=key) for key in mixed)
        raise InputError(
            f"some edges have {mixed[0]!r} and others only {mixed[1]!r}. Choose one for all: {ways}"
        )
    if "weight" not in roles.found and (usual := firsts - {None}):
        roles.found["weight"] = roles.names.index(str(usual.pop()))
    roles.take_spelled("weight")
    roles.take_hinted("weight")
    if "weight" not in roles.found:
        return None
    key = roles.names[roles.found["weight"]]
    if rivals := [name for name in roles.unused() if meaning(name) == "weight"]:
        roles.note(f"weights are the attribute {key!r}, not {rivals[0]!r}")
    return key


def _places(network: Network, reading: Reading) -> tuple[Matrix | None, bool]:
    """NaN for a node without a place; and whether they are longitude and latitude."""
    tables = [attributes for _, attributes in network.nodes]
    roles = Roles(_keys(tables), reading, lambda _: None, "attribute")
    for axis in (*PLANE, *GLOBE):
        roles.take_chosen(axis, reading.column(axis))
    if not roles.found and all(np.shape(table.get("pos", ())) == (2,) for table in tables):
        return np.array([list(map(_number, table["pos"])) for table in tables]), False
    for pair in (PLANE, GLOBE) if roles.has(PLANE) else (GLOBE, PLANE):
        keys = [
            [
                name
                for k, name in enumerate(roles.names)
                if roles.found.get(axis, k) == k and (axis in roles.found or meaning(name) == axis)
            ]
            for axis in pair
        ]
        if all(keys):
            return np.array([[_number(table.get(key[0])) for key in keys] for table in tables]), pair == GLOBE
    return None, False


def _all_placed(network: Network, points: Matrix, ends: Any, reading: Reading, notes: list[str]) -> Matrix:
    lacking: Any = ~(np.abs(points) <= MAX_ENTRY).all(axis=1)
    if lacking.any() and not reading.unplaced:
        node, attributes = network.nodes[int(lacking.argmax())]
        raise InputError(
            f"weights come from coordinates, and {lacking.sum()} nodes have none, such as "
            f"{attributes.get('label', node)!r}. "
            f"Say {way('unplaced', 'drop')}, or {way('unplaced', 'neighbours')} to put them midway between "
            "their "
            f"neighbours, or {way('weights', 'unit')}"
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


def _without_unplaced(network: Network, points: Matrix) -> Network:
    gone = {
        str(node) for (node, _), point in zip(network.nodes, points, strict=True) if np.isnan(point).any()
    }
    return replace(
        network,
        nodes=[node for node in network.nodes if str(node[0]) not in gone],
        edges=[edge for edge in network.edges if not gone & {str(edge[0]), str(edge[1])}],
        demands=[pair for pair in network.demands if not gone & {str(pair[0]), str(pair[1])}],
    )


def _given_weights(network: Network, key: str, reading: Reading) -> list[float]:
    weights = []
    for u, v, attributes in network.edges:
        value = attributes.get(key)
        if value is None or value == "" or (isinstance(value, float) and np.isnan(value)):
            if not reading.missing:
                raise InputError(
                    f"edge {u} - {v} has no {key}. If it is no edge, say {way('missing', 'no-edge')}"
                )
            weights.append(np.inf if reading.missing == "no-edge" else 0)
        else:
            is_absent = _number(value) in (reading.no_edge, np.inf)
            weights.append(np.inf if is_absent else _amount(value, f"the {key} of edge {u} - {v}"))
    return weights


def _names(network: Network, reading: Reading, ids: list[str]) -> list[str]:
    keys = [chosen] if (chosen := reading.column("name")) else network.name_keys
    names = [str(next((table[key] for key in keys if table.get(key)), node)) for node, table in network.nodes]
    return names if len(set(names)) == len(names) else ids


def _data(network: Network, ends: Any) -> Iterator[tuple[str, Datum]]:
    """Every attribute that is a number somewhere."""
    for tables, pairs in (
        ([node[1] for node in network.nodes], None),
        ([e[2] for e in network.edges], ends.T),
    ):
        for key in _keys(tables):
            found = [table.get(key) for table in tables]
            values = np.array([float(v) if isinstance(v, bool) else _number(v) for v in found])
            if not np.isnan(values).all():
                yield key, Datum(values, pairs)


def assemble(
    network: Network,
    reading: Reading,
    *,
    holds_demands: bool = False,
    has_demands_beside: bool = False,
    names_unused: bool = False,
) -> Parsed:
    """Return the network as matrices. With `names_unused`, a note lists the numbers that play no role."""
    check_size(len(network.nodes))
    index = {str(node): k for k, (node, _) in enumerate(network.nodes)}
    if len(index) != len(network.nodes):
        raise InputError("two nodes have the same id")

    def ends_of(u: Any, v: Any, what: str) -> tuple[int, int]:
        if unknown := [end for end in (u, v) if str(end) not in index]:
            raise InputError(f"the {what} from {u} to {v} names the unknown node {unknown[0]!r}")
        return index[str(u)], index[str(v)]

    pairs = Pairs(reading, directed=network.directed)
    ends = np.array([ends_of(u, v, "edge") for u, v, _ in network.edges], int).reshape(-1, 2)
    roles = Roles(_keys(edge[2] for edge in network.edges), reading, pairs.notes.append, "attribute")
    roles.take_chosen("demand", None if has_demands_beside else reading.column("demand"))
    demand_key = roles.names[roles.found["demand"]] if "demand" in roles.found else "demand"
    for (u, v, attributes), pair in zip(network.edges, ends.tolist(), strict=True):
        if demand_key in attributes and reading.column("demand") != "":
            pairs.demands.add(pair[0], pair[1], _amount(attributes[demand_key], f"the demand {u} - {v}"))
    for u, v, value in network.demands:
        pairs.demands.add(*ends_of(u, v, "demand"), _amount(value, f"the demand from {u} to {v}"))
    points, on_the_globe = _places(network, reading)
    weights: Any = np.ones(len(ends))
    if holds_demands and not len(pairs.demands):
        if "weight" not in roles.names:
            raise InputError(
                f"has no demands. Its edges have {roles.listed()}; choose as in {columns_way(demand='NAME')}"
            )
        weights, points = _given_weights(network, "weight", reading), None
    elif holds_demands:
        pass
    elif key := _weight_key(network, roles):
        weights = _given_weights(network, key, reading)
    elif reading.weights == "unit":
        pairs.notes.append("every edge has the weight 1")
    elif points is not None and (on_the_globe or reading.weights or network.weighed_by_places):
        if reading.unplaced == "drop" and (count := int(np.isnan(points).any(axis=1).sum())):
            parsed = assemble(
                _without_unplaced(network, points),
                reading,
                has_demands_beside=has_demands_beside,
                names_unused=names_unused,
            )
            return replace(parsed, notes=(f"{count} nodes without coordinates were dropped", *parsed.notes))
        points = _all_placed(network, points, ends, reading, pairs.notes)
        weights = (great_circle_km if on_the_globe else euclidean_distances)(points)[tuple(ends.T)]
        pairs.notes.append("weights are " + ("great-circle km" if on_the_globe else "Euclidean distances"))
    else:
        numeric = [key for key in roles.names if not np.isnan(_number(network.edges[0][2].get(key)))]
        ways = [
            *(columns_way(weight=key) for key in numeric[:4]),
            way("weights", *["coordinates"] * (points is not None), "unit"),
        ]
        raise InputError(
            f"its edges have none of the attributes {', '.join(_WEIGHT_KEYS)}, only {roles.listed()}. Say "
            f"{' or '.join(ways)}"
        )
    pairs.edges.extend(*ends.T, weights, np.zeros(len(ends)))
    data = list(_data(network, ends))
    used = {demand_key, *(roles.names[k] for k in roles.found.values())}
    unused = [
        key
        for key, datum in data
        if not (key in used if datum.ends is not None else meaning(key) in ("name", *PLANE, "z", *GLOBE))
    ]
    if names_unused and unused and not holds_demands:
        pairs.notes.append(
            "attributes that were not used, unless a plug-in or problem asks for them: "
            + ", ".join(dict.fromkeys(unused))
        )
    placed = None if points is None or np.isnan(points).any() else points
    return pairs.parsed(
        len(index),
        _names(network, reading, list(index)),
        positions=placed,
        aliases=list(index),
        data=gathered(data),
    )


def nested_demands(graph: Attributes) -> list[tuple[Any, Any, Any]]:
    return [(u, v, value) for u, row in graph.get("demands", {}).items() for v, value in row.items()]


def from_networkx(graph: Any, name_keys: tuple[str, ...] = ("name",)) -> Network:
    node_default, edge_default = (graph.graph.get(f"{kind}_default", {}) for kind in ("node", "edge"))
    return Network(
        [(node, node_default | attributes) for node, attributes in graph.nodes(data=True)],
        [(u, v, edge_default | attributes) for u, v, attributes in graph.edges(data=True)],
        nested_demands(graph.graph) if isinstance(graph.graph.get("demands"), Mapping) else (),
        graph.is_directed(),
        name_keys,
    )
