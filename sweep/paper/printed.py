"""The numbers that the paper prints."""

import tomllib
from pathlib import Path
from typing import TypedDict

import pandas as pd


class PrintedInstance(TypedDict):
    """One instance's rows of Table IV. The lists follow `TABLE_4_COLUMNS`."""

    sha256: str  # of the public file
    n: int
    steps: int
    optimum: float
    optimum_distance_to_mst: float
    random_distance_to_mst: float
    success: list[float]
    distance_to_optimum: list[float]
    gap: list[float]


_TABLE_4 = tomllib.loads((Path(__file__).parent / "table4.toml").read_text(encoding="utf-8"))
INSTANCES: dict[str, PrintedInstance] = _TABLE_4["instances"]
TABLE_4_COLUMNS: list[str] = _TABLE_4["columns"]
TABLE_4_EAS = TABLE_4_COLUMNS[2:]
TABLE_4_HXOVER = [label for label in TABLE_4_EAS if label.startswith("hxover")]
EQUAL_WEIGHTS = "Berry_35u"  # every tree is an MST, and an edge's rank comes from the order of ties
TWO_OPTIMA = "Berry_35"
TABLE_4_METRICS = ("success", "distance_to_optimum", "gap")

TABLE_1_COLUMNS = ("unbiased", "KruskalRST", "heuristic[alpha=1.5]", "heuristic[alpha=(n-1)/2]")
TABLE_1_INSTANCES = 250
# Mean and standard deviation. The unbiased column is printed once for both kinds of weights.
_TABLE_1 = {
    (10, "euclidean"): ((7.20, 0.06), (7.20, 0.04), (0.44, 0.19), (3.80, 0.08)),
    (10, "random"): ((7.20, 0.06), (7.20, 0.07), (0.20, 0.13), (3.74, 0.08)),
    (20, "euclidean"): ((17.10, 0.04), (17.10, 0.04), (1.06, 0.28), (12.02, 0.14)),
    (20, "random"): ((17.10, 0.04), (17.10, 0.04), (0.42, 0.22), (12.09, 0.08)),
    (25, "euclidean"): ((22.08, 0.04), (22.07, 0.04), (1.37, 0.31), (16.70, 0.16)),
    (25, "random"): ((22.08, 0.04), (22.08, 0.04), (0.55, 0.26), (16.76, 0.08)),
    (100, "euclidean"): ((97.02, 0.04), (97.02, 0.04), (5.98, 0.67), (87.89, 0.18)),
    (100, "random"): ((97.02, 0.04), (97.02, 0.05), (2.12, 0.60), (88.22, 0.87)),
    (200, "euclidean"): ((197.03, 0.04), (197.02, 0.04), (11.99, 0.92), (176.45, 0.29)),
    (200, "random"): ((197.03, 0.04), (197.00, 0.04), (3.93, 0.69), (177.25, 0.12)),
}
# Search steps by n; for Table III also by mu.
TABLE_2 = {10: 500, 25: 2500, 50: 10_000, 100: 40_000, 150: 80_000, 200: 160_000}
TABLE_3 = {50: {10: 2000, 20: 10_000}, 200: {10: 5000, 20: 20_000}}
TABLE_5 = {10: 1000, 25: 5000, 50: 20_000, 100: 80_000, 150: 160_000, 200: 320_000}


def table_1(n: int, weights: str, column: str) -> tuple[float, float]:
    """Return the printed mean and standard deviation of a first population's distance to the MST."""
    return _TABLE_1[n, weights][TABLE_1_COLUMNS.index(column)]


def table_4(metric: str) -> pd.DataFrame:
    """Return one of `TABLE_4_METRICS` as it is printed, by instance and column."""
    return pd.DataFrame({name: dict(row)[metric] for name, row in INSTANCES.items()}, TABLE_4_COLUMNS).T


def entry(instance: str, column: str, metric: str) -> float:
    """Return one printed number of Table IV."""
    values = INSTANCES[instance][metric]  # type: ignore[literal-required]
    return float(values[TABLE_4_COLUMNS.index(column)])
