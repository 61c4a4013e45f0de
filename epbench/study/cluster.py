"""Jobs on a Dask cluster. Each task drives a worker process of its own, so limits hold as in a local run."""

import contextlib
import logging
import multiprocessing
import sys
import time
import uuid
import warnings
from collections.abc import Callable, Generator, Iterable
from itertools import islice
from typing import Any

from epbench.errors import InputError
from epbench.results.record import Record
from epbench.study.fingerprint import harness_digest
from epbench.study.job import Job
from epbench.study.worker import Crew

_crews: dict[str, Crew] = {}  # on a Dask worker, by study
_CONNECT_SECONDS = 10
_JOIN_HOURS = 12.0  # the longest wait with no worker; one may stand in a batch queue for a night
_LOOK_SECONDS = 0.01  # between two looks for a finished run
_COUNT_SECONDS = 1.0  # between two counts of the workers, while no run finishes
# The jobs that are submitted at one time: enough to keep every thread busy, and few enough to keep memory flat.
_JOBS_PER_THREAD = 3
_SPARE_JOBS = 8


def run_on_cluster(
    jobs: Iterable[Job], save: Callable[[Job, Record], None], address: str
) -> Generator[Record, None, None]:
    client = _connect(address)
    from distributed import as_completed

    study = uuid.uuid4().hex
    waiting = iter(jobs)
    running: dict[Any, Job] = {}
    finished: Any = as_completed(loop=client.loop)
    try:
        while True:
            # Workers come and go, so the queue follows the size of the cluster.
            capacity = _SPARE_JOBS + _JOBS_PER_THREAD * sum(client.nthreads().values())
            for job in islice(waiting, max(0, capacity - len(running))):
                future = _submit(client, study, job)
                running[future] = job
                finished.add(future)
            if not running:
                return
            _wait_for_a_run(client, finished, address)
            for future in finished.next_batch():
                record = future.result()
                save(running.pop(future), record)
                yield record
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"The cluster failed: {type(error).__name__}: {error} Finished runs are kept. Check that the scheduler "
            "runs and that its workers have epbench, then run the study again."
        ) from error
    finally:
        if client.status == "running":
            # A worker that this does not reach ends its processes when they have been idle for a while.
            with contextlib.suppress(Exception):
                client.cancel(list(running))
                client.run(_dismiss, study, on_error="ignore")
        client.close()


def _wait_for_a_run(client: Any, finished: Any, address: str) -> None:
    """Each run has its time limit, so only a cluster with no worker could keep us for ever."""
    next_count = time.monotonic() + _COUNT_SECONDS
    while not finished.has_ready():
        time.sleep(_LOOK_SECONDS)
        if time.monotonic() > next_count:
            if not client.nthreads():
                _wait_for_a_worker(client, address)
            next_count = time.monotonic() + _COUNT_SECONDS


def _wait_for_a_worker(client: Any, address: str) -> None:
    print(f"Waiting for a worker to join {address}, for up to {_JOIN_HOURS:g} hours.", file=sys.stderr)
    deadline = time.monotonic() + _JOIN_HOURS * 3600
    while not client.nthreads():
        if time.monotonic() > deadline:
            raise InputError(
                f"No worker joined {address} in {_JOIN_HOURS:g} hours. Finished runs are kept. "
                "Start a worker, then run the study again."
            )
        time.sleep(_COUNT_SECONDS)


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask. Install the cluster extra: pip install '.[cluster]'.") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}. Check that it runs.") from None


def _submit(client: Any, study: str, job: Job) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(_run, study, _build(), job, key=f"epbench-{uuid.uuid4().hex}")


def _build() -> tuple[str, str]:
    """The versions of epbench and Python, which must be the same on every machine."""
    return harness_digest(), "{}.{}".format(*sys.version_info)


def _run(study: str, build: tuple[str, str], job: Job) -> Record:
    from distributed import get_worker

    if build != _build():
        raise InputError("A Dask worker has another version of epbench or Python. Install the same on every machine.")
    # Dask's workers are daemonic, and Python lets those start no process. Ours die with their parent.
    multiprocessing.current_process()._config["daemon"] = False  # type: ignore[attr-defined]
    crew = _crews.setdefault(study, Crew(get_worker().state.nthreads))
    return job.record(crew.mine().run(job))


def _dismiss(study: str) -> None:
    # The closed crew stays, to turn away a task that was already on its way.
    _crews.setdefault(study, Crew(1)).close()
