"""Pairwise ratios and findings: on paper, and by simulation."""

from math import comb, exp, inf

import numpy as np
import pytest
from records import grid, record

import epbench as ep
from epbench.analysis.comparison import compare, grouped
from epbench.analysis.intervals import interval, sign_rank
from epbench.analysis.judgement import Judgement, judge
from epbench.analysis.pairwise import pairwise
from epbench.errors import InputError
from epbench.reporting.findings import findings
from epbench.reporting.tables import ratio_text
from epbench.results.files import read_records
from epbench.results.record import Record


def pair(a, b):
    """An unsolved run has spent 30 solves."""
    return pairwise(compare(grid({"a": a, "b": b})), "a", "b")


def test_the_median_ratio_and_its_interval():
    found = pair([10, 20, 30, 40, 50, 60, 70], [100] * 7)
    assert (found.estimate, found.low, found.high, found.verdict) == (0.4, 0.1, 0.7, "first is cheaper")
    back = pair([100] * 7, [10, 20, 30, 40, 50, 60, 70])
    assert (back.estimate, back.low, back.high, back.verdict) == (2.5, 100 / 70, 10, "second is cheaper")


@pytest.mark.parametrize("a", [[10, 20, 30, 40, 50, 60, 101], [100] * 7])
def test_an_interval_that_holds_1_is_no_clear_difference(a):
    assert pair(a, [100] * 7).verdict == "no clear difference"


@pytest.mark.parametrize("n", range(1, 6))
def test_few_instances_prove_nothing(n):
    found = pair([1] * n, [1000] * n)
    assert (found.estimate, found.low, found.high, found.verdict) == (0.001, 0, inf, "too few instances")


def test_a_run_that_stopped_short_cost_at_least_what_it_spent():
    found = pair([3, 6, 9, 12, 15, 18, 21], ["budget"] * 7)
    assert (ratio_text(found), found.estimate, found.low, found.high) == ("≤ 0.4", 0.4, 0, 0.7)
    assert found.verdict == "first is cheaper, first solves more"
    # Stopped before it had spent as much as the other, it might have been the cheaper one.
    assert pair([90] * 7, ["timeout"] * 7).verdict == "first solves more"
    assert pair(["budget"] * 7, ["budget"] * 7).estimate is None


def test_failures_are_not_dropped():
    found = pair([5] * 6 + ["budget"] * 7, [10] * 13)
    assert (found.both, found.only_second, ratio_text(found)) == (6, 7, "≥ 3")
    assert (found.low, found.high, found.verdict) == (0.5, inf, "second solves more")


def test_skips_are_left_out_of_a_pair():
    found = pair([10] * 6 + ["skipped"] * 9, [20] * 15)
    assert (found.instances, found.only_second, found.verdict) == (6, 0, "first is cheaper")


def test_findings_state_their_scope_and_say_nothing_from_too_little():
    assert findings(judge(grouped(grid({"a": [10] * 7, "b": [20] * 7})))) == [
        "Of the methods that converge to any solution, a ranks first at an error of 0.0001; "
        "on 7 instances of p, it needs clearly fewer solves than b."
    ]
    (said,) = findings(judge(grouped(grid({"a": [10] * 2, "b": [20] * 2}))))
    assert "too few to show" in said and "first" not in said


def test_names_are_checked():
    comparison = compare([record("a"), record("b", status="skipped")])
    assert pairwise(comparison, "a", "b").instances == 0
    with pytest.raises(InputError, match="Unknown compared method"):
        pairwise(comparison, "a", "c")


@pytest.mark.parametrize("alpha", [0.05, 1e-4])
def test_the_sign_rank_is_the_binomial_laws(alpha):
    for n in (5, 7, 15, 41, 101):
        tails = [2 * sum(comb(n, i) for i in range(sign_rank(n, alpha) + more)) / 2**n for more in (1, 2)]
        assert tails[0] <= alpha < tails[1]


@pytest.mark.parametrize("budget", [inf, 2.0])
@pytest.mark.parametrize("n", [6, 7, 12, 30])
def test_coverage(n, budget):
    """Costs are log-normal with a median ratio of 1/2, and are cut off at the budget."""
    trials = np.random.default_rng(n).lognormal(size=(1000, n, 2)) * [1, 2]
    spent, costs = trials.clip(max=budget), np.where(trials <= budget, trials, inf)
    ends = [interval(a[:, 0] / b[:, 1], b[:, 0] / a[:, 1], 0.05) for a, b in zip(spent, costs, strict=True)]
    assert 0.94 <= np.mean([low <= 0.5 <= high for low, high in ends]) <= (0.995 if budget == inf else 1)


def simulated(logs):
    """A study from logarithms of costs, by method, family and seed."""
    same = {"status": "solved", "reason": "", "n": 2, "N": 1, "tol": 0.1, "max_solves": 10**9, "time_limit": 1}
    runs = [
        Record(method=f"m{m}", instance=f"f{f}[{s}]", family=f"f{f}", counts={"solves": 1e4 * exp(log)}, **same)
        for (m, f, s), log in np.ndenumerate(logs)
    ]
    return Judgement(compare(runs)).pairs


def winners(pairs):
    return [pair.saver for pair in pairs if pair.saver]


@pytest.mark.slow
@pytest.mark.parametrize(("methods", "families", "seeds"), [(22, 1, 9), (22, 12, 1), (5, 1, 16), (3, 6, 6)])
def test_equal_methods_get_a_false_winner_in_one_study_of_twenty_at_most(methods, families, seeds):
    rng, studies = np.random.default_rng(0), 100 if methods > 5 else 400
    draws = rng.normal(size=(studies, methods, families, seeds)) + rng.normal(size=(studies, 1, families, seeds))
    assert np.mean([any(map(winners, simulated(logs).values())) for logs in draws]) <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize("families", [3, 8])
def test_seeds_do_not_vote_across_families(families):
    """Each method suits some families, and neither is better over all."""
    rng = np.random.default_rng(families)
    draws = rng.normal(size=(300, 2, families, 1)) + 0.2 * rng.normal(size=(300, 2, families, 9))
    assert np.mean([bool(winners(simulated(logs)[""])) for logs in draws]) <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize(("methods", "families", "seeds"), [(22, 1, 9), (22, 12, 1), (2, 6, 1), (2, 3, 9)])
def test_a_tenfold_gap_is_found(methods, families, seeds):
    draws = 0.4 * np.random.default_rng(1).normal(size=(20, methods, families, seeds))
    draws[:, 0] -= np.log(10)
    scope = "f0" if families == 3 else ""
    assert np.mean([winners(simulated(logs)[scope]).count("m0") for logs in draws]) >= 0.95 * (methods - 1)


def spending(name, solves, **more):
    runs = [record(name, f"p[{i}]", solves, pace=more.get("seconds", 1) / solves) for i in range(7)]
    for run in runs:
        for counts in (run.counts, *(hit.cost for hit in run.hits)):
            counts.update({key: value for key, value in more.items() if key != "seconds"})
    return runs


@pytest.mark.parametrize(
    ("more", "verdict"),
    [
        ({"evaluations": 3000}, "first saves solves but spends 10 times the evaluations"),
        ({"halfspace_projections": 900}, "first saves solves but spends 900 times the projections onto halfspaces"),
        ({"seconds": 5}, "first saves solves but spends 5 times the seconds"),
        ({"halfspace_projections": 30, "evaluations": 400}, "first is cheaper"),
    ],
)
def test_a_saving_that_costs_far_more_of_something_else_is_a_trade(more, verdict):
    judged = Judgement(compare(spending("a", 30, **more) + spending("b", 300, evaluations=300)))
    assert judged.pairs[""][0].verdict == verdict
    assert ("a" in judged.trades) == ("spends" in verdict) == ("but spends" in findings({"": judged})[0])


def test_resolvents_are_compared_only_in_seconds():
    judged = Judgement(compare(spending("a", 3, resolvents=3, seconds=4) + spending("b", 300)))
    assert [(one.cost, one.places[0].method, one.places[0].rank) for one in judged.contests] == [
        ("solves", "b", 1),
        ("seconds", "a", 2),
    ]
    (found,) = judged.pairs[""]
    assert (found.first, found.cost, found.estimate, found.verdict) == ("b", "seconds", 0.25, "first is faster")


@pytest.mark.slow
def test_not_projecting_onto_the_whole_space_saves_nothing(tmp_path):
    def unprojected(oracle):
        x = oracle.x0
        while True:
            x = x - 0.05 * oracle.operator(x - 0.05 * oracle.operator(x))
            yield x

    ep.run_study([unprojected, "extragradient"], [f"antidiagonal[n={2 * k}]" for k in range(1, 7)], tmp_path, repeats=1)
    (found,) = Judgement(compare(read_records([tmp_path]))).pairs[""]
    assert (found.first, found.verdict) == ("extragradient", "first is cheaper")
    assert found.estimate == pytest.approx(166 / 11_068)


def test_a_method_that_needs_no_solve_shows_that_projecting_is_no_work():
    free = spending("a", 30, evaluations=66)
    for run in free:
        run.per_iteration["solves"] = 0
    assert pairwise(compare(free + spending("b", 42, evaluations=42)), "a", "b").verdict == "second is cheaper"


def test_a_counter_that_one_method_never_uses_gives_no_ratio():
    found = pairwise(compare(spending("a", 30, argmin=0) + spending("b", 60)), "a", "b", "argmin")
    assert (found.cost, found.estimate) == ("solves", 0.5)


def test_two_methods_with_resolvents_are_compared_in_seconds_too():
    found = pairwise(compare(spending("a", 3, resolvents=1, seconds=2) + spending("b", 30, resolvents=30)), "a", "b")
    assert found.verdict == "second is faster"


def test_an_unconfirmed_residual_does_not_meet_a_confirmed_one():
    runs = [record(name, measure="residual", confirmed=name == "a") for name in "ab"]
    assert pairwise(compare(runs), "a", "b").instances == 0
