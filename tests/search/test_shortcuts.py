"""Each shortcut in the kernels gives what the obvious way does."""

import runpy
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from sweep.search.cells import Instance
from sweep.search.encodings import ENCODINGS
from sweep.search.encodings.netkeys import kruskal
from sweep.search.encodings.strings import one_point, reals, uniform
from sweep.search.plugins.registry import collecting
from tests import oracles
from tests.support import ROOT, generated, replicator_for

with collecting():
    DANDELION = runpy.run_path(str(ROOT / "examples/my_operators.py"))["my_dandelion"]
seeded = settings(derandomize=True, deadline=None, max_examples=40)


def outcome(replicator, seed):
    replicator.replicate(seed)
    record = replicator.record
    return record.best_step, *(
        a.tolist() for a in (record.best_tree, record.cost_trace, record.distance_trace)
    )


@seeded
@given(
    n=st.integers(2, 45),
    seed=st.integers(0, 99),
    kind=st.sampled_from(["complete", "complete", "sparse", "bounded"]),
    algorithm=st.sampled_from(["steady-state", "generational", "drift"]),
    crossover=st.sampled_from(["uniform", "uniform", "one-point"]),
    crossover_rate=st.sampled_from([1, 0.5]),
    mutation_rate=st.sampled_from([0.002, 0.05, 0.9]),
    seed_mst=st.booleans(),
)
def test_netkey_recipes_and_shortlists_equal_whole_rows_of_keys(n, seed, kind, **operator):
    instance = generated(n, problem="dcmst", max_degree=3) if kind == "bounded" else generated(n)
    if kind == "sparse":
        instance = Instance.of_graph(oracles.awkward_graph("sparse", n))
    operator |= {"encoding": "netkey", "mu": 6}
    obvious = replace(
        ENCODINGS["netkey"],
        kernel=kruskal.decode,
        copy=None,
        init=(reals.INIT,),
        crossover=(uniform.CROSSOVER, one_point.CROSSOVER),
        mutation=(reals.MUTATION,),
    )
    quick = replicator_for(instance, 300, **operator)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(ENCODINGS, "netkey", obvious)
        slow = replicator_for(instance, 300, **operator)
    assert slow.run.encoding != quick.run.encoding and slow.run.mutation != quick.run.mutation
    for later in (seed, seed + 1):
        assert outcome(quick, later) == outcome(slow, later)


@seeded
@given(
    n=st.integers(2, 40),
    seed=st.integers(0, 99),
    algorithm=st.sampled_from(["steady-state", "drift"]),
    crossover=st.sampled_from(["kruskal*", "heuristic"]),
)
def test_a_frozen_population_ends_as_if_it_had_run_on(n, seed, **operator):
    quick, slow = (replicator_for(generated(n), 3000, mu=5, mutation="none", **operator) for _ in range(2))
    slow.run.can_freeze = 0
    assert outcome(quick, seed) == outcome(slow, seed)
    assert quick.run.step < slow.run.step == 3000


@seeded
@given(n=st.integers(2, 140), seed=st.integers(0, 99), target=st.sampled_from(["random", "star", "mst"]))
def test_one_max_from_a_parent_equals_counting_afresh(n, seed, target):
    replicator = replicator_for(generated(n, problem="one-max", target=target), 200, algorithm="drift", mu=5)
    replicator.replicate(seed)
    run = replicator.run
    priced = [(np.array([-1, *run.trees[row, 1:n]]), run.cost[row]) for row in run.members[:5]]
    assert all(replicator.cost_of(tree) == cost for tree, cost in priced)


@seeded
@given(
    n=st.integers(3, 40), seed=st.integers(0, 99), algorithm=st.sampled_from(["steady-state", "generational"])
)
def test_a_custom_decoder_that_is_spared_a_parents_genes_gives_the_same_run(n, seed, algorithm):
    quick, slow = (
        replicator_for(generated(n), 500, encoding=DANDELION, algorithm=algorithm, mu=5) for _ in range(2)
    )
    assert quick.run.reuses_trees
    slow.run.reuses_trees = 0
    assert outcome(quick, seed) == outcome(slow, seed)
