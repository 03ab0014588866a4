"""`sweep tune` against a random search with five times its budget, and plain Optuna with the same."""

import tempfile
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import optuna

import sweep
from benchmarks.kernels import Row
from sweep.execution.clusters import Connection
from sweep.execution.plan import grid_of
from sweep.planning.plugins import Plugins
from sweep.planning.spec import Spec
from sweep.search.batch import Batch, compute
from sweep.search.cells import Operator
from sweep.store.location import Location
from sweep.store.manifest import Manifest
from sweep.tuning.proposals import quiet_optuna
from sweep.tuning.space import Space

_MU = {"from": 2, "to": 300, "log": True}
SPACES: dict[str, dict[str, Any]] = {
    "edge-sets": {
        "mu": _MU,
        "init": ["kruskal", "heuristic"],
        "crossover": ["kruskal*", "heuristic", "none"],
        "mutation": ["insert-delete", "heuristic"],
        "beta": {"from": 0.1, "to": 20, "log": True},
        "mutation_rate": {"from": 0.002, "to": 0.5, "log": True},
    },
    "generational": {
        "algorithm": "generational",
        "mu": {"from": 10, "to": 300, "log": True},
        "selection_size": {"from": 1, "to": 10},
        "elite": {"from": 0, "to": 9},
        "crossover_rate": {"from": 0, "to": 1},
        "mutation_rate": {"from": 0.002, "to": 0.5, "log": True},
    },
    "annealing": {
        "algorithm": "annealing",
        "temperature": {"from": 0.01, "to": 10_000, "log": True},
        "final_temperature": {"from": 0.001, "to": 1000, "log": True},
        "mutation": "heuristic",
        "beta": {"from": 0.1, "to": 20, "log": True},
    },
}
PROBLEMS: dict[str, dict[str, Any]] = {"ocst": {}, "dcmst": {"max_degree": 3}}
_INSTANCES, _RUNS_EACH, _FRESH = 40, 20, 300  # the rivals give each candidate a fixed number of runs


class _Bench:
    def __init__(self, problem: str, indices: range) -> None:
        group = {"generate": "euclidean", "n": 20, "indices": indices, **PROBLEMS[problem]}
        self.spec = {"problem": problem, "seeds": 3, "steps": 600, "instances": [group]}
        self.instances = [entry.instance for entry in grid_of(self.spec | {"operators": {"a": {}}}).instances]

    def costs(self, operators: list[Operator], count: int, seed: int) -> Any:
        items = np.array(
            [(i, o, seed, self.spec["steps"]) for i in range(count) for o in range(len(operators))]
        )
        batch = Batch(dict(enumerate(self.instances)), dict(enumerate(operators)), items, np.inf)
        return compute(batch).cells["best_cost"].reshape(count, -1)


def _rival(bench: _Bench, space: Space, sampler: Any, budget: int, seed: int, at_once: int) -> Operator:
    study, tried = optuna.create_study(sampler=sampler), []
    scale = bench.costs([space.parts[0].defaults().planned.operator], _RUNS_EACH, seed)
    for _ in range(max(1, budget // _RUNS_EACH // at_once)):
        trials = [study.ask() for _ in range(at_once)]
        operators = [space.propose(trial).planned.operator for trial in trials]
        for trial, score in zip(
            trials, (bench.costs(operators, _RUNS_EACH, seed) / scale).mean(axis=0), strict=True
        ):
            study.tell(trial, score)
        tried += operators
    return tried[study.best_trial.number]


def quality(quick: bool) -> Iterator[Row]:
    """Each winner's mean cost on fresh instances, in percent above the random search's."""
    budget, seeds = (60, range(1)) if quick else (2000, range(4))
    with Connection(workers=2).open(lambda _: None) as client, quiet_optuna():
        for problem, name in [(problem, name) for problem in PROBLEMS for name in SPACES][
            : 1 if quick else None
        ]:
            bench, fresh = _Bench(problem, range(_INSTANCES)), _Bench(problem, range(1000, 1000 + _FRESH))
            spec: dict[str, Any] = bench.spec | {"operators": {"it": SPACES[name]}}
            above = []
            space = Space(Spec(**spec), Plugins())
            for seed in seeds:
                best = sweep.tune(spec, budget=budget, seed=seed, client=client, progress=False).best
                winners = [
                    _rival(
                        bench,
                        space,
                        optuna.samplers.RandomSampler(seed),
                        5 * budget,
                        seed,
                        5 if quick else 50,
                    ),
                    grid_of(spec | {"operators": {"it": best}}).operators[0].operator,
                    _rival(bench, space, optuna.samplers.TPESampler(seed=seed), budget, seed, 1),
                    space.parts[0].defaults().planned.operator,
                ]
                costs = fresh.costs(winners, 10 if quick else _FRESH, 99)
                above.append(100 * (costs[:, 1:] / costs[:, :1] - 1).mean(axis=0))
            ours = np.array(above)[:, 0]
            row = dict(zip(("sweep tune", "plain Optuna", "defaults"), np.mean(above, axis=0), strict=True))
            yield {
                "problem": problem,
                "space": name,
                **row,
                "ours, least": ours.min(),
                "ours, most": ours.max(),
            }


def utilisation(quick: bool) -> Iterator[Row]:
    """With runs of about 10 ms, into a store on disk, on a cluster that is running."""
    space = {"mu": {"from": 10, "to": 60}, "mutation": "heuristic", "beta": {"from": 0.5, "to": 9}}
    instances = [{"generate": "euclidean", "n": 30, "count": 20}]
    spec = {"seeds": 5, "steps": 100 if quick else 18_000, "instances": instances, "operators": {"it": space}}
    with Connection(workers=2).open(lambda _: None) as client, tempfile.TemporaryDirectory() as folder:
        sweep.tune(spec, budget=60, client=client, progress=False)
        began = time.perf_counter()
        runs = sweep.tune(spec, folder, budget=60 if quick else 2000, client=client, progress=False).runs
        seconds, busy = (
            time.perf_counter() - began,
            Manifest.of_existing(Location(folder)).provenance[-1]["seconds"],
        )
    yield {
        "runs": runs,
        "ms a run": 1000 * busy / runs,
        "seconds": seconds,
        "share of two workers' time": busy / 2 / seconds,
    }
