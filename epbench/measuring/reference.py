"""Reference solutions: checking those that users give, and finding the others."""

import math
from typing import Any

from epbench.errors import DomainError, InputError
from epbench.measuring.polishing import PATIENCE, Polisher
from epbench.measuring.residual import Residual
from epbench.measuring.selected_solution import chosen
from epbench.model.arrays import Vector, norm, vector
from epbench.model.problem import Problem


def find_solution(problem: Problem, guess: Any = None) -> Vector:
    """Find a solution and verify it. You can pass it to `Problem` as `solution`.

    It uses Newton's method on a smooth problem over a polyhedron, and Anderson's extrapolation on any other. It raises
    `InputError` if it finds no solution.

    guess: a point where the search begins.
    """
    if problem.upper is not None and not problem.unique:
        if (found := chosen(problem, "upper")) is None:
            raise InputError(f"The solution that `upper` chooses on '{problem.name}' was not found. Give `nearest`.")
        return found
    start = problem.x0 if guess is None else vector("guess", guess, problem.n)
    found = Polisher(problem, largest=math.inf if problem.n <= 5000 else 0)(start)
    if found is None:
        raise InputError(f"No solution of '{problem.name}' was found. Give a closer guess, or check that it has one.")
    return found


def searched(problem: Problem) -> Vector | None:
    """The solution that polishing finds from x0, where the user's own data do not give P_F(x0). It is found once."""
    if problem.nearest is not None:
        return None
    for start, found in problem._searched:
        same_start = norm(start - problem.x0) <= 1e-9 * (norm(start) or 1.0)
        # An operator may read a variable that has changed since.
        if same_start and (found is None or Polisher(problem).accepts(found)):
            return found
    found = Polisher(problem)(problem.x0, PATIENCE)
    problem._searched[:] = [(problem.x0, found)]
    return found


def reference_error_bound(reference: Vector, problem: Problem, residual: Residual, *, given: bool) -> float:
    """How far from a solution the reference may be. A given one that is plainly wrong is refused."""
    try:
        defect = residual(reference)
    except DomainError:
        defect = math.inf
    # A far start must not excuse a wrong solution, so the limit rests on the solution's own size where it has one.
    size = max(norm(reference), 1e-3 * norm(residual.inside))
    workspace = residual.workspace
    noise = max(workspace.accuracy * max(size, norm(residual.inside), workspace.size), 1e-14 * residual.scale)
    if given and defect > max(1e-8 * size, 3 * noise):
        raise InputError(
            f"The solution given for '{problem.name}' does not solve it: its residual is {defect:.2g}. "
            "Give it to ten digits, or leave it out to have one computed."
        )
    return defect * (1 + 2 / (residual.step * problem.strength) if problem.strength else 100)
