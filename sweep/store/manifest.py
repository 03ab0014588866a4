"""The root's attributes. Writing them commits a change of shape; readers trust nothing else."""

import json
import uuid
from dataclasses import asdict, dataclass, field
from typing import Any, Self

import zarr
from zarr.storage import StorePath

from sweep.errors import DamagedStore, InputError
from sweep.store.location import PRIVATE, Location
from sweep.store.schema import GRID, STEPS, TABLES, Variable, array_metadata

FORMAT = "treesweep"
FORMAT_VERSION = 1
METADATA = "zarr.json"
_HARMLESS = {PRIVATE, ".DS_Store"}


def group_metadata(attributes: dict[str, Any]) -> bytes:
    return json.dumps({"zarr_format": 3, "node_type": "group", "attributes": attributes}, indent=1).encode()


@dataclass(frozen=True)
class Manifest:
    store_id: str = field(default_factory=lambda: uuid.uuid4().hex)
    generation: int = 0  # of the catalogue; 0 until the store has been created
    results_version: int = 0
    sizes: dict[str, int] = field(default_factory=lambda: dict.fromkeys((*GRID, "node", "checkpoint"), 0))
    chunks: dict[str, int] = field(default_factory=lambda: dict.fromkeys((*GRID, "node", "checkpoint"), 1))
    coordinates: dict[str, list[str]] = field(default_factory=dict)  # dimension and type, by name
    changing: list[str] = field(default_factory=list)  # arrays that an unfinished extension may have touched
    provenance: list[dict[str, Any]] = field(default_factory=list)  # of each run that computed something

    @classmethod
    def read(cls, location: Location) -> Self | None:
        """None where a store could be created."""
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
            if attributes["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{location.name} has format version {attributes['format_version']}, and this treesweep "
                    f"reads up to version {FORMAT_VERSION}. Upgrade treesweep"
                )
            return cls(**json.loads(attributes["layout"]), provenance=json.loads(attributes["provenance"]))
        except (KeyError, TypeError, json.JSONDecodeError) as error:
            raise DamagedStore(
                f"{location.name}: the attributes in {METADATA} are damaged ({error})"
            ) from None

    @classmethod
    def of_existing(cls, location: Location) -> Self:
        manifest = cls.read(location)
        if manifest is None and PRIVATE not in location.names_in(""):
            raise InputError(f"there is no store at {location.name}")
        return manifest or cls()

    def continues(self, earlier: "Manifest") -> bool:
        def runs(manifest: Manifest) -> list[Any]:
            return [[run.get(key) for key in ("started", "cells", "spec")] for run in manifest.provenance]

        has_its_runs = runs(self)[: len(earlier.provenance)] == runs(earlier)
        return self.store_id == earlier.store_id and self.generation >= earlier.generation and has_its_runs

    def write(self, location: Location) -> None:
        layout = asdict(self)
        attributes = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "coordinates": " ".join([STEPS.name, *self.coordinates]),
            # As text, because NetCDF has no nested attributes.
            "provenance": json.dumps(layout.pop("provenance")),
            "layout": json.dumps(layout),
        }
        location.write(METADATA, group_metadata(attributes))

    @property
    def derived(self) -> list[Variable]:
        """The arrays that repeat what the catalogue says."""
        return [STEPS, *(Variable(name, (dim,), dtype) for name, (dim, dtype) in self.coordinates.items())]

    @property
    def variables(self) -> list[Variable]:
        return [*self.derived, *(variable for table in TABLES for variable in table.variables)]

    def metadata(self, variable: Variable) -> dict[str, Any]:
        return array_metadata(variable, self.sizes, self.chunks)

    def array(self, location: Location, variable: Variable) -> Any:
        """At the committed size, whatever the array's own metadata says during an extension."""
        path = StorePath(location.store, variable.name)
        return zarr.Array(zarr.AsyncArray(self.metadata(variable), path, {"write_empty_chunks": True}))  # type: ignore[call-overload]
