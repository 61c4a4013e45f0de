"""Random data around a chosen solution."""

from typing import NamedTuple

import numpy as np

import epbench as ep

BOUND = 5.0


def require(condition: bool, message: str) -> None:
    if not condition:
        raise ep.InputError(message)


def orthonormal(rng: np.random.Generator, rows: int, columns: int) -> ep.Vector:
    basis, triangle = np.linalg.qr(rng.standard_normal((rows, columns)))
    # Fixing the signs makes the result the same with every LAPACK.
    return basis * np.sign(triangle.diagonal())


def definite(rng: np.random.Generator, n: int, condition: float) -> ep.Vector:
    """Symmetric, with eigenvalues spread geometrically from 1/condition to 1."""
    basis = orthonormal(rng, n, n)
    matrix = basis * np.geomspace(1, 1 / condition, n) @ basis.T
    return (matrix + matrix.T) / 2


def monotone(rng: np.random.Generator, n: int, condition: float, skew: float) -> ep.Vector:
    """(1 − skew) times a definite matrix plus skew times a skew one, each of norm 1."""
    require(0 <= skew < 1 and condition >= 1, "skew must lie in [0, 1), and condition must be at least 1.")
    square = rng.standard_normal((n, n))
    rotation = square - square.T
    return (1 - skew) * definite(rng, n, condition) + skew * rotation / (np.linalg.norm(rotation, 2) or 1.0)


def project(solutions: ep.Polyhedron | ep.Product, x0: ep.Vector, member: ep.Vector | None = None) -> ep.Vector:
    """A known `member` saves the test that the set is not empty."""
    problem = ep.Problem(ep.AffineOperator(np.eye(x0.size), -x0), solutions, x0 if member is None else member)
    return ep.find_solution(problem)


class Planted(NamedTuple):
    """[−5, 5]^n cut by A x ≤ b, whose first `active` rows hold with equality at the solution."""

    solution: ep.Vector
    A: ep.Vector
    b: ep.Vector
    active: int

    def feasible_set(self, Aeq: ep.Vector | None = None) -> ep.Polyhedron:
        beq = None if Aeq is None else Aeq @ self.solution
        return ep.Polyhedron(self.A, self.b, Aeq, beq, lb=-BOUND, ub=BOUND, n=self.solution.size)

    def linear_term(self, rng: np.random.Generator, M: ep.Vector) -> ep.Vector:
        """The q for which M x + q meets the KKT conditions at the solution, with positive multipliers."""
        return -M @ self.solution - rng.uniform(0.2, 1, self.active) @ self.A[: self.active]


def plant(rng: np.random.Generator, n: int, m: int, active: float | None) -> Planted:
    """`active` is the share of the m rows that bind; if None, a quarter of min(m, n) rows do."""
    require(n >= 1 and m >= 0, "n must be at least 1, and m at least 0.")
    require(active is None or 0 <= active <= 1, "active is a share of the inequalities, from 0 to 1.")
    count = -(-min(m, n) // 4) if active is None else round(active * m)
    solution = rng.uniform(-2, 2, n)
    A = rng.standard_normal((m, n))
    A /= np.linalg.norm(A, axis=1, keepdims=True)
    slack = rng.uniform(0.2, 2, m)
    slack[:count] = 0
    return Planted(solution, A, A @ solution + slack, count)


def on_box(
    rng: np.random.Generator, n: int, lower: float = -BOUND, upper: float = BOUND
) -> tuple[ep.Vector, ep.Vector]:
    """A point of a box whose first n // 4 entries are at a bound, and an outward normal that is nonzero just there."""
    point, normal = rng.uniform(0.4 * lower, 0.4 * upper, n), np.zeros(n)
    signs = rng.choice([-1.0, 1.0], n // 4)
    point[: n // 4], normal[: n // 4] = np.where(signs < 0, lower, upper), signs * rng.uniform(0.2, 1, n // 4)
    return point, normal
