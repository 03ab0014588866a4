"""Matrix Market files, which SciPy parses."""

import io
import re

import numpy as np

from sweep.errors import InputError
from sweep.graphs.graph import MAX_ENTRY
from sweep.graphs.readers.pairs import Pairs
from sweep.graphs.readers.parsed import Parsed
from sweep.graphs.readers.source import Source
from sweep.graphs.sparse import SparseMatrix
from sweep.sizes import check_matrix_size, check_pairs, check_size, is_large

_BANNER = "%%MatrixMarket"


def _for_scipy(text: str) -> io.BytesIO:
    """Return the text from its banner on, without blank lines and indents."""
    text = text[text.lower().find(_BANNER.lower()) :] + "\n"
    text = re.sub(r"^[^\S\n]*\n|^[^\S\n]+", "", text, flags=re.MULTILINE)
    return io.BytesIO((_BANNER + text[len(_BANNER) :]).encode())


def _check_numbers(text: str, kind: str) -> None:
    """Refuse a decimal comma, or a point in a file of integers. SciPy would end the number there."""
    body = re.sub(r"^\s*%.*$", "", text[text.find("%%") :], flags=re.MULTILINE)
    if odd := re.search(r"\S*[^\s\d+\-]\S*" if kind == "integer" else r"\S*[^\s\d+\-.eE]\S*", body):
        raise InputError(f"{odd[0][:40]!r} is not {'an' if kind == 'integer' else 'a'} {kind} number")


def read(source: Source) -> Parsed:
    from scipy.io import mminfo, mmread

    try:
        rows, columns, entries, layout, kind, symmetry = mminfo(_for_scipy(source.content.head))
        (check_matrix_size if layout == "array" else check_size)(rows)
        check_pairs(entries)
        if rows != columns or kind == "complex" or symmetry not in ("general", "symmetric"):
            raise InputError(
                f"holds a {kind} {symmetry} matrix of {rows} x {columns}; weights are square and real"
            )
        _check_numbers(source.content.text, kind)
        matrix = mmread(_for_scipy(source.content.text), spmatrix=False)
    except InputError:
        raise
    except (ValueError, OverflowError, IndexError, RuntimeError) as error:
        raise InputError(f"is not a valid Matrix Market file: {error}") from None
    names = [str(node + 1) for node in range(rows)]
    if layout == "array":
        return Parsed(np.array(matrix, float), names=names, is_plain_matrix=True)
    values = np.array(matrix.data, float)
    values[values == source.reading.no_edge] = np.inf
    least = 0 if source.holds_demands else -MAX_ENTRY
    is_valid = (values >= least) & ((values <= MAX_ENTRY) | np.isinf(values))
    if (is_faulty := (matrix.row != matrix.col) & ~is_valid).any():
        k = is_faulty.argmax()
        raise InputError(
            f"the entry {matrix.row[k] + 1} {matrix.col[k] + 1} is {values[k]:g}; it must be from "
            f"{least:g} to {MAX_ENTRY:g}"
        )
    if source.holds_demands and is_large(rows):
        matrix.sum_duplicates()
        return Parsed(SparseMatrix.of(rows, matrix.row, matrix.col, matrix.data, 0), names=names)
    if source.holds_demands:
        return Parsed(matrix.toarray().astype(float), names=names)
    if kind == "pattern":
        source.note("every edge has the weight 1")
    pairs = Pairs(source.reading, directed=True)
    pairs.edges.extend(matrix.row, matrix.col, values, np.zeros(len(values)))
    return pairs.parsed(rows, names)
