"""Random affine systems with a planted common solution x*.

Member i is strongly monotone on a subspace and blind to the rest, and its multipliers are positive. So x in C solves
it exactly when x − x* is orthogonal to that subspace and to the active rows: the solution set is a known polyhedron.
"""

from functools import partial

import numpy as np

import epbench as ep

from ._memory import OBJECT, require_room
from ._planting import BOUND, definite, monotone, orthonormal, plant, project, require


def _system(quadratic: bool, n: int, N: int, m: int, skew: float, rank: int | None, free: int, seed: int) -> ep.Problem:
    rank = n - free if rank is None else rank
    require(N >= 1 and free >= 0 and 1 <= rank <= n - free, "N must be at least 1, and rank from 1 to n − free.")
    matrices = 2 if quadratic else 1
    require_room(N * (matrices * n * n + 2 * rank * n + 3 * OBJECT) + 2 * n * n + 2 * m * n)
    rng = np.random.default_rng(seed)
    planted = plant(rng, n, m, None)
    x0, seen = rng.uniform(-BOUND, BOUND, n), orthonormal(rng, n, n - free)
    members: list[ep.QuadraticBifunction | ep.AffineOperator] = []
    normals = [planted.A[: planted.active]]
    for _ in range(N):
        basis = seen @ orthonormal(rng, n - free, rank)
        normals.append(basis.T)
        M = basis @ monotone(rng, rank, 10, skew) @ basis.T
        if quadratic:
            Q = (1 - skew) / 2 * basis @ definite(rng, rank, 10) @ basis.T
            members.append(ep.QuadraticBifunction(M + Q, Q, planted.linear_term(rng, M + 2 * Q)))
        else:
            members.append(ep.AffineOperator(M, planted.linear_term(rng, M)))
    fixed = np.vstack(normals)
    unique = bool(np.linalg.matrix_rank(fixed, rtol=1e-10) == n)
    nearest = None if unique else partial(project, planted.feasible_set(fixed))
    return ep.Problem(members, planted.feasible_set(), x0, solution=planted.solution, unique=unique, nearest=nearest)


@ep.family("ep-system", cite=["combettes2005", "blum1994"])
def ep_system(
    n: int = 10, N: int = 3, m: int = 4, skew: float = 0.0, rank: int | None = None, free: int = 0, seed: int = 0
) -> ep.Problem:
    """N random quadratic EPs with a planted common solution.

    Form: each has the given rank and skew, and all ignore `free` directions.
    Source: generated here.
    Reference: planted through KKT multipliers. P_F(x0) is a projection onto the known polyhedron of solutions.
    """
    return _system(True, n, N, m, skew, rank, free, seed)


@ep.family("vi-system", cite=["censor2012", "hieu2017common"])
def vi_system(
    n: int = 10, N: int = 3, m: int = 4, skew: float = 0.0, rank: int | None = None, free: int = 0, seed: int = 0
) -> ep.Problem:
    """N random affine VIs with a planted common solution.

    Form: each has the given rank and skew, and all ignore `free` directions.
    Source: generated here.
    Reference: planted through KKT multipliers. P_F(x0) is a projection onto the known polyhedron of solutions.
    """
    return _system(False, n, N, m, skew, rank, free, seed)
