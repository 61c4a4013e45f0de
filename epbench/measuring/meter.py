"""The error of an iterate, measured off the clock and with solvers that no method shares."""

import math
from collections.abc import Callable

from epbench.errors import DomainError, EmptyIntersection, InputError, describe, unknown
from epbench.measuring.reference import reference_error_bound, searched
from epbench.measuring.residual import Residual
from epbench.measuring.selected_solution import chosen
from epbench.measuring.solution_distance import SolutionDistance
from epbench.model.arrays import Vector, norm
from epbench.model.problem import CLASSES, Problem
from epbench.solvers.kernels import gaps

MEASURES = ("auto", "residual", "nearest")
NOT_CHOSEN = "The {} solution is not known, so the error shows only that some solution is near. Give `nearest`."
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
        # A method for the upper level is skipped where there is none.
        limit = "upper" if problem.upper is not None else "any" if limit == "upper" else limit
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
        self._nearest = problem.nearest
        self.residual = residual = Residual(problem)
        self.accuracy = residual.workspace.accuracy
        reference = problem.solution if self._nearest is None else self._nearest
        doubt = 0.0 if reference is None else reference_error_bound(reference, problem, residual, given=True)
        found = searched(problem) if search else None
        if found is not None and problem.unique and problem.N == 1:
            self._nearest = reference = found
            doubt = reference_error_bound(found, problem, residual, given=False)
        if (measure == "nearest" or (measure, limit) == ("auto", "nearest")) and self._nearest is None:
            self._nearest = chosen(problem, "nearest", search=search)
            if self._nearest is not None:
                reference, doubt = self._nearest, reference_error_bound(self._nearest, problem, residual, given=False)
        if measure == "nearest" and self._nearest is None and search:
            raise InputError(f"P_F(x0) is not known for '{problem.name}'. Give `nearest`, or use another measure.")
        by_distance = reference is not None and problem.unique
        self.measure = measure if measure != "auto" else "distance" if by_distance else "residual"
        if measure == "auto" and not by_distance and limit != "any":
            point = self._nearest if limit == "nearest" else chosen(problem, limit, search=search)
            if point is not None:
                self.measure, reference = limit, point
                doubt = reference_error_bound(
                    point, problem, residual, given=limit == "upper" and problem.solution is not None
                )
            elif limit != "nearest":
                self.warnings.append(NOT_CHOSEN.format("least-norm" if limit == "least-norm" else "upper-level"))
        self.confirms = measure == "auto" and self.measure == "residual"
        self.target = None if self.measure == "residual" else reference
        known = [point for point in (reference, found if self.target is None else None) if point is not None]
        self.nearness = SolutionDistance(problem, min(known, key=lambda point: norm(point - x0), default=None))

        self._outward = x0 if reference is None else reference - x0
        self.radius = math.inf if reference is None else norm(self._outward)
        self._size = size = residual.size if reference is None else max(residual.size, norm(reference))
        # Wide enough that the perturbed repeats of a start at the solution are at the solution too.
        self._rounding = rounding = 1e-11 * size or 1e-15 * residual.scale
        noise = self.accuracy * max(size, residual.workspace.size, 1e-3 * residual.scale)
        no_farther = self.nearness.solution is None or self.nearness(x0) <= 100 * rounding
        self.starts_solved = self.radius <= rounding or (
            self.target is None and residual(x0) <= rounding and no_farther
        )
        self.unit = self._unit(residual if self.target is None else self.nearness)
        self._reach = self._unit(self.nearness) if self.nearness.solution is not None else None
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
            due = self.level < self._missed if away is None else self.nearness.is_due(iteration)
            if due:
                self._missed, away = self.level, self.away(x, refresh=True)
        return max(residual, away or 0.0)

    @property
    def is_confirmed(self) -> bool:
        """Where the start's own residual is near the solvers' noise, a flat direction would not show."""
        return self.nearness.solution is not None and (self.starts_solved or self.nearness.noise <= 1e-4 * self.unit)

    def away(self, x: Vector, *, refresh: bool = False) -> float | None:
        """The distance to a solution, relative to that of the start. None while none is known."""
        if refresh:
            self.nearness.refresh(x)
        if self.nearness.solution is None:
            return None
        self._reach = self._reach or self._unit(self.nearness)
        # A polished solution is itself only good to the solvers' accuracy.
        return max(self.nearness(x) - min(10 * self.accuracy, 1e-6) * norm(x), 0.0) / self._reach

    def distance(self, x: Vector, error: float) -> float | None:
        """To P_F(x0), where that is known, for an x whose error is known."""
        if self._nearest is None or self._reach is None:
            return None
        return error if self.target is self._nearest else norm(x - self._nearest) / self._reach
