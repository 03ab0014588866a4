"""What a problem, algorithm, encoding, operator or heuristic says about itself.

Built-in parts and plug-ins are both described so, and everything else is derived from that.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from sweep.compiled.jit import Entry
from sweep.outputs import Output
from sweep.search.parameters import Parameter

if TYPE_CHECKING:
    from sweep.search.cells import Instance
    from sweep.search.network import PreparedInstance
    from sweep.search.replicate import Replicator
    from sweep.search.runners.base import Runner

Values = Mapping[str, Any]
Estimate = Callable[[Any, Any], Any]  # microseconds, of arrays of the numbers of nodes and edges
VARIATION = ("init", "crossover", "mutation")


class Setup(NamedTuple):
    """What a part's state is allocated for."""

    n: int
    m: int
    rows: int
    genes: int
    values: Values  # of its own parameters


@dataclass(frozen=True, kw_only=True, eq=False)
class Part:
    """Its kernel finds the Struct that `state` makes at the address `run.<kind>_state`."""

    kind: ClassVar[str]

    name: str
    about: str
    source: str = ""  # in the literature
    parameters: tuple[Parameter, ...] = ()
    kernel: Entry | None = None
    state: Callable[[Setup], Any] | None = None
    load: Callable[[Any, "PreparedInstance"], None] | None = None  # points its state to an instance
    microseconds: Estimate = lambda n, m: 0 * n  # of one call
    needs_complete_graph: bool = False
    keeps_degree_bound: bool = True
    uncounted_work: str = ""  # what it does that no step counts, as a noun phrase for a comparison's caveats
    data: tuple[str, ...] = ()  # node or edge data that it needs
    optional_data: tuple[str, ...] = ()
    check: Callable[["Instance", Values], None] | None = None  # raises InputError if it cannot run so
    code: str | None = None  # a plug-in's captured text, in the place of a kernel
    # What else cells with this part store, each with the function that reads it off the finished replicate.
    outputs: Mapping[Output, Callable[["Replicator"], object]] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True, eq=False)
class Initialisation(Part):
    """kernel(run, row) writes run.genes[row], or run.trees[row] if the encoding has no decoder."""

    kind = "init"


@dataclass(frozen=True, kw_only=True, eq=False)
class Crossover(Part):
    """kernel(run, child, mother, father)."""

    kind = "crossover"
    keeps_equal_parents: bool = False  # their child is the same tree again
    steps_to_converge: float | None = None  # for each member and node, under selection; None for never


@dataclass(frozen=True, kw_only=True, eq=False)
class Mutation(Part):
    """kernel(run, row, number of genes to mutate)."""

    kind = "mutation"


NO_CROSSOVER = Crossover(
    name="none", about="A child starts as a copy of one parent.", keeps_equal_parents=True
)
NO_MUTATION = Mutation(name="none", about="No mutation.")


@dataclass(frozen=True, kw_only=True, eq=False)
class Encoding(Part):
    """kernel(run, row) decodes run.genes[row] into run.trees[row]. Defaults come first among operators."""

    kind = "encoding"
    init: tuple[Initialisation, ...]
    crossover: tuple[Crossover, ...]
    mutation: tuple[Mutation, ...]
    genes: Callable[[int, int], int]  # of the numbers of nodes and edges
    mutation_rate: str = "1/n"
    # copy(run, row, other), if genes are more than their row. With row == other, it is about to be written.
    copy: Entry | None = None
    # The genes of a tree, for `start` and `seed_mst`.
    encode: Callable[[Any, "PreparedInstance", Values], Any] | None = None
    holds_every_tree: Callable[[Values], bool] = lambda values: True  # otherwise only the MST can be given
    start_advice: str = 'Use start = "mst", or another encoding'  # where it has no genes for a tree

    @property
    def is_direct(self) -> bool:
        return self.kernel is None and self.code is None

    def operators(self, role: str) -> dict[str, Any]:
        none: Any = {"crossover": [NO_CROSSOVER], "mutation": [NO_MUTATION]}.get(role, [])
        return {part.name: part for part in (*getattr(self, role), *none)}


@dataclass(frozen=True, kw_only=True, eq=False)
class Algorithm(Part):
    """kernel(run) takes steps, from a first population of `mu` members, or of one, while `next_step` allows.

    The kernel also returns at a pause, and is then called again with `run.is_paused` set. So it prepares its
    state only if that is unset, and leaves its local variables there when it returns.
    """

    kind = "algorithm"
    roles: tuple[str, ...] = ("encoding", *VARIATION, "start")  # the other parts that it works with
    rows: Callable[[int], int] = lambda mu: mu + 1  # individuals that exist at once
    converges: bool = False  # so that most children are close to a parent
    only_breeds: bool = False  # each new tree is a child of two members
    needs_budget: bool = True
    can_restart: bool = False  # it heeds run.restarts, so a run without a feasible tree is worth repeating
    runner: "type[Runner] | None" = None  # what computes its cells, if that is not the compiled replicate
    is_the_problems_own: bool = False  # it stands for the `tuned` of whichever problem it meets


@dataclass(frozen=True, kw_only=True, eq=False)
class Heuristic(Part):
    """`build` returns parents, rooted anywhere. The replicator prices trees for it, and has the stream."""

    kind = "heuristic"
    build: Callable[["PreparedInstance", "Replicator", Values], Any]
    is_random: bool = False
    needs_demands: bool = False
    problems: tuple[str, ...] | None = ()  # that it is for. () is all without constraints, and None all


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem(Part):
    """kernel(run, row, mother, father) writes run.cost[row], and may use what it knows of those two rows.

    It may stop at any value above run.cutoff that the cost is certain to reach.
    """

    kind = "problem"
    from_parent: Estimate | None = None  # if a child that is close to a parent is priced more cheaply
    inherit: Entry | None = None  # (run, row, other) copies what it knows of a row
    # repair(run, row) brings a tree within the constraints, or returns 0. It is chosen by instance.
    repair: Callable[["Instance"], Entry | None] = lambda instance: None
    is_feasible: Callable[["PreparedInstance", Any], bool] | None = None  # plainly, for checks
    solve: Callable[["PreparedInstance"], tuple[Any, bool]] | None = None  # a tree, and if it is proved
    solver: Callable[[Any, str], Any] | None = None  # the same for `sweep solve`, of a graph and a method
    lower_bound: Callable[["Instance"], float] | None = None
    solve_seconds: Callable[[int], float] = lambda n: 0.0
    solver_kernels: Callable[[], tuple[Entry, ...]] = tuple
    is_always_solved: bool = False
    needs_demands: bool = False
    counts_edges: bool = False  # so that its costs are never rounded
    example: Values | None = None  # values for its required parameters, for checks
    notes: Callable[["Instance"], list[str]] = lambda instance: []  # on what was assumed
    tuned: Algorithm | None = None  # a search of its own, from one edge-set, for the preset "tuned"
