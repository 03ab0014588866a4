"""Runners compute cells. A batch asks a runner for each cell's outputs, and knows nothing else of it."""

from sweep.search.composition import Composition
from sweep.search.runners.base import Runner
from sweep.search.runners.compiled import CompiledRunner
from sweep.search.runners.fronts import ArchiveRunner, FrontRunner


def runner_for(composition: Composition) -> type[Runner]:
    """Return the kind of runner that the algorithm names, or else the compiled replicate."""
    algorithm = composition.parts.algorithm
    if algorithm.finds_front and not algorithm.runner:
        return FrontRunner if algorithm.has_population else ArchiveRunner
    return algorithm.runner or CompiledRunner
