"""The archive, the sorting, the crowding and the contributions, against moocore, pymoo and plain Python."""

import moocore
import numpy as np
import pytest
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance

from sweep.compiled.jit import entry
from sweep.compiled.structs import FloatRows, Indices, Struct
from sweep.search.algorithms.moead import directions
from sweep.search.fronts.archive import NOT_COVERED, cover_of, insert
from sweep.search.fronts.contributions import Boxes, least_contributor, new_boxes
from sweep.search.fronts.ranking import Ranking, new_ranking, rank_rows, set_closeness
from sweep.search.fronts.state import Archive, new_archive
from tests.fronts.obvious import nondominated


class Rows(Struct):
    points: FloatRows
    rows: Indices


@entry
def offer_all(archive: Archive, given: Rows) -> None:
    for row in given.rows:
        if cover_of(archive, given.points[row]) == NOT_COVERED:
            insert(archive, given.points[row])


@entry
def rank_and_crowd(ranking: Ranking, given: Rows) -> None:
    rank_rows(ranking, given.points, given.rows)
    set_closeness(ranking, given.points, given.rows)


@entry
def least_of(boxes: Boxes, given: Rows) -> int:
    return least_contributor(boxes, given.points, given.rows)


def rows_of(points):
    return Rows(points=np.ascontiguousarray(points, float), rows=np.arange(len(points), dtype=np.uint32))


def clouds(objectives, count=40):
    """Yield points near a plane, in turn with many ties and with none."""
    rng = np.random.default_rng(objectives)
    for trial in range(count):
        points = rng.dirichlet(np.ones(objectives), rng.integers(1, 70)) * 9 - 3
        points += rng.random(points.shape)
        yield points.round() if trial % 2 else points


def held(archive):
    return archive.points[: archive.size * archive.objectives].reshape(archive.size, -1)


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_the_archive_keeps_exactly_what_nothing_dominates(objectives):
    for points in clouds(objectives):
        offer_all(archive := new_archive(objectives, 100), rows_of(points))
        assert sorted(map(tuple, held(archive))) == nondominated(points) and not archive.thinned
        slots = [*archive.slots[: archive.size], *archive.spare[: archive.spare_count]]
        assert sorted(slots) == list(range(archive.slots_used))


@pytest.mark.parametrize("objectives", [2, 3])
def test_a_full_archive_keeps_the_extremes(objectives):
    points = np.random.default_rng(0).dirichlet(np.ones(objectives), 200)
    offer_all(archive := new_archive(objectives, 12), rows_of(points))
    assert (archive.size, archive.thinned) == (12, 188)
    np.testing.assert_array_equal(held(archive).min(axis=0), points.min(axis=0))


@pytest.mark.parametrize("objectives", [2, 3, 5])
def test_ranks_are_moocores_and_crowding_distances_pymoos(objectives):
    for trial, points in enumerate(clouds(objectives)):
        rank_and_crowd(ranking := new_ranking(len(points)), rows_of(points))
        expected = moocore.pareto_rank(points)
        assert ranking.rank.tolist() == (expected - expected.min()).tolist()
        if trial % 2 == 0 and len(points) > 2:  # among ties, the order is anyone's choice
            np.testing.assert_allclose(-ranking.closeness[:, 0] / objectives, calc_crowding_distance(points))


@pytest.mark.parametrize("objectives", [2, 3, 4])
def test_the_least_contributor_is_moocores(objectives):
    for points in clouds(objectives):
        front = np.array(nondominated(points))
        if np.ptp(front, axis=0).all():
            volumes = moocore.hv_contributions(front, ref=front.max(axis=0) + np.ptp(front, axis=0))
            loser = least_of(new_boxes(len(front), objectives), rows_of(front))
            assert volumes[loser] == pytest.approx(volumes.min())


@pytest.mark.parametrize(("count", "objectives"), [(1, 2), (100, 2), (100, 3), (91, 3), (30, 10)])
def test_moead_has_distinct_directions_and_the_corners(count, objectives):
    vectors = directions(count, objectives)
    assert len(np.unique(vectors, axis=0)) == count and len(set(vectors.sum(axis=1))) == 1
    assert (vectors.max(axis=1) == vectors[0].sum()).sum() == min(count, objectives)
