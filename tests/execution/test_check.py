import os
import shutil

import sweep
from tests.support import ROOT, command


def test_a_good_cluster_passes_and_nothing_is_left(client, tmp_path):
    check = sweep.check(store=tmp_path / "new" / "s", client=client, detached=True)
    assert check.ok and len(check.findings) == 5 and "known bits" in str(check)
    assert not list(tmp_path.iterdir())


def test_other_bits_and_a_foreign_folder_fail(client, tmp_path, monkeypatch):
    monkeypatch.setattr("sweep.execution.checkup.KNOWN_BITS", "other")
    (tmp_path / "thesis.tex").touch()
    failed = [text for ok, text in sweep.check(store=tmp_path, client=client).findings if not ok]
    assert "something else than a sweep store" in failed[0] and "a known cell gives" in failed[1]


def test_no_worker_and_then_one_with_other_kernels(cluster, tmp_path):
    assert "waited 1" in str(sweep.check(cluster.profile, wait=1))
    shutil.copytree(ROOT / "sweep", tmp_path / "older" / "sweep")
    with (tmp_path / "older/sweep/trees.py").open("a") as file:
        file.write("# another version\n")
    cluster.add_worker(env=os.environ | {"PYTHONPATH": str(tmp_path / "older")})
    done = command("check", "--cluster", cluster.profile)
    assert done.returncode == 1 and "has kernel version" in done.stdout
