"""When two costs count as the same. Two trees of equal cost may round differently."""

from typing import Any

SAME_COST = 1e-12


def reaches(cost: Any, goal: Any) -> Any:
    return cost <= goal + SAME_COST * abs(goal)
