"""A Nash–Cournot model whose costs have kinks just where the solution is."""

from typing import Any

import numpy as np

import epbench as ep

from ._memory import require_room
from ._planting import BOUND, definite, monotone, plant, require


@ep.family("nonsmooth-cournot", cite=["quoc2008", "tan2022equilibrium"])
def nonsmooth_cournot(n: int = 10, m: int = 4, kinks: float = 0.5, skew: float = 0.0, seed: int = 0) -> ep.Problem:
    """A random Nash–Cournot model with piecewise-linear costs, and some of the firms at a kink.

    Form: `kinks` is the share of those firms.
    f(x, y) = ⟨P x + Q y + q, y − x⟩ + h(y) − h(x) with h(y) = Σ w_j |y_j − k_j|, over a box and m inequalities.

    Source: generated here, in the form of Quoc, Muu and Hien with a cost added.
    Reference: planted, with subgradients strictly inside each kink's interval.
    """
    require(0 <= kinks <= 1, "kinks is a share of the firms, from 0 to 1.")
    require_room(5 * n * n + 2 * m * n)
    rng = np.random.default_rng(seed)
    planted = plant(rng, n, m, None)
    Q, coupling = definite(rng, n, 10) / 2, monotone(rng, n, 10, skew)
    w, side = rng.uniform(0.5, 1.5, n), rng.choice([-1.0, 1.0], n)
    at_kink = np.arange(n) < np.ceil(kinks * n)
    k = planted.solution - np.where(at_kink, 0, side * rng.uniform(0.2, 1, n))
    q = planted.linear_term(rng, coupling + 2 * Q) - w * np.where(at_kink, rng.uniform(-0.8, 0.8, n), side)

    def g(p: Any, y: Any) -> Any:
        import cvxpy as cp

        return p @ y + cp.quad_form(y, Q, assume_PSD=True) + w @ cp.abs(y - k)

    # h cancels in the Lipschitz-type condition, and in f(x, y) + f(y, x).
    c = float(np.linalg.norm(coupling, 2)) / 2
    return ep.Problem(
        ep.ConvexBifunction(n, g, lambda x: coupling @ x + q),
        planted.feasible_set(),
        rng.uniform(-BOUND, BOUND, n),
        solution=planted.solution,
        c1=c,
        c2=c,
        monotonicity="strongly-monotone",
    )
