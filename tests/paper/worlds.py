"""Made-up evidence with the shipped table's experiments: a placebo, and worlds with planted effects."""

from functools import cache, partial

import numpy as np
import pandas as pd

from sweep.paper import evidence, printed
from sweep.paper.results import Results

_CASE = ["sweep", "operator", "weights", "n", "target", "instance"]
_SAMPLES = {"fig6": 200, "table4": 80, "ga-100": 40, "ga-200": 40, "table4-random": 1}
_READINGS = ["table1-alpha-1", "table1-alpha-49", "table4-tournament-5", "table4-distinct"]
_OTHERS = ["table1", "fig1", "fig1-euclidean", "fig2", "fig4", "fig5", "fig7"]
_EDGES = [name for name in evidence.VALUES if "distance" in name and name != "optimum_distance_to_mst"]


@cache
def _layout():
    """Return rows without values: each case of the shipped table, with a fixed number of samples."""
    table = evidence.read()
    table = table[table.sweep.isin([*_SAMPLES, *_READINGS, *_OTHERS])]
    is_file = table.sweep.str.startswith("table4")
    cases = table.assign(instance=table.instance.where(is_file, ""))[_CASE].drop_duplicates()
    cases = cases.reset_index(drop=True).rename_axis("case")
    rows = cases.loc[cases.index.repeat([_SAMPLES.get(name, 8) for name in cases.sweep])].reset_index()
    sample, is_file = rows.groupby("case").cumcount(), rows.instance != ""
    return rows.assign(
        instance=rows.instance.where(is_file, rows.weights + rows.n.astype(str) + "-" + sample.astype(str)),
        instance_index=sample.where(~is_file, 0),
        first_seed=sample.where(is_file, 0),
        runs=1,
    )


def _for_each(rows, keys, draw):
    """Return a draw for each row, which is the same for rows with the same keys."""
    codes = rows.groupby(keys).ngroup().to_numpy()
    return draw(codes.max() + 1)[codes]


def _world(rng, level):
    """Return rows whose values lie close to `level(rows)`, which is from 0 to 1 and drawn for each value."""
    rows = _layout().copy()
    edges = rows.n - 1

    def noisy():
        return level(rows) + rng.normal(0, 0.0002, len(rows))

    rows["optimum_distance_to_mst"] = edges * _for_each(rows, ["instance"], partial(rng.uniform, 0, 0.5))
    for name in (*_EDGES, "edges_missed"):
        rows[name] = edges * noisy()
    rows["gap"], rows["gap_to_mst"] = 20 * noisy(), 20 * noisy() - 10
    rows["success"] = (rng.random(len(rows)) < level(rows)).astype(float)
    rows["optimum_cost"] = rows["lower_bound"] = rows["mst_cost"] = 100.0
    rows["cost"], rows["share_at_least_cost"] = 100 + 300 * noisy(), 1.0
    rows["least_cost"] = 100 + 10 * (_for_each(rows, ["instance"], rng.random) < rng.integers(2))
    return rows


def placebo(seed):
    """Return results in which nothing matters: no operator, size of population, target or distance."""
    rng = np.random.default_rng(seed)
    rows = _world(rng, lambda rows: 0.5)
    # Optima that know nothing of the MST are as far from it as uniform trees.
    as_uniform = rng.binomial(rows.n - 1, 1 - 2 / rows.n)
    rows["optimum_distance_to_mst"] = rows.optimum_distance_to_mst.where(rows.sweep != "fig5", as_uniform)
    return Results.of(rows)


def _put_in_the_print(rows, sweep, rng):
    """Give one sweep of Table I or IV the printed numbers, with a little noise."""
    own = rows[rows.sweep == sweep]
    cases = own.drop_duplicates("case").set_index("case")
    columns = cases.operator.str.partition(" with ")[0]

    def put(name, values, noise=0.0):
        exact = pd.Series(values, cases.index)[own.case].to_numpy()
        rows.loc[own.index, name] = exact * rng.normal(1, noise, len(own))

    if sweep.startswith("table1"):
        columns = columns.str.replace("=1]", "=1.5]").str.replace("49", "(n-1)/2")
        means = [printed.table_1(*key)[0] for key in zip(cases.n, cases.weights, columns, strict=True)]
        put("first_distance", means, 1e-5)
    elif sweep == "table4-random":
        gaps = np.array([printed.entry(name, "T_rand", "gap") for name in cases.instance])
        optima = rows[rows.sweep == "table4"].groupby("instance").optimum_cost.first()[cases.instance]
        is_off = (columns == rng.choice(["uniform", "KruskalRST"])).to_numpy()
        put("cost", optima.to_numpy() * (1 + gaps / 100) * (1 + is_off))
    else:
        for name in printed.TABLE_4_METRICS:
            put(name, [printed.entry(*key, name) for key in zip(cases.instance, columns, strict=True)])
        for name in ("optimum_cost", "lower_bound"):
            put(name, [float(printed.INSTANCES[instance]["optimum"]) for instance in cases.instance])


def planted(seed):
    """Return results in which each case has an effect of its own, or else its sweep is as printed."""
    rng = np.random.default_rng(seed)

    def level(rows):
        is_far = (rows.sweep == "fig6") & (rows.optimum_distance_to_mst > 0.3 * (rows.n - 1))
        return rng.choice([0, 0.5, 1], 2 * len(rows))[2 * rows.case + is_far]

    rows = _world(rng, level)
    is_optimum = rows.sweep == "fig5"
    rows.loc[is_optimum, "optimum_distance_to_mst"] = rows.first_distance[is_optimum]
    for sweep in ("table1", "table4", "table4-random", *_READINGS):
        if rng.random() < 0.5:
            _put_in_the_print(rows, sweep, rng)
    return Results.of(rows)
