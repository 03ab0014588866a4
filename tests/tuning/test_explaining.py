import numpy as np
import pytest

import sweep
from tests.support import in_memory, run_here, small_spec

INSTANCES = [{"generate": "random", "n": 12, "count": 8, "optimum": "solve"}]


def test_importance_finds_the_parameter_that_matters(tmp_path):
    table = {
        "mu": {"from": 4, "to": 500, "log": True},
        "crossover_rate": {"from": 0.9, "to": 1},
        "samples": 16,
    }
    table = sweep.importance(
        in_memory(small_spec(instances=INSTANCES, steps=600, operators={"a": table}), tmp_path), resamples=8
    )
    assert (
        table.index.tolist() == ["mu", "crossover_rate"] and table.low["mu"] > 0.8 > 0.2 > table.high.iloc[1]
    )
    assert [
        label.get_text() for label in sweep.plot.importance(table).get_yticklabels()
    ] == table.index.tolist()


def test_an_ablation_takes_the_greatest_step_first(client):
    operators = {"old": {"mu": 400}, "new": {"mu": 10, "mutation": "heuristic", "beta": 2}}
    table = sweep.ablation(
        small_spec(instances=INSTANCES, steps=600, operators=operators), "old", "new", client=client
    )
    assert table.change.tolist() == ["start", "mu = 10", "mutation = heuristic", "beta = 2"]
    assert table["mean"].iloc[1] < table.low.iloc[0] and "gap" in sweep.plot.ablation(table).get_xlabel()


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
