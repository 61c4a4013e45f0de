"""The one adapter to DAQP, a dense active-set solver that warm-starts well but trusts its input."""

import math
import warnings
from typing import Any

import daqp
import numpy as np

from epbench.errors import InexactWarning, SolverError
from epbench.model.arrays import Vector, dense
from epbench.model.sets import Polyhedron
from epbench.solvers.closed_forms import box_projector
from epbench.solvers.conic import ILL_CONDITIONED, WORST_CONDITION, ConicQP
from epbench.solvers.halfspaces import CutRows
from epbench.solvers.huge_costs import HugeCosts

# Feasibility tolerances, relative to the size of the data. DAQP's own 1e-6 stalls the hybrid methods.
# The looser ones are for degenerate sets, such as a single point, that rounding makes look empty.
TOLERANCES = (1e-13, 1e-11, 1e-9)
# DAQP's codes.
_EQUALITY = 5
_OPTIMAL = 1
# The model is kept while the size of the data stays within these factors of its scale.
_MOST_SHRINKING = 64
_MOST_GROWTH = 2
_LEAST_SIZE = 1e-150  # so that dividing by the scale cannot overflow
_BASE_ITERATIONS = 2000
_ITERATIONS_PER_ROW = 20
DEGENERATE = "Some degenerate subproblems were solved to about 1e-6 only."


class DenseQP:
    """min ½ yᵀ H y − ⟨v, y⟩ over a polyhedron and a fixed number of cuts, for changing v and cuts.

    H is the identity if None. If it is not `symmetric`, the affine VI of H y − v is solved instead.
    """

    def __init__(
        self, polyhedron: Polyhedron, hessian: Vector | None = None, cuts: int = 0, *, symmetric: bool = True
    ) -> None:
        n = polyhedron.n
        matrix, upper, equalities = polyhedron.rows
        # DAQP takes the bounds on the variables, if there are any, before those on the rows.
        bounded = n if np.isfinite(polyhedron.lb).any() or np.isfinite(polyhedron.ub).any() else 0
        # A bound missed by rounding would put the answer outside the domain of a cost such as √y.
        self._clip = box_projector(polyhedron)
        self._polyhedron = polyhedron
        self._symmetric = symmetric
        self._cuts = cuts
        self._rows = np.vstack([dense(matrix), np.zeros((cuts, n))])
        self._upper = np.concatenate([polyhedron.ub[:bounded], upper, np.zeros(cuts)])
        self._lower = np.full(self._upper.size, -np.inf)
        self._lower[: bounded + equalities] = np.concatenate([polyhedron.lb[:bounded], upper[:equalities]])
        self._sense = np.zeros(self._upper.size, dtype=np.intc)
        self._sense[bounded : bounded + equalities] = _EQUALITY
        # No point of the set is closer to the origin than this.
        self._least_norm = max(self._lower.max(initial=0), -self._upper.min(initial=0))
        self._model: Any = None
        self._scale = 1.0
        self._multipliers: Vector | None = None
        self._is_exact = True  # whether the last answer met the tightest tolerance
        # DAQP scales rows by the Hessian and then ignores the small ones, so its size is taken out.
        self._weight = 1.0 if hessian is None else float(abs(hessian).max())
        self._hessian = np.eye(n) if hessian is None else np.ascontiguousarray(hessian / self._weight)
        self._huge_costs = HugeCosts.on(polyhedron, TOLERANCES[0])
        self._is_ill_conditioned = hessian is not None and symmetric and _is_ill_conditioned(hessian)

    def solve(self, v: Vector, cuts: CutRows | None = None) -> Vector:
        if self._is_ill_conditioned:
            warnings.warn(ILL_CONDITIONED, InexactWarning, stacklevel=1)
        return self._huge_costs.solve(lambda v: self._solve(v, cuts), v, self._weight)

    def solve_exactly(self, v: Vector, cuts: CutRows | None) -> Vector | None:
        """None unless DAQP meets its tightest tolerance, for a caller that has other solvers to try."""
        y = self._by_daqp(v, cuts)
        return y if self._is_exact else None

    def _solve(self, v: Vector, cuts: CutRows | None) -> Vector:
        y = self._by_daqp(v, cuts)
        if y is not None:
            return y
        if not self._symmetric:
            raise SolverError("DAQP could not solve an affine variational inequality")
        # DAQP also calls nearly dependent rows infeasible. A second solver has the last word.
        y = ConicQP(self._polyhedron, self._hessian).solve(v / self._weight, cuts)
        warnings.warn(DEGENERATE, stacklevel=1)
        return self._clip(y)

    def _by_daqp(self, v: Vector, cuts: CutRows | None) -> Vector | None:
        size = math.sqrt(v.dot(v)) / self._weight
        if not math.isfinite(size):
            raise SolverError("a subproblem was given NaN or infinity")
        size = max(size, self._least_norm)
        self._is_exact = True
        if cuts is not None and self._cuts:
            self._rows[-self._cuts :], self._upper[-self._cuts :] = cuts
            size = max(size, -cuts[1].min())
        if self._model is not None and self._scale / _MOST_SHRINKING <= size <= _MOST_GROWTH * self._scale:
            linear = v * (-1 / (self._scale * self._weight))
            if self._cuts:
                flag = self._model.update(f=linear, A=self._rows, bupper=self._upper / self._scale)
            else:
                flag = self._model.update(f=linear)
            y = self._solve_model() if flag >= 0 else None
            if y is not None:
                return y
        return self._restart(v, size)

    def _solve_model(self) -> Vector | None:
        y, objective, flag, info = self._model.solve()
        if flag != _OPTIMAL or not math.isfinite(objective):
            return None
        self._multipliers = info["lam"]
        y *= self._scale
        return self._clip(y)

    def _attempts(self) -> list[tuple[float, Vector | None]]:
        """The tolerances to try in turn, each with the multipliers to start from."""
        if not self._symmetric:
            return [(TOLERANCES[0], None)]
        attempts: list[tuple[float, Vector | None]] = [(tolerance, None) for tolerance in TOLERANCES]
        if self._multipliers is not None:
            attempts.insert(0, (TOLERANCES[0], self._multipliers))
        return attempts

    def _restart(self, v: Vector, size: float) -> Vector | None:
        """Set up anew. DAQP's tolerances are absolute, so the data are scaled to size 1, exactly, by a power of two."""
        exponent = math.frexp(max(size, _LEAST_SIZE))[1]
        self._scale = 2.0 ** (exponent + 1)
        for tolerance, multipliers in self._attempts():
            self._model = daqp.Model()
            flag, _ = self._model.setup(
                self._hessian,
                v * (-1 / (self._scale * self._weight)),
                self._rows,
                self._upper / self._scale,
                self._lower / self._scale,
                self._sense.copy(),
                dual_start=multipliers,
                is_avi=not self._symmetric,
            )
            if flag < 0:
                continue
            iterations = _BASE_ITERATIONS + _ITERATIONS_PER_ROW * self._upper.size
            self._model.settings = {"primal_tol": tolerance, "iter_limit": iterations}
            y = self._solve_model()
            if y is not None:
                self._model.settings = {"primal_tol": TOLERANCES[0]}
                self._is_exact = tolerance == TOLERANCES[0]
                return y
        self._model = self._multipliers = None
        return None


def _is_ill_conditioned(hessian: Vector) -> bool:
    """The Hessian is at least the identity, so only one with a large entry can be."""
    if abs(hessian).max() < WORST_CONDITION / len(hessian):
        return False
    values = np.linalg.eigvalsh(hessian)
    return bool(values[-1] > WORST_CONDITION * max(values[0], 1.0))
