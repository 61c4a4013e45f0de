"""What the user hands us is tested before a run. Faults are named, and sound inputs raise no alarm."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epbench as ep
from epbench.measuring.audit import audit
from epbench.plugins import registry

SEEDS = st.integers(0, 10**6)
SIZES = st.sampled_from([2, 3, 10, 300])
SCALES = st.sampled_from([1e-6, 1.0, 1e6])


def soft(v, t):
    return np.sign(v) * np.maximum(abs(v) - t, 0)


def onto_simplex(v):
    ordered = np.sort(v)[::-1]
    levels = (ordered.cumsum() - 1) / np.arange(1, v.size + 1)
    return np.maximum(v - levels[ordered > levels][-1], 0)


def onto_ball(v):
    return v / max(1, np.linalg.norm(v))


def by_bisection(v):
    """The simplex again, to five digits."""
    low, high = v.min() - 1, v.max()
    while high - low > 1e-5 / v.size:
        middle = (low + high) / 2
        low, high = (middle, high) if np.maximum(v - middle, 0).sum() > 1 else (low, middle)
    return np.maximum(v - high, 0)


def weights(v):
    return np.linspace(1, 3, v.size)


PROJECTIONS = {
    "simplex": onto_simplex,
    "ball": onto_ball,
    "box": lambda v: v.clip(-0.2, 0.5),
    "orthant": lambda v: np.maximum(v, 0),
    "plane": lambda v: v - (v.sum() - 1) / v.size,
    "point": lambda v: 0 * v,
    "rough": by_bisection,
    "single precision": lambda v: onto_ball(v.astype(np.float32)),
}
NO_PROJECTIONS = {
    "clip and divide": lambda v: v.clip(1e-12) / v.clip(1e-12).sum(),
    "plane, then clip": lambda v: np.maximum(v - (v.sum() - 1) / v.size, 0),
    "sphere": lambda v: v / np.linalg.norm(v),
    "along the radius of an ellipsoid": lambda v: v / max(1, np.linalg.norm(weights(v) * v)),
    "along the radius of the l1 ball": lambda v: v / max(1, abs(v).sum()),
    "half a step": lambda v: (v + onto_ball(v)) / 2,
    "along another direction": lambda v: v - (v.sum() - 1) * weights(v) / weights(v).sum(),
}


def on_set(project, n, scale, seed):
    x0 = scale * np.random.default_rng(seed).standard_normal(n)
    return ep.Problem(ep.Operator(lambda x: x), ep.ProjectionSet(n, lambda v: scale * project(v / scale)), x0)


def test_a_projection_that_clips_and_divides_is_refused():
    F = ep.AffineOperator(np.eye(3), [-2, -1.5, -0.5])
    with pytest.raises(ep.InputError, match=r"no projection.* is closer"):
        ep.solve(ep.Problem(F, ep.ProjectionSet(3, lambda v: v.clip(0) / v.clip(0).sum())), "extragradient")
    run = ep.solve(ep.Problem(F, ep.ProjectionSet(3, onto_simplex)), "extragradient", tol=1e-8)
    np.testing.assert_allclose(run.x, [0.75, 0.25, 0], atol=1e-7)


@pytest.mark.parametrize("name", PROJECTIONS)
@given(n=SIZES, scale=SCALES, seed=SEEDS)
def test_a_projection_passes(name, n, scale, seed):
    assert audit(on_set(PROJECTIONS[name], n, scale, seed)) == []


@pytest.mark.parametrize("name", NO_PROJECTIONS)
@given(n=SIZES, scale=SCALES, seed=SEEDS)
def test_what_is_no_projection_is_refused(name, n, scale, seed):
    with pytest.raises(ep.InputError, match="no projection"):
        audit(on_set(NO_PROJECTIONS[name], n, scale, seed))


@pytest.mark.parametrize("n", [3, 10, 50])
def test_a_start_that_is_projected_onto_rounding_raises_no_alarm(n):
    centring = np.eye(n) - 1 / n
    assert audit(ep.Problem(ep.Operator(lambda x: x), ep.ProjectionSet(n, lambda v: centring @ v))) == []


def test_a_factor_of_a_product_is_tested():
    C = ep.Product(ep.Box(0, 1, n=2), ep.ProjectionSet(3, NO_PROJECTIONS["sphere"]))
    with pytest.raises(ep.InputError, match="no projection"):
        ep.find_solution(ep.Problem(ep.Operator(lambda x: x), C))


def l1(x):
    return abs(x).sum()


PROXES = {
    "l1": (l1, soft),
    "steep l1": (lambda x: 1e4 * l1(x), lambda v, t: soft(v, 1e4 * t)),
    "length": (np.linalg.norm, lambda v, t: v * max(0, 1 - t / np.linalg.norm(v))),
    "square, with a constant": (lambda x: 1e6 + x @ x, lambda v, t: v / (1 + 2 * t)),
    "indicator": (lambda x: 0 if (x >= 0).all() else np.inf, lambda v, t: v.clip(0)),
    "indicator, given as 0": (lambda x: 0, lambda v, t: v.clip(0)),
    "barrier": (lambda x: -np.log(x).sum(), lambda v, t: (v + np.sqrt(v * v + 4 * t)) / 2),
    "elastic net": (lambda x: l1(x) + x @ x / 2, lambda v, t: soft(v, t) / (1 + t)),
    "zero": (lambda x: 0, lambda v, t: v),
}
NO_PROXES = {
    "forgets the weight": (lambda x: 2 * l1(x), soft),
    "has a weight of its own": (l1, lambda v, t: soft(v, 1.5 * t)),
    "forgets the step": (l1, lambda v, t: soft(v, 0.1)),
    "forgets the half": (lambda x: x @ x, lambda v, t: v / (1 + t)),
    "of another norm": (np.linalg.norm, soft),
}


def with_term(functions, n, scale, seed):
    value, prox = functions
    g = ep.Prox(lambda x: scale**2 * value(x / scale), lambda v, t: scale * prox(v / scale, t))
    x0 = scale * np.random.default_rng(seed).standard_normal(n)
    return ep.Problem(ep.MixedOperator(ep.Operator(lambda x: x), g), None, x0)


def test_a_prox_that_forgets_its_weight_is_refused():
    def problem(weight):
        g = ep.Prox(lambda x: 2 * l1(x), lambda v, t: soft(v, weight * t))
        return ep.Problem(ep.MixedOperator(ep.AffineOperator(np.eye(2), [-5, 4]), g))

    with pytest.raises(ep.InputError, match="The value and the prox of g disagree"):
        ep.solve(problem(1), "extragradient")
    np.testing.assert_allclose(ep.solve(problem(2), "extragradient", tol=1e-8).x, [3, -2], atol=1e-6)


@pytest.mark.parametrize("name", PROXES)
@given(n=SIZES, scale=SCALES, seed=SEEDS)
def test_a_prox_passes(name, n, scale, seed):
    assert audit(with_term(PROXES[name], n, scale, seed)) == []


@pytest.mark.parametrize("name", NO_PROXES)
@given(n=SIZES, scale=SCALES, seed=SEEDS)
def test_what_is_not_the_prox_is_refused(name, n, scale, seed):
    with pytest.raises(ep.InputError, match="value and the prox"):
        audit(with_term(NO_PROXES[name], n, scale, seed))


@pytest.mark.parametrize(
    "functions",
    [
        (l1, lambda v, t: np.sign(v) * (abs(v) - t)),
        (lambda x: l1(x) + x @ x / 2, lambda v, t: soft(v / (1 + t), t)),
    ],
)
def test_a_prox_that_is_wrong_only_near_the_minimum_is_named(functions):
    problem = ep.Problem(ep.MixedOperator(ep.AffineOperator(np.eye(2)), ep.Prox(*functions)), None, [2, 3])
    try:
        (message,) = audit(problem)
    except ep.InputError as error:
        message = str(error)
    assert message.startswith("The value and the prox of g disagree.")


def test_a_prox_that_keeps_to_a_set_gives_a_warning_unless_that_set_holds_c():
    f = ep.MixedOperator(ep.AffineOperator(np.eye(3)), ep.Prox(l1, lambda v, t: np.maximum(v - t, 0)))
    (doubt,) = audit(ep.Problem(f))
    assert "unless g is meant to be infinite" in doubt
    assert audit(ep.Problem(f, ep.Box(0))) == []


@pytest.mark.parametrize("c", [[-14, -6, 1e6], [-14e5, -6e5, -1e5]])
def test_large_costs_do_not_hide_a_wrong_gradient(c):
    f = ep.SmoothBifunction(lambda x, y: y @ y + c @ y - x @ x - c @ x, lambda x, y: y + c)
    with pytest.raises(ep.InputError, match="value and the gradient"):
        ep.solve(ep.Problem(f, ep.Box(0, n=3)), "extragradient-adaptive")


def huber(y):
    return np.where(abs(y) < 0.5, y * y, abs(y) - 0.25).sum()


def differences(h):
    return lambda y: np.array([(h(y + shift) - h(y - shift)) / 2e-6 for shift in 1e-6 * np.eye(y.size)])


def quartic(y):
    return (y**4).sum()


GRADIENTS = {
    "quartic": (quartic, lambda y: 4 * y**3),
    "huber": (huber, lambda y: (2 * y).clip(-1, 1)),
    "large constant": (lambda y: 1e11 + y @ y, lambda y: 2 * y),
    "entropy": (lambda y: y @ np.log(y), lambda y: np.log(y) + 1),
    "steep": (lambda y: np.exp(10 * y).sum(), lambda y: 10 * np.exp(10 * y)),
    "by differences": (quartic, differences(quartic)),
}
NO_GRADIENTS = {
    "forgets a factor": (quartic, lambda y: y**3),
    "a little too long": (lambda y: y @ y, lambda y: 2.1 * y),
    "of the wrong sign": (lambda y: y @ y, lambda y: -2 * y),
    "forgets one entry": (lambda y: y @ y + 3 * y[0], lambda y: 2 * y),
}


def smooth(functions, n, scale, seed):
    h, gradient = functions
    f = ep.SmoothBifunction(lambda x, y: h(y / scale) - h(x / scale), lambda x, y: gradient(y / scale) / scale)
    return ep.Problem(f, None, scale * np.random.default_rng(seed).uniform(0.1, 1, n))


@pytest.mark.parametrize("name", GRADIENTS)
@given(n=st.sampled_from([1, 2, 30]), scale=SCALES, seed=SEEDS)
def test_a_gradient_passes(name, n, scale, seed):
    assert audit(smooth(GRADIENTS[name], n, scale, seed)) == []


@pytest.mark.parametrize("name", NO_GRADIENTS)
@given(n=SIZES, scale=SCALES, seed=SEEDS)
def test_what_is_not_the_gradient_is_refused(name, n, scale, seed):
    with pytest.raises(ep.InputError, match="value and the gradient"):
        audit(smooth(NO_GRADIENTS[name], n, scale, seed))


@given(n=SIZES, scale=SCALES, seed=SEEDS, is_bounded=st.booleans())
def test_a_true_lipschitz_constant_passes_and_a_third_of_it_does_not(n, scale, seed, is_bounded):
    rng = np.random.default_rng(seed)
    M = scale * (np.eye(n) + rng.standard_normal((n, n)) / n**0.5)
    L = np.linalg.norm(M, 2)
    C = ep.Box(-5, 5) if is_bounded else None

    def doubts(lipschitz):
        return audit(ep.Problem(ep.Operator(lambda x: M @ x + 1, lipschitz), C, np.ones(n)))

    assert doubts(L) == []
    (doubt,) = doubts(L / 3)
    rate = float(doubt.partition("at least ")[2].partition(". So")[0])
    assert "Lipschitz constant" in doubt and L / 3 < rate <= 1.01 * L


@pytest.mark.parametrize(("c1", "c2", "holds"), [(1, 1, True), (4, 0.25, True), (0.5, 0.5, False), (4, 0.1, False)])
def test_the_constants_of_a_bifunction(c1, c2, holds):
    f = ep.SmoothBifunction(lambda x, y: (3 * x + y) @ (y - x), lambda x, y: 2 * x + 2 * y)
    run = ep.solve(ep.Problem(f, None, [1, 2], c1=c1, c2=c2), "extragradient", max_iter=1)
    assert any("and the bifunction disagree" in warning for warning in run.warnings) != holds


@pytest.mark.parametrize(
    ("f", "stated", "holds"),
    [
        (ep.Operator(lambda x: np.array([x[1], -x[0]])), "monotone", True),
        (ep.Operator(lambda x: x / (1 + x @ x)), "pseudomonotone", True),
        (ep.Operator(lambda x: x / (1 + x @ x) ** 2), "monotone", False),
        (ep.Operator(lambda x: 1 - x), "pseudomonotone", False),
        (ep.AffineOperator(np.diag([1, -1e-3])), "monotone", False),
        (ep.AffineOperator(np.diag([1, 0])), "strongly-monotone", False),
        (ep.AffineOperator(np.eye(2)), "monotone", True),
    ],
)
def test_stated_monotonicity(f, stated, holds):
    doubts = audit(ep.Problem(f, None, [1, 2], monotonicity=stated))
    assert [doubt.partition(":")[0] for doubt in doubts] == (
        [] if holds else [f'monotonicity="{stated}" and the bifunction disagree']
    )


@pytest.mark.parametrize(
    ("kind", "kappa", "holds"),
    [("nonexpansive", None, False), ("demicontractive", 0.2, False), ("demicontractive", 0.5, True)],
)
def test_the_kind_of_a_map(kind, kappa, holds):
    S = ep.Map(lambda x: -3 * x, kind, kappa)
    doubts = audit(ep.Problem(ep.Operator(lambda x: x), None, [1, 2], solution=[0, 0], maps=[S]))
    assert len(doubts) == (0 if holds else 1)


@pytest.mark.parametrize("family", sorted(registry.families()))
def test_no_built_in_family_raises_an_alarm(family):
    assert audit(ep.instance(family)) == []


def test_it_is_made_once_and_not_counted():
    calls = []
    problem = ep.Problem(ep.Operator(lambda x: calls.append(1) or x, lipschitz=1), None, [1, 2])
    audit(problem)
    made = len(calls)
    audit(problem.perturbed(1))
    assert len(calls) == made > 0
    assert ep.solve(problem, "extragradient", tol=0, max_iter=3).counts["evaluations"] == 6
