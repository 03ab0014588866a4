"""The decorators for the plain Python around a study's searches: measures, generators and solvers."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, cast, overload

from sweep.definitions import SOLVER_VERSION
from sweep.errors import InputError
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
from sweep.search.plugins.search_decorators import with_contract

Measured = Literal["tree", "population"]


@overload
def measure(function: Callable[P, R], *, of: Measured = "tree", maximise: bool = False) -> Custom[P, R]: ...
@overload
def measure(*, of: Measured = "tree", maximise: bool = False) -> Decorator: ...
@with_contract
def measure(
    function: Callable[P, R] | None = None, *, of: Measured = "tree", maximise: bool = False
) -> Custom[P, R] | Decorator:
    """Make a function one of a spec's `measures`: a number that is stored for each run, under its name.

    It is then a metric like any other. It is no part of a cell's identity, so adding it to a finished sweep
    fills it in and changes no stored value. If it raises, the cell stays done and lacks it.

    Parameters
    ----------
    function : callable
        `function(tree, graph, ...)` returns a number. `tree[v]` is the parent of node v, and -1 for node 0.
        It runs as plain Python once the search has ended, and its time is not in `seconds`. Like any plug-in,
        it is stored as text, and must not depend on files, the clock or chance.

        $graph

        Further arguments without a default get the graph's data of that name. Others keep their default.
    of : {"tree", "population"}
        The best tree, or the population at each of the 33 checkpoints. For that, the first argument has a row
        for each member, and the last checkpoint is the metric. A solver has no population, so it lacks this.
    maximise : bool, default False
        Higher values count as better, where operators are ranked or tuned by it.

    $returns

    $example_start
    >>> @sweep.measure
    ... def leaves(tree, graph):
    ...     return (sweep.trees.degrees(tree) == 1).sum()
    >>> ds = sweep.run(spec | {"operators": {"plain": {}}, "measures": [leaves, "diversity"]}, progress=False)
    >>> ds.leaves.dims, ds.diversity.dims[-1]
    (('instance', 'operator', 'seed'), 'checkpoint')
    """
    if of not in ("tree", "population"):
        raise InputError(f'of: should be "tree" or "population", not {of!r}')

    def decorate(function: Callable[P, R]) -> Custom[P, R]:
        custom = marked("measure", function, of=of, maximise=checked_flag("maximise", maximise))
        check_output_name(custom.name)
        return register(custom)

    return cast(Decorator, decorate) if function is None else decorate(function)


@with_contract
def generator(function: Callable[P, R]) -> Custom[P, R]:
    """Make a function an instance group's `generate`, which makes up `count` graphs for each `n`.

    It runs when the sweep is planned, and may use any code. The store keeps its graphs, and not the function.

    Parameters
    ----------
    function : callable
        `function(n, rng, ...)` returns anything that a group's `graphs` accepts: a matrix of weights, a dict
        with `weights` and maybe `demands`, `positions` and `data`, or a NetworkX graph. Where the problem
        needs demands and the graph has none, it gets random ones, with a note.

        `rng` is a NumPy Generator that is seeded by the function's name, n, the graph's number, and the
        parameters that are not at their default. So a graph stays the same whichever others are made.

        Further arguments with a number, a boolean or text as default are parameters. The group sets and
        sweeps them by their names, and they become coordinates.

    $returns

    $example_start
    >>> @sweep.generator
    ... def towns(n, rng, clusters=3):
    ...     points = rng.random((clusters, 2))[rng.integers(clusters, size=n)] + rng.normal(0, 0.02, (n, 2))
    ...     return {"weights": ((points[:, None] - points) ** 2).sum(axis=2) ** 0.5, "positions": points}
    >>> group = {"generate": towns, "n": 12, "count": 5, "clusters": [2, 4]}
    >>> sweep.plan(spec | {"instances": [group], "operators": {"plain": {}}}).instances
    10
    """
    return register(marked("generator", function))


@overload
def solver(
    function: Callable[P, R], *, version: str | int = "1", timeout: float | None = None
) -> Custom[P, R]: ...
@overload
def solver(*, version: str | int = "1", timeout: float | None = None) -> Decorator: ...
@with_contract
def solver(
    function: Callable[P, R] | None = None, *, version: str | int = "1", timeout: float | None = None
) -> Custom[P, R] | Decorator:
    """Make a function an operator's `algorithm` that may use any Python: classes, libraries or programs.

    It runs in a process of its own, under the sweep's budget and seeds. If it raises, hangs, crashes or gives
    no tree, only its own cell fails. Workers get your code with it, but need the libraries that it uses.

    Parameters
    ----------
    function : callable
        `function(graph, evaluate, seed, ...)` is called once for each run. The best tree that it evaluates or
        returns is the result.

        `evaluate(edges)` takes n - 1 pairs of nodes, and returns the cost for one step. Lower is always
        better. A tree that breaks the problem's constraints is not repaired, and costs `math.inf`. Pairs that
        are no spanning tree raise ValueError. Once the budget is spent, the call ends the run by an
        exception, so the function needs no rule for stopping. `evaluate.steps` and `evaluate.seconds` are the
        budget, of which one is None, and `evaluate.step` counts the calls. Under `seconds`, a tree that comes
        over 10% and 10 ms too late does not count.

        For "steiner", fewer pairs will do if they join the terminals, which the data `terminal` mark.

        With several objectives, `evaluate` returns a tuple in the order of `evaluate.objectives`. The result
        is then the front of all the trees, and the function may return a list of them.

        `seed` is the cell's. Python's and NumPy's global generators are seeded for each run too.

        $graph
        `graph.to_networkx()` converts it.

        Further arguments without a default get the graph's data of that name. Those with a number, a boolean
        or text as default are parameters, which a spec sets and sweeps by their names.
    version : str, default "1"
        Its cells are identified by its name, this and its parameters, and not by its code. So raise it after
        a change that matters, or run with `replace`. `sweep verify` evaluates its stored trees again.
    timeout : float, optional
        It counts as hung if it neither evaluates nor returns for so many seconds. The default is 30, or under
        a budget of seconds, twice that and 5 more.

    $returns

    $example_start
    >>> import networkx
    >>> @sweep.solver(version="1")
    ... def guess(graph, evaluate, seed):
    ...     while True:
    ...         evaluate(networkx.random_labeled_tree(graph.n).edges)
    >>> sweep.plan(spec | {"operators": {"rival": {"algorithm": guess}}}).cells
    3
    """
    if isinstance(version, bool) or not isinstance(version, str | int) or not str(version):
        raise InputError(f'version: should be text, such as "1", not {version!r}')
    if timeout is not None and not (isinstance(timeout, int | float) and 0 < timeout < 1e9):
        raise InputError(f"timeout: should be a number of seconds above 0, not {timeout!r}")

    def decorate(function: Callable[P, R]) -> Custom[P, R]:
        custom = marked("solver", function, None, **{SOLVER_VERSION: str(version)})
        return register(replace(custom, timeout=timeout))

    return cast(Decorator, decorate) if function is None else decorate(function)
