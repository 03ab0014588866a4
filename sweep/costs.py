"""The rule for when two costs count as the same. Two trees of equal cost may round differently."""

from typing import overload

import numpy as np

from sweep.types import Mask

SAME_COST = 1e-12  # as a share of the cost


@overload
def reaches(cost: float, goal: float) -> bool: ...
@overload
def reaches(cost: np.ndarray, goal: np.ndarray | float) -> Mask: ...
@overload
def reaches(cost: float, goal: np.ndarray) -> Mask: ...
def reaches(cost: np.ndarray | float, goal: np.ndarray | float) -> Mask | bool:
    """Return whether a cost is at most the goal, but for rounding."""
    return cost <= goal + SAME_COST * abs(goal)  # type: ignore[operator]
