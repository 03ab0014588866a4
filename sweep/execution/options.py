"""Where and how cells are run, as one object that travels down from a public function or a command."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Self, Unpack

from sweep.execution.clusters import Connection
from sweep.execution.progress import Progress, make_progress
from sweep.execution.saving import SnapshotSettings
from sweep.run_keywords import DEFAULTS, RunKeywords
from sweep.store.location import Location, StorageOptions, StoreLike, location_of


@dataclass(frozen=True)
class RunOptions:
    """The user's `RunKeywords`, checked. `RunOptions()` is a local cluster, and shows nothing."""

    connection: Connection = field(default_factory=Connection)
    progress: Progress = field(default_factory=Progress)
    fail_fast: bool = False
    storage_options: StorageOptions | None = field(default=None, repr=False)  # they may hold credentials
    snapshots: SnapshotSettings = field(default_factory=SnapshotSettings.from_environment)

    @classmethod
    def of(cls, **keywords: Unpack[RunKeywords]) -> Self:
        given = DEFAULTS | keywords
        connection = Connection.choose(given["client"], given["cluster"], given["workers"], given["wait"])
        return cls(connection, make_progress(given["progress"]), given["fail_fast"], given["storage_options"])

    def location(self, store: StoreLike) -> Location:
        return location_of(store, self.storage_options)

    def location_or_memory(self, store: StoreLike | None) -> Location:
        return Location(None, self.storage_options) if store is None else self.location(store)

    @contextmanager
    def on_one_cluster(self) -> Iterator[Self]:
        """Start the cluster now, and yield options with which several runs share it."""
        with self.connection.open(self.progress) as cluster:
            yield replace(self, connection=Connection(cluster.client, wait=self.connection.wait))
