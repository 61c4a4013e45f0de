"""The smallest value of a parameter at which a method really fails, whatever range it declares."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from epbench.checking.attempts import Attempt, Counterexample, confirmed, counterexample, watch
from epbench.checking.cases import draw, rounded
from epbench.checking.linear import boundary, first_unstable, planes, with_constants
from epbench.checking.longrun import LongRun
from epbench.errors import InputError, unknown
from epbench.model.problem import Problem
from epbench.plugins.method import Method

_FARTHEST = 16  # times the start
_DRAWN = 60
_GROWTH = 1 + 3e-4  # shows within about 10,000 iterations, and moves the value only in its fourth digit


def smallest_refuted(
    method: Method, given: dict[str, Any], name: str, start: float, c1: float, c2: float, kind: str
) -> tuple[float, Counterexample] | None:
    """The smallest value above `start` found to fail on a problem with exactly these constants, up to 16 times it.

    kind is "ep" or "vi". A failure is a blow-up, a bad cut, a cycle or a stall. A broken Fejér or cost claim is none,
    since the method may converge all the same, and nor is an exception by which it refuses the value.
    """
    if name not in method.defaults:
        raise unknown(f"parameter of {method.name}", name, method.defaults)
    if kind not in ("ep", "vi"):
        raise unknown("kind of problem", str(kind), ("ep", "vi"))
    if not all(0 < value < math.inf for value in (start, c1, c2)):
        raise InputError(f"The start of {name}, c1 and c2 must be positive and finite.")
    method = replace(method, ranges={}, fejer=False, cost=None, converges=method.converges or "monotone")
    problems, found, top = planes(method, c1, c2), None, _FARTHEST * start
    if not method.anchored and (edge := first_unstable(problems, method, given, name, (start, top), _GROWTH)):
        value = rounded(edge[0], 4, up=True)
        if _fails(run := watch(edge[1], method, given | {name: value}, referee=LongRun)):
            found = run
    if found is None:
        problems += _drawn(method, c1, c2, kind)
        found = _by_running(problems, method, given, name, start, top)
    return (found.params[name], counterexample(found, method)) if found else None


def _fails(attempt: Attempt) -> bool:
    return attempt.finding.violation is not None and attempt.finding.violation.claim != "crash"


def _drawn(method: Method, c1: float, c2: float, kind: str) -> list[Problem]:
    """With constraints, and for an EP with curvature, each scaled so that the constants are tight."""
    rng, problems = np.random.default_rng(0), []
    for _ in range(_DRAWN):
        case = replace(draw(rng, method, method.converges), scale=1.0, stretch=1.0, imbalance=1.0)
        case = replace(case, curvature=case.curvature * (kind == "ep"))
        if tight := max(f.constant() or 0.0 for f in case.problem().bifunctions):
            problems.append(with_constants(replace(case, scale=math.sqrt(c1 * c2) / tight).problem(), c1, c2))
    return problems


def _by_running(
    problems: list[Problem], method: Method, given: dict[str, Any], name: str, start: float, top: float
) -> Attempt | None:
    failures: list[Attempt] = []

    def fails(problem: Problem, value: float) -> bool:
        # Only the first few problems get long runs: a bad cut comes early, and a stall shows on a plane.
        run = watch(problem, method, given | {name: rounded(value, 4, up=True)}, patient=problem in problems[:2])
        if failed := _fails(run):
            failures.append(run)
        return failed

    # Failure need not be monotone in the value, so it is approached from below.
    for value in np.geomspace(start, top, 9)[1:].tolist():
        for problem in problems:
            if fails(problem, value):
                value = boundary(partial(fails, problem), start, value, 5e-4)
        if failures:
            failures.sort(key=lambda failure: failure.params[name])
            return next(filter(_fails, (confirmed(failure, method) for failure in (failures[0], failures[-1]))), None)
    return None
