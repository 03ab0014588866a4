"""The experiments again, under other readings of the text and with longer runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import xarray as xr

from sweep.paper.experiments import WEIGHTS, Scale, Sweep, Table, groups
from sweep.paper.results import Results
from sweep.planning.presets import OF_THE_PAPER

TOURNAMENT, ALPHA, BUDGET = "the tournament size", "alpha", "the budget"
_LONGER = 32


@dataclass(frozen=True)
class Reading:
    name: str  # in the names of its sweeps and the labels of its operators
    about: str
    varies: str
    changes: Callable[[Table], Table]  # to an operator's settings

    def _suffix(self) -> str:
        return f" with {self.name}"

    def of(self, sweep: Sweep, **design: Any) -> Sweep | None:
        """In the same store, where the operators that it leaves alone cost nothing."""
        operators = {}
        for label, table in sweep.spec["operators"].items():
            preset = {"preset": label} if label in OF_THE_PAPER else {}
            settings = {"steps": sweep.spec.get("steps")} | OF_THE_PAPER.get(table.get("preset", label), {})
            changes = self.changes(settings | table)
            operators[label + self._suffix() * bool(changes)] = preset | table | changes
        if operators.keys() == sweep.spec["operators"].keys():
            return None
        spec = sweep.spec | {"seeds": 1, "operators": operators} | design
        return Sweep(
            f"{sweep.about.partition(':')[0]}, with {self.about}.",
            sweep.store,
            spec,
            sweep.spec["operators"],
            shares_optima=True,
        )

    def instead(self, results: Results) -> Results:
        """Its Datasets, under the names and with the labels of those that they stand in for."""
        own = {name: results.get(f"{name}-{self.name}") for name in results}
        found = {name: self._relabelled(ds) for name, ds in own.items() if ds is not None}
        if self.varies == ALPHA and "table1" in results:  # it has both
            stated, read = "heuristic[alpha=1.5]", "heuristic[alpha=1]"
            ds = results["table1"].drop_sel(operator=stated)
            found["table1"] = ds.assign_coords(operator=[k.replace(read, stated) for k in ds.operator.values])
        return found

    def _relabelled(self, ds: xr.Dataset) -> xr.Dataset:
        return ds.assign_coords(operator=[label.replace(self._suffix(), "") for label in ds.operator.values])


def _tournament(size: int) -> Reading:
    return Reading(
        f"tournament-{size}",
        f"a tournament of {size}",
        TOURNAMENT,
        lambda settings: {"tournament": size} if settings.get("crossover") == "heuristic" else {},
    )


READINGS = (
    _tournament(3),
    _tournament(5),
    Reading("alpha-1", "alpha = 1", ALPHA, lambda s: {"alpha": 1} if s.get("init") == "heuristic" else {}),
    Reading("longer", f"runs {_LONGER} times as long", BUDGET, lambda s: {"steps": _LONGER * s["steps"]}),
)


def reread(sweeps: dict[str, Sweep], scale: Scale) -> Iterator[tuple[str, Sweep]]:
    """Only the drift runs are lengthened: the other claims are about budgets that the paper states."""
    for reading in READINGS:
        designs: dict[str, Table] = {
            **{name: {} for name in ("fig1", "fig2", "fig6")},
            "fig7": {"instances": groups(scale.large_reread, WEIGHTS)},
            "fig4": {"instances": groups(scale.one_max_reread, "random")},
            "table4": {"seeds": scale.literature_seeds},
        }
        if reading.varies == BUDGET:
            designs = {name: {"instances": groups(scale.long_drift, "random")} for name in ("fig1", "fig2")}
        for name, design in designs.items():
            if name in sweeps and (sweep := reading.of(sweeps[name], **design)):
                yield f"{name}-{reading.name}", sweep
