"""Stability on A = a + ib in the plane, where a method that does not change with n obeys a linear recurrence."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from epbench.checking.attempts import same_random_numbers
from epbench.checking.cases import Case, deciding_plants, plain_case
from epbench.checking.paths import WINDOW, growth_rate
from epbench.checking.probe import Probe
from epbench.model.problem import Problem
from epbench.oracle.account import BudgetSpent
from epbench.oracle.oracle import as_vector
from epbench.plugins.method import Method
from epbench.running.defaults import apply_multiples

UNSTABLE = 1 + 1e-8
VISIBLE = 1 + 1e-4  # a rate at which a long run grows tenfold
_MOST_CALLS = 2000

# With |A| ≤ 1. Too long a step shows first where |A| = 1, and too much inertia on a slow rotation.
_OPERATORS = ((0, 1), (1, 0), (0.28, 0.96), (0.6, 0.8), (0.8, 0.6), (0, 0.75), (0, 0.5), (0, 0.25), (0, 0.1), (0, 0.02))


def planes(method: Method, c1: float = 0.5, c2: float = 0.5) -> list[Problem]:
    """Problems in the claimed class with exactly these constants. Their solution is 0, so that no digits cancel."""
    least = 0.01 if method.converges == "strongly-monotone" else 0.0
    cases = [plane(method, max(a, least * b), b * math.sqrt(1 - least**2)) for a, b in _OPERATORS]
    for plant in deciding_plants(method, [True, True], is_extreme=True):
        cases += [case.with_plant(plant) for case in (cases[0], cases[-1])]
    return [with_constants(replace(case, scale=2 * math.sqrt(c1 * c2)).problem(), c1, c2) for case in cases]


def plane(method: Method, a: float, b: float) -> Case:
    return plain_case(method, [a, a], b, [0, 0], [1, 0])


def with_constants(problem: Problem, c1: float, c2: float) -> Problem:
    problem.c1, problem.c2 = c1, c2
    return problem


def rate(problem: Problem, method: Method, params: dict[str, Any]) -> float | None:
    """The factor by which ‖x‖ grows in an iteration, or None where the iterates obey no fixed recurrence."""
    probe, path = Probe(problem), []
    probe.account.allow(_MOST_CALLS)
    try:
        with warnings.catch_warnings(action="ignore"), same_random_numbers():
            for x in islice(method.function(probe.oracle, **apply_multiples(problem, method, params)), 2 * WINDOW):
                path.append(as_vector(x, problem.x0.shape).copy())
                if probe.work > _MOST_CALLS:
                    return None
            return growth_rate(np.array(path), WINDOW // 2) if len(path) == 2 * WINDOW else None
    except (Exception, SystemExit, BudgetSpent):
        return None  # a watched run meets the same fault, and judges it


def boundary(fails: Callable[[float], Any], good: float, bad: float, tolerance: float) -> float:
    """A failing value within a relative `tolerance` of one that does not fail."""
    for _ in range(60):
        if abs(bad - good) <= tolerance * abs(bad):
            break
        middle = (good + bad) / 2
        good, bad = (good, middle) if fails(middle) else (middle, bad)
    return bad


def first_unstable(
    problems: Sequence[Problem],
    method: Method,
    params: dict[str, Any],
    name: str,
    between: tuple[float, float],
    threshold: float = UNSTABLE,
) -> tuple[float, Problem] | None:
    """Going from the first value of `between` to the second, where the rate first passes `threshold`, and on what."""
    good, bad = between
    worst = None
    for problem in problems:

        def fails(value: float, problem: Problem = problem) -> bool:
            return (rate(problem, method, params | {name: value}) or 0) > threshold

        # Far outside its range a method may overflow or refuse to run, so the way there is tried in stages.
        stages = [bad] if worst else [good + (bad - good) * share for share in (1 / 64, 1 / 16, 1 / 4, 1)]
        if (failing := next(filter(fails, stages), None)) is not None:
            bad, worst = boundary(fails, good, failing, 2e-5), problem
    return (bad, worst) if worst else None
