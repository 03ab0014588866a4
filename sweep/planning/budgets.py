"""`steps`: a number, a formula in n and m, or a table of those by n."""

import math
from collections.abc import Mapping
from typing import Any

from sweep.errors import InputError
from sweep.planning.spec import is_integer
from sweep.search.parameters import Parameter

MAX_STEPS = 10**12
STEPS = Parameter(
    "steps", int, None, "The budget: candidates after the first population.", 0, MAX_STEPS, log=True
)
UNSET = -1
Steps = int | str | dict[int, int | str]


def _budget(value: Any) -> int | str:
    if isinstance(value, str):
        return str(STEPS.checked(value, ("n", "m")))
    if not is_integer(value) or not 0 <= value <= MAX_STEPS:
        raise InputError(
            f"steps: should be a whole number from 0 to 1e{math.log10(MAX_STEPS):.0f}, a formula, or a "
            "table of "
            f"them by n, not {value!r}"
        )
    return int(value)


def check_steps(steps: Any) -> Steps | None:
    if not isinstance(steps, Mapping):
        return None if steps is None else _budget(steps)
    if odd := [n for n in steps if not (str(n).isascii() and str(n).isdigit())]:
        raise InputError(f"steps: the key {odd[0]!r} is not a number of nodes")
    return {int(n): _budget(budget) for n, budget in steps.items()}


def budget_for(steps: Steps | None, n: int, m: int, fallback: int = UNSET) -> int:
    found = steps.get(n) if isinstance(steps, dict) else steps
    return fallback if found is None else int(STEPS.at(found, n, m, 0))
