"""The experiments again, under other readings of the text and with longer runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import xarray as xr

from sweep.paper.experiments import WEIGHTS, Scale, Settings, Sweep, SweepSpec, groups
from sweep.paper.results import Results
from sweep.planning.presets import OF_THE_PAPER

TOURNAMENT, ALPHA, BUDGET = "the tournament size", "alpha", "the budget"
_LONGER = 32


@dataclass(frozen=True)
class PaperReading:
    """Another way to read the paper's text, or a longer budget, under which experiments are run again."""

    name: str  # in the names of its sweeps and the labels of its operators
    about: str
    varies: str
    changes: Callable[[Settings], Settings]  # from an operator's settings, those that it changes

    def _suffix(self) -> str:
        return f" with {self.name}"

    def of(self, sweep: Sweep, instances: list[Settings] | None = None, seeds: int = 1) -> Sweep | None:
        """Return a sweep under this reading, or None if it changes none of the operators.

        It fills the same store, where the operators that it leaves alone cost nothing.
        """
        operators = {}
        for label, table in sweep.spec["operators"].items():
            preset: Settings = {"preset": label} if label in OF_THE_PAPER else {}
            of_preset = OF_THE_PAPER.get(str(table.get("preset", label)), {})
            changes = self.changes({"steps": sweep.spec.get("steps"), **of_preset, **table})
            operators[label + self._suffix() if changes else label] = preset | table | changes
        if operators.keys() == sweep.spec["operators"].keys():
            return None
        spec: SweepSpec = {**sweep.spec, "seeds": seeds, "operators": operators}
        if instances is not None:
            spec["instances"] = instances
        return Sweep(
            f"{sweep.about.partition(':')[0]}, with {self.about}.",
            sweep.store,
            spec,
            sweep.spec["operators"],
            shares_optima=True,
        )

    def instead(self, results: Results) -> Results:
        """Return its Datasets, under the names and with the labels of those that they stand in for."""
        stand_ins: Results = {
            name: self._relabelled(results[f"{name}-{self.name}"])
            for name in results
            if f"{name}-{self.name}" in results
        }
        if self.varies == ALPHA and "table1" in results:  # that sweep has both alphas
            stated, read = "heuristic[alpha=1.5]", "heuristic[alpha=1]"
            ds = results["table1"].drop_sel(operator=stated)
            labels = [label.replace(read, stated) for label in ds.operator.values]
            stand_ins["table1"] = ds.assign_coords(operator=labels)
        return stand_ins

    def _relabelled(self, ds: xr.Dataset) -> xr.Dataset:
        return ds.assign_coords(operator=[label.replace(self._suffix(), "") for label in ds.operator.values])


def _tournament(size: int) -> PaperReading:
    return PaperReading(
        f"tournament-{size}",
        f"a tournament of {size}",
        TOURNAMENT,
        lambda settings: {"tournament": size} if settings.get("crossover") == "heuristic" else {},
    )


def _with_alpha_1(settings: Settings) -> Settings:
    return {"alpha": 1} if settings.get("init") == "heuristic" else {}


def _lengthened(settings: Settings) -> Settings:
    steps = settings["steps"]
    assert isinstance(steps, int), "only the drift runs are lengthened, and they have one budget"
    return {"steps": _LONGER * steps}


READINGS = (
    _tournament(3),
    _tournament(5),
    PaperReading("alpha-1", "alpha = 1", ALPHA, _with_alpha_1),
    PaperReading("longer", f"runs {_LONGER} times as long", BUDGET, _lengthened),
)


def reread(sweeps: dict[str, Sweep], scale: Scale) -> Iterator[tuple[str, Sweep]]:
    """Yield the experiments under each reading, with their names.

    Only the drift runs are lengthened: the other claims are about budgets that the paper states.
    """
    for reading in READINGS:
        instances: dict[str, list[Settings] | None]  # None keeps those of the experiment
        if reading.varies == BUDGET:
            instances = dict.fromkeys(("fig1", "fig2"), groups(scale.long_drift, "random"))
        else:
            instances = dict.fromkeys(("fig1", "fig2", "fig6"))
            instances["fig7"] = groups(scale.large_reread, WEIGHTS)
            instances["fig4"] = groups(scale.one_max_reread, "random")
            instances["table4"] = None
        for name, its_instances in instances.items():
            seeds = scale.literature_seeds if name == "table4" else 1
            if name in sweeps and (sweep := reading.of(sweeps[name], its_instances, seeds)):
                yield f"{name}-{reading.name}", sweep
