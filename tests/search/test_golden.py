"""A seed's result must not change between releases or machines. If it has to, raise RESULTS_VERSION."""

import hashlib
import os
import subprocess
import sys

from sweep.compiled.version import RESULTS_VERSION
from tests.search.test_operators import SETTINGS
from tests.support import ROOT, generated, replicator_for

# Later parts have their digests in tests/released.
OF_THE_FIRST_RELEASE = [s for s in SETTINGS if s.get("mutation") not in ("subgraph", "subforest")]
VECTORISED = [
    {},
    {"init": "heuristic", "crossover": "heuristic", "mutation": "heuristic"},
    {"encoding": "netkey"},
]
INSTANCES = [
    generated(70, "euclidean"),
    generated(9, "random", 3),
    generated(20, problem="one-max", target="random"),
    generated(20, problem="dcmst", max_degree=3),
]


def fingerprint(instances, all_settings):
    digest = hashlib.sha256()
    for instance in instances:
        for settings in all_settings:
            replicator = replicator_for(instance, 1500, **settings | {"mu": 20})
            replicator.replicate(7)
            for values in (
                replicator.record.cost_trace,
                replicator.record.distance_trace,
                replicator.record.best_tree[: instance.n],
            ):
                digest.update(values.tobytes())
    return digest.hexdigest()[:16]


def test_seeds_give_the_recorded_results():
    found = (fingerprint(INSTANCES[:3], OF_THE_FIRST_RELEASE), fingerprint(INSTANCES[3:], VECTORISED))
    assert (RESULTS_VERSION, *found) == (1, "8d85011d3c9639ad", "0e489024b4a17cf1")


def test_a_generic_cpu_gives_the_same_bits():
    code = "from tests.search.test_golden import *; print(fingerprint(INSTANCES, VECTORISED))"
    environment = os.environ | {"NUMBA_CPU_NAME": "generic"}
    generic = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=environment, text=True)
    assert generic.strip() == fingerprint(INSTANCES, VECTORISED)
