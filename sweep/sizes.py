"""How large a graph may be, and from which size on it is held as adjacency lists."""

from sweep.errors import InputError

MAX_NODES = 1_000_000
MAX_MATRIX_NODES = 2000
MAX_PAIRS = 8_000_000  # that a graph may list as its edges, or as its demands


def is_large(n: int) -> bool:
    """Return whether a graph of n nodes has adjacency lists in the place of n x n matrices."""
    return n > MAX_MATRIX_NODES


def matrix_size(n: int) -> str:
    """Return the memory of an n x n matrix of floats, in words.

    >>> matrix_size(3000), matrix_size(30_000)
    ('72 MB', '7.2 GB')
    """
    return f"{8 * n * n / 1e6:.0f} MB" if 8 * n * n < 1e9 else f"{8 * n * n / 1e9:,.1f} GB"


def check_size(n: int) -> None:
    if not 2 <= n <= MAX_NODES:
        raise InputError(f"n = {n} is out of range: an instance has 2 to {MAX_NODES:,} nodes")


def check_matrix_size(n: int) -> None:
    """Refuse a graph that has a weight for every pair of nodes, if it is too large for that."""
    check_size(n)
    if is_large(n):
        raise InputError(
            f"n = {n} is out of range: a matrix or a complete graph has 2 to {MAX_MATRIX_NODES} nodes, and "
            f"this one would take {matrix_size(n)}. Give a larger graph as a list of its edges"
        )


def check_pairs(count: int) -> None:
    if count > MAX_PAIRS:
        raise InputError(f"lists more than {MAX_PAIRS:,} pairs, which is the limit")
