"""Jobs on this machine's cores."""

from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

import loky

from epbench.results.record import Record
from epbench.study.job import Job
from epbench.study.worker import Crew

_JOBS_PER_WORKER = 4  # that are submitted at one time; a short queue keeps memory flat however long the study is
_WAKE_SECONDS = 0.2  # on Windows, Ctrl-C cannot interrupt a wait that has no timeout


def run_locally(
    jobs: Iterable[Job], save: Callable[[Job, Record], None], workers: int | None
) -> Generator[Record, None, None]:
    """Each thread drives one worker process, and saves a run the moment it ends."""
    count = workers or loky.cpu_count()
    crew = Crew(count)
    threads = ThreadPoolExecutor(count)

    def run(job: Job) -> Record:
        record = job.record(crew.mine().run(job))
        save(job, record)
        return record

    pending: set[Future[Record]] = set()
    try:
        for job in jobs:
            pending.add(threads.submit(run, job))
            yield from _drain(pending, _JOBS_PER_WORKER * count - 1)
        yield from _drain(pending, 0)
    finally:
        crew.close()
        threads.shutdown(cancel_futures=True)


def _drain(pending: set[Future[Record]], left: int) -> Generator[Record, None, None]:
    """Yield runs as they end, until at most `left` are pending."""
    while len(pending) > left:
        for future in wait(pending, timeout=_WAKE_SECONDS, return_when=FIRST_COMPLETED).done:
            pending.remove(future)
            yield future.result()
