"""A rival from DEAP: its simple GA on Prüfer numbers. It is for complete graphs. Needs `pip install deap`."""

import random
from collections.abc import Callable

import networkx as nx
from deap import algorithms, base, creator, tools

import sweep
from sweep.trees import GraphView

creator.create("TreeFitness", base.Fitness, weights=(-1.0,))
creator.create("TreeCode", list, fitness=creator.TreeFitness)


@sweep.solver(version="1")
def deap_ga(graph: GraphView, evaluate: Callable[..., float], seed: int, population: int = 50) -> None:
    """A generational GA with tournaments, two-point crossover and uniform mutation."""
    n, toolbox = graph.n, base.Toolbox()
    toolbox.register("evaluate", lambda code: (evaluate(nx.from_prufer_sequence(code).edges),))
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutUniformInt, low=0, up=n - 1, indpb=1 / n)
    toolbox.register("select", tools.selTournament, tournsize=3)
    # DEAP draws from Python's generator, which is seeded for this run. The budget ends the generations.
    members = [creator.TreeCode(random.choices(range(n), k=n - 2)) for _ in range(population)]
    algorithms.eaSimple(members, toolbox, cxpb=0.8, mutpb=0.5, ngen=10**9, verbose=False)
