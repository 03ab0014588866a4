"""The decorators for the parts of a search, which are compiled into it.

Each docstring is a whole contract.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import cast, overload

from sweep import formulas
from sweep.definitions import DIRECTION, MAXIMISE, MAXIMISED, OBJECTIVES, REEVALUATIONS
from sweep.docstrings import documented
from sweep.errors import InputError, suggest
from sweep.graphs.data import argument_name
from sweep.search.fronts.names import checked_objectives
from sweep.search.parameters import Parameter
from sweep.search.plugins.registry import (
    Custom,
    Decorator,
    P,
    R,
    check_output_name,
    checked_flag,
    marked,
    register,
)
from sweep.search.plugins.signatures import UserFunction, signature_of
from sweep.types import Scalar

GENES = ("real", "node", "bit", "permutation")
_REEVALUATIONS = Parameter("reevaluations", int, 100, "", 1, 1_000_000)


def _check_exchange(exchange: Custom, objective: Custom) -> None:
    asked, offered = (signature_of(each.role, each.name, each.function) for each in (exchange, objective))
    if unknown := {*asked.data, *asked.defaults} - {*offered.data, *offered.defaults}:
        raise InputError(
            f"{exchange.name}: {min(unknown)} is not an argument of its objective, {objective.name}"
        )


def _directions(objectives: Sequence[str] | None, maximise: bool | Sequence[str]) -> dict[str, Scalar]:
    """Return the keys of a definition that say what its objectives are, and which are maximised."""
    if objectives is None:
        return {DIRECTION: MAXIMISE} if checked_flag("maximise", maximise) else {}
    names = checked_objectives(objectives)
    if isinstance(maximise, bool):
        maximise = names if maximise else ()
    wanted = [argument_name(str(name)) for name in ([maximise] if isinstance(maximise, str) else maximise)]
    if unknown := [name for name in wanted if name not in names]:
        raise InputError(f"maximise: there is no objective {unknown[0]!r}; {suggest(unknown[0], names)}")
    keys = {OBJECTIVES: names, MAXIMISED: [name for name in names if name in wanted]}
    return {key: " ".join(listed) for key, listed in keys.items() if listed}


with_contract = documented(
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
        it must not depend on files, the environment, the clock or other random generators,
        and any state that it keeps is reset for each run. `sweep.check_part` tries it on awkward graphs.
    """,
    example_start="""
        Examples
        --------
        >>> import sweep
        >>> spec = {"instances": [{"generate": "random", "n": 8}], "seeds": 3, "steps": 100}
    """,
)


@with_contract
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
    return register(marked("init", function))


@with_contract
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
    return register(marked("crossover", function))


@with_contract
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
    return register(marked("mutation", function))


@overload
def objective(
    function: Callable[P, R],
    *,
    exchange: UserFunction | None = None,
    maximise: bool | Sequence[str] = False,
    reevaluations: int | None = None,
    objectives: Sequence[str] | None = None,
) -> Custom[P, R]: ...
@overload
def objective(
    *,
    exchange: UserFunction | None = None,
    maximise: bool | Sequence[str] = False,
    reevaluations: int | None = None,
    objectives: Sequence[str] | None = None,
) -> Decorator: ...
@with_contract
def objective(
    function: Callable[P, R] | None = None,
    *,
    exchange: UserFunction | None = None,
    maximise: bool | Sequence[str] = False,
    reevaluations: int | None = None,
    objectives: Sequence[str] | None = None,
) -> Custom[P, R] | Decorator:
    """Make a function a spec's `problem`: the cost that searches minimise, or a value that they maximise.

    It works with every encoding and algorithm, and a spec may add `max_degree` to it. Write
    `@sweep.objective`, or `@sweep.objective(exchange=...)`.

    Parameters
    ----------
    function : callable
        `function(tree, graph, ...)` returns a finite cost, or `math.inf` if the tree is infeasible. A run
        that finds no feasible tree fails its cell. `tree[v]` is the parent of node v, and -1 for node 0.

        $graph

        $further

        An argument `rng` makes it noisy. It gets the run's generator, and may give a tree another value each
        time.
    exchange : callable, optional
        A delta evaluation. `exchange(tree, graph, u, v, removed, ...)` returns the change in cost that
        `sweep.trees.exchange(tree, u, v, removed)` would make, and may take any of the objective's data and
        parameters. It only rejects children. The others are evaluated in full, so results keep their bits,
        and a wrong change fails the cell.
    maximise : bool or list of str, default False
        Higher values are better, and an infeasible tree has `-math.inf`. Results show your own values, and
        gaps and winners are the right way round. Search loops and solvers always minimise, so they see the
        values negated. Of several objectives, name those that are maximised.
    reevaluations : int, optional
        For a noisy objective; 100 by default. The best draw of a run is partly luck. So after the run, up to
        20 of its best trees get this many fresh draws each, and the mean of as many more is the cost of the
        one that did best. No step counts those draws.
    objectives : list of str, optional
        The names of two or more objectives. The function then returns a tuple with a number for each, in
        which any infinity makes the tree infeasible. A run's result is a front, so it takes an algorithm such
        as "nsga-ii". It can have neither noise nor an `exchange`.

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
        delta = marked("exchange", exchange) if exchange else None
        options = _directions(objectives, maximise)
        custom = marked("objective", function, delta)
        is_noisy = signature_of("objective", custom.name, custom.function).is_noisy
        if objectives is not None and (delta or is_noisy):
            raise InputError(
                f"objectives: {custom.name} has several, so it can take neither `rng` nor an `exchange`"
            )
        if is_noisy:
            if delta:
                raise InputError(
                    f"exchange: {custom.name} is noisy, so an exchange has no one change in cost"
                )
            options[REEVALUATIONS] = _REEVALUATIONS.checked(reevaluations or _REEVALUATIONS.default, ())
        elif reevaluations is not None:
            raise InputError(
                f"reevaluations: has no effect, since {custom.name} takes no `rng`, and is not noisy"
            )
        custom = replace(custom, options=tuple(options.items()))
        if delta:
            _check_exchange(delta, custom)
        return register(custom)

    return cast(Decorator, decorate) if function is None else decorate(function)


@overload
def encoding(function: Callable[P, R], *, genes: str = "real", length: str | int = "n") -> Custom[P, R]: ...
@overload
def encoding(*, genes: str = "real", length: str | int = "n") -> Decorator: ...
@with_contract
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
        return register(marked("encoding", function, genes=genes, length=formula))

    return cast(Decorator, decorate) if function is None else decorate(function)


@overload
def algorithm(function: Callable[P, R], *, mu: int = 1, records: Sequence[str] = ()) -> Custom[P, R]: ...
@overload
def algorithm(*, mu: int = 1, records: Sequence[str] = ()) -> Decorator: ...
@with_contract
def algorithm(
    function: Callable[P, R] | None = None, *, mu: int = 1, records: Sequence[str] = ()
) -> Custom[P, R] | Decorator:
    """Make a function an operator's `algorithm`: the search loop that spends the budget.

    It works with every encoding and problem. The result of a run is the best tree that it ever evaluated.

    Parameters
    ----------
    function : callable
        `function(search, graph, rng, ...)` is called once for each run, and may return at any time.

        Individuals are in `search.slots` = 2 * mu + 2 numbered slots. The first `search.mu` hold the
        evaluated first population, and the others start empty. `search` has:

        - `running()`, `step` and `steps`: whether the budget allows another evaluation, those so far, and
          the budget. Under a budget of `seconds`, `steps` is an estimate that improves, so read it each time;
        - `create(slot)`, `mutate(slot)` and `cross(slot, mother, father)`, which apply the operator's `init`,
          `mutation` and `crossover`. A child needs another slot than its parents;
        - `copy(slot, source)`, `swap(slot, other)`, and `tree(slot)`, which returns a copy of the parents;
        - `put(slot, tree)`, which fills a slot with parents of your own, if the encoding is direct;
        - `record(name, value)`, which notes a number, such as a temperature, for the next checkpoint;
        - `evaluate(slot)`, which returns the cost for one step, and ends the run beyond the budget;
        - `cost(slot)`, which is free, for an individual that has not changed since it was evaluated.

        $graph
        $rng

        $further
    mu : int
        The default size of the first population, which a spec's `mu` overrides.
    records : list of str
        The names that it records. Each becomes a variable with the latest value at each checkpoint, which
        `sweep.curves` and `sweep.plot.convergence` take as a metric.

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

    names = list(dict.fromkeys([records] if isinstance(records, str) else records))
    for name in names:
        check_output_name(name)
    options: dict[str, Scalar] = {"mu": mu, "records": " ".join(names)} if names else {"mu": mu}

    def decorate(function: Callable[P, R]) -> Custom[P, R]:
        return register(marked("algorithm", function, None, **options))

    return cast(Decorator, decorate) if function is None else decorate(function)
