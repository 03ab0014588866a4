"""Which kernels this installation has."""

import hashlib
from functools import cache
from pathlib import Path

# Raised whenever a seed would give another result; tests/search/test_golden.py notices when.
RESULTS_VERSION = 1

_PACKAGE = Path(__file__).parent.parent
_KERNEL_SOURCES = ("capture/*.py", "compiled/*.py", "graphs/*.py", "search/**/*.py", "trees.py")


@cache
def kernel_version() -> str:
    """A hash of every source file that can change a result."""
    digest = hashlib.sha256()
    for pattern in _KERNEL_SOURCES:
        for path in sorted(_PACKAGE.glob(pattern), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]
