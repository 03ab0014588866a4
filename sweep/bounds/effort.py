"""How much a bound may compute."""

import math
import time

# A unit of work is about a microsecond of the manual's machine, but it is counted from sizes and iterations.
USUAL_WORK = 30e6


class Effort:
    """An allowance of work, which gives the same result every time, or of seconds, which does not."""

    def __init__(self, work: float = USUAL_WORK, seconds: float = math.inf) -> None:
        self.work_left, self._deadline = work, time.monotonic() + seconds

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._deadline - time.monotonic())

    @property
    def left(self) -> float:
        """The work that either limit still allows, roughly."""
        return max(0.0, min(self.work_left, 1e6 * self.seconds_left))

    def spend(self, work: float) -> None:
        self.work_left -= work
