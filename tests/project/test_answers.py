"""The figures in the README and the docs are those of the stored runs. To renew them: make paper"""

import importlib
from pathlib import Path
from statistics import median

import pytest

import epbench as ep

REPORTS = Path(__file__).parents[2] / "reports"


@pytest.fixture(scope="module")
def answers():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(REPORTS)
        module = importlib.import_module("answers")
    return module, module.read(REPORTS / "results")


@pytest.mark.slow
def test_no_figure_has_drifted(answers):
    module, runs = answers
    for page, text in module.pages(runs).items():
        assert page.read_text(encoding="utf-8") == text, page


def test_the_words_around_the_figures_hold(answers):
    module, runs = answers
    sets, versus = module.sets(runs), module.versus
    assert [versus(at, "hieu3", module.HYBRID).estimate < 1 for at in sets[module.HEADLINE].values()] == [0, 0, 1, 1]
    assert not any(versus(each, "hieu3", "cgrs").at_most < 1 for at in sets.values() for each in at.values())
    for each in (at[tol] for at in module.by_skew(runs).values() for tol in (1e-2, 1e-3)):
        assert not any(versus(each, method, module.HYBRID).at_most < 1 for method in each.methods)


def test_the_words_on_curved_sets_hold(answers):
    module, runs = answers
    sets = module.sets(runs)
    few, many = sets["ellipsoids[n=20,m=3,skew=0.0]"], sets["ellipsoids[n=20,m=10,skew=0.5]"][1e-4]
    assert all(module.versus(at, "hieu3", module.HYBRID).at_least > 1 for at in few.values())
    for cost, among in (("solves", 80), ("seconds", 56)):
        pair = module.versus(many, "hieu3", module.HYBRID, cost, among=among)
        assert 0.4 < pair.estimate < 0.6 and not pair.saver


def test_the_words_on_weights_hold(answers):
    module, runs = answers
    found = {family: at[1e-3] for family, at in module.by_family(runs["weights"]).items()}

    def solves(family, method):
        return median(cell.cost("solves") for cell in found[family].row(method))

    for method in found["affine-vi-many"].methods:
        name, _, weight = method.partition("[")
        if "alpha" in weight:
            assert all(solves(family, method) > solves(family, name) for family in (module.MANY, "affine-vi-many"))
            assert (solves("nash-cournot", method) < solves("nash-cournot", name)) == weight.startswith("alpha=1/")
        elif name in ("hieu3", "hybrid-extragradient", "cgrs", "shrinking-projection"):
            assert all(1 / 2.5 < solves(family, method) / solves(family, name) < 2.5 for family in found)
    for at in module.split(runs["system-weights"], lambda run: str(run.instance_params["skew"])).values():
        hieu = [method for method in at[1e-2].methods if method.startswith("hieu")]
        assert not any(module.versus(at[1e-2], method, module.HYBRID).at_most < 1 for method in hieu)


def test_placebos_fail_on_the_problems_behind_the_second_and_third_answers(answers):
    runs = answers[1]
    assert min(run.placebo_errors["nearest"] for run in runs["nearest"]) > 0.1
    errors = [run.placebo_errors.get("one-bifunction") for run in runs["systems"] + runs["system-weights"]]
    # With 64 bifunctions the placebos may run out of time.
    assert errors.count(None) < len(errors) / 20 and min(error for error in errors if error is not None) > 1e-2


def test_the_stored_runs_hold_every_method_that_their_study_names(answers):
    studies = importlib.import_module("studies")
    for study, records in answers[1].items():
        assert {run.method.partition("[")[0] for run in records} == studies.methods_named(study), study


def test_make_paper_finds_a_rival_that_the_studies_leave_out(answers):
    @ep.method("newcomer", anchored=True, systems=True)
    def newcomer(oracle):
        yield oracle.x0

    left_out = importlib.import_module("studies").left_out()
    lacking = {study for study, names in left_out.items() if "newcomer" in names}
    assert lacking == {"polyhedra", "conic", "families", "nearest", "systems"}
