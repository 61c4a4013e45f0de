"""The driver's verdicts and records."""

import time

import numpy as np
import pytest

import epbench as ep

LINE = ep.Problem(ep.AffineOperator([[1.0]]), x0=[1], solution=[0])


def halving(oracle):
    x = oracle.x0
    while True:
        x = oracle.argmin(x, x, 0.5)
        yield x


def test_first_hits_are_exact():
    run = ep.solve(LINE, halving, tol=3e-5, keep_iterates=True)
    assert {hit.tol: hit.cost["solves"] for hit in run.hits} == {1e-1: 4, 1e-2: 7, 1e-3: 10, 1e-4: 14, 3e-5: 16}
    assert (run.status, run.iterations, run.error) == ("solved", 16, 2.0**-16)
    np.testing.assert_array_equal(np.ravel(run.iterates), 0.5 ** np.arange(17))


def test_tol_zero_never_stops_early_and_the_history_is_thinned():
    run = ep.solve(LINE, halving, tol=0, max_iter=5000)
    assert (run.status, run.iterations, len(run.hits)) == ("budget", 5000, 8)
    assert len(run.history.error) < 100
    assert run.history.iterations[0] == 0 and run.history.iterations[-1] == 5000
    assert run.history.error == pytest.approx([0.5**k for k in run.history.iterations], rel=1e-12, abs=1e-150)


def test_the_budget_is_never_passed():
    run = ep.solve(ep.instance("quoc-muu-hien"), "hybrid-extragradient", max_solves=11)
    assert (run.status, run.counts["solves"], run.iterations) == ("budget", 11, 3)
    assert run.per_iteration["solves"] == 3


def test_the_budget_ends_a_loop_that_never_yields():
    def stuck(oracle):
        while oracle.project(oracle.x0) is not None:
            pass
        yield oracle.x0

    assert ep.solve(LINE, stuck, max_solves=50).status == "budget"


def test_a_start_at_the_solution_costs_nothing():
    problem = ep.instance("nash-cournot", n=5)
    for measure in ("auto", "residual"):
        run = ep.solve(problem.with_start(problem.solution), "hieu3", measure=measure)
        assert (run.status, run.iterations, run.counts["solves"], run.error) == ("solved", 0, 0, 0)


def test_the_residual_is_the_worst_over_the_system():
    def to_first_solution(oracle):
        while True:
            yield np.array([0.0, 3.0])

    members = [ep.AffineOperator(np.diag(d)) for d in ([1, 0], [0, 1])]
    run = ep.solve(ep.Problem(members, x0=[4, 1]), ep.method("m", systems=True)(to_first_solution), max_iter=1)
    assert (run.measure, run.error) == ("residual", 0.75)


def test_measuring_is_off_the_clock(monkeypatch):
    ticks = [0.0]
    for module in ("running.driver", "solvers.stopwatch"):
        monkeypatch.setattr(f"epbench.{module}.perf_counter", lambda: ticks[0])

    def slow(x):
        ticks[0] += 1
        return x

    run = ep.solve(ep.Problem(ep.Operator(slow, 1), x0=[1]), halving, tol=0, max_iter=7)
    assert run.seconds == pytest.approx(7)
    assert ticks[0] > 14


def test_a_method_may_work_in_place():
    def in_place(oracle):
        x = oracle.x0
        while True:
            x *= 0.5
            oracle.project(x)
            yield x

    run = ep.solve(LINE, in_place, max_solves=2, keep_iterates=True)
    assert np.ravel(run.iterates).tolist() == [1, 0.5, 0.25]
    assert (run.x[0], LINE.x0[0]) == (0.25, 1)


def test_a_default_is_recorded_before_the_method_adapts_it():
    def adaptive(oracle, *, step=None):
        step = 1 / oracle.lipschitz / 4 if step is None else step
        x = oracle.x0
        while True:
            x, step = oracle.argmin(x, x, step), step / 2
            yield x

    assert ep.solve(LINE, adaptive, max_iter=3).params == {"step": 0.25}


@pytest.mark.parametrize(
    ("method", "status", "words"),
    [
        (lambda oracle: iter([np.array([np.nan])]), "failed", "NaN"),
        (lambda oracle: iter([np.array([np.inf])]), "diverged", "blew up"),
        (lambda oracle: (np.array([3.0**k]) for k in range(99)), "diverged", "blew up"),
        (lambda oracle: iter([np.ones((1, 1))]), "failed", "shape (1, 1)"),
        (lambda oracle: iter([np.ones(1) * 1j]), "failed", "real vector"),
        (lambda oracle: iter([(np.ones(1), 3)]), "failed", "tuple"),
        (lambda oracle: iter([None]), "failed", "yielded None"),
        (lambda oracle: iter([]), "failed", "yielded nothing"),
        (lambda oracle: oracle.x0, "failed", "must be a generator"),
        (lambda oracle: iter([oracle.x0]), "stopped", "returned after 1"),
        (lambda oracle: (1 / k for k in [0]), "failed", "ZeroDivisionError: division by zero (test_driver.py, line"),
        (lambda oracle: (oracle.project(np.ones(2)) for _ in "x"), "failed", "shape (1,)"),
        (lambda oracle: (time.sleep(0.01) or oracle.x0 for _ in range(9999)), "timeout", "time limit"),
    ],
)
def test_a_faulty_method_gets_a_reason(method, status, words):
    run = ep.solve(LINE, method, time_limit=0.05 if status == "timeout" else None)
    assert run.status == status
    assert words in run.reason


def test_methods_that_do_not_apply_are_skipped_with_the_reason():
    assert "N > 1" in ep.solve(ep.instance("vi-system"), "hieu3").reason
    unknown = ep.Problem(ep.Operator(lambda x: x), x0=[1])
    run = ep.solve(unknown, "extragradient")
    assert (run.status, run.counts["solves"]) == ("skipped", 0)
    assert "c1 and c2" in run.reason
    assert ep.solve(unknown, "extragradient[step=0.5]").status == "solved"


@pytest.mark.parametrize(
    ("variant", "words"),
    [
        ("hieu33", "Did you mean 'hieu3'"),
        ("hieu3[stpe=1]", "Did you mean 'step'"),
        ("hieu3[step=-1]", "positive number"),
        ("hieu3[step=fast]", "positive number"),
        ("hieu3[start=printd]", "Did you mean 'printed'"),
        ("hieu3[k=2,k=3]", "Cannot read"),
        ("hieu3[k", "Cannot read"),
    ],
)
def test_a_wrong_variant_is_refused(variant, words):
    with pytest.raises(ep.InputError, match=words):
        ep.solve(LINE, variant)


def test_a_built_in_name_cannot_be_taken():
    with pytest.raises(ep.InputError, match="taken"):
        ep.method("extragradient")(halving)


def test_a_plugin_keeps_a_name_that_was_built_in_later():
    @ep.method("tseng-armijo")
    def mine(oracle):
        yield oracle.x0 / 2

    ep.family("lasso")(lambda: ep.Problem(ep.AffineOperator([[1]], [0]), x0=[8]))
    assert ep.solve(ep.instance("lasso"), "tseng-armijo").x == [4]
