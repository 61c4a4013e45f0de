"""One command at a time writes to a folder. The system holds the lock, so it ends with its process, even a killed one.

The runs and the documents of a folder have separate locks. So a report can show a study that is still running.
"""

import contextlib
import os
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from epbench.errors import InputError
from epbench.systems import advice

_PAUSE_SECONDS = 0.1  # between two tries
_held: set[tuple[int, str]] = set()  # each thread, with a folder that it has locked


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait for the folder, and create it if necessary. The folders that this created go again if they stay empty."""
    holder = threading.get_ident(), os.path.realpath(folder)
    if holder in _held:
        yield
        return
    created = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    try:
        descriptor = _wait_for(folder)
    except BaseException:
        _remove_empty(created)
        raise
    _held.add(holder)
    try:
        yield
    finally:
        _held.remove(holder)
        _release(descriptor, created)


def locked_runs(results: Path) -> contextlib.AbstractContextManager[None]:
    """For a study. Hold it until the runs are read back, since the next study may set them aside."""
    return locked(results / "runs")


def _wait_for(folder: Path) -> int:
    has_told = False
    while True:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            descriptor = _try_lock(folder)
        except OSError as error:
            raise InputError(f"Cannot write to '{folder}': {error.strerror}. {advice(error)}.") from error
        if descriptor is not None:
            return descriptor
        if not has_told:
            print(f"Waiting for another epbench command that writes to {folder}.", file=sys.stderr, flush=True)
            has_told = True
        time.sleep(_PAUSE_SECONDS)


def _remove_empty(folders: list[Path]) -> None:
    for folder in folders:
        with contextlib.suppress(OSError):
            folder.rmdir()


if sys.platform == "win32":

    def _try_lock(folder: Path) -> int | None:
        """The lock is a file that Windows deletes when it is closed."""
        try:
            return os.open(folder / ".epbench-lock", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
        except FileExistsError:
            return None

    def _release(descriptor: int, created: list[Path]) -> None:
        os.close(descriptor)
        _remove_empty(created)

else:
    import fcntl

    def _try_lock(folder: Path) -> int | None:
        """The lock is on the folder itself, so it needs no space and is never copied."""
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The last holder may have removed the folder that we opened.
            is_ours = os.path.samestat(os.fstat(descriptor), folder.stat())
        except (BlockingIOError, FileNotFoundError):
            is_ours = False
        except OSError:
            is_ours = True  # some network disks have no locks, and must still be usable
        if is_ours:
            return descriptor
        os.close(descriptor)
        return None

    def _release(descriptor: int, created: list[Path]) -> None:
        _remove_empty(created)
        # Closing alone would leave the lock with any process that was forked meanwhile.
        with contextlib.suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_UN)
        os.close(descriptor)
