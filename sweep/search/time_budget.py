"""A budget of processor time, spent so that the run can be repeated exactly from the steps that it reached.

The search pauses now and then, and the clock is read. A checkpoint is due at the first pause after its share
of the time. Schedules, such as annealing's, need the budget in steps, so each checkpoint estimates that anew.
The estimate uses nothing but the checkpoints' steps. Those are stored, so a replay needs no clock.
"""

import platform
import re
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from sweep.compiled.clock import processor_seconds
from sweep.outputs import CHECKPOINTS
from sweep.search.state import NEVER, Run
from sweep.types import Integers

_FIRST_ESTIMATE = 10**12  # too large, so that nothing cools or ends before a better one is known
_CHECKPOINTS_AVERAGED = 4
_GROWTH = 4  # the most by which the steps between two pauses may grow
_LONGEST_GAP, _SHORTEST_GAP = 0.025, 0.002  # between two pauses, as shares of the time


@cache
def cpu_name() -> str:
    """Return the processor's model, as well as the system tells it."""
    with suppress(OSError):
        if found := re.search(r"^model name\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.MULTILINE):
            return found[1]
    return platform.processor() or platform.machine()


def estimated_budget(steps: list[int]) -> int:
    """Return the steps that a timed run will reach, from those at its checkpoints so far.

    >>> estimated_budget([k * k for k in range(9)])
    1024
    """
    last = len(steps) - 1
    if not steps[last]:
        return _FIRST_ESTIMATE
    # The time before the first step says nothing of the steps' speed.
    first = max(last - _CHECKPOINTS_AVERAGED, steps.count(0) - 1)
    first = min(first, steps.index(steps[last]) - 1)
    speed = (steps[last] - steps[first]) / (CHECKPOINTS[last] - CHECKPOINTS[first])
    return min(steps[last] + max(1, round(speed * (1 - CHECKPOINTS[last]))), _FIRST_ESTIMATE)


class TimeBudget:
    """Sets a run's checkpoints and its budget in steps as it goes: by the clock, or as an earlier run had."""

    def __init__(self, run: Run, seconds: float) -> None:
        self._run, self.seconds = run, seconds
        self._times: list[float] = []

    def begin(self, steps_reached: Integers | None) -> None:
        """Start the clock. With `steps_reached`, the run will have those steps at its checkpoints."""
        self._replayed = steps_reached
        self._run.record.checkpoints[:] = NEVER if steps_reached is None else steps_reached
        self._run.budget, self._times = _FIRST_ESTIMATE, []
        self._last_step, self._last_time = 0, 0.0
        self._began = processor_seconds()

    @property
    def is_replay(self) -> bool:
        return self._replayed is not None

    def state(self) -> np.ndarray:
        """Return what a snapshot needs of it."""
        return np.array([self.elapsed, self._last_step, self._last_time, *self._times])

    def restore(self, state: np.ndarray) -> None:
        """Go on from a `state`. The time since then is not counted, as its steps are lost."""
        elapsed, last_step, self._last_time, *self._times = state.tolist()
        self._last_step, self._began = int(last_step), processor_seconds() - elapsed

    @property
    def elapsed(self) -> float:
        return processor_seconds() - self._began

    @property
    def steps_reached(self) -> Integers:
        """The steps at each checkpoint of the run that has just ended."""
        return np.minimum(self._run.record.checkpoints, self._run.step)

    def time_trace(self) -> np.ndarray:
        """Return the seconds at each checkpoint of the run that has just ended."""
        return np.array([*self._times, *[self.elapsed] * (len(CHECKPOINTS) - len(self._times))])

    def _pass_checkpoints(self, due: int, now: float) -> None:
        run, passed = self._run, len(self._times)
        if due > passed:
            if self._replayed is None:
                run.record.checkpoints[passed:due] = run.step
            self._times += [now] * (due - passed)
            run.budget = estimated_budget(run.record.checkpoints[:due].tolist())

    def pace(self) -> int:
        """Take note of a pause, and return the step of the next."""
        step, now = self._run.step, self.elapsed
        if self._replayed is not None:
            self._pass_checkpoints(due := int(self._replayed.searchsorted(step, "right")), now)
            return int(self._replayed[due]) if due < len(CHECKPOINTS) else NEVER
        share = now / self.seconds
        self._pass_checkpoints(due := int(CHECKPOINTS.searchsorted(share, "right")), now)
        if due == len(CHECKPOINTS):
            return NEVER
        steps, seconds = step - self._last_step, now - self._last_time
        self._last_step, self._last_time = step, now
        gap = min(CHECKPOINTS[due] - share + _SHORTEST_GAP, _LONGEST_GAP) * self.seconds
        return step + 1 + int(steps * min(gap / max(seconds, 1e-9), _GROWTH))
