"""The paper's experiments, as ordinary specs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NotRequired, TypeAlias, TypedDict

from sweep.paper import printed
from sweep.types import Json

Setting: TypeAlias = "Json | Mapping[int, int]"  # the latter is a budget by n
Settings = dict[str, Setting]  # of an operator, or of a group of instances
# The parts that can be run alone, in the paper's order. A sweep's name starts with that of its part.
PARTS = ("table1", "fig1", "fig2", "fig4", "fig5", "ga", "fig6", "table4", "fig7", "encodings")
WEIGHTS = ["euclidean", "random"]
MUS = [50, 200]

PLAIN, PLAIN_MST = "nohxover, nohmut", "nohxover, nohmut (MST)"
BIASED_MUTATION, ALL_BIASED = "nohxover, hmut (beta=1)", "hxover, hmut (beta=1), hini"
BIASED_VARIATION = "hxover, hmut (beta=1)"
BIASED_CROSSOVER, MILDLY_BIASED = "hxover, nohmut", "hxover, hmut (beta=5)"
HEURISTIC_CROSSOVER = (BIASED_CROSSOVER, "hxover, nohmut, hini", BIASED_VARIATION, ALL_BIASED)
_SMALL_OCST = (PLAIN, BIASED_MUTATION, *HEURISTIC_CROSSOVER, "NetKey")
_BETA_5 = (MILDLY_BIASED, f"{MILDLY_BIASED}, hini")
_CROSSOVER_DRIFT = ("nohxover only", "hxover only", *HEURISTIC_CROSSOVER, *_BETA_5)
LARGE_OCST = (*printed.TABLE_4_EAS, BIASED_CROSSOVER, *_BETA_5)
_MUTATIONS: dict[str, Settings] = {
    "nohmut": {},
    **{f"hmut (beta={beta})": {"mutation": "heuristic", "beta": beta} for beta in (1, 5)},
}
GA_RUNS, GA_GENERATIONS, GA_FIRST_POPULATION = 20, 200, 100


class SweepSpec(TypedDict):
    """The keys of a spec that the experiments use."""

    instances: list[Settings]
    operators: dict[str, Settings]
    seeds: int
    steps: NotRequired[int | dict[int, int]]
    problem: NotRequired[str]
    target: NotRequired[str | list[str]]


@dataclass(frozen=True)
class Scale:
    """The size of each experiment: its numbers of instances by n, and of seeds."""

    initialisation: dict[int, int]
    drift: dict[int, int]
    drift_seeds: int
    drift_steps: int
    long_drift: dict[int, int]
    one_max: dict[int, int]
    one_max_reread: dict[int, int]
    small: dict[int, int]
    small_seeds: int
    ga: dict[int, int]
    ga_largest_population: int
    literature_largest_n: int
    literature_seeds: int
    random_trees: int
    large: dict[int, int]
    large_reread: dict[int, int]
    large_seeds: int
    side_by_side: dict[int, int]


SCALES = {
    "smoke": Scale(
        initialisation={10: 5, 20: 5, 25: 5},
        drift={25: 5},
        drift_seeds=1,
        drift_steps=8000,
        long_drift={25: 3},
        one_max={10: 5, 25: 5},
        one_max_reread={25: 3},
        small={10: 40, 20: 4},
        small_seeds=2,
        ga={10: 1},
        ga_largest_population=400,
        literature_largest_n=20,
        literature_seeds=5,
        random_trees=300,
        large={10: 5, 25: 5},
        large_reread={10: 5, 25: 5},
        large_seeds=1,
        side_by_side={10: 5},
    ),
    "standard": Scale(
        initialisation=dict.fromkeys((10, 20, 25, 100, 200), 50),
        drift={25: 40, 100: 15, 200: 8},
        drift_seeds=1,
        drift_steps=40_000,
        long_drift={25: 8, 100: 4, 200: 3},
        one_max={10: 30, 25: 30, 50: 12, 100: 5, 150: 3, 200: 3},
        one_max_reread={25: 30, 50: 12, 100: 5},
        small={10: 300, 20: 140},
        small_seeds=3,
        ga={10: 20, 20: 4},
        ga_largest_population=3200,
        literature_largest_n=100,
        literature_seeds=10,
        random_trees=2000,
        large={10: 30, 25: 30, 50: 12, 100: 5, 150: 3, 200: 3},
        large_reread={10: 30, 25: 30, 50: 12, 100: 5},
        large_seeds=1,
        side_by_side={20: 50},
    ),
    "full": Scale(
        initialisation=dict.fromkeys((10, 20, 25, 100, 200), printed.TABLE_1_INSTANCES),
        drift=dict.fromkeys((25, 100, 200), 250),
        drift_seeds=10,
        drift_steps=40_000,
        long_drift=dict.fromkeys((25, 100, 200), 12),
        one_max=dict.fromkeys(printed.TABLE_2, 100),
        one_max_reread={25: 100, 50: 50, 100: 20, 150: 10, 200: 10},
        small={10: 1000, 20: 1000},
        small_seeds=10,
        ga={10: 100, 20: 100},
        ga_largest_population=12_800,
        literature_largest_n=100,
        literature_seeds=100,  # the paper's 25 cannot show that a rate is below 10%
        random_trees=10_000,
        large={10: 100, 25: 100, 50: 100, 100: 25, 150: 25, 200: 10},
        large_reread={10: 100, 25: 100, 50: 100, 100: 25, 150: 25, 200: 10},
        large_seeds=10,
        side_by_side={20: 200},
    ),
}


@dataclass(frozen=True)
class Sweep:
    """One experiment: a spec, and the name of the store that it fills."""

    about: str
    store: str  # sweeps that share one also share its optima
    spec: SweepSpec
    shares_optima: bool = False

    @property
    def spec_of_new_work(self) -> SweepSpec:
        """The spec of the work that it adds to the earlier sweeps."""
        instances = [
            {key: value for key, value in group.items() if key != "optimum" or not self.shares_optima}
            for group in self.spec["instances"]
        ]
        return {**self.spec, "instances": instances}


def groups(counts: dict[int, int], generate: str | list[str], **keys: Setting) -> list[Settings]:
    """Return a group of generated instances for each n, with these further keys."""
    return [{"generate": generate, "n": n, "count": count, **keys} for n, count in counts.items()]


def first_populations(counts: dict[int, int], operators: dict[str, Settings], mu: int) -> SweepSpec:
    """Return a spec that only draws populations of `mu` trees, on so many instances of each n."""
    unvaried: Settings = {"mu": mu, "crossover": "none", "mutation": "none"}
    return {
        "problem": "one-max",
        "target": "mst",
        "seeds": 1,
        "steps": 0,
        "instances": groups(counts, WEIGHTS),
        "operators": {label: settings | unvaried for label, settings in operators.items()},
    }


def _initialisation(scale: Scale) -> SweepSpec:
    operators: dict[str, Settings] = {
        "unbiased": {"init": "uniform"},
        "KruskalRST": {"init": "kruskal"},
        "heuristic": {"init": "heuristic", "alpha": [1, 1.5, "(n-1)/2"]},
    }
    return first_populations(scale.initialisation, operators, 1000)


def _drift(scale: Scale, operators: dict[str, Settings]) -> SweepSpec:
    return {
        "problem": "one-max",
        "target": "mst",
        "seeds": scale.drift_seeds,
        "steps": scale.drift_steps,
        "instances": groups(scale.drift, "random"),
        "operators": {label: {"algorithm": "drift", "mu": MUS, **keys} for label, keys in operators.items()},
    }


def _mutation_only() -> dict[str, Settings]:
    return {
        label + start: {"crossover": "none", "mutation_mode": "once", **settings, **init}
        for start, init in (("", {}), (", hini", {"init": "heuristic"}))
        for label, settings in _MUTATIONS.items()
    }


def _one_max(scale: Scale) -> SweepSpec:
    return {
        "problem": "one-max",
        "target": ["random", "star", "mst"],
        "seeds": 1,
        "steps": printed.TABLE_2,
        "instances": groups(scale.one_max, "random"),
        "operators": {label: {"mu": MUS} for label in (PLAIN, BIASED_MUTATION, *_CROSSOVER_DRIFT, "NetKey")},
    }


def _just_the_mst(instances: list[Settings]) -> SweepSpec:
    mst: Settings = {"mu": 1, "seed_mst": True, "crossover": "none", "mutation": "none"}
    return {"seeds": 1, "steps": 0, "instances": instances, "operators": {"MST": mst}}


def _small_ocst(scale: Scale) -> SweepSpec:
    operators: dict[str, Settings] = {
        f"{label}[mu={mu}]": {"preset": label, "mu": mu, "steps": printed.TABLE_3[mu]}
        for label in _SMALL_OCST
        for mu in MUS
    }
    instances = groups(scale.small, WEIGHTS, optimum="solve")
    return {"seeds": scale.small_seeds, "instances": instances, "operators": operators}


def _large_ocst(scale: Scale) -> SweepSpec:
    return {
        "seeds": scale.large_seeds,
        "steps": printed.TABLE_5,
        "instances": groups(scale.large, WEIGHTS),
        "operators": {label: {"mu": MUS} for label in LARGE_OCST},
    }


def ga_round(population: int, indices: dict[tuple[str, int], list[int]]) -> Sweep:
    """Return one round of the GA. `indices` are the instances that have not settled, by weights and n."""
    ga: Settings = {
        "algorithm": "generational",
        "encoding": "netkey",
        "crossover_rate": 0.8,
        "selection_size": 3,
    }
    instances: list[Settings] = [
        {"generate": weights, "n": n, "indices": unsettled, "optimum": "solve"}
        for (weights, n), unsettled in indices.items()
    ]
    spec: SweepSpec = {
        "seeds": GA_RUNS,
        "steps": GA_GENERATIONS * population,
        "instances": instances,
        "operators": {"GA": {**ga, "mu": [population]}},
    }
    return Sweep(f"Section VI-B: the GA's round with a population of {population}.", "ga", spec)


def _literature(scale: Scale, files: dict[str, str]) -> dict[str, Sweep]:
    paths = {
        name: path
        for name, path in files.items()
        if printed.INSTANCES[name]["n"] <= scale.literature_largest_n
    }
    instances: list[Settings] = [
        {"files": path, "format": "ocst", "steps": printed.INSTANCES[name]["steps"], "optimum": "solve"}
        for name, path in paths.items()
    ]
    if not instances:
        return {}
    as_printed: SweepSpec = {
        "seeds": scale.literature_seeds,
        "instances": instances,
        "operators": {label: {} for label in printed.TABLE_4_EAS},
    }
    one_tree: Settings = {"mu": 1, "crossover": "none", "mutation": "none"}
    random_trees: SweepSpec = {
        "seeds": scale.random_trees,
        "steps": 0,
        "instances": [{"files": list(paths.values()), "format": "ocst"}],
        "operators": {"KruskalRST": one_tree, "uniform": {**one_tree, "init": "uniform"}},
    }
    return {
        "table4": Sweep("Table IV: instances from the literature.", "literature", as_printed),
        "table4-random": Sweep(
            "Table IV's T_rand: each seed is one random tree.", "random-trees", random_trees
        ),
    }


def sweeps(scale: Scale, files: dict[str, str]) -> dict[str, Sweep]:
    """Return the experiments by name. `files` has the paths of Table IV's instances that are at hand."""
    unscored = " Nothing selects, so the objective is just a cheap one."
    crossover_only = _drift(scale, {label: {} for label in _CROSSOVER_DRIFT})
    optima = _just_the_mst(groups(scale.small, WEIGHTS, optimum="solve"))
    return {
        "table1": Sweep(
            "Table I: first populations of 1,000 trees." + unscored, "initialisation", _initialisation(scale)
        ),
        "fig1": Sweep("Fig. 1: drift under crossover." + unscored, "crossover-drift", crossover_only),
        "fig1-euclidean": Sweep(
            "Fig. 1 with Euclidean weights, which the paper leaves out.",
            "crossover-drift",
            {**crossover_only, "seeds": 1, "instances": groups(scale.drift, "euclidean")},
        ),
        "fig2": Sweep(
            "Fig. 2: drift under mutation." + unscored, "mutation-drift", _drift(scale, _mutation_only())
        ),
        "fig4": Sweep("Fig. 4 and Table II: the one-max tree problem.", "one-max", _one_max(scale)),
        "fig5": Sweep("Fig. 5: proved optima of small OCST instances.", "small-ocst", optima),
        "fig6": Sweep(
            "Fig. 6 and Table III: EAs on those instances.",
            "small-ocst",
            _small_ocst(scale),
            shares_optima=True,
        ),
        **_literature(scale, files),
        "fig7": Sweep("Fig. 7 and Table V: large OCST instances.", "large-ocst", _large_ocst(scale)),
    }
