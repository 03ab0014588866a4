"""Which parameters matter: an analysis of variance of the operators' results, corrected for noise."""

import itertools
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from sweep.analysis import caveats
from sweep.analysis.metrics import main_metric, outcomes
from sweep.analysis.pairing import FEWEST_GRAPHS
from sweep.analysis.ranks import holm
from sweep.analysis.run_table import Floats, RunTable
from sweep.errors import InputError, warn
from sweep.planning.spec import is_integer
from sweep.tuning.design import Design, new_directions
from sweep.tuning.effects import Effects, comparable_operators
from sweep.wording import counted, listed

ALPHA = 0.05
_FEWEST_OPERATORS = 4
_FEWEST_RESAMPLES = 10
_MOST_ORDERS = 48
_FEWEST_AGREEING = 5  # groups with one and the same effect, before that cannot be chance


class _Analysis:
    def __init__(self, design: Design, effects: Effects) -> None:
        self.design, self.effects, self.names = design, effects, list(design.terms)
        self.total = float(effects.estimate @ effects.estimate)
        # Outside a factorial design, interactions lend each parameter some of their variance, as noise does.
        model = new_directions(np.hstack(list(design.terms.values())))
        self.misfit_df = 0 if design.is_orthogonal else len(model) - 1 - model.shape[1]
        unexplained = max(self.total - float(np.sum((model.T @ effects.estimate) ** 2)), 0)
        self.misfit = unexplained / self.misfit_df if self.misfit_df else 0.0

    def _orders(self) -> Sequence[Sequence[str]]:
        if self.design.is_orthogonal:
            return [self.names]
        if (
            len(orders := list(itertools.islice(itertools.permutations(self.names), _MOST_ORDERS + 1)))
            <= _MOST_ORDERS
        ):
            return orders
        rng = np.random.default_rng(0)
        drawn = [rng.permutation(self.names).tolist() for _ in range(_MOST_ORDERS // 2)]
        return [*drawn, *(order[::-1] for order in drawn)]

    def shares(self, significant: Collection[str]) -> Floats:
        """Return each parameter's share [parameter, 1 + replicate], averaged over the orders of entry.

        The significant parameters enter first, or an idle one would share the credit of any that it goes
        along with. If there is none, the variance beyond noise is about 0, so the shares are of all of it.
        """
        effects, noise = np.column_stack([self.effects.estimate, self.effects.replicates]), self.effects.noise
        explained, orders = np.zeros((len(self.names), effects.shape[1])), self._orders()
        for order in (sorted(drawn, key=lambda name: name not in significant) for drawn in orders):
            for k, name in enumerate(order):
                added = self.design.beyond(name, list(order[:k]))
                by_chance = added.shape[1] * self.misfit if self.misfit_df else np.sum((added.T @ noise) ** 2)
                explained[self.names.index(name)] += (
                    np.sum((added.T @ effects) ** 2, axis=0) - by_chance
                ) / len(orders)
        total = np.sum(effects**2, axis=0) - (np.sum(noise**2) if significant else 0)
        total = np.maximum(total, np.maximum(explained, 0).sum(axis=0))
        return np.asarray(explained / np.where(total > 0, total, 1))

    def p_value(self, name: str, confounded: list[str]) -> float:
        """Test what a parameter adds to the others, by a repeated-measures F with Box's correction."""
        others = [other for other in self.names if name not in confounded or other not in confounded]
        added, groups = self.design.beyond(name, others), self.effects.groups
        signal, noise = float(np.sum((added.T @ self.effects.estimate) ** 2)), added.T @ self.effects.noise
        if groups < 2 or signal <= 1e-18 * self.total:
            return 1.0
        if (variance := float(np.sum(noise**2))) <= 1e-18 * signal:
            p = 0.0 if groups >= _FEWEST_AGREEING else 2.0 ** (1 - groups)
        else:
            df = variance**2 / np.sum((noise.T @ noise) ** 2)
            p = stats.f.sf(signal / variance, df, df * (groups - 1))
        if self.misfit > 0:
            p = max(p, stats.f.sf(signal / added.shape[1] / self.misfit, added.shape[1], self.misfit_df))
        return float(p)

    def table(self) -> pd.DataFrame:
        confounded = self.design.confounded
        p_holm = holm([self.p_value(name, confounded) for name in self.names])
        significant = [name for name, p in zip(self.names, p_holm, strict=True) if p < ALPHA]
        shares = self.shares(significant)
        share, count = np.clip(shares[:, 0], 0, 1), shares.shape[1] - 1
        margin = np.full(len(share), np.nan)
        if significant:
            margin = (
                stats.t.ppf(1 - ALPHA / 2, self.effects.groups - 1)
                * np.sqrt(count - 1)
                * shares[:, 1:].std(axis=1)
            )
        columns = {
            "importance": share,
            "low": np.maximum(share - margin, 0),
            "high": np.minimum(share + margin, 1),
        }
        table = pd.DataFrame(columns | {"p_holm": p_holm}, pd.Index(self.names, name="parameter"))
        if self.design.includes:
            table["includes"] = [", ".join(self.design.includes.get(name, ())) for name in self.names]
        return table.sort_values("importance", ascending=False, kind="stable")


def importance(ds: xr.Dataset, metric: str | None = None, *, resamples: int = 30) -> pd.DataFrame:
    """Return each parameter's share of the variance between the operators' results.

    On a full factorial it is the parameter's sum of squares over the total, both less what noise between
    graphs accounts for. What the shares leave of 1 is due to interactions. A warning says so if no parameter
    stands out from noise; then there are no intervals.

    Parameters
    ----------
    ds : xarray.Dataset
        Results of four operators or more, from a grid, a sample or a tuning.
    metric : str, optional
        Any metric of `summarize`. Costs are taken relative to their instance.
    resamples : int, default 30
        The most groups into which the graphs are dealt, to leave out one after another. At least 10 are used.

    Returns
    -------
    pandas.DataFrame
        A row for each parameter, the most important first: `importance`, its 95% interval from `low` to
        `high`, and `p_holm`, which is below 0.05 if the parameter stands out. `includes` names the parameters
        that changed only because it did, if there are any.

    Examples
    --------
    >>> import sweep
    >>> spec = {
    ...     "instances": [{"generate": "euclidean", "n": 20, "count": 12}],
    ...     "operators": {"ea": {"mutation": ["insert-delete", "heuristic"], "mu": [10, 11]}},
    ...     "seeds": 3,
    ...     "steps": 300,
    ... }
    >>> sweep.importance(sweep.run(spec, progress=False)).index[0]
    'mutation'
    """
    if not is_integer(resamples) or resamples < 1:
        raise InputError(f"resamples: should be a whole number from 1 up, not {resamples!r}")
    runs = RunTable.distinct(ds)
    notes = [f"{sentence} They have no parameters, and are left out." for sentence in caveats.imported(runs)]
    runs = runs.select(operator=~runs.is_imported)
    name = metric or main_metric(runs)
    notes += caveats.early_stops(runs)
    has_runs, is_linked = ~np.isnan(outcomes(runs, name)).all(axis=(0, 2)), comparable_operators(runs, name)
    if (apart := has_runs & ~is_linked).any():
        labels = listed(np.array(runs.operators)[apart].tolist())
        notes.append(f"This leaves out {labels}, for want of an instance in common with the other operators.")
    runs = runs.select(operator=is_linked)
    notes += caveats.of_pooling(runs, name)
    if is_linked.sum() < _FEWEST_OPERATORS or not (design := Design.of(runs)).terms:
        raise InputError(
            f"importances need at least {_FEWEST_OPERATORS} operators with runs on shared instances, which "
            "differ in a parameter"
        )
    effects = Effects.of(runs, name, max(resamples, _FEWEST_RESAMPLES), notes.append)
    if not effects.estimate.any():
        raise InputError(f"all these operators have the same {name}, so no parameter matters")
    table = _Analysis(design, effects).table()
    if confounded := design.confounded:
        notes.append(
            f"{listed(confounded, 6)} change only together with other parameters, so they split a share."
        )
    graphs = len(np.unique(runs.graph[runs.ended.any(axis=(1, 2))]))
    if (table.p_holm >= ALPHA).all():
        notes.append(
            f"No parameter stands out from noise on {counted(graphs, 'graph')}, so the order of the rows "
            "means nothing, and there are no intervals. More graphs or seeds may show one."
        )
    warn(*notes)
    which = (
        "graphs of these kinds"
        if graphs >= FEWEST_GRAPHS
        else f"the {counted(graphs, 'graph')} of this study alone"
    )
    table.attrs |= {
        "metric": name,
        "caveats": [f"Shares of the variance in {name} between these operators, on {which}."],
    }
    return table
