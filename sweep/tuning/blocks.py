"""The pairs of instance and seed that candidates run on, and those that are kept from them."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

_ONE_IN = 4  # is held out


@dataclass(frozen=True)
class Blocks:
    """Each seed with every instance, and then the next seed. After the spec's seeds come higher ones."""

    instances: Sequence[int]
    seeds: Sequence[int]
    places: Sequence[int] = range(_ONE_IN)  # of every four seeds, those that it takes

    def __getitem__(self, block: int) -> tuple[int, int]:
        turn, instance = divmod(block, len(self.instances))
        place = turn // len(self.places) * _ONE_IN + self.places[turn % len(self.places)]
        seed = self.seeds[place] if place < len(self.seeds) else max(self.seeds) + 1 + place - len(self.seeds)
        return self.instances[instance], seed % 2**63


def split(graphs: Sequence[bytes], seeds: Sequence[int], shuffle: int) -> tuple[Blocks, Blocks, str]:
    """For the race, and held out; and what is held out. Instances that share a graph stay on one side."""

    def drawn(item: object) -> bytes:
        return hashlib.sha256(f"{shuffle}/{item!r}".encode()).digest()

    order = sorted(range(len(graphs)), key=lambda i: drawn((graphs[i], i)))
    distinct = list(dict.fromkeys(graphs))
    if len(distinct) < _ONE_IN:
        return Blocks(order, seeds, range(_ONE_IN - 1)), Blocks(order, seeds, [_ONE_IN - 1]), "seeds"
    held = set(distinct[_ONE_IN - 1 :: _ONE_IN])  # evenly, so that each kind of instance has its share
    sides = ([i for i in order if (graphs[i] in held) == is_held] for is_held in (False, True))
    return Blocks(next(sides), seeds), Blocks(next(sides), seeds), "instances"
