"""Each fast path against the plain one."""

import itertools
import os
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import epbench as ep
from epbench.solvers import kernels, parallel
from epbench.solvers.closed_forms import project_simplex
from epbench.solvers.halfspaces import Halfspace, as_rows, project_two
from epbench.solvers.projections import halfspace_projector, projector
from epbench.solvers.qp import DenseQP
from epbench.solvers.sparse_qp import SparseQP
from epbench.solvers.warm import WarmQP

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))
from tracking import _by_hand

# In CI a failed build must not pass as a skip.
needs_kernels = pytest.mark.skipif(not kernels.compiled and not os.environ.get("CI"), reason="no compiled kernels")
BLOCK = 10_000  # past this length a vector takes the paths for long ones
seeds = st.integers(0, 10**6)


def random_qp(rng, n):
    """With equalities, a fixed variable, a free one and a repeated row."""
    A, E, G = rng.normal(size=(n, n)), rng.normal(size=(rng.integers(2), n)), rng.normal(size=(n, n))
    b, lb, ub = rng.uniform(0.1, 1, n), -rng.uniform(0.1, 1, n), rng.uniform(0.1, 1, n)
    lb[0], ub[0], lb[1], ub[1] = 0, 0, -np.inf, np.inf
    if rng.random() < 0.3:
        A[1], b[1] = A[0], b[0]
    return ep.Polyhedron(A, b, E, np.zeros(len(E)), lb, ub), np.eye(n) + G @ G.T / n


def walk(rng, n, steps):
    """Mostly small moves, which keep the active set, and some jumps."""
    v = 2 * rng.normal(size=n)
    for _ in range(steps):
        direction = rng.normal(size=n)
        length = 1 if rng.random() < 0.03 else 0.02
        v = v + length * direction
        yield v


@needs_kernels
@settings(max_examples=60)
@given(seed=seeds, n=st.integers(3, 12), size=st.sampled_from([1e-6, 1, 1e6]), count=st.sampled_from([0, 0, 1, 2, 9]))
def test_the_warm_kernel_gives_what_daqp_does(seed, n, size, count):
    rng = np.random.default_rng(seed)
    C, H = random_qp(rng, n)
    warm, full, answered = WarmQP(C, None if count else size * H), DenseQP(C, None if count else H, count), 0
    for v in walk(rng, n, 60):
        cuts = [Halfspace(size * rng.normal(size=n), np.zeros(n), size * rng.uniform(0, 0.3)) for _ in range(count)]
        y = warm.solve(v, None, 0.0, cuts) if count else warm.solve(2 * size * v, v, size)
        if y is not None:
            answered += 1
            np.testing.assert_allclose(y, full.solve(v, as_rows(cuts, n)), atol=1e-10)
            assert (y >= C.lb).all() and (y <= C.ub).all()
    assert answered > 50


@needs_kernels
def test_the_warm_kernel_declines_what_it_cannot_certify():
    square, z = ep.Polyhedron([[1, 1]], [1], lb=0), np.ones(2)
    empty, zero, nan = (Halfspace(np.array(a), 0 * z, b) for a, b in [([1.0, 0], -1), ([0.0, 0], -1), ([np.nan, 0], 0)])
    for point, cuts in [(z, [empty]), (z, [zero]), (z, [nan]), (z * np.nan, None), (z * np.inf, None)]:
        assert WarmQP(square).solve(point, None, 0.0, cuts) is None
    with pytest.raises(ValueError, match="expected 2 numbers"):
        WarmQP(square).solve(z, None, 0.0, [Halfspace(np.ones(3), z, 0)])
    with pytest.raises(TypeError, match=r"oracle\.cut"):
        WarmQP(square).solve(z, None, 0.0, [z])


@needs_kernels
@given(seed=seeds, n=st.sampled_from([1, 7, 8, 33, 2500]), shared=st.booleans())
def test_the_vector_kernels_equal_their_numpy_forms(seed, n, shared):
    # Columns, so that they are strided.
    x, y, z, lb, ub = np.random.default_rng(seed).normal(size=(n, 5)).T
    bounds = (-abs(lb[:1]), abs(ub[:1])) if shared else (-abs(lb), abs(ub))
    calls = [("affine", np.outer(y[:40], z[:40]), y[:40], x[:40]), ("box_step", *bounds, x, y, 0.3)]
    calls += [("box_argmin", -abs(lb), abs(ub), abs(z), x, y, 0.3), ("shrink", abs(z), x, 0.3)]
    calls += [("halfspace_argmin", abs(z), Halfspace(lb, ub, 0.1), x, y, 0.3)]
    calls += [("change_sides", x, y, z > 0, -abs(lb[: n // 2]), abs(ub[: n // 2]), n // 8, 0.1, 0.2)]
    for name, *args in [*calls, ("gaps", x, y, z, np.empty(n)), ("gaps", x, y, None, np.empty(n))]:
        fast = np.hstack(getattr(kernels.compiled, name)(*args))
        assert name != "gaps" or (args[-1] == x).all()
        np.testing.assert_allclose(fast, np.hstack(getattr(kernels, f"plain_{name}")(*args)), rtol=1e-12, atol=1e-11)


@needs_kernels
@given(seed=seeds, n=st.integers(1, 20), m=st.integers(1, 4), k=st.integers(1, 9))
def test_the_ellipsoid_kernel_equals_its_numpy_form(seed, n, m, k):
    rng = np.random.default_rng(seed)
    args = rng.normal(size=(m, k, n)), rng.normal(size=(m, k)), rng.normal(size=n)
    for fast, plain in zip(kernels.ellipsoid_planes(*args), kernels.plain_ellipsoid_planes(*args), strict=True):
        np.testing.assert_allclose(fast, plain, rtol=0, atol=1e-12)


@pytest.mark.parametrize("largest", [kernels.largest, kernels.plain_largest])
def test_the_largest_entry_keeps_a_nan(largest):
    assert largest(np.array([1.0, -3, 2])) == 3 and largest(np.zeros(0)) == 0
    assert np.isnan(largest(np.array([1, np.nan, 2])))


@pytest.mark.parametrize("held_step", [kernels.held_step, kernels.plain_held_step])
@given(seed=seeds, n=st.integers(10, 20), m=st.integers(1, 5))
def test_a_held_step_answers_only_for_the_planted_active_set(held_step, seed, n, m):
    rng = np.random.default_rng(seed)
    U, rows, move = np.eye(n) + np.triu(rng.normal(size=(n, n))) / n, rng.normal(size=(m, n)), rng.normal(size=n)
    forces = rng.uniform(1, 2, m) * rng.integers(0, 2, m)
    table, excess = np.vstack([rows, U.T @ U @ move - forces @ rows]), rows @ move - (forces == 0)
    np.testing.assert_allclose(np.hstack(held_step(U, table, excess, forces)), [*forces, *move], atol=1e-9)
    for wrong in np.eye(m):
        assert held_step(U, table, excess, abs(np.sign(forces) - wrong)) is None


@given(seed=seeds, size=st.sampled_from([1, 1e-7, 1e-14]), eps=st.sampled_from([0, 0.3, np.float64(-0.1)]))
def test_a_cut_is_the_same_from_plain_vectors_and_from_lists(seed, size, eps):
    oracle, (x, d) = ep.Oracle(ep.instance("quoc-muu-hien")), np.random.default_rng(seed).normal(size=(2, 5))
    for make, first, second in ((oracle.cut, x, x + size * d), (oracle.halfspace, size * d, x)):
        fast, plain = make(first, second, eps), make(list(first), list(second), eps)
        assert type(fast) is Halfspace and fast.point is not x
        np.testing.assert_allclose(np.hstack(fast), np.hstack(plain), rtol=1e-14)


@needs_kernels
@given(seed=seeds, n=st.integers(1, 40), size=st.sampled_from([1e-3, 1, 1e17]), radius=st.sampled_from([0, 0.1, 5]))
def test_the_l1_ball_kernel_equals_the_sorted_form(seed, n, size, radius):
    x = size * np.random.default_rng(seed).normal(size=n).round(1)  # with ties and zeros
    expected = x if abs(x).sum() <= radius else np.copysign(project_simplex(abs(x), radius), x)
    np.testing.assert_allclose(kernels.l1_ball(x, radius), expected, rtol=0, atol=1e-14)


@pytest.mark.slow
def test_the_numpy_path_matches_the_traces_too():
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        Path(__file__).parents[1] / "methods" / "test_traces.py",
    ]
    done = subprocess.run(command, env=os.environ | {"EPBENCH_KERNELS": "numpy"}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@settings(max_examples=15)
@given(seed=seeds, n=st.integers(3, 8), count=st.sampled_from([0, 2]))
def test_the_sparse_solver_gives_what_the_dense_one_does(seed, n, count):
    rng = np.random.default_rng(seed)
    C, H = random_qp(rng, n)
    warm = SparseQP(C, sparse.csr_array(H))
    for v in walk(rng, n, 8):
        rows = rng.normal(size=(count, n))
        cuts = (rows / np.linalg.norm(rows, axis=1, keepdims=True), rng.uniform(0, 0.3, count)) if count else None
        np.testing.assert_allclose(warm.solve(v, cuts), DenseQP(C, H, count).solve(v, cuts), atol=1e-8)


@settings(max_examples=200)
@given(seed=seeds, n=st.integers(2, 6), tilt=st.sampled_from([1, 0.1, 1e-3]), sign=st.sampled_from([1, -1]))
def test_the_fused_two_halfspace_step(seed, n, tilt, sign):
    rng = np.random.default_rng(seed)
    a, b, p, q, z = rng.normal(size=(5, n))
    cuts = Halfspace(1e-5 * a, p, 1e-5 * rng.normal()), Halfspace(sign * a + tilt * b, q, rng.normal())
    np.testing.assert_allclose(halfspace_projector(n)(z, cuts), project_two(z, *cuts), rtol=1e-10, atol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["vi-system[N=5,m=0]", "ep-system[n=100,N=4,m=30]", "vi-system[n=100,N=4,m=30]"])
@settings(max_examples=3)
@given(seed=seeds)
def test_a_parallel_step_equals_its_argmins_in_answers_and_counts(name, seed):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EPBENCH_THREADS", "3")
        patch.setattr(parallel, "_LEAST_THREADED_SECONDS", 0)
        problem, rng = ep.instance(name, seed=seed), np.random.default_rng(seed)
        together, serial = ep.Oracle(problem), ep.Oracle(problem)
        for shape in [(problem.n,), (problem.N, problem.n)] * 4:
            at, x = rng.normal(size=shape), 5 * rng.normal(size=problem.n)
            expected = [
                serial.argmin(np.broadcast_to(at, (problem.N, problem.n))[i], x, 0.3, i) for i in range(problem.N)
            ]
            np.testing.assert_allclose(together.argmins(at, x, 0.3), expected, atol=1e-13)
        assert together._workspace.parallel_step is not None
        assert together._account.counts == serial._account.counts


def test_a_parallel_step_stops_at_the_budget():
    assert ep.solve(ep.instance("vi-system[N=5,m=0]"), "hieu1", max_solves=18).counts["solves"] == 18


def test_a_study_starts_no_threads(tmp_path):
    def tells(oracle):
        from threadpoolctl import threadpool_info

        raise ep.NotApplicable(str({parallel.threads(), *(pool["num_threads"] for pool in threadpool_info())}))

    assert ep.run_study(tells, "quoc-muu-hien", tmp_path, repeats=1).reason[0] == "{1}"


@settings(max_examples=3)
@given(seed=seeds, extra=st.integers(1, BLOCK))
def test_long_vectors_in_blocks(seed, extra):
    problem = ep.instance("tridiagonal", n=2 * BLOCK + extra, seed=seed)
    run = ep.solve(problem, "extragradient", tol=0, max_iter=4)
    x = _by_hand.extragradient_on_a_box(problem, run.params["step"], 4)
    np.testing.assert_allclose(run.x, x, atol=1e-14)
    assert run.error == pytest.approx(
        np.linalg.norm(x - problem.solution) / np.linalg.norm(problem.x0 - problem.solution)
    )


@pytest.mark.parametrize("n", [3, BLOCK + 1])
def test_an_operator_may_reuse_its_buffer_and_its_argument(n):
    buffer = np.empty(n)

    def F(x):
        x *= 2
        buffer[:] = x
        return buffer

    oracle, x = ep.Oracle(ep.Problem(ep.Operator(F), x0=np.ones(n))), np.ones(n)
    value, section = oracle.operator(x), oracle.fix(x)
    oracle.operator(5 * x)
    assert (x == 1).all() and (value == 2).all() and (oracle.argmin(section, x, 1) == -1).all()


def test_an_overshoot_is_seen_in_a_long_vector():
    n = BLOCK + 2
    past = ep.method("past", anchored=True)(lambda oracle: (oracle.x0 * (1 - 0.3 * k) for k in itertools.count(1)))
    run = ep.solve(ep.instance("antidiagonal", n=n), past, tol=0)
    assert (run.iterations, run.status) == (4, "diverged")


@pytest.mark.parametrize("method", ["extragradient", "hieu3", "hybrid-extragradient"])
def test_a_sparse_problem_forms_no_dense_matrix(method):
    n = 3000
    ep.solve(ep.instance("sparse-nash-cournot", n=500), method, max_iter=1)  # imports
    tracemalloc.start()
    run = ep.solve(ep.instance("sparse-nash-cournot", n=n), method, tol=0, max_iter=3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert run.iterations == 3 and run.error < 1
    assert peak < 8 * n * n / 4


@pytest.mark.parametrize("backend", [_by_hand.with_daqp, _by_hand.with_cvxpy])
@pytest.mark.parametrize("method", ["extragradient", "hieu3", "hybrid-extragradient"])
def test_the_loops_that_speed_is_measured_against_are_the_same_methods(method, backend):
    problem = ep.instance("nash-cournot", n=6)
    run = ep.solve(problem, method, tol=0, max_iter=8)
    loop, step = getattr(_by_hand, method.replace("-", "_")), run.params["step"]
    np.testing.assert_allclose(
        loop(problem, step, 8, *backend(problem, step)), run.x, atol=1e-9 if backend is _by_hand.with_daqp else 1e-3
    )


@pytest.mark.parametrize("blocks", [134, 700])
def test_the_sparse_solver_is_exact_at_degenerate_vertices(blocks):
    sums = sparse.kron(sparse.eye_array(blocks), np.ones((1, 3)), format="csr")
    redundant, plain = ep.Polyhedron(Aeq=sums, beq=np.ones(blocks), lb=0, ub=1), ep.Product(*[ep.Simplex(3)] * blocks)
    z = 10 * np.random.default_rng(0).normal(size=3 * blocks)
    np.testing.assert_allclose(projector(redundant)(z), projector(plain)(z), rtol=0, atol=1e-11)


def test_a_far_slack_cut_costs_no_digits():
    cuts = Halfspace(np.array([1.0, 0]), np.array([0.1, 0]), 0), Halfspace(np.array([0, 1.0]), np.array([0, 1e20]), 0)
    np.testing.assert_allclose(halfspace_projector(2)(np.array([0.3, 0.7]), cuts), [0.1, 0.7], rtol=1e-15)


def test_an_operator_that_ignores_read_only_still_gets_a_copy():
    def F(x):
        np.add.at(x, [0], 1)
        return x

    oracle, x = ep.Oracle(ep.Problem(ep.Operator(F), x0=np.ones(BLOCK + 1))), np.ones(BLOCK + 1)
    assert [oracle.operator(x)[0] for _ in range(3)] == [2, 2, 2]


def test_a_resolvent_that_loses_digits_says_so():
    problem = ep.Problem(ep.AffineOperator([[0, -1], [1, 0]]), ep.Box(-1, 2))
    assert "good to only" in ep.solve(problem, "proximal-point[r=1e6]", max_solves=50).warnings[0]
