"""A plugin for release 0.1. It uses every argument of `ep.method`, every member of the oracle, and every model."""

import cvxpy as cp
import numpy as np

import epbench as ep

M = np.array([[2.0, 1.0], [-1.0, 2.0]])
q = np.array([-5.0, 1.0])
START = [0.5, 1.5]


@ep.method(
    "my-extragradient",
    needs=["constants"],
    converges="pseudomonotone",
    fejer=True,
    cost={"argmin": 2},
    ranges={"step": (0, lambda p: 0.5 / max(p.c1, p.c2)), "relax": (0, 1, "(]")},
    choices={"start": ["projected", "given"]},
)
def extragradient(oracle: ep.Oracle, *, step=None, relax=1.0, start="projected"):
    step = 0.3 / max(oracle.c1, oracle.c2) if step is None else step
    x: ep.Vector = oracle.project(oracle.x0) if start == "projected" else oracle.x0
    while True:
        y = oracle.argmin(x, x, step)
        x = x + relax * (oracle.argmin(y, x, step) - x)
        yield x


@ep.method("my-hybrid", systems=True, nearest=True, anchored=True, cost=lambda N: {"argmin": 2 * N})
def hybrid(oracle, *, inside=False):
    step = 0.4 / (oracle.c1 + oracle.c2) if oracle.has_constants else 0.1
    project = oracle.project_cuts if inside else oracle.project_halfspaces
    x = oracle.x0
    while True:
        z = oracle.argmins(oracle.argmins(x, x, step), x, step)
        cuts = [oracle.cut(x, z[i], eps=0.0) for i in range(oracle.N)]
        x = project(oracle.x0, [*cuts, oracle.halfspace(oracle.x0 - x, x, offset=0.0)])
        yield x


@ep.method("my-gradient", needs=["constants", "operator"], converges="strongly-monotone")
def gradient(oracle):
    if not oracle.is_vi or oracle.n > 3:
        raise ep.NotApplicable("it is for small VIs")
    x = oracle.x0
    while True:
        x = oracle.project(x - 0.5 / oracle.lipschitz * oracle.operator(x, i=0))
        yield x


@ep.method("my-proximal", systems=True, converges=None)
def proximal(oracle, *, r=0.25):
    x = oracle.x0
    while True:
        at: ep.Section = oracle.fix(x, i=0)
        y = oracle.argmin(at=at, center=x, step=r, i=0)
        slope = oracle.subgradient(at, y, i=0)
        if oracle.value(at, y, i=0) > 1e6 * (1 + slope @ slope):
            raise ep.InputError("the step went uphill")
        x = oracle.resolvent(y, r, i=1) if oracle.N > 1 else y
        yield x


def logarithm(x):
    if min(x) <= 0:
        raise ep.DomainError("x must be positive")
    return np.log(x) + 1


@ep.family("my-model")
def model(kind="affine"):
    """One problem for each kind of bifunction."""
    f = {
        "affine": ep.AffineOperator(M=M, q=q),
        "quadratic": ep.QuadraticBifunction(P=M + np.eye(2), Q=np.eye(2), q=q),
        "operator": ep.Operator(F=lambda x: M @ x + np.tanh(x) + q, lipschitz=3.5),
        "smooth": ep.SmoothBifunction(
            value=lambda x, y: (M @ x + y + q) @ (y - x), gradient=lambda x, y: M @ x + 2 * y - x + q
        ),
        "convex": ep.ConvexBifunction(n=2, g=lambda p, y: p @ y + cp.norm1(y), parameters=lambda x: M @ x + q),
        "undefined": ep.Operator(logarithm, lipschitz=0.1),
    }[kind]
    constants = {"c1": 2, "c2": 2} if kind in ("smooth", "convex") else {}
    return ep.Problem(f, ep.Box(lb=-1, ub=2, n=2), START, unique=True, monotonicity="strongly-monotone", **constants)


@ep.family("my-set")
def on_a_set(kind="ball"):
    """One problem for each kind of set."""
    C = {
        "space": None,
        "ball": ep.Ball(center=[0, 1], radius=1.5),
        "simplex": ep.Simplex(n=2, total=3),
        "polyhedron": ep.Polyhedron(A=[[1, 0]], b=[1.5], Aeq=[[1, 2]], beq=[3], lb=0, ub=4, n=2),
        "product": ep.Product(ep.Ball([0], 1), ep.Box([0], [2])),
        "conic": ep.ConvexSet(n=2, constraints=lambda x: [cp.norm(x - 1) <= 1, x[0] <= x[1]]),
    }[kind]
    return ep.Problem(ep.AffineOperator(M, q), C, START)


@ep.family("my-system")
def system(n=2, seed=0):
    """Two VIs, and a line of common solutions."""
    normal = np.random.default_rng(seed).uniform(1, 2, n)
    flat = np.outer(normal, normal)
    return ep.Problem(
        bifunctions=[ep.AffineOperator(flat), ep.AffineOperator(2 * flat)],
        feasible_set=None,
        x0=np.arange(1, n + 1),
        solution=np.zeros(n),
        nearest=lambda x: x - flat @ x / (normal @ normal),
        name="line",
    )


ep.suite(
    "mine",
    [
        *(f"my-model[kind={kind}]" for kind in ("affine", "quadratic", "operator", "smooth", "convex", "undefined")),
        *(f"my-set[kind={kind}]" for kind in ("space", "ball", "simplex", "polyhedron", "product", "conic")),
        "my-system",
    ],
)
ep.suite("my-small", ["my-model"])
