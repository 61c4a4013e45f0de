"""Feasible sets."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from epbench.errors import InputError
from epbench.model.arrays import Matrix, Vector, dense, dimension, is_absent, is_sparse, matrix, scalar, vector
from epbench.model.bifunctions import checked
from epbench.model.identity import sampled
from epbench.model.rows import RELATIVE_ROUNDING, ROUNDING, Rows, unit_rows

# A set that takes longer to decide is accepted. If it is empty, the first projection says so.
_PATIENCE = {"time_limit": 5.0}


class FeasibleSet(ABC):
    """A nonempty closed convex subset C of R^n."""

    n: int
    by_projection = False  # whether its subproblems are solved through its projection, and not by cvxpy

    @abstractmethod
    def data(self, probe: Vector) -> list[Any]:
        """What makes it this set and no other: its arrays if it has some, or else what it does at `probe`."""

    @abstractmethod
    def constraints(self, x: Any) -> list[Any]:
        """The set as cvxpy constraints on x."""

    def polyhedron(self) -> "Polyhedron | None":
        """The same set as linear constraints, if it has that form."""
        return None


class Polyhedron(FeasibleSet):
    """{x : A x ≤ b, Aeq x = beq, lb ≤ x ≤ ub}. Each part is optional, and one number bounds every variable."""

    def __init__(
        self,
        A: Any = None,
        b: Any = None,
        Aeq: Any = None,
        beq: Any = None,
        lb: Any = None,
        ub: Any = None,
        *,
        n: int | None = None,
    ) -> None:
        self.A, self.b = _linear_part("A", A, "b", b)
        self.Aeq, self.beq = _linear_part("Aeq", Aeq, "beq", beq)
        lower = vector("lb", -np.inf if is_absent(lb) else lb, infinite=True)
        upper = vector("ub", np.inf if is_absent(ub) else ub, infinite=True)
        sizes = {} if n is None else {"the problem": dimension(n)}
        sizes |= {name: part.shape[1] for name, part in (("A", self.A), ("Aeq", self.Aeq)) if part is not None}
        sizes |= {name: bound.size for name, bound in (("lb", lower), ("ub", upper)) if bound.size > 1}
        if len(set(sizes.values())) > 1:
            found = ", ".join(f"{name} has {size}" for name, size in sizes.items())
            raise InputError(f"Mismatched shapes: the number of variables differs ({found}).")
        # With single numbers only, the size is left for Problem to fill in.
        self.sized = bool(sizes)
        self.n = max(sizes.values(), default=1)
        self.lb, self.ub = np.broadcast_to(lower, self.n), np.broadcast_to(upper, self.n)
        crossed = np.flatnonzero((self.lb > self.ub) | (self.lb == np.inf) | (self.ub == -np.inf))
        if crossed.size:
            j = crossed[0]
            raise InputError(
                f"The feasible set is empty: variable {j + 1} has lb = {self.lb[j]:g} and ub = {self.ub[j]:g}. "
                "Correct the bounds."
            )
        self.rows: Rows = unit_rows(self.n, self.A, self.b, self.Aeq, self.beq)

    @cached_property
    def is_whole_space(self) -> bool:
        return not self.rows.size and bool(np.isinf(self.lb).all() and np.isinf(self.ub).all())

    def polyhedron(self) -> "Polyhedron":
        return self

    def data(self, probe: Vector) -> list[Any]:
        return [self.A, self.b, self.Aeq, self.beq, self.lb, self.ub]

    def constraints(self, x: Any) -> list[Any]:
        matrix, upper, equalities = self.rows
        low, high = np.flatnonzero(np.isfinite(self.lb)), np.flatnonzero(np.isfinite(self.ub))
        found = [x[low] >= self.lb[low]] if low.size else []
        if high.size:
            found.append(x[high] <= self.ub[high])
        if equalities:
            found.append(matrix[:equalities] @ x == upper[:equalities])
        if equalities < upper.size:
            found.append(matrix[equalities:] @ x <= upper[equalities:])
        return found

    def require_nonempty(self, guesses: list[Vector]) -> None:
        """Refuse an empty set. A feasible guess saves the linear program."""
        matrix, upper, equalities = self.rows
        for guess in (*guesses, np.zeros(self.n)):
            point = np.clip(guess, self.lb, self.ub)
            excess = matrix @ point - upper
            excess[:equalities] = abs(excess[:equalities])
            if (excess <= 1e-12 * (abs(matrix) @ abs(point))).all():
                return
        from scipy.optimize import linprog

        # The solver's tolerance is absolute, so it looks for a move from the last point, in units of its excess.
        scale = excess.max()
        room = (upper - matrix @ point) / scale
        bounds = np.column_stack([self.lb - point, self.ub - point]) / scale
        parts = matrix[equalities:], room[equalities:], matrix[:equalities], room[:equalities]
        # The solver's presolve does not watch the clock, and takes minutes on long rows.
        options = _PATIENCE | {"presolve": self.n <= 20_000}
        if linprog(np.zeros(self.n), *parts, bounds, options=options).status != 2:
            return
        from scipy.sparse import csr_array, vstack

        # Rounding alone can empty a set with no interior, so it is refused only if a little slack does not help.
        slack = (ROUNDING + RELATIVE_ROUNDING * abs(upper)) / scale
        sides = vstack([csr_array(matrix), -csr_array(matrix[:equalities])])
        limits = np.concatenate([room + slack, (slack - room)[:equalities]])
        if linprog(np.zeros(self.n), sides, limits, bounds=bounds, options=_PATIENCE | {"presolve": False}).status == 2:
            raise InputError("The feasible set is empty: no point meets all its constraints. Check their signs.")


def _linear_part(left: str, coefficients: Any, right: str, bounds: Any) -> tuple[Matrix | None, Vector | None]:
    if is_absent(coefficients) and is_absent(bounds):
        return None, None
    if is_absent(coefficients) or is_absent(bounds):
        raise InputError(f"{left} and {right} go together. Give both or neither.")
    checked = matrix(left, coefficients)
    return checked, vector(
        f"{right} (one entry for each row of {left})", bounds, checked.shape[0], infinite=left == "A"
    )


class Box(Polyhedron):
    """{x : lb ≤ x ≤ ub}. Bounds may be infinite; with none it is the whole space."""

    def __init__(self, lb: Any = None, ub: Any = None, *, n: int | None = None) -> None:
        super().__init__(lb=lb, ub=ub, n=n)


class Simplex(Polyhedron):
    """{x ≥ 0 : Σ x = total}."""

    def __init__(self, n: int, total: float = 1.0) -> None:
        self.total = scalar("The total of a simplex (a negative one leaves it empty)", total)
        super().__init__(Aeq=np.ones(dimension(n)), beq=self.total, lb=0, n=n)

    def require_nonempty(self, guesses: list[Vector]) -> None:
        """A simplex with a nonnegative total always has a point."""


class Ball(FeasibleSet):
    """{x : ‖x − center‖ ≤ radius}."""

    def __init__(self, center: Any, radius: float) -> None:
        self.center = vector("center", center)
        self.radius = scalar("The radius of a ball (a negative one leaves it empty)", radius)
        self.n = self.center.size

    def data(self, probe: Vector) -> list[Any]:
        return [self.center, np.array([self.radius])]

    def constraints(self, x: Any) -> list[Any]:
        import cvxpy as cp

        return [cp.norm(x - self.center) <= self.radius]

    def polyhedron(self) -> Polyhedron | None:
        return None if self.radius else Box(self.center, self.center, n=self.n)


class Ellipsoids(FeasibleSet):
    """{x : ‖B[i] x − d[i]‖ ≤ r[i] for each i}. B is a list of matrices, d a list of vectors and r a list of radii.

    For a single ellipsoid, a matrix, a vector and a number will do.
    """

    def __init__(self, B: Any, d: Any, r: Any) -> None:
        self.r = vector("r", r)
        try:
            B, d = ([B], [d]) if is_sparse(B) or np.ndim(B[0]) < 2 else (list(B), list(d))
        except (TypeError, LookupError):
            raise InputError("Ellipsoids takes a list of matrices B, a list of vectors d and their radii r.") from None
        if len(B) != len(d) or self.r.size not in (1, len(B)):
            raise InputError(f"Mismatched shapes: {len(B)} matrices B, {len(d)} vectors d and {self.r.size} radii r.")
        if not (self.r > 0).all():
            raise InputError("Each radius r must be positive. Write an equation as a Polyhedron or a ConvexSet.")
        shapes = [dense(matrix(f"B[{i}]", each)) for i, each in enumerate(B)]
        self.n, self.r = shapes[0].shape[1], np.resize(self.r, len(B))
        # Rows of zeros give all the same height.
        self.B = np.zeros((len(B), max(map(len, shapes)), self.n))
        self.d = np.zeros(self.B.shape[:2])
        for i, shape in enumerate(shapes):
            if shape.shape[1] != self.n:
                raise InputError(f"Mismatched shapes: B[{i}] has {shape.shape[1]} columns, and B[0] has {self.n}.")
            self.B[i, : len(shape)], self.d[i, : len(shape)] = shape, vector(f"d[{i}]", d[i], len(shape))

    def data(self, probe: Vector) -> list[Any]:
        return [self.B, self.d, self.r]

    def constraints(self, x: Any) -> list[Any]:
        import cvxpy as cp

        return [cp.norm(B @ x - d) <= r for B, d, r in zip(self.B, self.d, self.r, strict=True)]


class L1Ball(FeasibleSet):
    """{x : Σ |x| ≤ radius}."""

    by_projection = True

    def __init__(self, n: int, radius: float = 1.0) -> None:
        self.n, self.radius = dimension(n), scalar("The radius of a ball (a negative one leaves it empty)", radius)

    def data(self, probe: Vector) -> list[Any]:
        return [np.array([self.radius])]

    def constraints(self, x: Any) -> list[Any]:
        import cvxpy as cp

        return [cp.norm1(x) <= self.radius]


class ProjectionSet(FeasibleSet):
    """A closed convex set that is known by its projection, a function of x."""

    by_projection = True

    def __init__(self, n: int, project: Callable[[Vector], Any]) -> None:
        if not callable(project):
            raise InputError("ProjectionSet takes n, and a function from a point to its projection.")
        self.n, self._project = dimension(n), project

    def project(self, x: Vector) -> Vector:
        return checked("the projection", self._project, x.shape, x).copy()

    def data(self, probe: Vector) -> list[Any]:
        # The far points are outside any set of about the size of the start.
        return [sampled(self.project, factor * probe) for factor in (1, 1e3, -1e3)]

    def constraints(self, x: Any) -> list[Any]:
        raise InputError("A ConvexBifunction needs a set that cvxpy can express. Use a ConvexSet, or a MixedOperator.")


class Product(FeasibleSet):
    """The Cartesian product of sets: each constrains its own block of variables, in order."""

    def __init__(self, *factors: FeasibleSet) -> None:
        if not factors or not all(isinstance(factor, FeasibleSet) for factor in factors):
            raise InputError("Product takes one or more sets, as in Product(Simplex(3), Box(0, 1, n=2)).")
        self.factors = factors
        ends = np.cumsum([factor.n for factor in factors]).tolist()
        self.blocks = [slice(end - factor.n, end) for factor, end in zip(factors, ends, strict=True)]
        self.n, self.by_projection = ends[-1], any(factor.by_projection for factor in factors)

    def data(self, probe: Vector) -> list[Any]:
        return [factor.data(probe[block]) for factor, block in zip(self.factors, self.blocks, strict=True)]

    def constraints(self, x: Any) -> list[Any]:
        pairs = zip(self.factors, self.blocks, strict=True)
        return [constraint for factor, block in pairs for constraint in factor.constraints(x[block])]

    def polyhedron(self) -> Polyhedron | None:
        return self._joined

    @cached_property
    def _joined(self) -> Polyhedron | None:
        from scipy.sparse import block_diag, csr_array

        parts = [part for factor in self.factors if (part := factor.polyhedron()) is not None]
        if len(parts) < len(self.factors):
            return None
        blocks = [part.rows.matrix if is_sparse(part.rows.matrix) else csr_array(part.rows.matrix) for part in parts]
        matrix = block_diag(blocks, format="csr")
        upper = np.concatenate([part.rows.upper for part in parts])
        equal = np.concatenate([np.arange(part.rows.size) < part.rows.equalities for part in parts])
        lb, ub = np.concatenate([part.lb for part in parts]), np.concatenate([part.ub for part in parts])
        return Polyhedron(matrix[~equal], upper[~equal], matrix[equal], upper[equal], lb, ub, n=self.n)


class ConvexSet(FeasibleSet):
    """Any convex set that cvxpy can express: `ConvexSet(3, lambda x: [cp.norm(x, 1) <= 1])`."""

    def __init__(self, n: int, constraints: Callable[[Any], list[Any]]) -> None:
        import cvxpy as cp

        self.n = dimension(n)
        self._build = constraints
        try:
            convex = cp.Problem(cp.Minimize(0), self.constraints(cp.Variable(self.n))).is_dcp()
        except Exception as error:
            raise InputError(
                f"ConvexSet needs a function from a cvxpy variable of size {n} to a list of constraints: {error}"
            ) from error
        if not convex:
            raise InputError("cvxpy cannot certify that the ConvexSet is convex. Rewrite it by cvxpy's DCP rules.")

    def data(self, probe: Vector) -> list[Any]:
        import cvxpy as cp

        def sides(point: Vector) -> Vector:
            constraints = self.constraints(cp.Variable(self.n, value=point))
            values = [side.value for constraint in constraints for side in constraint.args]
            return np.concatenate([np.ravel(dense(value)) for value in values if value is not None])

        return [sampled(sides, probe)]

    def constraints(self, x: Any) -> list[Any]:
        return list(self._build(x))
