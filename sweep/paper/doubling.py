"""Section VI-B's way to an optimum: double a GA's population until its best result settles."""

from collections.abc import Callable

import pandas as pd
import xarray as xr

from sweep.costs import reaches
from sweep.paper.experiments import GA_FIRST_POPULATION, WEIGHTS, Scale, Sweep, ga_round
from sweep.paper.samples import rows_of

Indices = dict[tuple[str, int], list[int]]  # of generated instances, by weights and n


def first_instances(scale: Scale) -> Indices:
    return {(weights, n): list(range(count)) for weights in WEIGHTS for n, count in scale.ga.items()}


def last_rounds(rounds: pd.DataFrame) -> pd.DataFrame:
    """Return each instance's last row, from rounds in their order, with `settled`, `missed` and `gap`.

    An instance settles when over half of a round's runs repeat the last round's best.
    """
    best, optimum = rounds.least_cost.to_numpy(), rounds.optimum_cost.to_numpy()
    before = rounds.groupby("instance").least_cost.shift().to_numpy()
    return rounds.assign(
        settled=reaches(best, before) & reaches(before, best) & (rounds.share_at_least_cost.to_numpy() > 0.5),
        missed=~reaches(best, optimum),
        gap=100 * (best - optimum) / optimum,
    ).drop_duplicates("instance", keep="last")


def double_until_settled(scale: Scale, run: Callable[[str, Sweep], xr.Dataset]) -> dict[str, xr.Dataset]:
    """Run the GA in rounds, up to the scale's largest population, and return each round by its name."""
    indices, population = first_instances(scale), GA_FIRST_POPULATION
    rounds, rows = {}, []
    while indices and population <= scale.ga_largest_population:
        name = f"ga-{population}"
        rounds[name] = run(name, ga_round(population, indices))
        rows.append(rows_of(name, rounds[name]))
        last, indices = last_rounds(pd.concat(rows, ignore_index=True)), {}
        for weights, n, index in last[~last.settled][["weights", "n", "instance_index"]].to_numpy().tolist():
            indices.setdefault((weights, int(n)), []).append(int(index))
        population *= 2
    return rounds
