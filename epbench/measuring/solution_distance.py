"""A small residual can go with a large distance. This finds the distance, where there may be many solutions."""

import math
from functools import cached_property
from time import monotonic

from epbench.measuring.polishing import PATIENCE, Polisher
from epbench.model.arrays import Vector, norm
from epbench.model.problem import Problem


class SolutionDistance:
    """The distance to the last solution found by polishing an iterate: never below that to the set of solutions."""

    def __init__(self, problem: Problem, solution: Vector | None) -> None:
        self._problem, self.solution = problem, solution
        self.deadline = math.inf
        self._began, self._spent = monotonic(), 0.0
        self._asked = self._due = 0.0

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
        self._asked = iteration
        return iteration >= self._due

    def refresh(self, x: Vector) -> None:
        """Look for a solution closer to x. While that brings nothing, it is due ever less often."""
        started, before = monotonic(), self(x)
        # Polishing may take as long as the run itself, and a little more.
        seconds = min(PATIENCE + (started - self._began) / 2 - self._spent, self.deadline - started)
        found = self._polish(x, seconds) if seconds > 0 else None
        self._spent += monotonic() - started
        if found is not None and norm(x - found) < before:
            self.solution = found
        self._due = self._asked * (1.05 if self(x) < 0.98 * before else 1.3)
