"""The overview of the findings: its numbers, marks, shades and sentences."""

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import sweep
from sweep.analysis.evidence import evidence_of
from sweep.analysis.plots.tiles import overview_of
from sweep.analysis.run_table import RunTable
from tests.analysis.test_findings import study


def overview(ds):
    return overview_of(evidence_of(RunTable.distinct(ds)))


def test_standings_are_the_summaries_of_the_panels():
    ds = study(("random", 10, [1, 5, 9]), ("euclidean", 10, [5, 5, 1]))
    table, found = sweep.standings(ds), sweep.findings(ds)
    for weights in ("random", "euclidean"):
        means = sweep.summarize(sweep.select(ds, weights=weights), "gap")["mean"].sort_values()
        own = table.loc[f"{weights} weights"]
        assert own["mean"].to_dict() == pytest.approx(means.to_dict())
        assert own.behind.tolist() == pytest.approx((means - means.min()).tolist())
    assert table.standing.tolist() == ["wins", "beaten", "beaten"] * 2
    assert table[table.standing == "wins"].index.tolist() == list(zip(found.panel, found.winner, strict=True))
    assert (sweep.standings(ds, "success").behind == 0).all()


def test_a_mean_that_leaves_out_more_failures_is_farthest_behind():
    ds = study(("random", 10, [5, 1, 9]))
    ds.status[:, 1, 0] = 2
    assert sweep.standings(ds).behind.round().tolist() == [0, 4, np.inf]
    last = overview(ds).rows[-1]
    assert (last.label, last.tiles[0].remark) == ("b", "12 failed")


def test_tiles_darken_on_one_scale_and_mark_what_the_test_says():
    shown = overview(study(("random", 10, [1, 3, 9]), ("euclidean", 10, [2, 2, 3])))
    tiles = {row.label: row.tiles for row in shown.rows}
    lightness = [sum(to_rgb(tile.fill)) for tile in (tiles["c"][1], tiles["b"][0], tiles["c"][0])]
    assert lightness == sorted(set(lightness), reverse=True)
    texts = [tile.text for row in shown.rows for tile in row.tiles]
    assert [text for text in texts if "★" in text] == [tiles["a"][0].text]
    assert [text for text in texts if "n.s." in text] in ([tiles["a"][1].text], [tiles["b"][1].text])


def test_two_sentences_say_it_however_many_panels_there_are():
    groups = [
        (w, n, gaps) for w, gaps in (("random", [1, 1, 9]), ("euclidean", [9, 9, 1])) for n in (5, 6, 7)
    ]
    winners, reversal = sweep.findings(study(*groups, graphs=14)).attrs["headline"]
    assert winners == "c wins on euclidean weights; elsewhere there is no clear winner."
    assert reversal.endswith("beats c on random weights, but loses to it on euclidean weights.")


def test_a_lead_without_a_test_behind_it_is_not_called_a_reversal():
    ds = study(("random", 10, [1, 5]), ("euclidean", 10, [2, 2]))
    ds.best_cost[-1, 0] += 3
    assert sweep.findings(ds).attrs["headline"] == [
        "a wins on random weights; elsewhere there is no clear winner.",
        "b leads on euclidean weights, but loses to a on random weights.",
    ]


def test_operators_with_the_same_result_share_the_lead():
    ds = study(("random", 10, [1, 5]), ("euclidean", 10, [2, 2])).isel(operator=[1, 0])
    ds.best_cost[12:] = 100
    shown = overview(ds)
    assert len(shown.sentences) == 1 and len({row.tiles[1].fill for row in shown.rows}) == 1


def test_the_plot_has_the_tiles_and_caveats_of_the_pages(ds):
    shown, ax = overview(ds), sweep.plot.overview(ds, ax=Figure().subplots())
    ax.figure.draw_without_rendering()
    tiles = [tile for row in shown.rows for tile in row.tiles]
    *texts, below = (text.get_text() for text in ax.texts)
    assert texts == [tile.text for tile in tiles]
    assert ax.collections[0].get_array().reshape(-1, 3).tolist() == [list(to_rgb(t.fill)) for t in tiles]
    assert shown.notes and all("".join(note.split()) in "".join(below.split()) for note in shown.notes)
    assert [label.get_text() for label in ax.get_yticklabels()] == [row.label for row in shown.rows]


def test_nothing_to_show(ds):
    pending = ds.assign(status=0 * ds.status)
    assert sweep.standings(pending).empty
    with pytest.raises(sweep.InputError, match="no runs"):
        sweep.plot.overview(pending)
