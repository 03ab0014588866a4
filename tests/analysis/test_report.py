"""What the report says, and the tables behind its figures."""

import html
import re

import numpy as np
import pytest

import sweep
from sweep.analysis.findings import caveats, finding, headline
from sweep.analysis.panels import panels_of
from tests.analysis.conftest import synthetic
from tests.support import run_here, small_spec


def study(*groups, seeds=3):
    """Twelve instances for each of (weights, n, each operator's gap in percent)."""
    noise = np.random.default_rng(0).uniform(0, 0.1, (12 * len(groups), len(groups[0][2]), seeds))
    ds = synthetic(100 + np.repeat([gaps for *_, gaps in groups], 12, axis=0)[..., None] + noise, optimum=100)
    facts = {
        name: ("instance", np.repeat([g[k] for g in groups], 12)) for k, name in enumerate(["weights", "n"])
    }
    return ds.assign_coords(facts)


def test_the_headline_names_the_winners_and_the_reversal():
    ds = study(("random", 10, [1, 5, 9]), ("euclidean", 10, [5, 1, 9]))
    panels = panels_of(ds)
    assert headline(panels) == [
        "a wins on random weights.",
        "b wins on euclidean weights.",
        "The order reverses: a beats b on random weights, but loses to it on euclidean weights.",
    ]
    own = sweep.select(ds, weights="random")
    means, p = sweep.summarize(own, "gap")["mean"], sweep.compare(own, "gap").pairs.p_holm.max()
    stated = [float(text) for text in re.findall(r"\d+\.\d+", finding(panels[0]))]
    assert stated == pytest.approx([means["a"], means["b"], p], rel=0.05)


def test_a_lead_within_the_noise_is_no_win():
    (sentence,) = headline(panels_of(study(("random", 10, [1, 1, 9]))))
    assert sentence.startswith("No clear winner") and "It beats c" in sentence


def test_what_a_panel_pools_is_said():
    panels = panels_of(
        study(*((weights, n, [1, 2]) for weights in ("random", "euclidean") for n in range(10, 20)))
    )
    assert [caveats(panel) for panel in panels] == [["This pools n (10 to 19)."]] * 2


def test_unequal_budgets_are_said():
    ds = study(("random", 10, [1, 2]))
    (panel,) = panels_of(ds.assign_coords(steps=ds.steps * [1, 3]))
    assert caveats(panel) == ["The operators have different budgets: a 100 and b 300 steps."]


@pytest.mark.parametrize("seed", range(10))
def test_the_diagram_joins_exactly_the_pairs_that_the_table_leaves_undecided(seed):
    rng = np.random.default_rng(seed)
    comparison = sweep.compare(synthetic(rng.normal(100 + rng.uniform(0, 2, (7, 1)), 1, (25, 7, 1))), "cost")
    for pair in comparison.pairs.itertuples():
        joined = any(pair.a in group and pair.b in group for group in comparison.groups)
        assert joined == (pair.p_holm >= comparison.alpha)


def test_curves_quantiles_and_runs_are_those_of_the_cells(ds):
    done = sweep.select(ds, n=9).isel(seed=slice(4))
    label = done.operator.values[1]
    own = done.sel(operator=label)
    expected = (100 * (own.cost_trace / own.optimum_cost - 1)).mean(["instance", "seed"])
    assert sweep.curves(done, "gap").loc[label]["mean"].to_numpy() == pytest.approx(expected.values, abs=1e-5)
    assert sweep.quantiles(done, "cost").loc[label]["median"] == pytest.approx(float(own.best_cost.median()))
    assert sweep.runs(done, "cost").cost.tolist() == sorted(done.best_cost.values.ravel())


def test_the_methods_paragraph_and_the_figures(tmp_path):
    groups = [{"generate": "euclidean", "n": [6, 9], "count": 6, "optimum": "solve"}]
    run_here(small_spec(instances=groups), tmp_path / "s.zarr")
    for kind, start in (("pdf", b"%PDF"), ("svg", b"<?xml")):
        sweep.report(
            sweep.open(tmp_path / "s.zarr"), tmp_path / "r.html", figures=tmp_path / kind, figure_format=kind
        )
        assert {path.read_bytes()[: len(start)] for path in (tmp_path / kind).iterdir()} == {start}
    page = (tmp_path / "r.html").read_text()
    methods = html.unescape(re.search(r'<p id="methods">(.*?)</p>', page, re.S)[1])
    facts = [
        "12 ocst instances",
        "n = 6 and 9",
        "mu = 10",
        "3 seeds",
        "budget of 200",
        "Wilcoxon",
        "sweep run",
    ]
    assert [fact for fact in [*facts, f"treesweep {sweep.__version__}"] if fact not in methods] == []
    assert not re.search(r'(src|href)="(?!data:|#)', page)


def test_fifty_operators_get_a_short_legend(tmp_path):
    run_here(small_spec(seeds=1, operators={"ea": {"mu": list(range(2, 52))}}), tmp_path / "s.zarr")
    ax = sweep.plot.convergence(sweep.open(tmp_path / "s.zarr"))
    legend = [text.get_text() for text in ax.get_legend().texts]
    assert len(ax.lines) == 50 and len(legend) == 9 and legend[-1] == "the other 42"


def test_without_a_winner_the_headline_still_names_the_leader():
    first, _ = headline(
        panels_of(study(("random", 10, [1, 1.004, 9]), ("random", 20, [1, 1.004, 9]), seeds=1))[:1] * 2
    )
    assert re.fullmatch("[ab] has the best mean on all 2 groups of instances, but does not beat .*", first)
