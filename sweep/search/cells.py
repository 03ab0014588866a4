"""The values that, with a seed, decide a cell: an instance and an operator.

Each is its definition, which a store keeps as it is. What is unset stays out of it.
"""

from collections.abc import Iterable, Mapping
from typing import Any, Self

from sweep.graphs.generators import generate
from sweep.graphs.graph import Graph


class _Defined:
    """`parameters` has the values of plug-ins' parameters, and `sources` their text, by role."""

    __slots__ = ("definition",)

    def __init__(self, **fields: Any) -> None:
        self.definition = {name: value for name, value in fields.items() if value is not None and value != {}}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and other.definition == self.definition

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.definition})"

    def get(self, name: str, default: Any = None) -> Any:
        return self.definition.get(name, default)

    @property
    def parameters(self) -> Mapping[str, Any]:
        return self.definition.get("parameters", {})  # type: ignore[no-any-return]

    @property
    def sources(self) -> Mapping[str, str]:
        return self.definition.get("sources", {})  # type: ignore[no-any-return]


class Instance(_Defined):
    """A problem on a graph. The graph is either given, or number `index` from a generator."""

    __slots__ = ("given", "n", "problem")

    def __init__(self, *, problem: str, n: int, given: Graph | None = None, **fields: Any) -> None:
        super().__init__(problem=problem, n=n, **fields)
        self.problem, self.n, self.given = problem, n, given

    @classmethod
    def of_graph(cls, graph: Graph, problem: str = "ocst", **fields: Any) -> Self:
        data = {name: datum.digest for name, datum in graph.data.items()}
        return cls(problem=problem, n=graph.n, graph_digest=graph.digest, given=graph, data=data, **fields)

    @property
    def m(self) -> int:
        return self.given.m if self.given else self.n * (self.n - 1) // 2

    @property
    def is_complete(self) -> bool:
        return self.m == self.n * (self.n - 1) // 2

    @property
    def shape(self) -> tuple[Any, ...]:
        """Instances of one shape can share a replicate's memory."""
        about_graph = ("generator", "index", "graph_digest", "data", "goal", "demands", "demand_seed")
        data = self.given.data if self.given else {}
        fields = [item for item in self.definition.items() if item[0] not in about_graph]
        return self.m, fields, [(name, datum.is_of_nodes) for name, datum in data.items()]

    @property
    def stream(self) -> bytes:
        """Names the random streams of this instance's cells; all operators share them."""
        return str(
            self.get("graph_digest") or f"{self.get('generator')}/{self.n}/{self.get('index')}"
        ).encode()

    def graph(self) -> Graph:
        if self.given:
            return self.given
        return generate(
            self.get("generator"), self.n, self.get("index"), self.get("demands"), self.get("demand_seed", 0)
        )


class Operator(_Defined):
    """One fully resolved search: the names of its parts by role, and the parameters that have an effect."""

    __slots__ = ()

    def changed(self, **fields: Any) -> "Operator":
        """A role that is given a name loses its plug-in."""
        sources = {role: source for role, source in self.sources.items() if role not in fields}
        return Operator(**self.definition | fields | {"sources": sources})


def sources_of(owners: Iterable[Instance | Operator]) -> set[str]:
    return {source for owner in owners for source in owner.sources.values()}
