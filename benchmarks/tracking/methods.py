"""The cost, time and memory of every registered method."""

import math
from functools import cache
from statistics import median

import epbench as ep
from epbench.plugins import registry

from ._names import method_names

METHODS = method_names()
# Load the plugins once, before asv forks a process for each number.
registry.methods()
# An EP, a VI and a system, each with a tolerance that most hybrid methods reach within the budget.
TOLERANCES = {"quoc-muu-hien": 1e-2, "harker-pang[n=10]": 1e-1, "vi-system[n=4,skew=0.5]": 1e-2}
REPEATS = 5
MAX_SOLVES = 5_000
# Large enough for the solvers' memory to show beside the interpreter's.
LARGE = ("nash-cournot[n=100,m=500]", "harker-pang[n=200]")
ITERATIONS = 20

# asv calls `setup` before each sample.
_large = cache(ep.instance)


def _solve(problem, method, **limits):
    """A run, or None where the method does not apply or is newer than the commit under test."""
    if method not in registry.methods():
        return None
    run = ep.solve(problem, method, **limits)
    return None if run.status == "skipped" else run


def _repeats(problem, method, tol):
    """Plain records, since asv pickles them."""
    records = []
    for repeat in range(REPEATS):
        run = _solve(problem.perturbed(repeat), method, tol=tol, max_solves=MAX_SOLVES)
        if run is None:
            return []
        records.append({**run.counts, "seconds": run.seconds, "status": str(run.status), "reason": run.reason})
    return records


def _median(records, cost):
    """An unsolved repeat costs more than any solved one. NaN is asv's n/a; inf would crash `asv publish`."""
    value = median(record[cost] if record["status"] == "solved" else math.inf for record in records)
    return value if math.isfinite(value) else math.nan


def _tracked(cost, unit):
    def track(self, results, method, instance):
        return _median(results[method, instance], cost)

    track.unit, track.pretty_name = unit, f"{cost} to the tolerance"
    return track


class ToTolerance:
    """Medians over perturbed starts, because the counts of the hybrid methods are chaotic."""

    params = (METHODS, list(TOLERANCES))
    param_names = ("method", "instance")
    # asv compares only results of equal version, and by default it would miss a change in these settings.
    version = repr((TOLERANCES, REPEATS, MAX_SOLVES))

    def setup_cache(self):
        problems = {name: ep.instance(name) for name in TOLERANCES}
        return {
            (method, name): _repeats(problem, method, TOLERANCES[name])
            for name, problem in problems.items()
            for method in METHODS
        }

    setup_cache.timeout = 1200

    def setup(self, results, method, instance):
        if not results[method, instance]:
            raise NotImplementedError("the method does not apply")
        for record in results[method, instance]:
            if record["status"] == "failed":
                raise RuntimeError(f"{method} failed on {instance}: {record['reason']}")

    track_seconds = _tracked("seconds", "seconds")
    track_solves = _tracked("solves", "solves")
    track_argmin = _tracked("argmin", "argmins")
    track_projections = _tracked("projections", "projections")
    track_cut_projections = _tracked("cut_projections", "projections")
    track_evaluations = _tracked("evaluations", "evaluations")

    def track_unsolved(self, results, method, instance):
        return sum(record["status"] != "solved" for record in results[method, instance])

    track_unsolved.unit, track_unsolved.pretty_name = "runs", f"unsolved runs of {REPEATS}"


class FixedIterations:
    """A whole `ep.solve` of fixed length, with its factorisations and its measuring."""

    params = (METHODS, list(LARGE))
    param_names = ("method", "instance")
    version = repr(ITERATIONS)
    number, repeat, rounds, warmup_time = 1, 3, 1, 0

    def setup(self, method, instance):
        self.problem = _large(instance)
        if _solve(self.problem, method, tol=0, max_iter=1) is None:
            raise NotImplementedError("the method does not apply")

    def time_run(self, method, instance):
        run = ep.solve(self.problem, method, tol=0, max_iter=ITERATIONS)
        if run.iterations < ITERATIONS:
            raise RuntimeError(f"{method} ended early on {instance}: {run.reason}")

    def peakmem_run(self, method, instance):
        self.time_run(method, instance)

    time_run.pretty_name = f"time of {ITERATIONS} iterations"
    peakmem_run.pretty_name = f"peak memory of {ITERATIONS} iterations"
