"""Downloading Table IV's instances, which state no licence and so are not distributed with this package."""

import hashlib
import http.client
import urllib.request
from pathlib import Path

from sweep.analysis.files import replacing
from sweep.errors import InputError, SweepError
from sweep.paper.printed import INSTANCES
from sweep.redaction import shown_url
from sweep.text import read_bytes
from sweep.types import Notify

SOURCE = (
    "https://raw.githubusercontent.com/czet88/OCT_Benders/5dea001c8b5d8d93e55416482371c3cda1504a89/Instances"
)
CREDIT = "The instances are by Palmer; by Berry, Murtagh and McMahon; and by Raidl."
_MOST_BYTES = 5_000_000
_TIMEOUT_SECONDS = 30


def is_public_file(name: str, data: bytes) -> bool:
    return bool(hashlib.sha256(data).hexdigest() == INSTANCES[name]["sha256"])


def fetch(folder: Path, source: str, notice: Notify) -> None:
    """Download the instance files that the folder lacks, and keep each only if it has its checksum."""
    if not source.startswith(("https://", "http://")):
        raise InputError("source: should be an http or https URL")
    for name in INSTANCES:
        path, url = folder / f"{name}.txt", f"{source.rstrip('/')}/{name}.txt"
        if path.exists():
            if not (path.is_file() and is_public_file(name, read_bytes(path))):
                raise InputError(f"{path} exists and is not the public file; it was left as it is")
            continue
        try:
            with urllib.request.urlopen(url, timeout=_TIMEOUT_SECONDS) as response:
                data = response.read(_MOST_BYTES)
        except (OSError, ValueError, http.client.HTTPException) as error:
            cause = type(error).__name__ if "@" in url else error
            raise SweepError(f"cannot download {shown_url(url)}: {cause}") from None
        if not is_public_file(name, data):
            raise SweepError(f"{shown_url(url)} does not have the expected SHA-256; it was not kept")
        with replacing(path) as partial:
            partial.write_bytes(data)
        notice(f"Fetched {path}")
