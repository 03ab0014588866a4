"""Tests among operators of which some were imported. Their seeds mean nothing here, so no runs are paired.

With enough graphs, each operator's own runs on a graph are averaged, and the graphs are paired as usual. With
fewer, the runs are independent samples within each graph.
"""

from dataclasses import dataclass
from functools import cached_property
from math import lgamma
from typing import Self

import numpy as np
import pandas as pd
from scipy import stats

from sweep.analysis.metrics import metric_named
from sweep.analysis.pairing import BlockChoice, BlockResults, Pairing, block_codes, by_code
from sweep.analysis.ranks import tied_ranks
from sweep.analysis.run_table import RunTable
from sweep.errors import InputError
from sweep.types import Floats
from sweep.wording import counted


@dataclass(frozen=True)
class Unpaired(Pairing):
    """A Pairing whose `losses` have NaN wherever an operator lacks a seed."""

    is_paired = False

    @classmethod
    def of_values(cls, runs: RunTable, metric: str, losses: Floats, blocks: BlockChoice) -> Self:
        """Keep the instances on which every operator has some run."""
        is_known = ~np.isnan(losses)
        cells = is_known & np.all(is_known.any(axis=2, keepdims=True), axis=1, keepdims=True)
        if not cells.any():
            raise InputError(f"there is no instance on which all these operators have a {metric}")
        i, s = np.nonzero(cells.any(axis=1))
        block, over_graphs = block_codes(runs.graph[i], runs.seed[s], blocks)
        instance, graph = (pd.factorize(codes[i])[0] for codes in (runs.instance, runs.graph))
        measure, left_out = metric_named(metric, runs.ds), int((is_known & ~cells).sum())
        return cls(
            metric, measure, cells, losses[i, :, s], None, instance, graph, block, over_graphs, left_out
        )

    @cached_property
    def _scaled(self) -> Floats:
        """The losses, with costs relative to their instance, or the largest would decide."""
        if self.metric != "cost":
            return self.losses
        sizes = np.where(np.isfinite(self.losses), np.abs(self.losses), np.nan)
        scales = np.fmax.reduce(by_code(sizes, self.instance, "mean"), axis=1)
        return np.asarray(self.losses / np.where(scales > 0, scales, 1)[self.instance, None])

    @cached_property
    def block_results(self) -> BlockResults:
        """The results on each graph, in which every instance weighs the same."""
        failed = np.where(np.isnan(self.losses), np.nan, np.isinf(self.losses))
        finite = np.where(np.isinf(self.losses), np.nan, self._scaled)
        graph_of = pd.Series(self.graph).groupby(self.instance).first().to_numpy()
        failures, means = (
            by_code(by_code(values, self.instance, "mean"), graph_of, "mean") for values in (failed, finite)
        )
        return BlockResults(failures, np.nan_to_num(means))

    @property
    def sample(self) -> str:
        if self.over_graphs:
            return super().sample
        return f"{counted(int(self.cells.sum()), 'run')} on {counted(self.graphs, 'graph')}"

    @cached_property
    def _samples(self) -> list[Floats]:
        """The independent values on each graph, as [seed, operator]. Its instances share a seed's stream."""
        usual = by_code(np.where(np.isfinite(self._scaled), self._scaled, np.nan), self.instance, "median")
        # Without each instance's level, a seed that lacks some instances of its graph would stand out.
        level = np.nan_to_num(np.fmin.reduce(usual, axis=1))[self.instance, None]
        has_several = np.bincount(pd.Series(self.graph).groupby(self.instance).first())[self.graph, None] > 1
        values = self._scaled - np.where(has_several, level, 0)
        failed = by_code(np.isinf(values), self.block, "max") > 0
        means = np.where(
            failed, np.inf, by_code(np.where(np.isinf(values), np.nan, values), self.block, "mean")
        )
        graph_of = pd.Series(self.graph).groupby(self.block).first().to_numpy()
        return [means[graph_of == graph] for graph in range(self.graphs)]

    @property
    def least_p(self) -> float:
        if self.over_graphs:
            return super().least_p
        counts = [(~np.isnan(sample)).sum(axis=0) for sample in self._samples]
        a, b = np.argsort(np.sum(counts, axis=0))[-2:]
        orders = sum(lgamma(n[a] + n[b] + 1) - lgamma(n[a] + 1) - lgamma(n[b] + 1) for n in counts)
        return float(min(1.0, 2 * np.exp(-orders)))

    def test(self, a: int, b: int) -> tuple[float, float]:
        """Return as `Pairing.test` does. On few graphs it is van Elteren's rank-sum test, by graph."""
        if self.over_graphs:
            return super().test(a, b)
        lean = variance = largest_step = 0.0
        for sample in self._samples:
            first, second = (column[~np.isnan(column)] for column in (sample[:, a], sample[:, b]))
            values = np.concatenate([first, second])
            scores = tied_ranks(values, self.measure.noise(values)) / (len(values) + 1) - 0.5
            lean += scores[: len(first)].sum()
            variance += len(first) * len(second) / (len(values) * (len(values) - 1)) * (scores**2).sum()
            largest_step = max(largest_step, 1 / (len(values) + 1))
        if not variance:
            return 1.0, 0.0
        z = max(abs(lean) - largest_step / 2, 0) / np.sqrt(variance)
        return max(float(2 * stats.norm.sf(z)), self.least_p), float(lean)
