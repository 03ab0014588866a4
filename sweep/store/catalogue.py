"""What each row and column of the grid means. The coordinate arrays are derived from this."""

import gzip
import json
import zlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sweep.definitions import RESERVED_NAMES, digest_of
from sweep.errors import DamagedStore
from sweep.store.array_names import stored_names
from sweep.store.location import PRIVATE, Location
from sweep.store.manifest import Manifest
from sweep.store.schema import STEPS, TEXT, Variable

Definition = dict[str, Any]
FOLDER = f"{PRIVATE}/catalogue"
GRAPHS = f"{PRIVATE}/graphs"

_TYPES = {"n": "int64", "mu": "int64", "seed_mst": "bool"}
_TABLES = ("parameters", "sources", "data", "goal")
_RENAMED = {"generator": "weights", "index": "instance_index"}
_GIVEN = {"weights": "given"}


def graph_key(digest: str) -> str:
    return f"{GRAPHS}/{digest}.npz"


def flat(definition: Definition, plugins_names: Collection[str] = ()) -> dict[str, Any]:
    """Its parameters beside its other fields. A plug-in's parameter keeps its name, and ours gives way."""
    parameters = definition.get("parameters", {})
    return {
        f"built_in_{key}" if key in plugins_names or key in parameters else key: value
        for key, value in definition.items()
        if key not in _TABLES
    } | dict(parameters)


def parameter_names(definitions: Iterable[Definition]) -> set[str]:
    return {name for definition in definitions for name in definition.get("parameters", ())}


def _all_parts() -> list[Any]:
    """Imported late: only a writer needs them, and they bring the compiler."""
    from sweep.search.catalogue import all_parts

    return list(all_parts())


def _with_defaults(definitions: list[Definition]) -> list[Definition]:
    """A parameter that was added later is no part of a definition at its default, but has a value there."""
    used = set().union(*definitions)
    additions = [
        (part, p) for part in _all_parts() for p in part.parameters if p.omitted_at_default and p.name in used
    ]
    additions = [
        (part, p) for part, p in additions if not p.needs_qualified_key
    ]  # its column is another part's too
    return [
        {
            p.name: p.default
            for part, p in additions
            if definition.get(part.kind) == part.name and part.kind not in definition.get("sources", ())
        }
        | definition
        for definition in definitions
    ]


def _coordinates(
    dim: str, definitions: list[Definition], defaults: dict[str, str], plugins_names: set[str]
) -> dict[Variable, Any]:
    """A number may be a formula such as "1/n" instead, and since an array has one type, that has its own."""
    numbers = {p.name for part in _all_parts() for p in part.parameters if p.kind is not str}
    numbers |= plugins_names | {f"built_in_{name}" for name in numbers}
    columns: dict[tuple[str, bool], dict[int, Any]] = {}
    for row, definition in enumerate(_with_defaults(definitions)):
        for key, value in flat(definition, plugins_names).items():
            columns.setdefault((key, isinstance(value, str)), {})[row] = value
    arrays = {}
    for (key, is_text), values in columns.items():
        name = f"{key}_rule" if is_text and key in numbers else _RENAMED.get(key, key)
        variable = Variable(name, (dim,), TEXT if is_text else _TYPES.get(key, "float64"))
        arrays[variable] = np.full(len(definitions), defaults.get(name, variable.fill), variable.numpy_dtype)
        arrays[variable][list(values)] = list(values.values())
    for name, value in defaults.items():
        arrays.setdefault(Variable(name, (dim,), TEXT), np.full(len(definitions), value, object))
    return arrays


@dataclass(frozen=True)
class Catalogue:
    """Definitions by label, in the order of the store's axes."""

    instances: dict[str, Definition] = field(default_factory=dict)
    operators: dict[str, Definition] = field(default_factory=dict)
    seeds: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))
    steps: NDArray[np.int64] = field(default_factory=lambda: np.zeros((0, 0), np.int64))
    checkpoints: tuple[float, ...] = ()  # as fractions of the budget

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.instances), len(self.operators), len(self.seeds)

    @cached_property
    def nodes(self) -> NDArray[np.int64]:
        return np.array([definition["n"] for definition in self.instances.values()], np.int64)

    @cached_property
    def instance_digests(self) -> list[str]:
        return list(map(digest_of, self.instances.values()))

    @cached_property
    def operator_digests(self) -> list[str]:
        return list(map(digest_of, self.operators.values()))

    @classmethod
    def read(cls, location: Location, manifest: Manifest) -> Self:
        if not manifest.generation:
            return cls()
        key = f"{FOLDER}/{manifest.generation}.json.gz"
        try:
            content = json.loads(gzip.decompress(location.read(key) or b""))
        except (OSError, EOFError, ValueError, zlib.error):
            raise DamagedStore(
                f"{location.name}: {key} is missing or damaged; restore it from a copy"
            ) from None
        seeds, steps = np.array(content["seeds"], np.int64), np.array(content["steps"], np.int64)
        return cls(content["instances"], content["operators"], seeds, steps, tuple(content["checkpoints"]))

    def write(self, location: Location, generation: int) -> None:
        content = {
            "instances": self.instances,
            "operators": self.operators,
            "seeds": self.seeds.tolist(),
            "steps": self.steps.tolist(),
            "checkpoints": self.checkpoints,
        }
        location.write(f"{FOLDER}/{generation}.json.gz", gzip.compress(json.dumps(content).encode(), 1))

    def arrays(self) -> dict[Variable, Any]:
        """Return the arrays that follow from it, under the names that they have in a store."""
        names = parameter_names([*self.instances.values(), *self.operators.values()])
        arrays = {
            STEPS: self.steps,
            Variable("instance", ("instance",), TEXT): np.array(list(self.instances), object),
            Variable("operator", ("operator",), TEXT): np.array(list(self.operators), object),
            Variable("seed", ("seed",), "int64"): self.seeds,
            Variable("node", ("node",), "int64"): np.arange(self.nodes.max(initial=0)),
            Variable("checkpoint", ("checkpoint",), "float64"): np.array(self.checkpoints),
            Variable("instance_digest", ("instance",), TEXT): np.array(self.instance_digests, object),
            Variable("operator_digest", ("operator",), TEXT): np.array(self.operator_digests, object),
            **_coordinates("instance", list(self.instances.values()), _GIVEN, names),
            **_coordinates("operator", list(self.operators.values()), {}, names),
        }
        stored = stored_names([variable.name for variable in arrays], {*RESERVED_NAMES, STEPS.name})
        return {replace(variable, name=stored[variable.name]): values for variable, values in arrays.items()}
