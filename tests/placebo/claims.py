"""Each kind of claim, tried on a placebo and on a planted effect, and each kind of interval on a known truth.

`python -m tests.placebo.claims` prints the table of docs/statistics.md.
"""

import itertools
import re
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import sweep
from sweep.analysis.run_table import RunTable
from sweep.tuning.ablation import Step, best_of, steps_table
from sweep.tuning.verdict import verdict
from tests.placebo.dealing import BETTER, CONDITIONS, PLAIN, deal, make_pools, true_mean

GRID_OF_PARAMETERS = {"mu": [5, 5, 5, 9, 9, 9], "beta": [1.0, 2.0, 3.0] * 2}
BETTER_BY_MU = [PLAIN] * 3 + [BETTER] * 3


# Each takes a function that deals a study. It returns whether a false claim is made, or the planted one is.
def winner(dealt, is_planted):
    found = sweep.findings(dealt([[PLAIN, PLAIN, BETTER if is_planted else PLAIN]] + [[PLAIN] * 3] * 3))
    return found.winner[0] == "op2" if is_planted else found.winner.notna().any()


def reversal(dealt, is_planted):
    """One operator is truly better in one panel, so a single false test elsewhere would make a reversal."""
    found = sweep.findings(dealt([[BETTER, PLAIN], [PLAIN, BETTER if is_planted else PLAIN], [PLAIN] * 2]))
    return any("reverses" in sentence for sentence in found.attrs["headline"])


def pair(dealt, is_planted):
    pairs = sweep.compare(dealt([PLAIN, PLAIN, PLAIN, BETTER if is_planted else PLAIN])).pairs
    return pairs.winner.iloc[-1] == "op3" if is_planted else (pairs.winner != "").any()


def importance(dealt, is_planted):
    table = sweep.importance(dealt(BETTER_BY_MU if is_planted else [PLAIN] * 6, **GRID_OF_PARAMETERS), "gap")
    return table.index[0] == "mu" and table.p_holm["mu"] < 0.05 if is_planted else (table.p_holm < 0.05).any()


def importance_beside_an_effect(dealt, is_planted):
    table = sweep.importance(dealt(BETTER_BY_MU, **GRID_OF_PARAMETERS), "gap")
    return table.p_holm["mu" if is_planted else "beta"] < 0.05


def ablation_step(dealt, is_planted):
    """Three changes make eight operators, whose numbers' bits are the changes. The first may truly help."""
    runs = RunTable.of(dealt([BETTER if is_planted and k & 1 else PLAIN for k in range(8)]))
    steps, made = [Step("start", "op0", 1)], 0
    while options := {f"op{made | bit}": bit for bit in (1, 2, 4) if not made & bit}:
        label = best_of(runs, list(options), "gap")
        steps.append(Step(str(options[label]), label, len(options)))
        made |= options[label]
    effects = steps_table(runs, steps, "gap").set_index("change").effect
    return effects["1"] == "helps" if is_planted else effects.isin(["helps", "hurts"]).any()


def _interval_of_the_lead(ds):
    found = re.search(r"95%: (\S+) to (\S+)\)", verdict(RunTable.of(ds), "gap", holds_out_graphs=True))
    return [float(end.replace(",", "")) for end in found.groups()] if found else [np.nan, np.nan]


def tuners_lead(dealt, is_planted):
    low, high = _interval_of_the_lead(dealt([BETTER if is_planted else PLAIN, PLAIN]))
    return low > 0 or (high < 0 and not is_planted)


CLAIMS = [winner, reversal, pair, importance, importance_beside_an_effect, ablation_step, tuners_lead]


# Each takes that function and one that gives a true mean, and returns an interval with the truth.
def mean_gap(dealt, truth):
    return *sweep.summarize(dealt([PLAIN]), "gap").iloc[0][["low", "high"]], truth(PLAIN)


def success_rate(dealt, truth):
    return *sweep.summarize(dealt([BETTER]), "success").iloc[0][["low", "high"]], truth(BETTER, "success")


def expected_running_time(dealt, truth):
    return *sweep.summarize(dealt([BETTER]), "ert").iloc[0][["low", "high"]], truth(BETTER, "ert")


def share_of_importance(dealt, truth):
    """With one better operator among two by two, each parameter and their interaction have a third."""
    ds = dealt([PLAIN, PLAIN, PLAIN, BETTER], mu=[5, 5, 9, 9], beta=[1.0, 2.0] * 2)
    return *sweep.importance(ds, "gap").loc["mu", ["low", "high"]], 1 / 3


def size_of_the_tuners_lead(dealt, truth):
    return *_interval_of_the_lead(dealt([BETTER, PLAIN])), truth(PLAIN) - truth(BETTER)


INTERVALS = [mean_gap, success_rate, expected_running_time, share_of_importance, size_of_the_tuners_lead]


def _trials(pools, function, count, argument):
    """Return the results of `count` studies under each condition, as a Series."""
    results = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sweep.SweepWarning)
        for (k, (name, condition)), trial in itertools.product(enumerate(CONDITIONS.items()), range(count)):
            rng = np.random.default_rng([k, trial])

            def dealt(sources, condition=condition, rng=rng, **parameters):
                return deal(pools, condition, rng, sources, **parameters)

            results[name, trial] = function(dealt, argument(condition))
    return pd.Series(list(results.values()), pd.MultiIndex.from_tuples(results))


def claims_made(pools, claim, count, is_planted):
    return _trials(pools, claim, count, lambda _: is_planted).astype(bool)


def intervals_covering(pools, interval, count):
    """Return 1 where the interval covers the truth, 0 where it does not, and NaN where it is withheld."""
    found = _trials(
        pools, interval, count, lambda condition: lambda *which: true_mean(pools, condition, *which)
    )
    return found.map(lambda ends: np.nan if np.isnan(ends[0]) else float(ends[0] <= ends[2] <= ends[1]))


def _rates(results, worst):
    by_condition = results.groupby(level=0).mean()
    name = by_condition.idxmax() if worst is max else by_condition.idxmin()
    return f"{results.mean():.1%} | {by_condition[name]:.1%}, {name}"


def main(count=250):
    with tempfile.TemporaryDirectory() as folder:
        pools = make_pools(Path(folder))
    for claim in CLAIMS:
        false, found = claims_made(pools, claim, count, False), claims_made(pools, claim, count // 4, True)
        print(f"| {claim.__name__} | {_rates(false, max)} | {_rates(found, min)} |", flush=True)
    for interval in INTERVALS:
        covers = intervals_covering(pools, interval, count)
        print(f"| {interval.__name__} | {_rates(covers, min)} | {covers.isna().mean():.1%} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
