"""A tree drawn against the MST or the optimum."""

from typing import Any, Literal, NamedTuple

import networkx as nx
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from sweep.analysis.cube import on_grid
from sweep.analysis.digits import number
from sweep.analysis.exports import node_names
from sweep.analysis.plots import style
from sweep.analysis.run_table import RunTable
from sweep.errors import InputError

_MOST_NAMES = 60
_MOST_FOR_STRESS_LAYOUT = 200


def _edges(parents: Any) -> set[tuple[int, int]]:
    return {
        (min(node, int(parent)), max(node, int(parent))) for node, parent in enumerate(parents) if parent >= 0
    }


def _positions(ds: xr.Dataset, n: int, edges: set[tuple[int, int]]) -> Any:
    if "node_x" in ds and "node_y" in ds:
        given = np.column_stack([on_grid(ds, name)[0, 0, 0, :n] for name in ("node_x", "node_y")])
        if not np.isnan(given).any():
            return given
    graph = nx.Graph(sorted(edges))
    placed = (
        nx.kamada_kawai_layout(graph) if n <= _MOST_FOR_STRESS_LAYOUT else nx.spring_layout(graph, seed=0)
    )
    return np.array([placed[node] for node in range(n)])


class Drawing(NamedTuple):
    title: str
    names: list[str]
    places: Any
    edges: dict[str, set[tuple[int, int]]]  # in both trees, only in the other, and only in this one
    colour: str


def drawing_of(ds: xr.Dataset, against: str) -> Drawing:
    ds = RunTable.labelled(ds).ds
    if ds.sizes["instance"] != 1:
        raise InputError("a tree belongs to one instance; pick one with ds.sel(instance=...)")
    if against not in ("mst", "optimum"):
        raise InputError(f'against: should be "mst" or "optimum", not {against!r}')
    costs = RunTable(ds).stored("best_cost")[0]
    if np.isnan(costs).all():
        raise InputError("none of these runs is done")
    o, s = np.unravel_index(np.nanargmin(costs), costs.shape)
    cell, name = ds.isel(operator=[o], seed=[s]), "MST" if against == "mst" else against
    found, other = (_edges(on_grid(cell, variable).ravel()) for variable in ("best_tree", f"{against}_tree"))
    if against == "optimum" and not other:
        raise InputError('this instance has no optimal tree; add optimum = "solve" to its group')
    names, ((operator, look),) = list(node_names(ds)), style.operator_styles(cell).items()
    edges = {
        "in both": found & other,
        f"only in the {name}": other - found,
        f"only in the tree of {operator}": found - other,
    }
    title = f"{ds.instance.values[0]}: cost {number(costs[o, s])}"
    return Drawing(title, names, _positions(ds, len(names), found | other), edges, look["color"])


def tree(ds: xr.Dataset, against: Literal["mst", "optimum"] = "mst", *, ax: Axes | None = None) -> Axes:
    """The best tree among these runs, which must be of one instance."""
    title, names, places, kinds, colour = drawing_of(ds, against)
    ax = style.axes(ax)
    looks: list[dict[str, Any]] = [
        {"color": "0.55", "linewidth": 1.5},
        {"color": "0.2", "linewidth": 1, "linestyle": ":"},
        {"color": colour, "linewidth": 2.5},
    ]
    lines = [
        ax.add_collection(LineCollection([places[list(e)] for e in sorted(edges)], **how))
        for edges, how in zip(kinds.values(), looks, strict=True)
    ]
    ax.plot(*places.T, "o", color="k", markersize=3)
    for text, place in zip(names, places, strict=True) if len(names) <= _MOST_NAMES else []:
        ax.annotate(text, place, xytext=(3, 3), textcoords="offset points", fontsize=7, parse_math=False)
    ax.set_title(title, parse_math=False, fontsize=10)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    style.legend(ax, lines, [f"{label} ({len(edges)})" for label, edges in kinds.items()])
    return ax
