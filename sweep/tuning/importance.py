"""Which parameters matter: Optuna's functional ANOVA, with intervals from resampling the runs."""

from typing import Any

import numpy as np
import optuna
import pandas as pd
import xarray as xr
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution

from sweep.analysis.cube import along, on_grid, with_grid
from sweep.analysis.metrics import cell_values, main_metric
from sweep.analysis.repeats import by_content
from sweep.errors import InputError
from sweep.tuning.proposals import quiet_optuna

_FEWEST_OPERATORS = 4
_MOST_OPERATORS = 400  # in one resample; the forest's time grows with their square
_ROUNDS = 30
_NOT_PARAMETERS = ("operator", "operator_digest", "operator_index")


def operator_effects(operator: Any, block: Any, values: Any, weights: Any) -> Any:
    """Fits value = operator + block, since in a race the better operators have met other blocks too."""
    effects = np.zeros(operator.max() + 1)
    for _ in range(_ROUNDS):
        of_block = np.bincount(block, weights * (values - effects[operator])) / np.maximum(
            np.bincount(block, weights), 1
        )
        with np.errstate(invalid="ignore"):
            fitted = np.bincount(operator, weights * (values - of_block[block])) / np.bincount(
                operator, weights
            )
        effects = np.nan_to_num(fitted)
    return fitted


def _parameters(ds: xr.Dataset) -> pd.DataFrame:
    """NaN where one does not apply."""
    names = [
        str(name)
        for name, values in ds.coords.items()
        if values.dims == ("operator",) and name not in _NOT_PARAMETERS
    ]
    table = pd.DataFrame({name: along(ds, name, "operator") for name in names}).replace("", np.nan)
    budgets = on_grid(ds, "steps")[..., 0]
    table["steps"] = budgets[(budgets >= 0).sum(axis=1).argmax()]
    for name in table.columns.intersection(["mu", "steps"]):
        table[name] = table[name].where(table[name] >= 0)
    return table


def _shares(table: pd.DataFrame, effects: Any, rng: np.random.Generator) -> dict[str, float]:
    """A parameter that does not apply gets another operator's value, which explains nothing."""
    rows = rng.permutation(np.flatnonzero(~np.isnan(effects)))[:_MOST_OPERATORS]
    columns: dict[Any, Any] = {}
    kinds: dict[Any, BaseDistribution] = {}
    for name, column in table.items():
        known = column.dropna()
        filled = column.where(column.notna(), rng.choice(known.to_numpy(), len(column)))
        if pd.api.types.is_numeric_dtype(known) and known.dtype != bool:
            # Ranks make the answer the same on a linear and a logarithmic scale.
            columns[name], kinds[name] = (
                filled.rank(method="dense").sub(0.5).div(filled.nunique()).tolist(),
                FloatDistribution(0, 1),
            )
        else:
            columns[name], kinds[name] = (
                filled.astype(str).tolist(),
                CategoricalDistribution(sorted(set(known.astype(str)))),
            )
    study = optuna.create_study()
    study.add_trials(
        optuna.trial.create_trial(
            params={name: columns[name][row] for name in kinds}, distributions=kinds, value=effects[row]
        )
        for row in rows
    )
    evaluator = optuna.importance.FanovaImportanceEvaluator(
        n_trees=6, max_depth=7, seed=int(rng.integers(2**31))
    )
    return optuna.importance.get_param_importances(study, evaluator=evaluator)


def importance(ds: xr.Dataset, metric: str | None = None, *, resamples: int = 30) -> pd.DataFrame:
    """Each parameter's share of the operators' differences, of those that single parameters explain.

    `low` and `high` hold 90% of the shares when instances, or one instance's seeds, are drawn again.
    """
    ds = by_content(with_grid(ds))
    name = metric or main_metric(ds)
    values = cell_values(ds, name)
    has_runs = np.flatnonzero(np.isfinite(values).any(axis=(0, 2)))
    values, table = (
        values[:, has_runs],
        _parameters(ds.isel(operator=has_runs)) if len(has_runs) else pd.DataFrame(),
    )
    table = table.loc[:, table.nunique() > 1]
    if len(has_runs) < _FEWEST_OPERATORS or table.empty:
        raise InputError(
            f"importances need at least {_FEWEST_OPERATORS} operators with runs, which differ in a parameter"
        )
    i, o, s = np.nonzero(np.isfinite(values))
    runs, block = values[i, o, s], pd.factorize(i * values.shape[2] + s)[0]
    if name == "cost":
        scale = np.bincount(i, np.abs(runs))[i] / np.bincount(i)[i]
        runs = runs / np.where(scale > 0, scale, 1)
    unit, rng, shares = pd.factorize(i if len(set(i)) > 1 else s)[0], np.random.default_rng(0), []
    with quiet_optuna():
        for _ in range(resamples):
            weights = np.bincount(
                rng.integers(unit.max() + 1, size=unit.max() + 1), minlength=unit.max() + 1
            )[unit]
            if np.nanstd(effects := operator_effects(o, block, runs, weights)) > 0:
                shares.append(_shares(table, effects, rng))
    if not shares:
        raise InputError(f"all these operators have the same {name}, so no parameter matters")
    found = pd.DataFrame(shares)
    summary = pd.DataFrame(
        {"importance": found.mean(), "low": found.quantile(0.05), "high": found.quantile(0.95)}
    )
    return summary.sort_values("importance", ascending=False).rename_axis("parameter")
