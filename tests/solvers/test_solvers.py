"""Every fast projection and argmin against cvxpy, written out here from the raw data."""

import contextlib

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epbench as ep
from epbench.errors import EmptyIntersection

seeds = st.integers(0, 2**32 - 1)
KINDS = ["space", "box", "ball", "simplex", "polyhedron", "simplices", "ball-and-box", "cvxpy"]


def random_set(kind, rng, n):
    """A set, the same as cvxpy constraints, and a point of it."""
    c, width = rng.normal(size=n), rng.uniform(0.2, 2, n)
    A, E = rng.normal(size=(2 * n, n)), rng.normal(size=(1, n))
    b = A @ c + rng.uniform(0.1, 1, 2 * n)
    low = np.where(rng.random(n) < 0.3, -np.inf, c - width)
    return {
        "space": lambda: (None, lambda y: [], c),
        "box": lambda: (ep.Box(low, c + width), lambda y: [y >= np.maximum(low, -1e3), y <= c + width], c),
        "ball": lambda: (ep.Ball(c, 1.5), lambda y: [cp.norm(y - c) <= 1.5], c),
        "simplex": lambda: (ep.Simplex(n, 3), lambda y: [y >= 0, cp.sum(y) == 3], np.full(n, 3 / n)),
        "polyhedron": lambda: (
            ep.Polyhedron(A, b, E, E @ c, ub=c + width),
            lambda y: [A @ y <= b, E @ y == E @ c, y <= c + width],
            c,
        ),
        "simplices": lambda: (
            ep.Product(ep.Simplex(2), ep.Simplex(n - 2, 2)),
            lambda y: [y >= 0, cp.sum(y[:2]) == 1, cp.sum(y[2:]) == 2],
            np.r_[0.5, 0.5, np.full(n - 2, 2 / (n - 2))],
        ),
        "ball-and-box": lambda: (
            ep.Product(ep.Ball(c[:2], 1), ep.Box(c[2:] - 1, c[2:] + 1)),
            lambda y: [cp.norm(y[:2] - c[:2]) <= 1, cp.abs(y[2:] - c[2:]) <= 1],
            c,
        ),
        "cvxpy": lambda: (ep.ConvexSet(n, lambda y: [cp.norm1(y - c) <= 2]), lambda y: [cp.norm1(y - c) <= 2], c),
    }[kind]()


def minimise(objective, constraints, n):
    y = cp.Variable(n)
    program = cp.Problem(cp.Minimize(objective(y)), constraints(y))
    for tolerance in (1e-12, 1e-10):
        with contextlib.suppress(cp.SolverError):
            program.solve(solver=cp.CLARABEL, warm_start=False, tol_gap_abs=tolerance, tol_gap_rel=tolerance)
            return y.value


def oracle_on(feasible_set, n, f=None):
    return ep.Oracle(ep.Problem(f or ep.AffineOperator(np.eye(n)), feasible_set))


def random_cuts(oracle, rng, inside, count):
    normals, points = rng.normal(size=(2, count, inside.size))
    bounds = normals @ inside + rng.uniform(0.05, 0.5, count)
    cuts = [oracle.halfspace(a, p, b - a @ p) for a, p, b in zip(normals, points, bounds, strict=True)]
    return cuts, lambda y: [normals @ y <= bounds] if count else []


def agrees(fast, slow):
    # The interior-point answer is the less accurate one.
    np.testing.assert_allclose(fast, slow, rtol=0, atol=2e-5)


pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=8)
@given(seed=seeds, n=st.integers(3, 7))
def test_projections(kind, seed, n):
    rng = np.random.default_rng(seed)
    feasible_set, constraints, inside = random_set(kind, rng, n)
    oracle = oracle_on(feasible_set, n)
    for count in (2, 2, 4):  # the repeat meets a warm solver
        z = 3 * rng.normal(size=n)
        cuts, within = random_cuts(oracle, rng, inside, count)
        distance = lambda y, z=z: cp.sum_squares(y - z)  # noqa: E731
        agrees(oracle.project(z), minimise(distance, constraints, n))
        agrees(oracle.project_cuts(z, cuts), minimise(distance, lambda y, w=within: constraints(y) + w(y), n))


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shape", ["full", "diagonal", "scalar", "operator"])
@settings(max_examples=3)
@given(seed=seeds, n=st.integers(3, 6))
def test_argmins(kind, shape, seed, n):
    rng = np.random.default_rng(seed)
    feasible_set, constraints, _ = random_set(kind, rng, n)
    P, G, K = rng.normal(size=(3, n, n))
    q = rng.normal(size=n)
    S = {"full": G[1:].T @ G[1:], "diagonal": np.diag(G[0] ** 2), "scalar": np.eye(n), "operator": 0 * G}[shape]
    Q = S + K - K.T if shape == "full" else S
    oracle = oracle_on(
        feasible_set, n, ep.AffineOperator(P, q) if shape == "operator" else ep.QuadraticBifunction(P, Q, q)
    )
    for step in (0.3, 0.3, 1.0, 0.1, 2.0):  # more steps than keep their factorisation
        u, x = 2 * rng.normal(size=(2, n))

        def objective(y, u=u, x=x, step=step):
            f = cp.quad_form(y, cp.psd_wrap(S)) + (P @ u + q) @ (y - u) - u @ Q @ y
            return step * f + cp.sum_squares(y - x) / 2

        y = oracle.argmin(u, x, step)
        agrees(y, minimise(objective, constraints, n))
        assert oracle.value(u, y) == pytest.approx((P @ u + Q @ y + q) @ (y - u))
        np.testing.assert_allclose(oracle.subgradient(u, y), P @ u + Q @ y + q + Q.T @ (y - u), atol=1e-12)


@given(seed=seeds, n=st.sampled_from([1, 2, 5, 120]), count=st.integers(0, 5))
def test_halfspaces_alone(seed, n, count):
    rng = np.random.default_rng(seed)
    oracle = oracle_on(ep.Box(0, 1), n)
    cuts, within = random_cuts(oracle, rng, rng.normal(size=n), count)
    z = 3 * rng.normal(size=n)
    agrees(oracle.project_halfspaces(z, cuts), minimise(lambda y: cp.sum_squares(y - z), within, n))


@pytest.mark.parametrize("kind", ["space", "box", "ball", "polyhedron"])
@pytest.mark.parametrize("as_function", [False, True])
@settings(max_examples=5)
@given(seed=seeds, r=st.sampled_from([0.1, 2.0]))
def test_resolvent_meets_its_definition(kind, as_function, seed, r):
    rng = np.random.default_rng(seed)
    feasible_set, _, _ = random_set(kind, rng, 4)
    G, K = rng.normal(size=(2, 4, 4))
    M, q, x = G @ G.T / 4 + K - K.T, rng.normal(size=4), 3 * rng.normal(size=4)
    f = ep.Operator(lambda z: M @ z + q) if as_function else ep.AffineOperator(M, q)
    oracle = ep.Oracle(ep.Problem(f, feasible_set, x))
    u = oracle.resolvent(x, r)
    np.testing.assert_allclose(u, oracle.project(x - r * (M @ u + q)), atol=1e-8)


@given(seed=seeds, size=st.sampled_from([1e-9, 1.0, 1e9]))
def test_scaled_zero_and_repeated_rows_change_nothing(seed, size):
    rng = np.random.default_rng(seed)
    A, E, z = rng.normal(size=(6, 4)), rng.normal(size=(1, 4)), 5 * rng.normal(size=4)
    b = rng.uniform(0.1, 1, 6)
    expected = minimise(lambda y: cp.sum_squares(y - z), lambda y: [A @ y <= b, E @ y == 0], 4)
    weights = 10.0 ** rng.integers(-12, 13, 12)
    rows = np.vstack([weights[:, None] * np.vstack([A, A]), np.zeros(4), np.ones(4)])
    bounds = size * np.r_[weights * np.r_[b, b], 0, np.inf]
    messy = ep.Polyhedron(rows, bounds, np.vstack([1e-9 * E, 0 * E, 3e7 * E]), np.zeros(3))
    agrees(oracle_on(messy, 4).project(size * z) / size, expected)


@pytest.mark.parametrize(
    "point",
    [
        ep.Box([1, 2], [1, 2]),
        ep.Ball([1, 2], 0),
        ep.Polyhedron(Aeq=[[1, 1], [1, -1], [2, 0]], beq=[3, -1, 2]),
        ep.Polyhedron(A=[[-1, 0], [0, -1], [0.1, 0.7]], b=[-1, -2, 1.5]),
        ep.Polyhedron(A=[[1, 1]], b=[3], lb=[1, 2]),
    ],
)
def test_a_one_point_set(point):
    f = ep.QuadraticBifunction([[3, 1], [0, 2]], [[2, 1], [1, 1]], [1, 1])
    oracle = oracle_on(point, 2, f)
    for z in 10 * np.random.default_rng(0).normal(size=(10, 2)):
        cut = oracle.halfspace(z, [1, 2])
        for answer in (
            oracle.project(z),
            oracle.argmin(z, z, 0.5),
            oracle.project_cuts(z, [cut]),
            oracle.resolvent(z, 1),
        ):
            np.testing.assert_allclose(answer, [1, 2], atol=1e-9)


def test_a_huge_hessian_does_not_hide_a_row():
    f = ep.QuadraticBifunction(np.zeros((2, 2)), 1e14 * np.array([[2, 1], [1, 2]]))
    y = oracle_on(ep.Polyhedron(A=[[-1, -1]], b=[-2]), 2, f).argmin([0, 0], [0, 0], 1.0)
    np.testing.assert_allclose(y, [1, 1], atol=1e-9)


def test_a_strided_vector_is_read_correctly():
    oracle = oracle_on(ep.Polyhedron(A=[[1, 1]], b=[0]), 2)
    np.testing.assert_allclose(oracle.project(np.array([3.0, 99, 1, 99])[::2]), [1, -1])


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (([0, 0], 0), ([1, 0], 1), [1, 3]),  # a zero normal
        (([1, 0], 1), ([2, 0], 1), [0.5, 3]),  # parallel
        (([2, 0], 1), ([1, 0], 1), [0.5, 3]),
        (([1, 0], 1), ([-1, 0], -1), [1, 3]),  # a line
        (([1, 1e-9], 0), ([-1, 0], -1e-9), [1e-9, -1]),  # a sliver
    ],
)
def test_two_halfspaces_at_the_edges(first, second, expected):
    oracle = oracle_on(None, 2)
    cuts = [oracle.halfspace(normal, [0, 0], offset) for normal, offset in (first, second)]
    np.testing.assert_allclose(oracle.project_halfspaces([4, 3], cuts), expected, atol=1e-6)


@pytest.mark.parametrize("feasible_set", [None, ep.Box(-5, 5), ep.Ball([0, 0], 5)])
@pytest.mark.parametrize(
    "cuts", [[([1, 0], 0), ([-1, 0], -1)], [([0, 0], -1)], [([1, 0], 0), ([0, 1], 0), ([-1, -1], -1)]]
)
def test_an_empty_intersection_is_told(feasible_set, cuts):
    oracle = oracle_on(feasible_set, 2)
    with pytest.raises(EmptyIntersection):
        oracle.project_cuts([4, 3], [oracle.halfspace(normal, [0, 0], offset) for normal, offset in cuts])


def test_a_cut_far_from_the_origin_keeps_its_digits():
    oracle = oracle_on(None, 2)
    x = np.array([1e4, 0.0])
    moved = oracle.project_halfspaces(x, [oracle.cut(x, [1e4, 1e-8])])
    assert moved[1] == pytest.approx(5e-9, rel=1e-12, abs=0)


@pytest.mark.parametrize("kind", ["space", "ball", "polyhedron", "cvxpy"])
def test_a_growing_list_of_cuts_gives_what_a_fresh_one_does(kind):
    rng = np.random.default_rng(0)
    feasible_set, _, inside = random_set(kind, rng, 4)
    oracle, kept, z = oracle_on(feasible_set, 4), [], 3 * rng.normal(size=4)
    for count in range(60):
        kept += random_cuts(oracle, rng, inside, 1)[0]
        z = 3 * rng.normal(size=4) if count % 7 == 0 else z
        if count == 40:
            kept[5] = random_cuts(oracle, rng, inside, 1)[0][0]
        agrees(oracle.project_cuts(z, kept), oracle_on(feasible_set, 4).project_cuts(z, kept))


@given(seeds, st.sampled_from([1.0, 1e9]))
def test_a_lone_cut_with_a_huge_entry_at_a_bound(seed, cost):
    """The first coordinate stays at 0 for any positive entry. The second may leave its bound, to make room in a row."""
    rng = np.random.default_rng(seed)
    A, normal = np.r_[1, -1, rng.uniform(0.5, 1, 2)], np.r_[1, 0.1, rng.normal(size=2)]
    z, point = np.r_[0, 0, rng.uniform(2, 3, 2)], np.r_[0, rng.uniform(0, 0.5, 3)]
    y = cp.Variable(4)
    cp.Problem(cp.Minimize(cp.sum_squares(y - z)), [y >= 0, A @ y <= 1, normal @ (y - point) <= 0]).solve(cp.OSQP)
    oracle = ep.Oracle(ep.Problem(ep.Operator(lambda x: x), ep.Polyhedron([A], [1], lb=0)))
    found = oracle.project_cuts(z, [oracle.halfspace(normal * [cost, 1, 1, 1], point)])
    np.testing.assert_allclose(found, y.value, atol=1e-4)
