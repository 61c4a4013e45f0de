"""Quadratic argmins, whose Hessian I + step·H changes with the step."""

from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext
from functools import cached_property
from typing import Any

import numpy as np

from epbench.model.arrays import Matrix, Vector, dense, is_sparse, norm
from epbench.model.sets import Polyhedron
from epbench.solvers.kernels import compiled
from epbench.solvers.projections import DenseProgram
from epbench.solvers.stopwatch import refactorising, setting_up
from epbench.solvers.warm import WarmQP

Argmin = Callable[[Vector, Vector, float], Vector]  # (section of f at u, center, step)
_KEPT = 3  # factorisations, for methods that alternate
_USES = 64  # after which a step is worth a factorisation of its own
_LARGE = 150  # variables, from which arithmetic costs more than NumPy's calls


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
            if len(uses) > 1000:
                uses.clear()
            uses[step] = count = uses.get(step, 0) + 1
            if count < _USES and (y := any_step(section, center, step)) is not None:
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
        self._polyhedron, self._hessian = polyhedron, hessian
        self._face: _Face | None = None
        self._active = np.zeros(0, dtype=bool)
        self._wait = self._pause = 8 if polyhedron.n >= _LARGE or compiled is None else -1

    @cached_property
    @setting_up()
    def _warm(self) -> WarmQP:
        return WarmQP(self._polyhedron, self._hessian, any_step=True)

    @cached_property
    @setting_up()
    def _rows(self) -> tuple[Vector, Vector]:
        C, identity = self._polyhedron, np.eye(self._polyhedron.n)
        low, high = np.isfinite(C.lb), np.isfinite(C.ub)
        rows = np.vstack([dense(C.rows.matrix), -identity[low], identity[high]])
        return rows, np.concatenate([C.rows.upper, -C.lb[low], C.ub[high]])

    def __call__(self, section: Vector, center: Vector, step: float) -> Vector | None:
        if self._face:
            if (y := self._face.solve(center - step * section, step)) is not None:
                return y
            self._face, self._pause = None, 2 * self._pause
        y = self._warm.solve(center, section, step)
        self._wait -= 1
        if not self._wait:
            self._wait, (rows, upper) = self._pause, self._rows
            if y is None:
                with refactorising():
                    program = DenseProgram(self._polyhedron, np.eye(center.size) + step * self._hessian)
                    y = program.step(section, center, step)
            before, self._active = self._active, upper - rows @ y <= 1e-11 * max(norm(y), norm(center))
            if np.array_equal(before, self._active):
                self._face = _Face(self._polyhedron, self._hessian, rows, upper, self._active)
        return y


class _Face:
    """The argmin with given rows held as equalities. In H's eigenvectors along that face, any step is a division."""

    @refactorising()
    def __init__(self, polyhedron: Polyhedron, hessian: Vector, rows: Vector, upper: Vector, active: Any) -> None:
        held, self._polyhedron = rows[active], polyhedron
        frame, triangle = np.linalg.qr(held.T, "complete")
        k = len(held)
        self._usable = k <= polyhedron.n and (not k or np.linalg.cond(triangle) < 1e3)
        if not self._usable:
            return
        along, inverse = frame[:, k:], np.linalg.solve(triangle[:k], frame[:, :k].T)
        values, turn = np.linalg.eigh(along.T @ hessian @ along)
        self._values, along, self._corner = np.maximum(values, 0), along @ turn, upper[active] @ inverse
        # The first n − k entries are coordinates along the face, and the others are multipliers.
        self._inward = np.vstack([along.T, inverse[polyhedron.rows.equalities :]])
        self._outward = np.vstack([along, self._inward[len(values) :] @ hessian @ along])
        self._fixed, self._bent = self._inward @ self._corner, self._inward @ (hessian @ self._corner)
        self._rows, self._upper = rows[~active], upper[~active]
        self._anchor, self._room = self._corner, -1.0

    def solve(self, v: Vector, step: float) -> Vector | None:
        """None unless the KKT conditions hold."""
        if not self._usable:
            return None
        n, free = v.size, self._values.size
        pulled = self._inward.dot(v) - self._fixed - step * self._bent
        moved = self._outward.dot(pulled[:free] / (1 + step * self._values))
        y = self._corner + moved[:n]
        slack = 1e-13 * norm(y)
        if not (pulled[free:] - step * moved[n:]).min(initial=0) >= -slack:
            return None
        # No row can be violated within the least slack of a point that was checked.
        if not norm(y - self._anchor) <= self._room:
            self._anchor, self._room = y, (self._upper - self._rows.dot(y)).min(initial=np.inf)
            if not self._room >= -slack:
                return None
        return np.minimum(np.maximum(y, self._polyhedron.lb), self._polyhedron.ub)
