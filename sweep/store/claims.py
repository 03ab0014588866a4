"""A writer's claim on a store: a small file that it rewrites while it lives.

A claim is dead when its process is gone or, seen from another machine, when it stops changing. No clock is
ever compared with another machine's.
"""

import json
import os
import socket
import time
import uuid
from datetime import UTC, datetime
from typing import Any

import psutil

from sweep.store.location import PRIVATE, Location

FOLDER = f"{PRIVATE}/writers"
CANCEL, HAND_OVER = ".cancel", ".handover"  # requests, beside the claim that they are for

Claim = dict[str, Any]
held_here: set[str] = set()


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def _process_space() -> str:
    """Equal for two processes only if a process ID means the same to both."""
    try:
        with open("/proc/sys/kernel/random/boot_id") as file:
            return f"{socket.gethostname()} {file.read().strip()} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return f"{socket.gethostname()} {uuid.getnode()}"


def _started(process: psutil.Process) -> float:
    """Seconds after boot on Linux, where setting the clock moves a process's creation time."""
    return float(process.create_time() - (psutil.boot_time() if psutil.LINUX else 0))


def own_claim() -> Claim:
    process = psutil.Process()
    try:
        user = process.username()
    except (KeyError, psutil.Error):
        user = "an unknown user"
    who = {"host": socket.gethostname(), "user": user, "pid": process.pid, "since": now()}
    return who | {"space": _process_space(), "started": _started(process)}


def process_lives(token: str, claim: Claim) -> bool | None:
    """None for a process on another machine."""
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
    """Requests have a dot, and so has the name that NFS gives to a deleted file that is still open."""
    return [name for name in names if "." not in name]


def read_claim(location: Location, token: str) -> Claim | None:
    try:
        return dict(json.loads(location.read(f"{FOLDER}/{token}") or b""))
    except ValueError:
        return None


def all_claims(location: Location) -> dict[str, Claim]:
    """Listing first makes an NFS client drop what it remembers of the folder's names."""
    found = {token: read_claim(location, token) for token in tokens_among(location.names_in(FOLDER))}
    return {token: claim for token, claim in found.items() if claim}


def changes_within(location: Location, token: str, claim: Claim, seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while True:
        is_last_look = time.monotonic() > deadline
        if (later := all_claims(location).get(token)) != claim:
            return later is not None
        if is_last_look:
            return False
        time.sleep(min(0.5, seconds / 4))


def describe(claim: Claim) -> str:
    return f"process {claim['pid']} of {claim['user']} on {claim['host']}, since {claim['since']}"
