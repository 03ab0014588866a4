import json

import numpy as np
import pytest

import sweep
from tests.support import in_memory, run_here, small_spec

INSTANCES = [{"generate": "random", "n": 12, "count": 8, "optimum": "solve"}]


def test_an_ablation_takes_the_greatest_step_first(client):
    operators = {"old": {"mu": 400}, "new": {"mu": 10, "mutation": "heuristic", "beta": 2}}
    table = sweep.ablation(
        small_spec(instances=INSTANCES, steps=600, operators=operators), "old", "new", client=client
    )
    assert table.change.tolist() == ["start", "mu = 10", "mutation = heuristic", "beta = 2"]
    assert table["mean"].iloc[1] < table.low.iloc[0] and "gap" in sweep.plot.ablation(table).get_xlabel()


def test_an_ablation_has_one_reference_and_tests_its_steps(client, tmp_path):
    target = {"algorithm": "annealing", "temperature": 5, "mutation": "heuristic", "beta": 3}
    spec = small_spec(
        seeds=12, instances=[{"generate": "euclidean", "n": 10}], operators={"a": {}, "b": target}
    )
    table = sweep.ablation(
        spec, "a", "b", tmp_path / "s", metric="gap_to_best", client=client, progress=False
    )
    ds = sweep.open(tmp_path / "s")
    gaps = 100 * (ds.best_cost.mean(["instance", "seed"]) / ds.best_cost.min() - 1)
    assert table["mean"].tolist() == pytest.approx(gaps.sel(operator=table.operator.tolist()).values)
    assert table.effect.tolist()[:2] == ["", "helps"] and "this graph alone" in " ".join(
        table.attrs["caveats"]
    )
    recorded = json.loads(ds.attrs["provenance"])[-1]["spec"]
    assert sweep.plan(recorded, tmp_path / "s").cells == ds.status.size


def test_a_replay_counts_a_run_once_under_any_labels(tmp_path):
    group = {"generate": "random", "n": 7, "optimum": "solve"}
    for changes in ({"count": 1}, {"count": 3, "prefix": "new-"}):
        run_here(
            small_spec(seeds=5, steps=150, instances=[group | changes], operators={"a": {"mu": 5}}), tmp_path
        )
    replay, summary = sweep.replay(tmp_path), sweep.summarize(sweep.open(tmp_path), ["ert", "gap"])
    assert replay.fixed_target([0])[["runs", "ert"]].values.tolist() == [[15, summary["mean"]["ert"].item()]]
    assert replay.fixed_budget([150])["mean"].item() == pytest.approx(summary["mean"]["gap"].item())
    assert len(replay.time_to(0, "gap")) == len(replay.at(9)) == 15


def test_a_replay_gives_exact_times_and_costs(tmp_path):
    import iohinspector

    spec = small_spec(
        instances=[INSTANCES[0] | {"count": 2}],
        steps=2000,
        operators={"ea": {"mu": 8}, "ls": {"algorithm": "local-search"}},
    )
    run_here(spec, tmp_path / "s")
    replay = sweep.replay(tmp_path / "s")
    ds, shorter = replay.ds, in_memory(spec | {"steps": 137}, tmp_path)
    assert (replay.at(137).to_numpy() == shorter.best_cost.values.ravel()).all() and replay.at(
        2001
    ).isna().all()
    exact = np.where(sweep.metric(ds, "success") == 1, ds.best_step, np.nan).ravel()
    np.testing.assert_equal(replay.time_to(0, "gap").to_numpy(), exact)
    targets = replay.fixed_target([0, 10])
    assert targets.ert.xs(0, level="gap").tolist() == pytest.approx(
        sweep.summarize(ds, "ert")["mean"].tolist()
    )
    assert (
        len(sweep.plot.fixed_target(targets).lines)
        == len(sweep.plot.fixed_budget(replay.fixed_budget([9, 99])).lines)
        == 2
    )
    one = sweep.replay(tmp_path / "s", "random-n12-0", "ea", 1)
    one.to_ioh(tmp_path / "ioh")
    manager = iohinspector.DataManager()
    manager.add_folder(str(tmp_path / "ioh"))
    assert manager.load(monotonic=False)["evaluations"].to_list() == [
        1,
        *(one.improvements.step[1:] + 8),
        2008,
    ]
