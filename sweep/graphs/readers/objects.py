"""Graphs from Python objects. Tables that carry labels are matched by label."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from sweep.errors import InputError, suggest
from sweep.graphs.checks import checked_graph, is_triangular, square
from sweep.graphs.data import Datum, gathered
from sweep.graphs.graph import Graph
from sweep.graphs.readers.networks import assemble, from_networkx
from sweep.graphs.readers.options import Reading
from sweep.graphs.readers.pairs import Pairs
from sweep.graphs.readers.parsed import Parsed, settle
from sweep.graphs.readers.scipy_matrices import as_matrix, is_sparse, sparse_entries
from sweep.graphs.readers.start_trees import with_pairs
from sweep.graphs.sparse import ByPair, both_ways, entries_of
from sweep.sizes import is_large
from sweep.types import Floats

_KEYS = ("weights", "demands", "names", "positions", "node_data", "edge_data", "data", "start_tree")
_TRIANGLE = "is a triangle, so it holds for both directions"
Labels = list[str] | None


@dataclass(frozen=True)
class _Labelled:
    """An array, with the labels of its rows and columns if it came from a table."""

    values: np.ndarray
    rows: Labels = None
    columns: Labels = None


def _text(label: object) -> str:
    """Return a label as text. pandas reads the same label as 1 or 1.0 down the side, and "1" on top."""
    return str(int(label)) if isinstance(label, float) and label.is_integer() else str(label)


def _labelled(value: object, what: str) -> _Labelled:
    """Return the values and labels of a DataFrame, a DataArray, or anything that NumPy takes."""
    if np.ma.is_masked(value):
        raise InputError(f"{what}: say what its masked entries are, with .filled(); inf is no edge")
    if hasattr(value, "to_pandas"):  # xarray
        value = value.to_pandas()
    if getattr(getattr(value, "dtype", None), "kind", "") == "c":
        raise InputError(f"{what}: are complex numbers")
    if not (hasattr(value, "columns") and hasattr(value, "to_numpy")):
        # Its numbers are checked later, by a message that says what they were meant for.
        return _Labelled(cast(np.ndarray, value))
    values, columns = value.to_numpy(), list(map(_text, value.columns))
    rows = list(map(_text, getattr(value, "index", range(len(values)))))
    for labels in (rows, columns):
        if len(set(labels)) < len(labels):
            twice = next(label for label in labels if labels.count(label) > 1)
            raise InputError(f"{what}: the label {twice!r} is used twice")
    return _Labelled(values, rows, columns)


def _is_default(labels: Labels) -> bool:
    """Return whether there are no labels, or only pandas' 0, 1, 2 and so on."""
    return labels is None or labels == list(map(str, range(len(labels))))


def _square(table: _Labelled, what: str, notes: list[str]) -> _Labelled:
    """Return the table with its rows in the order of its columns."""
    rows, columns = table.rows, table.columns
    if rows is None or columns is None or len(rows) != len(columns):
        return table
    if set(rows) == set(columns):
        position = {label: k for k, label in enumerate(rows)}
        return _Labelled(table.values[[position[label] for label in columns]], columns, columns)
    if _is_default(rows) or _is_default(columns):
        named = columns if _is_default(rows) else rows
        return _Labelled(table.values, named, named)
    if shared := set(rows) & set(columns):
        odd = next(label for label in rows if label not in shared)
        raise InputError(f"{what}: the row {odd!r} has no column; {suggest(odd, columns)}")
    notes.append(f"the rows and columns of the {what} have other labels, and were matched by position")
    return _Labelled(table.values, columns, columns)


def _places(labels: Labels, orders: Sequence[Labels], what: str) -> list[int] | None:
    """Return the node of each label, or None where only its position can tell.

    `orders` are the lists of labels by which the graph's nodes are known.
    """
    known = [order for order in orders if order is not None]
    if labels is None:
        return None
    for order in known:
        position = {label: k for k, label in enumerate(order)}
        if position.keys() >= set(labels):
            return [position[label] for label in labels]
    if _is_default(labels) or (all(map(_is_default, known)) and not any(map(str.isdigit, labels))):
        return None
    if all(map(_is_default, known)) and labels == [str(k + 1) for k in range(len(labels))]:
        return None
    odd = next(label for label in labels if label not in known[0])
    raise InputError(
        f"{what}: the weights have no node {odd!r}; {suggest(odd, known[0])}. "
        "To match by position instead, pass .to_numpy()"
    )


def _demands(value: object, orders: Sequence[Labels], n: int, notes: list[str]) -> ByPair:
    if is_sparse(value):
        return as_matrix(value, "demands")
    table = _labelled(value, "demands")
    if table.rows is not None and len(table.rows) == n:
        table = _square(table, "demands", notes)
    rows, columns = (_places(labels, orders, "demands") for labels in (table.rows, table.columns))
    if rows is None or columns is None:
        return table.values
    if min(len(rows), len(columns)) < n:
        if _is_default(table.rows) or _is_default(table.columns):
            return table.values  # too small, and refused as such
        notes.append("pairs that the demands leave out have demand 0")
    demands = np.zeros((n, n), table.values.dtype)
    demands[np.ix_(rows, columns)] = table.values
    return demands


def _positions(value: object, orders: Sequence[Labels], n: int) -> np.ndarray:
    if isinstance(value, Mapping):
        table = _Labelled(np.array(list(value.values())), list(map(_text, value)))
    else:
        table = _labelled(value, "positions")
    values = table.values
    if [label.lower() for label in table.columns or ()] == ["y", "x"]:
        values = values[:, ::-1]
    places = _places(table.rows, orders, "positions")
    return values if places is None or len(places) != n else values[np.argsort(places)]


def _vector(value: object, orders: Sequence[Labels], n: int, what: str) -> Floats:
    """Return node data in the order of the nodes, from a Series, a dict or an array."""
    if hasattr(value, "to_pandas"):  # xarray
        return _vector(value.to_pandas(), orders, n, what)
    if not hasattr(value, "items"):
        return np.array(value, float)
    labels, items = zip(*((_text(label), item) for label, item in value.items()), strict=True)
    places, values = _places(list(labels), orders, what), np.array(items, float)
    return values if places is None or sorted(places) != list(range(n)) else values[np.argsort(places)]


def _mirrored(matrix: ByPair, what: str, notes: list[str]) -> ByPair:
    """Return a large graph's edge data, with both directions if they are a triangle."""
    rows, columns, values = entries_of(matrix, 0)
    if not len(rows) or not ((rows < columns).all() or (rows > columns).all()):
        return matrix
    notes.append(f"{what} {_TRIANGLE}")
    return both_ways(len(matrix), rows, columns, values, 0)


def _matrix(value: object, orders: Sequence[Labels], n: int, what: str, notes: list[str]) -> ByPair:
    """Return edge data in the order of the nodes, from a table, a sparse matrix or an array."""
    if is_sparse(value) and is_large(n):
        return _mirrored(as_matrix(value, what), what, notes)
    table = _square(_labelled(value.toarray() if hasattr(value, "toarray") else value, what), what, notes)
    places, values = _places(table.columns, orders, what), np.array(table.values, float)
    if values.shape != (n, n):
        return values
    if places is not None:
        values = values[np.ix_(np.argsort(places), np.argsort(places))]
    if is_triangular(values) and not np.array_equal(values, values.T):
        notes.append(f"{what} {_TRIANGLE}")
        return values + values.T - np.diag(np.diag(values))
    return values


def _array(value: object, what: str) -> np.ndarray:
    """Return data of any shape as they are. Integers and booleans stay whole, so that they can be indices."""
    try:
        array = np.array(value.toarray() if hasattr(value, "toarray") else value)
    except ValueError:
        raise InputError(
            f"{what}: its rows differ in length; pad them, or list the entries as rows"
        ) from None
    if array.dtype.kind not in "biuf" or np.ma.is_masked(value):
        raise InputError(f"{what}: should be an array of real numbers")
    return np.array(array, np.float64 if array.dtype.kind == "f" else np.int64, order="C")


def stated_data(
    tables: Mapping[str, object], orders: Sequence[Labels], n: int, notes: list[str]
) -> dict[str, Datum]:
    """Return the data under the keys "node_data", "edge_data" and "data", checked and in the nodes' order."""
    data = []
    for key, shape in (("node_data", (n,)), ("edge_data", (n, n))):
        table = tables.get(key, {})
        if not hasattr(table, "items"):
            raise InputError(f"{key}: should be a table of arrays by name")
        for name, value in table.items():
            what = f"{key}.{name}"
            try:
                if key == "node_data":
                    values: ByPair = _vector(value, orders, n, what)
                else:
                    values = _matrix(value, orders, n, what, notes)
            except InputError:
                raise
            except (TypeError, ValueError):
                raise InputError(f"{what}: should be numbers") from None
            if values.shape != shape:
                raise InputError(f"{what}: should have the shape {shape} for {n} nodes, not {values.shape}")
            data.append((str(name), Datum.of_pairs(values, is_stated=True)))
    if not isinstance(of_any_shape := tables.get("data", {}), Mapping):
        raise InputError("data: should be a dict of arrays by name")
    data += [
        (str(name), Datum(_array(value, f"data.{name}"), is_stated=True))
        for name, value in of_any_shape.items()
    ]
    for name, datum in (named := gathered(data)).items():
        if datum.problem:
            raise InputError(f"node_data: {name!r} is used twice among the graph's data")
    return named


def as_graph(value: object, reading: Reading | None = None) -> Graph:
    """Return the graph of an array or table of weights, a dict of such tables, or a NetworkX graph."""
    if isinstance(value, Graph):
        return value
    if hasattr(value, "nodes") and hasattr(value, "edges") and not hasattr(value, "columns"):
        reading = reading or Reading()
        return settle(assemble(from_networkx(value), reading), reading)
    tables = value if isinstance(value, Mapping) else {"weights": value}
    graph = _from_tables(tables, reading)
    try:
        return graph if tables.get("start_tree") is None else with_pairs(graph, tables["start_tree"])
    except InputError as error:
        raise InputError(f"start_tree: {error}") from None


def _from_sparse(tables: Mapping[str, object], reading: Reading) -> Graph:
    """Return the graph of a dict whose weights are a sparse matrix. Each stored entry is an edge."""
    pairs = Pairs(reading, directed=True)
    n, rows, columns, values = sparse_entries(tables["weights"], "weights")
    if (is_faulty := np.isnan(values) | (values == -np.inf)).any():
        k = is_faulty.argmax()
        raise InputError(f"weights[{rows[k]}, {columns[k]}] is {values[k]}; leave out a pair that is no edge")
    pairs.edges.extend(
        rows, columns, np.where(values == reading.no_edge, np.inf, values), np.zeros(len(rows))
    )
    names = cast("Sequence[str] | None", tables.get("names"))
    orders = [None if names is None else list(map(_text, names)), list(map(str, range(n)))]
    demands, positions, notes = tables.get("demands"), tables.get("positions"), list[str]()
    parsed = replace(
        pairs.parsed(n),
        names=names,
        demands=None if demands is None else _demands(demands, orders, n, notes),
        demands_by_pair=False,
        positions=None if positions is None else _positions(positions, orders, n),
        data=stated_data(tables, orders, n, notes),
    )
    return settle(replace(parsed, notes=(*parsed.notes, *notes)), reading)


def _from_tables(tables: Mapping[str, object], reading: Reading | None) -> Graph:
    """Return the graph of a dict with some of the `_KEYS`, whose labels are matched with each other."""
    if unknown := [key for key in tables if key not in _KEYS]:
        raise InputError(f"{unknown[0]}: unknown key; {suggest(unknown[0], _KEYS)}")
    if "weights" not in tables:
        raise InputError("weights: is required")
    if is_sparse(tables["weights"]):
        return _from_sparse(tables, reading or Reading())
    notes: list[str] = []
    weights = _square(_labelled(tables["weights"], "weights"), "weights", notes)
    values, labels = weights.values, weights.columns
    names = cast("Sequence[str] | None", tables.get("names"))  # or numbers, which become text
    renamed = None if names is None else list(map(_text, names))
    if labels and renamed and sorted(labels) == sorted(renamed) and not _is_default(labels):
        order = _places(renamed, [labels], "names") or []
        values, labels = values[np.ix_(order, order)], renamed
    n = len(square(values, "weights", absent_allowed=True))
    # Default labels say less than names do.
    orders = [renamed, labels or list(map(str, range(n)))] if _is_default(labels) else [labels, renamed]
    demands, positions = tables.get("demands"), tables.get("positions")
    if _is_default(labels) and _is_default(_labelled(demands, "demands").columns):
        orders.reverse()
    demands = None if demands is None else _demands(demands, orders, n, notes)
    positions = None if positions is None else _positions(positions, orders, n)
    names = labels if names is None else names
    data = stated_data(tables, orders, n, notes)
    if reading in (None, Reading()):
        return checked_graph(values, demands, names=names, positions=positions, notes=notes, data=data)
    return settle(Parsed(values, demands, names, positions, tuple(notes), data=data), reading or Reading())
