"""A search that goes on from a snapshot, in other memory, has the bits of one that was left alone."""

import json
import re
import time

import numpy as np
import pytest

import sweep
from sweep.planning.grid import make_grid
from sweep.search import snapshots
from sweep.search.composition import Composition
from sweep.search.monitoring import Abandoned, MonitoredSearches
from sweep.search.network import PreparedInstance
from sweep.search.replicate import NoFeasibleTree
from sweep.search.runners import runner_for
from sweep.search.snapshots import restore_snapshot, take_snapshot, why_no_snapshots
from tests.released.digests import INSTANCES, RECORD, spec_of
from tests.support import THOROUGH

RELEASED = json.loads(RECORD.read_text())["operators"]
STEPS = 400
# The quick form has each algorithm, encoding and problem, but not each operator, heuristic and preset.
MAIN = [
    name for name in RELEASED if re.match(r"preset=tuned|algorithm=(?!construct)|.*(seed_mst|restart)", name)
]


class Saver:
    """A monitor that takes a snapshot at each pause, and offers the one that it was given."""

    def __init__(self, snapshot=None):
        self.snapshot, self.taken, self.steps = snapshot, [], []

    def saved_search(self):
        return self.snapshot

    def look_at(self, replicator):
        self.steps.append(replicator.run.step)
        if not why_no_snapshots(replicator):
            self.taken.append(take_snapshot(replicator))


def runners(group, table, steps=STEPS):
    """Return a function that makes a loaded runner, with memory of its own."""
    grid = make_grid(spec_of({"it": group}, {"it": table}) | {"steps": steps})
    composition = Composition(grid.instances[0].instance, grid.operators[0].operator)

    def make(monitor=None, keeps_populations=True):
        runner = runner_for(composition)(composition, print, keeps_populations)
        runner.monitor = monitor
        runner.load(PreparedInstance(composition.instance), steps)
        return runner

    return make


def bits(runner, seed=7):
    try:
        values = dict(runner.run(seed))
    except NoFeasibleTree:
        values = {}
    else:
        values["populations"] = runner.populations()
    if not runner.replicator.plugins:  # whose checks draw more, once in a process
        values |= {"rng": runner.replicator.run.rng._words, "step": runner.replicator.run.step}
    return {k: np.asarray(v).tobytes() for k, v in values.items() if k not in ("seconds", "time_trace")}


def assert_resumes(make):
    undisturbed, saver = bits(make()), Saver()
    assert bits(make(saver)) == undisturbed
    used = make(resumer := Saver())
    for snapshot, step in list(zip(saver.taken, saver.steps, strict=True))[None if THOROUGH else -1 :]:
        resumer.snapshot = None
        bits(used, seed=8)  # so that whatever the snapshot lacks is wrong
        resumer.snapshot, resumer.steps = snapshot, []
        assert bits(used) == undisturbed
        assert step == 1 or resumer.steps[:1] != [1]
    return saver


@pytest.mark.parametrize("name", RELEASED if THOROUGH else MAIN)
def test_every_built_in_search_resumes(name):
    """Each table of parts is tried on all its kinds of instance, or in the quick form on one."""
    table, groups = RELEASED[name]["table"], list(RELEASED[name]["results"])
    if not THOROUGH and table != {"preset": "tuned"}:
        groups = [groups[list(RELEASED).index(name) % len(groups)]]
    for group in groups:
        assert_resumes(runners(INSTANCES[group], table))


@sweep.objective
def noisy_weight(tree, graph, rng):
    total = 0.0
    for node in range(1, graph.n):
        total += graph.weight[node, tree[node]]
    return total + rng.normal()


@sweep.mutation
def hang_from_root(tree, graph, rng):
    tree[1 + rng.integers(graph.n - 1)] = 0


@pytest.mark.parametrize("mutation", ["none", hang_from_root], ids=["frozen", "mutated"])
def test_compiled_plugins_resume(mutation):
    group = {"generate": "euclidean", "n": 8, "problem": noisy_weight}
    assert assert_resumes(runners(group, {"mu": 2, "mutation": mutation})).taken


def test_a_search_resumes_in_its_second_try():
    make = runners(INSTANCES["cmst, sparse"] | {"capacity": 3}, {"preset": "tuned"}, steps=5)
    first, undisturbed, taken = make().replicator, make().replicator, []
    undisturbed.replicate(2)
    first.replicate(2, lambda step: (step and taken.append(take_snapshot(first))) or step + 1)
    resumed = make().replicator
    assert undisturbed.run.restarts
    for snapshot in taken:
        resumed.replicate(2, resume=lambda snapshot=snapshot: restore_snapshot(resumed, snapshot))
        assert (resumed.run.rng._words == undisturbed.run.rng._words).all() and resumed.run.restarts


def test_a_timed_run_keeps_its_budget_and_its_replay():
    make = runners(INSTANCES["ocst"], {"algorithm": "annealing", "seconds": 0.2})
    first, taken = make().replicator, []

    def pacer(step):
        if first.fraction_done < 0.75:
            return step + 1000
        taken.append((take_snapshot(first), first.time_budget.elapsed))
        return None

    first.replicate(7, pacer)
    snapshot, spent = taken[0]
    resumed = make(saver := Saver(snapshot))
    began = time.thread_time()
    values = resumed.run(7)
    assert time.thread_time() - began < 0.15 < spent and 0.2 <= values["seconds"] < 0.25
    saver.taken.clear()
    replayed = resumed.run_again(7, {"step_trace": values["step_trace"]})
    assert (replayed["cost_trace"] == values["cost_trace"]).all() and not saver.taken


def test_the_times_go_on_from_the_snapshot():
    class Slow(Saver):
        def look_at(self, replicator):
            time.sleep(0.02)
            super().look_at(replicator)

    make = runners(INSTANCES["ocst"], {})
    make(saver := Slow()).run(7)
    time.sleep(0.2)
    values = make(Saver(saver.taken[-1])).run(7)
    assert values["seconds"] > 0.06 and values["time_trace"][0] > -1e-3
    assert (np.diff(values["time_trace"]) >= 0).all()


def test_a_snapshot_has_no_address_and_nothing_idle():
    group = {"generate": "correlated", "n": 200, "problem": "momst"}
    make = runners(group, {"algorithm": "nsga-ii", "mu": 8})
    (runner := make(saver := Saver(), keeps_populations=False)).run(7)
    assert len(saver.taken[-1]) < 100_000 < runner.replicator.run.front.trees.nbytes
    run = runner.replicator.run
    for address in (run.algorithm, run.algorithm_state, run.front.objective, run.trees.ctypes.data):
        assert np.int64(address).tobytes() not in saver.taken[-1]


def test_a_snapshot_of_other_memory_is_passed_over():
    make = runners(INSTANCES["ocst"], {})
    make(saver := Saver(), keeps_populations=False).run(7)
    assert bits(make(Saver(saver.taken[-1]))) == bits(make())


@sweep.objective
def in_plain_python(tree, graph):
    return len(repr(sorted({int(parent) for parent in tree}, key=str)))


@sweep.algorithm
def own_loop(search, graph, rng):
    while search.running() and repr(search):
        search.evaluate(0)


def test_what_cannot_be_saved_is_still_looked_at_and_can_be_abandoned(monkeypatch):
    class Leaver(Saver):
        def look_at(self, replicator):
            raise Abandoned

    monkeypatch.setattr(snapshots, "LARGEST_SNAPSHOT", 10**6)
    for group, table, reason in [
        ({"problem": in_plain_python}, {"mu": 2}, "plain Python"),
        ({}, {"algorithm": own_loop}, "its own variables"),
        ({}, {"mu": 5000}, "over 1 MB"),
    ]:
        make = runners({"generate": "euclidean", "n": 8} | group, table)
        assert bits(runner := make(saver := Saver(b"never read"))) == bits(make())
        assert saver.steps and not saver.taken and reason in why_no_snapshots(runner.replicator)
        with pytest.raises(Abandoned):
            make(Leaver()).run(7)


def test_short_searches_soon_have_no_pause():
    replicator, looks = runners(INSTANCES["ocst"], {})().replicator, Saver()
    looks.look_at = looks.steps.append
    searches = MonitoredSearches(replicator, looks)
    for seed in range(100):
        replicator.replicate(seed, searches.pace)
    assert len(looks.steps) < 10
