"""The compiled shortcut for a dense QP whose active set changes little from one solve to the next."""

from collections.abc import Sequence

import numpy as np

from epbench.model.arrays import Vector, dense
from epbench.model.sets import Polyhedron
from epbench.solvers.halfspaces import Halfspace
from epbench.solvers.kernels import compiled

MOST_CUTS = 80
_MOST_VARIABLES = 600  # each bound takes a dense row
_MOST_WITH_ANY_STEP = 1500  # those rows cost less than the factorisation that DAQP needs for each step
_WORST_CONDITION = 1e6


class WarmQP:
    """min ½ yᵀ H y − ⟨center − step·direction, y⟩ over a polyhedron, with cuts if H is None, the identity.

    `solve` gives an answer that passed its KKT check, or None, and then the caller asks DAQP. With `any_step`, H is
    I + step·hessian, and one eigendecomposition serves every step.
    """

    def __init__(self, polyhedron: Polyhedron, hessian: Vector | None = None, *, any_step: bool = False) -> None:
        self._program, self._rest, self._pause = None, 0, 0
        n, (matrix, upper, equalities) = polyhedron.n, polyhedron.rows
        if compiled is None or n > (_MOST_WITH_ANY_STEP if any_step else _MOST_VARIABLES):
            return
        whiten = curvature = None
        if hessian is not None and any_step:
            values, basis = np.linalg.eigh(hessian)
            whiten, curvature = basis.T, np.maximum(values, 0)
        elif hessian is not None and (whiten := _inverse_factor(hessian)) is None:
            return
        lb, ub, units = polyhedron.lb, polyhedron.ub, np.eye(n) if whiten is None else whiten.T
        general = dense(matrix) if whiten is None else matrix @ units
        fixed, low, high = lb == ub, np.isfinite(lb) & (lb < ub), np.isfinite(ub) & (lb < ub)
        rows = np.vstack([units[fixed], general, -units[low], units[high]])
        limits, lengths = np.concatenate([lb[fixed], upper, -lb[low], ub[high]]), np.sqrt((rows * rows).sum(axis=1))
        rows /= lengths[:, None]
        most = MOST_CUTS if whiten is None else 0
        equalities += int(fixed.sum())
        self._program = compiled.new_program(rows, limits / lengths, equalities, most, lb, ub, whiten, curvature)

    def solve(
        self,
        center: Vector,
        direction: Vector | None = None,
        step: float = 0.0,
        cuts: Sequence[Halfspace] | None = None,
    ) -> Vector | None:
        if self._program is None:
            return None
        if self._rest:
            self._rest -= 1
            return None
        y = compiled.solve_program(self._program, center, direction, step, cuts)
        if y is None:
            # Giving up loses the warm start, so on a degenerate problem it tries less and less often.
            self._rest, self._pause = self._pause, min(2 * self._pause + 1, 64)
        elif self._pause:
            self._pause -= 1
        return y


def _inverse_factor(hessian: Vector) -> Vector | None:
    """L⁻¹ for H = L Lᵀ, unless working through it would lose more digits than DAQP does."""
    from scipy.linalg.lapack import dpotrf, dtrtri

    factor, fault = dpotrf(hessian, lower=True)
    if fault:
        return None
    inverse = dtrtri(factor, lower=True)[0]
    return inverse if abs(hessian).max() * (inverse * inverse).sum(axis=0).max() < _WORST_CONDITION else None
