"""The specs that filled a store, from its provenance, and whether each can be run again as a file."""

import json
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import tomli_w
import xarray as xr

from sweep.analysis.wording import listed

Entry = dict[str, Any]  # of the provenance
_OF_A_TUNING = ("budget", "metric", "seed")


def provenance_of(ds: xr.Dataset) -> list[Entry]:
    return list(json.loads(ds.attrs.get("provenance", "[]")))


@dataclass(frozen=True)
class RecordedSpec:
    keys: dict[str, Any]
    tuning: Mapping[str, Any] | None  # the options of `sweep tune`, if that ran it
    missing: list[str]  # what it had that a file lacks; if there is any, it cannot be run from one

    @property
    def toml(self) -> str:
        return tomli_w.dumps(self.keys)

    @property
    def summary(self) -> str:
        """Its keys on one line, for a spec that cannot be run."""
        return json.dumps(self.keys, ensure_ascii=False)

    @property
    def obstacle(self) -> str:
        return f"It cannot be run as a file, which would lack {listed(self.missing, 6)}. The store has those."

    def command(self, store: str) -> str:
        options = (
            [f"--{name} {shlex.quote(str(self.tuning[name]))}" for name in _OF_A_TUNING]
            if self.tuning
            else []
        )
        return " ".join([f"sweep {'tune' if self.tuning else 'run'} spec.toml --store {store}", *options])

    def names(self, operator: str) -> bool:
        """Return whether one of its tables can have made an operator of that label."""
        labels = self.keys.get("operators", ())
        suffixes = ("[", " (") if self.tuning else ("[",)
        return any(
            operator == label or operator.startswith(tuple(label + s for s in suffixes)) for label in labels
        )


def _missing_in_an_older_record(spec: Mapping[str, Any]) -> Iterator[str]:
    """Work out what a record without `from_python` lacks. Such a record does not name its plug-in files."""
    from sweep.search.catalogue import ROLES, all_parts

    groups = spec["instances"] if isinstance(spec["instances"], list) else [spec["instances"]]
    tables = spec["operators"].values() if isinstance(spec["operators"], dict) else ()
    built_in = {part.name for part in all_parts()}
    choices = [table.get(key, []) for table in (spec, *groups, *tables) for key in ("problem", *ROLES)]
    for name in (name for choice in choices for name in (choice if isinstance(choice, list) else [choice])):
        if isinstance(name, str) and name.removeprefix("sweep.") not in built_in:
            yield f"the plug-in {name}"
    if any("graphs" in group or not isinstance(group.get("node_data", ""), str) for group in groups):
        yield "its graphs or data"


def recorded_specs(ds: xr.Dataset) -> list[RecordedSpec]:
    """Return each spec once, in the order of first use."""
    found: dict[str, RecordedSpec] = {}
    for entry in provenance_of(ds):
        if spec := entry.get("spec"):
            key = json.dumps(spec, sort_keys=True)
            missing = entry["from_python"] if "from_python" in entry else _missing_in_an_older_record(spec)
            tuning = entry.get("tuning") or (found[key].tuning if key in found else None)
            found[key] = RecordedSpec(spec, tuning, list(dict.fromkeys(missing)))
    return list(found.values())
