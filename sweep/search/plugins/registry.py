"""The decorators that turn a function into a plug-in."""

import functools
import inspect
import keyword
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Generic, ParamSpec, Protocol, TypeVar, cast, overload

from sweep import formulas
from sweep.capture import standalone_source
from sweep.capture.references import Cached, Marked, Uncapturable, bare
from sweep.docstrings import documented
from sweep.errors import InputError, suggest
from sweep.search.plugins.signatures import UserFunction, signature_of
from sweep.types import Scalar

GENES = ("real", "node", "bit", "permutation")
P = ParamSpec("P")
R = TypeVar("R")


@dataclass(frozen=True)
class Custom(Marked, Generic[P, R]):
    """A plug-in: a function under one of the decorators. Calling it calls the function.

    Attributes
    ----------
    role : str
        "init", "crossover", "mutation", "objective", "encoding" or "algorithm".
    function : callable
        The function as it was written.
    options : tuple of pairs
        The names and values that the decorator was given.
    exchange : Custom or None
        An objective's delta evaluation.
    """

    role: str
    function: Callable[P, R]
    options: tuple[tuple[str, Scalar], ...] = ()
    exchange: "Custom | None" = None

    @property
    def name(self) -> str:
        """The function's name, by which a spec can choose it."""
        function = self.function
        while not hasattr(function, "__name__"):
            function = bare(function.func)  # type: ignore[attr-defined]
        return function.__name__

    @property
    def defaults(self) -> dict[str, float]:
        """The defaults of its parameters, by name."""
        return signature_of(self.role, self.name, self.function).defaults

    def source(self) -> str:
        """Return the text that workers run and stores keep, with its current helpers and constants."""
        return standalone_source(self.name, self.function)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        return self.function(*args, **kwargs)


class Decorator(Protocol):
    """A decorator that was given its options, and waits for the function."""

    def __call__(self, function: Callable[P, R], /) -> Custom[P, R]: ...


# The last plug-in of each role and name that was decorated outside a spec's `plugins`.
REGISTERED: dict[tuple[str, str], Custom] = {}
_collector: ContextVar[list[Custom] | None] = ContextVar("collector", default=None)


@contextmanager
def collecting() -> Iterator[list[Custom]]:
    """Yield a list that gets the plug-ins that are decorated in the block, instead of `REGISTERED`."""
    collected: list[Custom] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)


def _marked(
    role: str, function: Callable[P, R], exchange: Custom | None = None, **options: Scalar
) -> Custom[P, R]:
    """Return the function as a plug-in, or raise InputError if it cannot play the role."""
    try:
        inner = function = bare(function)
        while isinstance(inner, functools.partial):
            inner = bare(inner.func)
    except Uncapturable as error:
        raise InputError(f"a custom {role} {error}") from None
    custom: Custom[P, R] = Custom(role, function, tuple(options.items()), exchange)
    is_function = inspect.isfunction(inner) or isinstance(inner, Cached)
    if not is_function or not custom.name.isidentifier() or keyword.iskeyword(custom.name):
        raise InputError(f"a custom {role} must be a function defined with def, or a partial of one")
    signature_of(role, custom.name, function)  # refuses wrong arguments now, not when a sweep is planned
    return custom


def _register(custom: Custom[P, R]) -> Custom[P, R]:
    if (collected := _collector.get()) is not None:
        collected.append(custom)
    else:
        REGISTERED[custom.role, custom.name] = custom
    return custom


def _check_exchange(exchange: Custom, objective: Custom) -> None:
    asked, offered = (signature_of(each.role, each.name, each.function) for each in (exchange, objective))
    if unknown := {*asked.data, *asked.defaults} - {*offered.data, *offered.defaults}:
        raise InputError(
            f"{exchange.name}: {min(unknown)} is not an argument of its objective, {objective.name}"
        )


_contract = documented(
    graph="""
        `graph` has `n`, `m`, `weight[u, v]` (infinite for no edge), `demand[u, v]`, `max_degree` (0 for
        none), and `edges`, an m x 2 array from the lightest to the heaviest. It is read-only.
    """,
    rng="""
        `rng` has `random()`, `integers(stop)` and `normal()`. It is the only source of chance allowed.
    """,
    new_tree="""
        `tree[v]` is the parent of node v, and -1 for the root, which may be any node. The function may also
        return a new array instead. The result must be a spanning tree of the graph's edges, and on a complete
        graph it must keep `graph.max_degree`. Other constraints are met by repair. `sweep.trees` has helpers.
    """,
    further="""
        Further arguments without a default get the instance's data of that name: a vector for the nodes', an
        n x n matrix for the edges'. Those with a number or a boolean as default are parameters, which a spec
        sets and sweeps by their names.
    """,
    returns="""
        Returns
        -------
        Custom
            The plug-in, which can still be called. A spec takes it as a value, or by its name.

        Raises
        ------
        InputError
            If the function is no `def` or partial of one, or its arguments do not fit.
    """,
    notes="""
        Notes
        -----
        Numba compiles the function into the search loop. If it cannot, the function runs as plain Python,
        with a notice. If it raises or gives an invalid result, that cell fails.

        Its text, with the helpers and constants that it uses, is stored as part of each cell's identity. So
        it must not depend on files, the environment, the clock, other random generators or classes of yours,
        and any state that it keeps is reset for each run. `sweep.check_part` tries it on awkward graphs.
    """,
    example_start="""
        Examples
        --------
        >>> import sweep
        >>> spec = {"instances": [{"generate": "random", "n": 8}], "seeds": 3, "steps": 100}
    """,
)


@_contract
def initialisation(function: Callable[P, R]) -> Custom[P, R]:
    """Make a function an operator's `init`, which creates the trees of the first population.

    It works with a direct encoding, such as the default edge-sets.

    Parameters
    ----------
    function : callable
        `function(tree, graph, rng, ...)` fills `tree`, which arrives as n times -1.

        $new_tree

        $graph
        $rng

        $further

    $returns

    $notes

    $example_start
    >>> @sweep.initialisation
    ... def star(tree, graph, rng):
    ...     centre = rng.integers(graph.n)
    ...     tree[:] = centre
    ...     tree[centre] = -1
    >>> sweep.plan(spec | {"operators": {"stars": {"init": star}}}).cells
    3
    """
    return _register(_marked("init", function))


@_contract
def crossover(function: Callable[P, R]) -> Custom[P, R]:
    """Make a function an operator's `crossover`, which makes one child of two parents.

    It works with a direct encoding, such as the default edge-sets.

    Parameters
    ----------
    function : callable
        `function(tree, mother, father, graph, rng, ...)` changes `tree`, which arrives as a copy of `mother`.
        All three are copies, and are rooted at node 0.

        $new_tree

        $graph
        $rng

        $further

    $returns

    $notes

    $example_start
    >>> from sweep.trees import is_below
    >>> @sweep.crossover
    ... def borrow(tree, mother, father, graph, rng, share=0.5):
    ...     for node in range(1, graph.n):
    ...         if rng.random() < share and not is_below(tree, father[node], node):
    ...             tree[node] = father[node]
    >>> sweep.plan(spec | {"operators": {"mine": {"crossover": borrow, "share": [0.2, 0.5]}}}).cells
    6
    """
    return _register(_marked("crossover", function))


@_contract
def mutation(function: Callable[P, R]) -> Custom[P, R]:
    """Make a function an operator's `mutation`, which makes one small change to a tree.

    `mutation_rate` and `mutation_mode` decide how often it is called for a child. It works with a direct
    encoding, such as the default edge-sets.

    Parameters
    ----------
    function : callable
        `function(tree, graph, rng, ...)` changes `tree`, which arrives rooted at node 0.

        $new_tree

        $graph
        $rng

        $further

    $returns

    $notes

    $example_start
    >>> from sweep.trees import cycle, exchange, has_edge
    >>> @sweep.mutation
    ... def light_edge(tree, graph, rng, share=0.2):
    ...     u, v = graph.edges[int(rng.random() * share * graph.m)]
    ...     if not has_edge(tree, u, v):
    ...         path = cycle(tree, u, v)
    ...         exchange(tree, u, v, path[rng.integers(len(path))])
    >>> sweep.plan(spec | {"operators": {"mine": {"mutation": light_edge, "share": [0.2, 1]}}}).cells
    6
    """
    return _register(_marked("mutation", function))


@overload
def objective(function: Callable[P, R], *, exchange: UserFunction | None = None) -> Custom[P, R]: ...
@overload
def objective(*, exchange: UserFunction | None = None) -> Decorator: ...
@_contract
def objective(
    function: Callable[P, R] | None = None, *, exchange: UserFunction | None = None
) -> Custom[P, R] | Decorator:
    """Make a function a spec's `problem`: the cost that searches minimise.

    It works with every encoding and algorithm, and a spec may add `max_degree` to it. Write
    `@sweep.objective`, or `@sweep.objective(exchange=...)`.

    Parameters
    ----------
    function : callable
        `function(tree, graph, ...)` returns a finite cost, or `math.inf` if the tree is infeasible. A run
        that finds no feasible tree fails its cell. `tree[v]` is the parent of node v, and -1 for node 0.

        $graph

        $further
    exchange : callable, optional
        A delta evaluation. `exchange(tree, graph, u, v, removed, ...)` returns the change in cost that
        `sweep.trees.exchange(tree, u, v, removed)` would make, and may take any of the objective's data and
        parameters. It only rejects children. The others are evaluated in full, so results keep their bits,
        and a wrong change fails the cell.

    $returns

    $notes

    $example_start
    >>> def change(tree, graph, u, v, removed, power=1.0):
    ...     return graph.weight[u, v] ** power - graph.weight[removed, tree[removed]] ** power
    >>> @sweep.objective(exchange=change)
    ... def total(tree, graph, power=1.0):
    ...     cost = 0.0
    ...     for node in range(1, graph.n):
    ...         cost += graph.weight[node, tree[node]] ** power
    ...     return cost
    >>> sweep.plan(spec | {"problem": total, "power": [1, 2], "operators": {"plain": {}}}).cells
    6
    """

    def decorate(function: Callable[P, R]) -> Custom[P, R]:
        delta = _marked("exchange", exchange) if exchange else None
        custom = _marked("objective", function, delta)
        if delta:
            _check_exchange(delta, custom)
        return _register(custom)

    return cast(Decorator, decorate) if function is None else decorate(function)


@overload
def encoding(function: Callable[P, R], *, genes: str = "real", length: str | int = "n") -> Custom[P, R]: ...
@overload
def encoding(*, genes: str = "real", length: str | int = "n") -> Decorator: ...
@_contract
def encoding(
    function: Callable[P, R] | None = None, *, genes: str = "real", length: str | int = "n"
) -> Custom[P, R] | Decorator:
    """Make a function an operator's `encoding`: the decoder from a string of genes to a tree.

    The genes get the usual initialisation, crossovers and mutation of their kind, at the rate 1/length. Equal
    genes must give equal trees. Such an operator cannot have a `start` or `seed_mst`.

    Parameters
    ----------
    function : callable
        `function(tree, genes, graph, ...)` fills `tree`, which arrives as n times -1. `genes` is a copy.

        $new_tree

        $graph

        $further
    genes : {"real", "node", "bit", "permutation"}
        Floats in [0, 1); integers from 0 to n - 1; 0 or 1; or each of 0 to length - 1 once.
    length : int or str
        The number of genes, or a formula for it in n and m, such as "n-2".

    $returns

    $notes

    $example_start
    >>> @sweep.encoding(genes="real", length="n-1")
    ... def earlier_node(tree, genes, graph):
    ...     for node in range(1, graph.n):
    ...         tree[node] = int(genes[node - 1] * node)
    >>> sweep.plan(spec | {"operators": {"mine": {"encoding": earlier_node}}}).cells
    3
    """
    if genes not in GENES:
        raise InputError(f"genes: unknown kind {genes!r}; {suggest(genes, GENES)}")
    try:
        formula = formulas.checked(str(length))
    except InputError as error:
        raise InputError(f"length: {error}") from None

    def decorate(function: Callable[P, R]) -> Custom[P, R]:
        return _register(_marked("encoding", function, genes=genes, length=formula))

    return cast(Decorator, decorate) if function is None else decorate(function)


@overload
def algorithm(function: Callable[P, R], *, mu: int = 1) -> Custom[P, R]: ...
@overload
def algorithm(*, mu: int = 1) -> Decorator: ...
@_contract
def algorithm(function: Callable[P, R] | None = None, *, mu: int = 1) -> Custom[P, R] | Decorator:
    """Make a function an operator's `algorithm`: the search loop that spends the budget.

    It works with every encoding and problem. The result of a run is the best tree that it ever evaluated.

    Parameters
    ----------
    function : callable
        `function(search, graph, rng, ...)` is called once for each run, and may return at any time.

        Individuals are in `search.slots` = 2 * mu + 2 numbered slots. The first `search.mu` hold the
        evaluated first population, and the others start empty. `search` has:

        - `running()`, `step` and `steps`: whether the budget allows another evaluation, those so far, and
          the budget;
        - `create(slot)`, `mutate(slot)` and `cross(slot, mother, father)`, which apply the operator's `init`,
          `mutation` and `crossover`. A child needs another slot than its parents;
        - `copy(slot, source)`, `swap(slot, other)`, and `tree(slot)`, which returns a copy of the parents;
        - `evaluate(slot)`, which returns the cost for one step, and ends the run beyond the budget;
        - `cost(slot)`, which is free, for an individual that has not changed since it was evaluated.

        $graph
        $rng

        $further
    mu : int
        The default size of the first population, which a spec's `mu` overrides.

    $returns

    $notes

    $example_start
    >>> @sweep.algorithm
    ... def climb(search, graph, rng):
    ...     while search.running():
    ...         search.copy(1, 0)
    ...         search.mutate(1)
    ...         if search.evaluate(1) <= search.cost(0):
    ...             search.swap(0, 1)
    >>> sweep.plan(spec | {"operators": {"mine": {"algorithm": climb}}}).cells
    3
    """

    def decorate(function: Callable[P, R]) -> Custom[P, R]:
        return _register(_marked("algorithm", function, mu=mu))

    return cast(Decorator, decorate) if function is None else decorate(function)
