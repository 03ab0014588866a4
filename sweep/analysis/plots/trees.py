"""A tree drawn against the MST or the optimum."""

from typing import Literal, NamedTuple

import networkx as nx
import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from sweep.analysis import caveats
from sweep.analysis.arguments import with_shared_text
from sweep.analysis.cube import has_tree, node_names, on_grid
from sweep.analysis.digits import number
from sweep.analysis.metrics import lacking_output
from sweep.analysis.plots import style
from sweep.analysis.references import shown_trees
from sweep.analysis.run_table import RunTable
from sweep.analysis.tree_exports import tree_of_point
from sweep.errors import InputError, warn
from sweep.graphs.connections import as_scipy
from sweep.outputs import IS_TERMINAL
from sweep.store.schema import GRID
from sweep.types import Floats, Integers, Mask

Edges = set[tuple[int, int]]  # each with its smaller node first

_MOST_NAMES, _MOST_DOTS = 60, 1000
_MOST_FOR_STRESS_LAYOUT, _MOST_FOR_SPRING_LAYOUT = 200, 500


def _edges(parents: np.ndarray) -> Edges:
    return {
        (min(node, int(parent)), max(node, int(parent))) for node, parent in enumerate(parents) if parent >= 0
    }


def _radial_layout(n: int, lower: Integers, upper: Integers) -> Floats:
    """Place a connected graph's nodes in rings around a middle one, with a wedge for each branch."""
    matrix = as_scipy(n, lower, upper)
    from_one_end = dijkstra(matrix, indices=dijkstra(matrix, indices=0).argmax())
    root = int(np.maximum(from_one_end, dijkstra(matrix, indices=from_one_end.argmax())).argmin())
    order, parents = (nodes.tolist() for nodes in breadth_first_order(matrix, root))
    size, start, taken = [1] * n, [0] * n, [0] * n
    for node in order[:0:-1]:
        size[parents[node]] += size[node]
    for node in order[1:]:
        start[node] = start[parents[node]] + taken[parents[node]]
        taken[parents[node]] += size[node]
    angles = 2 * np.pi * (np.array(start) + np.array(size) / 2) / n
    return np.asarray(
        dijkstra(matrix, indices=root)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    )


def _positions(ds: xr.Dataset, nodes: list[int], edges: Edges) -> Floats:
    """Return the nodes' positions as [node, 2]: the instance's, or else a layout of these edges."""
    if "node_x" in ds and "node_y" in ds:
        positions = np.column_stack([on_grid(ds, name)[0, 0, 0, nodes] for name in ("node_x", "node_y")])
        if not np.isnan(positions).any():
            return positions
    if len(nodes) > _MOST_FOR_SPRING_LAYOUT:
        return _radial_layout(len(nodes), *np.searchsorted(nodes, sorted(edges)).T)
    graph, n = nx.Graph(sorted(edges)), len(nodes)
    graph.add_nodes_from(nodes)
    placed = (
        nx.kamada_kawai_layout(graph) if n <= _MOST_FOR_STRESS_LAYOUT else nx.spring_layout(graph, seed=0)
    )
    return np.array([placed[node] for node in nodes])


class Drawing(NamedTuple):
    """The content of a picture of two trees, for matplotlib or Bokeh to draw."""

    title: str
    names: list[str]
    places: Floats
    edges: dict[str, Edges]  # in both trees, only in the other, and only in this one
    colour: str
    is_terminal: Mask  # all false, unless it is a Steiner tree

    @property
    def is_crowded(self) -> bool:
        """True if a dot for each node would hide the edges."""
        return len(self.names) > _MOST_DOTS

    @property
    def fineness(self) -> float:
        """A factor for the widths of lines and dots, so that those of a large tree do not run together."""
        return float(np.clip((300 / len(self.names)) ** 0.3, 0.1, 1))


def _best_run(runs: RunTable) -> tuple[xr.Dataset, Edges, str]:
    """Return the cell with the best tree, that tree, and its cost in words."""
    treeless = lacking_output(runs, "best_tree")
    if not (runs.done & ~treeless).any():
        raise InputError("none of these runs has reported a tree")
    warn(*caveats.left_out(runs, treeless, "best_tree", "This"))
    costs = np.where(treeless, np.nan, runs.stored("best_cost"))[0]
    o, s = np.unravel_index(np.nanargmin(runs.signs[0] * costs), costs.shape)
    cell = runs.ds.isel(operator=[o], seed=[s])
    return cell, _edges(shown_trees(cell, "best_tree").ravel()), f"cost {number(costs[o, s])}"


def _run_of_point(ds: xr.Dataset, point: int | None) -> tuple[xr.Dataset, Edges, str]:
    """Return the same for a point of the front."""
    _, about, edges = tree_of_point(ds, point)
    values = ", ".join(f"{name} {number(float(value))}" for name, value in about.items() if name not in GRID)
    cell = ds.sel(operator=[about["operator"]], seed=[about["seed"]])
    return cell, {(min(edge), max(edge)) for edge in edges}, values


def drawing_of(ds: xr.Dataset, against: str, point: int | None = None) -> Drawing:
    """Return the drawing of one instance's best tree, or of a point's, against the "mst" or the "optimum"."""
    ds = RunTable.labelled(ds).ds
    if ds.sizes["instance"] != 1:
        raise InputError("a tree belongs to one instance; pick one with ds.sel(instance=...)")
    if against not in ("mst", "optimum"):
        raise InputError(f'against: should be "mst" or "optimum", not {against!r}')
    runs = RunTable(ds)
    if not runs.done.any():
        raise InputError("none of these runs is done")
    if runs.has_front[0] and against == "optimum":
        raise InputError('against: several objectives have no optimal tree; use "mst"')
    cell, best, values = (
        _run_of_point(ds, point) if runs.has_front[0] or point is not None else _best_run(runs)
    )
    name = "MST" if against == "mst" else against
    other = _edges(shown_trees(cell, f"{against}_tree").ravel())
    if against == "optimum" and not has_tree(on_grid(cell, "optimum_tree")).any():
        raise InputError('this instance has no optimal tree; add optimum = "solve" to its group')
    names = node_names(ds)
    ((operator, look),) = style.operator_styles(cell).items()
    edges = {
        "in both": best & other,
        f"only in the {name}": other - best,
        f"only in the tree of {operator}": best - other,
    }
    title = f"{ds.instance.values[0]}: {values}"
    # A Steiner tree is drawn without the nodes that neither tree has.
    nodes = sorted({node for edge in best | other for node in edge}) or [0]
    number_of = {node: k for k, node in enumerate(nodes)}
    edges = {kind: {(number_of[u], number_of[v]) for u, v in pairs} for kind, pairs in edges.items()}
    places = _positions(ds, nodes, best | other)
    is_terminal = np.zeros(len(nodes), bool)
    if IS_TERMINAL.name in ds.variables:
        is_terminal = on_grid(ds, IS_TERMINAL.name)[0, 0, 0, nodes] == 1
    return Drawing(title, [names[node] for node in nodes], places, edges, look["color"], is_terminal)


@with_shared_text
def tree(
    ds: xr.Dataset,
    against: Literal["mst", "optimum"] = "mst",
    *,
    point: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the best tree among the runs of one instance, with the edges in which it differs from another.

    Parameters
    ----------
    ds : xarray.Dataset
        The results of one instance, as from `ds.sel(instance=...)`.
    against : {"mst", "optimum"}
        The tree to compare it with.
    point : int, optional
        With several objectives, the row of `sweep.front(ds)` whose tree is drawn.
    $ax

    Examples
    --------
    $example_ds
    >>> ax = sweep.plot.tree(ds.isel(instance=0), "optimum")
    >>> ax.get_title().partition(":")[0]
    'euclidean-n8-0'
    """
    title, names, places, kinds, colour, is_terminal = drawing = drawing_of(ds, against, point)
    ax = style.axes(ax)
    looks = [("0.55", 1.5, "-"), ("0.2", 1, ":"), (colour, 2.5, "-")]
    lines: list[Artist] = []
    for edges, (shade, width, dashes) in zip(kinds.values(), looks, strict=True):
        segments = places[np.array(sorted(edges), int).reshape(-1, 2)]
        lines.append(
            ax.add_collection(
                LineCollection(
                    list(segments), color=shade, linewidth=width * drawing.fineness, linestyle=dashes
                )
            )
        )
    labels = [f"{label} ({len(edges):,})" for label, edges in kinds.items()]
    if not drawing.is_crowded:
        ax.plot(*places.T, "o", color="k", markersize=3 * drawing.fineness)
    if is_terminal.any():
        lines += ax.plot(*places[is_terminal].T, "s", color="k", markersize=6 * drawing.fineness)
        labels.append(f"terminals ({is_terminal.sum():,})")
    ax.autoscale_view()
    if len(names) <= _MOST_NAMES:
        for text, place in zip(names, places, strict=True):
            ax.annotate(text, place, xytext=(3, 3), textcoords="offset points", fontsize=7, parse_math=False)
    ax.set_title(title, parse_math=False, fontsize=10)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    style.legend(ax, lines, labels)
    return ax
