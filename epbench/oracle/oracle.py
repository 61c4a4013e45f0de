"""All that a method can see and do. Every call is counted."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from epbench.errors import InputError, NotApplicable
from epbench.model.arrays import Vector, norm
from epbench.model.general import ConvexBifunction
from epbench.model.problem import Problem
from epbench.oracle.first_step import FirstStep
from epbench.oracle.resolvent import iterate_resolvent
from epbench.running.outcome import COUNTERS
from epbench.solvers.halfspaces import Halfspace
from epbench.solvers.kernels import new_cut
from epbench.solvers.stopwatch import setting_up
from epbench.solvers.workspace import Workspace, section_of

FLOAT = np.dtype(float)
NO_CONSTANTS = "needs the Lipschitz-type constants c1 and c2, which this problem does not give"
NO_OPERATOR = "needs an operator, and this problem is not a variational inequality"
NO_PROX = "has no prox, so on this mixed variational inequality it would ignore the term g"
NO_UPPER = "needs an upper-level operator, and this problem has none"


def _step(step: float) -> float:
    if not 0 < step < math.inf:
        raise InputError(f"a step must be positive and finite, not {step!r}")
    return float(step)


class BudgetSpent(BaseException):
    """Ends a run from inside an iteration. It is no Exception, so that a method's own handlers let it pass."""


class Section(NamedTuple):
    """The function f_i(point, ·), as `Oracle.fix` returns it. Pass it to the oracle in place of `at`."""

    point: Vector
    data: Vector
    i: int


class Oracle:
    """The problem as a method sees it. The oracle counts every call, and does not show the solution.

    A method gets its oracle as its first argument. Bifunctions (i) and maps (j) are numbered from 0.

    n: the number of variables.
    N: the number of bifunctions.
    M: the number of maps.
    is_vi: True if the problem is a VI.
    has_constants: True if c1 and c2 are known.
    """

    def __init__(self, problem: Problem, max_solves: float = math.inf) -> None:
        self.n, self.N, self.is_vi = problem.n, problem.N, problem.is_vi
        self.has_constants = problem.c1 is not None
        self._x0, self._c1, self._c2 = problem.x0, problem.c1, problem.c2
        self._shape = (problem.n,)
        self._bifunctions = problem.bifunctions
        self._operators = sum(f.is_operator for f in problem.bifunctions)
        self.M, self._problem, self._maps_used = len(problem.maps), problem, set[int]()
        self._takes_prox = True  # a method that does not would take a mixed VI for the VI of its operator
        self._recent: deque[Section] | None = None  # the latest sections, once `defect` has been used
        self._size, self._took_x1 = 0.0, False
        self._workspace = Workspace(problem.bifunctions, problem.feasible_set)
        self._sections = [section_of(f, problem.n) for f in problem.bifunctions]
        self._noise = (self._workspace.accuracy / 10) ** 2
        self._least_noise = self._noise * float(problem.x0.dot(problem.x0)) or 1e-30
        self._suspect = max(1e12 * self._least_noise, 1e-12)  # a longer normal is not worth testing
        self._counts = dict.fromkeys(COUNTERS, 0)
        self._max_solves = max_solves
        # The first solve takes the slow path of the budget check, so the driver gets a hook at no cost to the rest.
        self._limit: float = 0
        self._on_first_solve: Callable[[], None] = lambda: None

    @property
    def x0(self) -> Vector:
        """A copy of the start."""
        return self._x0.copy()

    @property
    def x1(self) -> Vector:
        """A copy of the second start, which is x0 unless the problem gives one."""
        self._took_x1 = True
        return (self._x0 if self._problem.x1 is None else self._problem.x1).copy()

    @property
    def kappa(self) -> float:
        """The largest demicontractive constant of the maps; 0 if all are quasi-nonexpansive."""
        if not all(S.stated for S in self._problem.maps):
            raise NotApplicable("needs the constant kappa of a demicontractive map, which this problem does not give")
        return max((S.kappa for S in self._problem.maps), default=0.0)

    @property
    def upper_constants(self) -> tuple[float, float]:
        """The modulus of strong monotonicity of G, and its Lipschitz constant. They are known where G is affine."""
        if (G := self._problem.upper) is None:
            raise NotApplicable(NO_UPPER)
        with setting_up():
            modulus, constant = G.modulus(), G.constant()
        if not modulus or not constant:
            raise NotApplicable("needs the constants of the upper-level operator, which this problem does not give")
        return modulus, 2 * constant

    @property
    def c1(self) -> float:
        """The first Lipschitz-type constant. If it is unknown, asking for it skips the run."""
        if self._c1 is None:
            raise NotApplicable(NO_CONSTANTS)
        return self._c1

    @property
    def c2(self) -> float:
        """The second Lipschitz-type constant. If it is unknown, asking for it skips the run."""
        if self._c2 is None:
            raise NotApplicable(NO_CONSTANTS)
        return self._c2

    @property
    def lipschitz(self) -> float:
        """The Lipschitz constant of a VI's operators, 2√(c1 c2). If it is unknown, asking for it skips the run."""
        return 2 * math.sqrt(self.c1 * self.c2)

    def fix(self, at: Vector, i: int = 0) -> Section:
        """The function f_i(at, ·). Pass it in place of `at` many times: on a VI, the operator is called only once."""
        point, data, i = self._section(self._vector(at).copy(), i)
        return Section(point, data.copy(), i)

    def operator(self, x: Vector, i: int = 0) -> Vector:
        """The operator A_i(x) of a VI.

        It also works on a mixed VI, if the method has "prox" in its `needs`. On any other problem it skips the run.
        """
        f = self._bifunctions[i]
        if not f.is_operator and not (f.has_operator and self._takes_prox):
            raise NotApplicable(NO_PROX if f.has_operator else NO_OPERATOR)
        self._counts["evaluations"] += 1
        if type(x) is not np.ndarray or x.shape != self._shape or x.dtype is not FLOAT:
            x = self._vector(x)
        value = self._sections[i](x)
        if self._recent is not None:
            self._recent.append(Section(x.copy(), value.copy(), i))
        return value.copy()

    def map(self, x: Vector, j: int = 0) -> Vector:
        """S_j(x), for j from 0 to M − 1.

        On a problem without maps it skips the run. To run on such problems too, loop over `range(oracle.M)`.
        """
        if not self.M:
            raise NotApplicable("needs a map, and this problem has none")
        self._counts["maps"] += 1
        self._maps_used.add(j % self.M)
        return self._problem.maps[j](self._vector(x))

    def upper(self, x: Vector) -> Vector:
        """G(x), the upper-level operator. On a problem without one it skips the run."""
        if self._problem.upper is None:
            raise NotApplicable(NO_UPPER)
        self._counts["evaluations"] += 1
        return self._problem.upper.section(self._vector(x)).copy()

    def prox(self, v: Vector, step: float, i: int = 0) -> Vector:
        """On a mixed VI, the minimiser over C of step·g + ½‖v − ·‖², counted as an argmin. On a VI, P_C(v)."""
        f = self._bifunctions[i]
        if not f.has_operator:
            raise NotApplicable(NO_OPERATOR)
        if f.is_operator:
            return self.project(v)
        self._charge("argmin")
        return self._workspace.proxes[i % self.N](self._vector(v), float(step) if 0 < step < math.inf else _step(step))

    def argmin_and_halfspace(
        self, at: Vector | Section, center: Vector, step: float, i: int = 0
    ) -> tuple[Vector, Halfspace]:
        """The point y of `argmin`, and a halfspace T that contains C. It costs one argmin.

        The point y is also the minimiser over T. If no constraint is active at y, T is the whole space.
        """
        self._charge("argmin")
        _, data, i = self._section(at, i)
        self._counts["projections"] += self._bifunctions[i].is_operator
        return self._workspace.supported[i](data, self._vector(center), _step(step))

    def argmin_over(self, cut: Halfspace, at: Vector | Section, center: Vector, step: float, i: int = 0) -> Vector:
        """`argmin` over the halfspace `cut` in place of C. It counts in `halfspace_argmins`, and not as a solve."""
        if not isinstance(cut, Halfspace):
            raise InputError("argmin_over takes a halfspace first, such as that of argmin_and_halfspace")
        _, data, i = self._section(at, i)
        self._counts["halfspace_argmins"] += 1
        return self._workspace.over[i](cut, data, self._vector(center), _step(step))

    def defect(self, x: Vector | Section, y: Vector | Section, z: Vector, i: int = 0) -> float:
        """f_i(x, z) − f_i(x, y) − f_i(y, z), for an adaptive step.

        Near a solution the three values cancel, and this function avoids that loss of digits. On a VI it costs no
        operator call if x and y are among the last points at which the operator was called. On another EP it costs two
        or three evaluations.
        """
        (at_x, at_y), z = self._recall([x, y], i), self._vector(z)
        point = at_y.point
        if self._bifunctions[at_x.i].has_operator:
            return float((at_x.data - at_y.data).dot(z - point))
        self._size = max(self._size, norm(at_x.point), norm(point))
        if norm(point - z) < 1e-4 * self._size:
            # Slopes at the midpoint do not cancel, and are exact wherever f(x, ·) − f(y, ·) is quadratic.
            middle = (point + z) / 2
            return float((self.subgradient(at_x, middle) - self.subgradient(at_y, middle)) @ (z - point))
        return self.value(at_x, z) - self.value(at_x, point) - self.value(at_y, z)

    def first_step(self, x: Vector, i: int = 0) -> float:
        """A first step size that suits the scale of f near the point x of C.

        It is one over a difference quotient of the slope of f. So it follows the units of x and f, and does not depend
        on the origin. It usually costs one projection and two evaluations. A trial point that is too near or too far
        is replaced, at the cost of one more of each. For a `ConvexBifunction`, each trial point costs one or two more
        evaluations, to look for a kink.
        """
        x = self._vector(x)
        f = self._bifunctions[i]

        def slope(at: Vector) -> Vector:
            return self.fix(at, i).data if f.has_operator else self.subgradient(at, at, i)

        def change_to(y: Vector) -> Vector:
            change = slope(y) - g
            if not isinstance(f, ConvexBifunction):
                return change
            # A jump across a kink of f(x, ·) says nothing about the step. The midpoint shows it.
            halfway = slope((x + y) / 2) - g
            jumps = norm(2 * halfway - change) > norm(change) / 2
            return self.subgradient(y, x, i) - g if jumps else change

        g = slope(x)
        # P_C(x0) may be 0 but for rounding, so its length alone is no scale.
        return FirstStep(x, g, self.project, change_to).find(size=max(norm(x), norm(self._x0)))

    def value(self, at: Vector | Section, y: Vector, i: int = 0) -> float:
        """f_i(at, y)."""
        point, data, i = self._section(at, i)
        f = self._bifunctions[i]
        self._counts["evaluations"] += not f.has_operator
        return f.value(point, data, self._vector(y))

    def subgradient(self, at: Vector | Section, y: Vector, i: int = 0) -> Vector:
        """A subgradient of f_i(at, ·) at y."""
        point, data, i = self._section(at, i)
        f = self._bifunctions[i]
        self._counts["evaluations"] += not f.has_operator
        return f.subgradient(point, data, self._vector(y)).copy()

    def argmin(self, at: Vector | Section, center: Vector, step: float, i: int = 0) -> Vector:
        """The minimiser over C of step·f_i(at, ·) + ½‖center − ·‖². On a VI it is P_C(center − step·A_i(at))."""
        if not 0 < step < math.inf:
            raise InputError(f"the step of an argmin must be positive and finite, not {step!r}")
        # This is the hottest path, so `_charge`, `_section` and the test in `_vector` are written out.
        counts, shape = self._counts, self._shape
        if counts["solves"] >= self._limit:
            self._admit()
        counts["solves"] += 1
        counts["argmin"] += 1
        if isinstance(at, Section):
            _, data, i = at
            counts["projections"] += self._bifunctions[i].is_operator
        else:
            f = self._bifunctions[i]
            if f.has_operator:
                counts["evaluations"] += 1
                counts["projections"] += f.is_operator
            data = self._sections[i](
                at if type(at) is np.ndarray and at.shape == shape and at.dtype is FLOAT else self._vector(at)
            )
            if self._recent is not None:
                self._recent.append(Section(self._vector(at).copy(), data.copy(), i))
        if type(center) is not np.ndarray or center.shape != shape or center.dtype is not FLOAT:
            center = self._vector(center)
        return self._workspace.argmins[i](data, center, float(step))

    def argmins(self, at: Any, center: Vector, step: float) -> Vector:
        """The N argmins of a parallel step, as rows. `at` is one point for all, or a row for each bifunction."""
        counts, N, points = self._counts, self.N, at if type(at) is np.ndarray else np.asarray(at, dtype=float)
        shape = points.shape
        if shape != self._shape and shape != (N, self.n):
            raise InputError(f"argmins needs one point, or {N} as rows, of length {self.n}, not shape {shape}")
        if N == 1:
            return self.argmin(points[0] if len(shape) == 2 else points, center, step)[None]
        together = self._workspace.parallel_step
        if together is None or counts["solves"] + N > self._max_solves or not 0 < step < math.inf:
            return np.array([self.argmin(points if points.ndim == 1 else points[i], center, step, i) for i in range(N)])
        if counts["solves"] >= self._limit:
            self._admit()
        counts["solves"] += N
        counts["argmin"] += N
        counts["projections"] += self._operators
        counts["evaluations"] += self._operators
        return together(points.astype(float, copy=False), self._vector(center), float(step))

    def project(self, x: Vector) -> Vector:
        """P_C(x), the projection of x onto C."""
        self._charge("projections")
        return self._workspace.project(self._vector(x))

    def resolvent(self, x: Vector, r: float, i: int = 0) -> Vector:
        """The resolvent of r·f_i at x: the u in C with r·f_i(u, y) + ⟨y − u, u − x⟩ ≥ 0 for all y in C."""
        if not 0 < r < math.inf:
            raise InputError(f"r of a resolvent must be positive and finite, not {r!r}")
        x = self._vector(x)
        u = self._workspace.resolvents[i](x, float(r))
        if u is not None:
            self._charge("resolvents")
            return u
        self._counts["resolvents"] += 1
        return iterate_resolvent(self, x, r, i)

    def cut(self, x: Vector, y: Vector, eps: float = 0.0) -> Halfspace:
        """The halfspace {z : ‖y − z‖² ≤ ‖x − z‖² + eps}."""
        if cut := new_cut(Halfspace, self.n, self._suspect, x, y, x, eps):
            return cut
        normal = (x := self._vector(x)) - self._vector(y)
        return self._checked(normal, x.copy(), (float(eps) - float(normal.dot(normal))) / 2)

    def halfspace(self, normal: Vector, point: Vector, offset: float = 0.0) -> Halfspace:
        """The halfspace {z : ⟨normal, z − point⟩ ≤ offset}. A hybrid method's Q_n is `halfspace(x0 - x, x)`."""
        cut = new_cut(Halfspace, self.n, self._suspect, normal, None, point, offset)
        return cut or self._checked(self._vector(normal).copy(), self._vector(point).copy(), float(offset))

    def project_halfspaces(self, x: Vector, cuts: Sequence[Halfspace]) -> Vector:
        """The projection of x onto the intersection of a list of halfspaces. C is not used."""
        self._counts["halfspace_projections"] += 1
        return self._workspace.project_halfspaces(self._vector(x), cuts)

    def project_cuts(self, x: Vector, cuts: Sequence[Halfspace]) -> Vector:
        """The projection of x onto the intersection of C and a list of halfspaces."""
        self._charge("cut_projections")
        return self._workspace.project_cuts(self._vector(x), cuts)

    def _checked(self, normal: Vector, point: Vector, offset: float) -> Halfspace:
        """A normal that is only a solver's error points anywhere, and would cut off solutions, so it counts as 0."""
        length = normal.dot(normal)
        if length <= self._suspect and length <= (noise := max(self._noise * point.dot(point), self._least_noise)):
            normal[:] = 0
            offset = 0.0 if offset > -1e4 * noise else offset
        return Halfspace(normal, point, offset)

    def _charge(self, counter: str) -> None:
        counts = self._counts
        if counts["solves"] >= self._limit:
            self._admit()
        counts["solves"] += 1
        counts[counter] += 1

    def _admit(self) -> None:
        if self._counts["solves"] >= self._max_solves:
            raise BudgetSpent
        self._limit = self._max_solves
        # The hook holds the generator, which holds the oracle: kept, it would keep the solvers' memory alive.
        hook, self._on_first_solve = self._on_first_solve, lambda: None
        hook()

    def _vector(self, x: Any) -> Vector:
        if type(x) is np.ndarray and x.shape == self._shape and x.dtype is FLOAT:
            return x
        array = np.asarray(x)
        if array.shape != self._shape or array.dtype.kind not in "fiub":
            raise InputError(f"the oracle needs a real vector of shape {self._shape}, not {array.dtype} {array.shape}")
        return array.astype(float)

    def _section(self, at: Vector | Section, i: int) -> Section:
        if isinstance(at, Section):
            return at
        f, at = self._bifunctions[i], self._vector(at)
        self._counts["evaluations"] += f.has_operator
        data = self._sections[i](at)
        if self._recent is not None:
            self._recent.append(Section(at.copy(), data.copy(), i))
        return Section(at, data, i)

    def _recall(self, points: Sequence[Vector | Section], i: int) -> list[Section]:
        """Only a method that passes points to `defect` pays for remembering them, so its first call is not charged."""
        found, calls, first = [], self._counts["evaluations"], self._recent is None
        for at in points:
            if not isinstance(at, Section):
                self._recent = deque(maxlen=4) if self._recent is None else self._recent
                known = (one for one in reversed(self._recent) if one.i == i and np.array_equal(one.point, at))
                at = next(known, None) or self.fix(at, i)
            found.append(at)
        if first:
            self._counts["evaluations"] = calls
        return found
