"""Run a method so that an error, a crash or a hang costs one run, while a failure of the machine fails the job."""

import math
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.process import BaseProcess
from typing import IO, Any, NamedTuple, TypeVar

import numpy as np

from hmmposthoc.support.arguments import FitError, described

Result = TypeVar("Result")
# Sets up a run, and returns the call of the method. Only that call is timed, and only its failure is the method's.
Prepare = Callable[[int], Callable[[], Result]]

# A process raises these itself. Any other signal was sent to it.
OWN_FAULTS = ("SIGABRT", "SIGSEGV", "SIGBUS", "SIGFPE", "SIGILL", "SIGTRAP", "SIGSYS", "SIGPIPE")
SECONDS_BETWEEN_LOOKS = 0.1
NO_ROOM = 74  # the exit status of a worker that cannot write its outcomes

if hasattr(os, "register_at_fork"):
    # Every copy of this process would otherwise draw the same numbers from NumPy's global generator.
    os.register_at_fork(after_in_child=np.random.seed)


class MachineFailure(OSError):
    """Lack of memory, or a kill from outside. It says nothing about the method, so it is never stored as a result."""

    def __str__(self) -> str:
        return f"{self.args[0]}. No result was stored: run the workflow again, with more memory if that was the cause"


class Failure(NamedTuple):
    message: str
    fit_failed: bool = False  # the run's fit is to blame, and not the method


def signal_name(status: int) -> str:
    """Of the signal that ended a process with this exit status, or else empty."""
    return {-member.value: member.name for member in signal.Signals}.get(status, "")


def was_killed(status: int) -> bool:
    return signal_name(status) not in ("", *OWN_FAULTS)


def _with_causes(error: BaseException) -> list[BaseException]:
    chain = [error]
    while (cause := chain[-1].__cause__ or chain[-1].__context__) and cause not in chain:
        chain.append(cause)
    return chain


def failure_of(error: BaseException) -> Failure:
    """For the table of failures, with a message of one line. Raises instead where the machine is to blame."""
    causes = _with_causes(error)
    for cause in causes:
        if isinstance(cause, MachineFailure):
            raise cause
        if isinstance(cause, MemoryError):
            raise MachineFailure("it ran out of memory")
        if isinstance(cause, subprocess.CalledProcessError) and was_killed(cause.returncode):
            raise MachineFailure(f"a program was killed from outside, by {signal_name(cause.returncode)}")
    fit_failed = any(isinstance(cause, FitError) for cause in causes)
    return Failure(described(error), fit_failed)


def end_with_other_side(descriptor: int) -> None:
    """Have the system end this process once the other end of a pipe or socket closes, even amid compiled code."""
    import fcntl

    fcntl.fcntl(descriptor, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(descriptor, fcntl.F_SETFL, fcntl.fcntl(descriptor, fcntl.F_GETFL) | os.O_ASYNC)


def _kill_with_children(pid: int) -> None:
    import psutil

    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        for process in [parent, *parent.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                process.kill()


def outcome_of(call: Callable[[], Result]) -> Result | Failure:
    try:
        return call()
    except Exception as error:
        return failure_of(error)


class _Stopwatch:
    """Times a worker's method, in memory that its supervisor reads. It stands still while numba compiles."""

    def __init__(self) -> None:
        self._started = multiprocessing.RawValue("d", math.nan)
        self._paused = multiprocessing.RawValue("d", math.inf)
        self._depth = 0
        self._calls = multiprocessing.RawValue("q", 0)  # that have ended
        self.is_over = multiprocessing.RawValue("b", False)
        self.overdue_call: int | None = None

    @property
    def is_started(self) -> bool:
        return not math.isnan(self._started.value)

    def is_past(self, timeout: float) -> bool:
        """If so, it notes which call is overdue. That call may still end before the worker is stopped."""
        call = self._calls.value
        if min(time.monotonic(), self._paused.value) - self._started.value > timeout:
            self.overdue_call = call
        return self.overdue_call is not None

    def _pause(self, _: Any) -> None:
        self._depth += 1
        self._paused.value = min(self._paused.value, time.monotonic())

    def _resume(self, _: Any) -> None:
        self._depth -= 1
        if not self._depth:
            self._started.value += time.monotonic() - self._paused.value
            self._paused.value = math.inf

    def watch_numba(self) -> None:
        """In the worker, for as long as it lives."""
        from numba.core import event

        class Compiling(event.Listener):
            on_start = self._pause
            on_end = self._resume

        event.register("numba:compiler_lock", Compiling())

    def timed(self, call: Callable[[], Result]) -> Result | Failure:
        self._started.value = time.monotonic()
        try:
            return outcome_of(call)
        finally:
            self._started.value = math.nan
            self._calls.value += 1


def _become_worker(lifeline: Sequence[int]) -> None:
    os.close(lifeline[1])
    end_with_other_side(lifeline[0])
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # What compiled code prints belongs in the log too.
    with suppress(OSError, ValueError):
        os.dup2(sys.stdout.fileno(), 1)
        os.dup2(sys.stderr.fileno(), 2)


def _outcomes(method: str, runs: Sequence[int], prepare: Prepare[Any], stopwatch: _Stopwatch) -> Iterator[Any]:
    """Each run's outcome, up to an error that is the job's and not the method's."""
    stopwatch.watch_numba()
    try:
        for run in runs:
            print(f"{method}, run {run}", flush=True)
            yield stopwatch.timed(prepare(run))
    except MemoryError:
        yield MachineFailure(f"{method}, run {run}: it ran out of memory")
    except MachineFailure as error:
        yield MachineFailure(f"{method}, run {run}: {error.args[0]}")
    except (ValueError, OSError) as error:
        yield ValueError(f"{method}, run {run}: {error}")


def _work(outcomes: Iterator[Any], spool: IO[bytes], stopwatch: _Stopwatch, lifeline: Sequence[int]) -> None:
    """Each outcome goes to a file at once. A pipe would wake the supervisor, which costs more than a cheap run."""
    _become_worker(lifeline)
    for outcome in outcomes:
        try:
            pickle.dump(outcome, spool, pickle.HIGHEST_PROTOCOL)
            spool.flush()
        except OSError:
            os._exit(NO_ROOM)
    stopwatch.is_over.value = True


def _ends_in_time(worker: BaseProcess, stopwatch: _Stopwatch, timeout: float | None) -> bool:
    while worker.is_alive() and not stopwatch.is_over.value:
        if timeout and stopwatch.is_past(timeout):
            return False
        worker.join(SECONDS_BETWEEN_LOOKS)
    # What a method has left running gets a moment to end.
    worker.join(1)
    return True


def _spooled(spool: IO[bytes]) -> Iterator[Any]:
    """The outcomes that were written whole. An error of the job is raised."""
    spool.seek(0)
    while True:
        try:
            outcome = pickle.load(spool)
        except (EOFError, pickle.UnpicklingError):
            return
        if isinstance(outcome, Exception):
            raise outcome
        yield outcome


@dataclass
class Supervisor:
    timeout: float | None = None  # in seconds a run
    isolates: bool = True  # without it methods run in this process, where a debugger can follow them
    has_timed_out: bool = False

    def each_run(self, method: str, runs: Sequence[int], prepare: Prepare[Result]) -> dict[int, Result | Failure]:
        if not self.isolates:
            return {run: outcome_of(prepare(run)) for run in runs}
        outcomes: dict[int, Result | Failure] = {}
        while len(outcomes) < len(runs):
            outcomes |= self._until_a_crash(method, runs[len(outcomes) :], prepare)
        return outcomes

    def _until_a_crash(self, method: str, runs: Sequence[int], prepare: Prepare[Result]) -> dict[int, Result | Failure]:
        """The outcomes of one worker, which is a copy of this process."""
        lifeline = os.pipe()
        stopwatch = _Stopwatch()
        with tempfile.TemporaryFile() as spool:
            arguments = _outcomes(method, runs, prepare, stopwatch), spool, stopwatch, lifeline
            worker = multiprocessing.get_context("fork").Process(target=_work, args=arguments)
            worker.start()
            try:
                is_in_time = _ends_in_time(worker, stopwatch, self.timeout)
            finally:
                if worker.pid and worker.is_alive():
                    _kill_with_children(worker.pid)
                worker.join()
                for descriptor in lifeline:
                    os.close(descriptor)
            outcomes = dict(zip(runs, _spooled(spool), strict=False))
        if len(outcomes) == len(runs):
            return outcomes
        run = runs[len(outcomes)]
        if is_in_time:
            outcomes[run] = _crash(f"{method}, run {run}", worker.exitcode or 0, stopwatch.is_started)
        elif stopwatch.overdue_call == len(outcomes):
            outcomes[run] = self.timed_out()
        return outcomes

    def timed_out(self) -> Failure:
        self.has_timed_out = True
        return Failure(f"it was stopped after the timeout of {self.timeout:g} s")

    def exit_status(self, words: Sequence[str], environment: dict[str, str], output: IO[bytes]) -> int | None:
        """Of a program, which gets the time of one run. None if it needed more."""
        with subprocess.Popen(
            words, env=environment, stdin=subprocess.DEVNULL, stdout=output, stderr=output
        ) as program:
            try:
                return program.wait(self.timeout)
            except subprocess.TimeoutExpired:
                _kill_with_children(program.pid)
                return None


def _crash(place: str, status: int, has_started: bool) -> Failure:
    if was_killed(status):
        raise MachineFailure(f"{place}: it was killed from outside, by {signal_name(status)}")
    cause = signal_name(status) or f"exit status {status}"
    if status == NO_ROOM and not has_started:
        raise MachineFailure(f"{place}: its result could not be written to {tempfile.gettempdir()}, which may be full")
    if not has_started:
        raise ValueError(f"{place}: Python crashed ({cause}) while the method was being loaded. Check its imports")
    return Failure(f"it crashed Python ({cause})")


IN_THIS_PROCESS = Supervisor(isolates=False)
