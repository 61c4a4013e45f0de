"""A plugin for release 0.2. It uses every argument, member of the oracle and model that is new in that release."""

import itertools

import numpy as np

import epbench as ep

M = np.array([[2.0, 1.0], [-1.0, 2.0]])
q = np.array([-5.0, 1.0])
LINE = ep.AffineOperator([[1, 1], [1, 1]], [-2, -2])


@ep.method(
    "my-halpern",
    needs=["constants", "maps"],
    limit="nearest",
    map_kind="demicontractive",
    ranges={"alpha": (0, 1), "mix": (0, lambda p: 1 - p.kappa)},
    authors="A. Author",
    label="Algorithm 1",
    cite=["quoc2008", "@misc{author2026, author={A. Author}, title={An anchor}, year=2026}"],
)
def halpern(oracle, *, alpha=ep.sequence("1/(10n+1)"), mix=None):
    mix = (1 - oracle.kappa) / 2 if mix is None else mix
    step = 0.3 / max(oracle.c1, oracle.c2)
    x = oracle.x1
    for n in itertools.count(1):
        z = oracle.argmin(oracle.argmin(x, x, step), x, step)
        for j in range(oracle.M):
            z = z + mix * (oracle.map(z, j=j) - z)
        x = alpha(n) * oracle.x0 + (1 - alpha(n)) * z
        yield x


@ep.method("my-adaptive", fejer="eventually")
def adaptive(oracle, *, mu=0.5):
    x = oracle.project(oracle.x0)
    step = oracle.first_step(x, i=0)
    while True:
        y, T = oracle.argmin_and_halfspace(x, x, step, i=0)
        z = oracle.argmin_over(T, y, x, step, i=0)
        defect = oracle.defect(x, y, z, i=0)
        if defect > 1e-9:
            step = min(step, mu * ((x - y) @ (x - y) + (z - y) @ (z - y)) / (2 * defect))
        x = z
        yield x


@ep.method("my-splitting", needs=["prox", "constants"], converges="strongly-monotone")
def splitting(oracle, *, last=1000):
    step = 0.5 / oracle.lipschitz
    x = oracle.x0
    for _ in range(last):
        x = oracle.prox(x - step * oracle.operator(x), step, i=0)
        yield x


@ep.method("my-bilevel", needs=["constants", "upper"], limit="upper")
def bilevel(oracle):
    modulus, lipschitz = oracle.upper_constants
    step = 0.3 / max(oracle.c1, oracle.c2)
    x = oracle.x0
    for n in itertools.count(1):
        z = oracle.argmin(oracle.argmin(x, x, step), x, step)
        x = z - modulus / lipschitz**2 / (n + 1) * oracle.upper(z)
        yield x


@ep.family("my-part", cite=["quoc2008"])
def with_a_part(kind="l1"):
    """One problem for each kind of part."""
    if kind == "map":
        flip = ep.Map(S=lambda x: [x[0], -3 - 2 * x[1]], kind="demicontractive", kappa=0.4)
        return ep.Problem(LINE, ep.Box(-5, 5), [0, 1], maps=[flip])
    if kind == "upper":
        return ep.Problem(LINE, ep.Box(-5, 5), [3, 1], upper=ep.AffineOperator(np.eye(2), [2, -2]))
    g = ep.L1(weight=[1, 0.5]) if kind == "l1" else ep.Prox(value=lambda x: x @ x, prox=lambda v, t: v / (1 + 2 * t))
    return ep.Problem(ep.MixedOperator(F=ep.AffineOperator(M, q), g=g), x0=[0.5, 1.5])


@ep.family("my-shape")
def on_a_set(kind="l1-ball"):
    """One problem for each kind of set."""
    C = {
        "l1-ball": ep.L1Ball(n=2, radius=2),
        "ellipsoids": ep.Ellipsoids(B=[np.diag([1, 2]), np.eye(2)], d=[[0, 0], [0, 1]], r=[2, 1.5]),
        "projection": ep.ProjectionSet(n=2, project=lambda x: np.clip(x, 0, 1.5)),
    }[kind]
    return ep.Problem(
        ep.AffineOperator(M, q),
        C,
        x1=[0.25, 0.5],
        metrics={"size": lambda x: x @ x},
        picture={"name": "signal", "truth": [2, 0], "times": [0, 1]},
    ).with_start([0.5, 0.75])


ep.suite(
    "mine",
    [
        *(f"my-part[kind={kind}]" for kind in ("l1", "prox", "map", "upper")),
        *(f"my-shape[kind={kind}]" for kind in ("l1-ball", "ellipsoids", "projection")),
    ],
)
ep.suite("my-small", ["my-part"])
