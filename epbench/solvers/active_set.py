"""Sparse and semidefinite QPs: active-set steps from the last answer, and PIQP where those do not settle."""

from typing import Any, NamedTuple

import numpy as np

from epbench.model.arrays import Vector
from epbench.solvers.kernels import change_sides, largest
from epbench.solvers.stopwatch import setting_up

# The KKT check. Its slack is _TOLERANCE times the size of the answer, or of v / _DATA_OVER_ANSWER if that is larger.
_TOLERANCE = 1e-13
_DATA_OVER_ANSWER = 50
_MULTIPLIER_ROUNDING = 4e-16  # large multipliers leave this share of themselves in the gradient
_MOST_NOISE = 100  # slacks, that this rounding may excuse
_ACCEPTED_ERROR = 10  # slacks, left in the linear system of an answer

_SHIFT = 1e-9  # makes every pivot order stable and dependent rows harmless; refinement undoes it
_MOST_REFINEMENTS = 12
_REFINED = 5  # refinement stops at an error of slack / _REFINED, or when it no longer halves the error

_STEPS_FROM_LAST = 4  # active-set steps from the last answer
_STEPS_FROM_PIQP = 6
_LONGEST_PAUSE = 32  # solves with a single step, after the steps have failed

# The second try zooms in on the first answer, to tell apart constraints that are nearly active.
_PIQP_ACCURACIES = (1e-9, 1e-13)
_PIQP_GAP_FACTOR = 100  # the duality gap must be this much below the accuracy
_PIQP_ITERATIONS = 80
_PIQP_FEASIBILITY = 1e-7  # the relative violation up to which PIQP's own answer may stand in
_FAR_BOUND = 1e4  # times the size of the data. Further bounds stall PIQP, so only the steps that follow it see them.


class _ActiveSetGuess(NamedTuple):
    x: Vector  # the variables, and then the multipliers
    unknown: Any  # a mask of x: the variables that are off their bounds, and the multipliers of the active rows


class ActiveSetQP:
    """min ½ zᵀ P z − ⟨v, z⟩ with A z ≤ b and lb ≤ z ≤ ub, where the first `equalities` rows hold with equality.

    P and A are sparse, with entries of size 1. Their values may change between solves, but not their patterns.
    """

    @setting_up()
    def __init__(self, P: Any, A: Any, equalities: int, lb: Vector, ub: Vector) -> None:
        from scipy.sparse import csr_array

        self.P, self.A = csr_array(P), csr_array(A)
        self._equalities = equalities
        self._lb, self._ub = lb, ub
        self._n = lb.size
        self._lay_out_kkt()
        self._factors: Any = None
        self._factored: bytes | None = None  # the mask of unknowns that `_factors` is for
        self._piqp: Any = None
        self._last: _ActiveSetGuess | None = None
        self._rest = 0  # solves left in the present pause
        self._pause = 0  # the length of a pause
        self.changed()

    def _lay_out_kkt(self) -> None:
        """The pattern of [[P, Aᵀ], [A, 0]]. It has every row, so one symbolic factorisation serves all active sets."""
        from scipy.sparse import csc_array

        P, A = self.P.tocoo(), self.A.tocoo()
        size = sum(A.shape)
        diagonal = np.arange(size)
        rows = np.concatenate([P.row, A.row + self._n, A.col, diagonal]).astype(np.int64)
        columns = np.concatenate([P.col, A.col, A.row + self._n, diagonal]).astype(np.int64)
        # `_slots` says where each of those entries goes in the data of the KKT matrix.
        places, self._slots = np.unique(columns * size + rows, return_inverse=True)
        rows, columns = places % size, places // size
        self._kkt = csc_array((np.ones(places.size), (rows, columns)), shape=(size, size))
        self._upper_slots = np.flatnonzero(rows <= columns)
        self._upper_places = rows[self._upper_slots], columns[self._upper_slots]
        self._upper = csc_array((np.ones(self._upper_slots.size), self._upper_places), shape=(size, size))
        self._shift = np.where(diagonal < self._n, _SHIFT, -_SHIFT)

    def changed(self) -> None:
        """Call it after writing to `P.data` or `A.data`."""
        values = np.concatenate([self.P.data, self.A.data, self.A.data, 0 * self._shift])
        self._kkt.data[:] = np.bincount(self._slots, values)
        self._factored = None
        self._piqp_is_stale = True

    def solve(self, v: Vector, b: Vector) -> tuple[Vector | None, bool]:
        """The answer, and whether it passed the KKT check. Otherwise it is PIQP's own, or None."""
        # The check is relative, so no answer near 0 could pass it.
        if not v.any() and self._contains_origin(b):
            return np.zeros(self._n), True
        right = np.concatenate([v, b])
        if self._last is not None:
            # Steps that keep failing are wasted factorisations, so they are tried less and less often.
            self._rest -= 1
            z = self._steps(right, self._last, 1 if self._rest >= 0 else _STEPS_FROM_LAST)
            if z is not None:
                self._pause //= 2
                return z, True
            if self._rest < 0:
                self._rest = self._pause = min(2 * self._pause + 1, _LONGEST_PAUSE)
        rough = None
        origin = np.zeros(self._n)
        for accuracy in _PIQP_ACCURACIES:
            guess, is_solved = self._by_piqp(v, b, accuracy, origin)
            if guess is None:
                break
            z = self._steps(right, guess, _STEPS_FROM_PIQP)
            if z is not None:
                return z, True
            origin = guess.x[: self._n]
            if is_solved and self._violation(origin, b) <= _PIQP_FEASIBILITY * largest(origin):
                rough = origin
        self._last = None
        return rough, False

    def _contains_origin(self, b: Vector) -> bool:
        return bool(not b[: self._equalities].any() and (b >= 0).all() and self._lb.max() <= 0 <= self._ub.min())

    def _violation(self, z: Vector, b: Vector) -> float:
        return max((self.A @ z - b).max(initial=0), (z - self._ub).max(), (self._lb - z).max())

    def _steps(self, right: Vector, guess: _ActiveSetGuess, steps: int) -> Vector | None:
        """Each step solves for the unknowns, and then corrects the active set where a sign or a constraint is wrong."""
        n = self._n
        x = guess.x.copy()
        unknown = guess.unknown
        for _ in range(steps):
            if self._factored != unknown.tobytes() and not self._factorise(unknown):
                return None
            # Iterative refinement. Starting from the last multipliers keeps them positive where they are not unique.
            errors = (right - self._kkt @ x) * unknown
            last_error = np.inf
            for _ in range(_MOST_REFINEMENTS):
                x += self._factors.solve(errors) * unknown
                residual = right - self._kkt @ x
                errors = residual * unknown
                # The constraints must hold within `slack`, and the gradient must vanish within `noise`.
                slack = _TOLERANCE * max(largest(right[:n]) / _DATA_OVER_ANSWER, largest(x[:n]))
                noise = min(max(slack, _MULTIPLIER_ROUNDING * largest(x[n:])), _MOST_NOISE * slack)
                gradient_weight = slack / noise if noise else 1.0
                error = max(largest(errors[:n]) * gradient_weight, largest(errors[n:]))
                if not slack / _REFINED < error < last_error / 2:
                    break
                last_error = error
            next_unknown = change_sides(x, residual, unknown, self._lb, self._ub, self._equalities, slack, noise)
            z = np.minimum(np.maximum(x[:n], self._lb), self._ub)
            x[:n] = z
            if next_unknown.tobytes() == self._factored:
                if not error <= _ACCEPTED_ERROR * slack:
                    return None
                self._last = _ActiveSetGuess(x, unknown)
                return z
            x[n:] *= next_unknown[n:]
            unknown = next_unknown
        return None

    def _factorise(self, unknown: Any) -> bool:
        """The KKT matrix, with a row and a column of the identity for each entry that is known. False if it fails."""
        import qdldl

        rows, columns = self._upper_places
        values = self._kkt.data[self._upper_slots] * (unknown[rows] & unknown[columns])
        values[rows == columns] += np.where(unknown, self._shift, 1.0)
        self._upper.data[:] = values
        try:
            if self._factors is None:
                self._factors = qdldl.Solver(self._upper, upper=True)
            else:
                self._factors.update(self._upper, upper=True)
        except (RuntimeError, ValueError):
            # Equal rows can give a pivot of exactly 0.
            self._factors = self._factored = None
            return False
        self._factored = unknown.tobytes()
        return True

    def _by_piqp(self, v: Vector, b: Vector, accuracy: float, origin: Vector) -> tuple[_ActiveSetGuess | None, bool]:
        """A start for `_steps`, and whether PIQP finished. Its tolerances are partly absolute, hence the scale."""
        import piqp

        k = self._equalities
        # PIQP's variables are (z − origin) / scale.
        lb, ub = self._lb - origin, self._ub - origin
        v = v - self.P @ origin
        b = b - self.A @ origin
        scale = max(largest(v), largest(b[:k]), -b.min(initial=0), lb.max(), -ub.min()) or 1.0
        far = _FAR_BOUND * scale
        data = {
            "c": -v / scale,
            "b": b[:k] / scale,
            "h_u": np.minimum(b[k:] / scale, _FAR_BOUND),
            "x_l": np.where(lb < -far, -np.inf, lb / scale),
            "x_u": np.where(ub > far, np.inf, ub / scale),
        }
        status = self._run_piqp(data, accuracy)
        if status not in (piqp.PIQP_SOLVED, piqp.PIQP_MAX_ITER_REACHED):
            return None, False
        found = self._piqp.result
        # A constraint is taken as active where its multiplier is above its slack.
        at_lb = found.z_bl > found.x - lb / scale
        at_ub = found.z_bu > ub / scale - found.x
        active = found.z_u > found.s_u
        z = np.where(at_ub, self._ub, origin + scale * found.x)
        z = np.where(at_lb, self._lb, z)
        x = np.concatenate([z, scale * found.y, scale * found.z_u * active])
        unknown = np.concatenate([~(at_lb | at_ub), np.ones(k, dtype=bool), active])
        return _ActiveSetGuess(x, unknown), status == piqp.PIQP_SOLVED

    def _run_piqp(self, data: dict[str, Any], accuracy: float) -> Any:
        import piqp

        if self._piqp_is_stale:
            k = self._equalities
            data = data | {"P": self.P.tocsc(), "A": self.A[:k].tocsc(), "G": self.A[k:].tocsc()}
        if self._piqp is None:
            self._piqp = piqp.SparseSolver()
            self._piqp.setup(**data)
        else:
            self._piqp.update(**data)
        self._piqp_is_stale = False
        settings = self._piqp.settings
        settings.eps_abs = settings.eps_rel = accuracy
        settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = accuracy / _PIQP_GAP_FACTOR
        settings.max_iter = _PIQP_ITERATIONS
        return self._piqp.solve()
