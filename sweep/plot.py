"""Plots. Each takes an optional matplotlib `ax`, and returns the axes that it drew on."""

from sweep.analysis.plots import *  # noqa: F403
from sweep.analysis.plots import __all__ as __all__
