"""Budgets: `steps` is a number, a formula in n and m, or a table of those by n; `seconds` is a number."""

import math
from collections.abc import Mapping

from sweep.planning.spec import is_integer
from sweep.search.parameters import Parameter
from sweep.search.refusals import SpecError

MAX_STEPS = 10**12
STEPS = Parameter(
    "steps", int, None, "The budget: candidates after the first population.", 0, MAX_STEPS, log=True
)
SECONDS = Parameter(
    "seconds",
    float,
    None,
    "The budget in processor time, instead of steps.",
    0,
    1e8,
    excludes_low=True,
    log=True,
)
Steps = int | str | dict[int, int | str]


def _budget(value: object) -> int | str:
    if isinstance(value, str):
        return str(STEPS.checked(value, ("n", "m")))
    if not is_integer(value) or not 0 <= value <= MAX_STEPS:
        raise SpecError(
            "steps",
            f"should be a whole number from 0 to 1e{math.log10(MAX_STEPS):.0f}, a formula, or a "
            f"table of them by n, not {value!r}",
        )
    return int(value)


def check_steps(steps: object) -> Steps | None:
    """Return one written budget in checked form."""
    if not isinstance(steps, Mapping):
        return None if steps is None else _budget(steps)
    if unusable := [n for n in steps if not (str(n).isascii() and str(n).isdigit())]:
        raise SpecError("steps", f"the key {unusable[0]!r} is not a number of nodes")
    return {int(n): _budget(budget) for n, budget in steps.items()}


def budget_for(steps: Steps | None, n: int, m: int) -> int | None:
    """Return the budget on an instance of this size, or None if `steps` gives it none."""
    budget = steps.get(n) if isinstance(steps, dict) else steps
    return None if budget is None else int(STEPS.at(budget, n, m, 0))
