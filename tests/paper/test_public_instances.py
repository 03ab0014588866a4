import pytest

import sweep
from sweep.paper import printed
from tests.support import THOROUGH, shared


def test_table_4_from_one_spec(client):
    names = [name for name, row in printed.INSTANCES.items() if THOROUGH or row["n"] <= 24]
    groups = [
        {"files": shared(f"instances/ocst/{name}.txt"), "steps": printed.INSTANCES[name]["steps"]}
        for name in names
    ]
    ds = sweep.run({"seeds": 25, "instances": groups, "operators": printed.TABLE_4_EAS}, client=client)
    assert (ds.status == 1).all() and ds.status.shape == (len(names), 8, 25)
    palmer = ds.best_cost.sel(instance="Palmer_24") / 1_086_656
    assert (palmer.sel(operator="nohxover, nohmut (rnd)") == 1).mean() >= 0.9
    assert 1.03 < palmer.sel(operator="nohxover, hmut (beta=1)").mean() < 1.09


def test_the_mutation_rate_is_for_each_edge(client):
    row, label = printed.INSTANCES["Raidl_50"], "nohxover, nohmut (rnd)"
    spec = {
        "seeds": 10,
        "steps": row["steps"],
        "instances": [{"files": shared("instances/ocst/Raidl_50.txt"), "optimum": row["optimum"]}],
        "operators": {"ea": {"preset": label, "mutation_mode": ["per-gene", "per-offspring"]}},
    }
    gaps = sweep.metric(sweep.run(spec, client=client), "gap").mean(["instance", "seed"]).values
    per_edge, per_offspring = gaps / printed.table_4("gap").loc["Raidl_50", label]
    assert 0.5 < per_edge < 2 and per_offspring > 10


def test_degree_constrained_optima(client):
    folder = shared("instances/dcmst")
    rows = [line.split() for line in (folder / "bestSolutions.txt").read_text().splitlines()]
    proved = {
        f"{r[0]}[max_degree={r[1]}]": float(r[2])
        for r in rows
        if r[3:] == ["*"] and r[1] != "2" and (folder / r[0]).exists()
    }
    group = {"files": sorted({folder / label.partition("[")[0] for label in proved}), "max_degree": [3, 4, 5]}
    spec = {
        "problem": "dcmst",
        "seeds": 10,
        "steps": 50_000,
        "instances": [group],
        "operators": ["hxover, hmut (beta=5), hini"],
    }
    best = sweep.run(spec, client=client).best_cost.min(["operator", "seed"]).to_pandas()
    narrow = {
        "operators": ["hxover, hmut (beta=1), hini"],
        "instances": [group | {"files": folder / "shrd300"}],
    }
    ends = sweep.run(spec | narrow, client=client).best_cost.min(["operator", "seed"]).to_pandas()
    assert (ends / [proved[label] for label in ends.index]).max() > 1.01
    assert (
        len(proved) == 21
        and {k: best[k] for k, cost in proved.items() if not cost <= best[k] <= 1.01 * cost} == {}
    )


@pytest.mark.parametrize(
    ("name", "options"), [("sndlib/germany50.xml", {}), ("hub/CAB25.txt", {"format": "cab"})]
)
def test_sweeps_on_real_networks_improve_on_the_mst(name, options, client):
    group = {"files": shared(f"instances/{name}"), **options}
    ds = sweep.run(
        {"seeds": 2, "steps": 20_000, "instances": [group], "operators": ["nohxover, nohmut", "NetKey"]},
        client=client,
    )
    assert (ds.best_cost < ds.mst_cost).all()
    assert ("Berlin" in ds.node_name.values) == ("germany" in name)
