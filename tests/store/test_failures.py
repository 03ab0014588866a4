"""Writes that fail, chunks that rot, and writers that compete."""

import itertools
import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import s3fs
import xarray as xr
from zarr.storage import FsspecStore

import sweep
from sweep.errors import DamagedStore, StorageError
from sweep.store import lock
from sweep.store.location import Location, ObjectStore, SyncedLocalStore
from tests.store.test_extension import WIDER
from tests.support import (
    THOROUGH,
    assert_done_cells_are_whole,
    assert_same_results,
    begin_in_format,
    in_memory,
    run_here,
    small_spec,
)


def fail_from_write(patch, first):
    """From then on nothing changes the store, as if the process had died."""
    count = itertools.count()
    for kind, method in [
        (SyncedLocalStore, "write"),
        (SyncedLocalStore, "delete"),
        (FsspecStore, "set"),
        (ObjectStore, "delete"),
    ]:

        def failing(self, *arguments, original=getattr(kind, method)):  # noqa: B008
            if next(count) >= first:
                raise OSError(28, "No space left on device")
            return original(self, *arguments)

        patch.setattr(kind, method, failing)


@pytest.mark.timeout(3000 if THOROUGH else 400)
@pytest.mark.parametrize(("stage", "version"), [("creation", 2), ("extension", 2), ("extension", 1)])
def test_a_failure_at_each_write_loses_nothing(store, stage, version, tmp_path, monkeypatch):
    expected, on_s3 = in_memory(WIDER, tmp_path, version), "://" in store
    earlier = int(expected.status.sum()) - 72  # the cells with which a store of format 1 begins
    stride = (15 if on_s3 else 1) if THOROUGH else (49 if on_s3 else 11)
    for first in itertools.count(2, stride):
        attempt = f"{store}-{first}"
        begin_in_format(version, attempt)
        kept = earlier + run_here(small_spec(), attempt) if stage == "extension" else 0
        with monkeypatch.context() as patch:
            fail_from_write(patch, first)
            try:
                run_here(WIDER, attempt)
                break
            except StorageError as error:
                assert "No space left" in str(error)
        done = assert_done_cells_are_whole(attempt, expected)
        assert done >= kept and sweep.status(attempt)["done"] == done
        if kept and first % 2:  # the user may also go back to the narrow spec
            assert run_here(small_spec(), attempt) == 0
            assert xr.open_zarr(attempt, consolidated=False).status.sum() == done
        assert run_here(WIDER, attempt) == earlier + 72 - done
        assert_same_results(xr.open_zarr(attempt, consolidated=False), expected)
    assert first > 70


@pytest.mark.parametrize(
    ("key", "content"),
    [
        ("best_cost/c.0.0.0", b"rot"),
        ("cost_trace/c.0.0.0.0", None),
        ("best_tree/c.0.0.0.0", None),
        ("status/c.0.0.0", b""),
        ("mst_cost/c.0", None),
        ("operator/c.0", b"rotten"),
    ],
)
def test_a_damaged_chunk_is_named_and_recomputed(store, key, content, client):
    run_here(small_spec(), store)
    before = sweep.open(store).load()
    repairs = [
        lambda: run_here(small_spec(), store),
        lambda: sweep.verify(store, sample=0, repair=True, client=client),
    ]
    for repair in repairs[1:] if "://" in store else repairs:
        Location(store).delete(key) if content is None else Location(store).write(key, content)
        with pytest.raises(DamagedStore, match=key):
            sweep.open(store).load()
        assert sweep.verify(store, sample=0).damaged == [key]
        repair()
        times = ["seconds", "time_trace"]
        xr.testing.assert_equal(sweep.open(store).drop_vars(times), before.drop_vars(times))


def test_of_writers_that_start_together_one_at_most_holds_the_store(store):
    def hold(_):
        try:
            with lock.Lock(Location(store)):
                began = time.monotonic()
                time.sleep(0.3)
                return began, time.monotonic()
        except sweep.InputError:
            return None

    with ThreadPoolExecutor(4) as pool:
        spans = sorted(filter(None, pool.map(hold, range(12))))
    assert spans and all(earlier[1] < later[0] for earlier, later in itertools.pairwise(spans))


def test_another_machines_claim_holds_while_it_beats(store, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 3.0)
    with lock.Lock(Location(store)) as elsewhere:
        elsewhere._claim |= {"space": "another machine", "host": "far"}
        elsewhere._beat()
        with pytest.raises(sweep.InputError, match=r"being written by process \d+ of .* on far"):
            run_here(small_spec(), store)
        elsewhere._released.set()
        assert run_here(small_spec(), store) == 24
        with pytest.raises(StorageError, match="taken over"):
            elsewhere.confirm()


def test_credentials_reach_neither_store_nor_messages(bucket, client, capsys):
    url = bucket.replace("//", "//my-key:hunter/2@") + "/private.zarr"
    sweep.run(small_spec(), url, client=client, storage_options={"token": "hunter3"})
    with pytest.raises(sweep.SweepError) as refusal:
        sweep.run(small_spec(), url.replace("results", "no-such-bucket"), client=client)
    s3 = s3fs.S3FileSystem(skip_instance_cache=True)
    files = s3.cat(s3.find("results/private.zarr"))
    seen = [
        *map(str, files.values()),
        *capsys.readouterr(),
        str(refusal.value),
        json.dumps(sweep.status(url)),
    ]
    assert len(files) > 50 and not [text for text in seen if "hunter" in text or "my-key" in text]
