"""Small problems that lie in a class by construction, and stay there however their numbers are simplified."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from epbench.model.arrays import Vector
from epbench.model.bifunctions import AffineOperator, Bifunction, QuadraticBifunction, SaturatedOperator
from epbench.model.convex_terms import L1, MixedOperator
from epbench.model.part import Plant, Site
from epbench.model.problem import Problem
from epbench.model.sets import Polyhedron
from epbench.plugins.method import Method
from epbench.solvers.projections import projector

# Where in its range a parameter is tried. A range with no upper end takes a factor instead.
SHARES = (0.1, 0.25, 0.5, 0.75, 0.9, 0.99)
_ARRAYS = {  # with the axes that run over members (i), variables (j) and rows (k)
    "definite": "ijj",
    "skew": "ijj",
    "curvature": "ijj",
    "rows": "kj",
    "slack": "k",
    "multipliers": "ik",
    "signs": "j",
    "solution": "j",
    "offset": "j",
}


@dataclass(frozen=True)
class Case:
    """Member i has the monotone part G Gᵀ + K − Kᵀ and the curvature H Hᵀ, and is solved by `solution`."""

    definite: Vector  # G
    skew: Vector  # K, above the diagonal
    curvature: Vector  # H; all zero for a VI
    rows: Vector
    slack: Vector  # of each row at the solution
    multipliers: Vector  # used on rows with no slack; a zero there makes the row degenerate
    solution: Vector
    offset: Vector  # x0 − solution
    signs: Vector  # the subgradient of |·| where the solution is 0
    plants: tuple[Plant, ...] = ()  # one for each part of the problem
    weight: float = 0.0  # of an ℓ₁ term
    strong: bool = False  # adds the identity
    scale: float = 1.0  # of f
    stretch: float = 1.0  # of the first variable within f
    imbalance: float = 1.0  # c2/c1
    saturation: float = 0.0  # above 0, a pseudomonotone rescaling
    closest: bool = True  # watch a solution closer to x0 than the planted one, if there is one
    digits: int = 3  # of the constants and parameters
    shares: dict[str, float] = field(default_factory=dict)  # parameters that leave their defaults

    def problem(self) -> Problem:
        n = self.solution.size
        weights = np.ones(n)
        weights[0] = self.stretch
        pressed = self.multipliers * (self.slack == 0)
        members: list[Bifunction] = []
        fixed = [self.rows[pressed.any(axis=0)]]
        for G, K, H, multipliers in zip(self.definite, self.skew, self.curvature, pressed, strict=True):
            M = self.scale * np.outer(weights, weights) * (G @ G.T + K - K.T + self.strong * np.eye(n))
            Q = self.scale * H @ H.T
            q = 0.0 - (M + 2 * Q) @ self.solution - self.scale * multipliers @ self.rows
            fixed += [M, Q]
            if self.weight:
                pull = (
                    self.scale * self.weight * np.where(self.solution, np.sign(self.solution), self.signs.clip(-1, 1))
                )
                members.append(MixedOperator(AffineOperator(M, q - pull), L1(self.scale * self.weight)))
            elif self.curvature.any():
                members.append(QuadraticBifunction(M + Q, Q, q))
            else:
                members.append(
                    SaturatedOperator(M, q, self.saturation / self.scale**2)
                    if self.saturation
                    else AffineOperator(M, q)
                )
        bounds, x0 = self.rows @ self.solution + self.slack, self.solution + self.offset
        witness = self.solution
        site = Site(self.solution, fixed, self.scale, is_constrained=bool(self.slack.size or self.weight))
        parts = [plant.part(site) for plant in self.plants]
        closest = self.closest and not self.weight and not any(part.LIMIT for part in parts)
        if closest and np.linalg.matrix_rank(unchanged := np.vstack(fixed)) < n:
            # A point of C at which every operator and pressed row has the same value is a solution too.
            witness = projector(Polyhedron(self.rows, bounds, unchanged, unchanged @ witness, n=n))(x0)
        c = max(f.constant() or 0.0 for f in members) or self.scale / 2
        c1, c2 = (rounded(c * self.imbalance**power, self.digits, up=True) for power in (-0.5, 0.5))
        known: dict[str, Any] = {"c1": c1, "c2": c2, "name": "counterexample"}
        return Problem(members, Polyhedron(self.rows, bounds, n=n), x0, solution=witness, **known).with_parts(parts)

    def with_plant(self, plant: Plant) -> "Case":
        """In place of the one of its kind."""
        return replace(self, plants=tuple(plant if type(other) is type(plant) else other for other in self.plants))

    def _arrays(self) -> dict[str, tuple[str, Vector]]:
        """By name, each with its axes."""
        own = [(name, (axes, getattr(self, name))) for name, axes in _ARRAYS.items()]
        planted = [(name, (axes, getattr(one, name))) for one in self.plants for name, axes in one.ARRAYS.items()]
        # The solution and the start are simplified last.
        return dict([*own[:-3], *planted, *own[-3:]])

    def simpler(self) -> Iterator["Case"]:
        """Neighbours with less in them, the boldest first."""
        sizes = {"i": len(self.skew), "j": self.solution.size, "k": self.slack.size}
        for axis, size in sizes.items():
            if size > (axis != "k"):
                yield from (self._without(axis, index) for index in reversed(range(size)))
        for name, plain in {
            "saturation": 0.0,
            "scale": 1.0,
            "stretch": 1.0,
            "imbalance": 1.0,
            "closest": False,
            "weight": 0.0,
        }.items():
            if getattr(self, name) != plain:
                yield self._with(name, plain)
        arrays = {name: array for name, (_, array) in self._arrays().items()}
        for name, array in arrays.items():
            if name != "offset" and array.any():
                yield self._with(name, 0 * array)
        if self.digits > 1:
            yield replace(self, digits=self.digits - 1)
        for name, array in arrays.items():
            for index in zip(*array.nonzero(), strict=True):
                value = array[index]
                for smaller in dict.fromkeys((0.0, np.sign(value), np.trunc(value / 2))):
                    if abs(smaller) < abs(value):
                        changed = array.copy()
                        changed[index] = smaller
                        yield self._with(name, changed)

    def _with(self, name: str, value: Any) -> "Case":
        for plant in self.plants:
            if name in plant.ARRAYS:
                return self.with_plant(replace(plant, **{name: value}))  # type: ignore[type-var]
        return replace(self, **{name: value})

    def _without(self, axis: str, index: int) -> "Case":
        case = self
        for name, (axes, array) in self._arrays().items():
            for position, letter in enumerate(axes):
                if letter == axis:
                    array = np.delete(array, index, axis=position)
            case = case._with(name, array)
        return case


def plain_case(
    method: Method,
    damping: list[float],
    turn: float,
    solution: list[float],
    x0: list[float],
    *,
    is_telling: bool = False,
) -> Case:
    """A(x) = M(x − solution) on the whole space, where M is diag(damping) plus a turn of the first two variables."""
    n = len(damping)
    skew = np.zeros((1, n, n))
    skew[0, 0, 1] = -turn
    return Case(
        definite=np.diag(np.sqrt(damping))[None],
        skew=skew,
        curvature=np.zeros((1, n, n)),
        rows=np.zeros((0, n)),
        slack=np.zeros(0),
        multipliers=np.zeros((1, 0)),
        solution=np.array(solution, dtype=float),
        offset=np.subtract(x0, solution, dtype=float),
        signs=np.zeros(n),
        plants=tuple(kind.PLANT.plain(n, is_telling=is_telling) for kind in method.parts if kind.PLANT),
        closest=method.nearest,
        digits=4,
    )


def rounded(value: float, digits: int, *, up: bool = False) -> float:
    nearest = float(f"{value:.{digits}g}")
    if up and nearest < value * (1 - 1e-14):
        return float(f"{nearest + 10.0 ** (math.floor(math.log10(value)) - digits + 1):.{digits}g}")
    return nearest


@dataclass
class _Dice:
    rng: np.random.Generator
    n: int
    N: int

    def chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def integers(self, limit: int, *shape: int) -> Vector:
        return self.rng.integers(-limit, limit + 1, shape).astype(float)

    def low_rank(self) -> Vector:
        n, N = self.n, self.N
        return self.integers(2, N, n, n) * (np.arange(n) < self.rng.integers(1, n + 1, (N, 1, 1)))


def draw(rng: np.random.Generator, method: Method, converges: str | None) -> Case:
    n, m = int(rng.choice([1, 2, 2, 2, 2, 3, 3, 4])), int(rng.choice([0, 0, 0, 1, 1, 2, 3]))
    N = int(rng.choice([1, 2, 2, 2, 3])) if method.systems else 1
    dice = _Dice(rng, n, N)
    # Rotations, alone or barely damped, are where proofs have no slack.
    symmetric, rotating = [(0, 1), (0, 1), (0.5, 2), (1, 1), (1, 0)][rng.integers(5) if n > 1 else 4]
    quadratic = not method.for_operators and dice.chance(0.25)
    offset = dice.integers(4, n)
    offset[0] += not offset.any()
    case = Case(
        definite=symmetric * dice.low_rank(),
        skew=rotating * np.triu(dice.integers(3, N, n, n) + 0.0, 1),
        curvature=quadratic * dice.low_rank(),
        rows=dice.integers(2, m, n),
        slack=rng.choice([0.0, 0.0, 1.0, 2.0], m),
        multipliers=rng.choice([0.0, 1.0, 2.0], (N, m)),
        solution=dice.integers(3, n),
        offset=offset,
        signs=np.zeros(n),
        strong=converges in (None, "strongly-monotone"),
        scale=float(rng.choice([1, 1, 1, 1, 1e-3, 1e3])),
        stretch=float(rng.choice([1, 1, 1, 1, 1, 1 / 32])),
        imbalance=float(rng.choice([1, 1, 1, 1 / 16, 16])),
        saturation=float(rng.choice([0, 0, 0, 0.01, 0.25])) if converges == "pseudomonotone" and not quadratic else 0.0,
        closest=dice.chance(0.8),
        shares={name: float(rng.choice(SHARES)) for name in method.ranges} if dice.chance(0.7) else {},
    )
    plants = [kind.PLANT.random(dice, method.proven_class(kind)) for kind in method.parts if kind.PLANT]
    case = replace(case, plants=tuple(filter(None, plants)))
    if "prox" in method.needs and N == 1 and dice.chance(0.5):
        case = replace(case, signs=dice.integers(2, n) / 2, weight=float(rng.choice([1, 3])), saturation=0.0)
    return case


def deciding_plants(method: Method, variables: list[bool], *, is_extreme: bool) -> list[Plant]:
    """For each part that the method takes and that can, a plant that settles these variables by itself."""
    plants = [
        kind.PLANT.deciding(variables, method.proven_class(kind), is_extreme=is_extreme)
        for kind in method.parts
        if kind.PLANT
    ]
    return list(filter(None, plants))
