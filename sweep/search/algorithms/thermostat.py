"""The temperature of an annealing run: by a geometric schedule, or found as the run goes.

Left to itself it steers the share of steps that go uphill, which falls geometrically with the budget. That
needs no knowledge of the costs' scale, nor the cost of any rejected move.
"""

import numpy as np

from sweep.compiled.jit import inlined, kernel
from sweep.compiled.rng import Rng, exp, log, uniform
from sweep.compiled.structs import Struct, view_as
from sweep.search.parameters import Condition, Parameter
from sweep.search.parts import Values

_FIRST_SHARE = 0.03
_LAST_CLIMBS = 3.0  # that a whole budget would make at the last share
_FREEZING = 0.95  # of the budget; from then on it only descends
_DEFAULT_COOLING = 1000

PARAMETERS = (
    Parameter(
        "temperature",
        float,
        None,
        "At the start, in units of cost. Unset, it finds its own.",
        1e-200,
        1e200,
        log=True,
    ),
    Parameter(
        "final_temperature",
        float,
        None,
        "At the end of the budget. Unset, it is a thousandth of the first.",
        1e-200,
        1e200,
        log=True,
        only_with=Condition(lambda choice: choice.values["temperature"] is not None, "a temperature"),
    ),
)


class Thermostat(Struct):
    changing = ("temperature", "factor", "share", "gain", "steepest", "budget")

    first: float  # 0 if it finds its own
    last: float
    temperature: float
    factor: float  # from step to step: of the temperature if that is given, else of the share
    share: float
    gain: float
    steepest: float
    budget: int  # that the schedule was made for


as_thermostat = view_as(Thermostat)


def new_thermostat(values: Values) -> Thermostat:
    first = values.number("temperature")
    return Thermostat(first=first, last=values["final_temperature"] or first / _DEFAULT_COOLING)


@kernel
def ignite(heat: Thermostat, budget: int) -> None:
    """Set the thermostat for the start of a run."""
    steps, heat.budget = max(budget, 1000), budget
    heat.temperature, heat.share, heat.steepest = heat.first, _FIRST_SHARE, 0.0
    if heat.first:
        heat.factor = exp((log(heat.last) - log(heat.first)) / max(budget, 1))
    else:
        heat.factor = exp(log(_LAST_CLIMBS / steps / _FIRST_SHARE) / steps)
        heat.gain = min(0.3, 20 / np.sqrt(steps))


@kernel
def follow_budget(heat: Thermostat, step: int, budget: int) -> None:
    """Move to this step's place in the schedule for another budget, as a timed run estimates it anew."""
    if budget == heat.budget:
        return
    temperature, steepest = heat.temperature, heat.steepest
    ignite(heat, budget)
    fallen = exp(log(heat.factor) * step)
    if heat.first:
        heat.temperature *= fallen
    else:
        heat.share, heat.temperature, heat.steepest = heat.share * fallen, temperature, steepest


@inlined
def allowance(heat: Thermostat, rng: Rng, step: int, budget: int) -> float:
    """Draw how much worse the next candidate may be. Knowing that first lets an evaluation stop early."""
    if heat.first:
        heat.temperature *= heat.factor
    elif step > _FREEZING * budget:
        return 0.0
    elif heat.steepest == 0:
        return np.inf  # the first climb shows the scale
    else:
        heat.share *= heat.factor
        heat.temperature = min(heat.temperature * (1 + heat.gain * heat.share), heat.steepest)
    return -heat.temperature * log(1 - uniform(rng))


@inlined
def note_climb(heat: Thermostat, rise: float) -> None:
    """Cool a little after an accepted step uphill, unless the temperature is given."""
    if not heat.first and 0 < rise < np.inf:
        heat.temperature = heat.temperature / (1 + heat.gain) if heat.steepest else rise / 4
        heat.steepest = max(heat.steepest, rise)
