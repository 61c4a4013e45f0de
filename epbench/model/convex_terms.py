"""What a problem may have beside a bifunction and a set: a convex term, maps with common fixed points, a picture."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from epbench.errors import InputError, unknown
from epbench.model.arrays import Matrix, Vector, norm, scalar, vector
from epbench.model.bifunctions import AffineOperator, Bifunction, Operator, checked

# Each kind lies inside the next.
MAP_KINDS = ("nonexpansive", "quasi-nonexpansive", "demicontractive")


class Prox:
    """A convex function g of your own, for `MixedOperator`.

    value: the function x ↦ g(x).
    prox: the function from (v, step) to the minimiser of step·g + ½‖v − ·‖² over the whole space.
    """

    def __init__(self, value: Callable[[Vector], Any], prox: Callable[[Vector, float], Any]) -> None:
        if not callable(value) or not callable(prox):
            raise InputError("Prox takes two functions: value(x), and prox(v, step).")
        self._value, self._prox = value, prox

    def value(self, x: Vector) -> float:
        return float(checked("g", self._value, (), x))

    def prox(self, v: Vector, step: float) -> Vector:
        return checked("the prox of g", lambda point: self._prox(point, step), v.shape, v).copy()

    def subgradient(self, y: Vector) -> Vector:
        """One at a point within about 1e-8 of y, as only the prox is known."""
        size = norm(y) or 1.0
        step = 1e-8 * size / (norm(y - self.prox(y, 1e-4 * size)) / (1e-4 * size) or 1.0)
        return (y - self.prox(y, step)) / step


class L1(Prox):
    """g(x) = Σ weight·|xᵢ|, for `MixedOperator`. Give one weight, or one for each variable."""

    def __init__(self, weight: Any = 1.0) -> None:
        self.weight = vector("The weight of L1", weight)
        if (self.weight < 0).any():
            raise InputError("The weight of L1 must not be negative, or g is not convex.")

    def value(self, x: Vector) -> float:
        return float((self.weight * abs(x)).sum())

    def prox(self, v: Vector, step: float) -> Vector:
        bound = step * self.weight
        return v - np.minimum(np.maximum(v, -bound), bound)

    def subgradient(self, y: Vector) -> Vector:
        return self.weight * np.sign(y)


class MixedOperator(Bifunction):
    """The mixed VI of f(x, y) = ⟨F(x), y − x⟩ + g(y) − g(x). It is the inclusion 0 ∈ F(x) + ∂g(x) + N_C(x).

    F: an `AffineOperator` or an `Operator`.
    g: an `L1` or a `Prox`.
    """

    has_operator = True

    def __init__(self, F: Bifunction, g: Prox) -> None:
        if not isinstance(F, Bifunction) or not F.is_operator or not isinstance(g, Prox):
            raise InputError("MixedOperator takes an AffineOperator or Operator, then ep.L1(weight) or an ep.Prox.")
        self.F, self.g, self.n = F, g, F.n
        if isinstance(g, L1) and g.weight.size > 1:
            self.n = vector("The weight of L1", g.weight, F.n).size

    def section(self, x: Vector) -> Vector:
        return self.F.section(x)

    def value(self, x: Vector, section: Vector, y: Vector) -> float:
        return float(section.dot(y - x)) + (self.g.value(y) - self.g.value(x))

    def subgradient(self, x: Vector, section: Vector, y: Vector) -> Vector:
        return section + self.g.subgradient(y)

    def constant(self) -> float | None:
        return self.F.constant()

    def modulus(self, normals: Matrix | None = None) -> float | None:
        return self.F.modulus(normals)


class Map:
    """A map S. The solution must be a fixed point of S.

    S: a function of x, or an `AffineOperator`.
    kind: "nonexpansive", "quasi-nonexpansive" or "demicontractive".
    kappa: the constant of a demicontractive map. It is below 1, and ‖S x − p‖² ≤ ‖x − p‖² + kappa ‖x − S x‖² for every
        fixed point p.
    """

    def __init__(self, S: Any, kind: str = "nonexpansive", kappa: float | None = None) -> None:
        if not callable(S) and not isinstance(S, AffineOperator | Operator):
            raise InputError("Map takes a function S(x), or an AffineOperator(M, q).")
        if kind not in MAP_KINDS:
            raise unknown("kind of map", str(kind), MAP_KINDS)
        self.S, self.kind, self.kappa = S, kind, 0.0 if kappa is None else scalar("kappa", kappa)
        if self.kappa >= 1 or (self.kappa and kind != "demicontractive"):
            raise InputError('kappa is below 1, and goes with kind="demicontractive".')
        self.stated = kappa is not None or kind != "demicontractive"

    def __call__(self, x: Vector) -> Vector:
        return (
            self.S.section(x).copy() if isinstance(self.S, Bifunction) else checked("a map", self.S, x.shape, x).copy()
        )

    def relaxed(self, x: Vector) -> Vector:
        """A step that moves closer to every fixed point. An unknown kappa is taken to be 0.9 at most."""
        return x + (1 - self.kappa if self.stated else 0.1) / 2 * (self(x) - x)


def picture_of(picture: Any, n: int) -> dict[str, Any]:
    """Checked, and as JSON can hold it."""
    if not isinstance(picture, Mapping) or "truth" not in picture or picture.keys() - {"truth", "name", "times"}:
        raise InputError('picture is a dict, as in {"name": "signal", "truth": signal}, and may also have "times".')
    truth = vector("The picture's truth", np.ravel(picture["truth"]), n)
    shape = list(np.shape(picture["truth"]))
    if len(shape) not in (1, 2):
        raise InputError("The picture's truth is a vector, or a matrix for an image.")
    times = vector("The picture's times", picture["times"], n).tolist() if "times" in picture else []
    return {"name": str(picture.get("name", "solution")), "shape": shape, "times": times, "truth": truth.tolist()}
