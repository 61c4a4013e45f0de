"""The subproblems of halfspaces, proxes and sets known by a projection, against cvxpy."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epbench as ep

N = 4
SEEDS = st.integers(0, 9999)
few = settings(max_examples=6)


def feasible(kind, rng):
    """The set, and its constraints for cvxpy."""
    A = rng.standard_normal((3, N))
    return {
        "space": (None, lambda y: []),
        "box": (ep.Box([0.2, -1, 0, -0.3], 1), lambda y: [y >= [0.2, -1, 0, -0.3], y <= 1]),
        "polyhedron": (ep.Polyhedron(A, np.full(3, 0.3)), lambda y: [A @ y <= 0.3]),
        "simplex": (ep.Simplex(N), lambda y: [y >= 0, cp.sum(y) == 1]),
        "ball": (ep.Ball(np.zeros(N), 0.7), lambda y: [cp.norm(y) <= 0.7]),
        "shifted ball": (ep.Ball(np.ones(N), 1.5), lambda y: [cp.norm(y - 1) <= 1.5]),
        "l1": (ep.L1Ball(N, 1.2), lambda y: [cp.norm1(y) <= 1.2]),
        "projection": (ep.ProjectionSet(N, lambda x: x / max(np.linalg.norm(x), 1)), lambda y: [cp.norm(y) <= 1]),
    }[kind]


def bifunction(kind, rng):
    """f, and f(x, ·) for cvxpy."""
    M, B, w = rng.standard_normal((N, N)), rng.standard_normal((N, N)), rng.uniform(0.1, 1, N)
    Q, F = B @ B.T / 4, ep.AffineOperator(M)
    l2 = ep.Prox(np.linalg.norm, lambda v, t: v * max(1 - t / (np.linalg.norm(v) or 1), 0))
    smooth = ep.SmoothBifunction(lambda x, y: M @ x @ (y - x) + (y**4 - x**4).sum() / 4, lambda x, y: M @ x + y**3)
    return {
        "operator": (F, lambda x, y: M @ x @ y),
        "quadratic": (ep.QuadraticBifunction(M, Q), lambda x, y: (M - Q) @ x @ y + cp.quad_form(y, Q)),
        "smooth": (smooth, lambda x, y: M @ x @ y + cp.sum(y**4) / 4),
        "l1": (ep.MixedOperator(F, ep.L1(w)), lambda x, y: M @ x @ y + w @ cp.abs(y)),
        "prox": (ep.MixedOperator(F, l2), lambda x, y: M @ x @ y + cp.norm(y)),
        "convex": (
            ep.ConvexBifunction(N, lambda p, y: p @ y + cp.norm1(y), lambda x: M @ x),
            lambda x, y: M @ x @ y + cp.norm1(y),
        ),
    }[kind]


def minimiser(objective, constraints):
    y = cp.Variable(N)
    tight = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-10)
    cp.Problem(cp.Minimize(objective(y)), constraints(y)).solve(cp.CLARABEL, **tight)
    return y.value


SETS = ["space", "box", "polyhedron", "simplex", "ball", "shifted ball", "l1", "projection"]
KINDS = ["operator", "quadratic", "smooth", "l1", "prox", "convex"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize(("f", "C"), [(f, C) for f in KINDS for C in SETS if (f, C) != ("convex", "projection")])
@few
@given(seed=SEEDS)
def test_the_halfspace_holds_the_set_and_keeps_the_argmin(f, C, seed):
    rng = np.random.default_rng(seed)
    f, objective = bifunction(f, rng)
    C, constraints = feasible(C, rng)
    oracle = ep.Oracle(ep.Problem(f, C, np.ones(N)))
    x, u, center = 1.5 * rng.standard_normal((3, N))
    step = 0.6
    y, T = oracle.argmin_and_halfspace(x, center, step)
    expected = minimiser(lambda z: step * objective(x, z) + cp.sum_squares(z - center) / 2, constraints)
    for found in (y, oracle.argmin(x, center, step), oracle.argmin_over(T, x, center, step)):
        np.testing.assert_allclose(found, expected, atol=3e-4)
    length = np.linalg.norm(T.normal)
    assert max(T.excess(oracle.project(y + far * T.normal / (length or 1))) for far in (1, 100)) <= 1e-5 * length
    other = minimiser(
        lambda z: step * objective(u, z) + cp.sum_squares(z - center) / 2, lambda z: [T.normal @ (z - T.point) <= 0]
    )
    np.testing.assert_allclose(oracle.argmin_over(T, u, center, step), other, atol=3e-4)


@pytest.mark.parametrize("C", ["l1", "projection"])
@given(seed=SEEDS, count=st.integers(0, 5))
def test_a_set_known_by_its_projection_takes_cuts(C, seed, count):
    rng = np.random.default_rng(seed)
    C, constraints = feasible(C, rng)
    oracle = ep.Oracle(ep.Problem(ep.AffineOperator(np.eye(N)), C))
    z = 2 * rng.standard_normal(N)
    A = rng.normal(size=(count, N))
    found = oracle.project_cuts(z, [oracle.halfspace(a, np.zeros(N), 0.1) for a in A])
    expected = minimiser(lambda y: cp.sum_squares(y - z), lambda y: [*constraints(y), *(a @ y <= 0.1 for a in A)])
    np.testing.assert_allclose(found, expected, atol=1e-4)
