"""Which values of a parameter are accepted, warned of, or refused."""

import pytest
from planted import PHI, random_problem, trace

import epbench as ep
from epbench.errors import InputError
from epbench.plugins import registry


def range_warnings(name, params, vi=True):
    run = ep.solve(random_problem(1, vi), name, params, tol=0, max_iter=2)
    assert run.status == "budget"
    return [warning for warning in run.warnings if "range" in warning]


def test_only_a_closed_end_is_inside_the_range():
    L = 2 * random_problem(1, True).c1
    for name, key, end in [
        ("golden-ratio", "step", PHI / (2 * L)),
        ("golden-ratio-adaptive", "phi", PHI),
        ("projected-gradient-diminishing", "decay", 1),
    ]:
        assert not range_warnings(name, {key: end * (1 + 1e-13)})
        assert range_warnings(name, {key: end * (1 + 1e-11)})[0].endswith("].")
    assert not range_warnings("inertial-viscosity-extragradient", {"inertia": 0})
    assert "[0, 1)" in range_warnings("inertial-viscosity-extragradient", {"inertia": 1})[0]


@pytest.mark.parametrize("name", ["inertial-viscosity-extragradient[inertia=-1]", "projected-gradient[step=0]"])
def test_a_meaningless_value_is_refused(name):
    with pytest.raises(InputError, match=r"must be a (nonnegative|positive) number"):
        registry.find_method(name)


def test_unknown_brackets_are_refused():
    with pytest.raises(InputError, match="third element"):
        ep.method("bad-ends", ranges={"step": (0, 1, "][")})(lambda oracle, step=1: None)


@pytest.mark.parametrize("vi", [True, False])
def test_popov_has_the_longer_range_only_on_a_vi(vi):
    assert bool(range_warnings("popov", {"step": 0.45 / (2 * random_problem(1, vi).c1)}, vi)) != vi


@pytest.mark.parametrize("name", ["tseng-armijo", "subgradient-extragradient-armijo", "solodov-svaiter"])
def test_a_search_that_never_shrinks_is_refused(name):
    with pytest.raises(InputError, match="never ends"):
        trace(random_problem(1, True), name, {"shrink": 1})
