"""One writer at a time, with nothing but reads, writes and listings, so that it works on any store.

A writer puts down a claim and then looks for others. Of two that start together, at least one sees the
other. A claim is dead when its process is gone or, seen from another machine, when it stops changing.
"""

import contextlib
import json
import os
import random
import socket
import threading
import time
import uuid
from datetime import UTC, datetime
from typing import Any, Self

import psutil

from sweep.errors import IncompleteRun, InputError, StorageError
from sweep.store.location import PRIVATE, Location
from sweep.store.manifest import Manifest

BEAT_SECONDS = 1.5
LEASE_SECONDS = 20.0
# Far more than two clocks differ by.
_CERTAINLY_DEAD_SECONDS = 900
_FOLDER = f"{PRIVATE}/writers"
_CANCEL = ".cancel"
_ATTEMPTS = 5
_STOP_SECONDS = 90

Claim = dict[str, Any]
_held_here: set[str] = set()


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


def _process_lives(token: str, claim: Claim) -> bool | None:
    """None for a process on another machine."""
    if claim["space"] != _process_space():
        return None
    if claim["pid"] == os.getpid():
        return token in _held_here
    try:
        process = psutil.Process(claim["pid"])
        return bool(
            process.status() != psutil.STATUS_ZOMBIE and abs(_started(process) - claim["started"]) < 2
        )
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return None


def _read_claim(location: Location, token: str) -> Claim | None:
    try:
        return dict(json.loads(location.read(f"{_FOLDER}/{token}") or b""))
    except ValueError:
        return None


def _is_alive(location: Location, token: str, claim: Claim) -> bool:
    lives = _process_lives(token, claim)
    if lives is not None:
        return lives
    if time.time() - claim["beat"] > _CERTAINLY_DEAD_SECONDS:
        return False
    deadline = time.monotonic() + LEASE_SECONDS
    while time.monotonic() < deadline:
        time.sleep(BEAT_SECONDS / 3)
        if (later := _read_claim(location, token)) != claim:
            return later is not None
    return False


def _tokens(location: Location) -> list[str]:
    return [name for name in location.names_in(_FOLDER) if not name.endswith(_CANCEL)]


def current_writer(location: Location) -> tuple[str, Claim] | None:
    """For display: judges another machine's claim by its age, instead of watching it."""
    for token in _tokens(location):
        if claim := _read_claim(location, token):
            lives = _process_lives(token, claim)
            if lives or (lives is None and time.time() - claim["beat"] < 3 * LEASE_SECONDS):
                return token, claim
    return None


def describe(claim: Claim) -> str:
    return f"process {claim['pid']} of {claim['user']} on {claim['host']}, since {claim['since']}"


def stop_writer(location: Location) -> bool:
    """Asks it to stop, and waits until it has. False if there is none."""
    Manifest.of_existing(location)
    if not (found := current_writer(location)):
        return False
    token, claim = found
    location.write(f"{_FOLDER}/{token}{_CANCEL}", b"")
    deadline = time.monotonic() + _STOP_SECONDS
    while (current := current_writer(location)) and current[0] == token:
        if time.monotonic() > deadline:
            raise IncompleteRun(f"{describe(claim)} was asked to stop, but has not after {_STOP_SECONDS} s")
        time.sleep(0.2)
    location.delete(f"{_FOLDER}/{token}{_CANCEL}")
    return True


class Lock:
    def __init__(self, location: Location) -> None:
        self.location = location
        self.progress: dict[str, Any] = {}  # published with each beat
        self.cancelled = False
        self._token = uuid.uuid4().hex
        self._key = f"{_FOLDER}/{self._token}"
        self._released = threading.Event()
        self._beating = threading.Lock()
        self._last_beat = 0.0
        self._heart = threading.Thread(target=self._keep_beating, name="sweep-lock", daemon=True)
        process = psutil.Process()
        try:
            user = process.username()
        except (KeyError, psutil.Error):
            user = "an unknown user"
        self._claim = {"host": socket.gethostname(), "user": user, "pid": process.pid, "since": now()}
        self._claim |= {"space": _process_space(), "started": _started(process)}

    def _publish(self, holding: bool) -> None:
        began = time.time()
        claim = {**self._claim, "holding": holding, "beat": began, "progress": self.progress}
        self.location.write(self._key, json.dumps(claim).encode())
        self._last_beat = began

    def _live_rival(self) -> Claim | None:
        for token in set(_tokens(self.location)) - {self._token}:
            claim = _read_claim(self.location, token)
            if claim and _is_alive(self.location, token, claim):
                return claim
            self.location.delete(f"{_FOLDER}/{token}")
        return None

    def __enter__(self) -> Self:
        _held_here.add(self._token)
        try:
            for _ in range(_ATTEMPTS):
                # Looking first keeps our claim from going stale while we watch another.
                if not (rival := self._live_rival()):
                    self._publish(holding=False)
                    if not (rival := self._live_rival()) and self._token in _tokens(self.location):
                        self._publish(holding=True)
                        self._heart.start()
                        return self
                    self.location.delete(self._key)
                if rival and rival["holding"]:
                    break
                time.sleep(random.SystemRandom().uniform(0.05, 0.5))
            raise InputError(
                f"{self.location.name} is being written by {describe(rival) if rival else 'another run'}. "
                "Wait for it, or stop it with `sweep cancel`"
            )
        except BaseException:
            self.__exit__()
            raise

    def _beat(self) -> None:
        with self._beating:
            names = self.location.names_in(_FOLDER)
            if self._token not in names:
                raise StorageError(
                    f"{self.location.name} was removed, or taken over while this writer was away"
                )
            self.cancelled = self._token + _CANCEL in names
            self._publish(holding=True)

    def _keep_beating(self) -> None:
        while not self._released.wait(BEAT_SECONDS):
            with contextlib.suppress(StorageError):  # `confirm` reports it, if it lasts
                self._beat()

    def confirm(self) -> None:
        """Before a write. During a pause, such as a closed laptop, another writer may have taken over."""
        if not 0 <= time.time() - self._last_beat < LEASE_SECONDS / 4:
            self._beat()

    def __exit__(self, *_: object) -> None:
        self._released.set()
        if self._heart.is_alive():
            self._heart.join()
        with contextlib.suppress(StorageError):  # then the claim dies with this process
            self.location.delete(self._key)
        _held_here.discard(self._token)
