"""How good a candidate is on the blocks that it has run, by the metrics of all other statistics."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from sweep.analysis.indicators import INDICATORS
from sweep.analysis.metrics import METRICS, Metric, losses_of, metric_of_output, outcomes
from sweep.analysis.ranks import signed_rank
from sweep.analysis.run_table import RunTable
from sweep.definitions import DIRECTION, MAXIMISE
from sweep.errors import InputError, SweepWarning, suggest
from sweep.outputs import CHECKPOINTS, Output
from sweep.store.schema import DONE, FAILED, GRID
from sweep.tuning.rounds import RunOutcome
from sweep.types import Floats

# The metrics that can be tuned, with the unit of a difference. Costs are relative to their instance.
UNITS = {
    "cost": "%",
    "gap": " points",
    "gap_to_bound": " points",
    "gap_to_mst": " points",
    "success": "",
    "ert": " steps",
    **dict.fromkeys(INDICATORS, ""),
}
_CLEARLY = 0.001  # so small a p, since the race looks at many pairs, and many times


def tuned_metric(name: str, measures: Sequence[Output]) -> Metric:
    """Return the metric that a tuning optimises, which may be one of its spec's measures."""
    for measure in measures:
        if measure.name == name:
            return metric_of_output(name, name, measure.better or "lower")
    if name not in UNITS:
        choices = [*UNITS, *(measure.name for measure in measures)]
        raise InputError(f"metric: tuning cannot use {name!r}; {suggest(name, choices)}")
    return METRICS[name]


@dataclass(frozen=True)
class Scores:
    """A row for each run: its loss, what it adds to the divisor of the mean, and its relative cost.

    The divisor is 1, but for a ratio, where it is the run's success. Lower is better.
    """

    rows: Floats = field(default_factory=lambda: np.zeros((0, 3)))

    def __len__(self) -> int:
        return len(self.rows)

    def first(self, blocks: int) -> Self:
        return self if blocks == len(self) else type(self)(self.rows[:blocks])

    def extended(self, rows: Floats) -> Self:
        return type(self)(np.vstack([self.rows, rows]))

    @property
    def mean(self) -> float:
        """The metric over these runs; infinite if one failed and the metric has no number for that."""
        losses, divisor = self.rows[:, 0].sum(), self.rows[:, 1].sum()
        return float(losses / divisor) if divisor else np.inf

    @cached_property
    def order(self) -> tuple[int, float, float]:
        """A key that sorts by failures, then by the metric, and then by cost, as where no run succeeds."""
        counted = self.rows[np.isfinite(self.rows[:, 0])]
        costs = self.rows[:, 2]
        return len(self) - len(counted), type(self)(counted).mean, float(costs.sum())

    def is_clearly_behind(self, other: Self) -> bool:
        with np.errstate(invalid="ignore"):
            p, lean = signed_rank(self.rows[:, 0] - other.rows[: len(self), 0])
        return p < _CLEARLY and lean > 0


class Conditions(NamedTuple):
    """What a run is judged by."""

    steps: int
    optimum_cost: float
    mst_cost: float
    cost_scale: float
    sign: int = 1  # -1 if the objective is maximised
    lower_bound: float = np.nan


def check_suits_objectives(name: str, measure: Metric, has_front: Sequence[bool]) -> None:
    """Refuse a metric that some of the instances lack, for having several objectives or only one."""
    if measure.needs_front is False and any(has_front):
        raise InputError(
            f"metric: {name} has no meaning for a front. Tune {', '.join(INDICATORS)} on those alone"
        )
    if measure.needs_front and not all(has_front):
        raise InputError(
            f"metric: {name} is for fronts, and some instances have one objective. Tune them apart"
        )


def score_rows(
    metric: str, measure: Metric, results: Sequence[RunOutcome], conditions: Sequence[Conditions]
) -> Floats:
    """Return the rows of `Scores` for these runs. A run that was lost with its worker counts as failed."""
    steps, optima, mst_costs, scales, signs, bounds = np.array(conditions, float).T

    def on_grid(values: Sequence[object]) -> tuple[tuple[str, ...], np.ndarray]:
        array = np.array(values)[:, None, None]
        return (*GRID, "checkpoint")[: array.ndim], array

    # The runs need not form a grid, so each stands as an instance of its own.
    ds = xr.Dataset(
        {
            "status": on_grid([FAILED if result.error else DONE for result in results]),
            "best_cost": on_grid([result.cost for result in results]),
            "best_step": on_grid([result.step for result in results]),
            "cost_trace": on_grid([result.trace for result in results]),
            "optimum_cost": ("instance", optima),
            "lower_bound": ("instance", bounds),
            "mst_cost": ("instance", mst_costs),
        },
        {
            "steps": ("instance", steps),
            "checkpoint": CHECKPOINTS,
            DIRECTION: ("instance", np.where(signs < 0, MAXIMISE, "")),
        },
    )
    runs = RunTable(ds)
    costs = np.nan_to_num(100 * runs.cost.ravel() / scales, posinf=np.inf)  # a front has none
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SweepWarning)  # the verdict gives them, once
        if metric in UNITS:
            losses = costs if metric == "cost" else losses_of(runs, metric).ravel()
        else:  # a run without a value of the measure cannot be shown to be good
            losses = np.nan_to_num(
                [measure.sign * result.measured for result in results],
                nan=np.inf,
                posinf=np.inf,
                neginf=np.inf,
            )
    is_ratio = measure.estimator == "ratio"
    return np.column_stack(
        [losses, outcomes(runs, "success").ravel() if is_ratio else np.ones(len(costs)), costs]
    )
