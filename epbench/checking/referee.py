"""One run under watch. Only a broken invariant refutes; slow progress proves nothing."""

import math
import time
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from epbench.checking.findings import Finding, Refuted, Violation, point
from epbench.checking.paths import WINDOW, drift, growth_rate, keeps_its_pace
from epbench.checking.probe import Probe
from epbench.errors import EmptyIntersection, NotApplicable, SolverError, describe
from epbench.measuring.residual import Residual
from epbench.model.arrays import Vector, norm
from epbench.model.limits import LIMITS
from epbench.model.problem import Problem
from epbench.oracle.account import BudgetSpent
from epbench.oracle.oracle import as_vector
from epbench.plugins.method import Method
from epbench.running.defaults import apply_multiples
from epbench.solvers.halfspaces import Halfspace

# All relative to the size of the points. The solvers are good to 1e-12, and to 1e-6 in their rare fallback.
MARGIN = 1e-5  # by which an inequality must fail
CONVERGED = 1e-6  # residual at which a run has nothing more to show
ROUNDING = 1e-9  # residual after which a hybrid method's cuts are no longer held against it
STILL = 1e-13  # a repeat of an iterate
WRONG = 1e-2  # residual, or excess distance, of a limit that is wrong
VANISHED = 1e-3  # a step times the Lipschitz constant
BLOW_UP = 1e10
OUT_OF_RANGE = 1e120  # where a blow-up is judged at the latest, before squares overflow

_HYBRID_CLAIMS = ("cut", "empty", "anchor", "overshoot")
_LIMIT_CLAIMS = ("limit", "cycle", "nearest", "crash")
STEPS_VANISH = "the steps vanish, and x stops at a non-solution"

FIRST_LOOK = 40  # iterations; a run that looks lost is then doubled, up to
LAST_LOOK = 1280


class Referee:
    """Holds a method to its claims on a problem with a known solution p.

    patient: a run that looks lost goes on. until: so does one that is undecided, up to that iteration.
    """

    def __init__(
        self,
        problem: Problem,
        method: Method,
        params: Mapping[str, Any],
        *,
        patient: bool = True,
        until: int = FIRST_LOOK,
        deadline: float = math.inf,
    ) -> None:
        self.until, self.deadline, self._peak = until, deadline, 0.0
        assert problem.solution is not None
        self.problem, self.method, self.params, self.patient = problem, method, params, patient
        self.x0, self.p = problem.x0, problem.solution
        self.size, self.radius = max(norm(self.x0), norm(self.p)) or 1.0, norm(self.p - self.x0)
        self.probe = Probe(problem, takes_prox="prox" in method.needs)
        self.finding = Finding("inconclusive", iterates=[self.x0])
        self.cost = method.declared_cost(problem.N)
        self._residual: Residual | None = None
        self._signatures, self._answers = [0.0], [self.x0]
        self._hybrid = True  # so far, each iterate was a projection of x0 and no closer to it than the last

    def run(self) -> Finding:
        finding = self.finding
        try:
            if reason := self.method.declines(self.problem):
                raise NotApplicable(reason)
            with warnings.catch_warnings(action="ignore"):
                self._follow()
        except NotApplicable as error:
            finding.verdict, finding.remark = "skipped", str(error)
        except Refuted as refuted:
            self._refute(refuted.claim, len(finding.iterates) - 1, refuted.inequality)
        except (BudgetSpent, SolverError):
            pass
        except (Exception, SystemExit) as error:
            self._crashed(error)
        finding.overflowed = self._peak > BLOW_UP * self.size and finding.verdict == "inconclusive"
        finding.effort = max(len(finding.iterates), self.probe.work // 5)
        return finding

    def _refute(self, claim: str, iteration: int, inequality: str) -> None:
        # So close to a solution a cut's normal has few digits, and the iterates after it are rounding's work.
        arrived = claim in _HYBRID_CLAIMS and min(map(self.residual, self.finding.iterates)) <= ROUNDING * self.size
        if arrived:
            self.finding.verdict = "converged"
        elif claim in _LIMIT_CLAIMS and self._peak > BLOW_UP * self.size:
            self.finding.verdict = "inconclusive"  # the digits were lost on a way out that may not have been for good
        else:
            self.finding.verdict, self.finding.violation = "refuted", Violation(claim, iteration, inequality)

    def _crashed(self, error: BaseException) -> None:
        iteration, cuts = len(self.finding.iterates), self.probe.take_cuts()
        if isinstance(error, EmptyIntersection):
            # Cuts that all hold p cannot be empty, so then it is the solver's rounding.
            self.finding.cuts.append(cuts)
            if excluded := self._excluded(cuts):
                self._refute("empty", iteration, f"the set to project onto is empty, and {excluded}")
        elif self._peak > BLOW_UP * self.size:
            self.finding.verdict = "inconclusive"
        elif min(map(self.residual, (self.finding.iterates[-1], self.probe.last_answer))) <= CONVERGED * self.size:
            # A paper would have stopped here, so a 0/0 is no fault.
            self.finding.verdict = "converged"
        elif iteration > 1 and self.probe.latest_steps and 0 <= self.probe.latest_steps[-1] < STILL:
            x = self.finding.iterates[-1]
            if self.method.converges and (residual := self.residual(x)) > MARGIN * self.size:
                self._refute("limit", iteration, f"{STEPS_VANISH}, {point(x)}, where the residual is {residual:.3g}")
        else:
            what = str(error) if isinstance(error, _Unusable) else f"the method raised {describe(error)}"
            self._refute("crash", iteration, what)

    @property
    def margin(self) -> float:
        """A very long step makes its subproblem ill-conditioned, and its answer less exact."""
        return max(MARGIN, 1e-15 * min(self.probe.stiffness, 1e20) ** 2) * self.size

    @property
    def steps_vanish(self) -> bool:
        return max(self.probe.latest_steps, default=math.inf) < VANISHED

    def residual(self, x: Vector) -> float:
        self._residual = self._residual or Residual(self.problem)
        return self._residual(x)

    def _follow(self) -> None:
        steps = self.method.function(self.probe.oracle, **apply_multiples(self.problem, self.method, self.params))
        if not isinstance(steps, Iterator):
            raise _Unusable("the method is no generator")
        look = FIRST_LOOK
        while True:
            # Room for inner iterations, and still an end for a loop that never yields.
            self.probe.account.allow(600 + 25 * look)
            while len(self.finding.iterates) <= look:
                self._step(steps)
                if time.monotonic() > self.deadline:
                    self.finding.timed_out = True
                    return
                # A line search at the end of its range may take thousands of calls in each iteration.
                if self.probe.work > 10_000 + 30 * len(self.finding.iterates):
                    return
            if not self._goes_on(look):
                return
            look *= 2

    def _goes_on(self, look: int) -> bool:
        lost = self._looks_lost(look == LAST_LOOK)
        if self.finding.verdict == "converged":
            return False
        self.finding.verdict = "approaching" if self._closes_in() else "inconclusive"
        return (lost and self.patient) or (self.finding.verdict == "inconclusive" and look < self.until)

    def _closes_in(self) -> bool:
        """Whether the error has fallen tenfold, and by a fifth in the second half of the run."""
        iterates = self.finding.iterates

        def worst(*indices: int) -> float:
            return max(max(self.residual(iterates[i]), self._farther(iterates[i])) for i in indices)

        end = len(iterates) - 1
        now, before = (worst(*(n - lag * (n // 16) for lag in range(4))) for n in (end, end // 2))
        return now <= min(worst(0, 1) / 10, 0.8 * before)

    def _step(self, steps: Iterator[Any]) -> None:
        probe, iterates = self.probe, self.finding.iterates
        before = probe.account.counts.copy()
        x = next(steps, self)
        if x is self and len(iterates) > 1:
            raise self._returned(iterates[-1])
        try:
            x = as_vector(x, self.x0.shape).copy()
        except ValueError:
            raise _Unusable(
                f"the method yielded {'nothing' if x is None or x is self else 'no vector of the right shape'}"
            ) from None
        if np.isnan(x).any():
            raise _Unusable("the method yielded NaN")
        last, cuts = iterates[-1], probe.take_cuts()
        iterates.append(x)
        self.finding.cuts.append(cuts)
        self._signatures.append(probe.take_signature())
        self._answers.append(probe.last_answer)
        first, away = len(iterates) == 2, norm(x - self.x0)
        self._peak = max(self._peak, away)
        if self.method.anchored or self._hybrid:
            self._watch_hybrid(x, away, 0.0 if first else norm(last - self.x0), cuts)
        if away > OUT_OF_RANGE * self.size:
            self._judge_growth()
            raise BudgetSpent
        if norm(probe.last_answer) > OUT_OF_RANGE * self.size:
            self._peak = math.inf
            self._judge_stall()
            raise BudgetSpent
        if self.method.fejer and not first and (now := norm(x - self.p)) > (then := norm(last - self.p)) + self.margin:
            self.finding.last_rise = len(iterates) - 1
            if self.method.fejer != "eventually":
                raise Refuted(
                    "fejer", f"‖x − p‖ grew from {then:.7g} to {now:.7g} for the solution p = {point(self.p)}"
                )
        for name, declared in () if first else self.cost.items():
            if (measured := probe.account.counts[name] - before[name]) != declared:
                raise Refuted("cost", f"the iteration cost {measured} `{name}`, but the method declares {declared:g}")

    def _watch_hybrid(self, x: Vector, away: float, away_before: float, cuts: list[Halfspace]) -> None:
        receded = away < away_before - self.margin
        if self.method.anchored:
            if excluded := self._excluded(cuts):
                raise Refuted("cut", excluded)
            if receded:
                raise Refuted("anchor", f"‖x − x0‖ fell from {away_before:.7g} to {away:.7g}")
        else:
            # Undeclared, only Q_n itself proves that the distance can never fall again.
            last = self.finding.iterates[-2]
            source, answer = self.probe.last_projection or (None, None)
            self._hybrid = (
                np.array_equal(source, self.x0)  # type: ignore[arg-type]
                and np.array_equal(answer, x)  # type: ignore[arg-type]
                and (away_before == 0 or any(_is_q(cut, self.x0, last) for cut in cuts))
                and self.method.converges is not None
                and (self.method.nearest or self.problem.unique)
            )
            if not self._hybrid or away_before == 0:
                return
        if away > self.radius + self.margin:
            raise Refuted(
                "overshoot",
                f"‖x − x0‖ = {away:.7g} passed ‖p − x0‖ = {self.radius:.7g} for the solution p = {point(self.p)}, "
                "and can never fall again",
            )

    def _excluded(self, cuts: list[Halfspace]) -> str | None:
        for cut in cuts:
            length, excess = norm(cut.normal), cut.excess(self.p)
            if excess > self.margin * (length + 1e-3 * self.size):
                cuts[:] = [cut]  # the one to draw
                bound = float(cut.normal @ cut.point) + cut.offset
                return (
                    f"the cut ⟨{point(cut.normal)}, z⟩ ≤ {bound:.6g} excludes the solution p = {point(self.p)}, "
                    f"where the left side is {cut.normal @ self.p + 0.0:.6g}"
                )
        return None

    def _looks_lost(self, last_look: bool) -> bool:
        """Whether more iterations may show a blow-up, a cycle or a wrong limit. The last look gives the verdict."""
        path = np.array(self.finding.iterates)
        x, half = path[-1], len(path) // 2
        if norm(x - self.x0) > BLOW_UP * self.size:
            if last_look:
                self._judge_growth()
            return not last_look and self.method.converges is not None
        residual = self.residual(x)
        farther = self._farther(x)
        if residual <= CONVERGED * self.size and farther <= MARGIN * self.size:
            self.finding.verdict = "converged"
            return False
        if self.method.converges is None:
            return False
        if max(residual, farther) > WRONG * self.size:
            lately, period = drift(path, len(path) - 8)
            # A method whose subproblems still change, as under a fading regularisation, may yet move on.
            if last_look and drift(np.array(self._signatures), half)[0] <= 100 * STILL * self.size:
                moved, period = drift(path, half)
                if moved <= STILL * self.size:
                    self.finding.rested = True
                    raise self._settled(x, period, residual, len(path) - half)
            if last_look:
                self._judge_stall()
            settling = lately <= max(STILL * self.size, drift(path[:half], half - 8)[0] / 8)
            if settling and (lately < residual / 20 or farther > 0 or period > 1):
                return not last_look
        distances = np.linalg.norm(path - self.p, axis=1)
        growing = distances[half:].max() > 1.3 * distances[:half].max()
        return bool(growing) and not last_look

    def _farther(self, x: Vector) -> float:
        """How far a solution x is from being the one that the method claims."""
        match self.method.limit:
            case "nearest":
                return norm(x - self.x0) - self.radius
            case "least-norm":
                return norm(x) - norm(self.p)
        return norm(x - self.p) if self.method.limit == self.problem.limit else 0.0

    def _returned(self, x: Vector) -> BaseException:
        """A method may stop at a solution."""
        if (residual := self.residual(x)) > WRONG * self.size and self.method.converges:
            return Refuted("limit", f"the method returned at {point(x)}, where the residual is {residual:.3g}, not 0")
        self.finding.verdict = "converged" if residual <= CONVERGED * self.size else "inconclusive"
        return BudgetSpent()

    def _judge_growth(self) -> None:
        distances = np.linalg.norm(np.clip(np.array(self.finding.iterates) - self.x0, -1e150, 1e150), axis=1)
        if self.method.converges is not None and keeps_its_pace(distances):
            raise Refuted("blow-up", f"‖x − x0‖ = {distances[-1]:.3g}, and its growth in each iteration is not slowing")

    def _judge_stall(self) -> None:
        """A hybrid method with too long a step makes cuts that cut off nothing, while its inner points fly apart."""
        path, answers = np.array(self.finding.iterates), np.diff(self._answers, axis=0)
        x, half = path[-1], len(path) // 2
        if not self.method.converges or half < 2 * WINDOW or abs(path[half:] - x).max() > STILL * self.size:
            return
        rate = growth_rate(answers, half) or 0.0
        if rate > 1 + 1e-6 and norm(answers[-1]) > self.size and self.residual(x) > WRONG * self.size:
            raise Refuted(
                "blow-up",
                f"x stayed at the non-solution {point(x)} for {len(path) - half} iterations, while the answers of "
                f"its subproblems grew by the factor {rate:.6g} in each",
            )

    def _settled(self, x: Vector, period: int, residual: float, count: int) -> Refuted:
        held = f"to 13 digits for {count} iterations"
        if residual <= WRONG * self.size and not self.method.nearest:
            other = "is shorter" if self.method.limit == "least-norm" else f"is {LIMITS[self.method.limit].point}"
            return Refuted("limit", f"x stayed at {point(x)} {held}, but the solution p = {point(self.p)} {other}")
        if residual <= WRONG * self.size:
            return Refuted(
                "nearest",
                f"x stayed at {point(x)} {held}, at {norm(x - self.x0):.7g} from x0, "
                f"but the solution p = {point(self.p)} is at {self.radius:.7g}",
            )
        if period == 1 and self.steps_vanish:
            return Refuted("limit", f"{STEPS_VANISH}: it stayed at {point(x)} {held}, with residual {residual:.3g}")
        if period == 1:
            return Refuted("limit", f"x stayed at {point(x)} {held}, where the residual is {residual:.3g}, not 0")
        return Refuted(
            "cycle", f"x repeated with period {period} {held}, through {point(x)} with residual {residual:.3g}"
        )


class _Unusable(Exception):
    """The method gave no iterate."""


def _is_q(cut: Halfspace, x0: Vector, x: Vector) -> bool:
    return cut.offset == 0 and np.array_equal(cut.point, x) and np.array_equal(cut.normal, x0 - x)
