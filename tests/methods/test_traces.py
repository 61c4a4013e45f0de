"""The first iterates of the methods that Hieu (2015) states, and of our two repairs, against `high_precision.py`.

The problems are an EP, a VI and a system of each, in three variables, with binary fractions as data. The start lies
outside C in some. The other built-in methods must meet their theorems' inequalities, in `test_baselines.py`.
"""

import json
from pathlib import Path

import high_precision
import numpy as np
import pytest

import epbench as ep

ITERATIONS = 8
PROBLEMS = {
    fields["name"]: fields
    for fields in json.loads((Path(__file__).parents[1] / "data" / "trace-problems.json").read_text())
}
STEPS = {"ep": 0.093, "vi": 0.07, "ep-system": 0.07, "vi-system": 0.093}
FOR_ONE_BIFUNCTION = {"extragradient", "hybrid-ppm", "hybrid-armijo", "hieu3"}


def settings(method, step):
    if method.startswith("hieu"):
        return [{"step": step, "k": 4, "start": start} for start in ("primed", "printed")]
    return [{"hybrid-ppm": {"r": 0.5}, "hybrid-armijo": {"step": 1, "eta": 0.6}}.get(method, {"step": step})]


def runs_on(*problems):
    return [
        pytest.param(name, method, params, id=f"{name}-{method}-{params.get('start')}")
        for name in problems
        for method in high_precision.METHODS
        if not (name.endswith("system") and method in FOR_ONE_BIFUNCTION)
        for params in settings(method, STEPS[name])
    ]


def load(name, folder):
    (folder / "problem.json").write_text(json.dumps(PROBLEMS[name]))
    return ep.load(folder / "problem.json")


def assert_matches(problem, name, method, params):
    run = ep.solve(problem, method, params, tol=0, max_iter=ITERATIONS, keep_iterates=True)
    expected = high_precision.iterates(PROBLEMS[name], method, params, ITERATIONS)
    np.testing.assert_allclose(run.iterates, expected, rtol=0, atol=1e-8, err_msg=run.reason)


@pytest.mark.parametrize(("name", "method", "params"), runs_on(*PROBLEMS))
def test_trace(name, method, params, tmp_path):
    assert_matches(load(name, tmp_path), name, method, params)


@pytest.mark.parametrize(("name", "method", "params"), runs_on("vi"))
def test_trace_with_the_operator_as_a_function(name, method, params, tmp_path):
    """This takes the resolvent through its inner iteration."""
    affine = load(name, tmp_path)
    M, q = affine.bifunctions[0].affine()
    operator = ep.Operator(lambda x: M @ x + q)
    problem = ep.Problem(operator, affine.feasible_set, affine.x0, c1=affine.c1, c2=affine.c2)
    assert_matches(problem, name, method, params)
