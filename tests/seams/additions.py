"""What a maintainer might add: outputs of an algorithm, and a runner. Nothing else of the package changes."""

import time
from dataclasses import replace

import numpy as np

from sweep.outputs import BEST_COST, SECONDS, Output
from sweep.search.algorithms import ALGORITHMS, annealing
from sweep.search.parts import Algorithm
from sweep.search.runners import Runner

LEAVES = Output("leaves", "leaves of the best tree", better="higher")
HUBS = Output("hubs", "nodes of the best tree with three edges or more", "int32", ragged=("hub",))
CENTRE = Output("centre", "the star's centre", "int32")


def degrees(parents):
    return np.bincount(parents[parents >= 0], minlength=len(parents)) + (parents >= 0)


ANNEALING_WITH_OUTPUTS = replace(
    annealing.PART,
    outputs={
        LEAVES: lambda replicator: (degrees(replicator.best_tree) == 1).sum(),
        HUBS: lambda replicator: np.flatnonzero(degrees(replicator.best_tree) >= 3),
    },
)


class RandomStar(Runner):
    """Plain Python, without a tree or a trace: the communication cost of a star with a random centre."""

    @classmethod
    def outputs(cls, composition):
        return BEST_COST, SECONDS, CENTRE

    def load(self, prepared, steps):
        self.graph = prepared.graph

    def generator(self, seed):
        return np.random.default_rng(seed)

    def run(self, seed):
        began, centre = time.perf_counter(), self.generator(seed).integers(self.graph.n)
        cost = self.graph.weights[centre] @ self.graph.demands.sum(axis=1)
        return {"best_cost": cost, "seconds": time.perf_counter() - began, "centre": centre}


class UnseededStar(RandomStar):
    is_repeatable = False

    def generator(self, seed):
        return np.random.default_rng()


def add():
    ALGORITHMS["annealing"] = ANNEALING_WITH_OUTPUTS
    for name, runner in {"star": RandomStar, "unseeded-star": UnseededStar}.items():
        ALGORITHMS[name] = Algorithm(name=name, about="A star.", roles=(), needs_budget=False, runner=runner)


def remove():
    ALGORITHMS["annealing"] = annealing.PART
    for name in ("star", "unseeded-star"):
        ALGORITHMS.pop(name, None)
