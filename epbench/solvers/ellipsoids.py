"""Quadratic programs over ellipsoids, by Newton's method on the KKT conditions from the last answer."""

import math
import warnings
from functools import cached_property
from typing import NamedTuple

import numpy as np

from epbench.errors import SolverError
from epbench.model.arrays import Vector, norm
from epbench.model.sets import Ellipsoids
from epbench.solvers.conic import ConicQP
from epbench.solvers.halfspaces import CutRows
from epbench.solvers.kernels import ellipsoid_planes, held_step

ACCURACY = 1e-11  # what an answer is good to, relative to the data
_TOLERANCE = 2e-13  # of the constraints in the KKT check, relative to the size of the answer
_MOST_STEPS = 40
_LENGTH_ROUNDING = 2e-15  # in ‖B y − d‖ − r, relative to r + ‖d‖
_SHORT_MOVE = 1e-3  # relative to the set. After a longer move the planes are too far off for a KKT check to pass.
# The gradient of the Lagrangian may be a few tolerances, plus rounding that grows with the multipliers and curvature.
_GRADIENT_TOLERANCES = 3
_GRADIENT_ROUNDING = 1e-14
_CURVATURE_ROUNDING = 1e-15
_MOST_CURVATURE_ROUNDING = 1e-10
_WEIGHT_CHANGE = 1e-3  # in the weights of the curvature, up to which the last Cholesky factor is kept
_LEAST_RESIDUAL = 1e-9  # in Lawson and Hanson's reduction, a residual of 0 means that the rows have no common point


class _NewtonStart(NamedTuple):
    y: Vector
    lengths: Vector  # ‖B y − d‖ for each ellipsoid
    normals: Vector  # their gradients
    multipliers: Vector


class EllipsoidQP:
    """min ½ yᵀ(I + step·H) y − ⟨v, y⟩ over ellipsoids and any cuts.

    Each step replaces the ellipsoids by supporting planes, and puts their curvature into the Hessian.
    """

    def __init__(self, ellipsoids: Ellipsoids, hessian: Vector | None = None) -> None:
        from scipy.linalg.blas import daxpy, dtrsm, dtrsv
        from scipy.linalg.lapack import dpotrf
        from scipy.optimize import nnls

        self._potrf, self._trsm, self._trsv, self._nnls = dpotrf, dtrsm, dtrsv, nnls
        self._axpy = daxpy
        self._set = ellipsoids
        self._hessian = hessian
        self._step = 0.0
        self._H = np.eye(ellipsoids.n)  # I + step·hessian
        self._multipliers = np.zeros(0)
        # Scaled so that ‖B y − d‖ − r is at most the distance from y to the ellipsoid.
        sizes = np.linalg.norm(ellipsoids.B, 2, axis=(1, 2))
        sizes[sizes == 0] = 1
        self._B = ellipsoids.B / sizes[:, None, None]
        self._d = ellipsoids.d / sizes[:, None]
        self._r = ellipsoids.r / sizes
        self._grams = (self._B.transpose(0, 2, 1) @ self._B).reshape(sizes.size, -1)
        self._size = float(self._r.min() + np.linalg.norm(self._d, axis=1).min())
        # Beside a much smaller ellipsoid, the rounding of a large one is above the tolerance.
        rounding = _LENGTH_ROUNDING * (self._r + np.linalg.norm(self._d, axis=1))
        self._rounding = rounding if rounding.max() > _TOLERANCE * self._size / 2 else None
        self._last: _NewtonStart | None = None
        self._factor: Vector | None = None
        self._weights = np.zeros(sizes.size)

    def argmin(self, section: Vector, center: Vector, step: float) -> Vector:
        return self.solve(center - step * section, step=step)

    def solve(self, v: Vector, cuts: CutRows | None = None, step: float = 0.0) -> Vector:
        if not math.isfinite(norm(v)):
            raise SolverError("a subproblem was given NaN or infinity")
        if self._hessian is not None and step != self._step:
            self._H = np.eye(v.size) + step * self._hessian
            self._step = step
            self._factor = None
        y = self._newton(v, cuts, self._last) if self._last else None
        if y is None:
            y = self._newton(v, cuts, self._cold_start(v))
        if y is None:
            rough = self._conic.with_hessian(self._H).solve(v, cuts)
            y = self._newton(v, cuts, self._cold_start(rough))
            if y is None:
                warnings.warn("Some degenerate subproblems on ellipsoids were solved to about 1e-6 only.", stacklevel=1)
                return rough
        return y

    @cached_property
    def _conic(self) -> ConicQP:
        return ConicQP(self._set)

    def _cold_start(self, y: Vector) -> _NewtonStart:
        lengths, normals = ellipsoid_planes(self._B, self._d, y)
        return _NewtonStart(y, lengths, normals, np.zeros(self._r.size))

    def _newton(self, v: Vector, cuts: CutRows | None, start: _NewtonStart) -> Vector | None:
        """None unless the answer passed the KKT check."""
        y, lengths, normals, multipliers = start
        m = self._r.size
        count = 0 if cuts is None else cuts[1].size
        # The gradients of the m ellipsoids, then of the cuts, and last of the objective.
        gradients = np.empty((m + count + 1, y.size))
        excess = np.empty(m + count)
        if cuts is not None:
            gradients[m:-1] = cuts[0]
        moved = math.inf
        for _ in range(_MOST_STEPS):
            gradients[:m] = normals
            gradients[-1] = (self._H.dot(y) if self._step else y) - v
            excess[:m] = lengths - self._r
            if self._rounding is not None:
                excess[:m] *= abs(excess[:m]) > self._rounding
            if cuts is not None:
                excess[m:] = cuts[0].dot(y) - cuts[1]
            # With no active ellipsoid the problem is flat, and even a long move may have solved it.
            may_be_solved = moved < math.inf and (moved < _SHORT_MOVE * self._size or not multipliers[:m].any())
            if may_be_solved and self._is_optimal(v, y, gradients, excess, multipliers):
                self._last = _NewtonStart(y.copy(), lengths, normals, multipliers[:m])
                return y
            factor = self._factorised(multipliers[:m] / np.maximum(lengths, self._r))
            # Mostly the same rows hold as last time, and then a small linear system will do.
            found = held_step(factor.T, gradients, excess, self._multipliers)
            if found is None:
                found = self._least_distance(factor, gradients, excess)
            if found is None:
                return None
            multipliers, move = found
            self._multipliers = multipliers
            y = y - move
            moved = norm(move)
            lengths, normals = ellipsoid_planes(self._B, self._d, y)
        return None

    def _is_optimal(self, v: Vector, y: Vector, gradients: Vector, excess: Vector, multipliers: Vector) -> bool:
        """The KKT conditions: y is feasible, slack constraints have no multiplier, and the Lagrangian is stationary."""
        tolerance = _TOLERANCE * max(norm(y), self._size)
        if not excess.max() <= tolerance or multipliers.dot(excess < -tolerance):
            return False
        allowed = _GRADIENT_TOLERANCES * tolerance + _GRADIENT_ROUNDING * (norm(v) + norm(multipliers))
        allowed += min(_CURVATURE_ROUNDING * norm(self._weights), _MOST_CURVATURE_ROUNDING) * tolerance / _TOLERANCE
        return norm(gradients[-1] + multipliers.dot(gradients[:-1])) <= allowed

    def _factorised(self, weights: Vector) -> Vector:
        """The Cholesky factor of the Hessian of the Lagrangian, H + Σ weights·BᵀB."""
        if self._factor is None or norm(weights - self._weights) > _WEIGHT_CHANGE:
            curved = self._H.copy()
            for i in weights.nonzero()[0]:
                self._axpy(self._grams[i], curved.ravel(), a=weights[i])
            self._factor = self._potrf(curved.T, lower=True, clean=False, overwrite_a=True)[0]
            self._weights = weights
        return self._factor

    def _least_distance(self, factor: Vector, gradients: Vector, excess: Vector) -> tuple[Vector, Vector] | None:
        """What `held_step` gives, whichever rows are active, by Lawson and Hanson's reduction."""
        whitened = self._trsm(1.0, factor, gradients.T, 0, 1)
        rows, gradient = whitened[:, :-1], whitened[:, -1]
        excess = excess - gradient.dot(rows)
        multipliers = np.zeros(excess.size)
        size = excess.max()
        if not size <= 0:
            target = np.zeros(len(rows) + 1)
            target[-1] = 1
            try:
                weights, residual = self._nnls(np.concatenate([rows, excess[None] / size]), target)
            except (RuntimeError, ValueError):
                return None
            if not residual > _LEAST_RESIDUAL:
                return None
            multipliers = weights * (size / residual**2)
        return multipliers, self._trsv(factor, gradient + rows.dot(multipliers), lower=1, trans=1)
