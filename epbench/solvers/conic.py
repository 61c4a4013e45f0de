"""The general path: cvxpy compiles a set to conic form once, and Clarabel solves each program to tight tolerances."""

import copy
from typing import Any

import numpy as np

from epbench.errors import EmptyIntersection, InputError, SolverError
from epbench.model.arrays import Matrix, Vector
from epbench.model.sets import FeasibleSet
from epbench.solvers.stopwatch import setting_up

# What a conic solver's answer is good to, relative to the data: the square root of its duality gap.
ACCURACY = 1e-6
# The default of 1e-8 leaves errors of 1e-5, enough to make a cut invalid.
_TOLERANCES = (1e-11, 1e-9, 1e-8)


class ConicForm:
    """min ½ zᵀ P z + cᵀ z with b − A z in a product of cones. `columns` are the entries of z that are y."""

    def __init__(self, program: Any, y: Any) -> None:
        from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones
        from scipy.sparse import csc_array

        data = program.get_problem_data("CLARABEL")[0]
        self.A, self.b, self.c = csc_array(data["A"]), data["b"], data["c"]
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
        self.A, self.b = (self.A * ~free[:, None]).tocsc(), np.where(free, 1.0, self.b)
        if not np.isfinite(self.b).all():
            raise InputError(
                "A cvxpy constraint holds NaN, or an infinity that no point can meet. "
                "Use infinity only for a missing bound, as in x <= inf or x >= -inf."
            )

    def embed(self, matrix: Matrix, *, square: bool = False) -> Any:
        """A matrix that acts on y, as one that acts on z."""
        from scipy.sparse import coo_array, csc_array

        entries = coo_array(matrix)
        rows, height = (self.columns[entries.row], self.c.size) if square else (entries.row, entries.shape[0])
        return csc_array((entries.data, (rows, self.columns[entries.col])), shape=(height, self.c.size))


class Clarabel:
    """Solves conic forms. The tolerances are partly absolute, so z is scaled by the size of the last answer."""

    def __init__(self) -> None:
        self._scale = 0.0

    def solve(self, form: ConicForm, P: Any, c: Vector, cuts: tuple[Vector, Vector] | None = None) -> Vector:
        """With the upper triangle P and the vector c as the objective."""
        import clarabel
        from scipy.sparse import vstack

        pull = float(abs(c[form.columns]).max())
        if not np.isfinite(pull):
            raise SolverError("a subproblem was given NaN or infinity")
        A, b, cones = form.A, form.b, form.cones
        if cuts is not None and cuts[1].size:
            A, b = vstack([A, form.embed(cuts[0])], format="csc"), np.concatenate([b, cuts[1]])
            cones = [*cones, clarabel.NonnegativeConeT(cuts[1].size)]
        scale, y = self._scale or pull or 1.0, None
        # An empty set is believed only if it also shows at the scale of the set's own data.
        second_opinions = [float(np.median(abs(b[b != 0]))) if b.any() else 1.0, 1.0]
        for _ in range(5):
            status, z = _clarabel(P, c / scale, A, b / scale, cones, form.inequalities)
            if z is None:
                if y is not None or not second_opinions:
                    break
                scale = second_opinions.pop(0)
                continue
            y = scale * z[form.columns]
            self._scale = max(float(abs(y).max()), 1e-3 * min(pull, scale)) or scale
            if scale / 30 <= self._scale <= 30 * scale:
                break
            scale = self._scale
        if y is not None:
            return y
        if "PrimalInfeasible" in status:
            raise EmptyIntersection("the constraints have no common point")
        raise SolverError(f"the conic solver stopped with {status}; scaling the data to size 1 may help")


def _clarabel(P: Any, c: Vector, A: Any, b: Vector, cones: list[Any], inequalities: slice) -> tuple[str, Vector | None]:
    import clarabel

    if (b[inequalities] > 1e4).any():
        # A far bound would swamp the feasibility tolerance.
        shrink = np.ones(b.size)
        shrink[inequalities] = 1 / np.maximum(b[inequalities], 1)
        A, b = (A * shrink[:, None]).tocsc(), b * shrink
    weight = max(1.0, abs(c).max() / 100)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    # Staying further from the boundary gains two digits on curved sets.
    settings.max_step_fraction = 0.8
    for tolerance in _TOLERANCES:
        for name in ("tol_gap_abs", "tol_gap_rel", "tol_feas"):
            setattr(settings, name, tolerance)
            setattr(settings, f"reduced_{name}", 100 * tolerance)
        answer = clarabel.DefaultSolver(P if weight == 1 else P / weight, c / weight, A, b, cones, settings).solve()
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
        self._upper = triu(self._form.embed(hessian / self._weight, square=True), format="csc")

    def solve(self, v: Vector, cuts: tuple[Vector, Vector] | None = None) -> Vector:
        c = np.zeros(self._form.c.size)
        c[self._form.columns] = -v / self._weight
        return self._solver.solve(self._form, self._upper, c, cuts)
