"""A listener that notes what a method asks of its oracle, for the referee."""

from collections import deque
from typing import Any

import numpy as np

from epbench.model.arrays import Vector, norm
from epbench.model.operation import Operation
from epbench.model.problem import Problem
from epbench.oracle.account import Account, BudgetSpent
from epbench.oracle.listeners import Arguments, CutListener, listen
from epbench.oracle.operations import OPERATOR
from epbench.oracle.oracle import as_vector, oracle_for
from epbench.solvers.halfspaces import Halfspace

_MOST_EVALUATIONS = 5000  # in one iteration: a line search that never ends solves nothing, so no budget would stop it
_FREE_CUTS = 8  # in one iteration; a method that keeps more gets dearer with each
_CUTS_IN_A_SOLVE = 4


class Probe(CutListener):
    """It makes the oracle to which it listens. That allows no solve until `account.allow` is called."""

    def __init__(self, problem: Problem, *, takes_prox: bool = True) -> None:
        super().__init__()
        self.account = Account(max_solves=0)
        self.oracle = listen(oracle_for(problem, self.account, takes_prox=takes_prox), self)
        self.stiffness = 0.0  # the longest step so far, times the Lipschitz constant
        self.last_answer = problem.x0
        self._lipschitz = (problem.c1 or 0.5) + (problem.c2 or 0.5)
        self._weights = np.cos(np.arange(problem.n))
        self._signature = 0.0
        self._evaluations = 0
        self._work_on_cuts = 0
        self._forward: tuple[Vector, Vector] | None = None  # the last point given to the operator, and its value
        self._steps: deque[float | tuple[Vector, Vector, Vector]] = deque(maxlen=4)

    @property
    def work(self) -> int:
        return self.account.counts["solves"] + self.account.counts["evaluations"] + self._work_on_cuts

    def take_cuts(self) -> list[Halfspace]:
        cuts = super().take_cuts()
        self._work_on_cuts += max(0, len(cuts) - _FREE_CUTS) // _CUTS_IN_A_SOLVE
        return cuts

    @property
    def latest_steps(self) -> list[float]:
        """The last few, times the Lipschitz constant. That of P_C(x − λAx) is read off its argument."""
        steps = []
        for step in self._steps:
            if isinstance(step, tuple):
                projected, x, value = step
                step = norm(projected - x) / (norm(value) or 1e-300)
            steps.append(step * self._lipschitz)
        return steps

    def take_signature(self) -> float:
        """One number that changes with the points and steps of the subproblems since the last call."""
        signature = self._signature
        self._signature = 0.0
        self._evaluations = 0
        return signature

    def before(self, operation: Operation, arguments: Arguments) -> None:
        super().before(operation, arguments)
        if operation.center in arguments:
            self._asked(arguments[operation.center], arguments.get(operation.step))
        elif operation.result != "halfspace":
            self._evaluations += 1
            if self._evaluations > _MOST_EVALUATIONS:
                raise BudgetSpent

    def after(self, operation: Operation, arguments: Arguments, result: Any) -> None:
        super().after(operation, arguments, result)
        if operation is OPERATOR:
            self._forward = np.array(arguments["x"]), result.copy()
        elif operation.center:
            answers = result[0] if operation.result == "point and halfspace" else result
            for y in answers if operation.result == "points" else [answers]:
                self.last_answer = y.copy()
                self._signature += float(self._weights.dot(y)) / 3

    def _asked(self, center: Any, step: float | None) -> None:
        length = 0.0 if step is None else step * self._lipschitz
        self._signature += float(self._weights.dot(as_vector(center, self._weights.shape))) + length
        self.stiffness = max(self.stiffness, length)
        if step is not None:
            self._steps.append(step)
        elif self._forward:
            self._steps.append((np.array(center), *self._forward))
