"""The views that the explorer offers, and the controls that each one heeds."""

from collections.abc import Callable
from typing import NamedTuple

from sweep.explorer import effects, fronts, pairs, progress, tunings, views
from sweep.explorer.choices import FIRST_VIEW, Choices, OpenStore
from sweep.explorer.view import Drill, View


class Entry(NamedTuple):
    """A view in the menu. Its `controls` are "metric", "by", "filters", and the names of options."""

    make: Callable[[OpenStore, Choices, Drill], View]
    controls: tuple[str, ...]
    is_of_fronts: bool = False


_OF_RUNS = ("metric", "filters")
_OF_GROUPS = (*_OF_RUNS, "by")
MENU = {
    FIRST_VIEW: Entry(views.findings, _OF_RUNS),
    "Summary": Entry(views.summary, _OF_GROUPS),
    "Distribution": Entry(views.distribution, _OF_GROUPS),
    "Comparison": Entry(views.comparison, _OF_RUNS),
    "Two operators": Entry(pairs.two_operators, (*_OF_RUNS, "first", "second")),
    "Parameter": Entry(effects.parameter, (*_OF_RUNS, "parameter")),
    "Heat map": Entry(views.heat_map, _OF_GROUPS),
    "Convergence": Entry(progress.convergence, (*_OF_GROUPS, "x")),
    "Fixed budget": Entry(progress.fixed_budget, (*_OF_GROUPS, "x")),
    "Fixed target": Entry(progress.fixed_target, (*_OF_GROUPS, "x", "targets")),
    "ECDF": Entry(progress.ecdf, (*_OF_GROUPS, "x", "targets")),
    "Fronts": Entry(fronts.fronts, ("filters",), is_of_fronts=True),
    "Attainment": Entry(fronts.attainment, ("filters",), is_of_fronts=True),
    "Tuning": Entry(tunings.tuning, ("tuning",)),
    "Failures": Entry(views.failures, ()),
}
# The title of each option's control. All are lists to choose from, except the targets.
OPTIONS = {
    "x": "Time in",
    "targets": "Targets",
    "parameter": "Parameter",
    "first": "First operator",
    "second": "Second operator",
    "tuning": "Tuning",
}


def views_of(store: OpenStore) -> list[str]:
    """Return the names of the views that this store is offered."""
    return [name for name, entry in MENU.items() if store.instances_with_fronts or not entry.is_of_fronts]
