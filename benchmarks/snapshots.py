"""The share of a long run that goes to pauses and snapshots.

Two whole runs differ by more noise than that, so the pieces are timed inside one: the pauses, and each step
of a snapshot's way from the worker's memory to the disk. Dask's transfer is timed apart.
"""

import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from distributed import Client

from benchmarks.kernels import Row
from sweep.execution.clusters import Connection
from sweep.execution.progress import Progress
from sweep.execution.reporting import Reporter
from sweep.execution.saving import SnapshotSettings
from sweep.execution.seals import sealed
from sweep.planning.grid import make_grid
from sweep.search.composition import Composition
from sweep.search.monitoring import Abandoned, MonitoredSearches
from sweep.search.network import PreparedInstance
from sweep.search.replicate import Replicator
from sweep.search.snapshots import take_snapshot, why_no_snapshots
from sweep.search.steps import record_checkpoints
from sweep.store.location import Location

_SEARCHES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "the default EA, OCST": ({"generate": "euclidean"}, {}),
    "NetKeys, OCST": ({"generate": "euclidean"}, {"encoding": "netkey"}),
    "tuned, cmst": ({"generate": "euclidean", "problem": "cmst", "capacity": 10}, {"preset": "tuned"}),
    "NSGA-II, momst": ({"generate": "correlated", "problem": "momst"}, {"algorithm": "nsga-ii"}),
}
_REPEATS = 5


class _Stopwatch(Reporter):
    """A monitor that counts the pauses, and ends the search at its time for a report."""

    pauses = 0

    def look_at(self, replicator: Replicator) -> None:
        self.pauses += 1
        if replicator.seconds > self.report_seconds:
            raise Abandoned


def _paused_search(group: dict[str, Any], table: dict[str, Any], seconds: float) -> tuple[Replicator, float]:
    """Return a search that has run for so long, and its pauses a second."""
    grid = make_grid({"seeds": 1, "steps": 10**11, "instances": [group], "operators": {"it": table}})
    replicator = Replicator(Composition(instance := grid.instances[0].instance, grid.operators[0].operator))
    replicator.load(PreparedInstance(instance), 10**11)
    stopwatch = _Stopwatch("", seconds, np.inf, 0, {})
    try:
        replicator.replicate(0, MonitoredSearches(replicator, stopwatch).pace)
    except Abandoned:
        return replicator, stopwatch.pauses / replicator.seconds
    raise AssertionError("the search ended early")


def _timed(replicator: Replicator, pause_rate: float, client: Client, location: Location) -> Row:
    times = np.zeros((_REPEATS, 5))
    for marks in times:
        marks[0] = time.perf_counter()
        record_checkpoints(replicator.run, 0)
        marks[1] = time.perf_counter()
        snapshot = b"" if why_no_snapshots(replicator) else take_snapshot(replicator)
        marks[2] = time.perf_counter()
        client.run(os.urandom, len(snapshot))
        marks[3] = time.perf_counter()
        location.write("snapshot", sealed(b"key", "cell", snapshot))
        marks[4] = time.perf_counter()
    pause, *stages = np.median(np.diff(times), axis=0).tolist()
    interval = max(SnapshotSettings().seconds, len(snapshot) / 1e6)
    share = 2 * pause * pause_rate + sum(stages) / interval  # a pause looks on the way out and on the way in
    names = ("ms to take", "ms to send", "ms to seal and write")
    return {
        "MB": len(snapshot) / 1e6,
        **{name: 1e3 * seconds for name, seconds in zip(names, stages, strict=True)},
        "% of the run": 100 * share,
    }


def share_of_a_run(folder: Path, quick: bool) -> Iterator[Row]:
    location = Location(folder / "snapshots")
    with Connection(workers=1).open(Progress()) as (client, _, _):
        for name, (group, table) in _SEARCHES.items():
            for n in (100,) if quick else (100, 500, 2000):
                replicator, pause_rate = _paused_search(group | {"n": n}, table, 0.5 if quick else 5)
                yield {"search": name, "n": n, **_timed(replicator, pause_rate, client, location)}
