"""The affine hull of a feasible set. Only there need a problem be monotone."""

import numpy as np

from epbench.model.arrays import Matrix
from epbench.model.sets import FeasibleSet, Product

LARGEST_HULL = 2500  # variables, up to which a dense basis of the hull is affordable


def hull_normals(feasible_set: FeasibleSet, *, quick: bool = False) -> Matrix:
    """Sparse rows that are constant on the set. `quick` misses inequalities that can only hold with equality."""
    from scipy.sparse import block_diag, csr_array, eye_array, vstack

    if isinstance(feasible_set, Product):
        return block_diag([hull_normals(factor, quick=quick) for factor in feasible_set.factors], format="csr")
    polyhedron = feasible_set.polyhedron()
    if polyhedron is None:
        return csr_array((0, feasible_set.n))
    matrix, upper, equalities = polyhedron.rows
    matrix = csr_array(matrix)
    lb, ub = polyhedron.lb, polyhedron.ub
    identity = eye_array(polyhedron.n, format="csr")
    stated = vstack([matrix[:equalities], identity[np.flatnonzero(lb == ub)]], format="csr")
    if quick or not upper.size:
        return stated

    has_lb = np.flatnonzero(np.isfinite(lb))
    has_ub = np.flatnonzero(np.isfinite(ub))
    A = vstack([matrix[equalities:], -identity[has_lb], identity[has_ub]], format="csr")
    b = np.concatenate([upper[equalities:], -lb[has_lb], ub[has_ub]])
    tight = _always_tight(A, b, matrix[:equalities], upper[:equalities]) if b.size else []
    return vstack([stated, A[tight]], format="csr")


def _always_tight(A: Matrix, b: Matrix, Aeq: Matrix, beq: Matrix) -> list[int]:
    """The rows of A x ≤ b that hold with equality on the whole set, by one linear program:

        maximise Σ t over x, s ≥ 1 and 0 ≤ t ≤ 1, subject to A x + t ≤ s b and Aeq x = s beq.

    Stretching the set by s gives the slack t = 1 to every row that can have any. The others keep t = 0.
    """
    from scipy.optimize import linprog
    from scipy.sparse import csr_array, eye_array, hstack

    m, n = A.shape
    sizes = abs(np.concatenate([b, beq]))
    unit = sizes[sizes > 0].min() if sizes.any() else 1.0
    result = linprog(
        np.concatenate([np.zeros(n + 1), -np.ones(m)]),
        A_ub=hstack([A, csr_array(-b[:, None] / unit), eye_array(m)]),
        b_ub=np.zeros(m),
        A_eq=hstack([Aeq, csr_array(-beq[:, None] / unit), csr_array((beq.size, m))]),
        b_eq=np.zeros(beq.size),
        bounds=[(None, None)] * n + [(1, None)] + [(0, 1)] * m,
    )
    if not result.success:
        return []
    slack = result.x[n + 1 :]
    return np.flatnonzero(slack < 0.5).tolist()
