"""The declarations of parts: problems, algorithms, encodings, variation operators and heuristics.

Built-in parts and plug-ins are both declared so. Validation, coordinates, the schema, the reference page, the
tuner and the common tests are all derived from these fields.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Never, Self

from numpy.typing import ArrayLike

from sweep.compiled.jit import Entry
from sweep.compiled.structs import Nodes, Struct
from sweep.graphs.graph import Graph
from sweep.outputs import Output
from sweep.search.parameters import Parameter
from sweep.sizes import is_large
from sweep.types import Integers, Mask, Scalar

if TYPE_CHECKING:
    from sweep.bounds.bracket import Bounded
    from sweep.bounds.effort import Effort
    from sweep.search.cells import Instance
    from sweep.search.network import PreparedInstance
    from sweep.search.plugins.solvers import PackedSolver
    from sweep.search.replicate import Replicator
    from sweep.search.runners.base import Runner
    from sweep.solvers import Solution

VARIATION = ("init", "crossover", "mutation")  # the roles whose choices depend on the encoding
ROLES = ("algorithm", "encoding", *VARIATION, "heuristic", "start")  # that parts play in an operator
TimeEstimate = Callable[[int, int], float]  # microseconds, from the numbers of nodes and edges
# `Never` lets each part annotate the first argument as its own kind of Struct.
StateLoader = Callable[[Never, "PreparedInstance"], None]


class Values(dict[str, Scalar | None]):
    """The values of one part's parameters on one instance. One that is unset or has no effect is None."""

    def integer(self, name: str) -> int:
        """Return a value that is a whole number, or 0 if there is none."""
        return int(self.get(name) or 0)

    def number(self, name: str) -> float:
        """Return a value that is a real number, or 0 if there is none."""
        return float(self.get(name) or 0)


class Setup(NamedTuple):
    """The sizes and the parameters' values that a part's state is allocated for."""

    n: int
    m: int
    rows: int  # individuals that exist at once
    genes: int
    values: Values
    objectives: int = 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Part:
    """The fields that every kind of part has.

    A replicate calls `kernel` by its address. The kernel finds the Struct that `state` makes at the address
    `run.<kind>_state`.
    """

    kind: ClassVar[str]

    name: str
    about: str
    source: str = ""  # in the literature
    parameters: tuple[Parameter, ...] = ()
    kernel: Entry | None = None
    state: Callable[[Setup], Struct] | None = None
    load: StateLoader | None = None  # points its state to an instance
    microseconds: TimeEstimate = lambda n, m: 0.0  # of one call
    needs_complete_graph: bool = False
    # If it needs memory or time for every pair of nodes: what to use in its place beyond 2,000 of them.
    on_large_graphs: str = ""
    keeps_degree_bound: bool = True
    takes_negative_weights: bool = True
    uncounted_work: str = ""  # what it does that no step counts, as a noun phrase for a comparison's caveats
    data: tuple[str, ...] = ()  # node or edge data that it needs
    optional_data: tuple[str, ...] = ()
    check: Callable[["Instance", Values], None] | None = None  # raises SpecError if it cannot run so
    code: str | None = None  # a plug-in's captured text, in the place of a kernel
    # What else cells with this part store, each with the function that reads it off the finished replicate.
    outputs: Mapping[Output, Callable[["Replicator"], object]] = field(default_factory=dict)

    @property
    def is_plugin(self) -> bool:
        return self.code is not None

    @property
    def has_effect(self) -> bool:
        """False for a part with nothing to call, such as the mutation "none"."""
        return bool(self.kernel or self.code)


@dataclass(frozen=True, kw_only=True, eq=False)
class Initialisation(Part):
    """A part that makes a new individual.

    kernel(run, row) writes run.genes[row], or run.trees[row] if the encoding is direct.
    """

    kind = "init"


@dataclass(frozen=True, kw_only=True, eq=False)
class Crossover(Part):
    """A part whose kernel(run, child, mother, father) writes the row `child` from two others."""

    kind = "crossover"
    keeps_equal_parents: bool = False  # their child is the same tree again
    steps_to_converge: float | None = None  # for each member and node, under selection; None for never


@dataclass(frozen=True, kw_only=True, eq=False)
class Mutation(Part):
    """A part whose kernel(run, row, count) mutates the individual in that row `count` times."""

    kind = "mutation"


NO_CROSSOVER = Crossover(
    name="none", about="A child starts as a copy of one parent.", keeps_equal_parents=True
)
NO_MUTATION = Mutation(name="none", about="No mutation.")


@dataclass(frozen=True, kw_only=True, eq=False)
class Encoding(Part):
    """A representation of trees, with the variation operators that work on it, each role's default first.

    kernel(run, row) decodes run.genes[row] into run.trees[row].
    """

    kind = "encoding"
    init: tuple[Initialisation, ...]
    crossover: tuple[Crossover, ...]
    mutation: tuple[Mutation, ...]
    genes: Callable[[int, int], int]  # how many, from the numbers of nodes and edges
    mutation_rate: str = "1/n"
    # copy(run, row, other), if genes are more than their row. With row == other, it is about to be written.
    copy: Entry | None = None
    # Returns the genes of a tree, for `start` and `seed_mst`.
    encode: Callable[[Nodes, "PreparedInstance", Values], ArrayLike] | None = None
    holds_every_tree: Callable[[Values], bool] = lambda values: True  # otherwise only the MST can be given
    start_advice: str = 'Use start = "mst", or another encoding'  # where it has no genes for a tree

    @property
    def is_direct(self) -> bool:
        """True if the genotype is the tree itself, so that there is nothing to decode."""
        return self.kernel is None and self.code is None

    def operators(self, role: str) -> dict[str, Part]:
        """Return its choices for a role of `VARIATION`, by name."""
        choices: dict[str, tuple[Part, ...]] = {
            "init": self.init,
            "crossover": (*self.crossover, NO_CROSSOVER),
            "mutation": (*self.mutation, NO_MUTATION),
        }
        return {part.name: part for part in choices[role]}


@dataclass(frozen=True, kw_only=True, eq=False)
class Algorithm(Part):
    """A search loop, which starts from a first population of `mu` members, or of one.

    kernel(run) takes steps while `next_step` allows. It also returns at a pause, and is then called again
    with `run.is_paused` set. So it prepares its state only if that is unset, and leaves its local variables
    there when it returns. Under a time budget, `run.budget` is an estimate that changes at a pause.
    """

    kind = "algorithm"
    roles: tuple[str, ...] = ("encoding", *VARIATION, "start")  # the other parts that it works with
    rows: Callable[[int], int] = lambda mu: mu + 1  # individuals that exist at once
    further_rows: Callable[[Values], int] = lambda values: 0  # for a population that grows
    converges: bool = False  # so that most children are close to a parent
    only_breeds: bool = False  # each new tree is a child of two members
    needs_budget: bool = True
    finds_front: bool = False  # it is for several objectives, and only for those
    has_population: bool = True  # its first mu members are one, which can be measured
    needs_direct_encoding: bool = False  # it builds or changes trees itself
    can_restart: bool = False  # it heeds run.restarts, so a run without a feasible tree is worth repeating
    runner: "type[Runner] | None" = None  # what computes its cells, if that is not the compiled replicate
    defers_to_problem: bool = False  # it stands for the `tuned` of whichever problem it meets
    records: tuple[str, ...] = ()  # the values that a plug-in's loop may record
    solver: "PackedSolver | None" = None  # a user's, in the place of a kernel

    @property
    def is_plugin(self) -> bool:
        return self.code is not None or self.solver is not None


@dataclass(frozen=True, kw_only=True, eq=False)
class Heuristic(Part):
    """A construction heuristic, whose `build` returns parents with any root.

    `build` gets the replicator in order to evaluate trees, and to draw random numbers.
    """

    kind = "heuristic"
    build: Callable[["PreparedInstance", "Replicator", Values], Integers]
    is_random: bool = False
    needs_demands: bool = False
    problems: tuple[str, ...] | None = ()  # that it is for; () for all without constraints, None for all


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem(Part):
    """An objective, with any constraints.

    kernel(run, row, mother, father) writes run.cost[row], and may use what it knows of those two rows. It may
    stop at any value above run.cutoff that the cost is certain to reach.
    """

    kind = "problem"
    from_parent: TimeEstimate | None = None  # if a child that is close to a parent is evaluated more quickly
    inherit: Entry | None = None  # (run, row, other) copies what it knows of a row
    # repair(run, row) brings a tree within the constraints, or returns 0. It is chosen by instance.
    repair: Callable[["Instance"], Entry | None] = lambda instance: None
    is_feasible: Callable[["PreparedInstance", Integers], bool] | None = None  # the obvious test, for checks
    solve: Callable[["PreparedInstance"], tuple[Integers, bool]] | None = None  # best tree, is proved
    solver: Callable[[Graph, str], "Solution"] | None = None  # for `sweep solve`, which names a method
    solves_large_graphs: bool = True  # otherwise those go to `tuned` and `bound` instead of these two
    lower_bound: Callable[["Instance"], float] | None = None  # one that takes no time
    # Returns a strong bound, and any better tree that it met. It gets the best feasible tree that is known.
    bound: Callable[["PreparedInstance", Integers | None, "Effort"], "Bounded"] | None = None
    terminals: Callable[["Instance"], Mask] | None = None  # if only the part of a tree that joins them counts
    solve_seconds: Callable[[int], float] = lambda n: 0.0
    solver_kernels: Callable[[], tuple[Entry, ...]] = tuple
    is_always_solved: bool = False
    needs_demands: bool = False
    has_front: bool = False  # it has several objectives, which its kernel writes to run.objectives[row]
    counts_edges: bool = False  # so that its costs are never rounded
    sign: int = 1  # -1 if it is maximised. Kernels always minimise, so they hold its values times this.
    reevaluations: int = 0  # if it is noisy, the fresh draws whose mean is a tree's cost
    example: Mapping[str, Scalar] | None = None  # values for its required parameters, for checks
    notes: Callable[["Instance"], list[str]] = lambda instance: []  # on what was assumed
    tuned: Algorithm | None = None  # a search of its own, from one edge-set, for the preset "tuned"

    @property
    def is_solvable(self) -> bool:
        """True if it takes optimum = "solve"."""
        return bool(self.solve or self.bound)

    def solves_itself(self, n: int) -> bool:
        """Return whether its own `solve` takes an instance of n nodes."""
        return self.solve is not None and (self.solves_large_graphs or not is_large(n))


@dataclass(frozen=True, kw_only=True, eq=False)
class Measure(Part):
    """A measure, as `sweep list` shows it. What a sweep needs of one is its `Output`."""

    kind = "measure"


@dataclass(frozen=True, kw_only=True, eq=False)
class Generator(Part):
    """A user's generator of graphs."""

    kind = "generator"


@dataclass(frozen=True)
class OperatorParts:
    """The parts that an operator's definition names. A role that its algorithm does not use is None."""

    algorithm: Algorithm
    encoding: Encoding | None = None
    init: Initialisation | None = None
    crossover: Crossover | None = None
    mutation: Mutation | None = None
    heuristic: Heuristic | None = None
    start: Heuristic | None = None

    @classmethod
    def from_roles(cls, parts: Mapping[str, Part]) -> Self:
        """Return the inverse of `by_role`. Each part must be of the kind that its role takes."""
        return cls(**parts)  # type: ignore[arg-type]

    def by_role(self) -> dict[str, Part]:
        """Return the parts that are there, in the order of `ROLES`."""
        return {role: part for role in ROLES if (part := getattr(self, role))}
