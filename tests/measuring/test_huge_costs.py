"""A closed road or a barred firm, written as a huge number, hides no other variable."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.sparse import csr_array

import epbench as ep
from epbench.measuring import reference, solution_distance
from epbench.solvers.closed_forms import project_simplex

FREE_FLOW, CAPACITY = np.array([10, 20, 25.0]), np.array([2000, 4000, 3000.0])
M = np.array([[2, 1, 0, 0.3], [-1, 2, 0.5, 0], [0, -0.5, 1.5, 0.2], [-0.3, 0, -0.2, 1]])
Q = np.diag([0.5, 0.2, 0.3, 0.1]) + 0.05
SOLUTION = np.array([3, 1.5, 2, 0])
ONES = np.ones((1, 4))

SIMPLICES = {
    "simplex": lambda total: ep.Simplex(4, total),
    "polyhedron": lambda total: ep.Polyhedron(Aeq=ONES, beq=[total], lb=0),
    "bounds as rows": lambda total: ep.Polyhedron(-np.eye(4), np.zeros(4), ONES, [total]),
    "sparse": lambda total: ep.Polyhedron(Aeq=csr_array(ONES), beq=[total], lb=0, ub=1e20),
    "projection": lambda total: ep.ProjectionSet(4, lambda v: project_simplex(v, total)),
}
FORMS = {
    "affine": lambda q: ep.AffineOperator(M, q),
    "function": lambda q: ep.Operator(lambda x: M @ x + q),
    "quadratic": lambda q: ep.QuadraticBifunction(M - Q, Q, q),
    "mixed": lambda q: ep.MixedOperator(ep.AffineOperator(M, q), ep.L1(1)),
    "smooth": lambda q: ep.SmoothBifunction(
        lambda x, y: ((M - Q) @ x + Q @ y + q) @ (y - x), lambda x, y: (M - 2 * Q) @ x + 2 * Q @ y + q
    ),
}


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr(reference, "PATIENCE", 1.0)
    monkeypatch.setattr(solution_distance, "PATIENCE", 1.0)


def barred(cost):
    return np.array([1, 1, 1, cost]) - M @ SOLUTION


def run_on(f, C, total=6.5):
    return ep.solve(ep.Problem(f, C, np.full(4, total / 4)), "extragradient-adaptive", max_iter=400)


@pytest.mark.parametrize("cost", [1e9, 1e20, 3.4e38])
@pytest.mark.parametrize("simplex", SIMPLICES)
def test_a_closed_road(simplex, cost):
    f = ep.Operator(lambda x: np.append(FREE_FLOW * (1 + 0.15 * (x[:3] / CAPACITY) ** 4), cost))
    run = run_on(f, SIMPLICES[simplex](10000), 10000)
    assert (run.status, run.confirmed, run.warnings) == ("solved", True, [])
    np.testing.assert_allclose(run.x, [3583.3, 4645.1, 1771.6, 0], atol=0.5)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("simplex", SIMPLICES)
def test_a_barred_firm(simplex, form):
    run = run_on(FORMS[form](barred(1e30)), SIMPLICES[simplex](6.5))
    assert (run.status, run.warnings) == ("solved", [])
    np.testing.assert_allclose(run.x, SOLUTION, atol=1e-3)


def test_a_barred_firm_on_a_set_in_cvxpy():
    run = run_on(FORMS["affine"](barred(1e30)), ep.ConvexSet(4, lambda x: [x >= 0, cp.sum(x) == 6.5]))
    assert run.status == "solved"
    np.testing.assert_allclose(run.x, SOLUTION, atol=1e-3)


@pytest.mark.parametrize("simplex", SIMPLICES)
def test_constant_costs(simplex):
    run = run_on(ep.AffineOperator(0 * M, [20, 10, 25, 1e30]), SIMPLICES[simplex](6.5))
    assert run.status == "solved"
    np.testing.assert_allclose(run.x, [0, 6.5, 0, 0], atol=1e-3)


def test_a_wrong_solution_is_refused_whatever_the_cost():
    problem = ep.Problem(FORMS["affine"](barred(1e30)), ep.Simplex(4, 6.5), solution=[2.5, 2, 2, 0])
    with pytest.raises(ep.InputError, match="does not solve it"):
        ep.solve(problem, "extragradient")


@pytest.mark.parametrize("start", ["at the bound", "far from it"])
@pytest.mark.parametrize("bound", [1e9, 1e12, 1e30])
def test_a_variable_at_a_huge_bound(bound, start):
    others = M[:3, :3]
    f = ep.AffineOperator(block_diag(others, 1), [*-others @ SOLUTION[:3], -2 * bound])
    x0 = [1, 1, 1, bound if start == "at the bound" else 1]
    run = ep.solve(ep.Problem(f, ep.Box(0, [9, 9, 9, bound]), x0), "extragradient")
    assert run.status == "solved"
    np.testing.assert_allclose(run.x, [*SOLUTION[:3], bound], atol=1e-3)


def shifted(*q):
    return ep.Operator(lambda x: x + q)


def roads(costs, capacities):
    return ep.Operator(lambda x: np.array(costs) * (1 + 0.15 * (x / capacities) ** 4))


FLOWS = [3583.3, 4645.1, 1771.6]
LADDER = [1e4, 1e7, 1e10, 1e13, 1e16, 1e19]
# Each has a problem, the answer, and whether the method gets there.
SIBLINGS = {
    "held by a convex term": (
        ep.Problem(ep.MixedOperator(shifted(-8, -4, 1e12), ep.L1([1, 1, 2e12]))),
        [7, 3, 0],
        True,
    ),
    "held by a ball": (
        ep.Problem(shifted(-7, -3, 1e9, 1e9), ep.Product(ep.Box(0, 9, n=2), ep.Ball([0, 0], 2**0.5))),
        [7, 3, -1, -1],
        True,
    ),
    "all routes of one pair are closed": (
        ep.Problem(
            ep.Operator(lambda x: np.array([1e15, 2e15, x[2] + 1, 2 * x[3]])),
            ep.Product(ep.Simplex(2, 1), ep.Simplex(2, 10)),
            np.ones(4),
        ),
        [1, 0, 19 / 3, 11 / 3],
        True,
    ),
    "a ladder of costs": (
        ep.Problem(roads([*FREE_FLOW, *LADDER], [*CAPACITY] + [1e30] * 6), ep.Simplex(9, 10000)),
        FLOWS + [0] * 6,
        True,
    ),
    "a tiny capacity": (
        ep.Problem(roads([*FREE_FLOW, 100], [*CAPACITY, 1e-6]), ep.Simplex(4, 10000), [10000, 0, 0, 0]),
        [*FLOWS, 0],
        False,
    ),
    "a huge quadratic cost": (
        ep.Problem(ep.AffineOperator(1 + np.diag([1, 1, 1e18]), [-17, -13, -20]), ep.Box(0), [1, 1, 0]),
        [7, 3, 0],
        False,
    ),
    "a penalty that demand forces into use": (
        ep.Problem(
            ep.AffineOperator(np.eye(3), [10, 20, 1e17]),
            ep.Polyhedron(Aeq=np.ones(3), beq=10, lb=0, ub=[3, 3, np.inf]),
        ),
        [3, 3, 4],
        False,
    ),
}


@pytest.mark.parametrize("case", SIBLINGS)
def test_solved_means_near_however_the_cost_is_written(case):
    problem, answer, is_reached = SIBLINGS[case]
    run = ep.solve(problem, "extragradient-adaptive", max_iter=200)
    is_near = np.allclose(run.x, answer, atol=1e-3 * max(answer))
    assert is_near or run.status != "solved"
    assert run.status == "solved" or not is_reached


def test_large_variables_that_are_free_change_nothing():
    run = ep.solve(ep.Problem(ep.AffineOperator(M, -M @ [1e9, 2e9, 1, 3])), "extragradient", tol=1e-8)
    assert (run.status, run.warnings) == ("solved", [])


STEEP = np.diag([0, 0, 0, 1.0])
HARD = {
    "a steep operator": lambda cost: (ep.AffineOperator(M + cost * STEEP, barred(3)), SIMPLICES["bounds as rows"](6.5)),
    "a steep bifunction": lambda cost: (ep.QuadraticBifunction(M - Q, Q + cost * STEEP, barred(3)), ep.Simplex(4, 6.5)),
    "a steep bifunction on a set in cvxpy": lambda cost: (
        ep.QuadraticBifunction(M - Q, Q + cost * STEEP, barred(3)),
        ep.ConvexSet(4, lambda x: [x >= 0, cp.sum(x) == 6.5]),
    ),
    "a bound that two rows imply": lambda cost: (
        ep.AffineOperator(M, barred(cost)),
        ep.Polyhedron([[1, 1, 1, 0]], [6.5], ONES, [6.5], lb=[0, 0, 0, -np.inf]),
    ),
}


@pytest.mark.parametrize("cost", [1e15, 3.4e38])
@pytest.mark.parametrize("case", HARD)
def test_what_cannot_be_solved_is_not_called_solved(case, cost):
    run = run_on(*HARD[case](cost))
    assert run.status != "solved" or np.allclose(run.x, SOLUTION, atol=1e-3)


def test_digits_that_are_lost_give_a_warning():
    assert any("may be inexact" in warning for warning in run_on(*HARD["a bound that two rows imply"](1e15)).warnings)


@given(seed=st.integers(0, 10**6), power=st.integers(4, 38), sparse=st.booleans())
def test_subproblems_equal_those_with_the_variables_fixed(seed, power, sparse):
    rng = np.random.default_rng(seed)
    n = 8
    A, root = rng.standard_normal((3, n)), rng.standard_normal((n, n))
    lb, ub = -rng.random(n), rng.random(n)
    P, Q, q = np.eye(n), root @ root.T / n, rng.standard_normal(n)
    huge = 10.0**power * np.array([1, -7] + [0] * (n - 2))
    corner = np.array([lb[0], ub[1]] + [0] * (n - 2))
    rows = csr_array(A) if sparse else A
    free = ep.Polyhedron(rows, A @ corner + 0.1, lb=lb, ub=ub)
    fixed = ep.Polyhedron(rows, A @ corner + 0.1, lb=np.where(huge, corner, lb), ub=np.where(huge, corner, ub))
    x = rng.standard_normal(n)
    found = ep.Oracle(ep.Problem(ep.QuadraticBifunction(P + Q, Q, q + huge), free))
    expected = ep.Oracle(ep.Problem(ep.QuadraticBifunction(P + Q, Q, q), fixed))
    np.testing.assert_allclose(found.project(x - huge), expected.project(x), atol=1e-10)
    np.testing.assert_allclose(found.resolvent(x, 0.5), expected.resolvent(x, 0.5), atol=1e-9)
    for step in (0.5, 0.4, 0.3):
        np.testing.assert_allclose(found.argmin(x, x, step), expected.argmin(x, x, step), atol=1e-10)


@pytest.mark.parametrize("seed", range(10))
def test_an_argmin_of_condition_1e13_is_right_or_gives_a_warning(seed, recwarn):
    rng = np.random.default_rng(seed)
    basis = np.linalg.qr(rng.standard_normal((6, 6)))[0]
    Q = basis * np.logspace(0, 13, 6) @ basis.T
    A, planted = rng.standard_normal((4, 6)), rng.standard_normal(6)
    f = ep.QuadraticBifunction(Q, Q, -2 * Q @ planted - A[0])
    oracle = ep.Oracle(ep.Problem(f, ep.Polyhedron(A, A @ planted + [0, 1, 1, 1])))
    is_right = np.allclose(oracle.argmin(planted, planted, 1.0), planted, atol=1e-6)
    assert is_right or any("condition number" in str(each.message) for each in recwarn)


def test_a_huge_penalty_in_cvxpy_gives_a_warning():
    f = ep.ConvexBifunction(2, lambda p, y: p @ y + cp.norm(y) + 1e12 * cp.pos(y[0] - 5), lambda x: x - [3, 4])
    run = ep.solve(ep.Problem(f, None, [1, 1], c1=0.5, c2=0.5), "extragradient", max_iter=30)
    assert any("penalty" in warning for warning in run.warnings)


@pytest.mark.parametrize("seed", range(20))
def test_a_maximum_with_two_equal_rows(seed):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((4, 3))
    A[1] = A[0]
    f = ep.ConvexBifunction(3, lambda p, y: p @ y + cp.max(A @ y))
    x, y = rng.standard_normal(3), cp.Variable(3)
    cp.Problem(cp.Minimize(0.5 * (x @ y + cp.max(A @ y)) + cp.sum_squares(y - x) / 2)).solve(cp.CLARABEL)
    np.testing.assert_allclose(ep.Oracle(ep.Problem(f)).argmin(x, x, 0.5), y.value, atol=1e-4)
