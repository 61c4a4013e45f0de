"""The search: try problems across a method's claims, stop at the first that refutes it, and shrink that."""

import time
from typing import Any

import numpy as np

from epbench.checking.attempts import Attempt, Counterexample, attempt, confirmed, counterexample, watch
from epbench.checking.cases import Case, draw
from epbench.checking.limits import try_limits
from epbench.checking.longrun import LongRun
from epbench.checking.parameters import outside
from epbench.checking.referee import FIRST_LOOK
from epbench.checking.result import Check, Ledger
from epbench.checking.stability import try_stability
from epbench.errors import InputError
from epbench.measuring.meter import Meter
from epbench.model.problem import CLASSES, Problem
from epbench.plugins.method import Method

__all__ = ["Check", "Counterexample", "replay", "search"]

# Budgets of work, not of time, so that a seed gives the same result on any machine that stays within the limit.
# The first three are iterations for each problem, on average.
_LONG_ITERATIONS = 40  # of runs that look lost
_LIMIT_ITERATIONS = 400  # on the problems that tell limits apart
_UNDECIDED_ITERATIONS = 240
_UNDECIDED_LOOK = 16 * FIRST_LOOK
_CONFIRMATIONS = 2
_SHRINK_ITERATIONS = 40_000
_SHRINK_TRIES = 500


def search(method: Method, given: dict[str, Any], seed: int, problems: int, time_limit: float) -> Check:
    """The cheapest and sharpest stages come first."""
    started, ledger = time.monotonic(), Ledger(method, given)
    # The rest of the time is for shrinking.
    deadline, end = started + 0.8 * time_limit, started + time_limit
    drawn = _Drawn(ledger, deadline, end)
    found = (
        try_stability(ledger, started + 0.3 * time_limit)
        or drawn.first_looks(seed, problems)
        or try_limits(ledger, _LIMIT_ITERATIONS * problems, end)
        or drawn.second_looks(_UNDECIDED_ITERATIONS * problems)
    )
    if not method.for_operators:
        ledger.untested.append("bifunctions that are not quadratic; only on those does the order of c1 and c2 matter")
    return ledger.result(counterexample(found, method) if found else None)


def replay(method: Method, given: dict[str, Any], problem: Problem, time_limit: float) -> Check:
    """Watch one run on a given problem, which must be inside the claims."""
    if problem.solution is None:
        raise InputError(f"'{problem.name}' has no `solution`, and the check needs one. Add it to the problem.")
    Meter(problem)
    if method.converges and CLASSES.index(problem.monotonicity or "nonmonotone") > CLASSES.index(method.converges):
        raise InputError(f"'{problem.name}' is not known to be {method.converges}, so it cannot refute {method.name}.")
    doubts = problem.warnings if problem.constants_are_too_small else outside(problem, method, given)
    if doubts:
        raise InputError(f"{method.name} claims nothing here. {doubts[0]}")
    ledger = Ledger(method, given)
    run = ledger.note(watch(problem, method, given, referee=LongRun, deadline=time.monotonic() + time_limit))
    if run.finding.verdict == "skipped":
        raise InputError(f"{method.name} does not apply to '{problem.name}': {run.finding.remark}.")
    ledger.verdicts[run.finding.verdict] += 1
    return ledger.result(counterexample(run, method) if run.finding.violation else None)


class _Drawn:
    """The stages on random problems."""

    def __init__(self, ledger: Ledger, deadline: float, end: float) -> None:
        self.ledger, self.method, self.deadline, self.end = ledger, ledger.method, deadline, end
        self.undecided: list[Case] = []
        self.confirmations = _CONFIRMATIONS

    def first_looks(self, seed: int, problems: int) -> Attempt | None:
        method, verdicts = self.method, self.ledger.verdicts
        rng, spare, skipped = np.random.default_rng(seed), _LONG_ITERATIONS * problems, "no time"
        found, firm = None, False
        for _ in range(problems):
            if firm or self._is_late(self.deadline):
                break
            case = draw(rng, method, method.converges)
            run = self._try(case, patient=spare > 0 and found is None, deadline=self.deadline)
            spare -= max(0, len(run.finding.iterates) - FIRST_LOOK - 1)
            run = self.ledger.note(self._confirm(run))
            verdicts[run.finding.verdict] += 1
            skipped = run.finding.remark or skipped
            if run.finding.violation:
                found, firm = (case, run), self._is_firm(run)
            elif run.finding.verdict == "inconclusive" and len(run.finding.iterates) == FIRST_LOOK + 1:
                self.undecided.append(case)
        if found:
            return self._shrink(*found, firm)
        if verdicts.total() == verdicts["skipped"]:
            raise InputError(f"No problem could be tried on {method.name}: {skipped}.")
        if not self.ledger.seen["runs"] and not self.ledger.timed_out:
            raise InputError(
                f"{method.name} never yielded an iterate, so nothing was checked. Look for an endless loop."
            )
        return None

    def second_looks(self, budget: int) -> Attempt | None:
        """Longer runs on the problems that the first look left undecided."""
        for case in self.undecided:
            if budget <= 0 or self._is_late(self.deadline):
                break
            run = self._try(case, patient=False, until=_UNDECIDED_LOOK, deadline=self.deadline)
            budget -= run.finding.effort
            self.ledger.verdicts.subtract(["inconclusive"])
            self.ledger.verdicts[self.ledger.note(run).finding.verdict] += 1
            if run.finding.violation:
                return self._shrink(case, run, self._is_firm(run))
        return None

    def _try(self, case: Case, **how: Any) -> Attempt:
        return attempt(case, self.method, self.ledger.given, **how)

    def _is_late(self, deadline: float) -> bool:
        late = time.monotonic() > deadline
        self.ledger.timed_out |= late
        return late

    def _confirm(self, run: Attempt) -> Attempt:
        if not (run.finding.rested and run.finding.violation):
            return run
        self.confirmations -= 1
        if self.confirmations >= 0:
            return confirmed(run, self.method, self.end)
        # This method has moved on from such rests before.
        run.finding.verdict, run.finding.violation = "inconclusive", None
        return run

    def _is_firm(self, run: Attempt) -> bool:
        """Whether an early failure comes at the same iteration from nearby starts, and so rests on no tie."""
        problem, params, finding = run
        assert finding.violation is not None
        iteration = finding.violation.iteration
        starts = (problem.perturbed(repeat, 1e-9) for repeat in range(1, 9))
        nearby = (watch(start, self.method, params, patient=False).finding.violation for start in starts)
        return iteration > FIRST_LOOK or all(other and other.iteration == iteration for other in nearby)

    def _shrink(self, case: Case, first: Attempt, firm: bool) -> Attempt:
        """Take any simpler case that still refutes, until none does."""
        best, iterations, tries, position, improved = first, 0, 0, 0, False
        while tries < _SHRINK_TRIES and iterations < _SHRINK_ITERATIONS:
            neighbours = list(case.simpler())
            if position >= len(neighbours):
                if not improved:
                    break
                position, improved = 0, False
                continue
            if self._is_late(self.end):
                break
            length = len(best.finding.iterates) - 1
            until = FIRST_LOOK if best.finding.rested else min(length, _UNDECIDED_LOOK)
            run = self._try(neighbours[position], patient=length >= FIRST_LOOK, until=until, deadline=self.end)
            tries, iterations = tries + 1, iterations + len(run.finding.iterates)
            self.ledger.timed_out |= run.finding.timed_out
            if run.finding.violation and (not firm or self._is_firm(run)):
                case, best, improved = neighbours[position], run, True
            else:
                position += 1
        if best is not first:
            best = self.ledger.note(confirmed(best, self.method, self.end))
        return best if best.finding.violation else first
