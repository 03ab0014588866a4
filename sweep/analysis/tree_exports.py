"""The best trees in other tools' terms: a table of edges, a NetworkX graph, GraphML and GeoJSON."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np
import pandas as pd
import xarray as xr

from sweep.analysis import caveats
from sweep.analysis.arguments import with_shared_text
from sweep.analysis.cube import along, has_tree, node_names, on_grid, texts_along
from sweep.analysis.fronts import fronts_of_one_instance, joint_table
from sweep.analysis.references import shown_trees
from sweep.analysis.run_table import RunTable
from sweep.analysis.selection import select
from sweep.errors import InputError, warn
from sweep.graphs.generators import generate
from sweep.graphs.sparse import ByPair
from sweep.outputs import IS_TERMINAL
from sweep.store.graphs import ENCODING_KEY
from sweep.store.schema import GRID
from sweep.types import Floats, Json

if TYPE_CHECKING:
    import networkx as nx


class BestTree(NamedTuple):
    """The best tree of one operator on one instance."""

    of_instance: xr.Dataset
    about: dict[str, str | int | float]  # its instance, operator, seed and best_cost
    edges: list[tuple[int, int]]  # each a node and its parent


def _best_of_each_pair(ds: xr.Dataset) -> Iterator[BestTree]:
    runs = RunTable.of(ds, ("instance", "operator"))
    ds, treeless = runs.ds, np.zeros(runs.done.shape, bool)
    for i in np.flatnonzero(runs.done.any(axis=(1, 2))):
        instance = ds.isel(instance=[i])
        trees = on_grid(instance, "best_tree")[0]
        treeless[i] = runs.done[i] & ~has_tree(trees)
        costs = np.where(runs.done[i] & ~treeless[i], runs.cost[i], np.inf)
        for o in np.flatnonzero(np.isfinite(costs).any(axis=1)):
            s = costs[o].argmin()
            labels = str(ds.instance.values[i]), str(ds.operator.values[o]), int(ds.seed.values[s])
            about = dict(
                zip((*GRID, "best_cost"), (*labels, float(runs.signs[i] * costs[o, s])), strict=True)
            )
            parents = shown_trees(instance.isel(operator=[o], seed=[s]), "best_tree").ravel().tolist()
            edges = [(node, parent) for node, parent in enumerate(parents) if parent >= 0]
            yield BestTree(instance, about, edges)  # type: ignore[arg-type]
    warn(*caveats.left_out(runs, treeless, "best_tree", "The choice of trees"))


def tree_of_point(ds: xr.Dataset, point: int | None) -> BestTree:
    """Return the tree of a row of `sweep.front(ds)`."""
    fronts = fronts_of_one_instance(ds)
    table = joint_table(fronts, trees=True)
    if not isinstance(point, int | np.integer) or not -len(table) <= point < len(table):
        raise InputError(
            f"point: a front has no one best tree. Give a row of sweep.front, from 0 to {len(table) - 1:,}"
        )
    (row,) = table.iloc[[point]].to_dict("records")
    parents, instance = row.pop("tree").tolist(), fronts.runs.ds.isel(instance=[0])
    return BestTree(
        instance, {"instance": str(instance.instance.values[0]), **row}, list(enumerate(parents))[1:]
    )


def best_trees(ds: xr.Dataset) -> pd.DataFrame:
    """Return the edges of the best tree of each instance and operator, by node name."""
    rows = []
    for tree in _best_of_each_pair(ds):
        names = node_names(tree.of_instance)
        rows += [(*tree.about.values(), names[node], names[parent]) for node, parent in tree.edges]
    return pd.DataFrame(rows, columns=[*GRID, "best_cost", "node", "parent"])


def _weights(instance: xr.Dataset, whole: xr.Dataset) -> ByPair:
    """Return one instance's weights: those that its store has, or those that its generator gives."""
    if digest := texts_along(instance, "graph_digest", "instance")[0]:
        if ENCODING_KEY not in whole.encoding:
            raise InputError(
                "this Dataset has lost the way to its store, which has the graphs' weights. "
                "Pass what sweep.open returns, or a selection of that"
            )
        return cast(ByPair, whole.encoding[ENCODING_KEY].graph(digest).weights)
    generator, n, index = (
        along(instance, name, "instance")[0] for name in ("weights", "n", "instance_index")
    )
    return generate(generator, int(n), int(index)).weights


def _positions(instance: xr.Dataset) -> Floats | None:
    if "node_x" not in instance or "node_y" not in instance:
        return None
    n = len(node_names(instance))
    positions = np.column_stack([on_grid(instance, name)[0, 0, 0, :n] for name in ("node_x", "node_y")])
    return None if np.isnan(positions).any() else positions


def _graphs(ds: xr.Dataset, trees: Iterable[BestTree]) -> list["nx.Graph[str | int]"]:
    import networkx as nx

    graphs = []
    for tree in trees:
        instance, graph = tree.of_instance, nx.Graph(**tree.about)
        has_names = "node_name" in instance and any(on_grid(instance, "node_name").ravel())
        names = node_names(instance) if has_names else range(len(node_names(instance)))
        graph.add_nodes_from(names)
        if (positions := _positions(instance)) is not None:
            graph.add_nodes_from(
                (name, {"x": x, "y": y}) for name, (x, y) in zip(names, positions.tolist(), strict=True)
            )
        weights = _weights(instance, ds)
        graph.add_weighted_edges_from((names[u], names[v], float(weights[u, v])) for u, v in tree.edges)
        # A Steiner tree leaves nodes out. One without edges is its only terminal.
        nodes = {node for edge in tree.edges for node in edge} or {
            int(on_grid(instance, IS_TERMINAL.name).argmax())
        }
        graph.remove_nodes_from([name for node, name in enumerate(names) if node not in nodes])
        graphs.append(graph)
    if not graphs:
        raise InputError("none of these runs is done and has a tree")
    return graphs


@with_shared_text
def best_graph(
    ds: xr.Dataset,
    instance: str | None = None,
    operator: str | None = None,
    seed: int | None = None,
    *,
    point: int | None = None,
) -> "nx.Graph[str | int]":
    """Return the best tree on one instance as a NetworkX graph.

    Parameters
    ----------
    $ds
    instance : str, optional
        The instance's label. It may be left out if there is only one.
    operator : str, optional
        The operator's label. By default, the best of all.
    seed : int, optional
        The run's seed. By default, the best of all.
    point : int, optional
        With several objectives, the row of `sweep.front`, for the same arguments, whose tree is wanted.

    Returns
    -------
    networkx.Graph
        Its nodes are the instance's names, or else numbers from 0, with `x` and `y` if they have positions.
        Each edge has its `weight`, and the dict `graph` has the `instance`, `operator`, `seed` and
        `best_cost`, or each objective.

    Examples
    --------
    $example_ds
    >>> tree = sweep.best_graph(ds, instance="euclidean-n8-0", operator="plain")
    >>> tree.number_of_edges(), tree.graph["operator"]
    (7, 'plain')
    """
    wanted = {"instance": instance, "operator": operator, "seed": seed}
    chosen = select(ds, **{dim: label for dim, label in wanted.items() if label is not None})
    if chosen.sizes["instance"] > 1:
        raise InputError(f"instance: name one, such as {chosen.instance.values[0]!r}; a tree belongs to one")
    chosen.encoding = ds.encoding
    if RunTable(chosen).has_front[0] or point is not None:
        return _graphs(chosen, [tree_of_point(chosen, point)])[0]
    sign = RunTable(chosen).signs[0]
    return min(_graphs(chosen, _best_of_each_pair(chosen)), key=lambda graph: sign * graph.graph["best_cost"])


def write_graphml(ds: xr.Dataset, path: Path) -> None:
    """Write a graph for the best tree of each instance and operator."""
    from networkx.readwrite.graphml import GraphMLWriter

    writer = GraphMLWriter()
    writer.add_graphs(graphs := _graphs(ds, _best_of_each_pair(ds)))
    if len(graphs) > 1:
        warn(
            f"The file has {len(graphs):,} trees, and many programs read only the first. Select one "
            "to export."
        )
    with path.open("wb") as file:
        writer.dump(file)


def write_geojson(ds: xr.Dataset, path: Path) -> None:
    """Write a line for each edge of the best tree of each instance and operator."""
    features: list[Json] = []
    for graph in _graphs(ds, _best_of_each_pair(ds)):
        label, places = (
            graph.graph["instance"],
            {name: [at.get("x"), at.get("y")] for name, at in graph.nodes.items()},
        )
        if None in next(iter(places.values())):
            raise InputError(
                f"format: {label} has no positions, which GeoJSON needs. Give its nodes coordinates, select "
                'other instances, or use "graphml"'
            )
        if (np.abs(list(places.values())) > (180, 90)).any():
            warn(
                f"The positions of {label} are no longitudes and latitudes, as which GeoJSON's "
                "readers take them."
            )
        for u, v, weight in graph.edges.data("weight"):
            line = {"type": "LineString", "coordinates": [places[u], places[v]]}
            properties = {**graph.graph, "source": u, "target": v, "weight": weight}
            features.append({"type": "Feature", "geometry": line, "properties": properties})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), encoding="utf-8")
