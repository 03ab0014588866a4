"""Results from elsewhere."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sweep
from sweep.store.result_tables import read_runs
from tests.support import THOROUGH, run_here, small_spec

HEADING = "instance,operator,seed,cost,seconds\n"


@pytest.fixture
def ours(tmp_path):
    run_here(small_spec(operators={"plain": {"mu": 10}}), tmp_path / "s")
    return tmp_path / "s"


def table_like(ds, factor=1.0, first_seed=100):
    rows = ds.best_cost.isel(operator=0).to_series().rename("cost").reset_index()
    return rows.assign(operator="paper", seed=rows.seed + first_seed, cost=factor * rows.cost)


def test_they_are_marked_wherever_they_appear(ours, client, tmp_path):
    table = table_like(sweep.open(ours), 0.5)
    table.assign(note="x").to_csv(
        tmp_path / "paper.csv", index=False, sep=";", decimal=",", encoding="utf-8-sig"
    )
    assert sweep.import_results(tmp_path / "paper.csv", ours) == [
        "These columns were not used: note.",
        "Imported 12 runs of paper.",
    ]
    assert sweep.import_results(table, ours)[-1] == "The store had 12 of them already."
    ds, state = sweep.open(ours), sweep.status(ours)
    assert (state["done"], state["pending"]) == (24, 0) and sweep.completed(ds).status.isin([1]).sum() == 24
    with pytest.warns(sweep.SweepWarning, match="paper are imported"):
        summary = sweep.summarize(ds, "cost")
    assert summary.imported.tolist() == [False, True] and not summary.pending.any()
    assert summary["mean"].paper == pytest.approx(table.cost.mean())
    assert sweep.quantiles(ds).imported.paper and sweep.runs(ds).imported.sum() == 12
    assert (
        "(imported)" in sweep.findings(ds).finding[0]
        and "no runs are paired by seed" in sweep.compare(ds).design
    )
    assert "paper (imported)" in [label.get_text() for label in sweep.plot.distribution(ds).get_yticklabels()]
    sweep.report(ds, tmp_path / "report.html"), sweep.export(ds, tmp_path / "runs.csv")
    assert "paper are imported" in (tmp_path / "report.html").read_text()
    assert pd.read_csv(tmp_path / "runs.csv").imported.count() == 12
    found = sweep.verify(ours, sample=None, client=client)
    assert (found.ok, found.replayed, found.unrepeatable) == (True, 12, 12)
    sweep.merge([ours], tmp_path / "copy")
    assert sweep.compare(sweep.open(tmp_path / "copy")).imported == ["paper"]
    assert run_here(small_spec(operators={"plain": {"mu": 10}}, measures=["diversity"]), ours) == 12
    with pytest.raises(sweep.InputError, match="another operator named 'paper'"):
        run_here(small_spec(operators={"paper": {}}), ours)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("euclidean-n6-7,paper,1,5,", "no instance 'euclidean-n6-7'"),
        ("euclidean-n6-0,plain,9,5,", "is an operator of the store"),
        ("euclidean-n6-0,paper,0,6,", "of line 2 again"),
        ("euclidean-n6-0,paper,1.5,5,", "the seed"),
        ("euclidean-n6-0,paper,1,,", "the cost"),
        ("euclidean-n6-0,paper,1,nan,", "the cost"),
        ("euclidean-n6-0,paper,1,1_0,", "the cost"),
        ('euclidean-n6-0,paper,1,"1,234",', "ambiguous"),
        ("euclidean-n6-0,paper,1,5,-1", "negative"),
        ("euclidean-n6-0,,1,5,", "the operator"),
        ("euclidean-n6-0,paper,1", "3 entries"),
        ("euclidean-n6-0,paper,1,5,2,1", "6 entries"),
    ],
)
def test_a_bad_row_imports_nothing(ours, tmp_path, row, message):
    (path := tmp_path / "paper.csv").write_text(f"{HEADING}euclidean-n6-0,paper,0,5,0.5\n{row}\n")
    before = (ours / "zarr.json").read_bytes()
    with pytest.raises(sweep.InputError, match=f"paper.csv: line 3: .*{message}.*Nothing was imported"):
        sweep.import_results(path, ours)
    assert (ours / "zarr.json").read_bytes() == before


def test_other_values_are_refused_unless_they_replace(ours):
    sweep.import_results(table := table_like(sweep.open(ours)), ours)
    with pytest.raises(sweep.InputError, match="add --replace"):
        sweep.import_results(table.assign(cost=1.0), ours)
    sweep.import_results(table.assign(cost=1.0).head(2), ours, replace=True)
    assert sweep.open(ours).best_cost.sel(operator="paper").sum() == 2


def test_equal_seeds_are_not_pairs(tmp_path):
    run_here(
        small_spec(operators={"plain": {}}, instances={"generate": "random", "n": 20}, seeds=20), tmp_path
    )
    table = table_like(ds := sweep.open(tmp_path).load(), 0.999, first_seed=0)  # pairs would all favour it
    sweep.import_results(table, tmp_path)
    expected = stats.mannwhitneyu(ds.best_cost.values.ravel(), table.cost, method="asymptotic").pvalue
    assert sweep.compare(sweep.open(tmp_path)).pairs.p[0] == pytest.approx(expected) and expected > 0.5


@pytest.mark.parametrize("graphs", [1, 3, 8])
def test_a_placebo_is_rarely_claimed_and_a_planted_effect_is_found(graphs, tmp_path):
    group = {"generate": "random", "n": 12, "count": graphs}
    run_here(small_spec(operators={"plain": {"mu": 5}}, instances=group, seeds=24, steps=30), tmp_path)
    sweep.import_results(table_like(sweep.open(tmp_path), first_seed=0), tmp_path)
    ds, rng, trials = sweep.open(tmp_path).load(), np.random.default_rng(0), 500 if THOROUGH else 60

    def winner(factor):
        dealt = ds.copy(deep=True)
        is_ours = rng.permuted(np.tile(np.arange(24) < 15, (graphs, 1)), axis=1)
        dealt.status.values[:] = np.stack([is_ours, ~is_ours], axis=1)
        dealt.best_cost.values[:, 1] *= factor
        with warnings.catch_warnings(action="ignore"):
            return sweep.compare(dealt).pairs.winner[0]

    false_claims = sum(bool(winner(1.0)) for _ in range(trials))
    assert false_claims <= stats.binom.ppf(0.99, trials, 0.05) and winner(0.6) == "paper"


@pytest.mark.parametrize("above", ["Table 3\n\n", "sep=;\n", '# From "Smith, 2020\n'])
@pytest.mark.parametrize("cost", ["1,234.5", "1.234,5", "1\xa0234,5"])
def test_titles_and_thousands_are_read(tmp_path, above, cost):
    (path := tmp_path / "a.csv").write_text(
        f"{above}instance;operator;seed;cost\ng;paper;0;{cost}\n", "utf-8"
    )
    (run,), _ = read_runs(path)
    assert (run.cost, run.place) == (1234.5, f"line {len(above.splitlines()) + 2}")
