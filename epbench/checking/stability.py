"""The first stage of a search: the limit of stability on linear problems, set against the declared ranges."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from epbench.checking.attempts import Attempt, watch
from epbench.checking.cases import rounded
from epbench.checking.linear import UNSTABLE, VISIBLE, boundary, first_unstable, plane, planes, rate
from epbench.checking.longrun import LongRun
from epbench.checking.parameters import corners, drawn, free, numbers, outside
from epbench.checking.result import Ledger
from epbench.model.problem import Problem
from epbench.plugins.method import Method

_CONFIRMATIONS = 2
_OUTWARD = 4  # how many times the width of a range is searched for the limit


def try_stability(ledger: Ledger, deadline: float) -> Attempt | None:
    method, given = ledger.method, ledger.given
    # The iterates of a hybrid method stay in a ball, and its cuts are watched instead.
    if method.converges is None or method.anchored:
        return None
    problems, fitted, tried, doubts = planes(method), 0, 0, 0
    if method.declines(problems[0]):
        return None
    for group, shares in _trials(method, given, problems):
        if time.monotonic() > deadline:
            ledger.timed_out = True
            return None
        params = _parameters(method, given, group[0], shares)
        if outside(group[0], method, params):
            continue
        rates = [rate(problem, method, params) for problem in group]
        tried, fitted = tried + len(rates), fitted + sum(each is not None for each in rates)
        worst, problem = max(zip((each or 0.0 for each in rates), group, strict=True), key=lambda pair: pair[0])
        if worst > UNSTABLE and (doubts := doubts + 1) <= _CONFIRMATIONS:
            if found := _confirm(ledger, problem, shares, deadline):
                ledger.stability = _limit_inside(method, given, problems, shares) if group is problems else ""
                return found
            ledger.untested.append(
                f"the growth by {worst - 1:.1g} of itself that {method.variant(params)} shows in early iterations "
                "on a linear problem; a long run did not confirm it"
            )
        if not fitted:
            break
    if tried and fitted < tried / 2:
        ledger.untested.append("the exact limit of stability: the iterates obey no fixed linear recurrence")
    elif tried and not doubts:
        where = ", up to the ends of the declared ranges" * bool(free(method, given))
        ledger.tested.append(f"stability on linear problems{where}")
        limits = (_limit_outside(method, given, problems, name) for name in free(method, given))
        ledger.stability = "; ".join(filter(None, limits))
    return None


def _trials(
    method: Method, given: dict[str, Any], problems: list[Problem]
) -> Iterator[tuple[list[Problem], dict[str, float]]]:
    every = corners(method, given)
    yield from ((problems, shares) for shares in every)
    # A range or a default may also be wrong in how it depends on the constants.
    for c1, c2 in ((1, 0.25), (0.25, 1), (500, 500), (5e-4, 5e-4)):
        group = planes(method, c1, c2)[:2]
        yield from ((group, shares) for shares in every[: 1 + len(free(method, given))])


def _parameters(method: Method, given: dict[str, Any], problem: Problem, shares: dict[str, float]) -> dict[str, Any]:
    return drawn(replace(plane(method, 0, 1), shares=shares), problem, method, given)


def _confirm(ledger: Ledger, problem: Problem, shares: dict[str, float], deadline: float) -> Attempt | None:
    method, given = ledger.method, ledger.given

    def scaled(L: float) -> tuple[Problem, dict[str, Any]]:
        a, b = problem.bifunctions[0].section(problem.x0) / constant
        other = replace(plane(method, a, b), scale=L).problem()
        return other, _parameters(method, given, other, shares)

    def grows(power: float) -> bool:
        other, params = scaled(constant**power)
        return not outside(other, method, params) and (rate(other, method, params) or 0) > VISIBLE

    assert problem.c1 and problem.c2
    trial, constant = (problem, _parameters(method, given, problem, shares)), 2 * math.sqrt(problem.c1 * problem.c2)
    if constant != 1 and not grows(0) and grows(1):
        # Only at this scale, as with a fixed step. Just past the limit, the run lasts and so shows that it is steady.
        trial = scaled(rounded(constant ** boundary(grows, 0, 1, 1e-3), 3, up=constant > 1))
    run = ledger.note(watch(trial[0], method, trial[1], referee=LongRun, deadline=deadline))
    return run if run.finding.violation else None


def _limit_inside(method: Method, given: dict[str, Any], problems: list[Problem], shares: dict[str, float]) -> str:
    """For the first parameter that restores stability when it leaves its end."""
    params = _parameters(method, given, problems[0], shares)
    for name in shares or free(method, given):
        bounds = method.range_of(name, problems[0], numbers(method, params))
        if bounds is None:
            continue
        upper = bool(shares.get(name, 1))
        edge, inner = (
            _parameters(method, given, problems[0], shares | {name: share}).get(name)
            for share in (float(upper), float(not upper))
        )
        if edge is None or inner is None:
            continue
        if any((rate(problem, method, params | {name: inner}) or 0) > UNSTABLE for problem in problems):
            continue
        if limit := first_unstable(problems, method, params, name, (inner, edge)):
            others = {other: value for other, value in params.items() if other != name and other in shares}
            held = "".join(f"with {other} = {value:.4g}, " for other, value in others.items())
            return held + _sentence(name, limit[0], bounds[upper], upper)
    return ""


def _limit_outside(method: Method, given: dict[str, Any], problems: list[Problem], name: str) -> str:
    low, high = method.range_of(name, problems[0], numbers(method, given)) or (0, math.inf)
    if not -math.inf < low < high < math.inf:
        return ""
    limit = first_unstable(problems, method, given, name, (high - (high - low) / 100, low + _OUTWARD * (high - low)))
    return _sentence(name, limit[0], high, True) if limit else ""


def _sentence(name: str, limit: float, declared: float, upper: bool) -> str:
    return f"{name} is stable {'up' if upper else 'down'} to {limit:.4g}, declared {declared:.4g}"
