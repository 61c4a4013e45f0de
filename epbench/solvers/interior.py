"""Affine VIs by a primal-dual interior-point method. QP libraries need a symmetric matrix, and DAQP stalls on games."""

from typing import Any

import numpy as np

from epbench.errors import SolverError
from epbench.model.arrays import Vector
from epbench.model.sets import Polyhedron

# The data are scaled to size 1, so these tolerances are relative.
_RESIDUAL_TOLERANCE = 1e-14  # of stationarity and of the equalities
_COMPLEMENTARITY_TOLERANCE = 1e-17  # of the smaller of each slack and its multiplier
_FEASIBILITY_TOLERANCE = 1e-8  # an answer that violates a constraint by more is refused
# These keep the Newton matrix regular where rows are dependent.
_EQUALITY_DAMPING = 1e-14
_INEQUALITY_DAMPING = 1e-30
_STEP_FRACTION = 0.99  # of the way to the boundary
_MOST_STEPS = 100


def interior_step(polyhedron: Polyhedron, M: Vector, slope: Vector, x: Vector) -> Vector:
    """The solution over the polyhedron of the VI of y ↦ M (y − x) + slope, for a monotone M."""
    from scipy.sparse import block_array, csr_array

    A, b, equalities = _with_bounds_as_rows(polyhedron)
    weight = float(abs(M).max())
    unit = float(abs(x).max()) or 1.0
    # For y = x + unit·d:  (M / weight) d + Aᵀ multipliers = −slope / (weight·unit),  A d + slack = room.
    room = (b - A @ x) / unit
    kkt = block_array([[csr_array(M / weight), A.T], [A, None]], format="csc")
    target = np.concatenate([-slope / (weight * unit), room])
    d = _predictor_corrector(kkt, target, x.size, equalities)
    excess = A @ d - room
    violation = max(abs(excess[:equalities]).max(initial=0), excess.max(initial=0))
    if not violation <= _FEASIBILITY_TOLERANCE:
        raise SolverError("the interior-point method did not solve an affine variational inequality")
    return np.clip(x + unit * d, polyhedron.lb, polyhedron.ub)


def _with_bounds_as_rows(polyhedron: Polyhedron) -> tuple[Any, Vector, int]:
    """A and b of A x ≤ b, and how many of the first rows are equalities."""
    from scipy.sparse import csr_array, eye_array, vstack

    matrix, upper, equalities = polyhedron.rows
    lb, ub = polyhedron.lb, polyhedron.ub
    identity = eye_array(polyhedron.n, format="csr")
    free = lb < ub
    fixed = np.flatnonzero(~free)
    low = np.flatnonzero(free & np.isfinite(lb))
    high = np.flatnonzero(free & np.isfinite(ub))
    A = vstack([identity[fixed], csr_array(matrix), -identity[low], identity[high]], format="csr")
    b = np.concatenate([lb[fixed], upper, -lb[low], ub[high]])
    return A, b, equalities + fixed.size


def _predictor_corrector(kkt: Any, target: Vector, n: int, equalities: int) -> Vector:
    """Mehrotra's method. z holds the n variables, the multipliers of the equalities, and those of the inequalities."""
    from scipy.sparse import diags_array
    from scipy.sparse.linalg import splu

    inequalities = slice(n + equalities, None)
    slope_size = float(abs(target[:n]).max())
    slack = np.maximum(target[inequalities], 1.0)
    count = max(slack.size, 1)
    z = np.zeros(target.size)
    z[inequalities] = max(slope_size, 1.0) / slack
    for _ in range(_MOST_STEPS):
        multipliers = z[inequalities]
        residual = target - kkt @ z
        gap = float(slack @ multipliers) / count
        is_stationary = abs(residual[: n + equalities]).max() <= _RESIDUAL_TOLERANCE * max(abs(z).max(), slope_size)
        if is_stationary and np.minimum(slack, multipliers).max(initial=0) <= _COMPLEMENTARITY_TOLERANCE:
            break
        damping = [np.zeros(n), np.full(equalities, _EQUALITY_DAMPING), slack / multipliers + _INEQUALITY_DAMPING]
        try:
            solve = splu((kkt - diags_array(np.concatenate(damping))).tocsc()).solve
        except RuntimeError:
            break
        aim = np.zeros(slack.size)  # for slack · multipliers
        for _ in ("predictor", "corrector"):
            right = residual.copy()
            right[inequalities] -= aim / multipliers
            move = solve(right)
            multiplier_move = move[inequalities]
            slack_move = (aim - slack * multiplier_move) / multipliers - slack
            # The longest step, up to 1, that keeps the slacks and the multipliers nonnegative.
            length = 1 / max((-slack_move / slack).max(initial=1), (-multiplier_move / multipliers).max(initial=1))
            next_gap = float((slack + length * slack_move) @ (multipliers + length * multiplier_move)) / count
            centring = min(next_gap / (gap or 1.0), 1) ** 3
            aim = gap * centring - length * slack_move * multiplier_move
        if not np.isfinite(move).all():
            break
        z += _STEP_FRACTION * length * move
        slack += _STEP_FRACTION * length * slack_move
    return z[:n]
