"""The loops that a careful researcher would write without the harness. They count and measure nothing."""

import daqp
import numpy as np


def _constraints(problem):
    C = problem.feasible_set
    lower = np.concatenate([C.lb, np.full(C.b.size, -1e30)])
    return np.array(C.A), np.concatenate([C.ub, C.b]), lower, np.zeros(lower.size, dtype=np.intc)


def with_daqp(problem, step):
    """argmin(u, x) on one reused model, and P_C(x0)."""
    (f,), constraints = problem.bifunctions, _constraints(problem)
    model, coupling, constant = daqp.Model(), step * (f.P - f.Q), step * f.q
    model.setup(np.eye(problem.n) + 2 * step * f.Q, np.zeros(problem.n), *constraints)
    model.settings = {"primal_tol": 1e-12}

    def argmin(u, x):
        model.update(f=coupling.dot(u) + constant - x)
        return model.solve()[0]

    return argmin, daqp.solve(np.eye(problem.n), -problem.x0, *constraints, primal_tol=1e-12)[0]


def with_cvxpy(problem, step):
    """The same on a parametrised problem, with cvxpy's default solver and tolerances."""
    import cvxpy as cp

    (f,), C = problem.bifunctions, problem.feasible_set
    y, linear = cp.Variable(problem.n), cp.Parameter(problem.n)
    objective = cp.quad_form(y, cp.psd_wrap(np.eye(problem.n) + 2 * step * f.Q)) / 2 + linear @ y
    program = cp.Problem(cp.Minimize(objective), [C.A @ y <= C.b, y >= C.lb, y <= C.ub])
    coupling, constant = step * (f.P - f.Q), step * f.q

    def argmin(u, x):
        linear.value = coupling.dot(u) + constant - x
        program.solve()
        return y.value

    start = with_daqp(problem, step)[1]
    argmin(start, start)  # compiles
    return argmin, start


def extragradient(problem, step, iterations, argmin, x):
    for _ in range(iterations):
        x = argmin(argmin(x, x), x)
    return x


def hieu3(problem, step, iterations, argmin, y_old, k=6.0):
    x = x_old = x0 = problem.x0
    y = argmin(y_old, x)
    dy = y - y_old
    before, after, moved = 2 * step * problem.c1, 1 - 1 / k - 2 * step * problem.c2, dy.dot(dy)
    for _ in range(iterations):
        y_next = argmin(y, x)
        dx, dy, a, b = x - x_old, y_next - y, x - y_next, x0 - x
        moves, aa, ab, bb = dy.dot(dy), a.dot(a), a.dot(b), b.dot(b)
        bound = (k * dx.dot(dx) + before * moved - after * moves - aa) / 2
        x_old, y, moved = x, y_next, moves
        if bound < 0:
            if (ab - bound) * ab >= aa * bb:
                x = x0 - (ab - bound) / aa * a
            else:
                x = x + bound / (aa - ab * ab / bb) * (a - ab / bb * b)
    return x


def hybrid_extragradient(problem, step, iterations, argmin, x):
    """The argmins reuse their model. Each projection onto C ∩ cuts is a fresh `daqp.solve`."""
    rows, upper, lower, sense = _constraints(problem)
    x0, identity, rows = problem.x0, np.eye(problem.n), np.vstack([rows, np.zeros((2, problem.n))])
    upper, lower, sense = np.append(upper, [0, 0]), np.append(lower, [-1e30, -1e30]), np.append(sense, sense[:2])
    linear = -x0
    for _ in range(iterations):
        a, b = x - argmin(argmin(x, x), x), x0 - x
        length = a.dot(a) ** 0.5
        rows[-2], rows[-1] = a / length, b / (b.dot(b) ** 0.5 or 1)
        upper[-2:] = rows[-2:].dot(x)
        upper[-2] -= length / 2
        x = daqp.solve(identity, linear, rows, upper, lower, sense, primal_tol=1e-12)[0]
    return x


def extragradient_on_a_box(problem, step, iterations):
    F, x = problem.bifunctions[0].F, problem.x0
    for _ in range(iterations):
        y = np.clip(x - step * F(x), -1, 1)
        x = np.clip(x - step * F(y), -1, 1)
    return x


def subgradient_extragradient_ep(problem, step, iterations):
    """A quadratic bifunction with a diagonal Q on a box, where both argmins have closed forms."""
    (f,), C = problem.bifunctions, problem.feasible_set
    coupling, q, scale = f.P - f.Q, f.q, 1 / (1 + 2 * step * f.Q.diagonal())
    x = np.clip(problem.x0, C.lb, C.ub)
    for _ in range(iterations):
        free = scale * (x - step * (coupling @ x + q))
        y = np.clip(free, C.lb, C.ub)
        normal = (free - y) / scale
        x = scale * (x - step * (coupling @ y + q))
        excess = normal @ (x - y)
        if excess > 0:
            bent = scale * normal
            x = x - excess / (normal @ bent) * bent
    return x


def forward_backward_forward(problem, step, iterations):
    """With an ℓ₁ term, on the whole space."""
    (f,), x = problem.bifunctions, problem.x0
    F, bound = getattr(f.F, "F", None) or (lambda x: f.F.M @ x + f.F.q), step * f.g.weight
    for _ in range(iterations):
        Fx = F(x)
        v = x - step * Fx
        y = np.sign(v) * np.maximum(abs(v) - bound, 0)
        x = y - step * (F(y) - Fx)
    return x


def extragradient_on_an_l1_ball(problem, step, iterations):
    (f,), radius, counts = problem.bifunctions, problem.feasible_set.radius, np.arange(1, problem.n + 1)
    F = getattr(f, "F", None) or (lambda x: f.M @ x + f.q)

    def project(v):
        sizes = abs(v)
        if sizes.sum() <= radius:
            return v
        level = ((np.sort(sizes)[::-1].cumsum() - radius) / counts).max()
        return np.sign(v) * np.maximum(sizes - level, 0)

    x = project(problem.x0)
    for _ in range(iterations):
        x = project(x - step * F(project(x - step * F(x))))
    return x
