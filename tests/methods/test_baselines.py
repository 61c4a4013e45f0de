"""The one-step inequality behind each baseline's theorem, on random constrained problems with a planted solution p.

Each check takes the yielded iterates, and recomputes what lies between them with an oracle of its own.
"""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from planted import PHI, random_problem, sq, trace

import epbench as ep
from epbench.plugins import registry

CHECKS = {}


def checks(*names):
    """Register a generator of (left, right) with left ≤ right."""
    return lambda function: CHECKS.update(dict.fromkeys(names, function))


@checks("projected-gradient", "projected-gradient-diminishing")
def _(o, xs, p, t):
    for n, (x, z) in enumerate(pairwise(xs), 1):
        lam = t.step / n ** getattr(t, "decay", 0)
        yield (1 + 2 * lam * t.modulus - (lam * o.lipschitz) ** 2) * sq(z - p), sq(x - p)


@checks("proximal-point")
def _(o, xs, p, t):
    for x, z in pairwise([o.x0, *xs[1:]]):
        yield sq(z - p) + sq(z - x), sq(x - p)


@checks("popov")
def _(o, xs, p, t):
    y, a, b = xs[0], 4 * t.step * o.c1, 2 * t.step * o.c2
    for x, z in pairwise(xs):
        y_old, y = y, o.argmin(y, x, t.step)
        yield sq(z - p) + (1 - b) * sq(z - y) + (1 - a) * sq(x - y), sq(x - p) + a * sq(x - y_old)
    if o.is_vi:
        y, a, moved = xs[0], (t.step * o.lipschitz) ** 2, 0
        yield 4 * a, 1
        for x, z in pairwise(xs):
            y_old, y = y, o.argmin(y, x, t.step)
            yield sq(z - p) + a * sq(y - y_old) + (1 - 4 * a) * sq(x - y), sq(x - p) + 4 * a * a * moved
            moved = sq(y - y_old)


@checks("subgradient-extragradient", "forward-backward-forward")
def _(o, xs, p, t):
    for x, z in pairwise(xs):
        yield sq(z - p) + (1 - (t.step * o.lipschitz) ** 2) * sq(x - o.argmin(x, x, t.step)), sq(x - p)


@checks("subgradient-extragradient-ep")
def _(o, xs, p, t):
    for x, z in pairwise(xs):
        y = o.argmin(x, x, t.step)
        yield sq(z - p) + (1 - 2 * t.step * o.c1) * sq(x - y) + (1 - 2 * t.step * o.c2) * sq(y - z), sq(x - p)


@checks("tseng-armijo", "subgradient-extragradient-armijo")
def _(o, xs, p, t):
    for (x, z), state in zip(pairwise(xs), t.states, strict=True):
        yield sq(z - p) + (1 - t.mu**2) * sq(x - o.argmin(x, x, state["lam"])), sq(x - p)
        yield min(t.step, t.shrink * t.mu / o.lipschitz), state["lam"]


@checks("projection-contraction")
def _(o, xs, p, t):
    for x, z in pairwise(xs):
        y = o.argmin(x, x, t.step)
        d = x - y - t.step * (o.operator(x) - o.operator(y))
        yield sq(z - p) + t.gamma * (2 - t.gamma) * ((x - y) @ d) ** 2 / sq(d), sq(x - p)


@checks("solodov-svaiter")
def _(o, xs, p, t):
    for (x, following), state in zip(pairwise(xs), t.states, strict=True):
        yield sq(following - p) + sq(following - x), sq(x - p)
        yield o.operator(state["z"]) @ (following - state["z"]), 0


@checks("projected-reflected-gradient")
def _(o, xs, p, t):
    a = t.step * o.lipschitz
    for older, old, x, z in zip([xs[0], *xs], xs, xs[1:], xs[2:], strict=False):
        y_old, y = 2 * old - older, 2 * x - old
        descent = (1 - a * (1 + 2**0.5)) * sq(x - old) + (1 - 2**0.5 * a) * sq(z - y)
        yield sq(z - p) + descent + 2 * t.step * o.operator(p) @ (y - p), sq(x - p) + a * sq(x - y_old)


@checks("forward-reflected-backward")
def _(o, xs, p, t):
    a = t.step * o.lipschitz

    def energy(old, x):
        return sq(x - p) + 2 * t.step * (o.operator(x) - o.operator(old)) @ (p - x) + a * sq(x - old)

    for old, x, z in zip([xs[0], *xs], xs, xs[1:], strict=False):
        yield energy(x, z) + (1 - 2 * a) * sq(z - x), energy(old, x)


def golden_means(xs, phi):
    """(x⁻, x, x⁺, x̄, x̄⁺) from the second iteration on."""
    means = [xs[0]]
    for x in xs[1:]:
        means.append(((phi - 1) * x + means[-1]) / phi)
    return zip(xs, xs[1:], xs[2:], means[1:], means[2:], strict=False)


@checks("golden-ratio")
def _(o, xs, p, t):
    # So the energy falls by φ‖x − x̄‖², even at the closed end.
    yield 2 * t.step * o.c1, PHI - 2 * t.step * o.c2
    for old, x, z, mean, following in golden_means(xs, PHI):
        left = (1 + PHI) * sq(following - p) + (PHI - 2 * t.step * o.c2) * sq(z - x) + PHI * sq(x - mean)
        yield left, (1 + PHI) * sq(mean - p) + 2 * t.step * o.c1 * sq(x - old)


@checks("golden-ratio-adaptive")
def _(o, xs, p, t):
    weight = t.phi / (t.phi - 1)
    for (old, x, z, mean, following), (before, now) in zip(
        golden_means(xs, t.phi), pairwise(s["theta"] for s in t.states), strict=True
    ):
        left = weight * sq(following - p) + now / 2 * sq(z - x) + now * sq(x - mean)
        yield left, weight * sq(mean - p) + before / 2 * sq(x - old)


@checks("golden-ratio-adaptive-ep")
def _(o, xs, p, t):
    steps = [t.step, *(s["lam"] for s in t.states)]
    for n, (old, x, z, mean, following) in enumerate(golden_means(xs, PHI)):
        before, lam, after = steps[n : n + 3]
        theta, m = PHI * lam / before, t.mu * lam / after
        left = (1 + PHI) * sq(following - p) + (theta - m) * sq(z - x) + theta * sq(x - mean)
        yield left, (1 + PHI) * sq(mean - p) + m * sq(x - old)
        yield after, lam
        yield min(t.step, t.mu / o.lipschitz), after * (1 + 1e-3)


@checks("extra-anchored-gradient")
def _(o, xs, p, t):
    for n, (x, z) in enumerate(pairwise(xs), 1):
        w = (o.x0 + n * x) / (n + 1)
        y = o.argmin(x, w, t.step)
        yield sq(z - p) + sq(w - y), sq(w - p) + (t.step * o.lipschitz) ** 2 * sq(x - y)


@checks("extragradient-adaptive")
def _(o, xs, p, t):
    steps = [t.step, *(s["lam"] for s in t.states)]
    for (x, z), (lam, following) in zip(pairwise(xs), pairwise(steps), strict=True):
        y = o.argmin(x, x, lam)
        yield sq(z - p) + (1 - t.mu * lam / following) * (sq(x - y) + sq(y - z)), sq(x - p)
        yield min(t.step, t.mu / o.lipschitz), following * (1 + 1e-3)
        if t.rule == "published" and sq(y - z) > 1e-6:
            D = o.value(x, z) - o.value(x, y) - o.value(y, z)
            expected = min(lam, t.mu * (sq(x - y) + sq(y - z)) / (2 * D)) if D > 0 else lam
            yield abs(following / expected - 1), 1e-6


@checks("extragradient-linesearch")
def _(o, xs, p, t):
    for x, following in pairwise(xs):
        y, s = o.argmin(x, x, t.step), t.theta
        while t.step * o.value(z := x + s * (y - x), y) + t.alpha * sq(x - y) / 2 > 0 and s > 1e-16:
            s *= t.theta
        descent = (s / (1 - s) * o.value(z, y)) ** 2 / sq(o.subgradient(z, z))
        yield sq(following - p) + t.gamma * (2 - t.gamma) * descent, sq(x - p)


def anchored_step(o, w, anchor, following, alpha, p, step):
    y = o.argmin(w, w, step)
    descent = (1 - 2 * step * o.c1) * sq(w - y) + (1 - 2 * step * o.c2) * sq(y - o.argmin(y, w, step))
    return sq(following - p), (1 - alpha) ** 2 * (sq(w - p) - descent) + 2 * alpha * (anchor - p) @ (following - p)


@checks("halpern-extragradient")
def _(o, xs, p, t):
    for n, (x, z) in enumerate(pairwise(xs), 1):
        yield anchored_step(o, x, o.x0, z, 1 / (n + 1), p, t.step)


@checks("inertial-viscosity-extragradient")
def _(o, xs, p, t):
    for n, ((x, z), state) in enumerate(zip(pairwise(xs), t.states, strict=True), 1):
        yield anchored_step(o, state["w"], o.x0 + t.contraction * (x - o.x0), z, 1 / (n + 1), p, t.step)
        # The inertia must vanish faster than the anchor's weight.
        yield n**4 * sq(state["w"] - x), sq(xs[1] - xs[0])


@checks("shrinking-projection")
def _(o, xs, p, t):
    for n, x in enumerate(xs[:-1], 1):
        z = o.argmin(o.argmin(x, x, t.step), x, t.step)
        yield sq(xs[n] - o.x0) + sq(xs[n] - p), sq(p - o.x0)
        yield from ((sq(z - later), sq(x - later)) for later in xs[n:])


def draw(method, problem, seed):
    """Parameters from all over the declared ranges, their upper edges included."""
    rng, params = np.random.default_rng(seed), {}
    for name in (name for name in method.ranges if not callable(method.defaults[name])):
        low, high = method.range_of(name, problem, params) or (0, np.inf)
        share = 0.99 if seed % 4 < 2 else rng.uniform(0.05, 0.95)
        if seed % 4 < 2 and method.ends_of(name)[1] == "]":
            share = 1
        if seed % 4 == 2 and method.ends_of(name)[0] == "[":
            share = 0
        params[name] = low + share * (high - low) if np.isfinite(high) else 10 ** rng.uniform(-2, 1)
    return params | {name: values[seed // 4 % len(values)] for name, values in method.choices.items()}


def worst_violation(name, run_as=None):
    method, worst = registry.methods()[name], -np.inf
    for seed in range(8):
        for vi in [True] if method.for_operators else [True, False]:
            problem = random_problem(seed, vi)
            params = draw(method, problem, seed)
            xs, states = trace(problem, run_as or name, params)
            known = SimpleNamespace(**params, states=states, modulus=problem.bifunctions[0].modulus())
            for left, right in CHECKS[name](ep.Oracle(problem), xs, problem.solution, known):
                worst = max(worst, (left - right) / (1 + abs(right)))
    return worst


@pytest.mark.slow
@pytest.mark.parametrize("name", CHECKS)
def test_one_step_inequality(name):
    assert -np.inf < worst_violation(name) < 1e-9


@pytest.mark.parametrize("name", [name for name in CHECKS if set(registry.methods()[name].ranges) <= {"step", "alpha"}])
def test_the_inequality_refutes_a_wrong_method(name):
    wrong = "halpern-extragradient" if name == "projected-gradient" else "projected-gradient-diminishing"
    assert worst_violation(name, run_as=wrong) > 1e-4
