"""Synthetic records, for testing reports without running a method."""

import random
from itertools import product

from epbench.model.costs import COUNTERS
from epbench.reporting.report import Report
from epbench.results.record import Record
from epbench.running.outcome import TOLERANCES, History, Hit, Status


def record(method="a", instance="p", solves=30, status="solved", *, error=..., tol=1e-4, pace=1e-3, **fields):
    """A run whose error falls geometrically from 1 to `error`. An iteration is 2 argmins and 1 cut projection."""
    status = Status(status)
    if error is ...:
        error = {"solved": tol / 2, "budget": 0.05, "timeout": 0.05, "diverged": 7.0}.get(status)
    if error is None:
        solves = 0
    iterations = -(-solves // 3)

    def cost(k):
        spent = min(3 * k, solves)
        counts = {"solves": spent, "argmin": spent - k, "cut_projections": k}
        return dict.fromkeys(COUNTERS, 0) | counts | {"iterations": k, "seconds": spent * pace}

    steps = sorted({0, *(round(iterations ** (i / 100)) for i in range(101))}) if iterations else [0]
    errors = [] if error is None else [error ** (k / iterations) if iterations else error for k in steps]
    steps = steps[: len(errors)]
    first = {level: next((k for k, e in zip(steps, errors, strict=True) if e <= level), None) for level in TOLERANCES}
    if status == "solved":
        first[tol] = iterations
    defaults = {
        "reason": f"ended as {status}",
        "family": instance.partition("[")[0],
        "baseline": "start",
        "n": 5,
        "N": 1,
        "max_solves": 3000,
        "time_limit": 60.0,
        "timing_gap": 0.01,
        "measure": "" if error is None else "distance",
        "iterations": iterations,
        "seconds": solves * pace,
        "counts": {name: cost(iterations)[name] for name in COUNTERS},
        "per_iteration": {name: cost(1)[name] for name in COUNTERS} if iterations > 1 else {},
        "hits": [Hit(tol=level, cost=cost(k)) for level, k in first.items() if k is not None],
        "history": History(
            iterations=steps,
            solves=[cost(k)["solves"] for k in steps],
            seconds=[cost(k)["seconds"] for k in steps],
            error=errors,
        ),
    }
    return Record(method=method, instance=instance, status=status, error=error, tol=tol, **defaults | fields)


def grid(rows, **fields):
    """Records from {method: a result for each instance}. A result is solves, a status, or a list of repeats."""
    return [
        record(
            method,
            f"p{i}",
            repeat=repeat,
            family="p",
            **{"status" if isinstance(run, str) else "solves": run},
            **fields,
        )
        for method, row in rows.items()
        for i, runs in enumerate(row, 1)
        for repeat, run in enumerate(runs if isinstance(runs, list) else [runs])
    ]


def write_report(runs, out, tol=None, cost="solves", **options):
    Report(runs, tol, cost).write(out, **options)


def summary(runs, **options):
    return Report(runs, **options).summary()


def one_figure(monkeypatch):
    """Drawing is slow and has its own tests, so let a report draw only its first convergence plot."""
    from epbench.reporting import gallery

    plan = gallery.plan
    monkeypatch.setattr(gallery, "plan", lambda *args: [p for p in plan(*args) if p[0].kind == "convergence"][:1])


ODD = 'a_&%<i>"[x]$#{}\\^~|`--*</script>'


def study(methods=28, families=4, seeds=5, repeats=3, seed=0):
    """A seeded study with every ending, odd names, a tuned variant, and methods that skip a family."""
    rng = random.Random(seed)
    names = [ODD, "[b]é方λ", "m[tuned=12]", *(f"method-{i}" for i in range(3, methods))][:methods]
    runs = []
    for (i, method), f, s, repeat in product(enumerate(names), range(families), range(seeds), range(repeats)):
        family = f"f{f}" if f else ODD
        ending = rng.choices(["solved", "budget", "diverged", "failed", "timeout"], [30, 1 + i % 7 * 5, 2, 1, 1])[0]
        status = "skipped" if i % 4 == 3 and f == i % 3 else ending
        solves = round((3000 if status == "budget" else 60 * (1 + i % 5) * (1 + f)) * rng.uniform(0.7, 1.4))
        fields = {"family": family, "instance_params": {"n": 5, "seed": s}, "pace": rng.uniform(1e-7, 1e-3)}
        fields["tuning"] = "step = 2 × its default, the best of 12 trials" if "tuned" in method else ""
        runs.append(record(method, f"{family}[n=5,seed={s}]", solves, status, repeat=repeat, **fields))
    return runs
