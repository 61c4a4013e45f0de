"""Ten published algorithms, written with the public names alone, reach their limits at the cost that they state."""

import csv
import runpy
from pathlib import Path

import numpy as np
import pytest

import epbench as ep

EXAMPLES = Path(__file__).parents[2] / "examples"
STARTS = {"x0": [2, 2, 2], "x1": [1, 2, 1.75]}
# On [0, 2]² × [0.5, 2] its solutions are (1, 0, t), so each limit is told by the last coordinate.
FLAT = ([[2, 1, 0], [-1, 2, 0], [0, 0, 0]], [-2, 2, 0])


@pytest.fixture
def papers(own_registry):
    runpy.run_path(str(EXAMPLES / "published.py"))
    runpy.run_path(str(Path(__file__).with_name("papers.py")))


def segment(**parts):
    return ep.Problem(ep.AffineOperator(*FLAT), ep.Box([0, 0, 0.5], 2), **STARTS | parts)


def nonexpansive():
    f = ep.QuadraticBifunction(np.diag([3.0, 2, 0]), np.diag([1.0, 1, 0]), [-2, 3, 0])
    S = ep.Map(lambda x: np.array([x[0], x[1], max(x[2], 1)]))
    return ep.Problem(f, ep.Box(0, 2), [2, 2, 0], x1=[1, 2, 0.5], maps=[S])


def demicontractive():
    S = ep.Map(lambda x: np.array([x[0], x[1], 1 - 2 * (x[2] - 1)]), "demicontractive", kappa=1 / 3)
    return segment(maps=[S], solution=[1, 0, 1], unique=True)


def bilevel_inclusion():
    f = ep.MixedOperator(ep.AffineOperator(FLAT[0], [-3, 1.5, 0]), ep.L1([1, 1, 0]))
    return ep.Problem(f, None, **STARTS, upper=ep.AffineOperator(np.eye(3), [0, 0, -1.5]), solution=[1, 0, 1.5])


def family(name):
    return lambda: ep.instance(name)


EP_STEP = {"solves": 1, "argmin": 1, "halfspace_argmins": 1, "maps": 1}
VI_STEP = {"solves": 1, "projections": 1, "halfspace_projections": 1, "evaluations": 2}
# A method, its problem, its limit there, the counts of an iteration, and those of each further trial of a search.
CASES = [
    ("tan-cho-yao", family("market-with-a-rule"), [0.5, 0, 1], EP_STEP | {"evaluations": 3}, {}),
    ("xie-cai-tan", nonexpansive, [0.5, 0, 1], EP_STEP | {"evaluations": 3}, {}),
    ("tan-zhou-li", demicontractive, [1, 0, 1], VI_STEP | {"maps": 1}, {}),
    ("tan-qin", family("sparse-inclusion"), [1, 0, -2], {"solves": 1, "argmin": 1, "evaluations": 2}, {}),
    (
        "tan-cho-inclusion",
        bilevel_inclusion,
        [1, 0, 1.5],
        {"solves": 1, "argmin": 1, "evaluations": 3},
        {"solves": 1, "argmin": 1, "evaluations": 1},
    ),
    ("tan-qin-yao", segment, [1, 0, 0.5], VI_STEP, {}),
    ("tan-li-cho", segment, [1, 0, 0.5], VI_STEP, {"solves": 1, "projections": 1, "evaluations": 1}),
    ("tan-sunthrayuth", segment, [1, 0, 0.5], VI_STEP, {}),
    ("tan-cho", family("choice-on-a-segment"), [1, 0, 1.5], VI_STEP | {"evaluations": 3}, {}),
    (
        "tan-cho-armijo",
        family("choice-on-a-segment"),
        [1, 0, 1.5],
        {"solves": 2, "projections": 1, "cut_projections": 1, "evaluations": 3},
        {"evaluations": 1},
    ),
]
each = pytest.mark.parametrize("name, build, limit, cost, trial", CASES, ids=[case[0] for case in CASES])


@each
def test_it_reaches_its_limit(name, build, limit, cost, trial, papers):
    run = ep.solve(build(), name, tol=2e-3, max_iter=10_000)
    assert run.status == "solved", run
    assert run.x == pytest.approx(limit, abs=1e-2)


@each
def test_an_iteration_costs_what_its_paper_says(name, build, limit, cost, trial, papers):
    before, after = (ep.solve(build(), name, tol=0, max_iter=k).counts for k in (2, 7))
    spent = {key: after[key] - before[key] for key in after}
    trials = spent["evaluations"] - 5 * cost["evaluations"]
    assert trials >= 0 and (trial or not trials)
    assert spent == {key: 5 * cost.get(key, 0) + trials * trial.get(key, 0) for key in spent}


def test_the_second_start_is_used(papers):
    one, other = (ep.solve(segment(x1=x1), "tan-qin-yao", tol=0, max_iter=1).x for x1 in ([1, 2, 1], [2, 1, 1]))
    assert not np.allclose(one, other)


def test_a_paper_may_stop_at_a_solution(papers):
    run = ep.solve(segment(x1=[1, 0, 1]), "tan-qin", {"nu": 0})
    assert (run.status, run.iterations) == ("solved", 1)


def test_a_stop_at_another_solution_than_the_claimed_one_is_not_solved(papers):
    run = ep.solve(segment(x0=[1, 0, 1], x1=[1, 0, 1]), "tan-qin-yao")
    assert run.iterations == 1 and run.status != "solved"


@pytest.mark.slow
def test_the_example_study(cli):
    assert (
        cli("paper", EXAMPLES / "published.toml", "--out", "section", "--results", "runs", "--jobs", 1).exit_code == 0
    )
    with open("section/runs.csv", encoding="utf-8") as file:
        solved = {(row["method"], row["instance"]) for row in csv.DictReader(file) if row["status"] == "solved"}
    assert solved >= {
        ("tan-cho-yao", "market-with-a-rule"),
        ("tan-qin", "sparse-inclusion"),
        ("tan-cho", "choice-on-a-segment"),
    }
    assert "10.4310/AMSA.2023.v8.n2.a7" in Path("section/references.bib").read_text(encoding="utf-8")
