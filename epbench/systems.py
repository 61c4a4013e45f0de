"""Files, shells and the interpreter. Where systems differ, a function takes their facts, so any can be tested."""

import contextlib
import gc
import os
import re
import shlex
import site
import sys
import sysconfig
import time
import uuid
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path, PurePosixPath, PureWindowsPath

OBJECTS_BETWEEN_COLLECTIONS = 100_000  # of garbage


def command_line(words: Iterable[object], platform: str = sys.platform) -> str:
    """To paste into the system's shell. Double quotes suit both cmd.exe and PowerShell."""
    texts = list(map(str, words))
    if platform != "win32":
        return shlex.join(texts)
    return " ".join(map(_quoted_for_windows, texts))


def _quoted_for_windows(text: str) -> str:
    if re.fullmatch(r"[\w./:\\-]+", text):
        return text
    return '"' + text.replace('"', '""') + '"'


def is_inside(path: str, folders: Sequence[str], platform: str = sys.platform) -> bool:
    kind = PureWindowsPath if platform == "win32" else PurePosixPath
    return any(map(kind(path).is_relative_to, folders))


def library_folders(paths: dict[str, str], sites: Iterable[str]) -> list[str]:
    """On Windows `sites` includes the environment itself, which may hold the user's own files."""
    packages = [folder for folder in sites if folder.rstrip("/\\").endswith(("site-packages", "dist-packages"))]
    return [*packages, *(paths[name] for name in ("stdlib", "platstdlib", "purelib", "platlib"))]


@cache
def is_library_file(path: str) -> bool:
    return is_inside(os.path.realpath(path), _libraries())


@cache
def _libraries() -> list[str]:
    sites = [*site.getsitepackages(), site.getusersitepackages(), *sys.path]
    return [os.path.realpath(folder) for folder in library_folders(sysconfig.get_paths(), map(str, sites))]


def replace(source: Path, target: Path) -> None:
    """Windows refuses while another program, often a virus scanner, has either file open."""
    for pause in (0.01, 0.03, 0.1, 0.3, 0.6):
        with contextlib.suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause)
    os.replace(source, target)


def advice(error: OSError) -> str:
    if isinstance(error, PermissionError):
        return "Close any program that has the file open, check the folder's permissions, or choose another folder"
    return "Free some space or choose another folder"


def write_atomically(path: Path, content: bytes) -> None:
    """A full disk or a kill leaves the old file whole."""
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with open(draft, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


@contextlib.contextmanager
def rare_garbage_collection() -> Iterator[None]:
    """For work that makes many objects and few cycles. Each full collection would look at all of them again."""
    thresholds = gc.get_threshold()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
