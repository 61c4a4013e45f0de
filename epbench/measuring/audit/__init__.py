"""Tests of what the user hands us, made once for a problem, before any run.

The error of a run is measured with the problem's own projection, prox and gradient. If one of them is wrong, a wrong
answer would be confirmed. So a failure there is an error (`proxes`, `gradients`). A wrong constant or class of
monotonicity only misleads the methods, so it is a warning (`claims`).

Each test looks for a few points (`samples`) at which two things disagree by far more than rounding or an iterative
solver could explain. Passing proves nothing.
"""

import warnings

import numpy as np

from epbench.measuring.audit.claims import doubts_about
from epbench.measuring.audit.gradients import require_gradient
from epbench.measuring.audit.proxes import require_projections, require_prox
from epbench.measuring.audit.samples import Samples
from epbench.measuring.selected_solution import SAME_START
from epbench.model.arrays import norm
from epbench.model.convex_terms import L1, MixedOperator
from epbench.model.general import SmoothBifunction
from epbench.model.problem import Problem


def audit(problem: Problem) -> list[str]:
    """The warnings. It raises `InputError` for a fault that would spoil the verdict on a run."""
    if problem.found.doubts is not None:
        start, doubts = problem.found.doubts
        if norm(start - problem.x0) <= SAME_START * (norm(start) or 1.0):
            return doubts
    # Random points may lie where the user's functions overflow, or are not defined.
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        doubts = _audit(problem)
    problem.found.doubts = problem.x0, doubts
    return doubts


def _audit(problem: Problem) -> list[str]:
    require_projections(problem.feasible_set, problem.x0)
    samples = Samples(problem)
    for f in problem.bifunctions:
        if isinstance(f, MixedOperator) and type(f.g) is not L1:
            require_prox(f.g, problem.x0)
        if isinstance(f, SmoothBifunction):
            require_gradient(f, samples)
    return doubts_about(problem, samples)
