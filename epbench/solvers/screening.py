"""Projections onto many cuts, of which the solver sees only the few that matter. The rest are checked."""

from collections.abc import Callable, Sequence
from operator import is_

import numpy as np

from epbench.model.arrays import Vector, norm
from epbench.solvers.halfspaces import Halfspace, as_rows
from epbench.solvers.qp import TOLERANCES

_FEW = 16  # fewer cuts all go to the solver
_BINDING = 1000  # tolerances; a cut that is nearer to the answer stays in the working set
_KEPT_PER_VARIABLE = 4  # bounds the working set that the next solve starts from


class ScreenedCuts:
    """Makes a list of cuts that grows by appending cheap: the solver sees only those that bind or are violated."""

    def __init__(self, solve: Callable[[Vector, Vector, Vector], Vector], tolerance: float = TOLERANCES[0]) -> None:
        self._solve = solve
        self._tolerance = tolerance
        self._seen: list[Halfspace] = []
        self._rows = self._bounds = np.zeros(0)
        self._count = 0
        self._working = np.zeros(0, dtype=int)

    def __call__(self, z: Vector, cuts: Sequence[Halfspace]) -> Vector:
        if len(cuts) < _FEW:
            return self._solve(z, *as_rows(cuts, z.size))
        known = len(self._seen)
        grown = 0 < known <= len(cuts) and cuts[0] is self._seen[0] and all(map(is_, self._seen, cuts))
        if not grown:
            rows, bounds = as_rows(cuts, z.size)
            self._seen = list(cuts)
            self._rows, self._bounds = rows, bounds
            self._count = bounds.size
            self._working = np.arange(bounds.size)
            return self._solve(z, rows, bounds)
        before = self._count
        self._append(cuts[known:], z.size)
        rows, bounds = self._rows[: self._count], self._bounds[: self._count]
        working = np.concatenate([self._working, np.arange(before, self._count)])
        while True:
            y = self._solve(z, rows[working], bounds[working])
            excess = rows @ y - bounds
            slack = self._tolerance * max(norm(z), norm(y))
            binding = working[excess[working] >= -_BINDING * slack]
            excess[working] = 0
            violated = np.flatnonzero(excess > slack)
            if not violated.size:
                self._working = binding[-_KEPT_PER_VARIABLE * z.size - _FEW :]
                return y
            worst_first = violated[np.argsort(-excess[violated])]
            working = np.concatenate([working, worst_first[: z.size + _FEW]])

    def _append(self, cuts: Sequence[Halfspace], n: int) -> None:
        rows, bounds = as_rows(cuts, n)
        end = self._count + bounds.size
        if end > self._bounds.size:
            self._rows = np.resize(self._rows, (2 * end, n))
            self._bounds = np.resize(self._bounds, 2 * end)
        self._rows[self._count : end] = rows
        self._bounds[self._count : end] = bounds
        self._seen += cuts
        self._count = end
