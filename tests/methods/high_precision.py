"""The methods of Hieu (2015) and their rivals in 80-digit arithmetic, written from their formulas.

Nothing here comes from epbench. The problems are quadratic, f(x, y) = ⟨Px + Qy + q, y − x⟩ on a polyhedron, so each
subproblem is a small affine VI. It is solved by trying every active set.
"""

from decimal import Decimal, localcontext
from itertools import combinations, count, islice

import numpy as np

DIGITS = 80
ROUNDING = Decimal("1e-60")


def exact(values):
    """Decimals, read as the numbers are written: 0.093 is 93/1000."""
    return np.vectorize(lambda value: Decimal(str(value)), otypes=[object])(values)[()]


def solve_linear(matrix, right):
    """Gauss-Jordan elimination. None if the matrix is singular."""
    rows = np.column_stack([matrix, right])
    for column in range(len(rows)):
        pivot = column + np.argmax(abs(rows[column:, column]))
        if abs(rows[pivot, column]) < ROUNDING:
            return None
        rows[[column, pivot]] = rows[[pivot, column]]
        rows[column] = rows[column] / rows[column, column]
        for other in range(len(rows)):
            if other != column:
                rows[other] = rows[other] - rows[other, column] * rows[column]
    return rows[:, -1]


def solve_affine_vi(H, g, halfspaces):
    """The y in all the halfspaces ⟨a, ·⟩ ≤ b with Hy + g + Σ μ a = 0, where μ ≥ 0 and only active ones have μ > 0."""
    n = len(g)
    for size in range(n + 1):
        for active in combinations(halfspaces, size):
            normals = np.array([a for a, _ in active], dtype=object).reshape(size, n)
            kkt = np.block([[H, normals.T], [normals, np.full((size, size), Decimal(0))]])
            found = solve_linear(kkt, [*-g, *(b for _, b in active)])
            if found is None:
                continue
            y, multipliers = found[:n], found[n:]
            if all(multipliers > -ROUNDING) and all(a @ y < b + ROUNDING for a, b in halfspaces):
                return y
    raise AssertionError("the halfspaces have no common point")


def squared(v):
    return v @ v


def cut(x, y, eps=0):
    """{z : ‖y − z‖² ≤ ‖x − z‖² + eps}"""
    return 2 * (x - y), squared(x) - squared(y) + eps


class Quadratic:
    def __init__(self, fields):
        self.x0, self.c1, self.c2 = (exact(fields[name]) for name in ("x0", "c1", "c2"))
        self.identity = exact(np.eye(len(self.x0)))
        self.C = [*zip(exact(fields["A"]), exact(fields["b"]), strict=True)]
        self.C += zip(-self.identity, -exact(fields["lb"]), strict=True)
        self.data = [
            (exact(each.get("P", each.get("M"))), exact(each.get("Q", 0 * self.identity)), exact(each["q"]))
            for each in fields.get("bifunctions", [fields])
        ]
        self.N = len(self.data)

    def value(self, x, y):
        P, Q, q = self.data[0]
        return (P @ x + Q @ y + q) @ (y - x)

    def diagonal_gradient(self, x):
        P, Q, q = self.data[0]
        return (P + Q) @ x + q

    def argmin(self, at, center, step, i=0):
        P, Q, q = self.data[i]
        return solve_affine_vi(self.identity + step * (Q + Q.T), step * (P @ at + q - Q.T @ at) - center, self.C)

    def resolvent(self, x, r):
        P, Q, q = self.data[0]
        return solve_affine_vi(self.identity + r * (P + Q), r * q - x, self.C)

    def project(self, x):
        return solve_affine_vi(self.identity, -x, self.C)

    def hybrid_step(self, x, halfspaces):
        """The projection of x0 onto the halfspaces and Q_n = {z : ⟨x0 − x, z − x⟩ ≤ 0}."""
        return solve_affine_vi(self.identity, -self.x0, [*halfspaces, (self.x0 - x, (self.x0 - x) @ x)])

    def extragradient_step(self, x, step, i=0):
        return self.argmin(self.argmin(x, x, step, i), x, step, i)


def extragradient(p, step):
    x = p.project(p.x0)
    while True:
        x = p.extragradient_step(x, step)
        yield x


def hybrid_extragradient(p, step):
    x = p.project(p.x0)
    while True:
        x = p.hybrid_step(x, p.C + [cut(x, p.extragradient_step(x, step, i)) for i in range(p.N)])
        yield x


def cgrs(p, step):
    x = p.x0
    while True:
        x = p.hybrid_step(x, [cut(x, p.extragradient_step(x, step, i)) for i in range(p.N)])
        yield x


def hybrid_ppm(p, r):
    x = p.project(p.x0)
    while True:
        x = p.hybrid_step(x, [*p.C, cut(x, p.resolvent(x, r))])
        yield x


def hybrid_armijo(p, step, eta):
    x = p.project(p.x0)
    while True:
        y = p.argmin(x, x, step)
        for m in count(1):
            t = eta**m
            z = (1 - t) * x + t * y
            if p.value(z, y) + squared(x - y) / (2 * step) <= 0:
                break
        g = p.diagonal_gradient(z)
        sigma = -t * p.value(z, y) / ((1 - t) * squared(g))
        x = p.hybrid_step(x, [*p.C, cut(x, p.project(x - sigma * g))])
        yield x


class History:
    """One sequence y_n of Hieu's algorithms, with the x of its last step."""

    def __init__(self, p, step, k, y1):
        self.p, self.step, self.k = p, step, k
        self.x_before, self.y_before, self.y = p.x0, p.project(p.x0), y1

    def advance(self, x, y_next):
        """The cut C_n, and by how much x violates it."""
        eps = (
            self.k * squared(x - self.x_before)
            + 2 * self.step * self.p.c1 * squared(self.y - self.y_before)
            - (1 - 1 / self.k - 2 * self.step * self.p.c2) * squared(y_next - self.y)
        )
        self.x_before, self.y_before, self.y = x, self.y, y_next
        return cut(x, y_next, eps), squared(y_next - x) - eps


def with_own_histories(visited, kept):
    """Iteration n steps the bifunctions `visited(n, N)`, and projects onto the cuts that `kept` leaves."""

    def method(p, step, k, start):
        y0 = p.project(p.x0)
        firsts = [p.argmin(y0, p.x0, step, i) if start == "primed" else y0 for i in range(p.N)]
        histories = [History(p, step, k, y1) for y1 in firsts]
        x = p.x0
        for n in count(1):
            cuts = [histories[i].advance(x, p.argmin(histories[i].y, x, step, i)) for i in visited(n, p.N)]
            x = p.hybrid_step(x, [halfspace for halfspace, _ in kept(cuts)])
            yield x

    return method


def with_one_history(visited):
    """Iteration n steps the bifunctions `visited(n, N)` from one y_n, and keeps the result farthest from x."""

    def method(p, step, k, start):
        def farthest(y, x, n):
            return max((p.argmin(y, x, step, i) for i in visited(n, p.N)), key=lambda z: squared(z - x))

        x, y0 = p.x0, p.project(p.x0)
        history = History(p, step, k, farthest(y0, x, 0) if start == "primed" else y0)
        for n in count(1):
            halfspace, _ = history.advance(x, farthest(history.y, x, n))
            x = p.hybrid_step(x, [halfspace])
            yield x

    return method


def all_at_once(n, N):
    return range(N)


def in_turn(n, N):
    return [n % N]


def most_violated(cuts):
    return [max(cuts, key=lambda pair: pair[1])]


METHODS = {
    "extragradient": extragradient,
    "hybrid-extragradient": hybrid_extragradient,
    "cgrs": cgrs,
    "hybrid-ppm": hybrid_ppm,
    "hybrid-armijo": hybrid_armijo,
    "hieu1": with_own_histories(all_at_once, kept=list),
    "hieu2": with_one_history(all_at_once),
    "hieu3": with_one_history(all_at_once),
    "hieu-sequential": with_one_history(in_turn),
    "hieu2-safe": with_own_histories(all_at_once, kept=most_violated),
    "hieu-sequential-safe": with_own_histories(in_turn, kept=list),
}


def iterates(fields, method, params, iterations):
    """x0 and the iterates after it, rounded to doubles."""
    with localcontext(prec=DIGITS):
        problem = Quadratic(fields)
        numbers = {name: value if isinstance(value, str) else exact(value) for name, value in params.items()}
        return np.array([problem.x0, *islice(METHODS[method](problem, **numbers), iterations)], dtype=float)
