"""Cuts whose normal is only a solver's error. Such a normal points anywhere, and would cut off solutions."""

from epbench.model.arrays import Vector
from epbench.solvers.halfspaces import Halfspace

# All of these are squared lengths, or ratios of them.
_NOISE_AT_ORIGIN = 1e-30  # a start at 0 gives no scale
_GROWTH = 1e12  # allows for iterates a million times as long as the start
_ALWAYS_TESTED = 1e-12
_OFFSET_NOISE = 1e4  # an offset further below 0 is meant: the cut is empty


class CutNoise:
    """`suspect` is the squared length above which a normal is not worth testing."""

    def __init__(self, accuracy: float, x0: Vector) -> None:
        self._relative = (accuracy / 10) ** 2
        self._least = self._relative * float(x0.dot(x0)) or _NOISE_AT_ORIGIN
        self.suspect = max(_GROWTH * self._least, _ALWAYS_TESTED)

    def halfspace(self, normal: Vector, point: Vector, offset: float) -> Halfspace:
        """{z : ⟨normal, z − point⟩ ≤ offset}, in which a normal that is only noise counts as 0."""
        noise = max(self._relative * point.dot(point), self._least)
        if normal.dot(normal) <= min(self.suspect, noise):
            normal[:] = 0
            if offset > -_OFFSET_NOISE * noise:
                offset = 0.0
        return Halfspace(normal, point, offset)
