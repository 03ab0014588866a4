import contextlib
import os
import subprocess
from pathlib import Path

import pytest

from tests.managers.support import (
    ENDLESS,
    assert_sweeps,
    finished,
    needs,
    program,
    running_from,
    shipped,
    sweeping,
)
from tests.support import done_in, process, wait_for

CONFIGURATION = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=/run/munge/socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=main Nodes=localhost Default=YES State=UP
PartitionName=closed Nodes=localhost State=DOWN
"""


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.split()


@pytest.fixture(scope="module", autouse=True)
def slurm(tmp_path_factory):
    needs("slurm-wlm", "munged", "slurmctld", "slurmd", "sbatch")
    folder, munge = tmp_path_factory.mktemp("slurm"), Path("/run/munge")
    (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder))
    munge.mkdir(exist_ok=True)
    (munge / "key").write_bytes(os.urandom(128))
    (munge / "key").chmod(0o600)
    files = [f"--{kind}-file={munge / kind}" for kind in ("key", "pid", "seed", "log")]
    with contextlib.ExitStack() as stack:
        stack.enter_context(pytest.MonkeyPatch.context()).setenv("SLURM_CONF", str(folder / "slurm.conf"))
        stack.enter_context(process("munged", "--foreground", "--force", f"--socket={munge}/socket", *files))
        wait_for((munge / "socket").exists)
        stack.enter_context(process("slurmctld", "-D"))
        stack.enter_context(process("slurmd", "-D"))
        wait_for(lambda: "idle" in ask("sinfo", "--noheader", "--format=%T"), 60)
        yield


@pytest.fixture
def profile(tmp_path):
    sizes = {"cores": 2, "processes": 2, "memory": "3GB"}
    yield lambda options=(), **keys: shipped(
        "slurm", tmp_path, sizes | dict(options), **{"workers": 2} | keys
    )
    wait_for(lambda: not ask("squeue", "--noheader") and not running_from("slurm"), 45)


@pytest.mark.parametrize("size", [{}, {"workers": None, "adapt": {"maximum": 2}}])
def test_the_same_bits(profile, expected, size):
    assert_sweeps("slurm", profile(**size), expected)


def test_check(profile, tmp_path):
    done = finished([program("slurm"), "check", "--cluster", profile(), "--store", "new/s"], tmp_path)
    assert done.returncode == 0 and "workers can write" in done.stdout and not (tmp_path / "new").exists()


@pytest.mark.parametrize("size", [{}, {"workers": None, "adapt": {"maximum": 2}}])
@pytest.mark.parametrize(
    ("options", "words"),
    [({"queue": "shrot"}, "invalid partition specified: shrot"), ({"python": "/no/python"}, "/no/python")],
)
def test_a_job_that_is_refused_or_fails_ends_the_run(profile, tmp_path, options, words, size):
    done = finished(sweeping("slurm", profile(options, **size)), tmp_path, timeout=60)
    assert done.returncode == 2 and words in done.stderr.splitlines()[-1]


def test_a_queued_job_is_waited_for_up_to_the_limit(profile, tmp_path):
    done = finished(sweeping("slurm", profile({"queue": "closed"}, wait=12)), tmp_path)
    assert done.returncode == 1 and "Waiting for a worker to join: job" in done.stderr
    assert "is PENDING (PartitionDown)" in done.stderr.splitlines()[-1]


@pytest.mark.parametrize("is_adaptive", [False, True])
def test_when_its_jobs_are_ended(profile, tmp_path, is_adaptive):
    path = profile(workers=None, adapt={"maximum": 2}) if is_adaptive else profile()
    with process(*sweeping("slurm", path, ENDLESS), stderr=subprocess.PIPE, cwd=tmp_path) as driver:
        wait_for(lambda: done_in(tmp_path / "s"))
        ask("scancel", *(first := ask("squeue", "--noheader", "--format=%i")))
        if is_adaptive:
            wait_for(lambda: set(ask("squeue", "--noheader", "--format=%i")) - set(first))
            done = done_in(tmp_path / "s")
            wait_for(lambda: done_in(tmp_path / "s") > done)
            driver.terminate()
        said = driver.communicate(timeout=90)[1]
    assert driver.returncode == 1 and "Traceback" not in said, said
    assert ("Interrupted" if is_adaptive else "is CANCELLED") in said.splitlines()[-1]
