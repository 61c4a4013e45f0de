"""Parts from which the wrong and the sound methods are built."""

from itertools import count

import numpy as np
from numpy.linalg import norm

import epbench as ep

VI = {"needs": ["operator"]}
PROX = {"needs": ["prox"]}
MAPS = {"needs": ["maps"]}
UPPER = {"needs": ["upper"]}
NEAREST = {"limit": "nearest"}
LEAST = {"limit": "least-norm"}
DEMI = {"needs": ["maps"], "map_kind": "demicontractive"}


def register(table, name):
    _, function, claims = table[name]
    return ep.method(name, **claims)(function)


def steps_below(factor):
    return {"ranges": {"step": (0, lambda p: factor / p.lipschitz)}}


def within(name, *bounds):
    return {"ranges": {name: bounds}}


def E(oracle, x, share=0.9):
    """The extragradient step."""
    step = share / (2 * max(oracle.c1, oracle.c2))
    return oracle.argmin(oracle.argmin(x, x, step), x, step)


def tseng(oracle, x, step, prox_step=None):
    g = oracle.operator(x)
    y = oracle.prox(x - step * g, prox_step or step)
    return y - step * (oracle.operator(y) - g)


def S(oracle, x):
    return oracle.map(x) if oracle.M else x


def repeat(step):
    def method(oracle):
        x = oracle.x0
        for n in count(1):
            x = step(oracle, x, n)
            yield x

    return method


def halpern(alpha, anchor=lambda oracle, x: oracle.x0, inner=E):
    return repeat(lambda oracle, x, n: alpha(n) * anchor(oracle, x) + (1 - alpha(n)) * inner(oracle, x))


def mann(alpha):
    return repeat(lambda oracle, x, n: (1 - alpha(n) - (1 - alpha(n)) / 2) * x + (1 - alpha(n)) / 2 * E(oracle, x))


def bilevel(alpha, pull=lambda oracle, z: oracle.upper(z)):
    def step(oracle, x, n):
        modulus, L = oracle.upper_constants
        z = E(oracle, x)
        return z - alpha(n) * modulus / L**2 * pull(oracle, z)

    return repeat(step)


def diminishing(share):
    return repeat(lambda oracle, x, n: E(oracle, x, share(n)))


def relaxed(oracle, *, rho=1.0):
    x, step = oracle.x0, 0.9 / oracle.lipschitz
    while True:
        x = x + rho * (oracle.argmin(oracle.argmin(x, x, step), x, step) - x)
        yield x


def relaxed_resolvent(oracle, *, rho=1.5):
    x = oracle.x0
    while True:
        x = x + rho * (oracle.resolvent(x, 1 / oracle.lipschitz) - x)
        yield x


def inertial_resolvent(oracle, *, theta=0.2):
    x = old = oracle.x0
    while True:
        old, x = x, oracle.resolvent(x + theta * (x - old), 1 / oracle.lipschitz)
        yield x


def inertial(oracle, *, theta=0.02):
    x = old = oracle.x0
    while True:
        old, x = x, tseng(oracle, x + theta * (x - old), 0.9 / oracle.lipschitz)
        yield x


def popov(oracle, *, step=None):
    step = 0.3 / oracle.lipschitz if step is None else step
    x = y = oracle.project(oracle.x0)
    while True:
        x = oracle.argmin(y, x, step)
        y = oracle.argmin(y, x, step)
        yield x


def reflected(oracle, *, step=None):
    step = 0.4 / oracle.lipschitz if step is None else step
    x = oracle.x0
    g = oracle.operator(x)
    while True:
        old, g = g, oracle.operator(x)
        x = oracle.prox(x - step * (2 * g - old), step)
        yield x


def golden(oracle, *, step=None):
    step = 0.7 / oracle.lipschitz if step is None else step
    phi = (1 + 5**0.5) / 2
    x = mean = oracle.project(oracle.x0)
    while True:
        mean = ((phi - 1) * x + mean) / phi
        x = oracle.argmin(x, mean, step)
        yield x


def anchored_tseng(oracle, *, step=None):
    step = 0.7 / oracle.lipschitz if step is None else step
    return halpern(lambda n: 1 / (n + 1), inner=lambda oracle, x: tseng(oracle, x, step))(oracle)


def contraction(oracle, *, gamma=1.5):
    x, step = oracle.x0, 0.5 / oracle.lipschitz
    while True:
        g = oracle.operator(x)
        y = oracle.project(x - step * g)
        d = x - y - step * (g - oracle.operator(y))
        x = x - gamma * ((x - y) @ d) / (d @ d) * d if d @ d > 0 else y
        yield x


def adaptive(grown):
    """Tseng's step, which follows the local slope and may grow to grown(step, n)."""

    def method(oracle, *, mu=0.5):
        x, step = oracle.x0, 1.0
        for n in count(1):
            g = oracle.operator(x)
            y = oracle.project(x - step * g)
            change = oracle.operator(y) - g
            most = mu * norm(x - y) / norm(change) if change.any() else np.inf
            x = y - step * change
            step = min(most, grown(step, n))
            yield x

    return method


def adaptive_ep(grown):
    def method(oracle, *, mu=0.5):
        x, step = oracle.project(oracle.x0), 1.0
        for n in count(1):
            y = oracle.argmin(x, x, step)
            z = oracle.argmin(y, x, step)
            D = oracle.defect(x, y, z)
            most = mu * (norm(x - y) ** 2 + norm(z - y) ** 2) / (2 * D) if D > 0 else np.inf
            step = min(grown(step, n), most)
            x = z
            yield x

    return method


def damped_inertia(alpha, epsilon, contract=0.0):
    """Inertia that moves x by at most epsilon(n), then a viscosity step toward x0."""

    def method(oracle):
        x = old = x0 = oracle.x0
        for n in count(1):
            w = x + min(0.6, epsilon(n) / (norm(x - old) or 1)) * (x - old)
            old, x = x, alpha(n) * (x0 + contract * (x - x0)) + (1 - alpha(n)) * E(oracle, w)
            yield x

    return method


def hybrid(cut, theta=0.0):
    def method(oracle):
        x = old = x0 = oracle.x0
        while True:
            w = x + theta * (x - old)
            old, x = x, oracle.project_halfspaces(x0, [cut(oracle, x, w), oracle.halfspace(x0 - x, x)])
            yield x

    return method


def averaged_map(beta):
    def step(oracle, x, n):
        z = E(oracle, x)
        return z + beta(oracle) * (S(oracle, z) - z)

    return repeat(step)


def tikhonov(epsilon):
    def step(oracle, x, n):
        r = 1 / oracle.lipschitz
        return oracle.resolvent(x / (1 + epsilon(n)), r / (1 + epsilon(n)))

    return repeat(step)
