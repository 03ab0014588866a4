"""Random instances: the paper's two kinds, clustered points, sparse graphs, and several weights."""

import hashlib
import math
from dataclasses import replace

import numpy as np

from sweep.errors import InputError
from sweep.graphs.data import Datum, weight_names
from sweep.graphs.graph import Graph, Matrix, euclidean_between, euclidean_distances, node_pairs
from sweep.graphs.sparse import ByPair, both_ways, uniform
from sweep.sizes import MAX_MATRIX_NODES, is_large, matrix_size

GENERATORS = ("random", "euclidean", "clustered", "grid", "delaunay", "correlated")
CORRELATED = "correlated"
SPARSE = ("grid", "delaunay")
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


def made_up_demands(kind: str, purpose: str, n: int) -> ByPair:
    """Return demands of a kind in `MADE_UP`. The text `purpose` seeds the random ones."""
    if kind == "unit":
        return uniform(n, 1)
    if is_large(n):
        raise InputError(
            f"{kind} demands have a number for every pair, which takes {matrix_size(n)} for {n:,} nodes, "
            f'and the limit is {MAX_MATRIX_NODES:,} nodes. Set demands = "unit", or list pairs in a file'
        )
    return _zipf_matrix(purpose, n) if kind == "zipf" else random_matrix(purpose, n)


def _clustered_points(name: str, n: int) -> Matrix:
    """Return points in bell-shaped clusters of equal size. There are half as many as the root of n."""
    clusters = max(2, math.isqrt(n) // 2)
    centres = 1 + 0.8 * _draw(f"{name}/centres", 2 * clusters).reshape(clusters, 2)
    first, second, third = _draw(f"{name}/points", 6 * n).reshape(3, n, 2)
    return np.asarray(centres[np.arange(n) % clusters] + ((first + second + third) / 15 - 1))


def _grid(name: str, n: int, demands: ByPair | None) -> Graph:
    """Return a square lattice with random weights, filled row by row. Its last row may be short."""
    width, nodes = math.isqrt(n - 1) + 1, np.arange(n)
    row, column = np.divmod(nodes, width)
    lefts, tops = nodes[:-1][column[:-1] < width - 1], nodes[: n - width]
    lower, upper = np.append(lefts, tops), np.append(lefts + 1, tops + width)
    purpose = f"{name}/weights"
    drawn = _draw(purpose, len(lower)) if is_large(n) else random_matrix(purpose, n)[lower, upper]
    positions = np.column_stack([column, row]).astype(float)
    return Graph(both_ways(n, lower, upper, drawn, np.inf), demands, positions=positions)


def _triangulated(points: Matrix) -> ByPair:
    """Return the distances along the edges of the Delaunay triangulation, and infinity elsewhere."""
    from scipy.spatial import Delaunay

    corners = Delaunay(points).simplices if len(points) > 3 else np.arange(len(points))[None]
    u, v = corners.ravel(), np.roll(corners, 1, axis=1).ravel()
    return both_ways(len(points), u, v, euclidean_between(points, u, v), np.inf)


def with_correlated_weights(graph: Graph, index: int, correlation: float, count: int) -> Graph:
    """Return a generated graph with `count` weights in all. Each further one has that correlation with the
    first.

    It is a mix of the first and a fresh uniform number, scaled to stay between 0 and 10.
    """
    names, fresh_share, centre = weight_names(count), math.sqrt(1 - correlation * correlation), _SCALE / 2
    data = {}
    for name in names[1:]:
        fresh = random_matrix(f"{CORRELATED}/{graph.n}/{index}/{name}", graph.n)
        mix = correlation * (np.asarray(graph.weights) - centre) + fresh_share * (fresh - centre)
        values = centre + mix / (abs(correlation) + fresh_share)
        np.fill_diagonal(values, 0)
        data[name] = Datum(values, is_stated=True)
    return replace(graph, data=data, objectives=names)


def generate(generator: str, n: int, index: int, kind: str | None = None, demand_seed: int = 0) -> Graph:
    """Return instance number `index` of a size, which is the same whichever others are generated.

    Its demands are of this `kind`. By default they are random, but a large graph then has none.
    """
    name = f"{generator}/{n}/{index}"
    purpose = f"{name}/demands/{demand_seed}" if demand_seed else f"{name}/demands"
    demands = made_up_demands(kind or "random", purpose, n) if kind or not is_large(n) else None
    if generator in ("random", CORRELATED):
        return Graph(random_matrix(f"{name}/weights", n), demands)
    if generator == "grid":
        return _grid(name, n, demands)
    is_clustered = generator == "clustered"
    points = _clustered_points(name, n) if is_clustered else _draw(f"{name}/points", 2 * n).reshape(n, 2)
    weights = _triangulated(points) if generator == "delaunay" else euclidean_distances(points)
    return Graph(weights, demands, positions=points)
