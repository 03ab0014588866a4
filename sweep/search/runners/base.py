"""What a runner must do."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from sweep.compiled.jit import Entry
from sweep.errors import InputError
from sweep.outputs import Output, Reported
from sweep.search.composition import Composition
from sweep.search.monitoring import Monitor
from sweep.search.network import PreparedInstance
from sweep.types import Floats, Integers, Notify


class Runner(ABC):
    """Computes the cells of one operator. An `Algorithm` names its runner's class.

    The planner asks the class what its cells will report and cost. A worker then makes one runner for all
    instances of one shape, calls `load` for each instance, and `run` for each seed. An error in any of these
    fails that cell alone.
    """

    # False if the same seed can give another result. `verify` and `merge` then do not compare its cells.
    is_repeatable: ClassVar[bool] = True
    has_population: ClassVar[bool] = False  # if so, it can give `populations`
    monitor: Monitor | None = None  # is set before the first run, if a driver waits for the results

    def __init__(self, composition: Composition, notify: Notify, keeps_populations: bool = False) -> None:
        self.composition, self.notify = composition, notify

    @classmethod
    @abstractmethod
    def outputs(cls, composition: Composition) -> tuple[Output, ...]:
        """Return what `run` reports. `SECONDS` must be among that, and `BEST_COST` or `FRONT`."""

    @classmethod
    def microseconds(cls, composition: Composition, steps: Floats) -> Floats:
        """Estimate the time of one cell for each of these budgets. A run corrects that by what it sees."""
        instance = composition.instance
        return 1000 + steps * max(1.0, composition.parts.algorithm.microseconds(instance.n, instance.m))

    @classmethod
    def kernels(cls, composition: Composition) -> list[Entry]:
        """Return the kernels that it calls, which are then compiled once before the workers need them."""
        return []

    @abstractmethod
    def load(self, prepared: PreparedInstance, steps: int) -> None:
        """Take the instance and the budget of the next runs."""

    @abstractmethod
    def run(self, seed: int) -> Mapping[str, object]:
        """Compute one cell, and return a value for each of `outputs`, by name. The values are copied."""

    def run_again(self, seed: int, stored: Reported) -> Mapping[str, object]:
        """Return as many of a stored cell's outputs as can be computed a second time.

        `stored` has its `best_tree`, its `step_trace` and a solver's `front_tree`, as far as it has those.
        """
        return self.run(seed)

    def populations(self) -> Integers:
        """Return the last run's trees as [checkpoint, member, node]. It needs `keeps_populations`."""
        raise NotImplementedError

    def improvements(self, seed: int) -> Floats:
        """Return a row of step and cost for each improvement of the run that has just ended."""
        raise InputError(f"the algorithm {self.composition.parts.algorithm.name} records no improvements")
