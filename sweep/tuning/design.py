"""The operators' parameters as the terms of an analysis of variance.

A term is a matrix with a row for each operator, whose columns span the effects that one parameter can have.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sweep.analysis.cube import built_in_name, parameter_table
from sweep.analysis.run_table import Floats, RunTable
from sweep.search.catalogue import ROLES, all_parts
from sweep.search.parts import VARIATION

_HIGHEST_DEGREE = 3
_NEGLIGIBLE = 1e-8


def new_directions(columns: Floats, *known: Floats) -> Floats:
    """Return an orthonormal basis of what the columns add to a constant and to the `known` columns."""
    taken = _basis(np.hstack([np.ones((len(columns), 1)), *known]))
    return _basis(columns - taken @ (taken.T @ columns))


def _basis(columns: Floats) -> Floats:
    vectors, lengths, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(vectors[:, lengths > _NEGLIGIBLE])


def _indicators(values: pd.Series) -> Floats:
    """Return a column for each value, which is 1 in its rows. An unset value has none."""
    return pd.get_dummies(values.astype(object)).to_numpy(float)


def _budgets(runs: RunTable) -> list[str | None]:
    """Return a text for each operator, which it shares with those that have its budget on every instance."""
    has_runs = np.asarray(runs.asked.any(axis=2))
    fullest = has_runs[has_runs.sum(axis=1).argmax()]
    budgets = runs.steps[..., 0][(has_runs == fullest).all(axis=1)]
    return [str(own.tolist()) if is_known else None for own, is_known in zip(budgets.T, fullest, strict=True)]


def _parameters(runs: RunTable) -> pd.DataFrame:
    """Return the parameters that differ between the operators, with the budget among them."""
    table = parameter_table(runs.ds, "operator")
    if len(set(budgets := _budgets(runs)) - {None}) > 1:
        table["steps"] = budgets
    return table.loc[:, table.nunique(dropna=False) > 1]


def _roles_setting_default(name: str) -> set[str]:
    """Return the roles whose choice sets the default of this role or built-in parameter."""
    name = name.removeprefix("built_in_").rpartition(".")[2]
    if name in ("start", "algorithm"):
        return set()
    if name in ROLES:
        return {"algorithm", "encoding"} if name in VARIATION else {"algorithm"}
    kinds = {part.kind for part in all_parts() for parameter in part.parameters if parameter.name == name}
    if "heuristic" in kinds:
        kinds.add("start")
    return kinds | {"encoding"} if name == "mutation_rate" else kinds


def _varies_only_with(values: pd.Series, choice: pd.Series) -> bool:
    return bool(values.groupby(choice.fillna("")).nunique(dropna=False).max() == 1)


def _value_columns(values: pd.Series, degree: int | None) -> Floats:
    """Return columns for the differences among the values that are set.

    Each value of a grid has a free effect. Numbers that were sampled get a polynomial in their ranks,
    which is the same on a linear and a logarithmic scale.
    """
    is_set = values.notna().to_numpy()
    numbers = pd.to_numeric(values.where(values.map(lambda value: not isinstance(value, str)))).astype(float)
    counts = numbers.value_counts()
    if degree is None or len(counts) <= degree + 1 or counts.min() == counts.max() > 1:
        columns = _indicators(values)
    else:
        ranks = (2 * numbers.rank(pct=True) - 1).to_numpy()
        powers = np.nan_to_num(ranks[:, None] ** np.arange(1, degree + 1))
        columns = np.hstack([powers, _indicators(values.where(numbers.isna()))])
    return np.asarray((columns - columns[is_set].mean(axis=0)) * is_set[:, None])


@dataclass(frozen=True)
class Design:
    terms: dict[str, Floats]  # orthonormal and centred, by parameter
    includes: dict[str, list[str]]  # for a role, the parameters that change only with it

    @classmethod
    def of(cls, runs: RunTable) -> "Design":
        """Return a term for each parameter that varies by itself.

        A role, such as the encoding, comes first, and gets the credit for the defaults that it brings along.
        """
        table = _parameters(runs)

        def column_of(built_in: str) -> str | None:
            # A built-in choice is text. A plug-in's parameter of the same name is a number.
            name = built_in_name(runs.ds, built_in)
            return name if name in table and table[name].dtype.kind not in "biuf" else None

        roles = {role: name for role in ROLES if (name := column_of(role))}
        choices = {role: _indicators(table[name].fillna("")) for role, name in roles.items()}
        # Each parameter should have two operators or more for each of its columns.
        degree = (
            min(max(len(table) // (2 * table.shape[1]), 1), _HIGHEST_DEGREE) if table.shape[1] > 1 else None
        )
        design = cls({}, {})
        for name in [*roles.values(), *(name for name in table if name not in roles.values())]:
            values = table[name]
            setting_default = [choices[role] for role in roles if role in _roles_setting_default(name)]
            columns, is_unset = _value_columns(values, degree), values.isna().to_numpy(float)[:, None]
            # Being unset is a value like any other, unless it only means that the parts have no use for it.
            is_a_choice = name in roles.values() or name == column_of("stop")
            if new_directions(is_unset, *(setting_default if is_a_choice else choices.values())).size:
                columns = np.hstack([columns, is_unset])
            if (term := new_directions(columns, *setting_default)).size:
                design.terms[name] = term
                continue
            for role in roles.values():
                if role in design.terms and _varies_only_with(values, table[role]):
                    design.includes.setdefault(role, []).append(name)
                    break
        return design

    @property
    def is_orthogonal(self) -> bool:
        """Whether each parameter's effect is independent of the others', as in a full factorial."""
        columns = np.hstack(list(self.terms.values()))
        return bool(np.allclose(columns.T @ columns, np.eye(columns.shape[1]), atol=_NEGLIGIBLE))

    def beyond(self, name: str, others: list[str]) -> Floats:
        """Return what a parameter can explain and these others cannot."""
        return new_directions(self.terms[name], *(self.terms[other] for other in others if other != name))

    @property
    def confounded(self) -> list[str]:
        """The parameters that never change but together with others."""
        return [name for name in self.terms if not self.beyond(name, list(self.terms)).size]
