"""Jobs on this machine's cores."""

from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import TypeVar

import loky

from epbench.results.record import Record
from epbench.study.job import Job
from epbench.study.worker import Crew, Worker

_Item = TypeVar("_Item")
_Done = TypeVar("_Done")

_JOBS_PER_WORKER = 4  # that are submitted at one time; a short queue keeps memory flat however long the study is
_WAKE_SECONDS = 0.2  # on Windows, Ctrl-C cannot interrupt a wait that has no timeout


def run_locally(
    jobs: Iterable[Job], save: Callable[[Job, Record], None], workers: int | None
) -> Generator[Record, None, None]:
    """Each run is saved the moment it ends."""

    def run(worker: Worker, job: Job) -> Record:
        record = job.record(worker.run(job))
        save(job, record)
        return record

    return share_out(run, jobs, workers or loky.cpu_count())


def share_out(
    task: Callable[[Worker, _Item], _Done], items: Iterable[_Item], workers: int
) -> Generator[_Done, None, None]:
    """The task's result for each item, as they end. Each thread drives one worker process. Closing this ends all."""
    crew = Crew(workers)
    threads = ThreadPoolExecutor(workers)

    def do(item: _Item) -> _Done:
        return task(crew.mine(), item)

    pending: set[Future[_Done]] = set()
    try:
        for item in items:
            pending.add(threads.submit(do, item))
            yield from _drain(pending, _JOBS_PER_WORKER * workers - 1)
        yield from _drain(pending, 0)
    finally:
        crew.close()
        threads.shutdown(cancel_futures=True)


def _drain(pending: set[Future[_Done]], left: int) -> Generator[_Done, None, None]:
    """Yield results as they come, until at most `left` are pending."""
    while len(pending) > left:
        for future in wait(pending, timeout=_WAKE_SECONDS, return_when=FIRST_COMPLETED).done:
            pending.remove(future)
            yield future.result()
