"""Whether code may learn about files in a way that `reads` does not see. In doubt, it may."""

import sys

# Any other library may open a file in compiled code, as h5py does.
_WATCHED_LIBRARIES = {"epbench", "numpy", "scipy"}
_UNWATCHED_STANDARD_MODULES = {
    *("glob", "shutil", "filecmp", "pkgutil"),  # they list folders
    *("ctypes", "sqlite3", "_sqlite3", "dbm", "shelve"),  # they open files in compiled code
    *("subprocess", "multiprocessing", "concurrent", "asyncio"),  # they start processes
    "importlib",  # it may load any of these
}
_UNWATCHED_NAMES = {
    *("glob", "rglob", "iterdir", "listdir", "scandir", "walk", "fwalk"),
    *("access", "isdir", "is_dir", "lstat", "lexists", "islink", "is_symlink", "readlink"),
    *("system", "popen", "fork", "posix_spawn", "posix_spawnp"),
    *("load_library", "__import__", "eval", "exec"),
}


def may_read_unwatched(libraries: set[str], names: set[str]) -> bool:
    """For code that uses these top-level packages, and functions or attributes of these names."""
    others = libraries - _WATCHED_LIBRARIES - sys.stdlib_module_names
    return bool(others or libraries & _UNWATCHED_STANDARD_MODULES or names & _UNWATCHED_NAMES)
