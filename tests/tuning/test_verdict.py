"""What the held-out runs of a winner and the defaults are said to show."""

import numpy as np

from sweep.analysis.run_table import RunTable
from sweep.tuning.verdict import verdict
from tests.analysis.conftest import synthetic


def held_out(winner, defaults):
    scatter = np.random.default_rng(0).uniform(0, 1, (10, 2, 2))
    return synthetic(np.array([[winner], [defaults]]) + scatter)


def test_a_winner_that_fails_less_often_is_not_called_worse():
    ds = held_out(150, 100)
    assert "So the winner is worse than the defaults." in verdict(RunTable.of(ds), "cost", True)
    ds.status[:, 1, 0] = 2
    sentences = verdict(RunTable.of(ds), "cost", True)
    assert "on those pairs the winner is worse" in sentences and "failed less often" in sentences


def test_a_winner_with_the_default_settings_has_no_lead():
    ds = held_out(100, 100).assign_coords(operator_digest=("operator", ["same", "same"]))
    assert "has the settings of the defaults" in verdict(RunTable.of(ds), "cost", True)
