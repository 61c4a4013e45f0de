"""Sparse and semidefinite QPs: active-set steps from the last answer, and PIQP where those do not settle."""

import warnings
from typing import Any

import numpy as np

from epbench.errors import SolverError
from epbench.model.arrays import Matrix, Vector, dense
from epbench.model.sets import Polyhedron
from epbench.solvers.conic import ConicQP
from epbench.solvers.kernels import change_sides, largest
from epbench.solvers.qp import DenseQP
from epbench.solvers.stopwatch import setting_up

_TOLERANCE = 1e-13
_MOST_DENSE = 2000  # variables
_SHIFT = 1e-9  # makes every pivot order stable and dependent rows harmless; refinement undoes it


class ActiveSetQP:
    """min ½ zᵀ P z − ⟨v, z⟩ with A z ≤ b and lb ≤ z ≤ ub, where the first `equalities` rows hold with equality.

    P and A are sparse, with entries of size 1. Their values may change between solves, but not their patterns.
    """

    @setting_up()
    def __init__(self, P: Any, A: Any, equalities: int, lb: Vector, ub: Vector) -> None:
        from scipy.sparse import csc_array, csr_array

        self.P, self.A, self._equalities, self._lb, self._ub = csr_array(P), csr_array(A), equalities, lb, ub
        self._n, size = lb.size, sum(A.shape)
        P, A, diagonal = self.P.tocoo(), self.A.tocoo(), np.arange(size)
        # The KKT matrix has every row, so that one symbolic factorisation serves all active sets.
        rows = np.concatenate([P.row, A.row + self._n, A.col, diagonal]).astype(np.int64)
        columns = np.concatenate([P.col, A.col, A.row + self._n, diagonal]).astype(np.int64)
        places, self._slots = np.unique(columns * size + rows, return_inverse=True)
        rows, columns = places % size, places // size
        self._kkt = csc_array((np.ones(places.size), (rows, columns)), shape=(size, size))
        self._kept = np.flatnonzero(rows <= columns)
        self._ends = rows[self._kept], columns[self._kept]
        self._upper = csc_array((np.ones(self._kept.size), self._ends), shape=(size, size))
        self._shift = np.where(diagonal < self._n, _SHIFT, -_SHIFT)
        self._factors = self._interior = self._state = None
        self._rest = self._pause = 0
        self.changed()

    _factors: Any
    _factored: bytes | None  # the mask of unknowns that `_factors` is for
    _interior: Any
    _state: Any  # the last variables and multipliers, and which of them were unknown

    def changed(self) -> None:
        """Call it after writing to `P.data` or `A.data`."""
        values = np.concatenate([self.P.data, self.A.data, self.A.data, 0 * self._shift])
        self._kkt.data[:] = np.bincount(self._slots, values)
        self._factored, self._is_stale = None, True

    def solve(self, v: Vector, b: Vector) -> tuple[Vector | None, bool]:
        """The answer, and whether it passed the KKT check. Otherwise it is PIQP's own, or None."""
        right, k = np.concatenate([v, b]), self._equalities
        # The check is relative, so no answer near 0 could pass it.
        if not (v.any() or b[:k].any()) and (b >= 0).all() and self._lb.max() <= 0 <= self._ub.min():
            return np.zeros(self._n), True
        if self._state is not None:
            # Steps that keep failing are wasted factorisations, so they are tried less and less often.
            self._rest -= 1
            if (z := self._steps(right, self._state[0], self._state[1], 1 if self._rest >= 0 else 4)) is not None:
                self._pause //= 2
                return z, True
            if self._rest < 0:
                self._rest = self._pause = min(2 * self._pause + 1, 32)
        rough, origin = None, np.zeros(self._n)
        # The second try zooms in on the first answer, to tell apart constraints that are nearly active.
        for accuracy in (1e-9, 1e-13):
            if (found := self._by_piqp(v, b, accuracy, origin)) is None:
                break
            start, unknown, is_solved = found
            if (exact := self._steps(right, start, unknown, 6)) is not None:
                return exact, True
            origin = start[: self._n]
            excess = max((self.A @ origin - b).max(initial=0), (origin - self._ub).max(), (self._lb - origin).max())
            rough = origin if is_solved and excess <= 1e-7 * largest(origin) else rough
        self._state = None
        return rough, False

    def _steps(self, right: Vector, start: Vector, unknown: Any, steps: int) -> Vector | None:
        """Each solves for the `unknown` variables and multipliers, and then lets the wrong signs change sides."""
        n, x = self._n, start.copy()
        for _ in range(steps):
            if self._factored != unknown.tobytes():
                self._factorise(unknown)
            # Starting from the last multipliers keeps them positive where they are not unique.
            error, before = (right - self._kkt @ x) * unknown, np.inf
            for _ in range(12):
                x += self._factors.solve(error) * unknown
                residual = right - self._kkt @ x
                slack = _TOLERANCE * max(largest(right[:n]) / 50, largest(x[:n]))
                # Large multipliers leave their rounding in the forces.
                noise = min(max(slack, 4e-16 * largest(x[n:])), 100 * slack)
                error = residual * unknown
                left = max(largest(error[:n]) * (slack / noise if noise else 1.0), largest(error[n:]))
                if not slack / 5 < left < before / 2:
                    break
                before = left
            following = change_sides(x, residual, unknown, self._lb, self._ub, self._equalities, slack, noise)
            x[:n] = z = np.minimum(np.maximum(x[:n], self._lb), self._ub)
            if following.tobytes() == self._factored:
                if not left <= 10 * slack:
                    return None
                self._state = x, unknown
                return z
            x[n:] *= following[n:]
            unknown = following
        return None

    def _factorise(self, unknown: Any) -> None:
        import qdldl

        rows, columns = self._ends
        values = self._kkt.data[self._kept] * (unknown[rows] & unknown[columns])
        values[rows == columns] += np.where(unknown, self._shift, 1.0)
        self._upper.data[:] = values
        if self._factors is None:
            self._factors = qdldl.Solver(self._upper, upper=True)
        else:
            self._factors.update(self._upper, upper=True)
        self._factored = unknown.tobytes()

    def _by_piqp(self, v: Vector, b: Vector, accuracy: float, origin: Vector) -> tuple[Vector, Any, bool] | None:
        """A start for `_steps`, and whether PIQP finished. Its tolerances are partly absolute, hence the scale."""
        import piqp

        k, lb, ub = self._equalities, self._lb - origin, self._ub - origin
        v, b = v - self.P @ origin, b - self.A @ origin
        scale = max(largest(v), largest(b[:k]), -b.min(initial=0), lb.max(), -ub.min()) or 1.0
        data: dict[str, Any] = {"c": -v / scale, "b": b[:k] / scale, "h_u": np.minimum(b[k:] / scale, 1e4)}
        # Far bounds stall it. The steps that follow check them.
        far = 1e4 * scale
        data |= {"x_l": np.where(lb < -far, -np.inf, lb / scale), "x_u": np.where(ub > far, np.inf, ub / scale)}
        if self._is_stale:
            data |= {"P": self.P.tocsc(), "A": self.A[:k].tocsc(), "G": self.A[k:].tocsc()}
        if self._interior is None:
            self._interior = piqp.SparseSolver()
            self._interior.setup(**data)
        else:
            self._interior.update(**data)
        self._is_stale, settings = False, self._interior.settings
        settings.eps_abs = settings.eps_rel = accuracy
        settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = accuracy / 100
        settings.max_iter = 80
        if (status := self._interior.solve()) not in (piqp.PIQP_SOLVED, piqp.PIQP_MAX_ITER_REACHED):
            return None
        found = self._interior.result
        low, high, held = found.z_bl > found.x - lb / scale, found.z_bu > ub / scale - found.x, found.z_u > found.s_u
        z = np.where(low, self._lb, np.where(high, self._ub, origin + scale * found.x))
        start = np.concatenate([z, scale * found.y, scale * found.z_u * held])
        return start, np.concatenate([~(low | high), np.ones(k, dtype=bool), held]), status == piqp.PIQP_SOLVED


class SparseQP:
    """min ½ yᵀ H y − ⟨v, y⟩ over a polyhedron and any cuts. H is the identity if None."""

    def __init__(self, polyhedron: Polyhedron, hessian: Matrix | None = None) -> None:
        from scipy.sparse import eye_array

        hessian = eye_array(polyhedron.n, format="csr") if hessian is None else hessian
        self._polyhedron, self._weight = polyhedron, float(abs(hessian).max())
        self._hessian = hessian / self._weight
        self._programs: dict[int, ActiveSetQP] = {}
        self._dense: dict[int, DenseQP] = {}
        self._dense_calls = 0

    def solve(self, v: Vector, cuts: tuple[Vector, Vector] | None = None) -> Vector:
        from scipy.sparse import csr_array, vstack

        C, v = self._polyhedron, v / self._weight
        if not np.isfinite(v).all():
            raise SolverError("a subproblem was given NaN or infinity")
        count = 0 if cuts is None else cuts[1].size
        if self._dense_calls > 0 and count in self._dense:
            self._dense_calls -= 1
            if (exact := self._by_daqp(v, cuts, count)) is not None:
                return exact
        if count not in self._programs:
            rows = vstack([csr_array(C.rows.matrix), csr_array(np.ones((count, C.n)))], format="csr")
            self._programs = {count: ActiveSetQP(self._hessian, rows, C.rows.equalities, C.lb, C.ub)}
        program, upper = self._programs[count], C.rows.upper
        if cuts is not None and count:
            program.A.data[-count * C.n :], upper = cuts[0].ravel(), np.concatenate([upper, cuts[1]])
            program.changed()
        y, is_exact = program.solve(v, upper)
        if not is_exact and C.n <= _MOST_DENSE:
            # DAQP is slow to start but exact, and a set that needed it once will soon need it again.
            self._dense_calls = 20
            if (exact := self._by_daqp(v, cuts, count)) is not None:
                return exact
        if y is None:
            # PIQP may fail on a set that is not empty. A second solver has the last word.
            y = ConicQP(C, self._hessian).solve(v, cuts)
        if not is_exact:
            warnings.warn("Some degenerate sparse subproblems were solved to about 1e-6 only.", stacklevel=1)
        return y if is_exact else np.clip(y, C.lb, C.ub)

    def _by_daqp(self, v: Vector, cuts: tuple[Vector, Vector] | None, count: int) -> Vector | None:
        if count not in self._dense:
            self._dense = {count: DenseQP(self._polyhedron, dense(self._hessian), count)}
        y = self._dense[count].solve(v, cuts)
        if self._dense[count].is_exact:
            return y
        self._dense_calls = 0
        return None
