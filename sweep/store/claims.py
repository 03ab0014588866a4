"""A writer's claim on a store: a small file that it rewrites while it lives.

A claim is dead when its process is gone or, seen from another machine, when it stops changing. No clock is
ever compared with another machine's.
"""

import json
import os
import socket
import time
import uuid
from typing import NamedTuple, TypedDict, cast

import psutil

from sweep.store.location import PRIVATE, Location
from sweep.store.provenance import now

FOLDER = f"{PRIVATE}/writers"
CANCEL, HAND_OVER = ".cancel", ".handover"  # requests, beside the claim that they are for

held_here: set[str] = set()  # the tokens of this process's locks


class LongCell(TypedDict):
    """An unfinished cell that has run for a while."""

    instance: str
    operator: str
    seed: int
    fraction: float  # of its budget


class Headway(TypedDict, total=False):
    """How far a run has got, as its writer publishes it."""

    cells: int
    done: int
    failed: int
    fraction: float  # of the compute time
    seconds_left: float | None
    long_cells: list[LongCell]  # the least advanced


class WriterClaim(TypedDict, total=False):
    host: str
    user: str
    pid: int
    since: str
    space: str  # see `_process_space`
    started: float  # tells the process from a later one with its ID
    job: str | None  # the detached sweep that it drives
    replacing: list[str]  # the tokens of the writers that it takes for dead
    holding: bool  # False while it is only asking for the lock
    beat: float  # the time of the last rewrite, by its own clock
    progress: Headway


class Claimant(NamedTuple):
    token: str  # the name of its claim's file
    claim: WriterClaim


def _process_space() -> str:
    """Return a name that two processes share only if a process ID means the same to both."""
    try:
        with open("/proc/sys/kernel/random/boot_id") as file:
            return f"{socket.gethostname()} {file.read().strip()} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return f"{socket.gethostname()} {uuid.getnode()}"


def _started(process: psutil.Process) -> float:
    """Return when a process began: on Linux after boot, since setting the clock moves its creation time."""
    return float(process.create_time() - (psutil.boot_time() if psutil.LINUX else 0))


def own_claim() -> WriterClaim:
    process = psutil.Process()
    try:
        user = process.username()
    except (KeyError, psutil.Error):
        user = "an unknown user"
    who = WriterClaim(host=socket.gethostname(), user=user, pid=process.pid, since=now())
    return who | WriterClaim(space=_process_space(), started=_started(process))


def process_lives(token: str, claim: WriterClaim) -> bool | None:
    """Return whether the claim's process is alive, or None if that cannot be seen from this machine."""
    if claim["space"] != _process_space():
        return None
    if claim["pid"] == os.getpid():
        return token in held_here
    try:
        process = psutil.Process(claim["pid"])
        return bool(
            process.status() != psutil.STATUS_ZOMBIE and abs(_started(process) - claim["started"]) < 2
        )
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return None


def tokens_among(names: list[str]) -> list[str]:
    """Return the names that are claims. Requests have a dot, and so have the files that NFS leaves."""
    return [name for name in names if "." not in name]


def read_claim(location: Location, token: str) -> WriterClaim | None:
    try:
        return cast("WriterClaim", dict(json.loads(location.read(f"{FOLDER}/{token}") or b"")))
    except ValueError:
        return None


def all_claims(location: Location) -> dict[str, WriterClaim]:
    """Return the claims by token. Listing them makes an NFS client drop the names that it remembers."""
    found = {token: read_claim(location, token) for token in tokens_among(location.names_in(FOLDER))}
    return {token: claim for token, claim in found.items() if claim}


def changes_within(location: Location, token: str, claim: WriterClaim, seconds: float) -> bool:
    """Watch a claim, and return whether its writer rewrites it in that time."""
    deadline = time.monotonic() + seconds
    while True:
        is_last_look = time.monotonic() > deadline
        if (later := all_claims(location).get(token)) != claim:
            return later is not None
        if is_last_look:
            return False
        time.sleep(min(0.5, seconds / 4))


def describe(claim: WriterClaim) -> str:
    return f"process {claim['pid']} of {claim['user']} on {claim['host']}, since {claim['since']}"
