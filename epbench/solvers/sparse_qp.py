"""Sparse QPs over a polyhedron: the active-set solver first, then DAQP, and last the conic solver."""

import warnings

import numpy as np

from epbench.errors import SolverError
from epbench.model.arrays import Matrix, Vector, dense
from epbench.model.sets import Polyhedron
from epbench.solvers.active_set import ActiveSetQP
from epbench.solvers.conic import ConicQP
from epbench.solvers.halfspaces import CutRows
from epbench.solvers.huge_costs import HugeCosts
from epbench.solvers.qp import DEGENERATE, TOLERANCES, DenseQP

MOST_DENSE = 2000  # variables, up to which a dense n × n array is affordable
_DENSE_CALLS = 20  # DAQP is slow to start but exact, and a set that needed it once will soon need it again


class SparseQP:
    """min ½ yᵀ H y − ⟨v, y⟩ over a polyhedron and any cuts. H is the identity if None."""

    def __init__(self, polyhedron: Polyhedron, hessian: Matrix | None = None) -> None:
        from scipy.sparse import eye_array

        hessian = eye_array(polyhedron.n, format="csr") if hessian is None else hessian
        self._polyhedron = polyhedron
        self._weight = float(abs(hessian).max())
        self._hessian = hessian / self._weight
        self._programs: dict[int, ActiveSetQP] = {}
        self._dense: dict[int, DenseQP] = {}
        self._dense_calls = 0
        self._huge_costs = HugeCosts.on(polyhedron, TOLERANCES[0])

    def solve(self, v: Vector, cuts: CutRows | None = None) -> Vector:
        return self._huge_costs.solve(lambda v: self._solve(v, cuts), v, self._weight)

    def _solve(self, v: Vector, cuts: CutRows | None) -> Vector:
        C = self._polyhedron
        v = v / self._weight
        if not np.isfinite(v).all():
            raise SolverError("a subproblem was given NaN or infinity")
        count = 0 if cuts is None else cuts[1].size
        if self._dense_calls > 0 and count in self._dense:
            self._dense_calls -= 1
            exact = self._by_daqp(v, cuts, count)
            if exact is not None:
                return exact
        y, is_exact = self._by_active_set(v, cuts, count)
        if not is_exact and C.n <= MOST_DENSE:
            self._dense_calls = _DENSE_CALLS
            exact = self._by_daqp(v, cuts, count)
            if exact is not None:
                return exact
        if y is None:
            # PIQP may fail on a set that is not empty. A second solver has the last word.
            y = ConicQP(C, self._hessian).solve(v, cuts)
        if not is_exact:
            warnings.warn(DEGENERATE, stacklevel=1)
        return y if is_exact else np.clip(y, C.lb, C.ub)

    def _by_active_set(self, v: Vector, cuts: CutRows | None, count: int) -> tuple[Vector | None, bool]:
        C = self._polyhedron
        if count not in self._programs:
            from scipy.sparse import csr_array, vstack

            # The ones keep a place for every entry of the cuts.
            rows = vstack([csr_array(C.rows.matrix), csr_array(np.ones((count, C.n)))], format="csr")
            self._programs = {count: ActiveSetQP(self._hessian, rows, C.rows.equalities, C.lb, C.ub)}
        program = self._programs[count]
        upper = C.rows.upper
        if cuts is not None and count:
            program.A.data[-count * C.n :] = cuts[0].ravel()
            program.changed()
            upper = np.concatenate([upper, cuts[1]])
        return program.solve(v, upper)

    def _by_daqp(self, v: Vector, cuts: CutRows | None, count: int) -> Vector | None:
        if count not in self._dense:
            self._dense = {count: DenseQP(self._polyhedron, dense(self._hessian), count)}
        y = self._dense[count].solve_exactly(v, cuts)
        if y is None:
            self._dense_calls = 0
        return y
