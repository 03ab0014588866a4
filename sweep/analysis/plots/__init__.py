"""The plots that `sweep.plot` offers."""

from sweep.analysis.plots.curves import convergence, drift, ecdf
from sweep.analysis.plots.fronts import attainment, front
from sweep.analysis.plots.overview import overview
from sweep.analysis.plots.results import critical_difference, distribution, heatmap, means
from sweep.analysis.plots.studies import ablation, fixed_budget, fixed_target, importance
from sweep.analysis.plots.trees import tree

__all__ = [
    "ablation",
    "attainment",
    "convergence",
    "critical_difference",
    "distribution",
    "drift",
    "ecdf",
    "fixed_budget",
    "fixed_target",
    "front",
    "heatmap",
    "importance",
    "means",
    "overview",
    "tree",
]
