import numpy as np
import pandas as pd
import pytest

from sweep.analysis.digits import estimates
from sweep.analysis.tables import cells_of


def read(texts):
    return np.array([float(text.replace(",", "")) for text in texts])


@pytest.mark.parametrize("seed", range(40))
def test_printed_rows_keep_their_order_and_lie_in_their_intervals(seed):
    rng = np.random.default_rng(seed)
    centre, scale = rng.choice([0, 1, -1]) * 10 ** rng.uniform(-8, 8), 10 ** rng.uniform(-6, 0)
    scale *= abs(centre) or 10 ** rng.uniform(-8, 8)
    means = np.sort(centre + scale * rng.normal(size=8))
    margins = scale * 10 ** rng.uniform(-2, 2, 8)
    shown, low, high = map(read, estimates(means, means - margins, means + 2 * margins))
    assert (np.diff(shown) > 0).all() and (low <= shown).all() and (shown <= high).all()
    assert (np.abs(shown - means) < margins / 10).all()


def test_a_wide_interval_takes_digits_away_and_a_narrow_one_adds_them():
    table = pd.DataFrame(
        {
            "mean": [12.3456, 800.01779, 1 / 3],
            "low": [2.1, 800.0164, np.nan],
            "high": [22.6, 800.0208, np.nan],
        },
        pd.Index([1.00001, 1.00002, 3.0], name="beta"),
    )
    assert cells_of(table)[0][1:] == [
        ["1.00001", "12", "2", "23"],
        ["1.00002", "800.0178", "800.0164", "800.0208"],
        ["3", "0.3333", "-", "-"],
    ]


def test_values_that_differ_only_by_rounding_look_the_same():
    assert cells_of(pd.DataFrame({"cost": [0.1 + 0.2, 0.3, np.inf]}))[0][1:] == [["0.3"], ["0.3"], ["inf"]]
