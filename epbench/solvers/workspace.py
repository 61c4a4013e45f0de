"""The solvers of one problem, with their warm starts."""

from collections.abc import Callable
from functools import cached_property, partial
from importlib import import_module
from typing import Any

import numpy as np

from epbench.model.arrays import DENSE_COLUMNS, Vector, norm
from epbench.model.bifunctions import AffineOperator, Bifunction, Operator, QuadraticBifunction, checked, explained
from epbench.model.convex_terms import MixedOperator
from epbench.model.general import ConvexBifunction
from epbench.model.sets import Ball, Ellipsoids, FeasibleSet, Product
from epbench.solvers import conic, ellipsoids
from epbench.solvers.argmins import argmin_solver, resolvent_solver
from epbench.solvers.kernels import affine, call_operator
from epbench.solvers.parallel import Step, parallel_step
from epbench.solvers.projections import CutProjector, Projector, cut_projector, halfspace_projector, projector
from epbench.solvers.prox import ProxSolver
from epbench.solvers.steps import Argmin
from epbench.solvers.stopwatch import setting_up
from epbench.solvers.supporting import Over, Supported, over_solver, supported_solver


def _is_conic(feasible_set: FeasibleSet) -> bool:
    if feasible_set.by_projection:
        return isinstance(feasible_set, Product) and any(map(_is_conic, feasible_set.factors))
    return not isinstance(feasible_set, Ball | Ellipsoids) and feasible_set.polyhedron() is None


def section_of(f: Bifunction, n: int) -> Callable[[Vector], Vector]:
    """`f.section`, in one compiled call where NumPy's two would cost more than their arithmetic."""
    if type(f) is MixedOperator:
        return section_of(f.F, n)
    if type(f) is Operator and n <= 1000:
        return partial(_operator_value, f.F)
    M = f.coupling if type(f) is QuadraticBifunction else f.M if type(f) is AffineOperator else None
    if isinstance(M, np.ndarray) and len(M) <= 32 and M.flags.c_contiguous:
        return partial(affine, M, f.q)  # type: ignore[attr-defined]
    return f.section


def _operator_value(F: Callable[[Vector], Any], x: Vector) -> Vector:
    try:
        value, is_plain = call_operator(F, x)
    except (ArithmeticError, ValueError) as error:
        raise explained("the operator", x, error) from error.__cause__
    return value if is_plain else checked("the operator", lambda _: value, x.shape, x, copy=False)


class Workspace:
    """A method and the measuring of its error each have their own, so that neither warms the other's.

    Solvers are built on first use, off the method's clock. It pays only for factorisations that depend on its steps.
    """

    def __init__(self, bifunctions: tuple[Bifunction, ...], feasible_set: FeasibleSet) -> None:
        self.bifunctions, self._set = bifunctions, feasible_set
        self.accuracy = 1e-12  # of an answer, relative to the size of the data
        self.size = 0.0  # of the set's own data, where that enters every answer
        # Imports happen here, so that they are never on a method's clock.
        if isinstance(feasible_set, Ball):
            import_module("scipy.optimize")
            self.size = norm(feasible_set.center)
        if isinstance(feasible_set, Ellipsoids):
            import_module("scipy.optimize")
            self.accuracy = ellipsoids.ACCURACY
        import_module("scipy.linalg")
        import_module("scipy.sparse")
        if feasible_set.n > DENSE_COLUMNS:
            list(map(import_module, ("scipy.sparse.linalg", "piqp", "qdldl")))
        if feasible_set.by_projection or any(isinstance(f, MixedOperator) for f in bifunctions):
            import_module("scipy.optimize")
        if _is_conic(feasible_set) or any(isinstance(f, ConvexBifunction) for f in bifunctions):
            list(map(import_module, ("cvxpy", "piqp", "qdldl")))
            self.accuracy = conic.ACCURACY

    @cached_property
    @setting_up()
    def project(self) -> Projector:
        return projector(self._set)

    @cached_property
    @setting_up()
    def project_cuts(self) -> CutProjector:
        return cut_projector(self._set)

    @cached_property
    @setting_up()
    def project_halfspaces(self) -> CutProjector:
        return halfspace_projector(self._set.n)

    @cached_property
    @setting_up()
    def argmins(self) -> list[Argmin]:
        return [argmin_solver(f, self._set, self.accuracy) for f in self.bifunctions]

    @cached_property
    @setting_up()
    def proxes(self) -> dict[int, Callable[[Vector, float], Vector]]:
        mixed = ((i, f) for i, f in enumerate(self.bifunctions) if isinstance(f, MixedOperator))
        return {i: ProxSolver(f.g, self._set, self.accuracy / 10).solve for i, f in mixed}

    @cached_property
    @setting_up()
    def supported(self) -> list[Supported]:
        pairs = zip(self.bifunctions, self.argmins, strict=True)
        return [supported_solver(f, self._set, argmin, self.accuracy) for f, argmin in pairs]

    @cached_property
    @setting_up()
    def over(self) -> list[Over]:
        return [over_solver(f, self._set.n, self.accuracy) for f in self.bifunctions]

    @cached_property
    @setting_up()
    def parallel_step(self) -> Step | None:
        return parallel_step(self.bifunctions, self._set, self.argmins)

    @cached_property
    @setting_up()
    def resolvents(self) -> list[Callable[[Vector, float], Vector | None]]:
        return [resolvent_solver(f, self._set) for f in self.bifunctions]
