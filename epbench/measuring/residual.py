"""The prox residual, which is zero exactly at the solutions."""

import contextlib
import copy

import numpy as np

from epbench.errors import DomainError
from epbench.model.arrays import Vector, norm
from epbench.model.bifunctions import Bifunction
from epbench.model.problem import Problem
from epbench.solvers.workspace import Workspace


def slope_at(f: Bifunction, x: Vector) -> Vector:
    """The operator of the VI with f's solutions. A convex term is left out, as its kinks say nothing of the scale."""
    section = f.section(x)
    return (section if f.has_operator else f.subgradient(x, section, x)).copy()


class Residual:
    """‖x − argmin(x, x)‖, worst over the bifunctions, at a step that the problem fixes; or that of a part if larger."""

    def __init__(self, problem: Problem) -> None:
        self.workspace = Workspace(problem.bifunctions, problem.feasible_set)
        self.conditions = problem.conditions
        self.inside = inside = self.workspace.project(problem.x0)
        slopes = self._slopes(inside)
        self.step = 1 / (problem.c1 + problem.c2) if problem.c1 and problem.c2 else self._local_step(inside, slopes)
        # The size of the points, and that of all the numbers that a subproblem handles.
        self.size = max(norm(problem.x0), norm(inside))
        self.scale = max(self.size, self.step * max(map(norm, slopes))) or 1.0

    def near(self, x: Vector) -> "Residual":
        """With the step that suits f near x. That of a steep start, or of a loose constant, hides an error there."""
        other = copy.copy(self)
        other.step = self._local_step(x, self._slopes(x))
        return other

    def _slopes(self, x: Vector) -> list[Vector]:
        return [slope_at(f, x) for f in self.workspace.bifunctions]

    def _local_step(self, x: Vector, slopes: list[Vector]) -> float:
        """One over the slope's rate of change near the start, so that scaling f does not change the residual."""
        for reach in (1e-3 * norm(x), 1e-3 * max(norm(x), 1.0)):
            rate = 0.0
            for f, slope in zip(self.workspace.bifunctions, slopes, strict=True):
                for direction in (-slope, np.cos(np.arange(x.size))):
                    y = self.workspace.project(x + reach / (norm(direction) or 1.0) * direction)
                    if norm(y - x) > 1e-3 * reach > 0:
                        with contextlib.suppress(DomainError):
                            rate = max(rate, norm(slope_at(f, y) - slope) / norm(y - x))
            if rate * reach > 1e-6 * max(map(norm, slopes)):
                return 1 / rate
        # A locally constant operator has no rate, and its own size stands in.
        return 1e3 * reach / (max(map(norm, slopes)) or 1.0)

    def __call__(self, x: Vector) -> float:
        worst = max((norm(condition.gap(x)) for condition in self.conditions), default=0.0)
        for f, argmin in zip(self.workspace.bifunctions, self.workspace.argmins, strict=True):
            try:
                section = f.section(x)
            except DomainError:
                # Some methods' iterates leave C. This residual too is zero exactly at the solutions.
                section = f.section(self.workspace.project(x))
            worst = max(worst, norm(x - argmin(section, x, self.step)))
        return worst
