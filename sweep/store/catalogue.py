"""What each row and column of the grid means. The coordinate arrays are derived from this."""

import gzip
import json
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sweep.definitions import (
    BUDGET_SECONDS,
    IMPORTED,
    IS_REPEATABLE,
    RESERVED_NAMES,
    SOLVER_VERSION,
    Definition,
    digest_of,
)
from sweep.errors import DamagedStore
from sweep.outputs import TEXT
from sweep.store.array_names import stored_names
from sweep.store.coordinates import parameter_coordinates, parameter_names
from sweep.store.location import PRIVATE, Location
from sweep.store.manifest import Manifest
from sweep.store.schema import STEPS, Variable
from sweep.types import Mask

FOLDER = f"{PRIVATE}/catalogue"
GRAPHS = f"{PRIVATE}/graphs"


def graph_key(digest: str) -> str:
    return f"{GRAPHS}/{digest}.npz"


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

    @property
    def labels(self) -> dict[str, list[str | int]]:
        """The labels along each dimension of the grid."""
        seeds = self.seeds.tolist()
        return {"instance": list(self.instances), "operator": list(self.operators), "seed": seeds}

    @cached_property
    def nodes(self) -> NDArray[np.int64]:
        return np.array([definition["n"] for definition in self.instances.values()], np.int64)

    @cached_property
    def instance_digests(self) -> list[str]:
        return list(map(digest_of, self.instances.values()))

    @cached_property
    def operator_digests(self) -> list[str]:
        return list(map(digest_of, self.operators.values()))

    def _operators_with(self, key: str) -> Mask:
        return np.array([key in definition for definition in self.operators.values()], bool)

    @cached_property
    def is_repeatable(self) -> Mask:
        """Whether a seed always gives the same result, for each operator."""
        return ~self._operators_with(IS_REPEATABLE) & ~self._operators_with(BUDGET_SECONDS)

    @cached_property
    def can_replay(self) -> Mask:
        """Whether a stored run can be made again, for each operator. A timed one can, by its steps."""
        return ~self._operators_with(IS_REPEATABLE) & ~self.is_imported

    @cached_property
    def is_solver(self) -> Mask:
        return self._operators_with(SOLVER_VERSION)

    @cached_property
    def is_imported(self) -> Mask:
        return self._operators_with(IMPORTED)

    def cell_name(self, i: int, o: int, s: int) -> str:
        return f"{list(self.operators)[o]} on {list(self.instances)[i]}, seed {self.seeds[s]}"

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

    def arrays(self, taken: Iterable[str] = ()) -> dict[Variable, np.ndarray]:
        """Return the arrays that follow from it, named as in a store. `taken` are other arrays' folders."""
        instances, operators = list(self.instances.values()), list(self.operators.values())
        of_plugins = parameter_names([*instances, *operators])
        coordinate = Variable.coordinate
        arrays = {
            STEPS: self.steps,
            coordinate("instance", "instance", TEXT): np.array(list(self.instances), object),
            coordinate("operator", "operator", TEXT): np.array(list(self.operators), object),
            coordinate("seed", "seed", "int64"): self.seeds,
            coordinate("node", "node", "int64"): np.arange(self.nodes.max(initial=0)),
            coordinate("checkpoint", "checkpoint", "float64"): np.array(self.checkpoints),
            coordinate("instance_digest", "instance", TEXT): np.array(self.instance_digests, object),
            coordinate("operator_digest", "operator", TEXT): np.array(self.operator_digests, object),
            **parameter_coordinates("instance", instances, of_plugins, defaults={"weights": "given"}),
            **parameter_coordinates("operator", operators, of_plugins, defaults={}),
        }
        folders = stored_names([variable.name for variable in arrays], RESERVED_NAMES, taken)
        return {replace(variable, name=folders[variable.name]): values for variable, values in arrays.items()}
