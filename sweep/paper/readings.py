"""The experiments again, under other readings of the text and with longer runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from sweep.paper import printed
from sweep.paper.experiments import MUS, WEIGHTS, Scale, Settings, Sweep, SweepSpec, first_populations, groups
from sweep.planning.presets import OF_THE_PAPER

# What a reading varies, in words that go on from "depends on".
DRAW, TOURNAMENT, ALPHA, BUDGET = "how a tournament is drawn", "the tournament size", "alpha", "the budget"
_LONGER, _MORE_STEPS = 32, 2.5
_FEW_GENERATIONS = 25
_MOST_EUCLIDEAN_DRIFTS = 50  # of each size
_TREES_OF_TABLE_1, _POPULATION_OF_TABLE_1 = 1000, 50
_WITH_HEURISTICS = ("fig1", "fig1-euclidean", "fig2", "fig4", "fig6", "table4", "fig7")


@dataclass(frozen=True)
class PaperReading:
    """Another way to read the paper's text, or another budget, under which experiments are run again."""

    name: str  # in the names of its sweeps and the labels of its operators
    about: str
    varies: str
    changes: Callable[[Settings], Settings]  # from an operator's settings, those that it changes
    experiments: tuple[str, ...] = _WITH_HEURISTICS
    extends: "PaperReading | None" = None  # whose runs serve where this one changes nothing further
    # It departs from what the paper states, so it can explain an exception but never make one.
    only_explains: bool = False

    @property
    def suffix(self) -> str:
        return f" with {self.name}"

    def of(self, sweep: Sweep, instances: list[Settings], seeds: int) -> Sweep | None:
        """Return a sweep of the operators that this reading changes, in the same store; or None if none."""
        operators = {}
        for label, table in sweep.spec["operators"].items():
            preset: Settings = {"preset": label} if label in OF_THE_PAPER else {}
            of_preset = OF_THE_PAPER.get(str(table.get("preset", label)), {})
            if changes := self.changes({"steps": sweep.spec.get("steps"), **of_preset, **table}):
                operators[label + self.suffix] = preset | table | changes
        if not operators:
            return None
        spec: SweepSpec = {**sweep.spec, "seeds": seeds, "instances": instances, "operators": operators}
        return Sweep(f"{sweep.about.partition(':')[0]}, with {self.about}.", sweep.store, spec, True)


def _tournament(size: int, experiments: tuple[str, ...]) -> PaperReading:
    return PaperReading(
        f"tournament-{size}",
        f"a tournament of {size}",
        TOURNAMENT,
        lambda settings: {"tournament": size} if settings.get("crossover") == "heuristic" else {},
        experiments,
        only_explains=True,
    )


def _with_alpha_1(settings: Settings) -> Settings:
    return {"alpha": 1} if settings.get("init") == "heuristic" else {}


def _with_distinct_edges(settings: Settings) -> Settings:
    return {"distinct": True, **_with_alpha_1(settings)} if settings.get("crossover") == "heuristic" else {}


def _lengthened(settings: Settings) -> Settings:
    steps = settings["steps"]
    assert isinstance(steps, int), "the drift runs have one budget"
    return {"steps": _LONGER * steps}


def _with_more_steps(settings: Settings) -> Settings:
    steps = settings["steps"]
    assert isinstance(steps, dict), "Tables II and V have a budget for each n"
    return {"steps": {n: int(_MORE_STEPS * count) for n, count in steps.items()}}


WHOLE_ALPHA = PaperReading("alpha-1", "a whole-number alpha", ALPHA, _with_alpha_1)
DISTINCT = PaperReading(
    "distinct", "distinct edges and alpha = 1", DRAW, _with_distinct_edges, extends=WHOLE_ALPHA
)
TOURNAMENT_OF_5 = _tournament(5, _WITH_HEURISTICS)
LONGER = PaperReading("longer", f"runs {_LONGER} times as long", BUDGET, _lengthened, ("fig1", "fig2"))
MORE_STEPS = PaperReading(
    "more-steps",
    f"{_MORE_STEPS} times the steps",
    BUDGET,
    _with_more_steps,
    ("fig4", "fig7"),
    only_explains=True,
)
READINGS = (WHOLE_ALPHA, DISTINCT, _tournament(3, ("table4",)), TOURNAMENT_OF_5, LONGER, MORE_STEPS)


def _with_few_generations(counts: dict[int, int], budgets: dict[int, int]) -> dict[int, int]:
    return {n: count for n, count in counts.items() if budgets[n] <= _FEW_GENERATIONS * max(MUS)}


def _fewer_instances(reading: PaperReading, scale: Scale) -> dict[str, list[Settings]]:
    """Return a reading's instances, for the experiments where it does not take them all."""
    if reading is LONGER:
        return dict.fromkeys(reading.experiments, groups(scale.long_drift, "random"))
    if reading is MORE_STEPS:
        return {
            "fig4": groups(_with_few_generations(scale.one_max, printed.TABLE_2), "random"),
            "fig7": groups(_with_few_generations(scale.large, printed.TABLE_5), WEIGHTS),
        }
    euclidean = {n: min(count, _MOST_EUCLIDEAN_DRIFTS) for n, count in scale.drift.items()}
    return {
        "fig1-euclidean": groups(euclidean, "euclidean"),
        "fig4": groups(scale.one_max_reread, "random"),
        "fig7": groups(scale.large_reread, WEIGHTS),
    }


def _table_1(scale: Scale) -> Iterator[tuple[str, Sweep]]:
    """Yield Table I with whole-number alphas. It alone leaves N open, and here has populations of 50."""

    def sweep(about: str, counts: dict[int, int], alphas: dict[str, int | str]) -> Sweep:
        operators: dict[str, Settings] = {
            label: {"init": "heuristic", "alpha": alpha} for label, alpha in alphas.items()
        }
        spec = first_populations(counts, operators, _POPULATION_OF_TABLE_1)
        spec["seeds"] = _TREES_OF_TABLE_1 // _POPULATION_OF_TABLE_1
        return Sweep(f"Table I, with {about} and N = {_POPULATION_OF_TABLE_1}.", "initialisation", spec)

    alphas: dict[str, int | str] = {
        f"heuristic[alpha=1.5]{WHOLE_ALPHA.suffix}": 1,
        f"heuristic[alpha=(n-1)/2]{WHOLE_ALPHA.suffix}": "floor((n-1)/2)",
    }
    yield f"table1-{WHOLE_ALPHA.name}", sweep(WHOLE_ALPHA.about, scale.initialisation, alphas)
    if count := scale.initialisation.get(200):
        yield "table1-alpha-49", sweep("alpha = 49", {200: count}, {"heuristic[alpha=49]": 49})


def reread(sweeps: dict[str, Sweep], scale: Scale) -> Iterator[tuple[str, Sweep]]:
    """Yield the experiments under each reading, with their names."""
    yield from _table_1(scale)
    for reading in READINGS:
        fewer = _fewer_instances(reading, scale)
        for name in reading.experiments:
            if name in sweeps:
                instances = fewer.get(name, sweeps[name].spec["instances"])
                seeds = scale.literature_seeds if name == "table4" else 1
                if sweep := reading.of(sweeps[name], instances, seeds):
                    yield f"{name}-{reading.name}", sweep
