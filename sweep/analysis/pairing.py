"""The runs that all operators have in common, gathered into the blocks of a paired test.

All operators get the same random stream for an instance and seed, so those runs are pairs.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd

from sweep.analysis.cube import Codes
from sweep.analysis.metrics import Metric, expected_running_time, losses_of, metric_named, outcomes
from sweep.analysis.ranks import a12, least_p, signed_ranks, swapped_ratios, tied_ranks
from sweep.analysis.repeats import row_codes
from sweep.analysis.run_table import RunTable
from sweep.costs import SAME_COST
from sweep.errors import InputError
from sweep.types import Floats, Mask, Positions
from sweep.wording import counted

# With fewer blocks, a signed-rank test cannot reach p < 0.05 whatever the data.
FEWEST_GRAPHS = 6
_RANKS_AT_ONCE = 1_000_000
BlockChoice = Literal["auto", "instances", "runs"]


def block_codes(graph: Codes, seed: Codes, blocks: BlockChoice = "auto") -> tuple[Codes, bool]:
    """Return each run's block, and whether the blocks are graphs. Otherwise they are a graph's seeds."""
    over_graphs = blocks == "instances" or (blocks == "auto" and len(np.unique(graph)) >= FEWEST_GRAPHS)
    return row_codes([graph] if over_graphs else [graph, seed]), over_graphs


def by_code(values: Floats | Mask, codes: Codes, how: str) -> Floats:
    """Combine the rows that share a code, leaving out NaN."""
    return pd.DataFrame(values).groupby(codes).agg(how).to_numpy(float)


class BlockResults(NamedTuple):
    """The values that a test ranks, as [block, operator]. A ratio's blocks are graphs: one run has none."""

    failures: Floats  # the share of runs that failed
    means: Floats  # of the other runs


@dataclass(frozen=True)
class Pairing:
    """The runs that all operators have, with the tests on them. Lower values are better.

    The arrays have a row for each pair of instance and seed. `losses` and `successes` have a column for each
    operator, and the codes say which instance, graph and block a row belongs to.
    """

    is_paired: ClassVar[bool] = True  # by seed

    metric: str
    measure: Metric  # what that name stands for
    cells: Mask  # of the table of runs
    losses: Floats  # infinite for a failed run
    successes: Floats | None  # where the metric is a ratio
    instance: Codes
    graph: Codes
    block: Codes
    over_graphs: bool
    left_out: int  # runs that another operator lacks

    @classmethod
    def of(cls, runs: RunTable, metric: str, blocks: BlockChoice = "auto") -> "Pairing":
        """Return the pairing of these runs. Raise an InputError if the operators have none in common."""
        measure = metric_named(metric, runs.ds)
        values = losses_of(runs, metric)
        if runs.is_imported.any():
            from sweep.analysis.unpaired import Unpaired

            return Unpaired.of_values(runs, metric, values, blocks)
        is_common = np.asarray(~np.isnan(values).any(axis=1))
        if not is_common.any():
            raise InputError(
                f"there is no instance and seed on which all these operators have a {metric} yet"
            )
        i, s = np.nonzero(is_common)
        cells = np.broadcast_to(is_common[:, None], values.shape)
        successes = outcomes(runs, "success")[i, :, s] if measure.estimator == "ratio" else None
        block, over_graphs = block_codes(runs.graph[i], runs.seed[s], blocks)
        instance, graph = (pd.factorize(codes[i])[0] for codes in (runs.instance, runs.graph))
        left_out = int((~np.isnan(values) & ~cells).sum())
        losses = values[i, :, s]
        return cls(metric, measure, cells, losses, successes, instance, graph, block, over_graphs, left_out)

    @property
    def graphs(self) -> int:
        return int(self.graph.max()) + 1

    @property
    def blocks(self) -> int:
        return int(self.block.max()) + 1

    @property
    def _swaps_runs(self) -> bool:
        """True if the test swaps runs: one run has no expected running time, and so no difference to rank."""
        return self.successes is not None and not self.over_graphs

    @property
    def least_p(self) -> float:
        """The p of a pair in which one operator wins every block."""
        return least_p(self.blocks, is_sampled=self._swaps_runs)

    @property
    def sample(self) -> str:
        """The blocks in words."""
        instances, graphs = counted(int(self.instance.max()) + 1, "instance"), counted(self.graphs, "graph")
        where = graphs if self.instance.max() == self.graph.max() else f"{graphs} ({instances})"
        return where if self.over_graphs else f"{counted(self.blocks, 'seed')} in all on {where}"

    @cached_property
    def block_results(self) -> BlockResults:
        if self.successes is not None:
            spent, hits = (by_code(values, self.graph, "sum") for values in (self.losses, self.successes))
            ratios = expected_running_time(spent, hits)
            return BlockResults(np.zeros(ratios.shape), ratios)
        # Each instance of a block is averaged first, so that all of them weigh the same.
        failed, group = np.isinf(self.losses), row_codes([self.block, self.instance])
        means = by_code(np.where(failed, np.nan, self.losses), group, "mean")
        if self.metric == "cost" and self.instance.max() > 0:
            # Unscaled, the instance with the largest costs would decide.
            scale = np.fmax.reduce(np.abs(means), axis=1, keepdims=True)
            means = means / np.where(scale > 0, scale, 1)
        block_of_group = pd.Series(self.block).groupby(group).first().to_numpy()
        return BlockResults(
            by_code(failed, self.block, "mean"), np.nan_to_num(by_code(means, block_of_group, "mean"))
        )

    def _signed_ranks(self, a: Positions, b: Positions) -> tuple[Floats, Floats]:
        failures, means = (values.T for values in self.block_results)
        with np.errstate(invalid="ignore"):  # two infinite running times are a tie
            differences = means[a] - means[b]
        noise = self.measure.noise(means)
        if failures.any():
            # Any difference in failures outranks every difference in cost.
            more_failures = np.round(failures[a] - failures[b], 12)
            largest = np.abs(differences).max(axis=1, keepdims=True)
            beyond = (2 * largest + 1) * (np.sign(more_failures) + more_failures)
            differences = np.where(more_failures != 0, beyond, differences)
        return signed_ranks(differences, np.maximum(noise[a], noise[b]))

    def test(self, a: int, b: int) -> tuple[float, float]:
        """Return the two-sided p for two operators, and a number that is negative if the first is ahead."""
        if self._swaps_runs:
            assert self.successes is not None
            spent = by_code(self.losses[:, [a, b]], self.block, "sum")
            return swapped_ratios(spent, by_code(self.successes[:, [a, b]], self.block, "sum"))
        (p,), (lean,) = self._signed_ranks(np.array([a]), np.array([b]))
        return float(p), float(lean)

    def tests(self, a: Positions, b: Positions) -> tuple[Floats, Floats]:
        """Return what `test` does for many pairs, which are ranked together where that can be done."""
        if self._swaps_runs or not (self.is_paired or self.over_graphs):
            p, leans = np.transpose(list(map(self.test, a, b)))
            return p, leans
        pieces = np.array_split(np.arange(len(a)), min(len(a), 1 + len(a) * self.blocks // _RANKS_AT_ONCE))
        p, leans = np.hstack([self._signed_ranks(a[piece], b[piece]) for piece in pieces])
        return p, leans

    def ranks(self) -> Floats:
        """Return the operators' ranks in each block, by their failures and then by their means."""
        failures, means = self.block_results
        by_failures, by_means = tied_ranks(failures), tied_ranks(means, self.measure.noise(means))
        return np.asarray(tied_ranks(by_failures * 2 * (failures.shape[1] + 1) + by_means))

    @cached_property
    def _by_instance(self) -> Floats:
        """The losses as [instance, operator, run], padded with NaN."""
        losses = self.losses if self.successes is None else np.where(self.successes == 0, np.inf, self.losses)
        run = pd.Series(self.instance).groupby(self.instance).cumcount().to_numpy()
        arranged = np.full((self.instance.max() + 1, losses.shape[1], run.max() + 1), np.nan)
        arranged[self.instance, :, run] = losses
        return arranged

    def effect_sizes(self, a: Positions, b: Positions) -> Floats:
        """Return for each pair the chance that a run of `a` beats one of `b` on the same instance."""
        losses, noise = self._by_instance, self.measure.noise(self._by_instance)
        if self.measure.relative_noise <= SAME_COST:
            return a12(losses, noise)[a, b]
        # Ties that wide would form chains through the other operators' runs.
        return np.array([a12(losses[:, pair], noise[:, pair])[0, 1] for pair in np.column_stack([a, b])])
