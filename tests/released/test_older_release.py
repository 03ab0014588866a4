"""What the last release of format 1 does with today's stores. It is taken from the repository's history."""

import io
import subprocess
import tarfile

import pytest

from tests.store.test_format import SPEC
from tests.support import ROOT, command, run_here, write_spec


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    archive = subprocess.run(["git", "archive", "a832fa1", "sweep"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("needs the commit a832fa1 in the repository's history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder := tmp_path_factory.mktemp("release"))
    return folder


def files_of(store):
    return {path: path.read_bytes() for path in store.rglob("*") if path.is_file()}


def test_it_refuses_format_2_and_repairs_nothing(release, tmp_path):
    run_here(SPEC, store := tmp_path / "store")
    before = files_of(store)
    for arguments in (["verify", store, "--repair"], ["run", write_spec(tmp_path, SPEC), "--store", store]):
        refused = command(*arguments, cwd=release)
        assert (
            refused.returncode == 2
            and "has format version 2" in refused.stderr
            and "Upgrade" in refused.stderr
        )
    assert files_of(store) == before


def test_it_reads_a_store_of_format_1_until_cells_are_added(release, tmp_path):
    spec, store = write_spec(tmp_path, SPEC), tmp_path / "store"
    assert command("run", spec, "--store", store, cwd=release).returncode == 0
    assert run_here(SPEC, store) == 0
    assert command("verify", store, "--sample", 0, cwd=release).returncode == 0
    run_here(SPEC | {"seeds": 3}, store)
    assert "has format version 2" in command("status", store, cwd=release).stderr
