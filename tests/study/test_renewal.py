"""Runs of an earlier release meet today's: one problem is one instance, and two problems are never one."""

import json
import shutil
from pathlib import Path

import pytest

import epbench as ep
from epbench.analysis.caveats import caveats
from epbench.analysis.comparison import compare
from epbench.results.files import read_records

VI = {"M": [[2, 1], [-1, 2]], "q": [-5, -6]}


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def study(method, out, measure="auto", **fields):
    Path("p.json").write_text(json.dumps(VI | fields))
    return ep.run_study(method, "p.json", out, repeats=1, jobs=1, measure=measure)


def age(folder, number, **changes):
    """Rewrite the runs as a release stored them. Its digests of the software and of the context were other ones."""
    for path in list(Path(folder).glob("runs/*/*.json")):
        run = json.loads(path.read_bytes()) | {"format": number, "harness_digest": "old"} | changes
        del run["identity"], run["built_in"], run["parts"]
        if number == 1:
            del run["baseline"], run["confirmed"], run["history"]["metrics"], run["is_vi"]
        *start, context, suffix = path.name.split(".")
        path.unlink()
        path.with_name(".".join([*start, context[::-1], suffix])).write_text(json.dumps(run))


def superseded(folder):
    return len(list(Path(folder).glob("superseded/*/*.json")))


@pytest.mark.slow
def test_a_method_added_to_a_folder_of_the_first_release_meets_the_old_one_on_one_instance():
    (expected,) = study("extragradient", "today").iterations
    study("extragradient", "R", measure="residual")  # as 0.1 measured a file
    age("R", 1)
    with pytest.warns(UserWarning, match="extragradient on p came from an earlier version"):
        assert list(study("popov", "R").method) == ["popov"]
    comparison = compare(read_records(["R"]))
    assert comparison.instances == ("p",)
    assert comparison.sample("extragradient").iterations == expected
    assert superseded("R") == 1


@pytest.mark.slow
def test_an_old_run_whose_method_is_not_at_hand_stays_and_is_named():
    study("extragradient", "R", measure="residual")
    age("R", 1, method="gone")
    with pytest.warns(UserWarning, match="gone on p come from .* add their methods"):
        study("popov", "R")
    assert sorted(ep.read_results("R").method) == ["gone", "popov"]


@pytest.mark.slow
@pytest.mark.parametrize(("weight", "stays"), [(1, True), (2, False)])
def test_an_old_run_stays_only_if_its_problem_does(weight, stays, recwarn):
    study("extragradient", "R", l1_weight=1)
    age("R", 2)
    study("popov", "R", l1_weight=weight)
    old, new = sorted(read_records(["R"]), key=lambda run: run.method)
    assert (old.harness_digest == "old") == stays
    assert old.history.metrics["distance"][0] == pytest.approx(new.history.metrics["distance"][0])


@pytest.mark.slow
def test_old_runs_that_stay_are_named_until_they_are_made_again():
    def cautions():
        return [said for said in caveats(read_records(["R"])) if "older release" in said]

    study("extragradient", "R")
    age("R", 2)
    with pytest.warns(UserWarning, match="extragradient on p come from .* may hold faults .* add their methods"):
        study("popov", "R")
    (caution,) = cautions()
    assert caution.startswith("The runs of extragradient on p come from")
    with pytest.warns(UserWarning, match="moved to superseded"):
        study(["extragradient", "popov"], "R")
    assert cautions() == []


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """A folder for each method and weight. From the weight 50 on, the solution is 0."""
    root = tmp_path_factory.mktemp("mixed")
    for method, weight in [("popov", 1), ("popov", 2), ("extragradient", 1), ("popov", 50), ("popov", 60)]:
        (root / "p.json").write_text(json.dumps(VI | {"l1_weight": weight}))
        ep.run_study(method, root / "p.json", root / f"{method}-{weight}", repeats=1, jobs=1)
    return root


def copies(mixed, names, formats):
    for name, number in zip(names, formats, strict=True):
        shutil.copytree(mixed / name, name)
        if number < 3:
            age(name, number)
    return names


@pytest.mark.slow
@pytest.mark.parametrize("formats", [(3, 3), (2, 2), (2, 3)])
@pytest.mark.parametrize("first", ["popov-1", "extragradient-1"])
def test_two_mixed_vis_of_one_name_do_not_merge(mixed, first, formats):
    with pytest.raises(ep.InputError, match="different problems named 'p'"):
        ep.read_results(*copies(mixed, [first, "popov-2"], formats))
    shutil.copytree(first, "popov-2", dirs_exist_ok=True)
    with pytest.raises(ep.InputError, match="different problems named 'p'"):
        ep.read_results("popov-2")


@pytest.mark.slow
@pytest.mark.parametrize("number", [1, 2])
def test_old_problems_with_one_solution_are_told_apart_by_the_names_of_their_files(mixed, number):
    with pytest.raises(ep.InputError, match="different problems named 'p'"):
        ep.read_results(*copies(mixed, ["popov-50", "popov-60"], (number, number)))


@pytest.mark.slow
@pytest.mark.parametrize("formats", [(3, 3), (2, 2), (2, 3), (1, 1)])
def test_one_mixed_vi_merges(mixed, formats):
    comparison = compare(read_records(copies(mixed, ["popov-1", "extragradient-1"], formats)))
    assert (comparison.instances, len(comparison.methods)) == (("p",), 2)
