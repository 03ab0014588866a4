"""The given graphs and their data, which a store keeps as files under their digests."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from sweep.errors import DamagedStore
from sweep.graphs.archive import datum_from_bytes, from_bytes
from sweep.graphs.data import Datum
from sweep.graphs.graph import Graph
from sweep.store.catalogue import graph_key
from sweep.store.location import Location

Stored = TypeVar("Stored", Graph, Datum)
ENCODING_KEY = "stored_graphs"  # under which a Dataset's `encoding` has those of its store


@dataclass(frozen=True)
class StoredGraphs:
    location: Location

    def __deepcopy__(self, _: object) -> "StoredGraphs":
        return self  # a copy of a Dataset need not copy a store that is in memory

    def _read(self, digest: str, from_file: Callable[[bytes], Stored]) -> Stored:
        data = self.location.read(graph_key(digest))
        try:
            if (found := from_file(data or b"")).digest == digest:
                return found
        except Exception:  # whatever zipfile or NumPy makes of damaged bytes
            pass
        raise DamagedStore(
            f"{self.location.name}: {graph_key(digest)} is missing or damaged. Delete it and run the "
            "spec again"
        )

    def graph(self, digest: str) -> Graph:
        return self._read(digest, from_bytes)

    def datum(self, digest: str) -> Datum:
        return self._read(digest, datum_from_bytes)
