"""The first iterates of some methods, against the printed formulas in plain NumPy."""

import numpy as np
import pytest
from numpy.linalg import norm

import epbench as ep
from epbench.plugins import registry

M, q = np.array([[1.0, 2.0, 0.0], [-2.0, 0.5, 1.0], [0.0, -1.0, 0.2]]), np.array([-4.0, 1.0, 0.3])
B, b = np.diag([1.0, 2.0, 1.5]), np.array([0.5, -1.0, 0.2])
X0, X1 = np.array([-0.5, 0.9, 0.4]), np.array([0.1, -0.6, 0.8])
STEP, STEPS, WEIGHT = 0.3, 12, 0.4


def A(x):
    return M @ x + q


def P(x):
    return np.clip(x, -1, 1)


def prox(v, step):
    return P(np.sign(v) * np.maximum(abs(v) - step * WEIGHT, 0))


def onto_halfspace(v, normal, point):
    excess = normal @ (v - point)
    return v - excess / (normal @ normal) * normal if excess > 0 else v


def extragradient(x):
    return P(x - STEP * A(P(x - STEP * A(x))))


def S(x):
    """Demicontractive with kappa = 1/2."""
    return x - 4 * np.array([0, 0, x[2] - 1])


def relaxed(z):
    return 0.75 * z + 0.25 * S(z)


def searched(x, backward):
    lam = 2.0
    while lam * norm(A(x) - A(y := backward(x - lam * A(x), lam))) > 0.6 * norm(x - y):
        lam *= 0.7
    return lam, y


def tseng(x, n):
    lam, y = searched(x, prox)
    return y - lam * (A(y) - A(x))


def subgradient(x, lam, y):
    return onto_halfspace(x - lam * A(y), x - lam * A(x) - y, y)


def contraction(x, n):
    y = prox(x - STEP * A(x), STEP)
    d = x - y - STEP * (A(x) - A(y))
    return x - 1.5 * ((x - y) @ d) / (d @ d) * d


def mann(x, n):
    alpha = 1 / (n + 1)
    beta = 0.9 * (1 - alpha)
    return (1 - alpha - beta) * x + beta * relaxed(extragradient(x))


def descent(x, n):
    z = relaxed(extragradient(x))
    return z - 0.4 / (n + 1) * (B @ z + b)


def iterates(name, params, weight=0.0, **parts):
    F = ep.AffineOperator(M, q)
    problem = ep.Problem(ep.MixedOperator(F, ep.L1(weight)) if weight else F, ep.Box([-1] * 3, [1] * 3), X0, **parts)
    method = registry.methods()[name].function(ep.Oracle(problem), **params)
    return [next(method) for _ in range(STEPS)]


SEARCH, FIXED = {"step": 2.0, "shrink": 0.7, "mu": 0.6}, {"step": STEP}
MAPS = {"maps": [ep.Map(S, "demicontractive", 0.5)]}
CASES = {
    "tseng-armijo": (tseng, SEARCH, {"weight": WEIGHT}),
    "subgradient-extragradient-armijo": (lambda x, n: subgradient(x, *searched(x, lambda v, _: P(v))), SEARCH, {}),
    "subgradient-extragradient-ep": (lambda x, n: subgradient(x, STEP, P(x - STEP * A(x))), FIXED, {}),
    "projection-contraction": (contraction, FIXED, {"weight": WEIGHT}),
    "mann-extragradient": (mann, FIXED, MAPS),
    "halpern-extragradient": (lambda x, n: (X0 + n * relaxed(extragradient(x))) / (n + 1), FIXED, MAPS),
    "hybrid-steepest-descent": (descent, FIXED | {"mu": 0.4}, MAPS | {"upper": ep.AffineOperator(B, b)}),
}


@pytest.mark.parametrize("name", CASES)
def test_iterates(name):
    formula, params, parts = CASES[name]
    x = X0
    for n, found in enumerate(iterates(name, params, **parts), 1):
        x = formula(x, n)
        np.testing.assert_allclose(found, x, atol=1e-10)


def test_iterates_of_tan_cho_and_yao():
    old, x, lam = X0, X1, 1.0
    for n, found in enumerate(iterates("inertial-viscosity-adaptive", {"step": lam, "beta": 0.3}, x1=X1, **MAPS), 1):
        w = x + min(0.5, norm(X1 - X0) / n**2 / norm(x - old)) * (x - old)
        y = P(w - lam * A(w))
        z = subgradient(w, lam, y)
        D = A(w) @ (z - w) - A(w) @ (y - w) - A(y) @ (z - y)
        lam *= 1 + 1 / (n + 1) ** 1.1
        if D > 0:
            lam = min(lam, 0.7 * (norm(w - y) ** 2 + norm(z - y) ** 2) / (2 * D))
        old, x = x, (0.9 * X0 + 0.1 * x + n * (0.7 * z + 0.3 * S(z))) / (n + 1)
        np.testing.assert_allclose(found, x, atol=1e-10)
