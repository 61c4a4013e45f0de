"""Small constrained problems with a planted solution p, and the iterates of a method on them."""

from itertools import islice

import numpy as np

import epbench as ep
from epbench.plugins import registry

STEPS = 25
PHI = (1 + 5**0.5) / 2


def sq(x):
    return x @ x


def random_problem(seed, vi, scale=1.0):
    """Nearly skew for even seeds, which is where the inequalities are tight. Two constraints are active at p."""
    rng = np.random.default_rng(seed)
    S, B, R, A = rng.standard_normal((4, 4, 4))
    M = S - S.T + (0.3 if seed % 2 else 0.003) * B @ B.T
    Q = np.zeros((4, 4)) if vi else 0.05 * R @ R.T
    p = rng.standard_normal(4)
    q = -(M + 2 * Q) @ p - A[:2].T @ rng.uniform(0, 1, 2)
    f = ep.AffineOperator(scale * M, scale * q) if vi else ep.QuadraticBifunction(*(scale * a for a in (M + Q, Q, q)))
    C = ep.Polyhedron(A=A, b=A @ p + [0, 0, 1, 2])
    # Unequal constants are valid too, and expose a swap of the two.
    c, skew = f.constant(), 1 if vi else (0.5, 1, 2)[seed % 3]
    return ep.Problem(f, C, p + 3 * rng.standard_normal(4), solution=p, c1=c * skew, c2=c / skew)


def trace(problem, name, params, steps=STEPS):
    """The iterates from P_C(x0) on, and the method's variables at each."""
    iterates = registry.methods()[name].function(ep.Oracle(problem), **params)
    states = [dict(iterates.gi_frame.f_locals) for _ in islice(iterates, steps)]
    return [ep.Oracle(problem).project(problem.x0), *(state["x"] for state in states)], states
