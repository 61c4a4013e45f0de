"""One run. The driver owns the loop, the clock and the verdict; the method only yields iterates."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from numbers import Real
from time import monotonic, perf_counter, process_time
from typing import Any

import numpy as np

from epbench.errors import DomainError, EmptyIntersection, InputError, NotApplicable, SolverError, describe
from epbench.measuring.meter import Meter
from epbench.measuring.metrics import Metrics
from epbench.model.arrays import FLOAT, Vector
from epbench.model.costs import COUNTERS
from epbench.model.problem import Problem
from epbench.oracle.account import Account, BudgetSpent
from epbench.oracle.oracle import as_vector, oracle_for
from epbench.plugins.method import Method
from epbench.plugins.registry import find_method
from epbench.plugins.sequences import Formula
from epbench.plugins.variants import multiple
from epbench.running.defaults import apply_multiples, read_defaults
from epbench.running.outcome import TOLERANCES, Cause, Counts, Hit, Status
from epbench.running.run import Run
from epbench.running.timing import waiting_share
from epbench.solvers import stopwatch
from epbench.text import plural

DEFAULT_SOLVES = 100_000
MAX_HISTORY = 200
MAX_WARNINGS = 10
LARGE = 10_000  # variables, beyond which metrics would slow a run, and are followed only under a stopping rule
UNCONFIRMED = (
    "Only the residual is known to be small: no solution could be verified nearby, and the distance may be "
    "large. Give the problem a `solution`."
)
STOOD_STILL = "It stopped far from a solution, by standing still for one iteration, as hybrid methods often do."


def solve(
    problem: Problem,
    method: str | Callable[..., Any],
    params: Mapping[str, Any] | None = None,
    *,
    tol: float | None = None,
    stop: str | None = None,
    max_iter: int | None = None,
    max_solves: int | None = None,
    time_limit: float | None = None,
    keep_iterates: bool = False,
    measure: str = "auto",
) -> Run:
    """Run one method on one problem, and return a `Run`.

    Bad arguments raise `InputError`. An error inside the method raises nothing: the run gets a status and a reason.

    method: a name, a name with parameters such as "hieu3[k=4]", or a generator function.
    params: the method's parameters, such as {"step": 0.1}.
    tol: the run is solved when its error, relative to the start, reaches this number. With 0 it is never stopped by its
        error. The default is 1e-4, or 0 if you give `stop`.
    stop: a stopping rule, such as "step < 1e-6". It can test step, distance, residual or a metric of the problem. A run
        that meets it is `stopped`, even if its true error is large.
    max_iter, max_solves: the budget. If you give neither, it is 100,000 solves.
    time_limit: a limit in seconds of real time. It is checked between iterations.
    keep_iterates: True keeps every iterate in `run.iterates`.
    measure: how the error is measured. "auto" is the distance to the solution if that is unique, or else to the limit
        that the method claims. In other cases it is the residual, confirmed by the distance to a solution found nearby.
        "residual" is the residual alone. "nearest" is the distance to P_F(x0).
    """
    if not isinstance(problem, Problem):
        raise InputError("solve takes a Problem first: build one with ep.Problem, ep.load or ep.instance.")
    found, given = find_method(method, params)
    tol = tol if tol is not None else 1e-4 if stop is None else 0.0
    require_limits(tol=tol, max_iter=max_iter, max_solves=max_solves, time_limit=time_limit)
    declined = found.declines(problem)
    meter = Meter(problem, measure, tol, limit="any" if declined else found.limit)
    deadline = math.inf if time_limit is None else perf_counter() + time_limit
    meter.solution_distance.deadline = math.inf if time_limit is None else monotonic() + time_limit
    if max_iter is None and max_solves is None:
        max_solves = DEFAULT_SOLVES
    account = Account(math.inf if max_solves is None else max_solves)
    driver = Driver(problem, found, given, account, meter, keep_iterates, stop)
    # A method that solves nothing must end too.
    return driver.run(tol, max_solves if max_iter is None else max_iter, deadline)  # type: ignore[arg-type]


def require_limits(**limits: float | None) -> None:
    for name, value in limits.items():
        if value is not None and (not isinstance(value, Real) or not value >= 0):
            raise InputError(f"{name} must be a number, zero or more, not {value!r}.")
        if value is not None and name.startswith("max_") and value % 1:
            raise InputError(f"{name} must be a whole number, not {value!r}.")


class _Verdict(Exception):
    def __init__(self, status: Status, reason: str) -> None:
        self.status, self.reason = status, reason


class Driver:
    def __init__(
        self,
        problem: Problem,
        method: Method,
        params: dict[str, Any],
        account: Account,
        meter: Meter,
        keep: bool,
        stop: str | None = None,
    ) -> None:
        self.problem, self.method, self.account, self.meter, self.keep = problem, method, account, meter, keep
        self.given, self.metrics = params, Metrics(problem, meter, stop)
        self.oracle = oracle_for(problem, account, takes_prox="prox" in method.needs)
        self._previous: Vector | None = None
        self.result = self._unrun("", method.defaults | params)
        self.result.measure = meter.measure
        self.result.counts = account.counts
        self.result.warnings = list(dict.fromkeys([*problem.warnings, *meter.warnings]))
        self._first: dict[str, int] = {}
        self._last: dict[str, int] = {}

    def _unrun(self, reason: str, params: dict[str, Any]) -> Run:
        run = Run(status=Status.SKIPPED, reason=reason, x=self.problem.x0.copy(), params=params)
        run.method, run.label, run.instance = self.method.variant(self.given), self.method.label, self.problem.name
        return run

    def run(self, tol: float, max_iter: float, deadline: float) -> Run:
        result = self.result
        if 0 < tol < 10 * self.meter.floor and not self.meter.starts_solved:
            self._warn(
                f"Errors below {10 * self.meter.floor:.0e} are within the accuracy of the reference or the solvers."
            )
        began, used = perf_counter(), process_time()
        with warnings.catch_warnings():
            warnings.simplefilter("default")
            warnings.showwarning = lambda message, *_, **__: self._warn(str(message))
            try:
                if reason := self.method.declines(self.problem):
                    raise NotApplicable(reason)
                result.status, result.reason = self._iterate(tol, max_iter, deadline)
            except NotApplicable as error:
                return self._unrun(str(error), result.params)
            except (Exception, BudgetSpent, SystemExit) as error:
                result.status, result.reason = self._explain(error)
                result.cause = Cause.of(error) if result.status == Status.FAILED else Cause.OTHER
        result.waited = waiting_share(perf_counter() - began, process_time() - used)
        if self.meter.target is None and not self.meter.starts_solved and result.error is not None:
            self._settle_residual(tol)
        result.baseline = self.meter.baseline
        result.confirmed = self.meter.is_confirmed if self.meter.confirms else None
        if result.confirmed is False and result.hits:
            self._warn(UNCONFIRMED)
        with warnings.catch_warnings(action="ignore"):
            if result.history.iterations[-1:] != [result.iterations]:
                self._record(self._last)
            result.metrics = self.metrics.read(result.x, self._previous)
        result.distance = self.meter.distance(result.x, result.error or 0.0)
        if result.iterations > 1:
            later = result.iterations - 1
            result.per_iteration = Counts({n: (self._last[n] - self._first[n]) / later for n in self._last})
        result.counts = Counts(result.counts)
        numbers = {name: value for name, value in result.params.items() if not multiple(value)}
        result.unproven = self.method.outside_range(self.problem, numbers, result.iterations)
        unused = [text for part in self.problem.parts for text in part.unused(self.account.indices, result.iterations)]
        for message in [*unused, *self.method.outside_classes(self.problem), *result.unproven.values()]:
            self._warn(message)
        result.params = {name: str(v) if isinstance(v, Formula) else v for name, v in result.params.items()}
        return result

    def _settle_residual(self, tol: float) -> None:
        """Say where a small residual and the distance to a solution part ways."""
        result, meter = self.result, self.meter
        assert result.error is not None
        if result.status in (Status.DIVERGED, Status.FAILED) or not (meter.confirms or result.hits):
            return
        with warnings.catch_warnings(action="ignore"):
            residual, away = meter.residual(result.x) / meter.unit, meter.away(result.x)
            if away is not None and away > residual and not (meter.confirms and result.status == Status.SOLVED):
                away = meter.away(result.x, refresh=True)
        if away is None:
            if result.hits and not meter.confirms:
                self._warn(UNCONFIRMED)
        elif not meter.confirms:
            if away > 10 * max(residual, tol):
                self._warn(f"The residual is {residual:.1e}, but the distance to a solution is {away:.1e}.")
        elif result.status != Status.SOLVED:
            # The last polish may have found a closer solution, but only `_iterate` gives out tolerances.
            if max(residual, away) > meter.level:
                result.error = max(residual, away)
                if result.history.iterations[-1:] == [result.iterations]:
                    result.history.error[-1] = result.error
            if residual <= tol:
                result.reason += f". The residual is {residual:.1e}, but the distance to a solution {result.error:.1e}"

    def _iterate(self, tol: float, max_iter: float, deadline: float) -> tuple[Status, str]:
        result, meter, counts = self.result, self.meter, self.account.counts
        levels = sorted({*(level for level in TOLERANCES if level >= tol), *([tol] if tol else [])})
        pending, unconfirmed = levels.copy(), meter.confirms and meter.solution_distance.solution is None
        result.error = error = meter.start_error
        if self.keep:
            result.iterates.append(result.x.copy())
        self._record(counts)
        self._reach(pending, error)
        if tol and error <= tol:
            return Status.SOLVED, "the start is a solution" if meter.starts_solved else "the start meets the tolerance"
        iterates = self._start()
        look, spare, anchored, keep = meter.look, result.x.copy(), self.method.anchored, self.keep
        radius = meter.safe_radius if anchored else math.inf
        shape, next_record, number, rule = spare.shape, 1, 0, self.metrics.rule
        special = stopwatch.SECONDS
        while number < max_iter:
            setting_up, refactorising = special.setting_up, special.refactorising
            started = perf_counter()
            try:
                x = next(iterates, self)
            finally:
                now = perf_counter()
                result.seconds += now - started - (special.setting_up - setting_up)
                result.refactorising += special.refactorising - refactorising
            if type(x) is not np.ndarray or x.shape != shape or x.dtype is not FLOAT:
                x = self._as_iterate(x)
            error, moved = look(x, spare, anchored, number + 1)
            if error != error:
                raise self._lost(x)
            # The run keeps a copy, since the method may go on to change x in place.
            result.x, spare = spare, result.x
            self._previous = spare if number or not self.account.took_second_start else self.oracle.x1
            result.error, self._last = error, counts.copy()
            result.iterations = number = number + 1
            if keep:
                result.iterates.append(x.copy())
            if number >= next_record:
                if number == 1:
                    self._first = self._last
                    read_defaults(iterates, result.params)
                self._record(counts)
                next_record = int(1.1 * number) + 1
            if unconfirmed and meter.solution_distance.solution is not None:
                # The first solution found takes back what the residual alone had earned.
                unconfirmed, result.hits = False, [hit for hit in result.hits if error <= hit.tol]
                pending = levels[: len(levels) - len(result.hits)]
                meter.level = pending[-1]
            if pending and error <= pending[-1]:
                self._reach(pending, error)
                if tol and error <= tol:
                    return Status.SOLVED, f"the {'unconfirmed residual' if unconfirmed else 'error'} reached {tol:g}"
            if moved > radius:
                return self._diverged(
                    f"‖x − x0‖ = {moved:.7g} passed {meter.radius:.7g}, the distance from x0 to a solution, at "
                    f"iteration {result.iterations}; it never decreases in a hybrid method, so a cut excluded P_F(x0)"
                )
            if rule and self.metrics.stops(result.x, self._previous):
                if rule.metric == "step" and error > 1e-6 and np.array_equal(result.x, self._previous):
                    self._warn(STOOD_STILL)
                return Status.STOPPED, f"{rule} holds"
            if now > deadline:
                return Status.TIMEOUT, "the time limit passed; raise it to go further"
        return Status.BUDGET, f"the budget of {max_iter:,.0f} iterations is spent; raise it to go further"

    def _start(self) -> Iterator[Any]:
        given = apply_multiples(self.problem, self.method, self.given)
        self.result.params |= given
        iterates = self.method.function(self.oracle, **given)
        if not isinstance(iterates, Iterator):
            raise _Verdict(Status.FAILED, "the method yielded nothing: it must be a generator, with `yield x`")
        # The first solve comes before an adaptive rule can change a parameter.
        self.account.on_first_solve = partial(read_defaults, iterates, self.result.params)
        return iterates

    def _as_iterate(self, x: Any) -> Vector:
        number = self.result.iterations + 1
        if x is self and number == 1 and not self.meter.starts_solved:
            raise _Verdict(Status.FAILED, "the method yielded nothing: it must `yield` each iterate")
        if x is self:
            self.result.returned = True
            raise _Verdict(Status.STOPPED, f"the method returned after {plural(number - 1, 'iteration')}")
        try:
            return as_vector(x, self.problem.x0.shape)
        except ValueError:
            what = "None" if x is None else f"a {type(x).__name__} of shape {getattr(x, 'shape', 'unknown')}"
            reason = f"iteration {number} yielded {what}, not a real vector of shape {self.problem.x0.shape}"
            raise _Verdict(Status.FAILED, reason) from None

    def _lost(self, x: Vector) -> _Verdict:
        number, self._previous = self.result.iterations + 1, None
        if np.isnan(x).any():
            return _Verdict(Status.FAILED, f"iteration {number} yielded NaN; look for a division by zero")
        return _Verdict(Status.DIVERGED, f"the iterates blew up: ‖x − x0‖ passed {self.meter.blow_up:.1g} at {number}")

    def _diverged(self, reason: str) -> tuple[Status, str]:
        best = min(*self.result.history.error, self.result.error or 0.0)
        if best <= 100 * max(self.meter.floor, self.meter.accuracy):
            return Status.FAILED, f"rounding ended the run after an error of {best:.1g}; ask for a larger tolerance"
        return Status.DIVERGED, reason

    def _explain(self, error: BaseException) -> tuple[Status, str]:
        number = self.result.iterations + 1
        match error:
            case _Verdict():
                return error.status, error.reason
            case BudgetSpent():
                spent = self.result.counts["solves"]
                return Status.BUDGET, f"the budget of {spent:,} solves is spent; raise it to go further"
            case EmptyIntersection():
                return self._diverged(
                    f"the set to project onto is empty at iteration {number} ({error}): "
                    "a cut excluded every solution, or there is none"
                )
            case DomainError() | SolverError():
                return Status.FAILED, f"in iteration {number}, {error}"
            case MemoryError():
                return Status.FAILED, f"the method ran out of memory in iteration {number}"
        return Status.FAILED, f"in iteration {number} the method raised {describe(error)}"

    def _reach(self, pending: list[float], error: float) -> None:
        result = self.result
        while pending and error <= pending[-1]:
            cost = Counts({**result.counts, "iterations": result.iterations, "seconds": result.seconds})
            result.hits.append(Hit(tol=pending.pop(), cost=cost, error=error))
        self.meter.level = pending[-1] if pending else 0.0

    def _record(self, counts: Mapping[str, int]) -> None:
        result, history = self.result, self.result.history
        if result.error is None:
            return
        if len(history.error) >= MAX_HISTORY:
            history.thin()
        history.iterations.append(result.iterations)
        history.solves.append(counts.get("solves", 0))
        history.counts = history.counts or {name: [] for name in COUNTERS if name != "solves"}
        for name, column in history.counts.items():
            column.append(counts.get(name, 0))
        if self.problem.n <= LARGE or self.metrics.rule:
            for name, value in self.metrics.read(result.x, self._previous).items():
                history.metrics.setdefault(name, []).append(value)
        history.seconds.append(result.seconds)
        history.error.append(result.error)
        if (distance := self.meter.distance(result.x, result.error)) is not None:
            history.distance.append(distance)

    def _warn(self, message: str) -> None:
        if message not in self.result.warnings and len(self.result.warnings) < MAX_WARNINGS:
            self.result.warnings.append(message)
