"""The numbers behind each kind of figure, on runs small enough to work out on paper."""

from math import inf

import pytest
from records import grid, record

from epbench.analysis.comparison import compare, grouped
from epbench.figures import convergence, iterates, looks, profiles, sweeps
from epbench.reporting import gallery
from epbench.running.outcome import History, Sketch


def by_method(chart):
    return {method: curve for curve in chart.curves for method in curve.methods}


def points(curve):
    return dict(zip(curve.x, curve.y, strict=True))


def repeats(*runs):
    """The curve of one method. A run is its status and {solves: error}."""
    records = []
    for k, (status, errors) in enumerate(runs):
        history = History(solves=[0, *errors], error=[1.0, *errors.values()])
        records.append(record(status=status, repeat=k, history=history))
    return convergence.convergence(compare(records), "p").curves[0]


def test_a_solved_repeat_stays_in_the_median():
    curve = repeats(
        ("solved", {1: 0.5, 10: 1e-5}),
        ("solved", {1: 0.6, 10: 0.1, 100: 2e-5}),
        ("solved", {1: 0.7, 10: 0.2, 100: 0.01, 1000: 3e-5}),
    )
    assert points(curve) == {1: 0.6, 10: 0.1, 100: 2e-5}
    assert (curve.low, curve.high, curve.broke) == ((0.5, 1e-5, 1e-5), (0.7, 0.2, 0.01), False)


def test_a_broken_repeat_counts_as_infinite():
    lasting = ("budget", {1: 0.5, 10: 0.1, 100: 0.01})
    curve = repeats(("failed", {1: 1e-3}), lasting, ("solved", {1: 0.4, 10: 1e-5}))
    assert points(curve) == {1: 0.4, 10: 0.1, 100: 0.01} and curve.high == (0.5, inf, inf)
    curve = repeats(("diverged", {1: 9.0}), ("diverged", {1: 2.0, 10: 50.0}), lasting)
    assert points(curve) == {1: 2.0, 10: 50.0} and curve.broke


def test_a_thinned_history_is_read_along_its_line():
    curve = repeats(("budget", {1: 1.0, 10: 0.5, 100: 0.25}), ("budget", {1: 1.0, 100: 0.01}))
    assert curve.low[1] == pytest.approx(0.1)


def test_identical_methods_are_merged_and_absent_ones_named():
    runs = [record("hieu1", for_systems=True), record("hieu3"), record("b", solves=60), record("c", status="failed")]
    chart = convergence.convergence(compare(runs), "p")
    assert [curve.methods for curve in chart.curves] == [("hieu3", "hieu1"), ("b",)]
    assert "hieu3 = hieu1" in chart.caption and "No iteration to draw: c." in chart.caption
    assert {row["method"] for row in chart.rows()} == {"hieu1", "hieu3", "b"}


def test_many_methods_are_dealt_into_panels():
    chart = profiles.profile(compare(grid({f"m{k}": [10 + k] for k in range(28)})))
    assert [len(panel) for panel in chart.panels] == [5, 5, 4, 5, 5, 4]
    assert list(by_method(chart)) == [f"m{k}" for k in range(28)]


def test_profiles():
    comparison = compare(grid({"a": [12, 48, "budget"], "b": [24, 12, 6], "c": [36, "failed", "skipped"]}))
    assert points(by_method(profiles.profile(comparison))["a"]) == {1: 1 / 3, 4: 2 / 3, 8: 2 / 3}
    assert points(by_method(profiles.data_profile(comparison))["a"]) == {0.5: 0, 2: 1 / 3, 8: 2 / 3, 16: 2 / 3}


def test_a_pairwise_profile_ignores_the_winner():
    rows = {"best": [1, 1], "a": [10, 10], "twin": [10, 10], "b": [20, 30]}
    (chart,) = profiles.pairwise_profiles(compare(grid(rows)))
    a, b = chart.panels[1]
    assert (a.methods, a.y[0], points(b)) == (("a", "twin"), 1, {1: 0, 2: 0.5, 3: 1, 20: 1})


def test_the_parts_of_a_cost_add_up_to_solves():
    # On a VI the 6 argmins are projections too, and 2 resolvents were found by those argmins.
    counts = {"solves": 10, "argmin": 6, "projections": 7, "cut_projections": 3, "resolvents": 2}
    runs = [record("a", "vi", status="budget", counts=counts), record("a", "ep", solves=30)]
    (row,) = profiles.cost_split(compare(runs)).rows()
    assert list(row.values()) == ["a", 26, 13, 1, 40, 1, 2]


def member(solves, status="solved", **params):
    name = f"f[{','.join(f'{key}={value}' for key, value in params.items())}]"
    return record("a", name, solves, status, instance_params=params, N=params.get("N", 1))


def test_scaling_pools_seeds_only_and_keeps_the_unsolved():
    runs = [member(cost, N=1, m=4, seed=seed) for seed, cost in enumerate([30, 90, 60])]
    runs += [member(300, status, N=2, m=4, seed=seed) for seed, status in enumerate(["solved", "budget", "failed"])]
    runs += [member(9999, N=3, m=5, seed=0)]
    (along,) = sweeps.series(runs)
    (curve,) = sweeps.scaling(grouped(runs).values(), along).curves
    assert (along.name, points(curve), curve.low, curve.high) == ("f[m=4]", {1: 60, 2: inf}, (30, 300), (90, inf))


def test_parameters_that_change_together_are_declared():
    runs = [member(n, n=n, m=2 * n) for n in (3, 6, 9)]
    along = sweeps.series(runs)[0]
    assert "against n on f, with m changing too" in sweeps.scaling(grouped(runs).values(), along).caption


def test_sensitivity_places_the_default_and_leaves_out_the_tuned():
    costs = {"h[k=4]": 40, "h[k=8]": 80, "h[step=0.5x]": 50, "h[tuned=12]": 1, "h[tuned=6]": 2, "h[start=zero]": 3}
    runs = [record(name, solves=cost) for name, cost in costs.items()] + [record("h", solves=60, params={"k": 6})]
    found = {key: points(chart.curves[0]) for key, chart in sweeps.sensitivities(compare(runs)).items()}
    assert found == {("k", False): {4: 40, 6: 60, 8: 80}, ("step", True): {0.5: 50, 1: 60}}


def test_iterates_stop_before_a_point_that_is_not_finite():
    sketch = Sketch(iterates=[[2, 1], [1, 0], [inf, 0]], cuts=[[[1, 1, 1]], [[0, 1, 0]]], outline=[], solution=None)
    (chart,) = iterates.iterates(compare([record(n=2, sketch=sketch)]), "p")
    assert [list(row.values())[1:] for row in chart.rows()] == [
        ["iterate", 0, 2, 1],
        ["iterate", 1, 1, 0],
        ["cut", 1, 1, 1, 1],
    ]


def test_only_timings_carry_the_warning_about_machines():
    runs = [record("a", machine={"cpu": "x"}), record("b", machine={"cpu": "y"})]
    planned = [figure for figure, _ in gallery.plan(runs, grouped(runs))]
    assert {figure.kind for figure in planned} == {"heat-map", "profile", "data-profile", "cost-split", "convergence"}
    assert all(("2 machines" in figure.caption) == figure.stem.endswith("seconds") for figure in planned)


def test_the_cap_on_instances_leaves_no_family_out():
    runs = [record("a", f"f[seed={seed}]") for seed in range(20)] + [record("a", "z"), record("a", "s", N=2)]
    drawn = {figure.instance for figure, _ in gallery.plan(runs, grouped(runs)) if figure.kind == "convergence"}
    assert len(drawn) == 12 and {"z", "s"} <= drawn


def test_no_two_methods_look_alike_in_grey_or_in_line():
    cast = looks.MethodStyles(tuple(map(str, range(78))))
    styles = list(map(cast.style, cast.methods))
    assert len({(s["marker"], s["fillstyle"], s["markerfacecolor"] == "white") for s in styles}) == 78
    assert len({(s["color"], s["linestyle"]) for s in styles}) == 78


def test_a_profile_in_solves_leaves_out_resolvents_and_says_so():
    comparison = compare([record("a"), record("b", counts={"solves": 1, "resolvents": 1})])
    chart = profiles.profile(comparison)
    assert list(by_method(chart)) == ["a"] and "only in seconds: b." in chart.caption
    assert set(by_method(profiles.profile(comparison, "seconds"))) == {"a", "b"}
