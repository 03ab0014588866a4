"""Instances and operators: the two values that, with a seed and a budget, decide a cell.

Each wraps its definition, which a store keeps as it is. What is unset stays out of that. Their parts are not
pickled; another process looks those up again, once.
"""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Self, cast

import numpy as np
from numpy.typing import NDArray

from sweep.definitions import (
    BUDGET_SECONDS,
    Definition,
    objective_signs,
    objectives_of,
    plugin_sources,
    section,
)
from sweep.graphs.data import Datum
from sweep.graphs.generators import generate
from sweep.graphs.graph import Graph
from sweep.graphs.terminals import TERMINAL
from sweep.types import Json, Scalar

if TYPE_CHECKING:
    from sweep.search.parts import OperatorParts, Problem
    from sweep.search.plugins.places import Origins
    from sweep.search.plugins.solvers import PackedSolver

# The keys in which instances may differ and still share a replicate's memory.
_ABOUT_THE_GRAPH = ("generator", "index", "graph_digest", "data", "goal", "demands", "demand_seed", "tags")

_NO_ORIGINS: "Origins" = {}
# How pickle restores the attributes of a class with slots.
_Slots = tuple[None, dict[str, object]]


class _Defined:
    """A definition, with typed ways to read it. `origins` say where the user wrote its plug-ins."""

    __slots__ = ("definition", "origins")

    def __init__(self, fields: Mapping[str, Json]) -> None:
        self.definition: Definition = {
            name: value for name, value in fields.items() if value is not None and value != {}
        }
        self.origins: Origins = _NO_ORIGINS

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and other.definition == self.definition

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.definition})"

    def get(self, name: str, default: Scalar | None = None) -> Scalar | None:
        """Return a part's name or a built-in parameter's value, which may be a formula."""
        return cast("Scalar | None", self.definition.get(name, default))

    def text(self, name: str) -> str:
        """Return a value that is text, such as a part's name, or "" if it is unset."""
        return str(self.definition.get(name, ""))

    @property
    def parameters(self) -> Mapping[str, Scalar]:
        """The values of the parameters that are nested, as those of plug-ins are."""
        return section(self.definition, "parameters")

    @property
    def sources(self) -> Mapping[str, str]:
        """The captured text of its plug-ins, by role."""
        return plugin_sources(self.definition)


class Instance(_Defined):
    """A graph with a problem to solve on it. The graph is either `given`, or number `index` of a generator.

    Its parameters are numbers, never formulas. `known_problem` belongs to `catalogue.problem_of`.
    """

    __slots__ = ("given", "known_problem", "n", "problem")

    def __init__(self, *, problem: str, n: int, given: Graph | None = None, **fields: Json) -> None:
        super().__init__({"problem": problem, "n": n, **fields})
        self.problem, self.n, self.given = problem, n, given
        self.known_problem: Problem | None = None

    @classmethod
    def from_definition(cls, definition: Mapping[str, Json], given: Graph | None = None) -> Self:
        """Return the instance of a stored definition. One with a `graph_digest` needs that graph."""
        fields = dict(definition)
        return cls(problem=str(fields.pop("problem")), n=cast(int, fields.pop("n")), given=given, **fields)

    @classmethod
    def of_graph(cls, graph: Graph, problem: str = "ocst", **fields: Json) -> Self:
        """Return an instance on this graph, with all its node and edge data."""
        data = {name: datum.digest for name, datum in graph.data.items()}
        return cls(problem=problem, n=graph.n, graph_digest=graph.digest, given=graph, data=data, **fields)

    def __reduce__(
        self,
    ) -> tuple[Callable[[Definition, Graph | None], Self], tuple[Definition, Graph | None], _Slots]:
        return self.from_definition, (self.definition, self.given), (None, {"origins": self.origins})

    def with_goal(self, optimum: float | str) -> Self:
        """Return it with the cost at which runs stop: a stated one, or "solve"."""
        instance = self.from_definition(self.definition | {"goal": {"optimum": optimum}}, self.given)
        instance.known_problem, instance.origins = self.known_problem, self.origins
        return instance

    def integer(self, name: str) -> int:
        """Return a value that is a whole number, or 0 if it is unset."""
        return int(self.get(name) or 0)

    def number(self, name: str) -> float:
        """Return a value that is a real number, or 0 if it is unset."""
        return float(self.get(name) or 0)

    @property
    def max_degree(self) -> int:
        """The degree bound, or 0 for none."""
        return self.integer("max_degree")

    @property
    def has_degrees_by_node(self) -> bool:
        """True if the node data `max_degree` bound the degrees, beside any bound for all."""
        return "degree_bounds" in self.definition

    def degree_limits(self) -> NDArray[np.int64]:
        """Return the most edges that each node may have."""
        limits = np.full(self.n, float(self.max_degree or self.n))
        if self.given and self.has_degrees_by_node:
            limits = np.minimum(limits, self.given.values_of("max_degree"))
        return limits.astype(np.int64)

    @property
    def drawn_data(self) -> dict[str, Datum]:
        """The data that are drawn for it, and stand in for the graph's: the marks of so many `terminals`.

        A larger number of terminals includes those of a smaller.
        """
        if not (count := cast(int, self.definition.get("terminals"))):
            return {}
        keys = np.frombuffer(hashlib.shake_128(b"terminals/" + self.stream).digest(8 * self.n), "<u8")
        marks = np.argsort(np.argsort(keys, kind="stable")) < count
        return {TERMINAL: Datum(marks.astype(float), is_stated=True)}

    @property
    def objectives(self) -> tuple[str, ...]:
        """The names of its objectives, if it has several."""
        return objectives_of(self.definition)

    @property
    def objective_signs(self) -> tuple[int, ...]:
        return objective_signs(self.definition)

    @property
    def goal(self) -> Scalar | None:
        """The optimum that `with_goal` has set, if any."""
        return section(self.definition, "goal").get("optimum")

    @property
    def has_demands(self) -> bool:
        return self.given is None or self.given.demands is not None

    @property
    def has_negative_weights(self) -> bool:
        return self.given is not None and self.given.lightest < 0

    @property
    def m(self) -> int:
        """The number of edges."""
        return self.given.m if self.given else self.n * (self.n - 1) // 2

    @property
    def is_complete(self) -> bool:
        return self.m == self.n * (self.n - 1) // 2

    @property
    def shape(self) -> tuple[object, ...]:
        """A value that is equal for instances that can share a replicate's memory."""
        data = self.given.data if self.given else {}
        fields = [(key, value) for key, value in self.definition.items() if key not in _ABOUT_THE_GRAPH]
        return self.m, fields, [(name, datum.form) for name, datum in data.items()]

    @property
    def stream(self) -> bytes:
        """The name of the random streams of its cells, which all operators share."""
        return (self.text("graph_digest") or f"{self.get('generator')}/{self.n}/{self.get('index')}").encode()

    def graph(self) -> Graph:
        """Return the given graph, or generate it."""
        if self.given:
            return self.given
        demands, demand_seed = self.text("demands") or None, self.integer("demand_seed")
        return generate(self.text("generator"), self.n, self.integer("index"), demands, demand_seed)


class Operator(_Defined):
    """One complete search method: the names of its parts by role, and the parameters that have an effect.

    `known_parts` belongs to `catalogue.parts_of`. A `solver` is no part of the definition, so an operator
    that comes from a store lacks it.
    """

    __slots__ = ("known_parts", "solver")

    def __init__(self, **fields: Json) -> None:
        super().__init__(fields)
        self.known_parts: OperatorParts | None = None
        self.solver: PackedSolver | None = None

    @classmethod
    def from_definition(cls, definition: Mapping[str, Json]) -> Self:
        """Return the operator of a stored definition."""
        return cls(**definition)

    def __reduce__(self) -> tuple[Callable[[Definition], Self], tuple[Definition], _Slots]:
        attached: dict[str, object] = {"origins": self.origins, "solver": self.solver}
        return self.from_definition, (self.definition,), (None, attached)

    @property
    def seconds(self) -> float:
        """The budget of processor time, or 0 if its budget is steps."""
        return float(self.get(BUDGET_SECONDS) or 0)

    @property
    def stops_at_optimum(self) -> bool:
        return "stop" in self.definition

    def changed(self, **fields: Scalar | None) -> Self:
        """Return it with other values. A role that is given a name loses its plug-in."""
        sources = {role: source for role, source in self.sources.items() if role not in fields}
        operator = self.from_definition({**self.definition, **fields, "sources": sources})
        operator.origins = self.origins
        return operator


def sources_of(owners: Iterable[Instance | Operator]) -> set[str]:
    """Return the captured text of every plug-in that these use."""
    return {source for owner in owners for source in owner.sources.values()}
