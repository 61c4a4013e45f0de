"""The stage of long runs, on well-conditioned problems that tell a method's possible limits apart."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from epbench.checking.attempts import Attempt, attempt
from epbench.checking.cases import Case, deciding_plants, plain_case
from epbench.checking.longrun import LongRun
from epbench.checking.parameters import free
from epbench.checking.result import Ledger, counted
from epbench.model.limits import LIMITS
from epbench.plugins.method import Method


def try_limits(ledger: Ledger, budget: int, deadline: float) -> Attempt | None:
    method = ledger.method
    if method.converges is None:
        return None
    runs: list[tuple[bool, bool]] = []  # whether the problem tells limits apart, and whether x came close
    for case in telling_cases(method, ledger.given):
        ledger.timed_out |= (late := time.monotonic() > deadline)
        if late or budget <= 0:
            break
        run = ledger.note(attempt(case, method, ledger.given, referee=LongRun, deadline=deadline))
        if run.finding.violation:
            return run
        budget -= run.finding.effort
        if run.finding.verdict != "skipped":
            telling = not run.problem.unique and (case.slack.size > 0 or not method.nearest)
            runs.append((telling, run.finding.verdict != "inconclusive"))
    _report(ledger, "convergence in a long run", "a solution", [close for _, close in runs])
    if method.limit != "any" and method.converges != "strongly-monotone":
        target = f"{LIMITS[method.limit].point}, among many solutions,"
        _report(ledger, "the limit", target, [close for telling, close in runs if telling])
    return None


def _report(ledger: Ledger, claim: str, target: str, close: list[bool]) -> None:
    seen = f"{claim}: x came close to {target} on {sum(close)} of {counted(len(close), 'problem')}"
    if not close:
        ledger.untested.append(f"{claim}: no long run was made")
    elif sum(close) > len(close) / 2:
        ledger.tested.append(seen)
    else:
        ledger.untested.append(f"{seen}; a slow approach cannot be told from a wrong limit")


def telling_cases(method: Method, given: dict[str, Any]) -> list[Case]:
    """All have L = 1. Where there is a line of solutions, each point that a method might aim at is far from the rest.

    On the first, F is the line x₁ = 1, x0 = (7, 5) and P_C(x0) = (4.5, 2.5). So P_F(x0) = (1, 5), P_F(P_C(x0)) =
    (1, 2.5), the least-norm solution is (1, 0), and a part that chooses takes (1, −3). All lie strictly inside C.
    """
    flat = -3.0 if any(kind.LIMIT for kind in method.parts) else 0.0

    def case(damping: list[float], turn: float, solution: list[float], x0: list[float]) -> Case:
        return plain_case(method, damping, turn, solution, x0, is_telling=True)

    damped = case([0.6, 0.6], 0.8, [1, 2], [4, -2])
    if method.converges == "strongly-monotone":
        cases = [case([1, 1], 0, [1, 2], [4, -2]), hardest := damped]
    else:
        cases = [
            _cut_off(case([1, 0], 0, [1, flat], [7, 5]), 7),
            hardest := case([0, 0], 1, [1, 2], [4, -2]),
            space := case([0.6, 0.6, 0], 0.8, [1, 2, flat], [2, 9, 5]),
            _cut_off(space, 9.5),
        ]
        for plant in deciding_plants(method, [False, True, False], is_extreme=False):
            cases.append(_cut_off(case([1, 0, 0], 0, [1, 2, flat], [7, 4, 5]).with_plant(plant), 10))
    if "prox" in method.needs:
        cases.append(replace(damped, weight=1.0))
    names = free(method, given)
    cases += [replace(hardest, shares={name: 1.0}) for name in names]
    return cases + [replace(cases[0], shares=dict.fromkeys(names, share)) for share in (0.9, 0.1) if names]


def _cut_off(case: Case, bound: float) -> Case:
    """With Σx ≤ bound, which leaves out x0. On the whole space, plain extragradient steps would find P_F(x0) too."""
    slack = np.array([bound - case.solution.sum()])
    return replace(case, rows=np.ones((1, case.solution.size)), slack=slack, multipliers=np.zeros((1, 1)))
