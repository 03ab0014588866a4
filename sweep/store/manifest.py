"""The manifest: the root's attributes, which list a store's arrays and their sizes.

Writing it commits a change of shape, and readers trust no array's own metadata.
"""

import json
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np

from sweep.errors import DamagedStore, InputError
from sweep.outputs import TEXT
from sweep.store.chunking import status_chunk_shape
from sweep.store.location import PRIVATE, Location
from sweep.store.provenance import RunRecord
from sweep.store.schema import GRID, RESULT_SETS, STEPS, ResultSet, Variable
from sweep.store.stored_outputs import StoredOutput, outputs_of_format_1, standard_outputs
from sweep.types import Json, Mask

FORMAT = "treesweep"
FORMAT_VERSION = 2
METADATA = "zarr.json"
_HARMLESS = {PRIVATE, ".DS_Store"}
_DIMS = (*GRID, "node", "checkpoint")


def group_metadata(attributes: Mapping[str, Json]) -> bytes:
    return json.dumps({"zarr_format": 3, "node_type": "group", "attributes": attributes}, indent=1).encode()


@dataclass(frozen=True)
class Manifest:
    """What a store holds. `Manifest()` stands for a store that has not been created yet."""

    store_id: str = field(default_factory=lambda: uuid.uuid4().hex)
    generation: int = 0  # of the catalogue; 0 until the store has been created
    results_version: int = 0
    sizes: dict[str, int] = field(default_factory=lambda: dict.fromkeys(_DIMS, 0))
    chunks: dict[str, int] = field(default_factory=lambda: dict.fromkeys(_DIMS, 1))  # see `choose_lengths`
    coordinates: dict[str, list[str]] = field(default_factory=dict)  # dimension and type, by name
    changing: list[str] = field(default_factory=list)  # arrays that an unfinished change may have touched
    # By dimension, the places whose cells are all to be discarded. A run that was killed leaves them here.
    discarding: dict[str, list[int]] = field(default_factory=dict)
    outputs: tuple[StoredOutput, ...] = standard_outputs(dict.fromkeys(_DIMS, 1), nodes=0)
    provenance: list[RunRecord] = field(default_factory=list)
    format_version: int = FORMAT_VERSION

    @classmethod
    def read(cls, location: Location) -> Self | None:
        """Return a store's manifest, or None where a store could be created. Refuse anything else."""
        data = location.read(METADATA)
        if data is None:
            if not set(location.names_in("")) - _HARMLESS:
                return None
            data = location.read(METADATA)  # a writer may have created the store just now
        try:
            attributes = json.loads(data or b"{}").get("attributes", {})
            is_ours = attributes.get("format") == FORMAT
        except (ValueError, AttributeError):
            is_ours = False
        if not is_ours:
            if PRIVATE in location.names_in(""):
                raise DamagedStore(
                    f"{location.name}: {METADATA} is missing or damaged; restore it from a copy"
                )
            raise InputError(f"{location.name} holds something else than a sweep store; it was left as it is")
        try:
            if (version := attributes["format_version"]) <= FORMAT_VERSION:
                layout = json.loads(attributes["layout"])
                if version == 1:
                    layout["outputs"] = outputs_of_format_1(layout["chunks"])
                else:
                    layout["outputs"] = tuple(map(StoredOutput.from_json, layout["outputs"]))
                return cls(**layout, provenance=json.loads(attributes["provenance"]), format_version=version)
        except (KeyError, TypeError, ValueError) as error:
            raise DamagedStore(
                f"{location.name}: the attributes in {METADATA} are damaged ({error})"
            ) from None
        raise InputError(
            f"{location.name} has format version {version}, and this treesweep reads up to version "
            f"{FORMAT_VERSION}. Upgrade treesweep"
        )

    @classmethod
    def of_existing(cls, location: Location) -> Self:
        """Return a store's manifest, or raise InputError if no writer has been there."""
        manifest = cls.read(location)
        if manifest is None and PRIVATE not in location.names_in(""):
            raise InputError(f"there is no store at {location.name}")
        return manifest or cls()

    def write(self, location: Location) -> None:
        layout = {field.name: getattr(self, field.name) for field in fields(self)}
        del layout["provenance"], layout["format_version"], layout["outputs"]
        if not self.discarding:
            del layout["discarding"]  # which format 1 lacks
        if self.format_version > 1:
            layout["outputs"] = [stored.as_json() for stored in self.outputs]
        attributes: dict[str, Json] = {
            "format": FORMAT,
            "format_version": self.format_version,
            "coordinates": " ".join([STEPS.name, *self.coordinates]),
            # As text, because NetCDF has no nested attributes.
            "provenance": json.dumps(self.provenance),
            "layout": json.dumps(layout),
        }
        location.write(METADATA, group_metadata(attributes))

    def with_outputs(self, outputs: tuple[StoredOutput, ...]) -> Self:
        """Return a manifest with these outputs. A store of format 1 keeps its format until they change."""
        if outputs == self.outputs:
            return self
        return replace(self, outputs=outputs, format_version=FORMAT_VERSION)

    @property
    def discarded_cells(self) -> Mask:
        """The cells that `discarding` stands for."""
        cells = np.zeros([self.sizes[dim] for dim in GRID], bool)
        cells[self.discarding.get("instance", [])] = cells[:, self.discarding.get("operator", [])] = True
        return cells

    def continues(self, earlier: "Manifest") -> bool:
        """Return whether this is the store that had the earlier manifest, and not a copy or a namesake."""

        def runs(manifest: Manifest) -> list[list[object]]:
            return [[run.get(key) for key in ("started", "cells", "spec")] for run in manifest.provenance]

        has_its_runs = runs(self)[: len(earlier.provenance)] == runs(earlier)
        return self.store_id == earlier.store_id and self.generation >= earlier.generation and has_its_runs

    def outputs_of(self, result_set: ResultSet) -> dict[str, StoredOutput]:
        return {stored.output.name: stored for stored in self.outputs if stored.result_set is result_set}

    def _of_each_row(self, result_set: ResultSet, name: str, dtype: str, about: str) -> Variable:
        chunks = status_chunk_shape(result_set, self.chunks)
        return Variable(name, result_set.dims, dtype, chunks, {"description": about})

    def status(self, result_set: ResultSet) -> Variable:
        name = f"{result_set.prefix}status"
        return self._of_each_row(result_set, name, "uint8", "0 pending, 1 done, 2 failed")

    def error(self, result_set: ResultSet) -> Variable:
        return self._of_each_row(result_set, f"{result_set.prefix}error", TEXT, "why it failed")

    def presence(self, stored: StoredOutput) -> Variable:
        """Return the array that says which done rows have a partial output."""
        name, about = f"{PRIVATE}/has_{stored.folder}", f"whether it has {stored.output.name}"
        return self._of_each_row(stored.result_set, name, "bool", about)

    @property
    def derived(self) -> list[Variable]:
        """The arrays that repeat what the catalogue says."""
        return [STEPS, *(Variable.coordinate(name, *form) for name, form in self.coordinates.items())]

    @property
    def variables(self) -> list[Variable]:
        """Every array of the store."""
        return [
            *self.derived,
            *map(self.status, RESULT_SETS),
            *map(self.error, RESULT_SETS),
            *(stored.variable for stored in self.outputs),
            *(self.presence(stored) for stored in self.outputs if stored.is_partial),
        ]
