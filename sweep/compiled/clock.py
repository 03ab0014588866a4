"""The two clocks of a run: one that kernels can read, and the processor time that a time budget counts."""

import ctypes
import sys
import threading
import time

import numpy as np
from numba.core import event

from sweep.compiled.intrinsics import call
from sweep.compiled.jit import inlined
from sweep.compiled.structs import Ints, Struct


class Clock(Struct):
    """The system's monotonic clock. `function(argument, reading)` fills `reading` with ticks of two sizes."""

    function: int
    argument: int
    reading_address: int
    reading: Ints
    seconds_of_first: float
    seconds_of_second: float

    def seconds(self) -> float:
        """Return what `read_clock` would, to Python."""
        ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64)(self.function)(
            self.argument, self.reading_address
        )
        return float(self.reading[0] * self.seconds_of_first + self.reading[1] * self.seconds_of_second)


def new_clock() -> Clock:
    reading = np.zeros(2, np.int64)
    clock = Clock(reading=reading, reading_address=reading.ctypes.data)
    if sys.platform == "win32":
        kernel32, frequency = ctypes.windll.kernel32, ctypes.c_int64()
        kernel32.QueryPerformanceFrequency(ctypes.byref(frequency))
        function, clock.argument = kernel32.QueryPerformanceCounter, clock.reading_address
        clock.seconds_of_first = 1 / frequency.value
    else:
        function, clock.argument = ctypes.CDLL(None).clock_gettime, time.CLOCK_MONOTONIC
        clock.seconds_of_first, clock.seconds_of_second = 1.0, 1e-9
    clock.function = ctypes.cast(function, ctypes.c_void_p).value or 0
    return clock


@inlined
def read_clock(clock: Clock) -> float:
    """Return the seconds since some fixed moment. No result may depend on them."""
    call(clock.function, clock.argument, clock.reading_address)
    return float(clock.reading[0] * clock.seconds_of_first + clock.reading[1] * clock.seconds_of_second)


class _Compiling(event.Listener, threading.local):
    """Adds up the processor time for which a thread holds Numba's lock, to compile or to load code."""

    seconds, _depth, _began = 0.0, 0, 0.0

    def on_start(self, _: event.Event) -> None:
        if not self._depth:
            self._began = time.thread_time()
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if not self._depth:
            self.seconds += time.thread_time() - self._began


_compiling = _Compiling()
event.register("numba:compiler_lock", _compiling)


def compiling_seconds() -> float:
    """Return the processor time that this thread has spent on compiling."""
    return _compiling.seconds


def processor_seconds() -> float:
    """Return the processor time of this thread, without what it has spent on compiling."""
    return time.thread_time() - _compiling.seconds
