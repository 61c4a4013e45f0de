"""Argmins of a ConvexBifunction. cvxpy compiles it once, and a QP then needs no more of cvxpy."""

import warnings
from collections.abc import Callable
from contextlib import nullcontext
from itertools import pairwise
from typing import Any

import numpy as np

from epbench.errors import SolverError
from epbench.model.arrays import Vector, norm
from epbench.model.general import ConvexBifunction
from epbench.model.sets import FeasibleSet
from epbench.solvers.active_set import ActiveSetQP
from epbench.solvers.conic import Clarabel, ConicForm
from epbench.solvers.halfspaces import CutRows
from epbench.solvers.stopwatch import refactorising, setting_up

_PROBE = 2.0**40  # so large that constants cost the slopes no digits
_SLOPE_TOLERANCE = 1e-9  # relative; how well guessed slopes must predict the data at one more point
_FEW_PARAMETERS = 50  # up to this many, a form for each entry of p is compiled at once
_LARGEST_RATIO = 1e5  # of all variables to y. The KKT check is relative to all, so it says little about a smaller y.


class ConvexArgmin:
    """One parametrised cvxpy program for every point, centre and step."""

    def __init__(self, f: ConvexBifunction, feasible_set: FeasibleSet) -> None:
        self._f = f
        self._set = feasible_set
        self._solver = Clarabel()
        self._program: Any = None
        self._qp: _ParametricQP | None = None

    def __call__(self, section: Vector, center: Vector, step: float, cuts: CutRows | None = None) -> Vector:
        if self._program is None:
            self._compile(section)
        y = self._qp.solve(section, center, step, cuts) if self._qp else None
        return self.by_cvxpy(section, center, step, cuts) if y is None else y

    @setting_up()
    def _compile(self, section: Vector) -> None:
        import cvxpy as cp

        expression, self._p, self._y = self._f.build(section.size)
        self._program = cp.Problem(cp.Minimize(expression), self._set.constraints(self._y))
        if not self._program.is_dpp():
            message = "g(p, y) breaks cvxpy's DPP rules, so it is compiled again for every argmin, which is slow."
            warnings.warn(message, stacklevel=1)
        elif self._form(section).is_qp:
            self._qp = _ParametricQP(self._form, section.size, self._set)

    def _form(self, section: Vector) -> ConicForm:
        self._p.value = section
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*not DPP")
            return ConicForm(self._program, self._y)

    def by_cvxpy(self, section: Vector, center: Vector, step: float, cuts: CutRows | None = None) -> Vector:
        from scipy.sparse import eye_array, triu

        if self._program is None:
            self._compile(section)
        form = self._form(section)
        # The step and the proximal term go onto the compiled form, since DPP forbids a step times a parameter.
        c = step * form.c
        c[form.columns] -= center
        P = triu(step * form.P + form.embed(eye_array(center.size), square=True), format="csc")
        return self._solver.solve(form, P, c, cuts)


def _entries_at(matrix: Any, places: Any) -> Vector:
    return matrix.tocsr()[places] if places[0].size else np.zeros(0)


class _ParametricQP:
    """By the DPP rules the compiled data are affine in p, so the forms at a few points give them all."""

    def __init__(self, form_at: Callable[[Vector], ConicForm], size: int, feasible_set: FeasibleSet) -> None:
        from scipy.sparse import csr_array, eye_array

        self._form_at = form_at
        self._size = size
        self._box = feasible_set.polyhedron()
        # At a generic p, every entry that can be nonzero is so.
        generic_p = np.cos(np.arange(1.0, size + 1))
        base = form_at(np.zeros(size))
        generic = form_at(_PROBE * generic_p)
        self._columns = base.columns
        self._equalities = base.inequalities.start
        proximal = base.embed(eye_array(base.columns.size), square=True)
        # Only the patterns of these two matter.
        self._P = csr_array(abs(base.P) + abs(generic.P) + proximal)
        self._A = csr_array(abs(base.A) + abs(generic.A))
        self._P_places = self._P.tocoo().coords
        self._A_places = self._A.tocoo().coords
        self._proximal = _entries_at(proximal, self._P_places)
        # The data are P, A, c and b in one vector, which is base + slopes · p.
        self._base = self._data(base)
        ends = np.cumsum([0, self._P.nnz, self._A.nnz, base.c.size, base.b.size])
        self._slices = [slice(start, end) for start, end in pairwise(ends)]
        change = (self._data(generic) - self._base) / _PROBE
        self._has_fixed_matrices = not change[: ends[2]].any()  # P and A do not depend on p
        self._programs: dict[int, tuple[ActiveSetQP, float]] = {}  # with its last step, for each number of cuts
        self._units: tuple[Vector, Vector] | None = None
        slopes = self._guess_slopes()
        self._slopes = slopes if np.allclose(slopes @ generic_p, change, rtol=_SLOPE_TOLERANCE, atol=0) else None
        self._wait = size if size > _FEW_PARAMETERS else 0  # calls, until a form for each entry of p pays for itself

    def _guess_slopes(self) -> Any:
        """Mostly each number of the data depends on one entry of p. Then two forms tell which entry, and how."""
        from scipy.sparse import csr_array

        weights = self._change(np.ones(self._size))
        weights_times_index = self._change(np.arange(float(self._size)))
        rows = weights.nonzero()[0]
        sources = np.rint(weights_times_index[rows] / weights[rows]).clip(0, self._size - 1).astype(int)
        return csr_array((weights[rows], (rows, sources)), shape=(weights.size, self._size))

    def _data(self, form: ConicForm) -> Vector:
        matrices = [_entries_at(form.P, self._P_places), _entries_at(form.A, self._A_places)]
        return np.concatenate([*matrices, form.c, form.b])

    def _change(self, p: Vector) -> Vector:
        return (self._data(self._form_at(_PROBE * p)) - self._base) / _PROBE

    @setting_up()
    def _slopes_by_entry(self) -> Any:
        from scipy.sparse import csr_array, vstack

        units = (np.eye(1, self._size, k)[0] for k in range(self._size))
        return vstack([csr_array(self._change(unit)[None]) for unit in units]).T.tocsr()

    def solve(self, section: Vector, center: Vector, step: float, cuts: CutRows | None) -> Vector | None:
        """None unless the answer passed the KKT check."""
        if self._slopes is None:
            self._wait -= 1
            if self._wait >= 0:
                return None
            self._slopes = self._slopes_by_entry()
        data = self._slopes @ section + self._base
        P, A, c, b = (data[where] for where in self._slices)
        if self._units is None or not self._has_fixed_matrices:
            self._units = self._equilibrate(A)
        by_row, by_column = self._units
        count = 0 if cuts is None else cuts[1].size
        b = b * by_row
        v = -step * c * by_column
        v[self._columns] += center
        if not np.isfinite(v.sum() + b.sum()):
            raise SolverError("a subproblem was given NaN or infinity")
        program, last_step = self._programs.get(count) or (self._new_program(count), 0.0)
        if step != last_step or count or not self._has_fixed_matrices:
            A = A * by_row[self._A_places[0]] * by_column[self._A_places[1]]
            if cuts is not None and count:
                A = np.concatenate([A, cuts[0].ravel()])
                b = np.concatenate([b, cuts[1]])
            rows, columns = self._P_places
            program.P.data[:] = step * P * by_column[rows] * by_column[columns] + self._proximal
            program.A.data[:] = A
            program.changed()
            self._programs[count] = program, step
        only_the_step_changed = last_step not in (0.0, step) and not count and self._has_fixed_matrices
        with refactorising() if only_the_step_changed else nullcontext():
            z, is_exact = program.solve(v, b)
        if z is None or not is_exact:
            return None
        y = z[self._columns]
        if norm(z) + norm(v) > _LARGEST_RATIO * (norm(y) + norm(center)):
            return None
        # A bound missed by rounding would put the answer outside the domain of a cost.
        return y if self._box is None else np.minimum(np.maximum(y, self._box.lb), self._box.ub)

    def _equilibrate(self, values: Vector) -> tuple[Vector, Vector]:
        """Factors that put the rows, and then cvxpy's own variables, into the units of y."""
        rows, columns = self._A_places
        sizes = abs(values)
        # A factor of 0 is one that is not known yet.
        by_row = np.zeros(self._A.shape[0])
        by_column = np.zeros(self._A.shape[1])
        by_column[self._columns] = 1.0

        def spread(factors: Vector, own: Any, reached: Vector) -> bool:
            """Scale to 1 each row (or column) that meets a scaled column (or row). Returns whether any was new."""
            largest = np.zeros(factors.size)
            np.maximum.at(largest, own, sizes * reached)
            new = (factors == 0) & (largest > 0)
            factors[new] = 1 / largest[new]
            return bool(new.any())

        while spread(by_row, rows, by_column[columns]):
            spread(by_column, columns, by_row[rows])
        return np.where(by_row, by_row, 1.0), np.where(by_column, by_column, 1.0)

    @setting_up()
    def _new_program(self, count: int) -> ActiveSetQP:
        from scipy.sparse import csr_array, vstack

        size = self._P.shape[0]
        cuts = np.zeros((count, size))
        cuts[:, self._columns] = 1
        rows = vstack([self._A, csr_array(cuts)], format="csr")
        return ActiveSetQP(self._P.copy(), rows, self._equalities, np.full(size, -np.inf), np.full(size, np.inf))
