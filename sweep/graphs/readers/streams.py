"""Formats that are nothing but numbers: OCST, QAPLIB, CAB, AP, sparse lists, degree-constrained sets."""

import math
import re
from dataclasses import replace

import numpy as np

from sweep.errors import InputError
from sweep.graphs.graph import Matrix, check_size, euclidean_distances
from sweep.graphs.readers.source import PairLists, Parsed, Row, Source, looks_numeric

_HUB_PARAMETERS = 4
_TABLE_TITLE_ROWS = 10


def _words(source: Source) -> tuple[list[Row], int]:
    """The rows split at white space too, and how many of the first are titles."""
    rows = source.rows
    if source.delimiter == "\t":
        rows = [Row(row.line, " ".join(row.cells).split()) for row in rows]
    titles = next((i for i, row in enumerate(rows) if all(map(looks_numeric, row.cells[:2]))), len(rows))
    return rows, titles


def _numeric_rows(source: Source) -> list[Row]:
    rows = source.skip_titles(*_words(source))
    if not rows:
        raise InputError("holds no numbers")
    return rows


def _split_size(source: Source, rows: list[Row]) -> tuple[int, list[Row]]:
    first, *rest = rows
    remainder = [Row(first.line, first.cells[1:])] if len(first.cells) > 1 else []
    return source.node_count(first, first.cells[0]), remainder + rest


def _count(rows: list[Row]) -> int:
    return sum(len(row.cells) for row in rows)


def _take(rows: list[Row], count: int) -> tuple[list[Row], list[Row]]:
    """The rows that hold the first `count` cells, and the rest."""
    for i, row in enumerate(rows):
        if count <= len(row.cells):
            rest = [Row(row.line, row.cells[count:])] if count < len(row.cells) else []
            return [*rows[:i], Row(row.line, row.cells[:count])], rest + rows[i + 1 :]
        count -= len(row.cells)
    return rows, []


def _check_shape(source: Source, rows: list[Row], n: int, counts: tuple[int, ...]) -> None:
    """Rows may be wrapped in any way, but where most are whole, the others have lost or gained an entry."""
    odd = [row for row in rows[: 2 * n] if len(row.cells) != n]
    if odd and 2 * len(odd) <= min(len(rows), 2 * n):
        problem = "an entry is missing" if len(odd[0].cells) < n else "there is an entry too many"
        raise odd[0].error(f"{problem}: the row has {len(odd[0].cells)} entries, and n is {n}")
    if _count(rows) not in counts:
        source.numbers(rows, negative=True, absent=True)  # stray text is the likelier cause, so name it first
        where = f"line {rows[-1].line}: " if rows else ""
        raise InputError(f"{where}the file ends after {_count(rows)} entries, but n = {n} needs {counts[0]}")


def _matrices(source: Source, rows: list[Row], *, demands_first: bool = False) -> Parsed:
    n, rows = _split_size(source, rows)
    _check_shape(source, rows, n, (2 * n * n, n * n, 3 * n * n + 1))
    first, rest = _take(rows, n * n)
    second, solution = _take(rest, n * n)
    weight_rows, demand_rows = (second, first) if demands_first and second else (first, second)
    weights = source.numbers(weight_rows, absent=True).reshape(n, n)
    demands = source.numbers(demand_rows).reshape(n, n) if demand_rows else None
    notes = (f"the file states a best known cost of {source.numbers(solution)[-1]:.15g}",) if solution else ()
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
    points = source.numbers(coordinates, negative=True).reshape(n, 2)
    flows = source.numbers(_take(rest, n * n)[0]).reshape(n, n)
    notes = (
        "weights are unscaled Euclidean distances; flows on the diagonal and hub parameters are not used",
    )
    return Parsed(euclidean_distances(points), flows, positions=points, notes=notes)


def sparse(source: Source) -> Parsed:
    header, *rows = _numeric_rows(source)
    if len(header.cells) not in (2, 3):
        raise header.error("expected the header `n m p`")
    n, m = source.node_count(header, header.cells[0]), source.integer(header, header.cells[1])
    if len(rows) <= m or len(rows[m].cells) != 1:
        raise header.error(
            f"the header promises {m} edges and then the number of demands, but they do not follow"
        )
    if (promised := source.integer(rows[m], rows[m].cells[0])) != len(rows) - m - 1:
        raise rows[m].error(f"{promised} demands are promised, but {len(rows) - m - 1} follow")
    lists = PairLists(n)
    lists.add_demand(0, 0, 0)
    for i, row in enumerate(rows):
        if i == m:
            continue
        if len(row.cells) != 3:
            raise row.error(f"expected two nodes and a value, but found {len(row.cells)} entries")
        u, v = (source.integer(row, cell) for cell in row.cells[:2])
        if max(u, v) >= n:
            raise row.error(f"node {max(u, v)} is out of range: nodes are numbered 0 to {n - 1}")
        if i < m:
            lists.add_edge(u, v, source.number(row, row.cells[2]), f"line {row.line}")
        else:
            lists.add_demand(u, v, source.number(row, row.cells[2]))
    return lists.parsed()


def bare_coordinates(source: Source) -> Parsed:
    values = source.numbers(_numeric_rows(source), negative=True)
    if len(values) % 2:
        raise InputError(f"{len(values)} numbers are not pairs of coordinates")
    check_size(len(values) // 2)
    points = values.reshape(-1, 2)
    parsed = Parsed(np.floor(euclidean_distances(points) + 0.5), positions=points)
    return replace(parsed, notes=("distances are rounded to the nearest integer",))


def bare_triangle(source: Source) -> Parsed:
    values = source.numbers(_numeric_rows(source))
    n = (1 + math.isqrt(1 + 8 * len(values))) // 2
    if n * (n - 1) // 2 != len(values):
        raise InputError(f"{len(values)} numbers do not fill a lower triangle")
    check_size(n)
    weights = np.zeros((n, n))
    weights[np.tril_indices(n, -1)] = values
    return Parsed(weights)


def _is_symmetric(matrix: Matrix) -> bool:
    return bool(np.array_equal(matrix, matrix.T))


def _check_order_is_clear(source: Source, rows: list[Row]) -> None:
    """Weights are symmetric, so a second matrix that is not must be the demands."""
    parsed = _matrices(source, rows)
    second = parsed.demands
    if second is None or not _is_symmetric(second) or not second.any() or np.isinf(parsed.weights).any():
        return
    if not parsed.notes and not np.array_equal(parsed.weights, second):
        raise InputError(
            "either of its two matrices could be the demands. Say which with format (--format): "
            '"ocst" or "qaplib" if the weights come first, "cab" if the demands do'
        )


def detect(source: Source) -> str | None:
    all_rows, titles = _words(source)
    rows = all_rows[titles:]
    if not rows or titles > _TABLE_TITLE_ROWS:
        return None
    if family := re.match(r"(crd|shrd|str|sym)\d+$", source.name, re.IGNORECASE):
        return "crd" if family[1].lower() == "crd" else "triangle"  # only their names tell these apart
    widths = [len(row.cells) for row in rows]
    if widths[0] == 1 and len(rows) > 1:
        n = source.node_count(rows[0], rows[0].cells[0])
        if n > 2 and set(widths[1 : n + 1]) == {2} and n in widths[n + 1 : n + 3]:
            return "ap"
        _check_order_is_clear(source, rows)
        return "ocst"
    if widths[0] == 1:
        source.node_count(rows[0], rows[0].cells[0])
    if widths[0] == 3 and widths.count(1) == 1 and 2 * widths.count(3) > len(widths):
        return "sparse"
    return None
