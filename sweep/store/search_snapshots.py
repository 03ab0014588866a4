"""The snapshots of unfinished cells, from which their searches can go on. To a store they are just bytes.

A file is named for its cell's content and for how far the search had come, so one listing tells both.
Nothing else in a store refers to these files, and to lose one costs only time.
"""

import itertools
import re
from collections.abc import Iterable, Sequence

import numpy as np

from sweep.store.catalogue import Catalogue
from sweep.store.claims import LongCell
from sweep.store.location import PRIVATE, Location, in_parallel
from sweep.store.matching import twins
from sweep.types import Integers

FOLDER = f"{PRIVATE}/snapshots"
_MILLION = 10**6
_FILE = re.compile(r"(\w{16})-(\w{16})-\d+-(\d{1,20})\.(\d{6})", re.ASCII)

CellIndex = tuple[int, int, int]  # along instance, operator and seed


def labelled(catalogue: Catalogue, cells: Iterable[tuple[Sequence[int], float]]) -> list[LongCell]:
    """Return cells by their labels and from the least advanced, given the indices and fraction of each."""
    instances, operators = list(catalogue.instances), list(catalogue.operators)
    return [
        LongCell(
            instance=instances[i], operator=operators[o], seed=int(catalogue.seeds[s]), fraction=fraction
        )
        for (i, o, s), fraction in sorted(cells, key=lambda cell: cell[1])
    ]


class SearchSnapshots:
    """A store's snapshots by cell. Cells that differ only in their labels share one."""

    def __init__(self, location: Location, catalogue: Catalogue) -> None:
        self._location, self._catalogue = location, catalogue
        self._files: dict[str, str] = {}  # by `name_of` its cells
        self._cells: set[CellIndex] = set()
        self._listed = [file for file in location.names_in(FOLDER) if not file.startswith(".")]  # as NFS's do
        if self._listed:
            self._find_cells()

    def _find_cells(self) -> None:
        catalogue = self._catalogue
        instances, operators = (
            dict(zip(digests, twins(digests), strict=True))
            for digests in (catalogue.instance_digests, catalogue.operator_digests)
        )
        seeds = {seed: [s] for s, seed in enumerate(catalogue.seeds.tolist())}
        for match in filter(None, map(_FILE.fullmatch, self._listed)):  # sorted, so the furthest one stays
            places = instances.get(match[1], []), operators.get(match[2], []), seeds.get(int(match[3]), [])
            for cell in itertools.product(*places):
                if match[0].startswith(f"{self.name_of(cell)}."):
                    self._cells.add(cell)
                    self._files[self.name_of(cell)] = match[0]

    def name_of(self, cell: CellIndex) -> str:
        """Return a name for all that decides the cell: its instance, operator, budget and seed."""
        catalogue, (i, o, s) = self._catalogue, cell
        digests = f"{catalogue.instance_digests[i]}-{catalogue.operator_digests[o]}"
        return f"{digests}-{catalogue.steps[i, o]}-{catalogue.seeds[s]}"

    def __bool__(self) -> bool:
        return bool(self._files)

    def fraction(self, cell: CellIndex) -> float | None:
        """Return the share of its budget that the cell had used at its snapshot, or None if it has none."""
        file = self._files.get(self.name_of(cell))
        return int(file.rpartition(".")[2]) / _MILLION if file else None

    def fractions(self) -> dict[CellIndex, float]:
        """Return the `fraction` of each cell that has a snapshot."""
        return {cell: share for cell in sorted(self._cells) if (share := self.fraction(cell)) is not None}

    def places_among(self, cells: Integers) -> list[int]:
        """Return the rows of `cells` that have a snapshot. A row that is no cell has a negative operator."""
        if not self:
            return []
        _, operators, seeds = self._catalogue.shape
        strides = np.array([operators * seeds, seeds, 1])
        is_saved = np.isin(cells @ strides, np.array(list(self.fractions())) @ strides)
        return np.flatnonzero(is_saved & (cells[:, 1] >= 0)).tolist()

    def read(self, cell: CellIndex) -> bytes | None:
        file = self._files.get(self.name_of(cell))
        return self._location.read(f"{FOLDER}/{file}") if file else None

    def write(self, cell: CellIndex, fraction: float, data: bytes) -> None:
        """Keep a snapshot, and only then remove the cell's earlier one."""
        name = self.name_of(cell)
        file = f"{name}.{min(int(fraction * _MILLION), _MILLION - 1):06}"
        self._location.write(f"{FOLDER}/{file}", data)
        earlier, self._files[name] = self._files.get(name, file), file
        self._cells.add(cell)
        if earlier != file:
            self._location.delete(f"{FOLDER}/{earlier}")

    def _delete(self, files: list[str]) -> None:
        in_parallel(lambda file: self._location.delete(f"{FOLDER}/{file}"), files)

    def remove(self, cells: Iterable[CellIndex]) -> None:
        """Remove these cells' snapshots, as far as they have one."""
        self._cells -= (removed := set(cells))
        self._delete([self._files.pop(name) for name in set(map(self.name_of, removed)) & self._files.keys()])

    def keep_only(self, cells: Iterable[CellIndex]) -> None:
        """Remove every file that was there at first, unless it is the snapshot of one of these cells."""
        self._cells = set(cells)
        self._files = {name: self._files[name] for name in map(self.name_of, self._cells)}
        self._delete(sorted(set(self._listed) - set(self._files.values())))
