"""Sending a large graph to each worker once, instead of with each of its tasks.

The scheduler keeps the graph while the sweep runs. A task only names it, and a worker that lacks it fetches
it. So no task is tied to a worker, and the loss of one loses nothing.
"""

import hashlib
import pickle
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import cast

import distributed
from distributed.utils import sync

from sweep.graphs.graph import Graph
from sweep.search.batch import Batch
from sweep.search.cells import Instance

_SHELF = "treesweep-graphs"  # in the scheduler's metadata, with a table for each sweep
_LEAST_BYTES = 500_000  # a smaller graph travels with its tasks
_KEPT_BYTES = 500_000_000  # by a worker's process, besides the latest graph
_PATIENCE_SECONDS, _SECONDS_A_BYTE = 30.0, 1e-6

_kept: dict[str, Graph] = {}  # by digest, from the least recently used
_fetching = threading.Lock()


def _fetched(owner: str, digest: str) -> Graph:
    """Return a parcel's graph on a worker."""
    with _fetching:
        if digest not in _kept:
            worker = distributed.get_worker()
            _kept[digest] = pickle.loads(
                sync(worker.loop, worker.scheduler.get_metadata, keys=[_SHELF, owner, digest])
            )
        graph = _kept[digest] = _kept.pop(digest)
        while sum(kept.nbytes for kept in _kept.values()) > _KEPT_BYTES + graph.nbytes:
            del _kept[next(iter(_kept))]
        return graph


@dataclass(frozen=True)
class _Parcel:
    """Stands for a graph in a task, and becomes that graph when a worker unpickles it."""

    owner: str
    digest: str

    def __reduce__(self) -> tuple[Callable[[str, str], Graph], tuple[str, str]]:
        return _fetched, (self.owner, self.digest)


def _clearing() -> Callable[..., None]:
    """Return the function that clears the shelf. Being nested, it needs no treesweep on the scheduler."""

    def clear(shelf: str, ended: str, dask_scheduler: distributed.Scheduler) -> None:
        tables = dask_scheduler.task_metadata.get(shelf, {})
        for owner in list(tables):
            if owner == ended or owner.partition("/")[0] not in dask_scheduler.clients:  # as after a kill
                del tables[owner]

    return clear


class Parcels:
    """The graphs that one dispatcher has left with the scheduler."""

    def __init__(self, client: distributed.Client) -> None:
        self._client, self._owner = client, f"{client.id}/{uuid.uuid4().hex}"
        self._by_graph: dict[Graph, _Parcel] = {}

    def _parcel_of(self, graph: Graph) -> _Parcel:
        if graph not in self._by_graph:
            content = pickle.dumps(replace(graph), protocol=5)  # a copy has nothing cached
            parcel = _Parcel(self._owner, hashlib.sha256(content).hexdigest())
            if parcel not in self._by_graph.values():  # as for one graph under several bounds
                self._client.sync(
                    self._client.scheduler.set_metadata,
                    keys=[_SHELF, self._owner, parcel.digest],
                    value=content,
                    callback_timeout=_PATIENCE_SECONDS + _SECONDS_A_BYTE * len(content),
                )
            self._by_graph[graph] = parcel
        return self._by_graph[graph]

    def _light(self, instance: Instance) -> Instance:
        if not instance.given or instance.given.nbytes < _LEAST_BYTES:
            return instance
        light = Instance.from_definition(instance.definition, cast(Graph, self._parcel_of(instance.given)))
        light.origins = instance.origins
        return light

    def packed(self, batch: Batch) -> Batch:
        """Return the batch with parcels in the place of its large graphs. It is then only fit to be sent."""
        return replace(batch, instances={i: self._light(instance) for i, instance in batch.instances.items()})

    def close(self) -> None:
        if self._by_graph:
            with suppress(Exception):  # the dispatcher tells of a lost cluster
                self._client.sync(
                    self._client._run_on_scheduler, _clearing(), _SHELF, self._owner, callback_timeout=5
                )
