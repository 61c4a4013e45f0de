"""Quadratic argmins, whose Hessian I + step·H changes with the step."""

from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext
from functools import cached_property
from typing import Any

import numpy as np

from epbench.model.arrays import Matrix, Vector, dense, is_sparse, norm
from epbench.model.sets import Polyhedron
from epbench.solvers.huge_costs import HugeCosts
from epbench.solvers.kernels import compiled
from epbench.solvers.projections import DenseProgram
from epbench.solvers.stopwatch import refactorising, setting_up
from epbench.solvers.warm import WarmQP

Argmin = Callable[[Vector, Vector, float], Vector]  # (section of f at u, center, step)
_KEPT = 3  # factorisations, for methods that alternate
_USES = 64  # after which a step is worth a factorisation of its own
_MOST_COUNTED = 1000  # different steps whose uses are remembered
_LARGE = 150  # variables, from which arithmetic costs more than NumPy's calls
_FIRST_PAUSE = 8  # solves between two looks at the active rows. It doubles whenever a face turns out wrong.
_ACTIVE_TOLERANCE = 1e-11  # the relative slack up to which a row counts as active
_KKT_TOLERANCE = 1e-13  # of an answer on a face, relative to its length
_WORST_CONDITION = 1e3  # of the active rows. A worse face would lose too many digits.


def for_each_step(
    build: Callable[[Matrix], Argmin],
    hessian: Matrix,
    any_step: Callable[..., Vector | None] | None = None,
    *,
    keeps_factors: bool = True,
) -> Argmin:
    """`any_step` serves the steps that come seldom, as far as it can.

    A solver that `keeps_factors` makes them in its first solve. Any other gains nothing from a step that stays.
    """
    from scipy.sparse import eye_array

    identity = eye_array(hessian.shape[0], format="csr") if is_sparse(hessian) else np.eye(hessian.shape[0])
    programs: dict[float, Argmin] = {}
    uses = Counter[float]()

    def minimise(section: Vector, center: Vector, step: float) -> Vector:
        program = programs.get(step)
        if program is not None:
            return program(section, center, step)
        if not programs:
            programs[step] = build(identity + step * hessian)
            return programs[step](section, center, step)
        if any_step:
            if len(uses) > _MOST_COUNTED:
                uses.clear()
            count = uses.get(step, 0) + 1
            uses[step] = count
            y = any_step(section, center, step) if count < _USES else None
            if y is not None:
                return y
        if len(programs) == _KEPT:
            oldest = next(iter(programs))
            del programs[oldest], uses[oldest]
        with refactorising() if keeps_factors else nullcontext():
            programs[step] = build(identity + step * hessian)
            return programs[step](section, center, step)

    return minimise


def dense_argmin(polyhedron: Polyhedron, hessian: Vector) -> Argmin:
    return for_each_step(lambda H: DenseProgram(polyhedron, H).step, hessian, _AnyStep(polyhedron, hessian))


class _AnyStep:
    """The compiled solver still factorises the active rows for each step. Once they settle, `_Face` does not."""

    def __init__(self, polyhedron: Polyhedron, hessian: Vector) -> None:
        self._polyhedron = polyhedron
        self._hessian = hessian
        self._huge_costs = HugeCosts.on(polyhedron, _KKT_TOLERANCE)
        self._face: _Face | None = None
        self._active = np.zeros(0, dtype=bool)
        uses_faces = polyhedron.n >= _LARGE or compiled is None
        # `_wait` counts down to the next look at the active rows. From −1 it never gets to 0.
        self._wait = self._pause = _FIRST_PAUSE if uses_faces else -1

    @cached_property
    @setting_up()
    def _warm(self) -> WarmQP:
        return WarmQP(self._polyhedron, self._hessian, any_step=True)

    @cached_property
    @setting_up()
    def _rows(self) -> tuple[Vector, Vector]:
        """A and b of A y ≤ b, with the bounds as rows."""
        C = self._polyhedron
        identity = np.eye(C.n)
        low, high = np.isfinite(C.lb), np.isfinite(C.ub)
        rows = np.vstack([dense(C.rows.matrix), -identity[low], identity[high]])
        return rows, np.concatenate([C.rows.upper, -C.lb[low], C.ub[high]])

    def __call__(self, section: Vector, center: Vector, step: float) -> Vector | None:
        if self._face:
            y = self._face.solve(center - step * section, step)
            if y is not None:
                return y
            self._face = None
            self._pause *= 2
        y = self._warm.solve(center, section, step)
        self._wait -= 1
        if not self._wait:
            self._wait = self._pause
            rows, upper = self._rows
            if y is None:
                with refactorising():
                    program = DenseProgram(self._polyhedron, np.eye(center.size) + step * self._hessian)
                    y = program.step(section, center, step)
            before = self._active
            self._active = upper - rows @ y <= _ACTIVE_TOLERANCE * max(norm(y), norm(center))
            # A face mixes all entries of the cost.
            if np.array_equal(before, self._active) and not self._huge_costs.are_in(center - step * section):
                self._face = _Face(self._polyhedron, self._hessian, rows, upper, self._active)
        return y


class _Face:
    """The argmin with given rows held as equalities. In H's eigenvectors along that face, any step is a division."""

    @refactorising()
    def __init__(self, polyhedron: Polyhedron, hessian: Vector, rows: Vector, upper: Vector, active: Any) -> None:
        self._polyhedron = polyhedron
        held = rows[active]
        frame, triangle = np.linalg.qr(held.T, "complete")
        k = len(held)
        self._usable = k <= polyhedron.n and (not k or np.linalg.cond(triangle) < _WORST_CONDITION)
        if not self._usable:
            return
        along = frame[:, k:]  # an orthonormal basis of the directions within the face
        inverse = np.linalg.solve(triangle[:k], frame[:, :k].T)  # the pseudoinverse of heldᵀ
        values, eigenvectors = np.linalg.eigh(along.T @ hessian @ along)
        along = along @ eigenvectors
        self._values = np.maximum(values, 0)
        self._origin = upper[active] @ inverse  # the point of the face that is nearest to 0
        # The first n − k entries are coordinates along the face, and the others are multipliers.
        self._inward = np.vstack([along.T, inverse[polyhedron.rows.equalities :]])
        self._outward = np.vstack([along, self._inward[len(values) :] @ hessian @ along])
        self._origin_term = self._inward @ self._origin
        self._hessian_term = self._inward @ (hessian @ self._origin)
        self._rows, self._upper = rows[~active], upper[~active]
        self._checked_point = self._origin
        self._room = -1.0  # the least slack of the other rows at that point; negative until one is checked

    def solve(self, v: Vector, step: float) -> Vector | None:
        """None unless the KKT conditions hold."""
        if not self._usable:
            return None
        n, free = v.size, self._values.size
        # v − (I + step·H)·origin, along the face and across it
        residual = self._inward.dot(v) - self._origin_term - step * self._hessian_term
        moved = self._outward.dot(residual[:free] / (1 + step * self._values))
        y = self._origin + moved[:n]
        slack = _KKT_TOLERANCE * norm(y)
        multipliers = residual[free:] - step * moved[n:]
        if not multipliers.min(initial=0) >= -slack:
            return None
        # No row can be violated within the least slack of a point that was checked.
        if not norm(y - self._checked_point) <= self._room:
            self._checked_point = y
            self._room = (self._upper - self._rows.dot(y)).min(initial=np.inf)
            if not self._room >= -slack:
                return None
        return np.minimum(np.maximum(y, self._polyhedron.lb), self._polyhedron.ub)
