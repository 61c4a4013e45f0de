"""The compiled shortcut for a dense QP whose active set changes little from one solve to the next."""

from collections.abc import Sequence

import numpy as np

from epbench.model.arrays import Vector, dense
from epbench.model.sets import Polyhedron
from epbench.solvers.halfspaces import Halfspace
from epbench.solvers.kernels import compiled

MOST_CUTS = 80  # that the compiled solver keeps room for
_MOST_VARIABLES = 600  # each bound takes a dense row
_MOST_WITH_ANY_STEP = 1500  # those rows cost less than the factorisation that DAQP needs for each step
_WORST_CONDITION = 1e6  # of a Hessian whose inverse factor is still accurate enough
_LONGEST_PAUSE = 64  # solves that are left to DAQP after a failure


class WarmQP:
    """min ½ yᵀ H y − ⟨center − step·direction, y⟩ over a polyhedron, with cuts if H is None, the identity.

    `solve` gives an answer that passed its KKT check, or None, and then the caller asks DAQP. With `any_step`, H is
    I + step·hessian, and one eigendecomposition serves every step.
    """

    def __init__(self, polyhedron: Polyhedron, hessian: Vector | None = None, *, any_step: bool = False) -> None:
        self._program = None
        self._rest = 0  # solves still to skip
        self._pause = 0  # solves to skip after the next failure
        n = polyhedron.n
        if compiled is None or n > (_MOST_WITH_ANY_STEP if any_step else _MOST_VARIABLES):
            return
        # The solver works in variables w with y = whitenᵀ w, in which the Hessian is diagonal.
        whiten = curvature = None
        if hessian is not None and any_step:
            values, basis = np.linalg.eigh(hessian)
            whiten = basis.T
            curvature = np.maximum(values, 0)
        elif hessian is not None:
            whiten = _inverse_factor(hessian)
            if whiten is None:
                return
        rows, limits, equalities = _unit_rows(polyhedron, whiten)
        most_cuts = MOST_CUTS if whiten is None else 0
        lb, ub = polyhedron.implied_bounds
        self._program = compiled.new_program(rows, limits, equalities, most_cuts, lb, ub, whiten, curvature)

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
            self._rest = self._pause
            self._pause = min(2 * self._pause + 1, _LONGEST_PAUSE)
        elif self._pause:
            self._pause -= 1
        return y


def _unit_rows(polyhedron: Polyhedron, whiten: Vector | None) -> tuple[Vector, Vector, int]:
    """All constraints as A w ≤ b with rows of length 1: A, b, and how many of the first rows are equalities."""
    matrix, upper, equalities = polyhedron.rows
    lb, ub = polyhedron.lb, polyhedron.ub
    units = np.eye(polyhedron.n) if whiten is None else whiten.T
    general = dense(matrix) if whiten is None else matrix @ units
    fixed = lb == ub
    low = np.isfinite(lb) & (lb < ub)
    high = np.isfinite(ub) & (lb < ub)
    rows = np.vstack([units[fixed], general, -units[low], units[high]])
    limits = np.concatenate([lb[fixed], upper, -lb[low], ub[high]])
    lengths = np.sqrt((rows * rows).sum(axis=1))
    rows /= lengths[:, None]
    return rows, limits / lengths, equalities + int(fixed.sum())


def _inverse_factor(hessian: Vector) -> Vector | None:
    """L⁻¹ for H = L Lᵀ, unless working through it would lose more digits than DAQP does."""
    from scipy.linalg.lapack import dpotrf, dtrtri

    factor, fault = dpotrf(hessian, lower=True)
    if fault:
        return None
    inverse = dtrtri(factor, lower=True)[0]
    condition = abs(hessian).max() * (inverse * inverse).sum(axis=0).max()
    return inverse if condition < _WORST_CONDITION else None
