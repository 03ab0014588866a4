"""The pairs of instance and seed that candidates run on, and those that are kept from them."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sweep.search.cells import Instance

_ONE_IN = 4  # is held out
GRAPHS_FOR_AN_INTERVAL = 2 * _ONE_IN


@dataclass(frozen=True)
class Blocks:
    """An endless list of blocks, each an instance and a seed on which all candidates are compared.

    The first seed comes with every instance, and then the next seed. After the spec's seeds come higher ones.
    """

    instances: Sequence[int]
    seeds: Sequence[int]
    places: Sequence[int] = range(_ONE_IN)  # of every four seeds, those that it takes

    def __getitem__(self, block: int) -> tuple[int, int]:
        turn, instance = divmod(block, len(self.instances))
        place = turn // len(self.places) * _ONE_IN + self.places[turn % len(self.places)]
        seed = self.seeds[place] if place < len(self.seeds) else max(self.seeds) + 1 + place - len(self.seeds)
        return self.instances[instance], seed % 2**63


def _graph_key(instance: Instance) -> bytes:
    """Return what names an instance's graph, whatever its problem and demands."""
    given = instance.given
    return replace(given, demands=None).digest.encode() if given else instance.stream


def split(instances: Sequence[Instance], seeds: Sequence[int], shuffle: int) -> tuple[Blocks, Blocks, bool]:
    """Return the race's blocks, the held-out ones, and whether those are on graphs of their own.

    Instances that share a graph stay on one side. Each side takes one instance of every graph before a second
    of any, so that a few runs already cover many graphs.
    """

    def drawn(item: object) -> bytes:
        return hashlib.sha256(f"{shuffle}/{item!r}".encode()).digest()

    graphs = list(map(_graph_key, instances))
    order = sorted(range(len(graphs)), key=lambda i: drawn((graphs[i], i)))
    seen: Counter[bytes] = Counter()
    turns = {}
    for i in order:
        turns[i] = seen[graphs[i]]
        seen[graphs[i]] += 1
    order.sort(key=turns.__getitem__)
    distinct = list(dict.fromkeys(graphs))
    if len(distinct) < _ONE_IN:
        return Blocks(order, seeds, range(_ONE_IN - 1)), Blocks(order, seeds, [_ONE_IN - 1]), False
    held = set(distinct[_ONE_IN - 1 :: _ONE_IN])  # evenly, so that each kind of instance has its share
    raced, held_out = ([i for i in order if (graphs[i] in held) == is_held] for is_held in (False, True))
    return Blocks(raced, seeds), Blocks(held_out, seeds), True
