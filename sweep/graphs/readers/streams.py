"""Formats that are nothing but numbers: OCST, QAPLIB, CAB, AP, sparse lists, degree-constrained sets."""

import math
import re
from dataclasses import replace

import numpy as np

from sweep.errors import InputError
from sweep.graphs.graph import Matrix, euclidean_distances
from sweep.graphs.readers.cells import Row, looks_numeric
from sweep.graphs.readers.options import as_option
from sweep.graphs.readers.pairs import Pairs
from sweep.graphs.readers.parsed import Parsed
from sweep.graphs.readers.source import Source
from sweep.sizes import MAX_MATRIX_NODES, MAX_PAIRS, check_matrix_size

_HUB_PARAMETERS = 4
_TABLE_TITLE_ROWS = 10
_KNOWLES_DIAGONAL = 1e9


def _words(source: Source, rows: list[Row]) -> tuple[list[Row], int]:
    """Return the rows, split at white space too, and how many of the first are titles."""
    if source.separator == "\t":
        rows = [Row(row.line, " ".join(row.cells).split()) for row in rows]
    titles = next((i for i, row in enumerate(rows) if all(map(looks_numeric, row.cells[:2]))), len(rows))
    return rows, titles


def _numeric_rows(source: Source, *, starts_with_size: bool = True, is_matrix: bool = True) -> list[Row]:
    head, titles = _words(source, source.head)
    if titles == len(head):
        raise InputError("holds no numbers")
    if starts_with_size:
        source.node_count(head[titles], head[titles].cells[0], of_matrix=is_matrix)
    source.note_titles(head[:titles])
    return _words(source, [row for block in source.blocks(head[titles].line - 1) for row in block.rows()])[0]


def _bare_numbers(source: Source, most: int, *, negative: bool = False) -> Matrix:
    """Return all numbers of a file without a header, whose size only their count tells."""
    if source.is_one_block:
        return source.numbers.of_rows(_numeric_rows(source, starts_with_size=False), negative=negative)
    parts: list[Matrix] = []
    for block in source.blocks():
        cells, row, _ = block.flat()
        parts.append(source.numbers.many(cells, block.lines[row].__getitem__, negative=negative))
        if sum(map(len, parts)) > most:
            raise InputError(f"has more numbers than {MAX_MATRIX_NODES} nodes need, which is the limit")
    return np.concatenate(parts)


def _split_size(source: Source, rows: list[Row]) -> tuple[int, list[Row]]:
    first, *rest = rows
    remainder = [Row(first.line, first.cells[1:])] if len(first.cells) > 1 else []
    return source.node_count(first, first.cells[0], of_matrix=True), remainder + rest


def _count(rows: list[Row]) -> int:
    return sum(len(row.cells) for row in rows)


def _take(rows: list[Row], count: int) -> tuple[list[Row], list[Row]]:
    """Return the rows that hold the first `count` cells, and the rest."""
    for i, row in enumerate(rows):
        if count <= len(row.cells):
            rest = [Row(row.line, row.cells[count:])] if count < len(row.cells) else []
            return [*rows[:i], Row(row.line, row.cells[:count])], rest + rows[i + 1 :]
        count -= len(row.cells)
    return rows, []


def _check_shape(source: Source, rows: list[Row], n: int, counts: tuple[int, ...]) -> None:
    """Refuse rows whose number of entries is not in `counts`.

    Rows may be wrapped in any way, but where most are whole, the others have lost or gained an entry.
    """
    odd = [row for row in rows[: 2 * n] if len(row.cells) != n]
    if odd and 2 * len(odd) <= min(len(rows), 2 * n):
        problem = "an entry is missing" if len(odd[0].cells) < n else "there is an entry too many"
        raise odd[0].error(f"{problem}: the row has {len(odd[0].cells)} entries, and n is {n}")
    if _count(rows) not in counts:
        # Stray text is the likelier cause, so it is named first.
        source.numbers.of_rows(rows, negative=True, absent=True)
        where = f"line {rows[-1].line}: " if rows else ""
        raise InputError(f"{where}the file ends after {_count(rows)} entries, but n = {n} needs {counts[0]}")


def _matrices(source: Source, rows: list[Row], *, demands_first: bool = False) -> Parsed:
    """Read n and a matrix, which a second matrix and then a known tree with its cost may follow."""
    n, rows = _split_size(source, rows)
    _check_shape(source, rows, n, (2 * n * n, n * n, 3 * n * n + 1))
    first, rest = _take(rows, n * n)
    second, solution = _take(rest, n * n)
    weight_rows, demand_rows = (second, first) if demands_first and second else (first, second)
    weights = source.numbers.of_rows(weight_rows, absent=True).reshape(n, n)
    demands = source.numbers.of_rows(demand_rows).reshape(n, n) if demand_rows else None
    notes = (
        (f"the file states a best known cost of {source.numbers.of_rows(solution)[-1]:.15g}",)
        if solution
        else ()
    )
    return Parsed(weights, demands, notes=notes)


def weights_first(source: Source) -> Parsed:
    return _matrices(source, _numeric_rows(source))


def demands_first(source: Source) -> Parsed:
    return _matrices(source, _numeric_rows(source), demands_first=True)


def australia_post(source: Source) -> Parsed:
    n, rows = _split_size(source, _numeric_rows(source))
    coordinates, rest = _take(rows, 2 * n)
    _check_shape(
        source, rest[:n] if len(rest[:1]) and len(rest[0].cells) == n else rest, n, (n * n, n * n + 4)
    )
    if _count(rest) > n * n + _HUB_PARAMETERS:
        raise rest[-1].error(f"there are more numbers than an AP file with n = {n} has")
    points = source.numbers.of_rows(coordinates, negative=True).reshape(n, 2)
    flows = source.numbers.of_rows(_take(rest, n * n)[0]).reshape(n, n)
    notes = (
        "weights are unscaled Euclidean distances; flows on the diagonal and hub parameters are not used",
    )
    return Parsed(euclidean_distances(points), flows, positions=points, notes=notes)


def sparse(source: Source) -> Parsed:
    header, *rows = _numeric_rows(source, is_matrix=False)
    if len(header.cells) not in (2, 3):
        raise header.error("expected the header `n m p`")
    n, m = source.node_count(header, header.cells[0]), source.numbers.whole(header, header.cells[1])
    if len(rows) <= m or len(rows[m].cells) != 1:
        raise header.error(
            f"the header promises {m} edges and then the number of demands, but they do not follow"
        )
    if (promised := source.numbers.whole(rows[m], rows[m].cells[0])) != len(rows) - m - 1:
        raise rows[m].error(f"{promised} demands are promised, but {len(rows) - m - 1} follow")
    pairs, first = Pairs(source.reading, directed=True, is_table=True), 0
    pairs.has_demands = True
    if not source.has_demands_beside:
        first = source.reading.first_node or 0
    for i, row in enumerate(rows):
        if i == m:
            continue
        if len(row.cells) != 3:
            raise row.error(f"expected two nodes and a value, but found {len(row.cells)} entries")
        u, v = (source.numbers.whole(row, cell) - first for cell in row.cells[:2])
        if outside := [node for node in (u, v) if not 0 <= node < n]:
            node = outside[0]
            advice = (
                f". If they count from 1, say {as_option('first_node', 1)}" if node == n and not first else ""
            )
            raise row.error(
                f"node {node + first} is out of range: nodes are numbered {first} to {n - 1 + first}{advice}"
            )
        (pairs.edges if i < m else pairs.demands).add(u, v, source.numbers.one(row, row.cells[2]), row.line)
    return replace(pairs.parsed(n), first_node=first)


def bare_coordinates(source: Source) -> Parsed:
    values = _bare_numbers(source, 2 * MAX_MATRIX_NODES, negative=True)
    if len(values) % 2:
        raise InputError(f"{len(values)} numbers are not pairs of coordinates")
    check_matrix_size(len(values) // 2)
    points = values.reshape(-1, 2)
    parsed = Parsed(np.floor(euclidean_distances(points) + 0.5), positions=points)
    return replace(parsed, notes=("distances are rounded to the nearest integer",))


def bare_triangle(source: Source) -> Parsed:
    values = _bare_numbers(source, MAX_MATRIX_NODES**2 // 2)
    n = (1 + math.isqrt(1 + 8 * len(values))) // 2
    if n * (n - 1) // 2 != len(values):
        raise InputError(f"{len(values)} numbers do not fill a lower triangle")
    check_matrix_size(n)
    weights = np.zeros((n, n))
    weights[np.tril_indices(n, -1)] = values
    return Parsed(weights)


def bare_square(source: Source) -> Parsed:
    """Read Knowles and Corne's format: the whole matrix, with 1000000000 on the diagonal."""
    values = _bare_numbers(source, MAX_MATRIX_NODES**2)
    n = math.isqrt(len(values))
    if n * n != len(values):
        raise InputError(f"{len(values)} numbers do not fill a square matrix")
    weights = values.reshape(n, n)
    if len(set(np.diagonal(weights))) > 1:
        raise InputError(f"as a matrix of {n} nodes, it does not have one value all along the diagonal")
    return Parsed(weights)


def _is_symmetric(matrix: Matrix) -> bool:
    return bool(np.array_equal(matrix, matrix.T))


def _check_order_is_clear(source: Source, rows: list[Row]) -> None:
    """Refuse two matrices of which either could be the demands. An asymmetric one must be those."""
    try:
        parsed = _matrices(source, rows)
    except InputError:
        return  # the reader refuses it too, and then admits that the format was a guess
    second = np.asarray(parsed.demands)
    if (
        parsed.demands is None
        or not _is_symmetric(second)
        or not second.any()
        or np.isinf(parsed.weights).any()
    ):
        return
    if not parsed.notes and not np.array_equal(parsed.weights, second):
        raise InputError(
            f"either of its two matrices could be the demands. Say {as_option('format', 'ocst', 'qaplib')} "
            f"if the weights come first, or {as_option('format', 'cab')} if the demands do"
        )


def _is_sparse(source: Source, header: Row) -> bool:
    """Return whether rows of three follow the header `n m p`, with just one count among them."""
    singles = triples = count = 0
    for block in source.blocks(header.line - 1):
        widths = block.widths
        if source.separator == "\t" and len(block) < 100_000:
            widths = np.array([len(row.cells) for row in _words(source, block.rows())[0]])
        singles += (widths == 1).sum()
        triples += (widths == 3).sum()
        count += len(widths)
        m = header.cells[1]
        if count > 2 * MAX_PAIRS or not m.isdigit() or (count > int(m) + 1 and not singles):
            break
    return singles == 1 and 2 * triples > count


def detect(source: Source) -> str | None:
    """Return the format of a file of bare numbers, by its name or the lengths of its rows; or None."""
    head, titles = _words(source, source.head)
    rows = head[titles:]
    if not rows or titles > _TABLE_TITLE_ROWS:
        return None
    if family := re.match(r"(crd|shrd|str|sym)\d+$", source.content.name, re.IGNORECASE):
        return "crd" if family[1].lower() == "crd" else "triangle"  # only their names tell these apart
    widths = [len(row.cells) for row in rows]
    if len(rows) > 2 and widths == list(range(1, len(rows) + 1)):
        return "matrix"
    if widths[0] == 1:
        if set(widths) == {1} and source.numbers.one(rows[0], rows[0].cells[0]) == _KNOWLES_DIAGONAL:
            return "knowles-corne"
        n = source.node_count(rows[0], rows[0].cells[0], of_matrix=True)
        if len(rows) == 1:
            return None
        rows = _numeric_rows(source)
        widths = [len(row.cells) for row in rows]
        if n > 2 and set(widths[1 : n + 1]) == {2} and n in widths[n + 1 : n + 3]:
            return "ap"
        _check_order_is_clear(source, rows)
        return "ocst"
    if widths[0] == 3 and rows[0].cells[0].isdigit() and _is_sparse(source, rows[0]):
        return "sparse"
    return None
