"""Giving a graph demands from elsewhere. Nodes are matched by name, or by position where that is certain."""

import difflib
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sweep.errors import InputError, suggest
from sweep.graphs.generators import made_up_demands
from sweep.graphs.graph import Graph
from sweep.graphs.readers.headers import folded
from sweep.graphs.readers.options import Reading, as_option
from sweep.graphs.readers.parsed import Parsed, settled_demands
from sweep.graphs.sparse import ByPair, SparseMatrix, entries_of, from_entries


def _natural(name: str) -> list[int | str]:
    """Return a key that sorts n2 before n10."""
    return [
        int(part) if k % 2 else part.casefold() for k, part in enumerate(re.split(r"([0-9]{1,18})", name))
    ]


def _in_order(graph: Graph, reading: Reading, notes: list[str]) -> list[int]:
    """Return the first node, the second and so on, for demands that only count them."""
    listed = list(range(graph.n))
    by_name = sorted(listed, key=lambda node: _natural(graph.node_names[node]))
    if graph.names and not graph.has_order and by_name != listed and not reading.node_order:
        firsts = [", ".join(graph.node_names[node] for node in order[:3]) for order in (by_name, listed)]
        raise InputError(
            "the demands have no node names, and an edge list gives its nodes no order. Add names, or say "
            f"{as_option('node_order', 'sorted')} for {firsts[0]}, ... or "
            f"{as_option('node_order', 'listed')} for {firsts[1]}, ..."
        )
    order = by_name if reading.node_order == "sorted" else listed
    if graph.names:
        notes.append(
            f"the demands were matched by position: {', '.join(graph.names[node] for node in order[:3])}, ..."
        )
    return order


def places_by_name(names: Sequence[str], known: Sequence[str] | None) -> list[int] | None:
    """Return each name's place among the known ones, as spelled or else `folded`; None if one has none."""
    if not known:
        return None
    for spelling in (str, folded):
        index = {spelling(name): k for k, name in enumerate(known)}
        if len(index) == len(known) and all(spelling(name) in index for name in names):
            return [index[spelling(name)] for name in names]
    return None


def count_alike(names: Sequence[str], known: Sequence[str]) -> int:
    """Return how many names are among the known ones, but for case, accents, blanks and punctuation.

    If none is, it is 1 where the first few all nearly are, as when each has got a suffix.
    """

    def bare(name: str) -> str:
        return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).casefold())

    spellings, names = set(map(bare, known)) - {""}, list(map(bare, names))
    if count := sum(name in spellings for name in names):
        return count
    return int(bool(names) and all(difflib.get_close_matches(name, spellings, 1, 0.7) for name in names[:5]))


def first_unknown(names: Sequence[str], graph: Graph, network: Parsed | None) -> str:
    """Return the name to blame where some are not the graph's: one that is not, in any spelling."""
    known = set(map(folded, [*graph.node_names, *((network and network.aliases) or ())]))
    own = set(graph.node_names)
    strangers = [name for name in names if name not in own]
    return next((name for name in strangers if folded(name) not in known), strangers[0])


def _by_number(
    names: Sequence[str], graph: Graph, first: int | None, reading: Reading, notes: list[str]
) -> list[int]:
    """Return the nodes that numbers stand for, which count from `first` if that is known."""
    numbers = [int(folded(name)) for name in names]
    if first is None and not graph.names and (0 in numbers) != (graph.n in numbers):
        first = int(graph.n in numbers)
    if first is None:
        problem = (
            "the graph's nodes have other names"
            if graph.names
            else f"they are {min(numbers)} to {max(numbers)} of {graph.n}"
        )
        raise InputError(
            f"its nodes are numbers, and {problem}. Say whether they count from 0 or from 1: "
            f"{as_option('first_node', 0, 1)}"
        )
    for number in numbers:
        if not first <= number < first + graph.n:
            raise InputError(
                f"the graph has no node {number}: counted from {first}, its last is {graph.n - 1 + first}"
            )
    notes.append(f"the demands' nodes are counted from {first}")
    order = _in_order(graph, reading, notes)
    return [order[number - first] for number in numbers]


def _places(
    table: Parsed, graph: Graph, network: Parsed | None, reading: Reading, notes: list[str]
) -> list[int]:
    """Return the graph's node for each node of the table of demands."""
    aliases = network.aliases if network else None
    names = table.names or table.aliases
    if names and (places := places_by_name(names, graph.names) or places_by_name(names, aliases)):
        return places
    if table.names and all(folded(name).isascii() and folded(name).isdigit() for name in table.names):
        first = network.first_node if network and reading.first_node is None else reading.first_node
        return _by_number(table.names, graph, first, reading, notes)
    shares_names = bool(names and (set(names) & set(graph.node_names) or count_alike(names, aliases or ())))
    is_positional = not table.names or (not graph.names and table.has_order) or table.names is table.aliases
    if names and (not is_positional or shares_names):
        unknown = first_unknown(names, graph, network)
        known = graph.names or aliases or graph.node_names
        raise InputError(f"the graph has no node {unknown!r}; {suggest(unknown, known)}")
    if len(table.weights) != graph.n:
        raise InputError(f"the weights are for {graph.n} nodes but the demands for {len(table.weights)}")
    if table.names and not graph.names:
        notes.append("the graph has no node names, so the demands were matched by position")
    return _in_order(graph, reading, notes)


def _with_demands(graph: Graph, demands: ByPair, notes: list[str]) -> Graph:
    replaced = [] if graph.demands is None else ["the file's own demands were replaced"]
    return replace(graph, demands=demands, notes=(*graph.notes, *replaced, *notes))


def with_made_up(graph: Graph, kind: str, seed: int) -> Graph:
    note = "every pair has demand 1" if kind == "unit" else f"{kind} demands, seed {seed}"
    return _with_demands(graph, made_up_demands(kind, f"demands/{seed}", graph.n), [note])


def _weights_as_demands(weights: ByPair) -> ByPair:
    if isinstance(weights, SparseMatrix):
        return SparseMatrix.of(len(weights), *entries_of(weights, np.inf), 0)
    return np.where(np.isinf(weights), 0, weights)


def with_table(graph: Graph, table: Parsed, network: Parsed | None, reading: Reading) -> Graph:
    """Return the graph with a table's demands. A table of one matrix holds them in the place of weights."""
    if table.demands is None and table.positions is not None:
        raise InputError("holds distances between points, and no demands")
    notes = list(table.notes)
    values = _weights_as_demands(table.weights) if table.demands is None else table.demands
    values = settled_demands(values, table.demands_by_pair, reading, notes)
    places = _places(table, graph, network, reading, notes)
    if len(set(places)) < len(places):
        raise InputError("two of its names mean one node of the graph; spell them alike")
    nodes, (rows, columns, amounts) = np.array(places), entries_of(values, 0)
    return _with_demands(graph, from_entries(graph.n, nodes[rows], nodes[columns], amounts, 0), notes)
