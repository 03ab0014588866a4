"""Parameter sweeps of evolutionary algorithms on spanning-tree problems.

The names in __all__ are the public interface. They load on first use, which keeps `sweep --help` quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_HOMES = {
    "sweep.api": ("run", "plan", "open", "status", "verify", "submit", "cancel", "check", "solve", "debug"),
    "sweep.studies": ("tune", "tunings", "ablation", "replay", "merge", "drop", "explore", "import_results"),
    "sweep.tuning.importance": ("importance",),
    "sweep.planning.spec": ("Spec",),
    "sweep.planning.listing": ("parts",),
    "sweep.graphs.readers.files": ("read_graph",),
    "sweep.analysis.selection": ("select", "completed", "unstack"),
    "sweep.analysis.metrics": ("metric",),
    "sweep.analysis.summaries": ("summarize",),
    "sweep.analysis.curves": ("curves", "quantiles", "runs"),
    "sweep.analysis.comparison": ("compare",),
    "sweep.analysis.findings": ("findings",),
    "sweep.analysis.standings": ("standings",),
    "sweep.analysis.anytime": ("fixed_budget", "fixed_target", "target_ecdf"),
    "sweep.analysis.exports": ("export",),
    "sweep.analysis.tree_exports": ("best_graph",),
    "sweep.analysis.fronts": ("front", "attainment", "front_references"),
    "sweep.analysis.reports": ("report",),
    "sweep.search.plugins.study_decorators": ("measure", "generator", "solver"),
    "sweep.search.plugins.search_decorators": (
        "initialisation",
        "crossover",
        "mutation",
        "objective",
        "encoding",
        "algorithm",
    ),
    "sweep.profiling.bias": ("bias",),
    "sweep.profiling.checks": ("check_part",),
    "sweep.errors": ("SweepError", "InputError", "IncompleteRun", "SweepWarning"),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
_MODULES = ("plot", "trees")

if TYPE_CHECKING:  # the same names, for editors; a test keeps the two lists alike
    from sweep import plot as plot, trees as trees
    from sweep.analysis.anytime import (
        fixed_budget as fixed_budget,
        fixed_target as fixed_target,
        target_ecdf as target_ecdf,
    )
    from sweep.analysis.comparison import compare as compare
    from sweep.analysis.curves import curves as curves, quantiles as quantiles, runs as runs
    from sweep.analysis.exports import export as export
    from sweep.analysis.findings import findings as findings
    from sweep.analysis.fronts import (
        attainment as attainment,
        front as front,
        front_references as front_references,
    )
    from sweep.analysis.metrics import metric as metric
    from sweep.analysis.reports import report as report
    from sweep.analysis.selection import completed as completed, select as select, unstack as unstack
    from sweep.analysis.standings import standings as standings
    from sweep.analysis.summaries import summarize as summarize
    from sweep.analysis.tree_exports import best_graph as best_graph
    from sweep.api import (
        cancel as cancel,
        check as check,
        debug as debug,
        open as open,
        plan as plan,
        run as run,
        solve as solve,
        status as status,
        submit as submit,
        verify as verify,
    )
    from sweep.errors import (
        IncompleteRun as IncompleteRun,
        InputError as InputError,
        SweepError as SweepError,
        SweepWarning as SweepWarning,
    )
    from sweep.graphs.readers.files import read_graph as read_graph
    from sweep.planning.listing import parts as parts
    from sweep.planning.spec import Spec as Spec
    from sweep.profiling.bias import bias as bias
    from sweep.profiling.checks import check_part as check_part
    from sweep.search.plugins.search_decorators import (
        algorithm as algorithm,
        crossover as crossover,
        encoding as encoding,
        initialisation as initialisation,
        mutation as mutation,
        objective as objective,
    )
    from sweep.search.plugins.study_decorators import (
        generator as generator,
        measure as measure,
        solver as solver,
    )
    from sweep.studies import (
        ablation as ablation,
        drop as drop,
        explore as explore,
        import_results as import_results,
        merge as merge,
        replay as replay,
        tune as tune,
        tunings as tunings,
    )
    from sweep.tuning.importance import importance as importance
else:
    __all__ = [*_HOME_OF, *_MODULES]

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return import_module(f"sweep.{name}")
        if name in _HOME_OF:
            return getattr(import_module(_HOME_OF[name]), name)
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted(__all__)
