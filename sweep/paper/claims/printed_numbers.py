"""Claims that the paper's printed numbers follow from its text and from the public files."""

import numpy as np
import pandas as pd

from sweep.paper import printed
from sweep.paper.evidence import BELOW_ZERO, ClaimCheck, below, within
from sweep.paper.results import Results, first_distances, misfit, random_tree_gaps
from sweep.paper.verdicts import Checks, Claims

CLAIMS = Claims()
_claim = CLAIMS.claim
_ROW = ("weights", "n")


def _table_1(results: Results, ours: str, column: str) -> tuple[pd.Series, np.ndarray]:
    """Return one operator's first distances, and for the same rows the printed means of a column."""
    values = first_distances(results)[ours]
    rows = zip(*map(values.index.get_level_values, ("n", "weights")), strict=True)
    return values, np.array([printed.table_1(n, weights, column)[0] for n, weights in rows])


def _fits_printed_alpha(results: Results, alpha: str) -> ClaimCheck:
    ours, theirs = _table_1(results, f"heuristic[alpha={alpha}]", "heuristic[alpha=1.5]")
    return ClaimCheck(f"distance at alpha = {alpha} over the printed one", ours / theirs, (0.9, 1.1), _ROW)


@_claim("Table I", "The unbiased and KruskalRST columns are as printed.", "table1")
def printed_unbiased_columns(results: Results) -> Checks:
    for column in ("unbiased", "KruskalRST"):
        yield ClaimCheck(
            f"{column}: ours less printed (edges)",
            np.subtract(*_table_1(results, column, column)),
            within(0.05),
            _ROW,
        )


@_claim("Table I", 'The column "alpha = 1.5" follows from the formula with alpha = 1.5.', "table1")
def printed_alpha_is_as_stated(results: Results) -> Checks:
    yield _fits_printed_alpha(results, "1.5")


@_claim("Table I", 'The column "alpha = 1.5" follows from the formula with alpha = 1.', "table1")
def printed_alpha_is_one(results: Results) -> Checks:
    yield _fits_printed_alpha(results, "1")


@_claim("Table I", 'The column "alpha = (n-1)/2" follows from the formula.', "table1")
def printed_largest_alpha(results: Results) -> Checks:
    column = "heuristic[alpha=(n-1)/2]"
    yield ClaimCheck(
        "ours less printed (edges)", np.subtract(*_table_1(results, column, column)), within(0.2), _ROW
    )


@_claim(
    "Table IV", "The hxover columns fit a tournament of two better than one of five.", "table4-sensitivity"
)
def printed_tournament(results: Results) -> Checks:
    for name in ("success", "distance_to_optimum"):
        errors = misfit(results, name)
        lead = errors[2].mean(axis=1) - errors[5].mean(axis=1)
        yield ClaimCheck(
            f"error in {name.replace('_', ' ')} against the print: size 2 less size 5", lead, BELOW_ZERO
        )


def _optimum_less_printed(results: Results, name: str) -> list[float]:
    optima = results["table4"].optimum_cost.to_pandas()
    return [optima[name] - printed.INSTANCES[name]["optimum"]] if name in optima else []


@_claim("Table IV", "The printed optimum of berry35u is that of the public file.", "table4")
def printed_berry_optimum(results: Results) -> Checks:
    yield ClaimCheck(
        "proved cost less printed", _optimum_less_printed(results, "Berry_35u"), within(0.5), kind="exact"
    )


@_claim(
    "Table IV",
    "The printed optima of raidl75 and raidl100 are the best known for the public files.",
    "table4",
)
def printed_raidl_optima(results: Results) -> Checks:
    for name in ("Raidl_75", "Raidl_100"):
        yield ClaimCheck(
            f"{name}: best found less printed",
            _optimum_less_printed(results, name),
            within(0.5),
            kind="exact",
        )


@_claim("Table IV", "T_rand fits uniform trees better than KruskalRST trees.", "table4", "table4-random")
def printed_random_trees(results: Results) -> Checks:
    gaps = random_tree_gaps(results)
    errors = (gaps.div(printed.table_4("gap").T_rand[gaps.index], axis=0) - 1).abs()
    yield ClaimCheck(
        "relative error against the print: uniform less KruskalRST",
        errors.uniform - errors.KruskalRST,
        BELOW_ZERO,
    )


@_claim("Table IV", "The printed success rates can come from 25 runs each.")
def printed_runs(_: Results) -> Checks:
    hits = 25 * printed.table_4("success")[printed.TABLE_4_EAS].to_numpy()
    impossible = (np.abs(hits - hits.round()) > 25 * 0.005).sum()
    yield ClaimCheck("printed rates that are no multiple of 1/25", [impossible], below(0.5), kind="exact")
