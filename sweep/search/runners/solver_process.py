"""The process in which solvers run, so that one that hangs or crashes takes only its own cell with it.

Each thread of a worker starts one when it first needs it, and again after losing it. The two exchange
pickles: the worker sends a `Request`, and gets signs of life and then an `Answer`.
"""

import gc
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO

import psutil

from sweep.capture.pickling import unpickled
from sweep.errors import SweepError
from sweep.search.cells import Instance, Operator
from sweep.search.composition import Composition
from sweep.search.given_trees import PairsEvaluator, pairs_of
from sweep.search.network import PreparedInstance
from sweep.search.plugins.adapters import PluginError, described
from sweep.search.runners.solver_run import SolverRun

_ALIVE = "alive"
_SECONDS_TO_GET_READY = 600.0  # to import libraries and compile an objective, on a busy machine
_SECONDS_BETWEEN_COLLECTIONS = 3.0
_SECONDS_BETWEEN_LOOKS = 0.5


@dataclass(frozen=True)
class Request:
    instance: Instance | None  # None stands for that of the request before
    operator: Operator
    steps: int
    goal: float
    seed: int


@dataclass(frozen=True)
class Answer:
    outputs: Mapping[str, object] = field(default_factory=dict)
    error: SweepError | None = None
    is_last: bool = False  # the process ends after it


def _kill_with_descendants(process: psutil.Process) -> None:
    with suppress(psutil.Error):
        for member in [*process.children(recursive=True), process]:
            with suppress(psutil.Error):
                member.kill()


def _forward(stream: IO[bytes], put: Callable[[object], None]) -> None:
    """Pass on each pickle of a stream, and None at its end."""
    with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError), stream:
        while True:
            put(pickle.load(stream))
    put(None)


class SolverProcess:
    """The worker's end of such a process."""

    def __init__(self) -> None:
        code = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import serve; serve()"
        # Its own hashes, so that sets of strings keep one order; and one core, as the other operators have.
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        environment = {"PYTHONHASHSEED": "6640", **threads, **os.environ}
        self._popen = subprocess.Popen(
            [sys.executable, "-P", "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment
        )
        self._messages: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._instance: Instance | None = None
        threading.Thread(target=_forward, args=(self._popen.stdout, self._messages.put), daemon=True).start()
        self.close = weakref.finalize(self, self._end, self._popen, psutil.Process(self._popen.pid))

    @staticmethod
    def _end(popen: subprocess.Popen[bytes], process: psutil.Process) -> None:
        _kill_with_descendants(process)
        popen.wait()
        with suppress(OSError):
            popen.stdin.close()  # type: ignore[union-attr]

    @property
    def is_running(self) -> bool:
        return self._popen.poll() is None

    def _crash(self, name: str) -> PluginError:
        with suppress(subprocess.TimeoutExpired):
            self._popen.wait(5)
        self.close()
        status = self._popen.returncode
        how = f"exit status {status}" if status >= 0 else f"signal {-status} ({signal.strsignal(-status)})"
        return PluginError(f"solver {name} crashed its process, which ended with {how}")

    def _next_message(self, patience: float, meanwhile: Callable[[], None]) -> object:
        """Wait for a message, or raise queue.Empty."""
        deadline = time.monotonic() + patience
        while (left := deadline - time.monotonic()) > 0:
            meanwhile()
            with suppress(queue.Empty):
                return self._messages.get(timeout=min(left, _SECONDS_BETWEEN_LOOKS))
        return self._messages.get_nowait()

    def _answer(self, name: str, timeout: float, meanwhile: Callable[[], None]) -> Answer:
        """Wait for the answer while signs of life come. The first says that the solver has been called."""
        patience = _SECONDS_TO_GET_READY
        while True:
            try:
                message = self._next_message(patience, meanwhile)
            except queue.Empty:
                raise PluginError(
                    f"solver {name} hung, and was stopped at its timeout: it neither evaluated a tree nor "
                    f"returned for {patience:g} s. If it needs longer, say @sweep.solver(timeout=SECONDS)"
                ) from None
            if isinstance(message, Answer):
                return message
            if message is None:
                raise self._crash(name)
            patience = timeout

    def run(
        self,
        composition: Composition,
        steps: int,
        goal: float,
        seed: int,
        timeout: float,
        meanwhile: Callable[[], None],
    ) -> Answer:
        """Have one cell computed. Raise PluginError if the solver hangs or crashes.

        `meanwhile` is called now and then. If it raises, the solver is stopped.
        """
        instance, name = composition.instance, composition.parts.algorithm.name
        request = Request(
            None if instance is self._instance else instance, composition.operator, steps, goal, seed
        )
        self._instance = None
        try:
            with suppress(OSError):  # it has died, as the end of its messages will show
                pickle.dump(request, self._popen.stdin)  # type: ignore[arg-type]
                self._popen.stdin.flush()  # type: ignore[union-attr]
            answer = self._answer(name, timeout, meanwhile)
        except BaseException:
            self.close()
            raise
        if answer.is_last:
            self.close()
        self._instance = None if answer.error else instance
        return answer


_of_thread = threading.local()


def solver_process() -> SolverProcess:
    """Return this thread's process."""
    process: SolverProcess | None = getattr(_of_thread, "process", None)
    if process is None or not process.is_running:
        process = _of_thread.process = SolverProcess()
    return process


class _Server:
    """The other end, which runs in that process."""

    def __init__(self, answers: IO[bytes]) -> None:
        self._answers, self._home = answers, os.getcwd()
        self._next_collection = 0.0

    def _send(self, message: object) -> None:
        pickle.dump(message, self._answers)
        self._answers.flush()

    def _finish(self, run: SolverRun, is_last: bool = False) -> None:
        try:
            self._send(Answer(run.outputs(), is_last=is_last))
        except SweepError as error:
            self._send(Answer(error=PluginError(str(error)), is_last=is_last))
        while is_last:  # the worker ends this process
            time.sleep(1)

    def _collect_now_and_then(self) -> None:
        """Free what earlier runs left in cycles, which freezing would otherwise keep for ever."""
        if time.monotonic() > self._next_collection:
            gc.collect()
            self._next_collection = time.monotonic() + _SECONDS_BETWEEN_COLLECTIONS

    def _start(self, request: Request) -> SolverRun:
        if request.instance:
            self._evaluator = PairsEvaluator(PreparedInstance(request.instance))
            self._instance = request.instance
            with suppress(SweepError):  # so that no solver's time goes to a first call
                self._evaluator.cost_of(pairs_of(self._evaluator.mst))
        packed = request.operator.solver
        assert packed
        try:
            solver = unpickled(packed.pickled)
        except Exception as error:
            raise PluginError(
                f"solver {packed.name} cannot be loaded on a worker: {described(error)}. "
                "Workers need the same Python and libraries"
            ) from None
        run = SolverRun(
            Composition(self._instance, request.operator), self._evaluator, request.steps, request.goal
        )
        run.is_alive, run.is_stuck = lambda: self._send(_ALIVE), lambda: self._finish(run, is_last=True)
        run.is_alive()
        # Otherwise some run pays a tenth of a second for the collector's walk over Numba's objects.
        gc.freeze()
        try:
            run.call(solver, request.seed)
        finally:
            gc.unfreeze()
        self._collect_now_and_then()
        return run

    def answer(self, request: Request) -> None:
        os.chdir(self._home)  # the solver before may have left it
        try:
            run = self._start(request)
        except SweepError as error:
            self._send(Answer(error=PluginError(str(error))))
        else:
            self._finish(run)
        sys.stdout.flush()


def serve() -> None:
    """Answer requests until the worker has gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # What a solver or its programs print or read must stay out of the pickles.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    waiting: queue.SimpleQueue[Request] = queue.SimpleQueue()

    def take(request: object) -> None:
        if isinstance(request, Request):
            waiting.put(request)
        else:  # also while a solver hangs
            _kill_with_descendants(psutil.Process())

    threading.Thread(target=_forward, args=(requests, take), daemon=True).start()
    server = _Server(answers)
    while True:
        server.answer(waiting.get())
