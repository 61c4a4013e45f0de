"""A small residual can go with a large distance. This finds the distance, where there may be many solutions."""

import math
from functools import cached_property
from time import monotonic

from epbench.measuring.polishing import PATIENCE, Polisher
from epbench.model.arrays import Vector, norm
from epbench.model.problem import Problem

_PROGRESS = 0.98  # a search has helped if it leaves at most this share of the distance
_SOON = 1.05  # factors on the number of iterations, until the next search
_LATER = 1.3


class SolutionDistance:
    """The distance to the last solution found by polishing an iterate: never below that to the set of solutions."""

    def __init__(self, problem: Problem, solution: Vector | None) -> None:
        self._problem = problem
        self.solution = solution
        self.deadline = math.inf
        self._began = monotonic()
        self._seconds_spent = 0.0
        self._last_asked = 0.0  # these two are numbers of iterations
        self._next_due = 0.0

    @cached_property
    def _polish(self) -> Polisher:
        return Polisher(self._problem)

    def __call__(self, x: Vector) -> float:
        return math.inf if self.solution is None else norm(x - self.solution)

    @property
    def noise(self) -> float:
        """The residual below which polishing takes a point for a solution."""
        return 0.0 if self.solution is None else self._polish.noise(self.solution)

    def is_due(self, iteration: int) -> bool:
        self._last_asked = iteration
        return iteration >= self._next_due

    def refresh(self, x: Vector) -> None:
        """Look for a solution closer to x. While that brings nothing, it is due ever less often."""
        before = self(x)
        started = monotonic()
        # Polishing may take half of all the time so far, and a little more.
        allowance = PATIENCE + (started - self._began) / 2 - self._seconds_spent
        seconds = min(allowance, self.deadline - started)
        found = self._polish(x, seconds) if seconds > 0 else None
        self._seconds_spent += monotonic() - started
        if found is not None and norm(x - found) < before:
            self.solution = found
        has_helped = self(x) < _PROGRESS * before
        self._next_due = self._last_asked * (_SOON if has_helped else _LATER)
