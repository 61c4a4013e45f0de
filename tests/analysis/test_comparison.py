"""The statistics, on tables small enough to work out on paper."""

from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from records import grid, record

from epbench.analysis.comparison import compare, grouped, subset
from epbench.analysis.judgement import Judgement
from epbench.analysis.ranking import contests, data_costs, median_cost, ratios, shares_within
from epbench.analysis.seeds import seed_sets
from epbench.errors import InputError
from epbench.reporting import tables
from epbench.reporting.findings import remarks

# The least costs are 10, 20, 50 and none.
PAPER = {
    "a": [10, 20, "budget", "budget"],
    "b": [20, 20, 50, "diverged"],
    "c": [80, "failed", "skipped", "timeout"],
}


def cell(*repeats):
    return compare(grid({"a": [list(repeats)]})).cells["a", "p1"]


def standings(comparison):
    return [place for contest in contests(comparison) for place in contest.places]


def places(records):
    return [(standing.rank, standing.method) for standing in standings(compare(records))]


def texts(table):
    return {row[0].text: [entry.text for entry in row[1:]] for row in table.rows}


@pytest.mark.parametrize(
    ("repeats", "cost", "status"),
    [
        ([10, 90, 20], 20, "solved"),
        ([10, 20], 15, "solved"),
        ([10, 20, "budget"], 20, "solved"),
        ([10, "budget"], inf, "budget"),
        ([10, "budget", "diverged"], inf, "diverged"),
        (["failed", "budget", "budget"], inf, "budget"),
    ],
)
def test_repeats_reduce_to_a_median_with_unsolved_as_infinity(repeats, cost, status):
    assert (cell(*repeats).cost("solves"), cell(*repeats).status) == (cost, status)


def test_the_curve_drawn_is_the_middle_repeat():
    assert cell("budget", 10, 20).typical().repeat == 2
    runs = [record(solves=10 + k, pace=pace, repeat=k) for k, pace in enumerate([2, 1, 3])]
    assert [compare(runs).cells["a", "p"].typical(cost).repeat for cost in ("solves", "seconds")] == [1, 0]


def test_ratios_and_profile():
    found = ratios(compare(grid(PAPER)))
    assert found == {"a": [1, 1, inf, inf], "b": [2, 1, 1, inf], "c": [8, inf, inf, inf]}
    heights = {method: shares_within(row, (1, 2, 7.9, 8, inf)) for method, row in found.items()}
    assert heights == {"a": [0.5] * 5, "b": [0.5, 0.75, 0.75, 0.75, 0.75], "c": [0, 0, 0, 0.25, 0.25]}


def test_ranking_table():
    assert texts(tables.ranking(Judgement(compare(grid(PAPER))))) == {
        "b": ["1/2", "3/4", "2", "35", "1.5", "0.035", "5.0e-05", "1 diverged"],
        "a": ["2/2", "2/4", "2", "–", "–", "–", "2.5e-02", "2 budget"],
        "c": ["3/3", "1/3", "0", "–", "–", "–", "5.0e-02", "1 failed, 1 timeout"],
    }


def test_failing_on_the_hard_instance_does_not_lower_a_median():
    comparison = compare(grid({"quits": [10, 100, "budget"], "lasts": [10, 100, 9000]}))
    assert median_cost(comparison, "quits", "solves") == median_cost(comparison, "lasts", "solves") == 100
    assert standings(comparison)[0].method == "lasts"


def test_equals_share_a_rank_however_far_they_overshoot():
    assert places([record("a", error=1e-5), record("b", error=1e-9), record("c", solves=31)]) == [
        (1, "a"),
        (1, "b"),
        (3, "c"),
    ]


def test_methods_that_solve_nothing_are_ranked_by_the_error_reached():
    runs = [record("a", status="failed"), record("b", status="budget"), record("c", status="budget", error=0.001)]
    assert places(runs) == [(1, "c"), (2, "b"), (3, "a")]


def test_zero_costs_count_as_one_unit():
    comparison = compare([record("a", solves=0, error=0.0), record("b", solves=0, error=0.0), record("c", solves=6)])
    assert ratios(comparison) == {"a": [1], "b": [1], "c": [6]}
    assert ratios(comparison, "seconds")["c"] == pytest.approx([6000])
    assert ratios(comparison, "resolvents") == {"a": [1], "b": [1], "c": [1]}


def test_a_start_at_the_solution_needs_no_hits():
    assert compare([record(solves=0, error=0.0, hits=[])], 1e-2).cells["a", "p"].cost("solves") == 0


def test_groups_and_skips():
    found = grouped(
        [
            *grid({"a": [10, 10], "b": [5, "skipped"], "c": [7]}),
            record("a", "s", status="skipped", reason="not for systems", N=3),
            record("b", "s", N=3),
        ]
    )
    single, systems = found["Single problems"], found["Systems"]
    assert [[cell.status for cell in single.row(m)] for m in "bc"] == [["solved", "skipped"], ["solved", "not run"]]
    assert standings(single)[0].method == "a"
    assert (systems.methods, systems.instances, systems.left_out) == (("b",), ("s",), {"a": ["not for systems"]})


def test_a_looser_tolerance_uses_the_cost_of_first_reaching_it():
    # The error is 0.002 ** (k / 10), first below 0.01 at k = 8.
    runs = [record(status="budget", error=0.002)]
    assert compare(runs, 1e-2).cells["a", "p"].cost("solves") == 24
    assert compare(runs, 1e-3).cells["a", "p"].status == "budget"


def test_a_hit_does_not_overrule_a_failure():
    assert not compare([record(status="failed", error=1e-5)]).cells["a", "p"].solved


@pytest.mark.parametrize("tol", [1e-6, 0.003, 0, float("nan")])
def test_a_tolerance_that_was_not_recorded_is_refused(tol):
    with pytest.raises(InputError, match=r"one of 0\.1, 0\.01, 0\.001, 0\.0001,"):
        compare([record()], tol)


def test_runs_with_different_tolerances_compare_only_at_a_common_one():
    runs = [record("a", tol=1e-2), record("b", tol=1e-6)]
    with pytest.raises(InputError, match="do not compare"):
        compare(runs)
    assert [standing.method for standing in standings(compare(runs, 1e-2))] == ["b", "a"]


def test_cost_tables():
    comparison = compare(grid({"a": [[30, 60, 90]], "b": [[15, "budget", "budget"]], "c": ["diverged"]}))
    each = ["2", "0", "1", "3"]
    assert texts(tables.costs(Judgement(comparison)))["a"] == [*each, "40", "0", "20", "60", "0"]
    table = tables.by_instance(Judgement(comparison))
    assert texts(table) == {"a": ["60 (30–90)"], "b": ["budget ≥ 30"], "c": ["diverged"]}
    assert [row[1].mark for row in table.rows] == ["best", "budget", "diverged"]


def test_a_skip_costs_a_method_no_place():
    found = standings(compare(grid({"general": [20, 20, 20], "slow": [30, 30, 30], "special": [10, 10, "skipped"]})))
    assert [(s.method, s.rank, s.rivals, s.solved, s.instances) for s in found] == [
        ("general", 1, 2, 3, 3),
        ("slow", 2, 2, 3, 3),
        ("special", 1, 3, 2, 2),
    ]


def test_seeds_pool_only_instances_that_are_otherwise_alike():
    results = {"a": [50, 10, 30, 20, "budget"], "b": [5, 5, "budget", "failed", "budget"]}
    runs = [
        record(
            m, f"f[n=5,seed={s}]", instance_params={"n": 5, "seed": s}, **{"status" if r in STATUSES else "solves": r}
        )
        for m, row in results.items()
        for s, r in enumerate(row)
    ]
    comparison = compare([*runs, record("a", "f[n=6,seed=0]", instance_params={"n": 6, "seed": 0})])
    seeds = seed_sets(comparison)
    assert {name: len(instances) for name, instances in seeds.items()} == {"f[n=5]": 5}
    assert texts(tables.by_seeds(Judgement(comparison), seeds)) == {
        "a": ["30 (20–50), 4/5 solved"],
        "b": ["2/5 solved"],
    }


def test_subsets_and_data_costs():
    comparison = subset(compare(grid(PAPER)), ["c", "b"])
    assert ratios(comparison) == {"c": [4, inf, inf, inf], "b": [1, 1, 1, inf]}
    assert data_costs(comparison)["b"] == [20 / 6, 20 / 6, 50 / 6, inf]


STATUSES = ("budget", "failed")
RESULT = st.integers(1, 6) | st.sampled_from(["budget", "failed"])


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.lists(RESULT, min_size=3, max_size=3), min_size=1, max_size=4))
def test_the_ends_of_a_profile_are_wins_and_instances_solved(rows):
    found = ratios(compare(grid({f"m{i}": row for i, row in enumerate(rows)})))
    for i, row in enumerate(rows):
        solved = [j for j in range(3) if isinstance(row[j], int)]
        wins = [j for j in solved if not any(isinstance(other[j], int) and other[j] < row[j] for other in rows)]
        assert shares_within(found[f"m{i}"], (1, 6)) == [len(wins) / 3, len(solved) / 3]


def test_remarks_tell_of_lost_repeats_and_of_costs_that_are_always_zero():
    runs = [record("a", repeat=0), record("a", repeat=1), record("a", repeat=2, status="diverged"), record("b")]
    judged = Judgement(compare(runs), "resolvents")
    assert "Repeats disagree in status, so their median is fragile: a on p (2 solved, 1 diverged)." in remarks(judged)
    assert "a and b used no resolvents" in " ".join(remarks(judged))
