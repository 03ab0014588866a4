"""The paper's random instances."""

import hashlib

import numpy as np

from sweep.graphs.graph import Graph, Matrix, euclidean_distances, node_pairs

GENERATORS = ("random", "euclidean")
_SCALE = 10.0


def _draw(purpose: str, count: int) -> Matrix:
    """Numbers in (0, 10]. SHAKE's output is fixed by a standard; NumPy's distributions may change."""
    words = np.frombuffer(hashlib.shake_128(purpose.encode()).digest(8 * count), "<u8")
    return ((words >> np.uint64(11)) + np.uint64(1)) * (_SCALE * 2.0**-53)


def random_matrix(purpose: str, n: int) -> Matrix:
    lower, upper = node_pairs(n)
    matrix = np.zeros((n, n))
    matrix[lower, upper] = matrix[upper, lower] = _draw(purpose, len(lower))
    return matrix


def generate(generator: str, n: int, index: int) -> Graph:
    """Instance number `index` of a size, the same whichever others are generated."""
    name = f"{generator}/{n}/{index}"
    demands = random_matrix(f"{name}/demands", n)
    if generator == "random":
        return Graph(random_matrix(f"{name}/weights", n), demands)
    points = _draw(f"{name}/points", 2 * n).reshape(n, 2)
    return Graph(euclidean_distances(points), demands, positions=points)
