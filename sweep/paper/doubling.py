"""Section VI-B's way to an optimum: double a GA's population until its best result settles."""

from collections.abc import Callable

import pandas as pd
import xarray as xr

from sweep.analysis.run_table import RunTable
from sweep.costs import reaches
from sweep.paper.experiments import GA_FIRST_POPULATION, WEIGHTS, Scale, Sweep, ga_round

Indices = dict[tuple[str, int], list[int]]  # of generated instances, by weights and n


def first_instances(scale: Scale) -> Indices:
    return {(weights, n): list(range(count)) for weights in WEIGHTS for n, count in scale.ga.items()}


def double_until_settled(scale: Scale, run: Callable[[str, Sweep], xr.Dataset]) -> pd.DataFrame:
    """Run the GA in rounds, and return a row for each instance with its last population and its gap.

    An instance settles when over half of a round's runs repeat the last round's best.
    """
    indices, population = first_instances(scale), GA_FIRST_POPULATION
    rows: dict[str, dict[str, object]] = {}
    previous: dict[str, float] = {}
    while indices and population <= scale.ga_largest_population:
        ds, indices = run(f"ga-{population}", ga_round(population, indices)), {}
        facts = (
            ds[name].values.tolist()
            for name in ("instance", "weights", "n", "instance_index", "optimum_cost")
        )
        for costs, label, weights, n, index, optimum in zip(
            RunTable.labelled(ds).cost[:, 0], *facts, strict=True
        ):
            best, before = costs.min(), previous.get(label)
            repeated = before is not None and reaches(best, before) and reaches(before, best)
            settled = bool(repeated and reaches(costs, best).mean() > 0.5)
            rows[label] = {"weights": weights, "n": n, "population": population, "settled": settled}
            rows[label] |= {"missed": not reaches(best, optimum), "gap": 100 * (best - optimum) / optimum}
            previous[label] = best
            if not settled:
                indices.setdefault((weights, n), []).append(int(index))
        population *= 2
    return pd.DataFrame.from_dict(rows, orient="index")
