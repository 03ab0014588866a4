"""Construction heuristics. A new one takes a file and a line here."""

from sweep.search.heuristics import (
    ahuja_murty,
    balanced_branches,
    esau_williams,
    given,
    low_stretch,
    mst,
    shortest_path_tree,
    star_search,
    stars,
    steiner,
)

HEURISTICS = {
    part.name: part
    for part in (
        mst.PART,
        stars.PART,
        star_search.PART,
        shortest_path_tree.PART,
        low_stretch.PART,
        ahuja_murty.PART,
        esau_williams.PART,
        balanced_branches.PART,
        steiner.DISTANCE_NETWORK,
        steiner.SHORTEST_PATH,
        given.PART,
    )
}
