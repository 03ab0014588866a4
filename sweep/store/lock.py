"""One writer at a time, with nothing but reads, writes and listings, so that it works on any store.

A writer puts down a claim and then looks for others. Of two that start together, at least one sees the
other. Taking over from a silent writer works the same way: the newcomer names it in its claim and then reads
its claim again, while a writer that was away publishes its claim and then looks whether it was named.
"""

import contextlib
import json
import random
import threading
import time
import uuid
from typing import Self

from sweep.errors import IncompleteRun, InputError, StorageError
from sweep.store import claims
from sweep.store.claims import CANCEL, FOLDER, HAND_OVER, Claimant, Headway, WriterClaim, describe
from sweep.store.location import PRIVATE, Location

BEAT_SECONDS = 1.5
LEASE_SECONDS = 20.0
_HOLDER = f"{PRIVATE}/holder"  # the last writer's token, which shows one that came and went
_ATTEMPTS = 5
_STOP_SECONDS = 90


class TakenOver(StorageError):
    """Another writer has the store now, so this one must not write again."""


class Busy(InputError):
    """Another writer has the store. `rival` is None if each attempt met a different one."""

    def __init__(self, message: str, rival: Claimant | None = None) -> None:
        super().__init__(message)
        self.rival = rival


def current_writer(location: Location, patience: float = 3 * BEAT_SECONDS) -> Claimant | None:
    """Return who is writing a store, for display.

    A claim that looks old may be from a clock that is off, so it is watched for `patience` seconds.
    """
    for token, claim in claims.all_claims(location).items():
        lives = claims.process_lives(token, claim)
        if lives is None:
            looks_fresh = 0 <= time.time() - claim["beat"] < LEASE_SECONDS
            lives = looks_fresh or claims.changes_within(location, token, claim, patience)
        if lives:
            return Claimant(token, claim)
    return None


def ask_to_stop(location: Location, token: str, request: str = CANCEL) -> None:
    """Leave a request for a writer, and wait until it has stopped."""
    location.write(f"{FOLDER}/{token}{request}", b"")
    deadline = time.monotonic() + _STOP_SECONDS
    while (current := current_writer(location)) and current.token == token:
        if time.monotonic() > deadline:
            raise IncompleteRun(
                f"{describe(current.claim)} was asked to stop, but has not after {_STOP_SECONDS} s"
            )
        time.sleep(0.2)
    location.delete(f"{FOLDER}/{token}{request}")


class _Moment:
    """A time on two clocks. Only the wall clock runs while a laptop sleeps, and only it can be set."""

    def __init__(self) -> None:
        self.wall, self._monotonic = time.time(), time.monotonic()

    @property
    def age(self) -> float:
        return max(abs(time.time() - self.wall), time.monotonic() - self._monotonic)


class Lock:
    """The right to write a store, as a context manager. `job` names the detached sweep that it is for."""

    def __init__(self, location: Location, job: str | None = None) -> None:
        self.location, self.job = location, job
        self.progress: Headway = {}  # published with each beat
        self.cancelled = self.replaced = False
        self._token = uuid.uuid4().hex
        self._key = f"{FOLDER}/{self._token}"
        self._released = threading.Event()
        self._beating = threading.Lock()
        self._last_beat = _Moment()
        self._lost = False
        self._heart = threading.Thread(target=self._keep_beating, name="sweep-lock", daemon=True)
        self._claim = claims.own_claim() | WriterClaim(job=job, replacing=[])

    def _publish(self, holding: bool) -> _Moment:
        began = _Moment()
        claim = {**self._claim, "holding": holding, "beat": began.wall, "progress": self.progress}
        self.location.write(self._key, json.dumps(claim).encode())
        return began

    def _others(self) -> dict[str, WriterClaim]:
        return {token: c for token, c in claims.all_claims(self.location).items() if token != self._token}

    def _live_rival(self, dead: dict[str, WriterClaim]) -> Claimant | None:
        """Return another writer that lives, and add those that do not to `dead`. A change revives a claim."""
        for token, claim in self._others().items():
            if dead.get(token) == claim:
                continue
            lives = claims.process_lives(token, claim)
            if lives is None:
                lives = claims.changes_within(self.location, token, claim, LEASE_SECONDS)
            if lives:
                return Claimant(token, claim)
            dead[token] = claim
        return None

    def _take(self, dead: dict[str, WriterClaim]) -> Claimant | bool:
        """Try once to take the lock. Return True, the rival in the way, or False if it is worth a retry."""
        # Looking first keeps our claim from going stale while we watch another.
        if rival := self._live_rival(dead):
            return rival
        self._claim["replacing"] = sorted(dead)
        began = self._publish(holding=False)
        rival = self._live_rival(dead)
        if rival or self._claim["replacing"] != sorted(dead) or began.age > LEASE_SECONDS / 2:
            self.location.delete(self._key)
            return rival or False
        self._last_beat = began
        self.location.fenced(self).write(_HOLDER, self._token.encode())
        for token in dead:
            self.location.delete(f"{FOLDER}/{token}")
        self._beat()
        return True

    def __enter__(self) -> Self:
        claims.held_here.add(self._token)
        dead: dict[str, WriterClaim] = {}
        rival = None
        try:
            for _ in range(_ATTEMPTS):
                if (outcome := self._take(dead)) is True:
                    self._heart.start()
                    return self
                rival = outcome or None
                if rival and rival.claim["holding"]:
                    break
                time.sleep(random.SystemRandom().uniform(0.05, 0.5))
            who = describe(rival.claim) if rival else "another run"
            advice = "Wait for it, or stop it with `sweep cancel`"
            raise Busy(f"{self.location.name} is being written by {who}. {advice}", rival)
        except BaseException:
            self.__exit__()
            raise

    def _was_replaced(self) -> bool:
        # Claims of the first release name nobody, so any of them may be a successor's.
        named = any(self._token in claim.get("replacing", [self._token]) for claim in self._others().values())
        return named or self.location.read(_HOLDER) != self._token.encode()

    def _beat(self) -> None:
        """Renew the claim and read the requests for this writer, or raise TakenOver."""
        with self._beating:
            names = [] if self._lost else self.location.names_in(FOLDER)
            if self._token in names:
                self.cancelled = self._token + CANCEL in names
                self.replaced = self._token + HAND_OVER in names
                began = self._publish(holding=True)
                # A request that stalled may have put back a claim that a successor had removed.
                if self._last_beat.age < LEASE_SECONDS / 2 or not self._was_replaced():
                    self._last_beat = began
                    return
                self.location.delete(self._key)
            self._lost = True
            raise TakenOver(f"{self.location.name} was removed, or taken over while this writer was away")

    def _keep_beating(self) -> None:
        while not self._released.wait(BEAT_SECONDS):
            with contextlib.suppress(StorageError):  # `confirm` reports it, if it lasts
                self._beat()

    @property
    def is_fresh(self) -> bool:
        """True while nobody can have taken over, nor can for half a lease."""
        return not self._lost and self._last_beat.age < LEASE_SECONDS / 2

    def confirm(self) -> None:
        """Raise TakenOver unless a write is safe now. After a pause, another writer may have the store."""
        if self._lost or self._last_beat.age > LEASE_SECONDS / 4:
            self._beat()
        while not self.is_fresh:  # that beat itself took long
            self._beat()

    def __exit__(self, *_: object) -> None:
        self._released.set()
        if self._heart.is_alive():
            self._heart.join()
        with contextlib.suppress(StorageError):  # then the claim dies with this process
            self.location.delete(self._key)
        claims.held_here.discard(self._token)
