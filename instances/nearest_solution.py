"""Problems on which the anchor matters: a method without one stops far from P_F(x0).

Flat directions alone are not enough, since a plain method does not move along them and so ends at P_F(x0) too. Here
some variables must fall to a bound, and on their way they push the others along the set of solutions.
"""

from functools import partial

import numpy as np

import epbench as ep

from ._memory import require_room
from ._planting import BOUND, definite, monotone, orthonormal, project, require

PUSH = 1.0  # the size of the skew coupling between the falling variables and the flat directions


def _with_flat_directions(quadratic: bool, n: int, m: int, free: int, skew: float, seed: int) -> ep.Problem:
    falling = max(n // 3, 1)
    require(m >= 0 and 1 <= free <= n - falling, "m must be at least 0, and free from 1 to two thirds of n.")
    require_room(6 * n * n + 3 * m * n)
    rng = np.random.default_rng(seed)
    solution = np.r_[np.full(falling, -BOUND), rng.uniform(-1, 1, n - falling)]
    x0 = np.r_[rng.uniform(0, BOUND, falling), rng.uniform(-2, 2, n - falling)]
    flat = np.vstack([np.zeros((falling, free)), orthonormal(rng, n - falling, free)])
    across = np.eye(n) - flat @ flat.T

    weights = np.zeros((free, n))
    weights[np.arange(falling) % free, np.arange(falling)] = PUSH
    push = flat @ weights
    M = across @ monotone(rng, n, 10, skew) @ across + push - push.T
    Q = across @ definite(rng, n, 10) @ across / 2 if quadratic else np.zeros((n, n))
    slope = M + 2 * Q  # the matrix of the VI with the same solutions
    multipliers = np.r_[rng.uniform(1, 2, falling), np.zeros(n - falling)]
    q = multipliers - slope @ solution

    A = rng.standard_normal((m, n))
    A /= np.linalg.norm(A, axis=1, keepdims=True)
    b = np.maximum(A @ solution + rng.uniform(2, 4, m), A @ x0)
    # A solution differs from the planted one along the flat directions, as far as the multipliers stay positive.
    solutions = ep.Polyhedron(
        A=np.vstack([A, -slope[:falling]]),
        b=np.r_[b, q[:falling]],
        Aeq=across,
        beq=across @ solution,
        lb=-BOUND,
        ub=BOUND,
    )
    return ep.Problem(
        ep.QuadraticBifunction(M + Q, Q, q) if quadratic else ep.AffineOperator(M, q),
        ep.Polyhedron(A, b, lb=-BOUND, ub=BOUND, n=n),
        x0,
        solution=solution,
        unique=False,
        nearest=partial(project, solutions, member=solution),
        monotonicity="monotone",
    )


@ep.family("nash-cournot-many", cite=["quoc2008"])
def nash_cournot_many(n: int = 6, m: int = 4, free: int = 2, skew: float = 0.0, seed: int = 0) -> ep.Problem:
    """A random Nash–Cournot model with many equilibria, with bounds and linear inequalities.

    Form: the equilibria have `free` dimensions. A method without an anchor stops far from the one nearest to the start.
    Source: generated here, in the form of Quoc, Muu and Hien.
    Reference: planted through KKT multipliers. P_F(x0) is a projection onto the known polyhedron of solutions.
    """
    return _with_flat_directions(True, n, m, free, skew, seed)


@ep.family("affine-vi-many", cite=["facchinei2003"])
def affine_vi_many(n: int = 6, m: int = 4, free: int = 2, skew: float = 0.0, seed: int = 0) -> ep.Problem:
    """A random monotone affine VI with many solutions, with bounds and linear inequalities.

    Form: the solutions have `free` dimensions. A method without an anchor stops far from the one nearest to the start.
    Source: generated here.
    Reference: planted through KKT multipliers. P_F(x0) is a projection onto the known polyhedron of solutions.
    """
    return _with_flat_directions(False, n, m, free, skew, seed)


@ep.family("matrix-game-many", cite=["vonneumann1928"])
def matrix_game_many(rows: int = 3, columns: int = 3, seed: int = 0) -> ep.Problem:
    """A zero-sum matrix game in which one player has many optimal strategies.

    Form: the first column pays 0 against every row. The column player starts on the others, which pay less on average.
    Source: generated here, with payoffs from U(−1, 1), shifted so that the even mixture of the rows pays −0.1.
    Reference: the first column, with every mixture of rows that makes no other better. P_F(x0) is a projection.
    """
    require(rows >= 2 and columns >= 2, "rows and columns must be at least 2.")
    require_room(2 * (rows + columns) ** 2)
    others = np.random.default_rng(seed).uniform(-1, 1, (rows, columns - 1))
    A = np.hstack([np.zeros((rows, 1)), others - others.mean(axis=0) - 0.1])
    even, first = np.full(rows, 1 / rows), np.eye(columns)[0]
    solutions = ep.Product(
        ep.Polyhedron(A[:, 1:].T, np.zeros(columns - 1), np.ones(rows), 1, lb=0), ep.Box(first, first)
    )
    return ep.Problem(
        ep.AffineOperator(np.block([[np.zeros((rows, rows)), A], [-A.T, np.zeros((columns, columns))]])),
        ep.Product(ep.Simplex(rows), ep.Simplex(columns)),
        np.r_[even, (1 - first) / (columns - 1)],
        solution=np.r_[even, first],
        unique=False,
        nearest=partial(project, solutions, member=np.r_[even, first]),
    )
