"""The values that, with a seed, decide a cell: an instance and an operator."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Self

from sweep.graphs.generators import generate
from sweep.graphs.graph import Graph


class _Defined:
    """Fields that are None or empty stay out of the definition, so new ones leave old digests valid."""

    @cached_property
    def definition(self) -> dict[str, Any]:
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.compare}  # type: ignore[arg-type]
        return {name: value for name, value in values.items() if value is not None and value != {}}


@dataclass(frozen=True, kw_only=True)
class Instance(_Defined):
    """A problem on a graph. The graph is either given, or number `index` from a generator."""

    problem: str
    n: int
    generator: str | None = None
    index: int | None = None
    graph_digest: str | None = None
    target: str | None = None
    max_degree: int | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)  # of a custom objective
    given: Graph | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of_graph(cls, graph: Graph, problem: str = "ocst", **options: Any) -> Self:
        return cls(problem=problem, n=graph.n, graph_digest=graph.digest, given=graph, **options)

    def is_built_in(self, *problems: str) -> bool:
        """A plug-in may have a built-in's name."""
        return self.problem in problems and not self.sources

    @property
    def has_solver(self) -> bool:
        return self.is_built_in("ocst", "one-max")

    @property
    def m(self) -> int:
        return self.given.m if self.given else self.n * (self.n - 1) // 2

    @property
    def stream(self) -> bytes:
        """Names the random streams of this instance's cells; all operators share them."""
        return (self.graph_digest or f"{self.generator}/{self.n}/{self.index}").encode()

    def graph(self) -> Graph:
        if self.given:
            return self.given
        assert self.generator is not None and self.index is not None
        return generate(self.generator, self.n, self.index)


@dataclass(frozen=True, kw_only=True)
class Operator(_Defined):
    """One fully resolved EA. Parameters that have no effect on it are None."""

    algorithm: str
    encoding: str
    mu: int
    init: str
    crossover: str
    mutation: str
    seed_mst: bool
    crossover_rate: float | None = None
    mutation_rate: float | str | None = None
    mutation_mode: str | None = None
    alpha: float | str | None = None
    beta: float | None = None
    tournament: int | None = None
    selection_size: int | None = None
    parameters: dict[str, float] = field(default_factory=dict)  # of the encoding and of plug-ins
    sources: dict[str, str] = field(default_factory=dict)  # of plug-ins, by role

    @property
    def rows(self) -> int:
        """How many individuals exist at once."""
        return 2 * self.mu if self.algorithm == "generational" else self.mu + 1


def sources_of(owners: Iterable[Instance | Operator]) -> set[str]:
    return {source for owner in owners for source in owner.sources.values()}
