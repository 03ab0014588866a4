"""What plans, plots and the end of a run say about fronts."""

import numpy as np
import pytest
from click.testing import CliRunner

import sweep
from sweep.cli import main
from tests.fronts.obvious import spec_of
from tests.support import in_memory, run_here, write_spec

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")


def test_a_run_ends_with_the_caveats_of_its_fronts(tmp_path):
    run_here(spec := spec_of(archive_limit=3), store := tmp_path / "s")
    done = CliRunner().invoke(main, ["run", str(write_spec(tmp_path, spec)), "--store", str(store)])
    assert "archive_limit has thinned" in done.output


def test_the_plan_does_not_take_small_fronts_for_large_ones():
    small, large = (
        sweep.plan(spec_of(instances=[{"generate": "correlated", "n": n}], seeds=50)).store_bytes / 100
        for n in (10, 100)
    )
    assert small < 20_000 and 100_000 < large < 1_000_000


def test_an_interval_of_the_hypervolume_stays_from_0_to_1(tmp_path):
    ds = in_memory(spec_of(seeds=1, steps=100), tmp_path)
    for table in (sweep.summarize(ds, "hypervolume"), sweep.curves(ds, "hypervolume")):
        assert table.low.min() >= 0 and table.high.max() == 1


def test_the_attainment_of_one_point_can_be_seen(tmp_path):
    ds = in_memory(spec_of(instances=[{"generate": "correlated", "n": 2}]), tmp_path)
    assert np.ptp(sweep.plot.attainment(ds).lines[0].get_xydata(), axis=0).all()
