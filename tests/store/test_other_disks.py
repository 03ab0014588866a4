"""What the disks of macOS and Windows do, brought about on any system."""

import os
import shutil

import pytest

import sweep
from sweep import paths
from sweep.store import catalogue
from tests.support import assert_same_results, run_here, small_spec

PARTS = "import sweep\n\n@sweep.mutation\ndef idle(tree, graph, rng, N=1, aux=1, Seed=1):\n    pass\n"
GIVEN = {"N": [3, 4], "aux": 5, "Seed": 6}


@pytest.fixture
def spec(tmp_path):
    (tmp_path / "parts.py").write_text(PARTS)
    return small_spec(plugins=[str(tmp_path / "parts.py")], operators={"a": {"mutation": "idle", **GIVEN}})


def assert_has_the_parameters(store):
    ds = sweep.open(store)
    assert [ds[name].values.tolist() for name in GIVEN] == [[3, 4], [5, 5], [6, 6]]
    assert ds["n"].dims == ("instance",)


def test_no_folder_is_another_but_for_case_or_is_a_device(spec, tmp_path):
    run_here(spec, store := tmp_path / "store")
    folders = [name.lower() for name in os.listdir(store)]
    assert len(folders) == len(set(folders)) and "aux" not in folders
    assert_has_the_parameters(store)


@pytest.mark.parametrize("ignores_case", [False, True])
def test_a_store_with_clashing_folders_opens_and_resumes(spec, tmp_path, monkeypatch, ignores_case):
    with monkeypatch.context() as as_released:
        as_released.setattr(catalogue, "stored_names", lambda names, *_: {name: name for name in names})
        run_here(spec, store := tmp_path / "store")
    if ignores_case:
        shutil.copytree(store / "N", store / "n", dirs_exist_ok=True)
        shutil.rmtree(store / "N")
    assert_has_the_parameters(store)
    run_here(spec | {"seeds": 9}, store)
    run_here(spec | {"seeds": 9}, tmp_path / "fresh")
    assert_has_the_parameters(store)
    assert_same_results(sweep.open(store), sweep.open(tmp_path / "fresh"))


def sharing_violation():
    error = PermissionError(13, "The file is being used by another process")
    error.winerror = 32
    return error


@pytest.mark.parametrize("operation", ["replace", "unlink"])
def test_a_run_outlasts_a_program_that_holds_each_file_for_a_moment(tmp_path, monkeypatch, operation):
    real, held = getattr(os, operation), set()

    def once_refused(*names, **options):
        if str(tmp_path / "store") in str(names[-1]) and names[-1] not in held:
            held.add(names[-1])
            raise sharing_violation()
        return real(*names, **options)

    run_here(small_spec(seeds=9), tmp_path / "calm")
    monkeypatch.setattr(os, operation, once_refused)
    run_here(small_spec(), tmp_path / "store")
    run_here(small_spec(seeds=9), tmp_path / "store")
    assert len(held) > 5
    assert_same_results(sweep.open(tmp_path / "store"), sweep.open(tmp_path / "calm"))


def test_a_file_that_stays_held_is_an_error(monkeypatch):
    def refused():
        raise sharing_violation()

    monkeypatch.setattr(paths, "_PATIENCE_SECONDS", 0.05)
    with pytest.raises(PermissionError, match="another process"):
        paths.patiently(refused)
