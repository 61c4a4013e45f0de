"""Sums of inner products and values of f, over named vectors. They are plain lists, as certificate.json holds them.

["dot", weight, u, v]     weight·⟨u, v⟩, where u and v are combinations of names
["f", weight, i, a, b]    weight·f_i(a, b), where a and b are names
["g", weight, i, a]       weight·g_i(a), for the convex function of a mixed VI
"""

from collections.abc import Mapping
from typing import Any

NamedVector = dict[str, float]  # the coefficient of each name
Term = list[Any]
Terms = list[Term]


def difference(a: str, b: str) -> NamedVector:
    return {a: 1.0, b: -1.0} if a != b else {}


def dot(weight: float, u: NamedVector, v: NamedVector) -> Term:
    return ["dot", weight, u, v]


def square(weight: float, a: str, b: str) -> Term:
    """weight·‖a − b‖²."""
    return dot(weight, difference(a, b), difference(a, b))


def f_value(weight: float, i: int, a: str, b: str) -> Term:
    return ["f", weight, i, a, b]


def g_value(weight: float, i: int, a: str) -> Term:
    return ["g", weight, i, a]


def scaled(factor: float, terms: Terms) -> Terms:
    return [[kind, factor * weight, *arguments] for kind, weight, *arguments in terms]


def renamed(terms: Terms, names: Mapping[str, str]) -> Terms:
    def rename(argument: Any) -> Any:
        if isinstance(argument, dict):
            return {names[name]: weight for name, weight in argument.items()}
        return names.get(argument, argument)

    return [[kind, weight, *map(rename, arguments)] for kind, weight, *arguments in terms]
