"""A reusable process that can be killed, whatever the code in it is doing. All our processes are started here."""

import contextlib
import math
import multiprocessing.resource_tracker
import os
import re
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, TypeVar

import loky
import psutil

from epbench.running.outcome import Cause, Outcome, Status
from epbench.study.confinement import bind_to
from epbench.study.job import Job, execute, prepare

_Returned = TypeVar("_Returned")

# One thread and one hash seed, so that a run repeats and workers do not compete for cores.
_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "RAYON_NUM_THREADS": "1",
    "EPBENCH_THREADS": "1",
    "PYTHONHASHSEED": "0",
}
GRACE = 1.0  # seconds past its time limit in which a run may still stop by itself, and keep its history
_START_LIMIT = 300.0  # seconds to start a process, and again to load a method and a problem
_ATTEMPTS = 3  # to send a job to a process that has its problem
_LEAK_BYTES = 300e6  # that runs may leave behind in a process, before it is replaced
_UNPACKING_RATE = 20e6  # bytes of a problem in a second, on a busy machine. A job unpacks it several times
_IDLE_LIMIT = 600.0  # seconds without work, after which the process ends
_LOOK_SECONDS = 0.05  # between two looks at the time and the memory of a call
_CHILDREN_EVERY = 5  # looks; finding children means reading all processes, which is too slow for every look
_MEMORY_SHARE = 0.8  # of the machine's, for all workers together, unless the study sets a limit
_FEEDER_SECONDS = 0.5  # the longest wait for loky's feeder thread
_GIGABYTE = 1e9


class Lost(Exception):
    """A call did not come back."""

    def __init__(self, status: Status, reason: str, cause: Cause = Cause.OTHER) -> None:
        super().__init__(reason)
        self.status = status
        self.reason = reason
        self.cause = cause


class Worker:
    """Use it from one thread, which must outlive it. `close` may come from any."""

    def __init__(self, sharing: int = 1) -> None:
        self._default_memory = _MEMORY_SHARE * psutil.virtual_memory().total / sharing
        self._executor: Any = None
        self._process: Any = None
        self._memory_at_start = 0
        # The digests of what the process has loaded.
        self._loaded_instance = ""
        self._loaded_methods: set[str] = set()
        self._closed = False
        self._lock = threading.RLock()

    def run(self, job: Job) -> Outcome:
        settings = job.settings
        started = time.monotonic()
        try:
            for _ in range(_ATTEMPTS):
                self._prepare(job)
                started = time.monotonic()
                arguments = job.method.payload, job.repeat, settings
                unpacking = len(job.instance.payload) / _UNPACKING_RATE
                outcome, must_replace = self.call(
                    execute, *arguments, seconds=settings.time_limit, spare=unpacking, gigabytes=settings.memory_limit
                )
                if must_replace or self._has_leaked(job):
                    self.kill()
                # There is no outcome if the process ended for lack of work just as the job was sent.
                if outcome is not None:
                    return outcome
            reason = f"the worker lost the problem {_ATTEMPTS} times before the run began"
            raise Lost(Status.FAILED, reason, Cause.NOT_LOADED)
        except Lost as lost:
            return Outcome(status=lost.status, reason=lost.reason, cause=lost.cause, seconds=time.monotonic() - started)

    def _has_leaked(self, job: Job) -> bool:
        """What one run leaves behind would count against the memory limit of the next."""
        expected = self._memory_at_start + len(job.instance.payload)
        return _memory(self._process, children=False) > expected + _LEAK_BYTES

    def _prepare(self, job: Job) -> None:
        if job.instance.digest == self._loaded_instance and job.method.digest in self._loaded_methods:
            return
        error = self.call(prepare, job.instance.payload, job.method.payload, seconds=_START_LIMIT)
        if error:
            reason = f"the worker could not load the method or the problem: {error}"
            raise Lost(Status.FAILED, reason, Cause.NOT_LOADED)
        self._loaded_instance = job.instance.digest
        self._loaded_methods.add(job.method.digest)

    def call(
        self,
        function: Callable[..., _Returned],
        *args: Any,
        seconds: float,
        spare: float = 0.0,
        gigabytes: float | None = None,
    ) -> _Returned:
        """`seconds` is the time limit of the user's code, and `spare` is for our own work around it."""
        memory = self._default_memory if gigabytes is None else _GIGABYTE * gigabytes
        try:
            if self._executor is not None and not self._process.is_running():
                self.kill()  # loky would start another, whose memory we do not watch
            if self._executor is None:
                self._start()
            future = self._submit(function, *args)
            self._watch(future, seconds, spare, memory)
            return future.result()
        except loky.BrokenProcessPool as error:
            self.kill()
            self._require_open()
            raise Lost(Status.FAILED, _cause_of_death(error)) from None
        except BaseException:
            self.kill()
            raise

    def _watch(self, future: Future[Any], seconds: float, spare: float, memory: float) -> None:
        """Wait until the call ends, or passes a limit. `memory` is in bytes."""
        deadline = time.monotonic() + seconds + spare + GRACE
        looks = 0
        while not wait([future], timeout=_LOOK_SECONDS).done:
            if time.monotonic() > deadline:
                raise Lost(Status.TIMEOUT, f"the method hung: it was killed after the time limit of {seconds:g} s")
            looks += 1
            if _memory(self._process, children=looks % _CHILDREN_EVERY == 0) > memory:
                reason = f"the method ran out of memory: it passed {memory / _GIGABYTE:.3g} GB"
                raise Lost(Status.FAILED, reason, Cause.OUT_OF_MEMORY)

    def _submit(self, function: Callable[..., Any], *args: Any) -> Any:
        with self._lock:
            self._require_open()
            return self._executor.submit(function, *args)

    def _require_open(self) -> None:
        if self._closed:
            # Not Lost: a run that we cut short must not be stored as the method's fault.
            raise InterruptedError("the study was stopped")

    def _start(self) -> None:
        with self._lock:
            self._require_open()
            self._executor = loky.ProcessPoolExecutor(
                1, timeout=_IDLE_LIMIT, initializer=_set_up, initargs=(os.getpid(),), env=_ENVIRONMENT
            )
            if sys.platform == "win32":
                future = self._executor.submit(os.getpid)
            else:
                # The child inherits the mask, so a Ctrl-C while it starts up cannot pass for a crash.
                multiprocessing.resource_tracker.ensure_running()
                mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
                try:
                    future = self._executor.submit(os.getpid)
                finally:
                    signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        try:
            self._process = psutil.Process(future.result(timeout=_START_LIMIT))
        except TimeoutError:
            reason = f"the worker did not start in {_START_LIMIT:g} s"
            raise Lost(Status.FAILED, reason, Cause.NOT_LOADED) from None
        self._memory_at_start = _memory(self._process, children=False)

    def kill(self) -> None:
        """End the process and its children. The next call starts a new one."""
        with self._lock:
            executor = self._executor
            self._executor = None
            self._loaded_instance = ""
            self._loaded_methods = set()
            if executor is not None:
                _shut_down(executor)

    def close(self) -> None:
        self._closed = True
        self.kill()


class Crew:
    """A worker for each thread that asks for one."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._closed = False
        self._workers: dict[int, Worker] = {}

    def mine(self) -> Worker:
        worker = self._workers.setdefault(threading.get_ident(), Worker(self._size))
        if self._closed:
            worker.close()
        return worker

    def close(self) -> None:
        self._closed = True
        for worker in list(self._workers.values()):
            worker.close()


def _set_up(parent: int) -> None:
    """In a new process. loky would replace one that has grown, and so throw away every large problem that it loads."""
    bind_to(parent)
    loky.process_executor._MAX_MEMORY_LEAK_SIZE = math.inf


def _shut_down(executor: Any) -> None:
    """loky's feeder thread frees the semaphores. If Python ends first, loky warns the user of a leak."""
    feeder = getattr(getattr(executor, "_call_queue", None), "_thread", None)
    executor.shutdown(kill_workers=True)
    if feeder is not None:
        feeder.join(timeout=_FEEDER_SECONDS)


def _memory(worker: Any, *, children: bool) -> int:
    """Of a child, only what it does not share counts: a fork would count the worker again."""
    total = 0
    with contextlib.suppress(psutil.Error):
        total = worker.memory_info().rss
        if children:
            for child in worker.children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    total += child.memory_full_info().uss
    return total


def _cause_of_death(error: Exception) -> str:
    reason = "the method killed its process"
    # loky gives the exit code only in its message, as in {SIGSEGV(-11)}.
    match = re.search(r"\{(\w+\(-?\d+\))\}", str(error))
    if match:
        code = match[1]
        reason += f" with {code}"
        if "SIGKILL" in code:
            reason += "; the system does that when memory runs out"
    return reason
