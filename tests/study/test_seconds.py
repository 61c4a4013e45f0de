"""What is put on a method's clock. The clock is a fake one, which only the tests move, so no test here is timed."""

import numpy as np
import pytest
from records import record, summary

import epbench as ep
from epbench.analysis.caveats import caveats
from epbench.plugins import registry
from epbench.running import driver, timing
from epbench.solvers import conic, qp, sparse_qp, stopwatch


class Clock:
    now = 0.0

    def __call__(self):
        return self.now

    def charging(self, function, seconds):
        def charged(*args, **keywords):
            self.now += seconds
            return function(*args, **keywords)

        return charged


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    for module in (driver, timing, stopwatch):
        monkeypatch.setattr(module, "perf_counter", clock)
    return clock


def timed_again(method, **limits):
    problem = ep.instance("quoc-muu-hien")
    run = ep.solve(problem, method, max_solves=1000, **limits)
    first = run.seconds
    timing.time_again(run, lambda: (problem, *registry.find_method(method)), 1000, deadline=np.inf)
    return first, run


def with_delays(clock, delays, *, ends=False):
    """Extragradient, whose iterations take a millisecond, and the delay that `delays` has for a pass and iteration."""
    passes = iter(range(100))

    def method(oracle):
        number, x = next(passes), oracle.x0
        for iteration in range(10 if ends else 1000):
            clock.now += 1e-3 + delays(number, iteration)
            x = oracle.argmin(oracle.argmin(x, x, 0.3), x, 0.3)
            yield x
        clock.now += 1e-3

    return method


def test_interruptions_leave_the_seconds_of_a_short_run(clock):
    method = with_delays(clock, lambda number, iteration: 0.05 * (number == iteration < 2))
    first, run = timed_again(method, tol=1e-3)
    assert first == pytest.approx(0.05 + 1e-3 * run.iterations)
    assert run.seconds == pytest.approx(1e-3 * run.iterations) and run.timings > 2 and run.timing_gap == 0
    assert run.history.seconds == pytest.approx(1e-3 * np.array(run.history.iterations))
    assert [hit.cost["seconds"] for hit in run.hits] == pytest.approx([1e-3 * h.cost["iterations"] for h in run.hits])


def test_the_last_work_of_a_method_that_returns_is_timed_too(clock):
    assert timed_again(with_delays(clock, lambda *_: 0, ends=True), tol=0)[1].seconds == pytest.approx(0.011)


def test_seconds_that_do_not_repeat_get_a_caution(clock):
    _, run = timed_again(with_delays(clock, lambda number, _: 1e-3 * (number % 2)), tol=1e-3)
    assert (run.timings, run.timing_gap) == (timing.MOST_REPLAYS, 0.5)
    assert "not confirmed by a second timing" in summary([record(timing_gap=run.timing_gap)])
    assert "second timing" in summary([record(timing_gap=None, pace=1e-5)])
    assert "second timing" not in summary([record(timing_gap=None, pace=1e-2)])


def test_so_do_repeats_of_the_same_work_that_mostly_ran_slowly():
    def cautions(*paces):
        return caveats([record(repeat=i, pace=pace, timings=2) for i, pace in enumerate(paces)])

    assert "Trust only the first digit" in cautions(1e-3, 2e-3, 2e-3)[0] and not cautions(1e-3, 1e-3, 2e-3)


def test_a_method_that_does_other_work_each_time_keeps_its_first_timing(clock):
    projections = iter(range(1, 100))

    def method(oracle):
        x, count = oracle.x0, next(projections)
        while True:
            clock.now += 1e-3 * count
            for _ in range(count):
                x = oracle.project(x)
            yield x

    first, run = timed_again(method, tol=0, max_iter=5)
    assert (run.seconds, run.timings, run.timing_gap) == (first, 1, None)


def test_a_study_times_its_short_runs_again(tmp_path):
    table = ep.run_study(["extragradient"], ["quoc-muu-hien"], tmp_path, jobs=1)
    assert table.timings.max() >= 2


@pytest.mark.parametrize("instance", ["nonsmooth-cournot", "spectrahedron"])
@pytest.mark.parametrize("method", ["extragradient", "hybrid-extragradient"])
def test_compiling_a_model_is_charged_to_no_method(clock, monkeypatch, instance, method):
    monkeypatch.setattr(conic.ConicForm, "__init__", clock.charging(conic.ConicForm.__init__, 1.0))
    run = ep.solve(ep.instance(instance), method, tol=0, max_iter=3)
    assert clock.now > 0 and run.seconds == 0


def test_factorising_again_is_charged_and_named(clock, monkeypatch):
    for solver in (sparse_qp.SparseQP, qp.DenseQP):
        monkeypatch.setattr(solver, "__init__", clock.charging(solver.__init__, 1.0))
    problem = ep.instance("sparse-nash-cournot", n=500)
    fixed, changing = (
        ep.solve(problem, method, tol=0, max_iter=5)
        for method in ("projected-gradient", "projected-gradient-diminishing")
    )
    assert (fixed.seconds, fixed.refactorising, changing.seconds, changing.refactorising) == (1, 0, 5, 4)
    runs = [record("fixed"), record("changing", seconds=5.0, refactorising=4.0)]
    assert caveats(runs) == ["Factorising again after a change of the step took 80% of the time of changing."]
    assert not caveats(runs, timed=False)
