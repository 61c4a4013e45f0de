"""The halfspace that supports C at an argmin, and argmins over a halfspace in place of C."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from epbench.errors import EmptyIntersection, SolverError
from epbench.model.arrays import Vector, is_sparse, norm
from epbench.model.bifunctions import Bifunction, QuadraticBifunction
from epbench.model.convex_terms import MixedOperator
from epbench.model.general import ConvexBifunction, SmoothBifunction
from epbench.model.sets import Box, FeasibleSet, ProjectionSet
from epbench.solvers.argmins import argmin_solver
from epbench.solvers.by_projection import within
from epbench.solvers.closed_forms import box_solver, diagonal_of
from epbench.solvers.convex import ConvexArgmin
from epbench.solvers.halfspaces import Halfspace, as_rows, project_one, require_whole_space
from epbench.solvers.kernels import halfspace_argmin
from epbench.solvers.projections import projector
from epbench.solvers.prox import ProxSolver
from epbench.solvers.smooth import SmoothArgmin
from epbench.solvers.steps import Argmin
from epbench.solvers.stopwatch import setting_up

Supported = Callable[[Vector, Vector, float], tuple[Vector, Halfspace]]  # (section, center, step)
Over = Callable[[Halfspace, Vector, Vector, float], Vector]


def supported_solver(f: Bifunction, feasible_set: FeasibleSet, argmin: Argmin, accuracy: float) -> Supported:
    """The normal is center − step·w − y, for the subgradient w at y that makes y optimal."""
    if isinstance(f, ConvexBifunction):
        return _Dual(f, feasible_set, accuracy)
    polyhedron = feasible_set.polyhedron()
    box = polyhedron if polyhedron is not None and not polyhedron.rows.size else None
    if box is not None and (diagonal := diagonal_of(f, box.n)) is not None:
        on_box = box_solver(box, diagonal)

        def exact(section: Vector, center: Vector, step: float) -> tuple[Vector, Halfspace]:
            y, normal = on_box(section, center, step)
            return y, Halfspace(normal, y.copy(), 0.0)

        return exact
    prox = ProxSolver(f.g, feasible_set, accuracy / 10) if isinstance(f, MixedOperator) else None

    def supported(section: Vector, center: Vector, step: float) -> tuple[Vector, Halfspace]:
        if prox:
            y, normal = prox.with_normal(pulled := center - step * section, step)
        else:
            y = argmin(section, center, step)
            normal = (pulled := center - step * f.subgradient(section, section, y)) - y
        # A normal that is only rounding points anywhere, and its halfspace would not hold C.
        if box is not None:
            near = accuracy * max(norm(pulled), norm(y))
            normal *= ((normal > 0) & (y >= box.ub - near)) | ((normal < 0) & (y <= box.lb + near))
        elif norm(normal) <= 100 * accuracy * max(norm(pulled), norm(center)):
            normal[:] = 0
        return y, Halfspace(normal, y.copy(), 0.0)

    return supported


class _Dual:
    """Where f has a kink, only the multiplier of y ∈ C tells which subgradient is the right one."""

    def __init__(self, f: ConvexBifunction, feasible_set: FeasibleSet, accuracy: float) -> None:
        self._f, self._set, self._project, self._accuracy = f, feasible_set, projector(feasible_set), accuracy
        self._program: Any = None

    @setting_up()
    def _compile(self, section: Vector) -> None:
        import cvxpy as cp

        g, self._p, self._y = self._f.build(section.size)
        self._weight = cp.Parameter(nonneg=True, value=1.0)
        self._pull = cp.Parameter(self._set.n, value=np.zeros(self._set.n))
        self._p.value = section
        copy = cp.Variable(self._set.n)
        objective = g + self._weight * cp.sum_squares(self._y) / 2 - self._pull @ self._y
        self._program = cp.Problem(cp.Minimize(objective), [self._y == copy, *self._set.constraints(copy)])
        self._program.get_problem_data(cp.CLARABEL)  # cvxpy keeps what this compiles

    def __call__(self, section: Vector, center: Vector, step: float) -> tuple[Vector, Halfspace]:
        import cvxpy as cp

        if self._program is None:
            self._compile(section)
        self._p.value, self._weight.value, self._pull.value = section, 1 / step, center / step
        for tolerance in (1e-12, 1e-10, 1e-8):
            try:
                self._program.solve(cp.CLARABEL, **dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance))
            except cp.SolverError:
                continue
            if self._program.status == cp.OPTIMAL:
                break
        else:
            raise SolverError("the conic solver could not find a supporting halfspace; scale the data to size 1")
        y, normal = np.array(self._y.value), step * np.ravel(self._program.constraints[0].dual_value)
        if norm(normal) <= 10 * self._accuracy * max(norm(y), norm(center)):
            return y, Halfspace(0 * y, y.copy(), 0.0)
        # The multiplier has few digits. A projection turns it into a true normal.
        foot = self._project(y + normal)
        return y, Halfspace(y + normal - foot, foot, 0.0)


def _over_diagonal(curvature: Vector, cut: Halfspace, section: Vector, center: Vector, step: float) -> Vector:
    if (y := halfspace_argmin(curvature, cut, section, center, step)) is None:
        raise EmptyIntersection("a cut has a zero normal and a negative bound")
    return y


def over_solver(f: Bifunction, n: int, accuracy: float) -> Over:
    space = Box(n=n)
    if (diagonal := diagonal_of(f, n)) is not None:
        return partial(_over_diagonal, diagonal)
    if isinstance(f, MixedOperator):
        return lambda cut, section, center, step: within(partial(f.g.prox, step=step), cut, center - step * section)
    if isinstance(f, ConvexBifunction):
        program = ConvexArgmin(f, space)
        return lambda cut, section, center, step: program(section, center, step, as_rows([cut], n))
    if isinstance(f, SmoothBifunction):
        return lambda cut, section, center, step: SmoothArgmin(
            f, ProjectionSet(n, partial(project_one, cut=cut)), accuracy / 10
        )(section, center, step)
    assert isinstance(f, QuadraticBifunction)
    zero = np.zeros(n)
    if not is_sparse(f.hessian):
        values, basis = np.linalg.eigh(f.hessian)
        values = np.maximum(values, 0)

        def rotated(cut: Halfspace, section: Vector, center: Vector, step: float) -> Vector:
            """In the Hessian's eigenvectors, and relative to 0."""
            turned = Halfspace(cut.normal.dot(basis), zero, cut.offset + float(cut.normal.dot(cut.point)))
            return basis.dot(_over_diagonal(values, turned, zero, (center - step * section).dot(basis), step))

        return rotated
    free = argmin_solver(f, space, accuracy)

    def quadratic(cut: Halfspace, section: Vector, center: Vector, step: float) -> Vector:
        y = free(section, center, step)
        if (excess := cut.excess(y)) <= 0:
            return y
        if not cut.normal.any():
            require_whole_space(cut)
        bent = free(zero, cut.normal, step)  # the normal in the metric of the program
        return y - excess / cut.normal.dot(bent) * bent

    return quadratic
