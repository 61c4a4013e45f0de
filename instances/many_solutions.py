"""Problems with many solutions, among which maps or an upper level decide."""

from functools import partial
from typing import NamedTuple

import numpy as np

import epbench as ep

from ._memory import require_room
from ._planting import BOUND, definite, monotone, on_box, require

KINDS = ("nonexpansive", "quasi-nonexpansive", "demicontractive")


class _Flat(NamedTuple):
    """The solutions of f on [−5, 5]^n are the points of the box that differ from `solution` only along V."""

    f: ep.AffineOperator | ep.QuadraticBifunction
    solution: ep.Vector
    V: ep.Vector  # orthonormal columns
    across: ep.Vector  # I − V Vᵀ


def _flat(rng: np.random.Generator, n: int, free: int, skew: float, vi: bool) -> _Flat:
    require(vi in (True, False), "vi must be true or false.")
    most = min(n - 1, n - n // 4)
    require(1 <= free <= most, "free must be at least 1, less than n, and at most n − n // 4.")
    require_room(5 * n * n)
    solution, normal = on_box(rng, n)
    # No two columns share a variable, so the box bounds each on its own, and `_nearest` has a closed form.
    V, inside = np.zeros((n, free)), np.flatnonzero(normal == 0)
    V[inside, inside % free] = rng.choice([-1, 1], inside.size) * rng.uniform(0.5, 1, inside.size)
    V /= np.linalg.norm(V, axis=0)
    across = np.eye(n) - V @ V.T
    M, Q = across @ monotone(rng, n, 10, skew) @ across, across @ definite(rng, n, 10) @ across / 2
    if vi:
        return _Flat(ep.AffineOperator(M, -M @ solution - normal), solution, V, across)
    return _Flat(ep.QuadraticBifunction(M + Q, Q, -(M + 2 * Q) @ solution - normal), solution, V, across)


def _nearest(solution: ep.Vector, V: ep.Vector, x: ep.Vector) -> ep.Vector:
    """The projection onto the part of the box that lies along V from `solution`."""
    ahead = np.sign(V) * solution[:, None]
    with np.errstate(divide="ignore"):
        low, high = ((-BOUND - ahead) / abs(V)).max(axis=0), ((BOUND - ahead) / abs(V)).min(axis=0)
    return solution + V @ np.clip((x - solution) @ V, low, high)


def _wavy(W: ep.Vector, solution: ep.Vector, x: ep.Vector) -> ep.Vector:
    """Each coordinate along W is at least halved, by a function that is steep in places."""
    u = (x - solution) @ W
    return x + W @ (u * np.sin(3 * u) / 2 - u)


def _map(W: ep.Vector, solution: ep.Vector, kind: str, kappa: float) -> ep.Map:
    """It fixes just the x with Wᵀ(x − solution) = 0, and belongs to no narrower kind."""
    if kind == "quasi-nonexpansive":
        return ep.Map(partial(_wavy, W, solution), kind)
    # Going 2/(1 − kappa) times as far as the projection makes kappa sharp.
    step = W @ W.T * (1 if kind == "nonexpansive" else 2 / (1 - kappa))
    S = ep.AffineOperator(np.eye(solution.size) - step, step @ solution)
    return ep.Map(S) if kind == "nonexpansive" else ep.Map(S, kind, kappa)


@ep.family("fixed-point", cite=["tan2022equilibrium", "tan2022inertial"])
def fixed_point(
    n: int = 10,
    free: int = 4,
    maps: int = 1,
    kind: str = "nonexpansive",
    kappa: float = 0.5,
    left: int = 0,
    vi: bool = True,
    skew: float = 0.5,
    seed: int = 0,
) -> ep.Problem:
    """A monotone problem on a box with many solutions, of which we seek one that given maps fix.

    Form: an affine VI, or an EP if not `vi`. Its solutions have `free` dimensions, and the maps leave `left` of them.
    Source: generated here. `kind` is nonexpansive, quasi-nonexpansive, or demicontractive with the constant `kappa`.
    Reference: planted. Every map is needed to determine it. If left > 0, P_F(x0) is in closed form.
    """
    require(kind in KINDS, f"kind must be one of {', '.join(KINDS)}.")
    require(0 < kappa < 1, "kappa must lie between 0 and 1.")
    require(left >= 0 and 1 <= maps <= free - left, "left must be at least 0, and maps from 1 to free − left.")
    rng = np.random.default_rng(seed)
    flat = _flat(rng, n, free, skew, vi)
    # The tilt couples the maps to f, so that one pass of each in turn does not solve the problem.
    tilted = flat.V[:, left:] + flat.across @ rng.standard_normal((n, free - left)) / np.sqrt(n)
    bases = [np.linalg.qr(columns)[0] for columns in np.array_split(tilted, maps, axis=1)]
    return ep.Problem(
        flat.f,
        ep.Box(-BOUND, BOUND),
        rng.uniform(-BOUND, BOUND, n),
        solution=flat.solution,
        unique=not left,
        nearest=partial(_nearest, flat.solution, flat.V[:, :left]) if left else None,
        monotonicity="monotone",
        maps=[_map(W, flat.solution, kind, kappa) for W in bases],
    )


@ep.family("bilevel", cite=["tan2022bilevel"])
def bilevel(n: int = 10, free: int = 4, vi: bool = True, skew: float = 0.5, seed: int = 0) -> ep.Problem:
    """A bilevel problem: a strongly monotone VI over the many solutions of a monotone problem.

    Form: the lower level is an affine VI on a box, or an EP if not `vi`. Its solutions have `free` dimensions.
    Source: generated here. The upper operator is affine, and its own root does not solve the lower level.
    Reference: planted, where the upper operator is normal to the lower level's solutions.
    """
    rng = np.random.default_rng(seed)
    flat = _flat(rng, n, free, skew, vi)
    # A modulus near the norm keeps steps like 1/n from being hopelessly slow.
    G = np.eye(n) + monotone(rng, n, 10, skew)
    return ep.Problem(
        flat.f,
        ep.Box(-BOUND, BOUND),
        rng.uniform(-BOUND, BOUND, n),
        solution=flat.solution,
        unique=False,
        nearest=partial(_nearest, flat.solution, flat.V),
        monotonicity="monotone",
        upper=ep.AffineOperator(G, flat.across @ rng.uniform(-1, 1, n) - G @ flat.solution),
    )
