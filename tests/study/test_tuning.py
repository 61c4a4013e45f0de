"""Multiples of defaults, and tuning on seeds that the report does not use."""

import numpy as np
import pytest

import epbench as ep
from epbench.results.files import read_records, write_archive

pytestmark = pytest.mark.slow


def gradient(oracle, *, step=None):
    step = 0.1 / oracle.lipschitz if step is None else step
    x = oracle.x0
    while True:
        x = oracle.argmin(x, x, step)
        yield x


def scaled_identity(seed=0):
    return ep.Problem(ep.AffineOperator((seed + 1) * np.eye(2)), solution=[0, 0])


def test_a_multiple_follows_the_parameters_before_it():
    problem = ep.Problem(ep.AffineOperator([[2.0]]))
    run = ep.solve(problem, "hieu3[k=2x,step=0.5x]", max_iter=1)
    assert (run.params["step"], run.params["k"]) == pytest.approx((0.1, 2 * 1.2 / (1 - 0.4)))
    assert run.counts["solves"] == 3
    assert ep.solve(ep.Problem(ep.Operator(lambda x: x), x0=[1]), "hieu3[step=0.5x]").status == "skipped"


def test_every_method_gets_the_same_trials_on_other_seeds(tmp_path):
    ep.family("identity")(scaled_identity)
    ep.method("gradient", ranges={"step": (0, lambda p: 1 / p.lipschitz)})(gradient)
    settings = {"repeats": 1, "max_solves": 300, "jobs": 1, "tuning": {"seeds": [7, 8], "trials": 6}}
    rows = ep.run_study(["gradient", "extragradient"], ["identity[seed=1]"], tmp_path, **settings).set_index("method")
    trials = ep.read_results(tmp_path / "tuning")
    assert set(trials.instance) == {"identity[seed=7]", "identity[seed=8]"}
    assert dict(trials.method.str.partition("[")[0].value_counts()) == {"gradient": 12, "extragradient": 12}
    assert not any(trials.warnings)
    # The error shrinks by 1 − step·L a step, so the longest trial is the best, at any scale.
    own = trials[trials.method.str.startswith("gradient") & (trials.instance == "identity[seed=7]")]
    longest = max(params["step"] for params in own.params)
    assert rows.params["gradient[tuned=6]"]["step"] * 2 == pytest.approx(longest * 8)
    assert rows.solves["gradient[tuned=6]"] < rows.solves["gradient"]
    again = ep.run_study(["gradient", "extragradient"], ["identity[seed=1]"], tmp_path, **settings)
    assert list(again.finished) == list(rows.finished)


@pytest.mark.parametrize(
    ("instance", "words"), [("nash-cournot[seed=7]", "Seed 7 is both"), ("antidiagonal", "`seed`")]
)
def test_tuning_needs_seeds_of_its_own(tmp_path, instance, words):
    with pytest.raises(ep.InputError, match=words):
        ep.run_study("hieu3", instance, tmp_path, tuning={"seeds": [7]})


def test_a_run_in_the_plane_keeps_its_cuts_through_an_archive(tmp_path):
    problem = ep.Problem(ep.AffineOperator([[0, -1], [1, 0]]), ep.Box(-1, 1), [1, 0], solution=[0, 0])
    ep.run_study("hieu3[step=0.25,k=4,start=printed]", problem, tmp_path / "full", repeats=1, max_solves=30, jobs=1)
    write_archive(read_records([tmp_path / "full"]), tmp_path / "runs.jsonl.gz")
    (record,) = read_records([tmp_path])
    np.testing.assert_allclose(record.sketch.iterates[:2], [[1, 0], [1, -0.1875]])
    np.testing.assert_allclose(record.sketch.cuts[0], [[0, 1, -0.1875]])
    assert np.abs(record.sketch.outline).max(axis=1) == pytest.approx(1)
    assert ep.read_results(tmp_path).equals(ep.read_results(tmp_path / "full"))
