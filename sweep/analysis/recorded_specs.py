"""The specs that filled a store, from its provenance, and whether each can be run again as a file."""

import json
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypedDict

import tomli_w
import xarray as xr

from sweep.types import Json
from sweep.wording import listed

_OF_A_TUNING = ("budget", "metric", "seed")


class ProvenanceEntry(TypedDict, total=False):
    """The keys that are read here of a store's record of one command."""

    spec: Mapping[str, Json]
    from_python: list[str]  # what the spec had that a file cannot hold
    tuning: Mapping[str, Json]
    versions: Mapping[str, str]
    notes: dict[str, list[str]]  # what was assumed about instance files, with the instances' labels


def provenance_of(ds: xr.Dataset) -> list[ProvenanceEntry]:
    return list(json.loads(ds.attrs.get("provenance", "[]")))


@dataclass(frozen=True)
class RecordedSpec:
    """A spec as a store recorded it."""

    keys: Mapping[str, Json]
    tuning: Mapping[str, Json] | None  # the options of `sweep tune`, if that ran it
    missing: list[str]  # what it had that a file lacks; if there is any, it cannot be run from one

    @property
    def toml(self) -> str:
        return tomli_w.dumps(self.keys)

    @property
    def summary(self) -> str:
        """The keys on one line, for a spec that cannot be run."""
        return json.dumps(self.keys, ensure_ascii=False)

    @property
    def obstacle(self) -> str:
        return (
            f"It cannot be run as a file, which would lack {listed(self.missing, 6)}. The store has "
            "those, but for the code of solvers and generators."
        )

    def command(self, store: str) -> str:
        """Return the command that runs it again from spec.toml."""
        if not self.tuning:
            return f"sweep run spec.toml --store {store}"
        options = [f"--{name} {shlex.quote(str(self.tuning[name]))}" for name in _OF_A_TUNING]
        return " ".join([f"sweep tune spec.toml --store {store}", *options])

    def names(self, operator: str) -> bool:
        """Return whether one of its tables can have made an operator of that label."""
        operators = self.keys.get("operators", [])
        labels = list(operators) if isinstance(operators, Mapping) else _as_list(operators)
        suffixes = ("[", " (") if self.tuning else ("[",)
        return any(
            operator == label or operator.startswith(tuple(f"{label}{suffix}" for suffix in suffixes))
            for label in labels
        )


def _as_list(value: Json) -> list[Json]:
    return value if isinstance(value, list) else [value]


def _missing_in_an_older_record(spec: Mapping[str, Json]) -> Iterator[str]:
    """Work out what a record without `from_python` lacks. Such a record does not name its plug-in files."""
    from sweep.search.catalogue import ROLES, all_parts

    groups = [group for group in _as_list(spec["instances"]) if isinstance(group, Mapping)]
    operators = spec["operators"].values() if isinstance(spec["operators"], Mapping) else ()
    tables = [table for table in operators if isinstance(table, Mapping)]
    built_in = {part.name for part in all_parts()}
    choices = [table.get(key, []) for table in (spec, *groups, *tables) for key in ("problem", *ROLES)]
    for name in (name for choice in choices for name in _as_list(choice)):
        if isinstance(name, str) and name.removeprefix("sweep.") not in built_in:
            yield f"the plug-in {name}"
    if any("graphs" in group or not isinstance(group.get("node_data", ""), str) for group in groups):
        yield "its graphs or data"


def recorded_specs(ds: xr.Dataset) -> list[RecordedSpec]:
    """Return each spec once, in the order of first use."""
    by_text: dict[str, RecordedSpec] = {}
    for entry in provenance_of(ds):
        if spec := entry.get("spec"):
            key = json.dumps(spec, sort_keys=True)
            missing = entry["from_python"] if "from_python" in entry else _missing_in_an_older_record(spec)
            tuning = entry.get("tuning") or (by_text[key].tuning if key in by_text else None)
            by_text[key] = RecordedSpec(spec, tuning, list(dict.fromkeys(missing)))
    return list(by_text.values())
