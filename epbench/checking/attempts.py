"""One attempt to refute a method: a watched run, and the confirmation of a blow-up."""

import math
import random
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from epbench.checking.cases import Case
from epbench.checking.findings import Finding
from epbench.checking.longrun import LongRun
from epbench.checking.parameters import carried, drawn, outside
from epbench.checking.referee import Referee
from epbench.measuring.residual import Residual
from epbench.model.bifunctions import AffineOperator, Bifunction, Operator, QuadraticBifunction, SaturatedOperator
from epbench.model.convex_terms import L1, MixedOperator, Prox
from epbench.model.problem import Problem
from epbench.plugins import variants
from epbench.plugins.method import Method
from epbench.running.outcome import Sketch
from epbench.running.sketches import sketch


@dataclass(frozen=True, kw_only=True)
class Counterexample:
    problem: Problem
    method: str  # the variant that fails on it
    params: dict[str, Any]
    claim: str
    iteration: int
    inequality: str
    sketch: Sketch | None = field(default=None, repr=False)


class Attempt(NamedTuple):
    problem: Problem
    params: dict[str, Any]
    finding: Finding


def counterexample(attempt: Attempt, method: Method) -> Counterexample:
    problem, params, finding = attempt
    assert finding.violation is not None
    # A blow-up is drawn by its first turns, and anything else up to the failure if that comes early.
    shown = 30 if finding.violation.iteration <= 30 else 12
    # The iterate after a bad cut may be far off, and would shrink the picture.
    iterates = finding.iterates[: min(shown + 1, len(finding.iterates) - (finding.violation.claim == "cut"))]
    picture = sketch(problem, iterates, finding.cuts[:shown]) if problem.n == 2 else None
    label = variants.label(method.name, params, method.defaults)
    return Counterexample(problem=problem, method=label, params=params, sketch=picture, **vars(finding.violation))


def attempt(case: Case, method: Method, given: dict[str, Any], **how: Any) -> Attempt:
    """`how` is passed to `watch`."""
    problem = case.problem()
    params = drawn(case, problem, method, given)
    if outside(problem, method, params):
        params = given
        if reasons := outside(problem, method, given):
            return Attempt(problem, params, Finding("skipped", remark=reasons[0].rstrip(".")))
    return watch(problem, method, params, **how)


def watch(problem: Problem, method: Method, params: dict[str, Any], **how: Any) -> Attempt:
    """`how` has the `referee`, and its options."""
    finding = _run(problem, method, params, **how)
    if finding.violation and finding.violation.claim == "blow-up" and not finding.steady:
        again = _rescaled_run(problem, method, params, how) or finding
        if not again.violation or again.violation.claim != "blow-up":
            finding = replace(finding, verdict="inconclusive", violation=None, overflowed=True)
            finding.timed_out = again.timed_out
    return Attempt(problem, params, finding)


def confirmed(found: Attempt, method: Method, deadline: float = math.inf) -> Attempt:
    """An x that rests may still move on, so that verdict waits for a much longer run."""
    if not found.finding.rested:
        return found
    return watch(found.problem, method, found.params, referee=LongRun, deadline=deadline)


def _run(
    problem: Problem, method: Method, params: dict[str, Any], referee: type[Referee] = Referee, **options: Any
) -> Finding:
    with same_random_numbers():
        return referee(problem, method, params, **options).run()


@contextmanager
def same_random_numbers() -> Iterator[None]:
    """The global generators give the same numbers in every watched run, and are then restored."""
    states = random.getstate(), np.random.get_state()
    random.seed(0)
    np.random.seed(0)
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])


def _rescaled_run(problem: Problem, method: Method, params: dict[str, Any], how: dict[str, Any]) -> Finding | None:
    """The run at L = 1, or None if this was it. With a large L, steps that settle in the end may overflow first."""
    c1, c2 = problem.c1, problem.c2
    factor = 0.5 / math.sqrt(c1 * c2) if c1 and c2 else Residual(problem).step
    if math.isclose(factor, 1, rel_tol=0.01):
        return None
    try:
        scaled = Problem(
            [_times(factor, f) for f in problem.bifunctions],
            problem.feasible_set,
            problem.x0,
            solution=problem.solution,
            c1=c1 and factor * c1,
            c2=c2 and factor * c2,
            x1=problem.x1,
        ).with_parts(problem.parts)
        moved = carried(params, method, problem, scaled)
    except Exception:
        return Finding("inconclusive")  # what cannot be confirmed refutes nothing
    return _run(scaled, method, moved, **how)


def _times(factor: float, f: Bifunction) -> Bifunction:
    match f:
        case AffineOperator():
            return AffineOperator(factor * f.M, factor * f.q)
        case QuadraticBifunction():
            return QuadraticBifunction(factor * f.P, factor * f.Q, factor * f.q)
        case SaturatedOperator():
            return SaturatedOperator(factor * f.base.M, factor * f.base.q, f.saturation / factor**2)
        case MixedOperator(g=L1() as g):
            return MixedOperator(_times(factor, f.F), L1(factor * g.weight))
        case MixedOperator(g=g):
            term = Prox(lambda x: factor * g.value(x), lambda v, step: g.prox(v, factor * step))
            return MixedOperator(_times(factor, f.F), term)
        case Operator():
            return Operator(lambda x: factor * f.section(x))
    raise TypeError("this kind of bifunction cannot be rescaled")
