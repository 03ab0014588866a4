"""A store that release a832fa1 wrote, with plug-ins, a tuning and a merge, stays whole and usable."""

import shutil
from pathlib import Path

import pytest

import sweep
from tests.support import assert_same_results, run_here

HERE = Path(__file__).parent


@pytest.fixture
def study(tmp_path):
    shutil.unpack_archive(HERE / "a832fa1-study.zip", tmp_path / "study.zarr")
    return tmp_path / "study.zarr"


def test_every_cell_replays_with_its_bits(study, client):
    verification = sweep.verify(study, sample=None, trust_code=True, client=client)
    assert verification.ok and verification.replayed == 153


def test_its_spec_resumes_and_changes_no_cell(study):
    before = sweep.open(study).load()
    assert run_here(HERE / "study/sweep.toml", study) == 4  # the runs that find no feasible tree
    assert_same_results(sweep.open(study).drop_sel(operator="kruskal"), before.drop_sel(operator="kruskal"))


def test_its_tuning_opens(study):
    (tuning,) = sweep.tunings(study)
    assert (tuning.best, tuning.runs, len(tuning.history)) == ({"mutation": "heuristic", "mu": 11}, 117, 22)
    assert "15.2%" in str(tuning) and tuning.held_out.runs.tolist() == [3, 3]


def test_its_report_prints_only_specs_that_run(study, tmp_path):
    """That release did not record the files of plug-ins."""
    sweep.report(sweep.open(study), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert page.count("<pre>") == 1 and "sweep tune spec.toml --store results.zarr --budget 120" in page
    assert "would lack the plug-in thin, the plug-in chain" in page
