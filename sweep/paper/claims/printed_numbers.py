"""Claims that the paper's printed numbers follow from its text and from the public files."""

from functools import partial

import numpy as np
import pandas as pd

from sweep.paper import printed
from sweep.paper.checks import BELOW_ZERO, ClaimCheck, below
from sweep.paper.claims.margins import (
    AS_PRINTED_COST,
    AS_PRINTED_EDGES,
    AS_PRINTED_RATIO,
    ROUGHLY_AS_PRINTED_EDGES,
)
from sweep.paper.deviations import misfit
from sweep.paper.readings import DISTINCT, TOURNAMENT_OF_5, WHOLE_ALPHA
from sweep.paper.results import Results, random_tree_gaps
from sweep.paper.verdicts import Checks, Claims

CLAIMS = Claims()
_claim = partial(CLAIMS.claim, readings=())  # each names the reading that it is about
_ROW = ("weights", "n")
_USUAL_ALPHA, _LARGEST_ALPHA = printed.TABLE_1_COLUMNS[2:]
_FITTED = "It is new. The reading was found by fitting the printed numbers, so this is no independent test."


def _table_1(
    results: Results, column: str, ours: str = "", name: str = "table1"
) -> tuple[pd.Series, np.ndarray]:
    """Return the first distances of a column's operator, or of `ours`, and the column's printed means."""
    values = results.scores(name, "first_distance")[ours or column]
    rows = zip(*map(values.index.get_level_values, ("n", "weights")), strict=True)
    return values, np.array([printed.table_1(n, weights, column)[0] for n, weights in rows])


def _fits_usual_alpha(results: Results, ours: str = "") -> ClaimCheck:
    ratios = np.divide(*_table_1(results, _USUAL_ALPHA, ours))
    return ClaimCheck("our distance over the printed one", ratios, AS_PRINTED_RATIO, _ROW)


def _fits_largest_alpha(results: Results, ours: str = "", name: str = "table1") -> ClaimCheck:
    errors = np.subtract(*_table_1(results, _LARGEST_ALPHA, ours, name))
    return ClaimCheck("ours less printed (edges)", errors, ROUGHLY_AS_PRINTED_EDGES, _ROW)


@_claim(
    "Table I",
    "The unbiased and KruskalRST columns are as printed.",
    "table1",
    subject="Table I's non-heuristic columns",
)
def printed_unbiased_columns(results: Results) -> Checks:
    for column in ("unbiased", "KruskalRST"):
        errors = np.subtract(*_table_1(results, column))
        yield ClaimCheck(f"{column}: ours less printed (edges)", errors, AS_PRINTED_EDGES, _ROW)


@_claim(
    "Table I",
    'The column "alpha = 1.5" follows from the formula with alpha = 1.5.',
    "table1",
    subject="Table I's column for alpha = 1.5",
)
def printed_alpha_is_as_stated(results: Results) -> Checks:
    yield _fits_usual_alpha(results)


@_claim("Table I", 'The column "alpha = 1.5" follows from the formula with alpha = 1.', "table1")
def printed_alpha_is_one(results: Results) -> Checks:
    yield _fits_usual_alpha(results, "heuristic[alpha=1]")


@_claim(
    "Table I",
    'The column "alpha = (n-1)/2" follows from the formula.',
    "table1",
    subject="Table I's column for the largest alpha",
)
def printed_largest_alpha(results: Results) -> Checks:
    yield _fits_largest_alpha(results)


@_claim(
    "Table I",
    "Both heuristic columns follow from the formula if alpha is cut to a whole number and N = 50.",
    "table1",
    f"table1-{WHOLE_ALPHA.name}",
    revised=_FITTED,
)
def printed_whole_alpha(results: Results) -> Checks:
    yield _fits_usual_alpha(results.under(WHOLE_ALPHA))
    yield _fits_largest_alpha(results.under(WHOLE_ALPHA))


@_claim(
    "Table I",
    'At n = 200, the column "alpha = (n-1)/2" follows from alpha = 49 and N = 50.',
    "table1-alpha-49",
    revised=_FITTED,
)
def printed_alpha_is_49(results: Results) -> Checks:
    yield _fits_largest_alpha(results, "heuristic[alpha=49]", "table1-alpha-49")


def _fits_better(one: Results, other: Results, about: str) -> Checks:
    for name in printed.TABLE_4_METRICS:
        measure, lead = name.replace("_", " "), misfit(one, name) - misfit(other, name)
        yield ClaimCheck(f"error in {measure} against the print: {about}", lead, BELOW_ZERO, measure=measure)


@_claim(
    "Table IV",
    "The hxover columns fit a tournament of two better than one of five.",
    "table4",
    f"table4-{TOURNAMENT_OF_5.name}",
    revised="It now has the measures and instances of the claim on distinct edges, and only alpha = 1.5.",
)
def printed_tournament(results: Results) -> Checks:
    yield from _fits_better(results, results.under(TOURNAMENT_OF_5), "size 2 less size 5")


@_claim(
    "Table IV",
    f"The hxover columns fit {DISTINCT.about} better than the text.",
    "table4",
    f"table4-{DISTINCT.name}",
    revised=_FITTED,
)
def printed_distinct_edges(results: Results) -> Checks:
    yield from _fits_better(results.under(DISTINCT), results, "distinct edges less the text")


def _optimum_is_as_printed(results: Results, name: str) -> ClaimCheck:
    """Return the check of a printed optimum. The true one lies between our bound and our best tree."""
    ends = results.references().reindex(index=[name], columns=["lower_bound", "optimum_cost"])
    ends = ends.dropna(subset="optimum_cost").fillna(0) - printed.INSTANCES[name]["optimum"]
    return ClaimCheck(
        "the file's optimum less the printed one", ends.to_numpy(), AS_PRINTED_COST, kind="bracket"
    )


@_claim(
    "Table IV",
    "The printed optimum of berry35u is that of the public file.",
    "table4",
    subject="the optimum of berry35u",
)
def printed_berry_optimum(results: Results) -> Checks:
    yield _optimum_is_as_printed(results, "Berry_35u")


@_claim(
    "Table IV",
    "The printed optimum of raidl75 is that of the public file.",
    "table4",
    revised="It was contradicted because our best tree costs more. But only a cheaper tree, or a higher "
    "lower bound, can contradict a printed cost.",
    subject="the optimum of raidl75",
)
def printed_raidl_75_optimum(results: Results) -> Checks:
    yield _optimum_is_as_printed(results, "Raidl_75")


@_claim(
    "Table IV",
    "The printed optimum of raidl100 is that of the public file.",
    "table4",
    revised="It was one claim with that on raidl75.",
    subject="the best known cost of raidl100",
)
def printed_raidl_100_optimum(results: Results) -> Checks:
    yield _optimum_is_as_printed(results, "Raidl_100")


@_claim(
    "Table IV",
    "T_rand fits uniform trees better than KruskalRST trees.",
    "table4",
    "table4-random",
    subject="the uniformity of Table IV's random trees",
)
def printed_random_trees(results: Results) -> Checks:
    gaps = random_tree_gaps(results)
    errors = (gaps.div(printed.table_4("gap").T_rand[gaps.index], axis=0) - 1).abs()
    yield ClaimCheck(
        "relative error against the print: uniform less KruskalRST",
        errors.uniform - errors.KruskalRST,
        BELOW_ZERO,
    )


@_claim("Table IV", "The printed success rates can come from 25 runs each.", subject="Table IV's 25 runs")
def printed_runs(_: Results) -> Checks:
    hits = 25 * printed.table_4("success")[printed.TABLE_4_EAS].to_numpy()
    impossible = (np.abs(hits - hits.round()) > 25 * 0.005).sum()
    yield ClaimCheck("printed rates that are no multiple of 1/25", [impossible], below(0.5), kind="exact")
