"""The papers' applications, and problems with maps or an upper level, against independent computations."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.linalg import norm

import epbench as ep
from epbench.measuring.meter import Residual
from epbench.plugins import registry


def minimise(x, objective, constraints=()):
    cp.Problem(cp.Minimize(objective), list(constraints)).solve(cp.CLARABEL, tol_gap_abs=1e-11, tol_gap_rel=1e-11)
    return x.value


def affine_form(F, n):
    q = F.section(np.zeros(n)).copy()
    return np.column_stack([F.section(column) - q for column in np.eye(n)]), q


def step(oracle, x):
    lam = 0.8 / oracle.lipschitz
    return oracle.argmin(oracle.argmin(x, x, lam), x, lam)


def with_maps(oracle):
    x = oracle.x0
    while True:
        x = step(oracle, x)
        for j in range(oracle.M):
            x = x + (1 - oracle.kappa) / 2 * (oracle.map(x, j) - x)
        yield x


def descent(oracle):
    x = oracle.x0
    for n in range(2, 10**9):
        z = step(oracle, x)
        yield (x := z - oracle.upper(z) / n)


def lower_solutions(problem, x):
    """Those of an affine VI whose matrix has the null space of its symmetric part."""
    (M, q), star = problem.bifunctions[0].affine(), problem.solution
    _, sizes, rows = np.linalg.svd(M)
    return [cp.abs(x) <= 5, rows[sizes > 1e-9] @ (x - star) == 0, (M @ star + q) @ (x - star) <= 1e-12]


def test_harker_pang_binds_only_if_planted():
    plain, planted = ep.instance("harker-pang-box"), ep.instance("harker-pang-box", planted=True)
    assert not plain.bifunctions[0].q.any() and not plain.solution.any()
    assert np.isin(planted.solution, [-2, 5]).sum() == 5
    np.testing.assert_allclose(ep.find_solution(planted), planted.solution, atol=1e-9)


def test_nash_cournot_on_a_box_has_its_solution_inside():
    problem = ep.instance("nash-cournot-box")
    (f,) = problem.bifunctions
    np.testing.assert_allclose(problem.solution, np.linalg.solve(f.P + f.Q, -f.q), atol=1e-10)


CONTROLS = {
    "control-oscillator": (1, [0, 0], 3 * np.pi, lambda x: x[1], np.pi * np.array([0.5, 1.5, 2.5])),
    "control-rocket-car": (0, [6, 1], 5, lambda x: cp.sum_squares(x) / 2, [3.5174]),
    "control-double-integrator": (0, [0, 0], 2, lambda x: -x[0] + cp.square(x[1]), [1.2]),
}


@pytest.mark.parametrize("n", [10, 37, 100])
@pytest.mark.parametrize("name", CONTROLS)
def test_a_control_solves_the_discrete_problem(name, n):
    spring, start, horizon, cost, _ = CONTROLS[name]
    x, p, h = cp.Variable((2, n + 1)), cp.Variable(n), horizon / n
    euler = [cp.diff(x[0]) == h * x[1, :-1], cp.diff(x[1]) == h * (p - spring * x[0, :-1])]
    expected = minimise(p, cost(x[:, n]), [*euler, x[:, 0] == start, cp.abs(p) <= 1])
    problem = ep.instance(name, n=n)
    assert problem.unique and Residual(problem)(problem.solution) < 1e-12
    np.testing.assert_allclose(problem.solution, expected, atol=1e-3)


@pytest.mark.parametrize("name", CONTROLS)
def test_a_control_switches_within_a_cell_or_two_of_the_continuous_one(name):
    *_, horizon, _, switches = CONTROLS[name]
    problem = ep.instance(name, n=500)
    turns = np.flatnonzero(np.diff(problem.solution > 0)) + 1
    np.testing.assert_allclose(turns * horizon / 500, switches, atol=2 * horizon / 500)
    assert (abs(problem.solution - problem.picture["truth"]) > 1e-9).sum() <= 2 * len(switches)


def test_the_fractional_program():
    from scipy.optimize import minimize

    Q = np.array([[5, -1, 2, 0, 2], [-1, 6, -1, 3, 0], [2, -1, 3, 0, 1], [0, 3, 0, 5, 0], [2, 0, 1, 0, 4]])
    a, b = np.array([1, 2, -1, -2, 1]), np.array([1, 0, -1, 0, 1])
    np.testing.assert_allclose(ep.instance("fractional-program").solution, 1, atol=1e-12)
    for lower in (0, -3):
        found = minimize(
            lambda x: (x @ Q @ x + a @ x - 2) / (b @ x + 20), np.ones(5), bounds=[(lower, 3)] * 5, tol=1e-14
        )
        np.testing.assert_allclose(ep.instance("fractional-program", lower=lower).solution, found.x, atol=1e-5)
    # A positive numerator on the pole makes the ratio convex.
    x = cp.Variable(5)
    least = minimise(x, cp.quad_form(x, Q) + a @ x, [b @ x == -20])
    assert least @ Q @ least + a @ least - 2 > 0


@pytest.mark.parametrize("noise", [0.001, 0.3])
@pytest.mark.parametrize("name", ["signal-recovery", "lasso"])
def test_a_recovered_signal_is_the_minimiser(name, noise):
    problem = ep.instance(name, m=30, n=50, spikes=3, noise=noise)
    (f,), x = problem.bifunctions, cp.Variable(50)
    M, q = affine_form(f, 50)
    fit = cp.quad_form(x, cp.psd_wrap((M + M.T) / 2)) / 2 + q @ x
    if name == "lasso":
        expected = minimise(x, fit + 0.01 * abs(q).max() * cp.norm1(x))
    else:
        expected = minimise(x, fit, [cp.norm1(x) <= 3])
    np.testing.assert_allclose(problem.solution, expected, atol=1e-5)


@pytest.mark.parametrize("sizes", ["m=512,n=1024,spikes=40", "noise=0", "m=200", "m=8", "m=1,n=1,spikes=1"])
@pytest.mark.parametrize("name", ["signal-recovery", "lasso"])
def test_signals_of_other_sizes(name, sizes):
    problem = ep.instance(f"{name}[{sizes}]")
    assert Residual(problem)(problem.solution) < 1e-11
    if sizes == "m=8":
        assert problem.unique == (name == "lasso")
    else:
        assert problem.metrics["mse"](problem.solution) < 1e-3 * problem.metrics["mse"](problem.x0)


def test_the_restored_image_is_the_minimiser_and_beats_the_blurred_one():
    problem, x = ep.instance("deblurring", size=10), cp.Variable(100)
    M, q = affine_form(problem.bifunctions[0], 100)
    np.testing.assert_allclose(M, M.T, atol=1e-14)
    expected = minimise(x, cp.quad_form(x, cp.psd_wrap((M + M.T) / 2)) / 2 + q @ x, [x >= 0, x <= 1])
    np.testing.assert_allclose(problem.solution, expected, atol=1e-4)
    problem = ep.instance("deblurring")
    assert problem.metrics["snr"](problem.solution) > problem.metrics["snr"](problem.x0) + 3
    assert problem.picture["shape"] == [32, 32]


@pytest.mark.parametrize("name", registry.find_suite("fixed-points"))
def test_every_map_is_needed(name):
    problem = ep.instance(name)
    run = ep.solve(problem, ep.method("mine", needs=["maps"], map_kind="demicontractive")(with_maps), tol=1e-8)
    assert run.status == "solved" and norm(run.x - problem.with_start(run.x).nearest) < 1e-5
    for j, S in enumerate(problem.maps):
        others = problem.maps[:j] + problem.maps[j + 1 :]
        x = ep.find_solution(ep.Problem(problem.bifunctions, problem.feasible_set, problem.x0, maps=others))
        assert norm(x - S(x)) > 0.01


@pytest.mark.parametrize(("kind", "kappa"), [("nonexpansive", 0), ("quasi-nonexpansive", 0), ("demicontractive", 0.3)])
def test_a_map_is_of_its_kind_and_no_narrower(kind, kappa):
    problem = ep.instance("fixed-point", kind=kind, kappa=0.3)
    (S,), p, rng = problem.maps, problem.solution, np.random.default_rng(0)
    points = rng.uniform(-5, 5, (200, 10))
    excess = [norm(S(x) - p) ** 2 - norm(x - p) ** 2 - kappa * norm(x - S(x)) ** 2 for x in points]
    stretch = [norm(S(x + h) - S(x)) / norm(h) for x in points for h in rng.normal(0, 1e-3, (1, 10))]
    assert (S.kind, S.kappa) == (kind, kappa) and max(excess) < 1e-9
    assert (max(stretch) <= 1 + 1e-9) == (kind == "nonexpansive")
    assert not kappa or min(excess) > -1e-9


@pytest.mark.parametrize("length", [1, 10])
@pytest.mark.parametrize("name", ["fixed-point[left=2,maps=2]", "bilevel", "bilevel[vi=false]"])
def test_the_nearest_solution(name, length):
    problem, x = ep.instance(name), cp.Variable(10)
    fixed = [np.linalg.svd(np.eye(10) - S.S.M)[2][0] @ (x - problem.solution) == 0 for S in problem.maps]
    expected = minimise(x, cp.sum_squares(x - length * problem.x0), [*lower_solutions(problem, x), *fixed])
    np.testing.assert_allclose(problem.with_start(length * problem.x0).nearest, expected, atol=1e-5)


@pytest.mark.parametrize("name", registry.find_suite("bilevel"))
def test_the_upper_level_decides(name):
    problem = ep.instance(name)
    G, star, x = problem.upper, problem.solution, cp.Variable(problem.n)
    projected = minimise(x, cp.sum_squares(x - star + G.section(star)), lower_solutions(problem, x))
    np.testing.assert_allclose(projected, star, atol=1e-5)
    run = ep.solve(problem, ep.method("mine", needs=["upper"])(descent), tol=1e-2)
    assert (run.status, run.measure) == ("solved", "upper")
    least_norm, root = problem.project_onto_solutions(0 * star), np.linalg.solve(G.M, -G.q)
    assert min(norm(other - star) for other in (problem.nearest, least_norm, root)) > 0.3


def test_the_mixed_vi_needs_its_term_and_its_box():
    problem, x = ep.instance("mixed-vi"), cp.Variable(20)
    (f,), star = problem.bifunctions, problem.solution
    proximal = minimise(x, cp.sum_squares(x - star + f.section(star)) / 2 + cp.norm1(x), [cp.abs(x) <= 5])
    np.testing.assert_allclose(proximal, star, atol=1e-6)
    assert (star == 0).sum() == 6 and (abs(star) == 5).sum() == 5 and norm(f.F.M - f.F.M.T) > 1
    for other in (ep.Problem(f.F, problem.feasible_set), ep.Problem(f)):
        assert norm(ep.find_solution(other) - star) > 0.3
