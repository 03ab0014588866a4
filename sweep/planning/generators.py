"""Running a user's generator for an instance group."""

import hashlib
import random
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from sweep.planning.expansion import expand, label_suffix
from sweep.planning.spaces import spread
from sweep.planning.spec import Written
from sweep.search.parts import Part
from sweep.search.plugins.adapters import described
from sweep.search.plugins.places import place_of_error
from sweep.search.plugins.registry import Custom
from sweep.search.refusals import SpecError
from sweep.types import Scalar


@contextmanager
def _global_generators_seeded(seed: int) -> Iterator[None]:
    """Seed the generators that libraries such as NetworkX fall back on, and afterwards restore them."""
    of_python, of_numpy = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed % 2**32)
    try:
        yield
    finally:
        random.setstate(of_python)
        np.random.set_state(of_numpy)


@dataclass(frozen=True)
class GeneratorCall:
    """One call of a user's generator, which gives one graph."""

    generator: Custom
    n: int
    index: int
    values: Mapping[str, Scalar]  # of all its parameters
    suffix: str

    @property
    def label(self) -> str:
        return f"{self.generator.name}-n{self.n}-{self.index}{self.suffix}"

    @property
    def tags(self) -> dict[str, Scalar]:
        return {"generator": self.generator.name, "index": self.index, **self.values}

    def result(self) -> object:
        """Return what the generator does. Other values give unrelated graphs, as statistics assume."""
        defaults = self.generator.defaults
        changed = sorted((name, value) for name, value in self.values.items() if value != defaults[name])
        name = repr((self.generator.name, self.n, self.index, changed))
        seed = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8], "little")
        try:
            with _global_generators_seeded(seed):
                return self.generator(self.n, np.random.default_rng(seed), **self.values)
        except Exception as error:
            reason = f"{self.generator.name} raised {described(error)} for {self.label}"
            raise SpecError("generate", reason + place_of_error(error, {})) from error


def calls_of(
    generator: Custom, part: Part, group: Written, sizes: Sequence[int], indices: Sequence[int]
) -> Iterator[GeneratorCall]:
    """Yield a call for each size, each index, and each combination of its parameters' values."""
    parameters = {parameter.name: parameter for parameter in part.parameters}
    table, _ = spread({key: value for key, value in group.items() if key in parameters}, parameters, None)
    for settings in expand(table):
        checked = {name: p.checked(settings.get(name, p.default)) for name, p in parameters.items()}
        for n in sizes:
            values = {
                name: parameters[name].at(value, n, n * (n - 1) // 2, 0) for name, value in checked.items()
            }
            for index in indices:
                yield GeneratorCall(generator, n, index, values, label_suffix(table, settings))
