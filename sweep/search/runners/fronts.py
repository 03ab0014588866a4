"""The runners of built-in searches on several objectives, whose result is a front and no best tree."""

from sweep import outputs
from sweep.errors import InputError
from sweep.outputs import Output
from sweep.search.composition import Composition
from sweep.search.fronts.recording import front_outputs
from sweep.search.runners.compiled import CompiledRunner
from sweep.types import Floats


class FrontRunner(CompiledRunner):
    """A runner for an EA with mu members."""

    @classmethod
    def outputs(cls, composition: Composition) -> tuple[Output, ...]:
        of_budget = outputs.OF_TIMED_RUNS if composition.operator.seconds else (outputs.STEPS_TAKEN,)
        of_population = (outputs.DISTANCE_TRACE,) if cls.has_population else ()
        return (*outputs.OF_FRONTS, outputs.SECONDS, outputs.TIME_TRACE, *of_budget, *of_population)

    def _read_results(self, seed: int) -> None:
        super()._read_results(seed)
        run = self.replicator.run
        self._values |= front_outputs(run.front, self.replicator.prepared.instance)
        self._values[outputs.STEPS_TAKEN.name] = run.step

    def improvements(self, seed: int) -> Floats:
        raise InputError("it has several objectives, and so no one cost that improves")


class ArchiveRunner(FrontRunner):
    """A runner for a search that works on its archive, and has no population of a fixed size to measure."""

    has_population = False
