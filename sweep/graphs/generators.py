"""The paper's random instances."""

import hashlib

import numpy as np

from sweep.graphs.graph import Graph, Matrix, euclidean_distances, node_pairs

GENERATORS = ("random", "euclidean")
MADE_UP = ("unit", "random", "zipf")
_SCALE = 10.0


def _draw(purpose: str, count: int) -> Matrix:
    """Return numbers in (0, 10]. A standard fixes SHAKE's output, while NumPy's distributions may change."""
    words = np.frombuffer(hashlib.shake_128(purpose.encode()).digest(8 * count), "<u8")
    return ((words >> np.uint64(11)) + np.uint64(1)) * (_SCALE * 2.0**-53)


def random_matrix(purpose: str, n: int) -> Matrix:
    lower, upper = node_pairs(n)
    matrix = np.zeros((n, n))
    matrix[lower, upper] = matrix[upper, lower] = _draw(purpose, len(lower))
    return matrix


def _zipf_matrix(purpose: str, n: int) -> Matrix:
    """Return whole numbers from 1 to 10, where k has a chance in proportion to 1 / k."""
    bounds = np.cumsum(1 / np.arange(1, 11))
    drawn = np.searchsorted(bounds / bounds[-1] * _SCALE, random_matrix(purpose, n)) + 1.0
    return drawn * (1 - np.eye(n))


def made_up_demands(kind: str, purpose: str, n: int) -> Matrix:
    """Return demands of a kind in `MADE_UP`. The text `purpose` seeds the random ones."""
    if kind == "unit":
        return 1 - np.eye(n)
    return _zipf_matrix(purpose, n) if kind == "zipf" else random_matrix(purpose, n)


def generate(generator: str, n: int, index: int, kind: str | None = None, demand_seed: int = 0) -> Graph:
    """Return instance number `index` of a size, which is the same whichever others are generated."""
    name = f"{generator}/{n}/{index}"
    purpose = f"{name}/demands/{demand_seed}" if demand_seed else f"{name}/demands"
    demands = made_up_demands(kind or "random", purpose, n)
    if generator == "random":
        return Graph(random_matrix(f"{name}/weights", n), demands)
    points = _draw(f"{name}/points", 2 * n).reshape(n, 2)
    return Graph(euclidean_distances(points), demands, positions=points)
