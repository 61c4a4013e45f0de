"""The prox residual, which is zero exactly at the solutions."""

import contextlib
import copy
from collections.abc import Iterator

import numpy as np

from epbench.errors import DomainError
from epbench.measuring.scales import HIDING, Mask, Soft, held_at, magnitudes, soft_entries
from epbench.model.arrays import Vector, norm
from epbench.model.bifunctions import Bifunction
from epbench.model.problem import Problem
from epbench.solvers.workspace import Workspace

LEAST_SIZE = 1e-3  # a point near 0 counts as at least this share of the size of the others
_FAR = 1e3  # a push that takes a variable to its bound, relative to the point
_REACH = 1e-3  # of a difference quotient, relative to the point
_VISIBLE_MOVE = 1e-3  # of the reach. A direction that C blocks more than this shows nothing
_VISIBLE_CHANGE = 1e-6  # of the slope. A smaller one may be a solver's error


def slope_at(f: Bifunction, x: Vector) -> Vector:
    """The operator of the VI with f's solutions. A convex term is left out, as its kinks say nothing of the scale."""
    section = f.section(x)
    return (section if f.has_operator else f.subgradient(x, section, x)).copy()


def _wave(n: int) -> Vector:
    """A direction with no symmetry."""
    return np.cos(np.arange(n))


class Residual:
    """‖x − argmin(x, x)‖, worst over the bifunctions, at a step that the problem fixes; or that of a part if larger.

    A step that suits the largest numbers of f would hide an error in the other variables. See `scales`.
    """

    def __init__(self, problem: Problem) -> None:
        self.workspace = Workspace(problem.bifunctions, problem.feasible_set)
        self.conditions = problem.conditions
        self.inside = self.workspace.project(problem.x0)
        slopes = self._slopes(self.inside)
        if problem.c1 and problem.c2:
            self.step = 1 / (problem.c1 + problem.c2)
        else:
            self.step = self._step_among(self.inside, slopes, [np.ones(problem.n, dtype=bool)] * problem.N)
        self._soft = self._soft_entries(self.inside, slopes)
        if any(len(magnitudes(slope)) > 1 for slope in slopes):
            slopes = self._look_past_huge_costs(slopes)
        self.size = max(norm(problem.x0), norm(self.inside))  # of the points
        self.scale = max(self.size, self.step * max(map(norm, slopes))) or 1.0  # of all numbers in a subproblem

    def near(self, x: Vector) -> "Residual":
        """With the step that suits f near x. That of a steep start, or of a loose constant, hides an error there."""
        other = copy.copy(self)
        slopes = self._slopes(x)
        other.step = self._step_among(x, slopes, [np.ones(x.size, dtype=bool)] * len(slopes))
        other._soft = self._soft_entries(x, slopes)
        other._lengthen_step(x, slopes)
        return other

    def _look_past_huge_costs(self, slopes: list[Vector]) -> list[Vector]:
        """Judge the step where the largest costs have driven their variables to a bound. Returns the other slopes."""
        x = self.inside
        reach = _FAR * (norm(x) or 1.0)
        for slope in slopes:
            for entries in magnitudes(slope)[:-1]:
                x = self.workspace.project(x - reach * np.sign(slope) * entries)
        try:
            free = self._lengthen_step(x, self._slopes(x))
        except DomainError:
            return slopes
        # Only the costs that dwarf the others are left out.
        return [slope * (is_free | magnitudes(slope)[-1]) for slope, is_free in zip(slopes, free, strict=True)]

    def _lengthen_step(self, x: Vector, slopes: list[Vector]) -> list[Mask]:
        """If variables that C holds at x have made the step far too short for the others. Returns those others."""
        reach = _REACH * (norm(x) or 1.0)
        free = [~held_at(x, slope, self.workspace.project, reach) for slope in slopes]
        if any(is_free.any() and not is_free.all() for is_free in free):
            step = self._step_among(x, slopes, free)
            if step > HIDING * self.step:
                self.step = step
        return free

    def _soft_entries(self, x: Vector, slopes: list[Vector]) -> list[Soft | None]:
        y = self.workspace.project(x + _REACH * (norm(x) or 1.0) * _wave(x.size) / norm(_wave(x.size)))
        try:
            return [soft_entries(y - x, slope, moved) for slope, moved in zip(slopes, self._slopes(y), strict=True)]
        except DomainError:
            return [None] * len(slopes)

    @property
    def is_stiff(self) -> bool:
        return any(self._soft)

    def _slopes(self, x: Vector) -> list[Vector]:
        return [slope_at(f, x) for f in self.workspace.bifunctions]

    def _step_among(self, x: Vector, slopes: list[Vector], free: list[Mask]) -> float:
        """One over the rate of change of the slope's free entries, so that scaling f does not change the residual."""
        steepest = max(norm(slope[is_free]) for slope, is_free in zip(slopes, free, strict=True))
        for reach in (_REACH * norm(x), _REACH * max(norm(x), 1.0)):
            members = zip(self.workspace.bifunctions, slopes, free, strict=True)
            rate = max(self._rate_of_change(f, x, slope, is_free, reach) for f, slope, is_free in members)
            if rate * reach > _VISIBLE_CHANGE * steepest:
                return 1 / rate
        # A locally constant operator has no rate, and its own size stands in.
        return 1e3 * reach / (steepest or 1.0)

    def _rate_of_change(self, f: Bifunction, x: Vector, slope: Vector, is_free: Mask, reach: float) -> float:
        """The largest difference quotient downhill, and in one direction with no symmetry."""
        rate = 0.0
        for direction in (-slope * is_free, _wave(x.size) * is_free):
            y = self.workspace.project(x + reach / (norm(direction) or 1.0) * direction)
            if norm(y - x) > _VISIBLE_MOVE * reach > 0:
                with contextlib.suppress(DomainError):
                    rate = max(rate, norm((slope_at(f, y) - slope)[is_free]) / norm(y - x))
        return rate

    def __call__(self, x: Vector) -> float:
        worst = max((norm(condition.gap(x)) for condition in self.conditions), default=0.0)
        return max(worst, *map(norm, self.moves(x)))

    def moves(self, x: Vector) -> Iterator[Vector]:
        """x − argmin(x, x) for each bifunction."""
        for f, argmin in zip(self.workspace.bifunctions, self.workspace.argmins, strict=True):
            yield x - argmin(self._section(f, x), x, self.step)

    def strict(self, x: Vector) -> float:
        """The residual, or that of the soft entries at their own step if it is larger. Verdicts rest on this one."""
        worst = self(x)
        for f, argmin, soft in zip(self.workspace.bifunctions, self.workspace.argmins, self._soft, strict=True):
            if soft and soft.step > self.step:
                move = x - argmin(self._section(f, x), x, soft.step)
                worst = max(worst, norm(move[soft.entries]))
        return worst

    def _section(self, f: Bifunction, x: Vector) -> Vector:
        try:
            return f.section(x)
        except DomainError:
            # Some methods' iterates leave C. This residual too is zero exactly at the solutions.
            return f.section(self.workspace.project(x))
