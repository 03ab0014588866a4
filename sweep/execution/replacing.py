"""What `--replace` discards, so that it is computed afresh."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from sweep.errors import InputError, suggest
from sweep.planning.grid import Grid
from sweep.store.schema import DONE
from sweep.store.snapshot import Snapshot
from sweep.types import Mask
from sweep.wording import counted, listed


def _named_by(word: str, labels: Sequence[str]) -> list[str]:
    """Return the label that a word is, or else those that its table or its pattern stands for."""
    if word in labels:
        return [word]
    start = word[:-1] if word.endswith("*") else f"{word}["
    return [label for label in labels if label.startswith(start)]


@dataclass(frozen=True)
class Replacement:
    """The labels of a spec that are computed afresh. `Replacement()` is none."""

    instances: list[str] = field(default_factory=list)
    operators: list[str] = field(default_factory=list)
    measures: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, words: str | Sequence[str] | None, grid: Grid) -> Self:
        """Return what the user's words name. The name of an objective stands for its instances."""
        instances, operators = ([entry.label for entry in axis] for axis in (grid.instances, grid.operators))
        measures, chosen = [measure.name for measure in grid.measures], cls()
        for word in map(str, [words] if isinstance(words, str) else words or ()):
            of_objective = [
                e.label for e in grid.instances if e.instance.sources and e.instance.problem == word
            ]
            meanings = {
                "an operator": (chosen.operators, _named_by(word, operators)),
                "an instance": (chosen.instances, _named_by(word, instances) or of_objective),
                "a measure": (chosen.measures, [name for name in measures if name == word]),
            }
            if not (kinds := [kind for kind, (_, labels) in meanings.items() if labels]):
                advice = suggest(word, [*operators, *measures, *instances])
                raise InputError(f"replace: the spec has no operator, instance or measure {word!r}; {advice}")
            if len(kinds) > 1:
                raise InputError(
                    f"replace: {word!r} names {listed(kinds)}. Run it with a spec that has only one"
                )
            labels, named = meanings[kinds[0]]
            labels += [label for label in named if label not in labels]
        return chosen

    def __bool__(self) -> bool:
        return bool(self.instances or self.operators or self.measures)

    def places(self, snapshot: Snapshot) -> dict[str, list[int]]:
        """Return where the store has its instances and operators, by dimension."""
        wanted = {"instance": set(self.instances), "operator": set(self.operators)}
        axes = snapshot.catalogue.labels
        return {dim: [k for k, label in enumerate(axes[dim]) if label in wanted[dim]] for dim in wanted}

    def cells(self, snapshot: Snapshot) -> Mask:
        """Return the store's cells that it discards, with any that a killed run was discarding."""
        return (
            snapshot.manifest.discarded_cells
            | replace(snapshot.manifest, discarding=self.places(snapshot)).discarded_cells
        )

    def sentences(self, snapshot: Snapshot) -> Iterator[str]:
        """Yield what it is about to discard."""
        if labels := [*self.operators, *self.instances]:
            count = counted(
                int(np.sum(self.cells(snapshot) & (snapshot.cells.status == DONE))), "stored cell"
            )
            yield f"Discarding the {count} of {listed(labels, 6)}. Those of this spec are computed afresh."
        for name in self.measures:
            yield (
                f"Discarding the measure {name} of "
                f"{counted(int(snapshot.cells.has(name).sum()), 'stored cell')}."
            )
