"""What the cells of each instance and operator will report, and about how long they take."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from sweep.definitions import RESERVED_NAMES
from sweep.errors import InputError
from sweep.outputs import BEST_COST, BEST_TREE, FRONT, OF_CELLS, SECONDS, Output
from sweep.search.catalogue import problem_of
from sweep.search.cells import Instance, Operator
from sweep.search.composition import Composition
from sweep.search.runners import runner_for
from sweep.sizes import is_large
from sweep.types import Floats, Integers, Mask

_MICROSECOND = 1e-6


def _check_declarations(outputs: Sequence[Output]) -> None:
    names = [output.name for output in outputs]
    for output in outputs:
        if names.count(output.name) > 1 or (output.name in RESERVED_NAMES and output not in OF_CELLS):
            raise InputError(f"{output.name}: two different outputs have this name; rename one")


@dataclass(frozen=True)
class Forecast:
    """The runners' answers for some instances and operators, so that later layers need not ask again."""

    outputs: Mapping[Output, Mask]  # [instance, operator]: whether those cells report it
    cell_seconds: Floats  # [instance, operator]
    mst_seconds: Floats  # for each instance
    optimum_seconds: Floats

    @classmethod
    def of(
        cls,
        instances: Sequence[Instance],
        operators: Sequence[Operator],
        steps: Integers,
        measures: Sequence[Output] = (),
    ) -> Self:
        """Ask the runners. `steps` is [instance, operator], and negative for a pair that is not wanted."""
        alike: dict[tuple[object, ...], list[int]] = {}
        for row, instance in enumerate(instances):
            alike.setdefault((instance.n, instance.m, instance.problem, bool(instance.sources)), []).append(
                row
            )
        outputs: dict[Output, Mask] = {}
        seconds, solving = np.zeros(steps.shape), np.zeros(len(instances))
        for rows in alike.values():
            example = instances[rows[0]]
            solving[rows] = problem_of(example).solve_seconds(example.n)
            for column in np.flatnonzero((steps[rows] >= 0).any(axis=0)).tolist():
                composition = Composition(example, operators[column])
                runner, budgets = runner_for(composition), np.maximum(steps[rows, column], 0).astype(float)
                seconds[rows, column] = runner.microseconds(composition, budgets) * _MICROSECOND
                if composition.operator.seconds:
                    seconds[rows, column] = composition.operator.seconds
                declared = runner.outputs(composition)
                has_tree = BEST_TREE in declared
                declared += tuple(
                    m for m in measures if (has_tree if m.is_measure_of_tree else runner.has_population)
                )
                if SECONDS not in declared or not {BEST_COST, FRONT} & set(declared):
                    raise InputError(f"{runner.__name__} must declare the outputs best_cost and seconds")
                for output in declared:
                    if output not in outputs:
                        outputs[output] = np.zeros(steps.shape, bool)
                    outputs[output][rows, column] = True
        _check_declarations(list(outputs))
        mst_seconds = 4e-4 + np.array([1e-6 * i.m if is_large(i.n) else 2e-7 * i.n**2 for i in instances])
        return cls(outputs, seconds, mst_seconds, mst_seconds + solving)
