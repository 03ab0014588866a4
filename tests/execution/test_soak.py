"""`make soak`: kills at random moments, shared between the disk and S3."""

import os
import random
import time

import pytest

import sweep
from tests.support import (
    SWEEP,
    assert_done_cells_are_whole,
    assert_same_results,
    in_memory,
    process,
    small_spec,
    write_spec,
)

KILLS = int(os.environ.get("SWEEP_KILLS", 0))
WIDE = small_spec(seeds=150, steps=12_000)
NARROW = WIDE | {"seeds": 60, "instances": [{"generate": "euclidean", "n": 6, "count": 2}]}


@pytest.mark.skipif(not KILLS, reason="runs in make soak")
@pytest.mark.timeout(0)
def test_soak(store, client, tmp_path):
    expected, rng, kills, stores = in_memory(WIDE, tmp_path), random.Random(0), 0, 0
    scale = 2.0 if "://" in store else 0.8
    while kills < KILLS // 2:
        target, done = f"{store}-{stores}", 0
        for spec in (NARROW, WIDE):  # creation, then extension
            arguments = [*SWEEP, "run", write_spec(tmp_path, spec), "--store", target]
            while True:
                with process(*arguments, "--cluster", client.scheduler.address) as driver:
                    while driver.poll() is None and not is_held(target):
                        time.sleep(0.03)
                    time.sleep(rng.expovariate(1 / scale))
                    driver.kill()
                    if driver.wait() == 0:
                        break
                    assert driver.returncode == -9
                kills += 1
                before, done = done, assert_done_cells_are_whole(target, expected)
                assert done >= before
                if done == spec["seeds"] * (8 if spec is WIDE else 4) and not sweep.status(target)["stopped"]:
                    break
        assert_same_results(sweep.open(target), expected)
        stores += 1
        print(f"{kills} kills, {stores} stores complete and identical", flush=True)


def is_held(store):
    try:
        return sweep.status(store)["running"]
    except sweep.InputError:
        return False
