"""The minimum spanning tree."""

from sweep.search.parts import Heuristic

PART = Heuristic(
    name="mst",
    about="Kruskal's algorithm. Under a degree bound it skips edges; other constraints are met by repair.",
    source="Kruskal 1956",
    problems=None,
    build=lambda prepared, replicator, values: prepared.kruskal()[: prepared.graph.n],
)
