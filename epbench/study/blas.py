"""Sums in BLAS depend on its number of threads, and generated data must not."""

import contextlib
import importlib
from collections.abc import Iterator

from threadpoolctl import threadpool_limits


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    # The limit reaches only the libraries that are loaded, and SciPy has a BLAS of its own.
    importlib.import_module("scipy.linalg")
    with threadpool_limits(1):
        yield
