"""The innermost steps, in C where that was built and in NumPy otherwise. EPBENCH_KERNELS=numpy forces the latter.

On short vectors a NumPy call costs far more than its arithmetic, and on long ones each is a pass over memory.
"""

import importlib
import os
from typing import Any

import numpy as np

from epbench.model.arrays import Vector

TINY = 1e-300  # in place of 0, where a divisor or a tolerance must be positive
_LEAST_PIVOT = 1e-3  # relative to the largest. A smaller one shows nearly dependent rows.


def _load_compiled() -> Any:
    if os.environ.get("EPBENCH_KERNELS") == "numpy":
        return None
    try:
        return importlib.import_module("epbench.solvers._kernels")
    except ImportError:
        return None


compiled = _load_compiled()


def _fastest(plain: Any) -> Any:
    return getattr(compiled, plain.__name__.removeprefix("plain_"), plain)


def plain_new_cut(kind: type, n: int, shortest: float, x: Any, y: Any, point: Any, offset: Any) -> Any:
    """The Halfspace of `Oracle.cut`, or with no y of `Oracle.halfspace`. None leaves it to the oracle, as C does
    with a squared normal up to `shortest`, and with anything but plain vectors of length n."""
    return None


def plain_call_operator(F: Any, x: Vector) -> tuple[Any, bool]:
    """F at a copy of x, and whether the value is already known to be a finite vector like x."""
    return F(x.copy()), False


def plain_affine(M: Vector, q: Vector, x: Vector) -> Vector:
    return M.dot(x) + q


def plain_gaps(x: Vector, target: Vector, direction: Vector | None, copy: Vector) -> tuple[float, float]:
    """‖x − target‖² and ⟨x − target, direction⟩. Also fills `copy` with x."""
    away = x - target
    copy[:] = x
    return float(away.dot(away)), 0.0 if direction is None else float(away.dot(direction))


def plain_box_step(lb: Vector, ub: Vector, direction: Vector, center: Vector, step: float) -> Vector:
    """center − step·direction, clipped. The bounds have one entry each, or one for every variable."""
    result = direction * -step
    result += center
    return np.minimum(np.maximum(result, lb, out=result), ub, out=result)


def plain_box_argmin(
    lb: Vector, ub: Vector, curvature: Vector, direction: Vector, center: Vector, step: float
) -> tuple[Vector, Vector]:
    """The minimiser of step·(⟨direction, y⟩ + ½ Σ curvature·y²) + ½‖center − y‖² on a box, and the normal there."""
    scale = 1 + step * curvature
    free = (center - step * direction) / scale
    y = np.minimum(np.maximum(free, lb), ub)
    return y, (free - y) * scale


def plain_halfspace_argmin(curvature: Vector, cut: Any, direction: Vector, center: Vector, step: float) -> Any:
    """The same minimiser on a halfspace, or None if that is empty."""
    scale = 1 + step * curvature
    y = (center - step * direction) / scale
    excess = cut.excess(y)
    if excess <= 0:
        return y
    scaled_normal = cut.normal / scale
    length = cut.normal.dot(scaled_normal)
    return y - excess / length * scaled_normal if length else None


def plain_shrink(weights: Vector, v: Vector, step: float) -> Vector:
    """The prox of step·Σ weights·|x|."""
    return v - np.minimum(np.maximum(v, -step * weights), step * weights)


def plain_l1_ball(x: Vector, radius: float) -> Vector | None:
    """The projection onto an ℓ₁ ball, or None to leave it to `project_l1_ball`."""
    return None


def plain_two_halfspaces(z: Vector, first: Any, second: Any) -> Vector | None:
    """The projection onto two halfspaces, or None to leave it to `project_two`, as C does in every awkward case."""
    return None


def plain_ellipsoid_planes(B: Vector, d: Vector, y: Vector) -> tuple[Vector, Vector]:
    """Each ‖B y − d‖, and its gradient."""
    images = B.reshape(-1, y.size).dot(y).reshape(d.shape) - d
    lengths = np.sqrt(np.vecdot(images, images) + TINY)
    return lengths, (images[:, None] @ B)[:, 0] / lengths[:, None]


def plain_held_step(U: Vector, gradients: Vector, excess: Vector, last: Vector) -> tuple[Vector, Vector] | None:
    """The multipliers and the minimiser of ½‖U w‖² − ⟨gradients[−1], w⟩ with gradients[:−1]·w ≥ excess.

    None unless the rows with a positive multiplier in `last` are still the active ones, and are not nearly dependent.
    """
    from scipy.linalg.blas import dtrsm, dtrsv
    from scipy.linalg.lapack import dposv

    held = (last[: excess.size] > 0).nonzero()[0]
    multipliers = np.zeros(excess.size)
    rows = dtrsm(1.0, U.T, gradients[held].T, 0, 1)
    gradient = dtrsv(U.T, gradients[-1], lower=1)
    if held.size:
        factor, multipliers[held], fault = dposv(rows.T.dot(rows), excess[held] - gradient.dot(rows))
        pivots = factor.diagonal()
        if fault or not (multipliers[held].min() > 0 and pivots.min() > _LEAST_PIVOT * pivots.max()):
            return None
    move = dtrsv(U.T, gradient + rows.dot(multipliers[held]), lower=1, trans=1)
    others_hold = ((multipliers > 0) | (excess <= gradients[:-1].dot(move))).all()
    return (multipliers, move) if others_hold else None


def plain_largest(x: Vector) -> float:
    return float(abs(x).max(initial=0))


def plain_change_sides(
    x: Vector, residual: Vector, unknown: Any, lb: Vector, ub: Vector, equalities: int, slack: float, noise: float
) -> Any:
    """Which of the variables, and then of the multipliers, are unknown in the next active-set step."""
    n = lb.size
    z = x[:n]
    force = residual[:n]  # minus the gradient of the Lagrangian
    room = residual[n:]  # b − A z
    outside = (z < lb - slack) | (z > ub + slack)
    freed = ((force > noise) & (z < ub)) | ((force < -noise) & (z > lb))
    # An active row stays so while its multiplier is nonnegative. Another becomes active when it is violated.
    rows = np.where(unknown[n:], x[n:] >= -noise, room < -slack)
    rows[:equalities] = True
    return np.concatenate([np.where(unknown[:n], ~outside, freed), rows])


new_cut = _fastest(plain_new_cut)
call_operator = _fastest(plain_call_operator)
affine = _fastest(plain_affine)
gaps = _fastest(plain_gaps)
box_step = _fastest(plain_box_step)
box_argmin = _fastest(plain_box_argmin)
halfspace_argmin = _fastest(plain_halfspace_argmin)
shrink = _fastest(plain_shrink)
l1_ball = _fastest(plain_l1_ball)
two_halfspaces = _fastest(plain_two_halfspaces)
ellipsoid_planes = _fastest(plain_ellipsoid_planes)
held_step = _fastest(plain_held_step)
largest = _fastest(plain_largest)
change_sides = _fastest(plain_change_sides)
