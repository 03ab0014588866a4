"""The errors that a store records for cells which were lost, and did not fail by their own search.

A store keeps only an error's text, so these beginnings are part of its format and must not be reworded.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

DAMAGED = "lost with the damaged chunk "
KILLED = "killed its worker process twice while running alone"
NOT_TRIED = "not tried again, since its operator killed the worker process"
TASK_FAILED = "its task failed: "
_LOST = (DAMAGED, KILLED, NOT_TRIED, TASK_FAILED)


def is_lost(errors: NDArray[Any]) -> NDArray[np.bool_]:
    """Return, for each failed cell's error, whether the cell was lost with its worker or its chunk."""
    return np.array([isinstance(error, str) and error.startswith(_LOST) for error in errors], bool)
