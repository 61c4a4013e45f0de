"""Hard subproblems, each beside the general solver that it replaces.

Run as a script on a folder of the Maros–Mészáros .mat files, it times the projections onto those of middling size.
"""

import sys
from functools import partial
from pathlib import Path
from statistics import median
from time import perf_counter

import clarabel
import numpy as np
from scipy import sparse

import epbench as ep


def network(side, commodities):
    """Flows on the arcs of a grid. Most are 0, and one equation of each commodity follows from the others."""
    rng, nodes = np.random.default_rng(0), np.arange(side * side).reshape(side, side)
    pairs = np.hstack([[nodes[:-1].ravel(), nodes[1:].ravel()], [nodes[:, :-1].ravel(), nodes[:, 1:].ravel()]])
    tails, heads = np.hstack([pairs, pairs[::-1]])
    unit = sparse.eye_array(side * side, format="csc")
    supply = np.zeros((commodities, side * side))
    for row in supply:
        row[rng.choice(side * side, 2, replace=False)] = rng.uniform(10, 100) * np.array([1, -1])
    balance = sparse.block_diag([unit[:, tails] - unit[:, heads]] * commodities, format="csr")
    return ep.Polyhedron(Aeq=balance, beq=supply.ravel(), lb=0)


def transport(side):
    row, unit = np.ones((1, side)), sparse.eye_array(side)
    return ep.Polyhedron(
        Aeq=sparse.vstack([sparse.kron(unit, row), sparse.kron(row, unit)]), beq=np.ones(2 * side), lb=0
    )


def fresh_clarabel(C):
    """With its default tolerances, and with the matrices made beforehand."""
    (matrix, upper, equalities), unit = C.rows, sparse.eye_array(C.n, format="csr")
    low, high = np.isfinite(C.lb), np.isfinite(C.ub)
    A = sparse.vstack([sparse.csr_array(matrix), -unit[low], unit[high]], format="csc")
    b, P, settings = np.concatenate([upper, -C.lb[low], C.ub[high]]), unit.tocsc(), clarabel.DefaultSettings()
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(b.size - equalities)]
    settings.verbose = False
    return lambda v: np.array(clarabel.DefaultSolver(P, -v, A, b, cones, settings).solve().x)


def oracle_on(C):
    return ep.Oracle(ep.Problem(ep.Operator(lambda x: x), C))


def each_call(work, calls):
    """The mean seconds of a call."""
    started = perf_counter()
    for arguments in calls:
        work(*arguments)
    return (perf_counter() - started) / len(calls)


def over_clarabel(C, settled):
    """Unrelated points from a new oracle, its set-up included, or points that differ in their ninth digit."""
    rng, theirs = np.random.default_rng(0), fresh_clarabel(C)
    size = max(abs(theirs(np.zeros(C.n))).max(), 1.0) / 10
    points = size * rng.normal(size=(6, C.n))
    calls = [(points[0] + 1e-9 * v if settled else v,) for v in points]
    ratios = []
    for _ in range(3):
        ours = oracle_on(C).project
        if settled:
            ours(points[0])
        ratios.append(each_call(ours, calls) / each_call(theirs, calls))
    return median(ratios)


def largest_projection():
    C = network(12, 67)
    points = 10 * np.random.default_rng(0).normal(size=(3, 1, C.n))
    return each_call(oracle_on(C).project, points)


def path(problem, iterations, method="extragradient"):
    run = ep.solve(problem, method, tol=0, max_iter=iterations, keep_iterates=True)
    return run.iterates[1:], run.params["step"]


def changing_step(n, iterations=1000):
    """Steps drawn between a half and the whole of the default, with set-up included."""
    problem = ep.instance("nash-cournot", n=n)
    points, step = path(problem, iterations)
    shares = np.random.default_rng(0).uniform(0.5, 1, iterations).tolist()
    fixed, changing = (
        [(x, x, step * share) for x, share in zip(points, each, strict=True)] for each in ([1.0] * iterations, shares)
    )
    return median(
        each_call(ep.Oracle(problem).argmin, changing) / each_call(ep.Oracle(problem).argmin, fixed) for _ in range(5)
    )


def charged_for_changing(n, iterations):
    """The seconds that a run reports for extragradient with such steps, over those with their mean as a fixed step."""

    def method(oracle, *, spread=0.0):
        rng, x = np.random.default_rng(0), oracle.project(oracle.x0)
        while True:
            step = (0.75 + spread * rng.uniform(-1, 1)) * 0.45 / oracle.c1
            x = oracle.argmin(oracle.argmin(x, x, step), x, step)
            yield x

    problem = ep.instance("nash-cournot", n=n)

    def seconds(spread):
        return ep.solve(problem, method, {"spread": spread}, tol=0, max_iter=iterations).seconds

    return median(seconds(0.25) / seconds(0.0) for _ in range(3))


def short_over_long():
    """The seconds that a nonsmooth run of 50 solves reports for each, over those of a run of 1,000."""
    problem = ep.instance("nonsmooth-cournot")

    def each_solve(solves):
        return ep.solve(problem, "extragradient", tol=0, max_solves=solves).seconds / solves

    return median(each_solve(50) / each_solve(1000) for _ in range(3))


def _ellipsoid_calls(n, cuts, count):
    """From the first 200 iterations of the hybrid method, where the answers still move."""
    problem = ep.instance("ellipsoids", n=n)
    points, step = path(problem, 200, "hybrid-extragradient")
    oracle, x0 = ep.Oracle(problem), problem.x0
    if not cuts:
        return problem, "argmin", [(x, x, step) for x in points][:count]
    ends = [oracle.argmin(oracle.argmin(x, x, step), x, step) for x in points]
    calls = [(x0, [oracle.cut(x, z), oracle.halfspace(x0 - x, x)]) for x, z in zip(points, ends, strict=True)]
    return problem, "project_cuts", calls[:count]


def over_ellipsoids(n, cuts):
    """The speed of `ep.Ellipsoids` over that of the same set as an `ep.ConvexSet`, once that is compiled."""
    problem, name, calls = _ellipsoid_calls(n, cuts, 200)
    conic = ep.Problem(problem.bifunctions, ep.ConvexSet(n, problem.feasible_set.constraints), problem.x0)
    theirs = getattr(ep.Oracle(conic), name)
    theirs(*calls[0])
    few = calls[:: 10 if n < 50 else 70]
    return median(each_call(theirs, few) / each_call(getattr(ep.Oracle(problem), name), calls) for _ in range(3))


def over_recompiling():
    """The speed of a `nonsmooth-cournot` argmin over one that fills cvxpy's compiled form and calls Clarabel."""
    from epbench.solvers.convex import ConvexArgmin

    problem = ep.instance("nonsmooth-cournot")
    (points, step), (f,) = path(problem, 100), problem.bifunctions
    calls, theirs = [(f.section(x), x, step) for x in points], ConvexArgmin(f, problem.feasible_set)
    ours = ConvexArgmin(f, problem.feasible_set)
    ours(*calls[0]), theirs.by_cvxpy(*calls[0])
    return median(each_call(theirs.by_cvxpy, calls) / each_call(ours, calls) for _ in range(3))


SETS = {
    "a network of 1,600 variables": partial(network, 5, 20),
    "a transport polytope of 1,600": partial(transport, 40),
}

if __name__ == "__main__":
    print("| set | variables | time over a fresh Clarabel solve's | settled |\n|---|---|---|---|")
    for problem in map(ep.load, sorted(file for file in Path(sys.argv[1]).glob("*.mat") if file.stat().st_size < 3e5)):
        if 700 <= problem.n <= 1500:
            ratios = [f"{over_clarabel(problem.feasible_set, settled):.2g}" for settled in (False, True)]
            print(f"| {problem.name} | {problem.n} | {' | '.join(ratios)} |", flush=True)
