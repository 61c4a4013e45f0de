"""Solodov and Svaiter, "A new projection method for variational inequality problems" (1999)."""

import math
from collections.abc import Iterator

import epbench as ep

from ._steps import norm


@ep.method(
    "solodov-svaiter",
    cite=["solodov1999"],
    authors="Solodov–Svaiter",
    needs=["operator"],
    converges="pseudomonotone",
    fejer=True,
    cost={"solves": 2, "projections": 1, "cut_projections": 1},
    ranges={"step": (0, math.inf), "shrink": (0, 1), "mu": (0, 1)},
)
def solodov_svaiter(
    oracle: ep.Oracle, *, step: float | None = None, shrink: float = 0.5, mu: float = 0.3
) -> Iterator[ep.Vector]:
    """Hyperplane projection method of Solodov and Svaiter: its line search needs no projection.

    Problem: one pseudomonotone, continuous VI; no Lipschitz condition.
    Iteration: r = x − P_C(x − step A(x)); z = x − t r for the first t = 1, shrink, shrink², … with
        step ⟨A(z), r⟩ ≥ mu ‖r‖²; project x onto C ∩ {w : ⟨A(z), w − z⟩ ≤ 0}.
    Range: step > 0, 0 < shrink < 1 and 0 < mu < 1. The default step comes from a difference quotient.
    Guarantee: Fejér monotone, and converges to some solution. Where A does not vanish there, the cut's depth is
        about ‖r‖², so the projection's own accuracy stops the progress at an error of 1e-4 to 1e-6.
    Checked: ‖x⁺ − p‖² ≤ ‖x − p‖² − ‖x⁺ − x‖² for a solution p, and that x⁺ lies in the cut.
    """
    if shrink >= 1:
        raise ep.InputError("shrink must be below 1, or the line search never ends")
    x = oracle.project(oracle.x0)
    step = oracle.first_step(x) if step is None else step
    while True:
        r, t = x - oracle.project(x - step * oracle.operator(x)), 1.0
        # Only rounding can bring z this close to x: x is then a solution to working precision.
        while (g := step * oracle.operator(z := x - t * r)) @ r < mu * (r @ r) and t * norm(r) > 1e-15 * norm(x):
            t *= shrink
        # A cut whose depth is only rounding could miss C. A coordinate that did not move adds no rounding.
        size = norm(g[abs(r) > 1e-14 * norm(x)])
        deep = t * (g @ r) > 1e-14 * size * (norm(x) + size)
        x = oracle.project_cuts(x, [oracle.halfspace(deep * g, z)])
        yield x
