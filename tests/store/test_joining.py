import itertools

import pytest

import sweep
from sweep.errors import StorageError
from tests import oracles
from tests.store.test_failures import fail_from_write
from tests.support import (
    alter,
    assert_done_cells_are_whole,
    assert_same_results,
    in_memory,
    run_here,
    small_spec,
)

GROUPS = [
    {"generate": "random", "n": 6, "optimum": "solve"},
    {"graphs": {"own": oracles.awkward_graph("real", 40)}},
]


@pytest.fixture
def stores(tmp_path):
    run_here(small_spec(instances=GROUPS[:1], seeds=[0, 1]), tmp_path / "a")
    run_here(small_spec(instances=GROUPS, seeds=[2, 1], operators={"theirs": {"mu": 10}}), tmp_path / "b")
    return [tmp_path / "a", tmp_path / "b"]


def test_a_merge_joins_by_content_and_then_resumes_and_verifies(stores, store, client, tmp_path):
    assert "'theirs' of" in sweep.merge(stores, store)[0] and sweep.status(store)["done"] == 7
    assert sweep.verify(store, client=client).ok and sweep.open(store).optimum_proven.values.tolist() == [
        True,
        False,
    ]
    assert run_here(small_spec(instances=GROUPS), store) == 5
    assert_same_results(sweep.open(store), in_memory(small_spec(instances=GROUPS), tmp_path))


def test_labels_with_other_meanings_or_budgets_stay_apart(stores, tmp_path):
    run_here(
        small_spec(instances=GROUPS[:1], operators={"plain": {"mu": 11}, "biased": {"mu": 10, "steps": 9}}),
        tmp_path / "c",
    )
    sweep.merge([stores[0], tmp_path / "c"], stores[0])
    ds = sweep.open(stores[0])
    assert ds.operator.values.tolist() == ["plain", "biased", "plain (2)", "biased (2)"]
    assert ds.steps.values.tolist() == [[200, 200, 200, 9]] and int(ds.best_cost.count()) == 10


def test_cells_that_disagree_are_refused(stores, tmp_path):
    alter(stores[1], (0, 0, 1))
    with pytest.raises(sweep.InputError, match="disagree in best_cost of plain on random-n6-0, seed 1"):
        sweep.merge(stores, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_drop(stores, tmp_path):
    sweep.drop(stores[1], tmp_path / "out", instance="ow*", seed=2)
    ds = sweep.open(tmp_path / "out")
    assert ds.status.shape == (1, 1, 1) and not list((tmp_path / "out").glob("_sweep/graphs/*"))
    assert_same_results(sweep.open(stores[1]), ds)
    for out, options, words in [
        (stores[0], {"seed": 2}, "is a store already"),
        (tmp_path / "x", {"operator": "their"}, "did you mean"),
    ]:
        with pytest.raises(sweep.InputError, match=words):
            sweep.drop(stores[1], out, **options)


def test_a_merge_that_dies_at_any_write_loses_nothing(stores, tmp_path, monkeypatch):
    expected = in_memory(small_spec(instances=GROUPS), tmp_path)
    for first in itertools.count(3, 13):
        out = tmp_path / f"out-{first}"
        sweep.merge(stores[:1], out)
        with monkeypatch.context() as patch:
            fail_from_write(patch, first)
            try:
                sweep.merge(stores, out)
                break
            except StorageError:
                pass
        assert assert_done_cells_are_whole(out, expected) >= 4
        sweep.merge(stores, out)
        assert assert_done_cells_are_whole(out, expected) == 7
    assert first > 50


@pytest.mark.parametrize("optima", [(900, 800), (900, "solve"), (1, "solve")])
def test_the_best_optimum_is_kept_whatever_the_order(tmp_path, optima):
    for k, optimum in enumerate(optima):
        run_here(
            small_spec(instances=[{"generate": "random", "n": 6, "optimum": optimum}]), tmp_path / str(k)
        )
    best = sweep.open(tmp_path / "1").optimum_cost.item()
    for order in ("01", "10"):
        said = sweep.merge([tmp_path / k for k in order], tmp_path / order)
        assert sweep.open(tmp_path / order).optimum_cost.item() == best and "is taken to be" in said[0]
