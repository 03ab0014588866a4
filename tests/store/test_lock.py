"""Stalled requests, clocks that are off, NFS, and deleting on S3."""

import asyncio
import errno
import json
import os
import threading
import time
from pathlib import Path

import boto3
import pytest

import sweep
from sweep.errors import StorageError
from sweep.store import claims, lock
from sweep.store.location import Location, ObjectStore
from tests.support import run_here, small_spec, wait_for


@pytest.fixture(autouse=True)
def short_lease(monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 1.5)
    monkeypatch.setattr(lock, "BEAT_SECONDS", 0.2)


def far_away(store):
    writer = lock.Lock(Location(store))
    writer._claim |= {"space": "another machine", "host": "far"}
    return writer


def stall_beats(writer):
    """Until the event is set. They land then."""
    gate, write = threading.Event(), writer.location.write
    writer.location.write = lambda key, data: gate.wait() and write(key, data)
    return gate


@pytest.mark.parametrize("successor_stays", [True, False])
def test_a_late_beat_does_not_bring_a_writer_back(store, successor_stays):
    with far_away(store) as first:
        fenced, gate = first.location.fenced(first), stall_beats(first)
        with lock.Lock(Location(store)) as second:
            if successor_stays:
                gate.set()
                wait_for(lambda: first._lost, 10)
                second._beat()
        gate.set()
        with pytest.raises(StorageError, match="taken over"):
            fenced.write("data", b"old")
    assert Location(store).read("data") is None


def test_a_writer_that_was_away_goes_on_if_nobody_came(store):
    with far_away(store) as writer:
        fenced, gate = writer.location.fenced(writer), stall_beats(writer)
        wait_for(lambda: not writer.is_fresh)
        gate.set()
        fenced.write("data", b"new")
    assert Location(store).read("data") == b"new"


def test_a_stalled_put_is_given_up_with_the_lease(bucket, monkeypatch):
    store, put, outage = f"{bucket}/stalled.zarr", ObjectStore.set, threading.Event()
    with far_away(store) as first:

        async def retrying(self, key, value):
            while self is first.location.store and outage.is_set():
                await asyncio.sleep(0.05)
            await put(self, key, value)

        def take_over():
            with lock.Lock(Location(store)) as second:
                second.location.write("data", b"new")
            outage.clear()

        monkeypatch.setattr(ObjectStore, "set", retrying)
        outage.set()
        threading.Thread(target=take_over).start()
        with pytest.raises(StorageError, match="taken over"):
            first.location.fenced(first).write("data", b"old")
    assert Location(store).read("data") == b"new"


@pytest.mark.parametrize("skew", [-86_400, 86_400])
def test_clocks_decide_nothing(tmp_path, skew):
    run_here(small_spec(), tmp_path)
    writer = far_away(tmp_path)
    write = writer.location.write

    def skewed(key, data):
        write(
            key,
            json.dumps(json.loads(data) | {"beat": time.time() + skew}).encode()
            if key == writer._key
            else data,
        )

    writer.location.write = skewed
    with writer:
        assert sweep.status(tmp_path)["running"]
        with pytest.raises(sweep.InputError, match="on far"):
            run_here(small_spec(), tmp_path)
        writer._released.set()
        writer._heart.join()
        assert lock.current_writer(Location(tmp_path), patience=0.5) is None
        assert run_here(small_spec(seeds=4), tmp_path) == 8


def test_what_nfs_does(tmp_path, monkeypatch):
    """A replaced file is stale for its readers, and a deleted one that is open lingers under another name."""
    read, stale = Path.read_bytes, set()

    def stale_once(path):
        if path not in stale and path.is_relative_to(tmp_path):
            stale.add(path)
            raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))
        return read(path)

    monkeypatch.setattr(Path, "read_bytes", stale_once)
    with lock.Lock(Location(tmp_path)) as writer:
        lingering = tmp_path / claims.FOLDER / ".nfs000001"
        lingering.write_bytes(read(tmp_path / writer._key))
        with pytest.raises(sweep.InputError, match="being written"):
            run_here(small_spec(), tmp_path)
    assert run_here(small_spec(), tmp_path) == 24 and lingering.exists()


def test_a_delete_is_no_glob(bucket):
    plain, bracketed = Location(f"{bucket}/run1.zarr"), Location(f"{bucket}/run[1].zarr")
    for location in (plain, bracketed):
        location.write("key", b"x")
    bracketed.delete("key")
    assert (plain.read("key"), bracketed.read("key")) == (b"x", None)
    assert [run_here(small_spec(), f"{bucket}/sweep[1]*.zarr") for _ in range(2)] == [24, 0]


def test_a_refused_delete_is_reported(bucket):
    s3, location = boto3.client("s3"), Location("s3://kept/s")
    s3.create_bucket(Bucket="kept")
    location.write("key", b"x")

    async def refuse(*_, **__):
        raise PermissionError("Access Denied")

    with pytest.MonkeyPatch.context() as patch, pytest.raises(StorageError, match="Access Denied"):
        patch.setattr(location.store.fs, "_call_s3", refuse)
        location.delete("key")


@pytest.mark.parametrize("url", ["sftp://127.0.0.1:1/s", "http://127.0.0.1:1/s"])
def test_places_that_cannot_hold_a_store_are_refused(url):
    with pytest.raises(sweep.InputError, match=r"Mount that disk|use a disk or S3"):
        sweep.run(small_spec(), url)
