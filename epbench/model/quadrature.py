"""Problems in L², whose vectors stand for functions of t."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from epbench.errors import InputError, describe
from epbench.model.arrays import Vector, vector


class Quadrature(NamedTuple):
    nodes: Vector
    weights: Vector

    @classmethod
    def of(cls, pair: Any, n: int) -> "Quadrature":
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise InputError("quadrature is a pair: the nodes, and their weights.")
        found = cls(vector("The nodes", pair[0], n), vector("The weights of the nodes", pair[1], n))
        if found.weights.min() <= 0:
            raise InputError("The weights of the nodes must be positive.")
        return found

    def vector_of(self, function: Callable[[float], Any]) -> Vector:
        """Its values times the roots of the weights, so that the Euclidean norm is that of L²."""
        try:
            values = np.array([float(function(t)) for t in self.nodes])
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"A start must give one number for each t, but it raised {describe(error)}.") from None
        return np.sqrt(self.weights) * values
