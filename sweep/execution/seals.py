"""Telling this user's own snapshots from damaged, stale and foreign ones.

Kernels follow the indices in a restored search without checking them, so a made-up snapshot could write
anywhere in a worker's memory, and a checksum would not stop that. So the driver seals each with a key that
the store never sees. The seal also covers the kernels' version and the cell.
"""

import hmac
import os
import secrets
from contextlib import suppress
from functools import cache
from pathlib import Path

from sweep.compiled.cache import cache_root
from sweep.compiled.version import kernel_version

KEY_VARIABLE = "SWEEP_SNAPSHOT_KEY"
_BYTES = 32  # of a key, and of a seal


@cache
def _kept_secret(path: Path) -> bytes:
    """Return the secret in a file, which is made on first use. Failing that, it lasts for this process."""
    with suppress(OSError):
        if len(secret := path.read_bytes()) == _BYTES:
            return secret
    secret, draft = secrets.token_bytes(_BYTES), path.with_suffix(f".{secrets.token_hex(8)}")
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.touch(0o600)
        try:
            draft.write_bytes(secret)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    return secret


def key_for(store_id: str) -> bytes:
    """Return this user's key for one store. A cluster that is given it learns nothing about other stores."""
    secret = os.fsencode(os.environ.get(KEY_VARIABLE, "")) or _kept_secret(cache_root() / "snapshot-key")
    return hmac.digest(secret, store_id.encode(), "sha256")


def _seal(key: bytes, cell: str, snapshot: bytes) -> bytes:
    seal = hmac.new(key, f"{kernel_version()} {cell}\n".encode(), "sha256")
    seal.update(snapshot)
    return seal.digest()


def sealed(key: bytes, cell: str, snapshot: bytes) -> bytes:
    return _seal(key, cell, snapshot) + snapshot


def unsealed(key: bytes, cell: str, data: bytes) -> bytes | None:
    """Return the snapshot that `sealed` was given, or None unless it was for this key, cell and version."""
    seal, snapshot = data[:_BYTES], data[_BYTES:]
    return snapshot if hmac.compare_digest(seal, _seal(key, cell, snapshot)) else None
