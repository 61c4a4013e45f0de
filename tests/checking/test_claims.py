"""A new claim is one class and one entry in the list. With no other edit it is stated, tested and reported."""

import pytest
from specimens import E, repeat

import epbench as ep
from epbench.checking import claims
from epbench.checking.claim import Claim, Coverage
from epbench.checking.findings import Fault, Refuted
from epbench.oracle.listeners import Listener, listen


class OneStepSize(Claim, Listener):
    """A toy claim about the inside of an iteration, which it learns by listening to the oracle."""

    def __init__(self, run):
        super().__init__(run)
        self.steps = []  # of this iteration
        self.compared = 0
        listen(run.probe.oracle, self)

    @classmethod
    def is_made_by(cls, method):
        return method.name.startswith("toy")

    @classmethod
    def sentence(cls, method, given):
        return "one step size in each iteration"

    @classmethod
    def coverage(cls, method, tally):
        return Coverage(tested=[f"{tally['compared']} step sizes in {tally['runs']} runs"])

    def before(self, operation, arguments):
        if operation.name == "argmin":
            self.steps.append(arguments["step"])

    def after_step(self, step):
        if len(set(self.steps)) > 1:
            raise Refuted(Fault("two-steps"), f"the steps had the ratio {max(self.steps) / min(self.steps):g}")
        self.compared += len(self.steps)
        self.steps.clear()

    def tally(self):
        return {"compared": self.compared}


@pytest.fixture(autouse=True)
def toy_claim(monkeypatch):
    monkeypatch.setattr(claims, "CLAIMS", [*claims.CLAIMS, OneStepSize])


def changes_its_step(oracle, x, n):
    step = 0.4 / max(oracle.c1, oracle.c2)
    second_step = step / 2 if n == 3 else step
    return oracle.argmin(oracle.argmin(x, x, step), x, second_step)


def test_a_toy_claim_refutes_and_its_counterexample_is_shrunk_and_replays():
    method = ep.method("toy")(repeat(changes_its_step))
    found = ep.check(method, problems=5, time_limit=600).counterexample
    assert (found.claim, found.iteration, found.inequality) == ("two-steps", 3, "the steps had the ratio 2")
    assert found.problem.n == 1
    assert ep.check(method, problem=found.problem).counterexample.claim == "two-steps"


def test_a_pass_states_the_toy_claim_and_what_it_counted():
    method = ep.method("toy")(repeat(lambda oracle, x, n: E(oracle, x)))
    problem = ep.Problem(ep.AffineOperator([[1.0]]), None, [0], solution=[0])
    result = ep.check(method, problem=problem)
    assert not result.refuted
    assert result.claims.endswith("; one step size in each iteration")
    # It has converged at the first look, after 40 iterations with two argmins each.
    assert "80 step sizes in 1 runs" in result.tested


def test_a_method_is_held_only_to_the_claims_that_it_makes():
    result = ep.check(ep.method("other")(repeat(changes_its_step)), problems=5, time_limit=600)
    assert not result.refuted
    assert "step size" not in str(result)
