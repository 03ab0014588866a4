"""Parameter sweeps of evolutionary algorithms on spanning-tree problems.

The names in __all__ are the public interface. They load on first use, which keeps `sweep --help` quick.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "sweep.api": ("run", "plan", "open", "status", "verify", "submit", "cancel", "check", "solve"),
    "sweep.planning.spec": ("Spec",),
    "sweep.graphs.readers.files": ("read_graph",),
    "sweep.analysis.selection": ("select", "completed", "unstack"),
    "sweep.analysis.metrics": ("metric",),
    "sweep.analysis.summaries": ("summarize",),
    "sweep.analysis.comparison": ("compare",),
    "sweep.analysis.exports": ("export",),
    "sweep.analysis.reports": ("report",),
    "sweep.search.plugins.registry": (
        "initialisation",
        "crossover",
        "mutation",
        "objective",
        "encoding",
        "algorithm",
    ),
    "sweep.profiling.bias": ("bias",),
    "sweep.profiling.checks": ("check_part",),
    "sweep.planning.listing": ("parts",),
    "sweep.errors": ("SweepError", "InputError", "IncompleteRun", "SweepWarning"),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
_MODULES = ("plot", "trees")
__all__ = [*_HOME_OF, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"sweep.{name}")
    if name in _HOME_OF:
        return getattr(import_module(_HOME_OF[name]), name)
    raise AttributeError(f"module 'sweep' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
