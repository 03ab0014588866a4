"""The evidence, in the terms that claims and tables share."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Self, TypeVar

import numpy as np
import pandas as pd

from sweep.paper.readings import PaperReading
from sweep.paper.samples import population_of, without_mu
from sweep.types import Scalar

Indexed = TypeVar("Indexed", pd.Series, pd.DataFrame)
_INSTANCE_AND_MU = ("weights", "n", "target", "instance_index", "mu")


@dataclass(frozen=True)
class Results:
    """The rows of each sweep, by its name. Their operators are the paper's names, with `mu` beside them."""

    sweeps: dict[str, pd.DataFrame]
    _tables: dict[tuple[str, str, tuple[str, ...]], pd.DataFrame] = field(default_factory=dict)
    _readings: dict[PaperReading, "Results"] = field(default_factory=dict)

    @classmethod
    def of(cls, evidence: pd.DataFrame) -> Self:
        """Return the results in a table of evidence. The GA's rounds count as one sweep."""
        labels = evidence.operator.unique()
        rows = evidence.assign(
            operator=evidence.operator.map({label: without_mu(label) for label in labels}),
            mu=evidence.operator.map({label: population_of(label) for label in labels}),
        )
        names = {name: "ga" if name.startswith("ga-") else name for name in rows.sweep.unique()}
        return cls(
            {name: part.dropna(axis=1, how="all") for name, part in rows.groupby(rows.sweep.map(names))}
        )

    def __contains__(self, name: str) -> bool:
        return name in self.sweeps

    def is_reread(self, name: str, reading: PaperReading) -> bool:
        return f"{name}-{reading.name}" in self

    def under(self, reading: PaperReading) -> "Results":
        """Return the results with a reading's operators in the place, and under the names, of the text's."""
        if reading not in self._readings:
            sweeps = dict((self.under(reading.extends) if reading.extends else self).sweeps)
            for name, rows in sweeps.items():
                if self.is_reread(name, reading):
                    theirs = self.sweeps[f"{name}-{reading.name}"]
                    labels = {label: label.removesuffix(reading.suffix) for label in theirs.operator.unique()}
                    theirs = theirs.assign(operator=theirs.operator.map(labels))
                    sweeps[name] = pd.concat([rows[~rows.operator.isin(labels.values())], theirs])
            self._readings[reading] = Results(sweeps)
        return self._readings[reading]

    def _table(self, name: str, value: str, levels: tuple[str, ...]) -> pd.DataFrame:
        if (key := (name, value, levels)) not in self._tables:
            rows = self.sweeps[name].set_index([*levels, "operator"])
            self._tables[key] = rows[value].astype(float).unstack("operator")
        return self._tables[key]

    def scores(self, name: str, value: str) -> pd.DataFrame:
        """Return a value with a column for each operator, and a row for each generated instance and mu."""
        return self._table(name, value, _INSTANCE_AND_MU)

    def shares(self, name: str, value: str) -> pd.DataFrame:
        """Return the `scores` of a count of edges, as a share of a tree's."""
        edges = self.scores(name, value)
        return edges.div(edges.index.get_level_values("n").to_numpy() - 1, axis=0)

    def per_run(self, name: str, value: str) -> pd.DataFrame:
        """Return a value with a column for each operator, and a row for each file's instance and seed."""
        return self._table(name, value, ("instance", "first_seed"))

    def by_instance(self, name: str, value: str) -> pd.DataFrame:
        """Return the means of `per_run` for each instance."""
        return self.per_run(name, value).groupby("instance").mean()

    def references(self) -> pd.DataFrame:
        """Return a row for each of Table IV's instances, with its optimum, its bound and its MST."""
        return self.sweeps["table4"].drop_duplicates("instance").set_index("instance")

    def runs_per_sample(self, name: str, operators: Iterable[str]) -> int:
        """Return the fewest runs that a sample of these operators has."""
        rows = self.sweeps[name]
        return int(rows.runs[rows.operator.isin(list(operators))].min())


def where(values: Indexed, **wanted: Scalar | Sequence[Scalar]) -> Indexed:
    """Return the rows whose levels have one of the wanted values."""
    chosen = [
        values.index.get_level_values(name).isin(np.atleast_1d(value)) for name, value in wanted.items()
    ]
    return values[np.all(chosen, axis=0)]


def change(values: pd.Series, level: str, to: Scalar, since: Scalar) -> pd.Series:
    """Return the differences between two values of one level, paired by the other levels."""
    return values.xs(to, level=level) - values.xs(since, level=level)


def of_each(values: pd.DataFrame, names: Iterable[str]) -> pd.Series:
    """Return the columns of these operators as one Series, with the operator as one more level."""
    return pd.concat({name: values[name] for name in names}, names=["operator"])


def random_tree_gaps(results: Results) -> pd.DataFrame:
    """Return random trees' mean gap in percent, by instance and the way that they are drawn."""
    costs = results.by_instance("table4-random", "cost")
    return 100 * (costs.div(results.references().optimum_cost, axis=0) - 1)
