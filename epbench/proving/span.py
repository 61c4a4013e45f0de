"""Exact linear relations among traced vectors."""

from collections.abc import Hashable, Sequence, Set

from epbench.proving.combination import ZERO, Combination, P, coefficient, combine, minus, single
from epbench.proving.path import Call, ExecutionPath, vectors_in


class Span:
    """A basis, chosen in the order in which vectors are added. The solution p is the origin.

    Coordinates are combinations too, of the places in `basis`.
    """

    def __init__(self) -> None:
        self.basis: list[Combination] = []
        self._echelon: list[tuple[Combination, Combination]] = [(P, ZERO)]  # a row, and its coordinates

    def _reduce(self, vector: Combination) -> tuple[Combination, Combination]:
        """Gaussian elimination: vector = remainder + Σ coordinate·(a vector of the basis). It returns these two."""
        remainder = vector
        coordinates = ZERO
        for row, row_coordinates in self._echelon:
            pivot, size = row[-1]
            share = coefficient(remainder, pivot) / size
            if share:
                remainder = combine([(1, remainder), (-share, row)])
                coordinates = combine([(1, coordinates), (share, row_coordinates)])
        return remainder, coordinates

    def __contains__(self, vector: Combination) -> bool:
        remainder, _ = self._reduce(vector)
        return remainder == ZERO

    def add(self, vector: Combination) -> Combination:
        """Its coordinates. It joins the basis if it is independent."""
        remainder, coordinates = self._reduce(vector)
        if remainder == ZERO:
            return coordinates
        own = single(len(self.basis))
        self.basis.append(vector)
        self._echelon.append((remainder, minus(own, coordinates)))
        return own


def shape(path: ExecutionPath, calls: Sequence[Call], inside: Set[Combination] = frozenset()) -> Hashable:
    """Equal for two lists of calls exactly if they differ only in the names of their vectors.

    Each vector is replaced by its coordinates in a basis of the calls' own vectors, and by whether it is `inside` C.
    """
    span = Span()
    nameless = {}
    for vector in dict.fromkeys(vectors_in(calls)):
        nameless[vector] = (span.add(vector), vector in inside)
    nameless_calls = []
    for call in calls:
        vectors = tuple(nameless[vector] for vector in call.vectors)
        nameless_calls.append((call.kind, call.numbers, vectors))
    basis_weights = tuple(path.weights(vector) for vector in span.basis)
    return tuple(nameless_calls), basis_weights
