"""The version of this installation's kernels, and the releases of Numba that can compile them."""

import hashlib
import re
from functools import cache
from pathlib import Path

from sweep.errors import InputError

# Raised whenever a seed would give another result; tests/search/test_golden.py notices when.
RESULTS_VERSION = 1

# The kernels use Numba's internals, so only releases that were tested will do.
NUMBA_RELEASES = ((0, 62), (0, 68))

_PACKAGE = Path(__file__).parent.parent
_KERNEL_SOURCES = (
    "bounds/kernels/*.py",
    "capture/*.py",
    "compiled/*.py",
    "graphs/*.py",
    "search/**/*.py",
    "solvers/*.py",
    "formulas.py",
    "trees.py",
)


@cache
def kernel_version() -> str:
    """Return a hash of every source file that can change a result."""
    digest = hashlib.sha256()
    for pattern in _KERNEL_SOURCES:
        for path in sorted(_PACKAGE.glob(pattern), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def check_numba(version: str) -> None:
    oldest, newest = NUMBA_RELEASES
    if not oldest <= tuple(map(int, re.findall(r"\d+", version)[:2])) <= newest:
        raise InputError(
            f"Numba {version} is installed, but the kernels need {oldest[0]}.{oldest[1]} to {newest[0]}."
            f"{newest[1]}: pip install 'numba>={oldest[0]}.{oldest[1]},<{newest[0]}.{newest[1] + 1}'"
        )
