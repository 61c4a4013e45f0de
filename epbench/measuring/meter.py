"""The error of an iterate, measured off the clock and with solvers that no method shares."""

import math
from collections.abc import Callable

from epbench.errors import DomainError, EmptyIntersection, InputError, describe, unknown
from epbench.measuring.reference import find_reference
from epbench.measuring.residual import Residual
from epbench.measuring.solution_distance import SolutionDistance
from epbench.model.arrays import Vector, norm
from epbench.model.problem import CLASSES, Problem
from epbench.solvers.kernels import gaps

MEASURES = ("auto", "residual", "nearest")
FAR = 0.1  # x0 is far from C if projecting it leaves at most this share of its error


class Meter:
    """Errors relative to the start. Building one verifies the problem's reference solution, or looks for one."""

    def __init__(
        self, problem: Problem, measure: str = "auto", tol: float = 0.0, *, search: bool = True, limit: str = "any"
    ) -> None:
        if measure not in MEASURES:
            raise unknown("measure", str(measure), MEASURES)
        self._far, self.baseline, self.searched = max(FAR, tol), "start", search
        self.warnings: list[str] = []
        self.level = 0.0  # the next tolerance that the run may reach
        if problem.limit is not None:
            limit = problem.limit
        elif limit not in ("nearest", "least-norm"):
            limit = "any"  # a method for the limit of a part is skipped where that part is missing
        try:
            self._calibrate(problem, measure, search, limit)
        except InputError:
            raise
        except EmptyIntersection:
            raise InputError("The feasible set is empty: no point meets all its constraints. Correct them.") from None
        except DomainError as error:
            raise InputError(f"At the start, {error}. Choose an x0 where it is defined.") from None
        except Exception as error:
            raise InputError(f"'{problem.name}' cannot be evaluated at its start: {describe(error)}") from error

    def _calibrate(self, problem: Problem, measure: str, search: bool, limit: str) -> None:
        self._x0 = x0 = problem.x0
        self.residual = residual = Residual(problem)
        self.accuracy = residual.workspace.accuracy
        solutions = find_reference(problem, residual, measure, limit, search=search)
        self.warnings += solutions.warnings
        self.measure, self.target, self._nearest = solutions.measure, solutions.target, solutions.nearest
        self.confirms = measure == "auto" and self.measure == "residual"
        reference, doubt = solutions.point, solutions.error_bound
        found = solutions.found if self.target is None else None
        known = [point for point in (reference, found) if point is not None]
        self.solution_distance = SolutionDistance(problem, min(known, key=lambda point: norm(point - x0), default=None))

        self._outward = x0 if reference is None else reference - x0
        self.radius = math.inf if reference is None else norm(self._outward)
        self._size = size = residual.size if reference is None else max(residual.size, norm(reference))
        # Wide enough that the perturbed repeats of a start at the solution are at the solution too.
        self._rounding = rounding = 1e-11 * size or 1e-15 * residual.scale
        noise = self.accuracy * max(size, residual.workspace.size, 1e-3 * residual.scale)
        no_farther = self.solution_distance.solution is None or self.solution_distance(x0) <= 100 * rounding
        self.starts_solved = self.radius <= rounding or (
            self.target is None and residual(x0) <= rounding and no_farther
        )
        self.unit = self._unit(residual if self.target is None else self.solution_distance)
        self._reach = self._unit(self.solution_distance) if self.solution_distance.solution is not None else None
        # Errors below this say more about the reference or the subproblem solver than about the method.
        self.floor = max(noise / 100, 0.0 if self.target is None else doubt) / self.unit
        # An anchored method that passes this has passed ‖P_F(x0) − x0‖ by more than any rounding. Without
        # monotonicity its cuts may drop one solution and keep another, and passing the first shows nothing.
        binding = self.target is not None or problem.monotonicity in CLASSES[:-1]
        self.safe_radius = self.radius * (1 + 1e-6) + 10 * doubt + 100 * noise if binding else math.inf
        self.blow_up = 1e10 * max(residual.scale, size, *map(norm, known))
        self._missed = math.inf  # the last level at which polishing found nothing
        self.start_error = 0.0 if self.starts_solved else self.look(x0, x0.copy(), False)[0]

    def _unit(self, error: Callable[[Vector], float]) -> float:
        """The error of x0, or that of P_C(x0) if x0 is far from C: being projected is no progress."""
        start, inside = error(self._x0), error(self.residual.inside)
        if self.starts_solved or not start:
            return self._size or 1.0
        size = norm(self.residual.inside)
        noise = max(min(self._rounding, 1e-6 * max(size, 1)), 10 * self.accuracy * size)
        if inside <= noise < start and self.accuracy > 1e-9:
            self.warnings.append(f"P_C(x0) is a solution as far as the solvers can tell, which is to {noise:.0e}.")
        if noise < inside <= self._far * start:
            self.baseline = "projection"
            return inside
        return start

    def look(self, x: Vector, copy: Vector, anchored: bool, iteration: int = 0) -> tuple[float, float]:
        """The error of x, or NaN if it has blown up, and for an anchored method ‖x − x0‖. Also fills `copy` with x."""
        target = self.target
        if target is None:
            copy[:], moved = x, norm(x - self._x0)
            if not moved < self.blow_up:
                return math.nan, moved
            error = self.residual(x) / self.unit
            return (self._confirmed(x, error, iteration) if self.confirms else error), moved
        square, along = gaps(x, target, self._outward if anchored else None, copy)
        distance = math.sqrt(square)
        moved = math.sqrt(abs(square + 2 * along + self.radius**2)) if anchored else 0.0
        return (distance / self.unit if distance < self.blow_up else math.nan), moved

    def _confirmed(self, x: Vector, residual: float, iteration: int) -> float:
        """The residual or the distance to a solution, whichever is larger."""
        away = self.away(x)
        if residual <= self.level < (math.inf if away is None else away):
            due = self.level < self._missed if away is None else self.solution_distance.is_due(iteration)
            if due:
                self._missed, away = self.level, self.away(x, refresh=True)
        return max(residual, away or 0.0)

    @property
    def is_confirmed(self) -> bool:
        """Where the start's own residual is near the solvers' noise, a flat direction would not show."""
        return self.solution_distance.solution is not None and (
            self.starts_solved or self.solution_distance.noise <= 1e-4 * self.unit
        )

    def away(self, x: Vector, *, refresh: bool = False) -> float | None:
        """The distance to a solution, relative to that of the start. None while none is known."""
        if refresh:
            self.solution_distance.refresh(x)
        if self.solution_distance.solution is None:
            return None
        self._reach = self._reach or self._unit(self.solution_distance)
        # A polished solution is itself only good to the solvers' accuracy.
        return max(self.solution_distance(x) - min(10 * self.accuracy, 1e-6) * norm(x), 0.0) / self._reach

    def distance(self, x: Vector, error: float) -> float | None:
        """To P_F(x0), where that is known, for an x whose error is known."""
        if self._nearest is None or self._reach is None:
            return None
        return error if self.target is self._nearest else norm(x - self._nearest) / self._reach
