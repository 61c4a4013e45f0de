"""The N argmins of a parallel step, done faster than one by one where that is possible."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from time import thread_time

import numpy as np

from epbench.model.arrays import Vector, is_sparse
from epbench.model.bifunctions import AffineOperator, Bifunction
from epbench.model.sets import FeasibleSet, Polyhedron
from epbench.solvers.kernels import box_step
from epbench.solvers.steps import Argmin

# (one point or a row for each bifunction, center, step) to N rows
ParallelArgmins = Callable[[Vector, Vector, float], Vector]

_MOST_BATCHED = 100  # variables, up to which all operators are applied in one NumPy call
_LEAST_THREADED = 100  # variables, from which threads are tried
_LEAST_THREADED_SECONDS = 100e-6  # for an argmin. Below this, threads only queue for the interpreter.


def threads() -> int:
    """EPBENCH_THREADS, which a study's workers set to 1, or else the cores that this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    setting = os.environ.get("EPBENCH_THREADS", "")
    return max(1, int(setting)) if setting.isdecimal() else cores


def parallel_step(
    bifunctions: Sequence[Bifunction], feasible_set: FeasibleSet, argmins: Sequence[Argmin]
) -> ParallelArgmins | None:
    """None if they must go one by one. Users' own functions always do, as they may not be safe in threads."""
    polyhedron = feasible_set.polyhedron()
    if len(bifunctions) < 2 or polyhedron is None or any(f.affine() is None for f in bifunctions):
        return None
    operators = [f for f in bifunctions if isinstance(f, AffineOperator) and not is_sparse(f.M)]
    if len(operators) == len(bifunctions) and not polyhedron.rows.size and polyhedron.n <= _MOST_BATCHED:
        return _batched(operators, polyhedron)
    return _Threaded(bifunctions, argmins, min(threads(), len(bifunctions)))


def _batched(operators: list[AffineOperator], box: Polyhedron) -> ParallelArgmins:
    M = np.array([f.M for f in operators])
    q = np.array([f.q for f in operators])[..., None]
    shape = len(operators), box.n
    lb = np.tile(box.lb, len(operators))
    ub = np.tile(box.ub, len(operators))
    centers = np.empty(shape)

    def together(at: Vector, center: Vector, step: float) -> Vector:
        directions = M @ at[..., None]
        directions += q
        centers[:] = center
        return box_step(lb, ub, directions.ravel(), centers.ravel(), step).reshape(shape)

    return together


class _Threaded:
    """The solvers and BLAS release the interpreter. Each bifunction has its own solver, so threads change no answer."""

    def __init__(self, bifunctions: Sequence[Bifunction], argmins: Sequence[Argmin], count: int) -> None:
        self._members = list(enumerate(zip(bifunctions, argmins, strict=True)))
        self._pool = ThreadPoolExecutor(count)
        self._extra_threads = count - 1
        # What an argmin took in the last step. The first step uses one thread, whose set-up the driver can see.
        self._seconds_per_argmin = 0.0

    def __call__(self, at: Vector, center: Vector, step: float) -> Vector:
        answers = np.empty((len(self._members), center.size))
        waiting = iter(self._members)  # shared, so that each thread takes the next one

        def work() -> float:
            # Processor time, as waiting for the interpreter must not look like work.
            started = thread_time()
            for i, (f, argmin) in waiting:
                answers[i] = argmin(f.section(at if at.ndim == 1 else at[i]), center, step)
            return thread_time() - started

        futures = []
        if center.size >= _LEAST_THREADED and self._seconds_per_argmin > _LEAST_THREADED_SECONDS:
            futures = [self._pool.submit(work) for _ in range(self._extra_threads)]
        seconds = work()
        for future in futures:
            seconds += future.result()
        self._seconds_per_argmin = seconds / len(self._members)
        return answers
