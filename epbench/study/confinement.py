"""Inside a worker: it ends with its parent, its children end with it, and no run leaves anything to the next."""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

import psutil


def bind_to(parent: int) -> None:
    """Ctrl-C is left to the parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Cached bytecode goes by a file's size and whole second, so it can miss a quick edit.
    sys.dont_write_bytecode = True
    if sys.platform != "win32":
        os.setsid()
        _guard_group()
    if sys.platform == "linux":
        prctl = ctypes.CDLL(None).prctl
        prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG works even while native code holds the interpreter
        prctl(36, 1)  # PR_SET_CHILD_SUBREAPER keeps orphans among our children
        with contextlib.suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")
        if os.getppid() != parent:
            os._exit(1)
    else:
        threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _guard_group() -> None:
    """A shell waits for our end of a pipe to close, however we die, and then kills our process group."""
    if sys.platform != "win32":
        theirs, ours = os.pipe()
        with contextlib.suppress(OSError):
            quiet = subprocess.DEVNULL
            script = "exec 3<&0; (read _ <&3; kill -9 0) &"
            subprocess.run(["/bin/sh", "-c", script], stdin=theirs, stdout=quiet, stderr=quiet, check=False)
        os.close(theirs)
        held = [ours]
        os.register_at_fork(after_in_child=lambda: os.close(held.pop()) if held else None)


def _exit_after(parent: int) -> None:
    with contextlib.suppress(psutil.NoSuchProcess):
        psutil.Process(parent).wait()
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            child.kill()
    os._exit(1)


@contextlib.contextmanager
def restoring() -> Iterator[None]:
    folder, variables, path, streams = os.getcwd(), dict(os.environ), list(sys.path), (sys.stdout, sys.stderr)
    depth = sys.getrecursionlimit()
    try:
        yield
    finally:
        sys.setrecursionlimit(depth)
        os.chdir(folder)
        sys.path[:], (sys.stdout, sys.stderr) = path, streams
        if dict(os.environ) != variables:
            os.environ.clear()
            os.environ.update(variables)


def left_threads_or_children(threads: int) -> bool:
    """Whether more than that many threads run here, or any child process. Then only a new worker is clean."""
    if threading.active_count() > threads:
        return True
    if sys.platform != "linux":
        return bool(psutil.Process().children())
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)  # far quicker than listing all processes
    except ChildProcessError:
        return False
    return True
