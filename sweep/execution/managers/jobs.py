"""What has become of the jobs or processes that a manager started, in the manager's own words."""

import re
import subprocess
from collections.abc import Hashable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from distributed.deploy import Cluster
    from distributed.deploy.spec import ProcessInterface

_LINES_SHOWN = 3
_SLURM_SECONDS = 20
_SLURM_LIVE = ("PENDING", "CONFIGURING", "RUNNING", "SUSPENDED", "REQUEUED", "REQUEUE_HOLD", "RESIZING")


class Job(NamedTuple):
    """The state of a batch job or a process that runs workers."""

    has_ended: bool
    words: str


def last_words(output: str) -> str:
    """Return the last lines that matter, without a traceback's frames.

    >>> last_words('Traceback (most recent call last):\\n  File "x.py", line 1\\nOSError: no room\\n')
    'OSError: no room'
    """
    noise = re.compile(r"\s|$|Traceback |During handling|The above exception|.* - INFO - |treesweep is ready")
    lines = [line.strip() for line in output.splitlines() if not noise.match(line)]
    return (
        "; ".join(list(dict.fromkeys(reversed(lines)))[:_LINES_SHOWN][::-1])[-1000:] or "it left no message"
    )


def refusal(error: BaseException) -> str:
    """Return a manager's error as one line. dask-jobqueue wraps a command's complaint in a long report."""
    text = str(error)
    if "\nstderr:\n" in text:
        return last_words(text.partition("\nstdout:\n")[2].replace("\nstderr:\n", "\n"))
    cause = error.__cause__
    text = f"{text} ({cause})" if cause and str(cause) not in text else text
    return text if type(error) is RuntimeError else f"{type(error).__name__}: {text}"


def _slurm_log(job: "ProcessInterface") -> str:
    folder = Path(getattr(job, "log_directory", None) or ".")
    for path in [*folder.glob(f"*-{job.job_id}.err"), folder / f"slurm-{job.job_id}.out"]:
        with suppress(OSError):
            return f": {last_words(path.read_text(errors='replace')[-20_000:])} (from {path})"
    return ""


def _slurm_jobs(jobs: Mapping[Hashable, "ProcessInterface"]) -> dict[Hashable, Job]:
    ids = ",".join(job.job_id for job in jobs.values())
    command = ["squeue", "--noheader", "--states=all", f"--jobs={ids}", "--format=%i|%T|%r"]
    try:
        asked = subprocess.run(command, capture_output=True, text=True, timeout=_SLURM_SECONDS)
    except (OSError, subprocess.TimeoutExpired):
        return {}
    if asked.returncode and "Invalid job id" not in asked.stderr:
        return {}
    listed = {row[0]: row[1:] for line in asked.stdout.splitlines() if len(row := line.split("|", 2)) == 3}
    found = {}
    for name, job in jobs.items():
        state, reason = listed.get(job.job_id, ("no longer listed", "None"))
        words = f"job {job.job_id} is {state}" + ("" if reason == "None" else f" ({reason})")
        found[name] = Job(False, words) if state in _SLURM_LIVE else Job(True, words + _slurm_log(job))
    return found


def _job(worker: "ProcessInterface") -> Job:
    if getattr(worker, "has_ended", False):
        from sweep.execution.managers.ssh import Remote

        assert isinstance(worker, Remote)
        return Job(True, f"the worker on {worker.host.name} has ended: {last_words(worker.output)}")
    state = getattr(getattr(worker, "status", None), "name", "running")
    # A manager lists a worker only once it has tried to start it, so one that is just "created" has failed.
    if state in ("created", "closed", "failed"):
        return Job(True, "" if state == "created" else f"a worker has {state}")
    return Job(False, f"job {worker.job_id} was submitted" if getattr(worker, "job_id", None) else "")


def jobs_of(cluster: "Cluster") -> dict[Hashable, Job] | None:
    """Return the jobs by the manager's names for them, or None if it keeps no list."""
    if not hasattr(cluster, "worker_spec"):
        return None
    workers = dict(cluster.workers)
    on_slurm = {n: w for n, w in workers.items() if getattr(w, "config_name", "") == "slurm" and w.job_id}
    return {name: _job(worker) for name, worker in workers.items()} | (
        _slurm_jobs(on_slurm) if on_slurm else {}
    )


def state_of(cluster: "Cluster") -> str | None:
    """Return what a gateway says of its cluster, unless that is running."""
    with suppress(Exception):  # other managers have no gateway, and this one may be gone
        status = cluster.gateway.get_cluster(cluster.name).status.name
        if status != "RUNNING":
            return f"the gateway says that {cluster.name} is {status}; its log has the cause"
    return None
