"""The user's files that a run opens or looks for. `places` tells whether they are still unchanged."""

import contextlib
import hashlib
import os
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from functools import cache, lru_cache, wraps
from pathlib import Path
from typing import Any, NamedTuple

from epbench.study.fingerprint import is_library
from epbench.systems import is_inside, is_library_file


class _Named(NamedTuple):
    """A path as the run gave it."""

    current_folder: str
    path: str

    @classmethod
    def now(cls, path: Any) -> "_Named":
        return cls(os.getcwd(), os.fsdecode(path))

    def whole(self) -> str:
        """A link before `..` is followed, as the system does. Other links stay, since they may be changed."""
        parts = Path(self.current_folder, self.path).parts
        if ".." not in parts:
            return str(Path(*parts))
        end = len(parts) - parts[::-1].index("..")
        return str(Path(os.path.realpath(Path(*parts[:end])), *parts[end:]))


ABSENT = "absent"
_NOT_DATA = ("/proc", "/sys", "/dev", "/etc", "/usr/share", str(Path(__file__).parents[1]))
_opened: dict[_Named, bool] | None = None  # during a run: each path, and whether the run wrote to it
_sought: set[tuple[_Named, str]] = set()  # each path that was tested or resolved, and the file of the code that asked
# These only pass on a test of existence, so the code that asked is further up the stack.
_GO_BETWEENS = ("os", "genericpath", "posixpath", "ntpath", "pathlib", __name__)
# loadtxt does not try to open a missing file, and mmread opens in native code. Both look first.
_READERS = ("numpy.lib._datasource", "scipy.io")
_WRITING = os.O_WRONLY | os.O_TRUNC | os.O_CREAT
_CLOCK_STEP_NS = 2e9  # a file system's clock may be too coarse to show an edit that follows another within this time


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and _opened is not None and isinstance(arguments[0], str | bytes | os.PathLike):
        with contextlib.suppress(OSError):
            path = _Named.now(arguments[0])
            flags = arguments[2]
            _opened[path] = _opened.get(path, False) or bool(flags & _WRITING)


def _asker() -> str:
    """The file of the code that is testing whether a path exists. It is empty for one of `_READERS`."""
    frame = sys._getframe()
    # Python 3.13 has pathlib's code in pathlib._local.
    while frame.f_back and frame.f_globals.get("__name__", "").removesuffix("._local") in _GO_BETWEENS:
        frame = frame.f_back
    if frame.f_globals.get("__name__", "").startswith(_READERS):
        return ""
    return frame.f_globals.get("__file__") or ""


def _watched(test: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(test)
    def watched(*arguments: Any, **options: Any) -> Any:
        if _opened is not None and arguments and isinstance(arguments[0], str | bytes | os.PathLike):
            with contextlib.suppress(OSError):
                _sought.add((_Named.now(arguments[0]), _asker()))
        return test(*arguments, **options)

    # shutil chooses its calls by these sets.
    for able in (os.supports_fd, os.supports_dir_fd, os.supports_follow_symlinks):
        if test in able:
            able.add(watched)
    return watched


@cache
def _listen() -> None:
    sys.addaudithook(_hear)
    # Tests of existence raise no audit event. On Windows, those of os.path may bypass os.stat.
    # After realpath, the run opens only a link's target, and would miss a change of the link.
    for module, name in ((os, "stat"), (os.path, "exists"), (os.path, "isfile"), (os.path, "realpath")):
        setattr(module, name, _watched(getattr(module, name)))


@contextlib.contextmanager
def noting() -> Iterator[dict[str, str]]:
    """In a worker. Afterwards the dict has a digest for each file, by its path. A relative one stays relative."""
    global _opened
    _listen()
    found: dict[str, str] = {}
    start = os.getcwd()
    began = time.time_ns()
    modules_before = set(sys.modules)
    opened: dict[_Named, bool] = {}
    _sought.clear()
    _opened = opened
    try:
        yield found
    finally:
        _opened = None
        modules = {_Named(start, file) for file in _unload_new_modules(modules_before)}
        for named in sorted(_inputs(opened) | modules):
            whole = named.whole()
            if _is_users_file(whole):
                is_relative = named.current_folder == start and not os.path.isabs(named.path)
                found[Path(named.path).as_posix() if is_relative else whole] = state(whole, began)


def _inputs(opened: Mapping[_Named, bool]) -> set[_Named]:
    """The paths that the run opened or looked for, but did not write to."""
    paths = set(opened)
    for named, asker in _sought:
        asked_by_library = bool(asker) and is_library_file(asker)
        if not asked_by_library:
            paths.add(named)
    paths = {named for named in paths if "\0" not in named.path and not named.path.endswith(".pyc")}
    written = {os.path.realpath(named.whole()) for named in paths if opened.get(named)}
    return {named for named in paths if os.path.realpath(named.whole()) not in written}


def _unload_new_modules(before: set[str]) -> set[str]:
    """The files of the modules that the run imported. The user's may hold state, so the next run imports them anew."""
    files = set()
    for name in sys.modules.keys() - before:
        file = getattr(sys.modules[name], "__file__", None)
        if file:
            files.add(file)
        if name.partition(".")[0] not in before and not is_library(name):
            del sys.modules[name]
    return files


def _is_users_file(path: str) -> bool:
    return not (is_library_file(path) or is_inside(path, _NOT_DATA) or os.path.isdir(path))


def state(path: str, since: float = float("inf")) -> str:
    """The digest of a file, or why there is none."""
    try:
        facts = os.stat(path)
        if since < facts.st_mtime_ns <= time.time_ns():
            return "changed during the run"
        path = os.path.abspath(path)
        if time.time_ns() - facts.st_ctime_ns < _CLOCK_STEP_NS:
            return _digest(path)
        return _cached_digest(path, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns)
    except OSError:
        return ABSENT


@lru_cache(maxsize=256)
def _cached_digest(path: str, *size_and_times: int) -> str:
    """The size and the times are only the key of the cache."""
    return _digest(path)


def _digest(path: str) -> str:
    if not os.path.isfile(path):
        return "no regular file"
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
