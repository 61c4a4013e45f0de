"""A reusable process that can be killed, whatever the code in it is doing."""

import contextlib
import multiprocessing.resource_tracker
import os
import re
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import wait
from itertools import count
from typing import Any, TypeVar

import loky
import psutil

from epbench.running.outcome import Cause, Outcome, Status
from epbench.study.confinement import bind_to
from epbench.study.job import Job, execute, prepare

Result = TypeVar("Result")

_ENVIRONMENT = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"),
    "RAYON_NUM_THREADS": "1",
    "EPBENCH_THREADS": "1",
    "PYTHONHASHSEED": "0",
}
GRACE = 1.0  # seconds past its time limit in which a run may still stop by itself, and keep its history
_START_LIMIT = 300.0
_IDLE_LIMIT = 600.0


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
        self._default_memory = 0.8 * psutil.virtual_memory().total / sharing
        self._executor: Any = None
        self._process: Any = None
        self._prepared: tuple[str, set[str]] = ("", set())
        self._closed = False
        self._lock = threading.RLock()

    def run(self, job: Job) -> Outcome:
        limit, memory = job.settings.time_limit, job.settings.memory_limit
        started = time.monotonic()
        try:
            while True:
                self._prepare(job)
                started = time.monotonic()
                arguments = job.method.payload, job.repeat, job.settings
                outcome, spent = self.call(execute, *arguments, seconds=limit, gigabytes=memory)
                if spent:
                    self.kill()
                # There is none if loky has replaced a process that idled or grew.
                if outcome is not None:
                    return outcome
        except Lost as lost:
            return Outcome(status=lost.status, reason=lost.reason, cause=lost.cause, seconds=time.monotonic() - started)

    def _prepare(self, job: Job) -> None:
        instance, methods = self._prepared
        if instance != job.instance.digest or job.method.digest not in methods:
            if error := self.call(prepare, job.instance.payload, job.method.payload, seconds=_START_LIMIT):
                reason = f"the worker could not load the method or the problem: {error}"
                raise Lost(Status.FAILED, reason, Cause.NOT_LOADED)
            self._prepared = job.instance.digest, self._prepared[1] | {job.method.digest}

    def call(
        self, function: Callable[..., Result], *args: Any, seconds: float, gigabytes: float | None = None
    ) -> Result:
        memory = self._default_memory if gigabytes is None else 1e9 * gigabytes
        try:
            if self._executor is None:
                self._start()
            future = self._submit(function, *args)
            deadline, looks = time.monotonic() + seconds + GRACE, count()
            while not wait([future], timeout=0.05).done:
                if time.monotonic() > deadline:
                    raise Lost(Status.TIMEOUT, f"the method hung: it was killed after the time limit of {seconds:g} s")
                # Finding children means reading all processes, which is too slow for every look.
                if _memory(self._process, children=next(looks) % 5 == 4) > memory:
                    reason = f"the method ran out of memory: it passed {memory / 1e9:.3g} GB"
                    raise Lost(Status.FAILED, reason, Cause.OUT_OF_MEMORY)
            return future.result()
        except loky.BrokenProcessPool as error:
            self.kill()
            self._require_open()
            raise Lost(Status.FAILED, _death(error)) from None
        except BaseException:
            self.kill()
            raise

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
                1, timeout=_IDLE_LIMIT, initializer=bind_to, initargs=(os.getpid(),), env=_ENVIRONMENT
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
        self._process = psutil.Process(future.result())

    def kill(self) -> None:
        """End the process and its children. The next call starts a new one."""
        with self._lock:
            executor, self._executor, self._prepared = self._executor, None, ("", set())
            if executor is not None:
                shut_down(executor)

    def close(self) -> None:
        self._closed = True
        self.kill()


class Crew:
    """A worker for each thread that asks for one."""

    def __init__(self, size: int) -> None:
        self._size, self._closed = size, False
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


def shut_down(executor: Any) -> None:
    """loky's feeder thread frees the semaphores. If Python ends first, loky warns the user of a leak."""
    feeder = getattr(getattr(executor, "_call_queue", None), "_thread", None)
    executor.shutdown(kill_workers=True)
    if feeder is not None:
        feeder.join(timeout=0.5)


def _memory(worker: Any, *, children: bool) -> int:
    """Of a child, only what it does not share counts: a fork would count the worker again."""
    total = 0
    with contextlib.suppress(psutil.Error):
        total = worker.memory_info().rss
        for child in worker.children(recursive=True) if children else ():
            with contextlib.suppress(psutil.Error):
                total += child.memory_full_info().uss
    return total


def _death(error: Exception) -> str:
    code = re.search(r"\{(\w+\(-?\d+\))\}", str(error))
    hint = "; the system does that when memory runs out" if code and "SIGKILL" in code[1] else ""
    return f"the method killed its process{f' with {code[1]}' if code else ''}{hint}"
