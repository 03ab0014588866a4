"""What sweep.plot offers."""

from sweep.analysis.plots.curves import convergence, drift, ecdf
from sweep.analysis.plots.results import critical_difference, distribution, heatmap, means
from sweep.analysis.plots.trees import tree

__all__ = ["convergence", "critical_difference", "distribution", "drift", "ecdf", "heatmap", "means", "tree"]
