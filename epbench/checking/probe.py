"""An oracle that also notes what it is asked."""

from collections import deque
from typing import Any

import numpy as np

from epbench.model.arrays import Vector, norm
from epbench.model.problem import Problem
from epbench.oracle.oracle import BudgetSpent, Section
from epbench.running.sketches import WatchingOracle
from epbench.solvers.halfspaces import Halfspace

_MOST_EVALUATIONS = 5000  # in one iteration: a line search that never ends solves nothing, so no budget would stop it


class Probe(WatchingOracle):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, max_solves=0)
        self.stiffness = 0.0  # the longest step so far, times the Lipschitz constant
        self._slope = (problem.c1 or 0.5) + (problem.c2 or 0.5)
        self._weights = np.cos(np.arange(problem.n))
        self._signature, self._evaluations = 0.0, 0
        self.last_answer, self._many_cuts = problem.x0, 0
        self._forward: tuple[Vector, Vector] | None = None  # the last point given to the operator, and its value
        self._steps: deque[float | tuple[Vector, Vector, Vector]] = deque(maxlen=4)

    @property
    def work(self) -> int:
        return self._counts["solves"] + self._counts["evaluations"] + self._many_cuts

    def take_cuts(self) -> list[Halfspace]:
        # A method that keeps all its cuts gets dearer with each iteration.
        self._many_cuts += max(0, len(self._used) - 8) // 4
        return super().take_cuts()

    @property
    def latest_steps(self) -> list[float]:
        """The last few, times the Lipschitz constant. That of P_C(x − λAx) is read off its argument."""
        steps = [
            norm(step[0] - step[1]) / (norm(step[2]) or 1e-300) if isinstance(step, tuple) else step
            for step in self._steps
        ]
        return [step * self._slope for step in steps]

    def take_signature(self) -> float:
        """One number that changes with the points and steps of the subproblems since the last call."""
        signature, self._signature, self._evaluations = self._signature, 0.0, 0
        return signature

    def _asked(self, x: Any, step: float | None = None) -> None:
        length = 0.0 if step is None else step * self._slope
        self._signature += float(self._weights.dot(self._vector(x))) + length
        self.stiffness = max(self.stiffness, length)
        if step is not None:
            self._steps.append(step)
        elif self._forward:
            self._steps.append((np.array(x), *self._forward))

    def _answered(self, y: Vector) -> Vector:
        self.last_answer = y.copy()
        self._signature += float(self._weights.dot(y)) / 3
        return y

    def argmin(self, at: Vector | Section, center: Vector, step: float, i: int = 0) -> Vector:
        self._asked(center, step)
        return self._answered(super().argmin(at, center, step, i))

    def argmin_and_halfspace(
        self, at: Vector | Section, center: Vector, step: float, i: int = 0
    ) -> tuple[Vector, Halfspace]:
        self._asked(center, step)
        y, cut = super().argmin_and_halfspace(at, center, step, i)
        return self._answered(y), cut

    def prox(self, v: Vector, step: float, i: int = 0) -> Vector:
        self._asked(v, step)
        return self._answered(super().prox(v, step, i))

    def argmins(self, at: Any, center: Vector, step: float) -> Vector:
        self._asked(center, step)
        answers = super().argmins(at, center, step)
        for y in answers:
            self._answered(y)
        return answers

    def project(self, x: Vector) -> Vector:
        self._asked(x)
        return self._answered(super().project(x))

    def resolvent(self, x: Vector, r: float, i: int = 0) -> Vector:
        self._asked(x, r)
        return self._answered(super().resolvent(x, r, i))

    def operator(self, x: Vector, i: int = 0) -> Vector:
        self._evaluated()
        value = super().operator(x, i)
        self._forward = np.array(x), value.copy()
        return value

    def _section(self, at: Vector | Section, i: int) -> Section:
        self._evaluated()
        return super()._section(at, i)

    def _evaluated(self) -> None:
        self._evaluations += 1
        if self._evaluations > _MOST_EVALUATIONS:
            raise BudgetSpent
