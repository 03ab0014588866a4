import inspect
import os
import pkgutil

import distributed
import pytest

import sweep
from sweep.execution.profiles import Profile
from tests.support import ROOT, command, small_spec, write_spec

# Where a manager's **kwargs end up.
PASSES_ON = {
    "dask_jobqueue.SLURMCluster": ["dask_jobqueue.slurm.SLURMJob", "dask_jobqueue.core.Job"],
    "distributed.SSHCluster": ["distributed.SpecCluster"],
    "dask_cloudprovider.aws.FargateCluster": ["dask_cloudprovider.aws.ECSCluster"],
}
LOCAL = {
    "manager": "distributed.LocalCluster",
    "options": {
        "n_workers": 0,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    },
}


@pytest.mark.parametrize("name", ["local", "ssh", "slurm", "gateway", "kubernetes", "aws"])
def test_shipped_profiles_fit_their_managers_signatures(name, monkeypatch):
    for variable in ("DASK_GATEWAY_ADDRESS", "SWEEP_IMAGE", "SWEEP_SECURITY_GROUP"):
        monkeypatch.setenv(variable, "unused")
    profile = Profile.parse(ROOT / "cluster" / f"{name}.toml")
    receivers = [profile.resolve_manager(), *map(pkgutil.resolve_name, PASSES_ON.get(profile.manager, []))]
    assert profile.options and set(profile.options) <= {
        p for r in receivers for p in inspect.signature(r).parameters
    }
    if profile.adapt:
        inspect.signature(receivers[0].adapt).bind(None, **profile.adapt)


def open_clusters():
    return {c for c in distributed.SpecCluster._instances if c.status.name != "closed"}


@pytest.mark.parametrize("size", [{"workers": 1}, {"adapt": {"maximum": 1}}])
def test_a_managers_cluster_is_started_and_closed(size, tmp_path):
    before = open_clusters()
    assert (sweep.run(small_spec(), cluster=write_spec(tmp_path, LOCAL | size)).status == 1).all()
    assert open_clusters() == before


def test_it_is_closed_after_an_error_too(tmp_path, monkeypatch):
    before = open_clusters()
    monkeypatch.setattr("sweep.execution.dispatch.submit_together", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        sweep.run(small_spec(), cluster=write_spec(tmp_path, LOCAL))
    assert open_clusters() == before


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        (LOCAL | {"wokers": 2}, "did you mean 'workers'"),
        (LOCAL | {"workers": 0}, "workers: should be"),
        (LOCAL | {"adapt": {"minimum": 3, "maximum": 2}}, "adapt:"),
        (LOCAL | {"tls": {"ca_file": "absent"}}, r"tls\.\w+: should name a file"),
        ({"manager": "absent.Cluster"}, "cannot import absent.Cluster"),
        ({"manager": "os.getcwd"}, "not a cluster manager"),
        ({"address": "${env:SWEEP_UNSET}"}, "SWEEP_UNSET is not set"),
        ({}, "either a manager or an address"),
    ],
)
def test_mistakes(profile, message, tmp_path):
    with pytest.raises(sweep.InputError, match=message):
        sweep.run(small_spec(), tmp_path / "s", cluster=write_spec(tmp_path, profile))
    assert not (tmp_path / "s").exists()


@pytest.mark.parametrize("size", [{"workers": 1}, {"adapt": {"maximum": 1}}])
def test_a_batch_system_that_refuses_ends_the_run_with_its_words(size, tmp_path):
    (sbatch := tmp_path / "sbatch").write_text(
        "#!/bin/sh\necho 'sbatch: error: no such account' >&2\nexit 1\n"
    )
    sbatch.chmod(0o755)
    listening = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    options = {"cores": 1, "memory": "1GB", "scheduler_options": listening}
    profile = write_spec(
        tmp_path, {"manager": "dask_jobqueue.SLURMCluster", "options": options} | size, "c.toml"
    )
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    done = command(
        "run", write_spec(tmp_path, small_spec()), "--cluster", profile, env=environment, cwd=tmp_path
    )
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert done.stderr.endswith("SLURMCluster: sbatch: error: no such account\n")
