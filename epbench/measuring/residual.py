"""The prox residual, which is zero exactly at the solutions."""

import contextlib
import copy

import numpy as np

from epbench.errors import DomainError
from epbench.model.arrays import Vector, norm
from epbench.model.bifunctions import Bifunction
from epbench.model.problem import Problem
from epbench.solvers.workspace import Workspace

LEAST_SIZE = 1e-3  # a point near 0 counts as at least this share of the size of the others
_REACH = 1e-3  # of a difference quotient, relative to the point
_VISIBLE_MOVE = 1e-3  # of the reach. A direction that C blocks more than this shows nothing
_VISIBLE_CHANGE = 1e-6  # of the slope. A smaller one may be a solver's error


def slope_at(f: Bifunction, x: Vector) -> Vector:
    """The operator of the VI with f's solutions. A convex term is left out, as its kinks say nothing of the scale."""
    section = f.section(x)
    return (section if f.has_operator else f.subgradient(x, section, x)).copy()


class Residual:
    """‖x − argmin(x, x)‖, worst over the bifunctions, at a step that the problem fixes; or that of a part if larger."""

    def __init__(self, problem: Problem) -> None:
        self.workspace = Workspace(problem.bifunctions, problem.feasible_set)
        self.conditions = problem.conditions
        self.inside = self.workspace.project(problem.x0)
        slopes = self._slopes(self.inside)
        if problem.c1 and problem.c2:
            self.step = 1 / (problem.c1 + problem.c2)
        else:
            self.step = self._local_step(self.inside, slopes)
        self.size = max(norm(problem.x0), norm(self.inside))  # of the points
        self.scale = max(self.size, self.step * max(map(norm, slopes))) or 1.0  # of all numbers in a subproblem

    def near(self, x: Vector) -> "Residual":
        """With the step that suits f near x. That of a steep start, or of a loose constant, hides an error there."""
        other = copy.copy(self)
        other.step = self._local_step(x, self._slopes(x))
        return other

    def _slopes(self, x: Vector) -> list[Vector]:
        return [slope_at(f, x) for f in self.workspace.bifunctions]

    def _local_step(self, x: Vector, slopes: list[Vector]) -> float:
        """One over the slope's rate of change near the start, so that scaling f does not change the residual."""
        steepest = max(map(norm, slopes))
        for reach in (_REACH * norm(x), _REACH * max(norm(x), 1.0)):
            rate = self._rate_of_change(x, slopes, reach)
            if rate * reach > _VISIBLE_CHANGE * steepest:
                return 1 / rate
        # A locally constant operator has no rate, and its own size stands in.
        return 1e3 * reach / (steepest or 1.0)

    def _rate_of_change(self, x: Vector, slopes: list[Vector], reach: float) -> float:
        """The largest difference quotient downhill, and in one direction with no symmetry."""
        rate = 0.0
        for f, slope in zip(self.workspace.bifunctions, slopes, strict=True):
            for direction in (-slope, np.cos(np.arange(x.size))):
                y = self.workspace.project(x + reach / (norm(direction) or 1.0) * direction)
                if norm(y - x) > _VISIBLE_MOVE * reach > 0:
                    with contextlib.suppress(DomainError):
                        rate = max(rate, norm(slope_at(f, y) - slope) / norm(y - x))
        return rate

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
