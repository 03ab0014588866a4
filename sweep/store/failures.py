"""The errors that a store records for cells which were lost, and did not fail by their own search.

A store keeps only an error's text, so these beginnings are part of its format and must not be reworded.
"""

import re

import numpy as np

from sweep.types import Mask

DAMAGED = "lost with the damaged chunk "
KILLED = "killed its worker process twice while running alone"
NOT_TRIED = "not tried again, since its operator killed the worker process"
TASK_FAILED = "its task failed: "
_LOST = (DAMAGED, KILLED, NOT_TRIED, TASK_FAILED)


def _begin_with(errors: np.ndarray, beginnings: tuple[str, ...]) -> Mask:
    return np.array([isinstance(error, str) and error.startswith(beginnings) for error in errors], bool)


def was_damaged(errors: np.ndarray) -> Mask:
    """Return, for each failed row's error, whether the row was lost with a damaged chunk."""
    return _begin_with(errors, (DAMAGED,))


def is_lost(errors: np.ndarray) -> Mask:
    """Return, for each failed cell's error, whether the cell was lost with its worker or its chunk."""
    return _begin_with(errors, _LOST)


def kind_of(message: str) -> str:
    """Return a message without its numbers, so that a list of failures can show each kind once."""
    return re.sub(r"\d+", "", message)
