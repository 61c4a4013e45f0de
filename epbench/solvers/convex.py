"""Argmins of a ConvexBifunction. cvxpy compiles it once, and a QP then needs no more of cvxpy."""

import warnings
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import numpy as np

from epbench.errors import SolverError
from epbench.model.arrays import Vector, norm
from epbench.model.general import ConvexBifunction
from epbench.model.sets import FeasibleSet
from epbench.solvers.conic import Clarabel, ConicForm
from epbench.solvers.sparse_qp import ActiveSetQP
from epbench.solvers.stopwatch import refactorising, setting_up

Cuts = tuple[Vector, Vector] | None
_PROBE = 2.0**40  # so large that constants cost the slopes no digits


class ConvexArgmin:
    """One parametrised cvxpy program for every point, centre and step."""

    def __init__(self, f: ConvexBifunction, feasible_set: FeasibleSet) -> None:
        self._f, self._set, self._solver = f, feasible_set, Clarabel()
        self._program: Any = None
        self._qp: _ParametricQP | None = None

    def __call__(self, section: Vector, center: Vector, step: float, cuts: Cuts = None) -> Vector:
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

    def by_cvxpy(self, section: Vector, center: Vector, step: float, cuts: Cuts = None) -> Vector:
        from scipy.sparse import eye_array, triu

        if self._program is None:
            self._compile(section)
        form = self._form(section)
        # The step and the proximal term go onto the compiled form, since DPP forbids a step times a parameter.
        c = step * form.c
        c[form.columns] -= center
        P = triu(step * form.P + form.embed(eye_array(center.size), square=True), format="csc")
        return self._solver.solve(form, P, c, cuts)


class _ParametricQP:
    """By the DPP rules the compiled data are affine in p, so the forms at a few points give them all."""

    def __init__(self, form_at: Callable[[Vector], ConicForm], size: int, feasible_set: FeasibleSet) -> None:
        from scipy.sparse import csr_array, eye_array

        self._form_at, self._size, self._box = form_at, size, feasible_set.polyhedron()
        base, generic = form_at(np.zeros(size)), form_at(_PROBE * (wave := np.cos(np.arange(1.0, size + 1))))
        self._columns, self._equalities = base.columns, base.inequalities.start
        proximal = base.embed(eye_array(base.columns.size), square=True)
        self._P, self._A = csr_array(abs(base.P) + abs(generic.P) + proximal), csr_array(abs(base.A) + abs(generic.A))
        self._places = [pattern.tocoo().coords for pattern in (self._P, self._A)]
        self._base, self._proximal = self._data(base), self._entries(proximal, 0)
        ends = np.cumsum([0, self._P.nnz, self._A.nnz, base.c.size, base.b.size])
        self._parts = [slice(*ends[k : k + 2]) for k in range(4)]
        change = (self._data(generic) - self._base) / _PROBE
        self._is_steady = not change[: ends[2]].any()  # P and A do not depend on p
        self._programs: dict[int, tuple[ActiveSetQP, float]] = {}
        self._units: tuple[Vector, Vector] | None = None
        # Mostly each number depends on one entry of p, and two more forms tell which.
        weights, counted = self._change(np.ones(size)), self._change(np.arange(float(size)))
        rows = weights.nonzero()[0]
        sources = np.rint(counted[rows] / weights[rows]).clip(0, size - 1).astype(int)
        slopes = csr_array((weights[rows], (rows, sources)), shape=(weights.size, size))
        self._slopes = slopes if np.allclose(slopes @ wave, change, rtol=1e-9, atol=0) else None
        self._wait = size if size > 50 else 0  # calls, until a form for each entry of p has paid for itself

    def _entries(self, matrix: Any, which: int) -> Vector:
        return matrix.tocsr()[self._places[which]] if self._places[which][0].size else np.zeros(0)

    def _data(self, form: ConicForm) -> Vector:
        return np.concatenate([self._entries(form.P, 0), self._entries(form.A, 1), form.c, form.b])

    def _change(self, p: Vector) -> Vector:
        return (self._data(self._form_at(_PROBE * p)) - self._base) / _PROBE

    @setting_up()
    def _slopes_by_entry(self) -> Any:
        from scipy.sparse import csr_array, vstack

        units = (np.eye(1, self._size, k)[0] for k in range(self._size))
        return vstack([csr_array(self._change(unit)[None]) for unit in units]).T.tocsr()

    def solve(self, section: Vector, center: Vector, step: float, cuts: Cuts) -> Vector | None:
        """None unless the answer passed the KKT check."""
        if self._slopes is None:
            self._wait -= 1
            if self._wait >= 0:
                return None
            self._slopes = self._slopes_by_entry()
        data = self._slopes @ section + self._base
        P, A, c, b = (data[part] for part in self._parts)
        if self._units is None or not self._is_steady:
            self._units = self._equilibrate(A)
        (by_row, by_column), (P_at, A_at) = self._units, self._places
        v, b, count = -step * c * by_column, b * by_row, 0 if cuts is None else cuts[1].size
        v[self._columns] += center
        if not np.isfinite(v.sum() + b.sum()):
            raise SolverError("a subproblem was given NaN or infinity")
        program, last_step = self._programs.get(count) or (self._new_program(count), 0.0)
        if step != last_step or count or not self._is_steady:
            A = A * by_row[A_at[0]] * by_column[A_at[1]]
            if cuts is not None and count:
                A, b = np.concatenate([A, cuts[0].ravel()]), np.concatenate([b, cuts[1]])
            program.P.data[:] = step * P * by_column[P_at[0]] * by_column[P_at[1]] + self._proximal
            program.A.data[:] = A
            program.changed()
            self._programs[count] = program, step
        only_the_step_changed = last_step not in (0.0, step) and not count and self._is_steady
        with refactorising() if only_the_step_changed else nullcontext():
            z, is_exact = program.solve(v, b)
        # The check is relative to all of z, so it says little about a y that is dwarfed by the rest.
        if z is None or not is_exact or norm(z) + norm(v) > 1e5 * (norm(y := z[self._columns]) + norm(center)):
            return None
        # A bound missed by rounding would put the answer outside the domain of a cost.
        return y if self._box is None else np.minimum(np.maximum(y, self._box.lb), self._box.ub)

    def _equilibrate(self, values: Vector) -> tuple[Vector, Vector]:
        """Factors that put the rows, and then cvxpy's own variables, into the units of y."""
        (rows, columns), sizes = self._places[1], abs(values)
        by_row, by_column = np.zeros(self._A.shape[0]), np.zeros(self._A.shape[1])
        by_column[self._columns] = 1.0

        def spread(factors: Vector, own: Any, reached: Vector) -> bool:
            np.maximum.at(largest := np.zeros(factors.size), own, sizes * reached)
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
