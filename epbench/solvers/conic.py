"""The general path: cvxpy compiles a set to conic form once, and Clarabel solves each program to tight tolerances."""

import copy
import warnings
from functools import cached_property
from typing import Any

import numpy as np

from epbench.errors import EmptyIntersection, InexactWarning, InputError, SolverError
from epbench.model.arrays import Matrix, Vector
from epbench.model.rows import bounds_with_rows
from epbench.model.sets import FeasibleSet
from epbench.solvers.halfspaces import CutRows
from epbench.solvers.huge_costs import HugeCosts
from epbench.solvers.stopwatch import setting_up

# What a conic solver's answer is good to, relative to the data: the square root of its duality gap.
ACCURACY = 1e-6
# The default of 1e-8 leaves errors of 1e-5, enough to make a cut invalid.
_TOLERANCES = (1e-11, 1e-9, 1e-8)
TOLERANCE_SETTINGS = ("tol_gap_abs", "tol_gap_rel", "tol_feas")
_ALMOST_SOLVED = 100  # times the tolerance, within which an answer is still taken
_STEP_FRACTION = 0.8  # staying further from the boundary gains two digits on curved sets
_FAR_BOUND = 1e4  # a larger right-hand side would swamp the feasibility tolerance
_LARGEST_COST = 100  # an objective with a larger linear term is scaled down to this
_MOST_SCALES = 5  # that are tried in one solve
_SCALE_MISMATCH = 30  # an answer whose size is further from the scale, by this factor, is computed again
_LEAST_SCALE = 1e-3  # relative to the data, so that an answer near 0 does not shrink the scale without end
WORST_CONDITION = 1e9  # of a Hessian. A worse one may leave an answer fewer than six digits
ILL_CONDITIONED = (
    f"A quadratic subproblem has a condition number above {WORST_CONDITION:.0e}, so its answer may be inexact. "
    "Use a shorter step, or rescale the variables."
)
_LARGEST_PENALTY = 1e7  # the cost of one of cvxpy's own variables, relative to those of y
_PENALTY = (
    f"A term of the cvxpy model has more than {_LARGEST_PENALTY:.0e} times the weight of the others, so argmins may be "
    "inexact. If it is a penalty, put its constraint into C."
)


class ConicForm:
    """min ½ zᵀ P z + cᵀ z with b − A z in a product of cones. `columns` are the entries of z that are y."""

    def __init__(self, program: Any, y: Any) -> None:
        from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones
        from scipy.sparse import csc_array

        data = program.get_problem_data("CLARABEL")[0]
        self.A = csc_array(data["A"])
        self.b = data["b"]
        self.c = data["c"]
        self.P = csc_array(data.get("P", (self.c.size, self.c.size)))
        self.cones = dims_to_solver_cones(data["dims"])
        self.is_qp = data["dims"].zero + data["dims"].nonneg == self.b.size
        self.inequalities = slice(data["dims"].zero, data["dims"].zero + data["dims"].nonneg)
        self.columns = data["param_prob"].var_id_to_col[y.id] + np.arange(y.size)
        if not np.isfinite(self.b).all():
            self._drop_infinite_bounds()

    def _drop_infinite_bounds(self) -> None:
        """A row a·z ≤ inf becomes 0 ≤ 1, which keeps the cones' sizes."""
        free = np.zeros(self.b.size, dtype=bool)
        free[self.inequalities] = self.b[self.inequalities] == np.inf
        self.A = (self.A * ~free[:, None]).tocsc()
        self.b = np.where(free, 1.0, self.b)
        if not np.isfinite(self.b).all():
            raise InputError(
                "A cvxpy constraint holds NaN, or an infinity that no point can meet. "
                "Use infinity only for a missing bound, as in x <= inf or x >= -inf."
            )

    @cached_property
    def huge_costs(self) -> HugeCosts:
        unbounded = np.full(self.c.size, np.inf)
        linear = slice(self.inequalities.stop)
        lb, ub = bounds_with_rows(
            -unbounded, unbounded, self.A.tocsr()[linear], self.b[linear], self.inequalities.start
        )
        return HugeCosts(lb[self.columns], ub[self.columns], self.b, _TOLERANCES[0])

    def embed(self, matrix: Matrix, *, square: bool = False) -> Any:
        """A matrix that acts on y, as one that acts on z."""
        from scipy.sparse import coo_array, csc_array

        entries = coo_array(matrix)
        rows = self.columns[entries.row] if square else entries.row
        height = self.c.size if square else entries.shape[0]
        return csc_array((entries.data, (rows, self.columns[entries.col])), shape=(height, self.c.size))


class Clarabel:
    """Solves conic forms. The tolerances are partly absolute, so z is scaled by the size of the last answer."""

    def __init__(self) -> None:
        self._scale = 0.0
        self._largest_cost = 0.0  # of y, in any solve so far

    def solve(self, form: ConicForm, P: Any, c: Vector, cuts: CutRows | None = None) -> Vector:
        """With the upper triangle P and the vector c as the objective."""

        def with_cost(v: Vector) -> Vector:
            lowered = c.copy()
            lowered[form.columns] = -v
            return self._solve(form, P, lowered, cuts)

        return form.huge_costs.solve(with_cost, -c[form.columns])

    def _solve(self, form: ConicForm, P: Any, c: Vector, cuts: CutRows | None) -> Vector:
        import clarabel
        from scipy.sparse import vstack

        cost_size = float(abs(c[form.columns]).max())
        if not np.isfinite(cost_size):
            raise SolverError("a subproblem was given NaN or infinity")
        A, b, cones = form.A, form.b, form.cones
        if cuts is not None and cuts[1].size:
            A = vstack([A, form.embed(cuts[0])], format="csc")
            b = np.concatenate([b, cuts[1]])
            cones = [*cones, clarabel.NonnegativeConeT(cuts[1].size)]
        scale = self._scale or cost_size or 1.0
        y = None
        # An empty set is believed only if it also shows at the scale of the set's own data.
        other_scales = [float(np.median(abs(b[b != 0]))) if b.any() else 1.0, 1.0]
        for _ in range(_MOST_SCALES):
            status, z = _clarabel(P, c / scale, A, b / scale, cones, form.inequalities)
            if z is None:
                if y is not None or not other_scales:
                    break
                scale = other_scales.pop(0)
                continue
            y = scale * z[form.columns]
            self._scale = max(float(abs(y).max()), _LEAST_SCALE * min(cost_size, scale)) or scale
            if scale / _SCALE_MISMATCH <= self._scale <= _SCALE_MISMATCH * scale:
                break
            scale = self._scale
        if y is not None:
            self._largest_cost = max(self._largest_cost, cost_size, float(abs(y).max()))
            if abs(c).max() > _LARGEST_PENALTY * self._largest_cost > 0:
                warnings.warn(_PENALTY, InexactWarning, stacklevel=1)
            return y
        if "PrimalInfeasible" in status:
            raise EmptyIntersection("the constraints have no common point")
        raise SolverError(f"the conic solver stopped with {status}; scaling the data to size 1 may help")


def _clarabel(P: Any, c: Vector, A: Any, b: Vector, cones: list[Any], inequalities: slice) -> tuple[str, Vector | None]:
    import clarabel

    if (b[inequalities] > _FAR_BOUND).any():
        shrink = np.ones(b.size)
        shrink[inequalities] = 1 / np.maximum(b[inequalities], 1)
        A = (A * shrink[:, None]).tocsc()
        b = b * shrink
    weight = max(1.0, abs(c).max() / _LARGEST_COST)
    if weight != 1:
        P, c = P / weight, c / weight
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.max_step_fraction = _STEP_FRACTION
    for tolerance in _TOLERANCES:
        for name in TOLERANCE_SETTINGS:
            setattr(settings, name, tolerance)
            setattr(settings, f"reduced_{name}", _ALMOST_SOLVED * tolerance)
        answer = clarabel.DefaultSolver(P, c, A, b, cones, settings).solve()
        status = str(answer.status)
        if status in ("Solved", "AlmostSolved"):
            return status, np.array(answer.x)
        if status == "PrimalInfeasible":
            break
    return status, None


class ConicQP:
    """min ½ yᵀ H y − ⟨v, y⟩ over a set and any cuts. H is the identity if None."""

    @setting_up()
    def __init__(self, feasible_set: FeasibleSet, hessian: Matrix | None = None) -> None:
        import cvxpy as cp
        from scipy.sparse import eye_array

        y = cp.Variable(feasible_set.n)
        # The objective only keeps all of y in the compiled form.
        self._form = ConicForm(cp.Problem(cp.Minimize(cp.sum(y)), feasible_set.constraints(y)), y)
        self._solver = Clarabel()
        self._set_hessian(eye_array(feasible_set.n, format="csr") if hessian is None else hessian)

    def with_hessian(self, hessian: Matrix) -> "ConicQP":
        """Without compiling the set again."""
        other = copy.copy(self)
        other._set_hessian(hessian)
        return other

    def _set_hessian(self, hessian: Matrix) -> None:
        from scipy.sparse import triu

        self._weight = float(abs(hessian).max())
        self._is_ill_conditioned = self._weight > WORST_CONDITION * hessian.diagonal().min()
        self._upper = triu(self._form.embed(hessian / self._weight, square=True), format="csc")

    def solve(self, v: Vector, cuts: CutRows | None = None) -> Vector:
        if self._is_ill_conditioned:
            warnings.warn(ILL_CONDITIONED, InexactWarning, stacklevel=1)
        c = np.zeros(self._form.c.size)
        c[self._form.columns] = -v / self._weight
        return self._solver.solve(self._form, self._upper, c, cuts)
