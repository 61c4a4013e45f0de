"""The values at which a method's parameters are tried."""

import math
from numbers import Real
from typing import Any

from epbench.checking.cases import Case, rounded
from epbench.model.problem import Problem
from epbench.plugins import variants
from epbench.plugins.method import Method
from epbench.running.defaults import apply_multiples, resolve

EDGES = (0.01, 0.999)  # the shares of a range that stand for its open ends


def free(method: Method, given: dict[str, Any]) -> list[str]:
    """Those that a search may move."""
    return [name for name in method.ranges if name not in given and not callable(method.defaults[name])]


def corners(method: Method, given: dict[str, Any]) -> list[dict[str, float]]:
    """Shares of the ranges: the defaults, each end alone, and then the pairs of ends that hold an upper one."""
    names = free(method, given)
    ends = [{name: share} for share in (1.0, 0.0) for name in names]
    pairs = [
        one | other for i, one in enumerate(ends[: len(names)]) for other in ends[i:] if one.keys() != other.keys()
    ]
    return [{}, *ends, *pairs, *[dict.fromkeys(names, 1.0)] * (len(names) > 2)]


def outside(problem: Problem, method: Method, params: dict[str, Any]) -> list[str]:
    """Computed defaults and their multiples, such as step=2x, are claims in themselves. A number claims its range."""
    return list(method.outside_range(problem, numbers(method, params)).values())


def numbers(method: Method, params: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in (method.defaults | params).items() if not variants.multiple(value)}


def drawn(case: Case, problem: Problem, method: Method, given: dict[str, Any]) -> dict[str, Any]:
    """The given parameters, and those that the case moves to a share of their range."""
    params = dict(given)
    for name in method.defaults:
        if name in given or name not in case.shares or callable(method.defaults[name]):
            continue
        share, bounds = case.shares[name], method.range_of(name, problem, numbers(method, params))
        if bounds is None or not bounds[0] < bounds[1] or bounds[0] == -math.inf:
            continue
        low, high = bounds
        if share in (0, 1):
            # An end itself if the range holds it, or else just inside.
            if method.ends_of(name)[int(share)] in "[]" and math.isfinite(end := bounds[int(share)]):
                params[name] = int(end) if isinstance(method.defaults[name], int) and end.is_integer() else end
                continue
            share = EDGES[int(share)]
        if high < math.inf:
            value = low + share * (high - low)
        elif low > 0:
            value = low / share
        else:
            try:
                value = resolve(problem, method, apply_multiples(problem, method, params))[name] * 16 ** (2 * share - 1)
            except Exception:
                continue  # the watched run meets the same fault, and reports it
        if isinstance(method.defaults[name], int):
            value = float(round(value))
        inside = (number for digits in range(case.digits, 9) if low < (number := rounded(value, digits)) < high)
        if (chosen := next(inside, None)) is not None:
            params[name] = int(chosen) if chosen.is_integer() and chosen < 1e6 else chosen
    return params


def carried(params: dict[str, Any], method: Method, source: Problem, target: Problem) -> dict[str, Any]:
    """For a rescaled problem: each number keeps its share of its range, or else its ratio to a computed default."""
    moved = dict(params)
    for name, default in method.defaults.items():
        if not isinstance(value := params.get(name, default), Real):
            continue
        old = new = None
        if name in method.ranges:
            old = method.range_of(name, source, numbers(method, params))
            new = method.range_of(name, target, numbers(method, moved))
        if old and new and 0 < old[1] - old[0] < math.inf:
            if old != new:
                moved[name] = new[0] + (float(value) - old[0]) * (new[1] - new[0]) / (old[1] - old[0])
        elif default is None:
            here, there = (
                resolve(problem, method, apply_multiples(problem, method, values | {name: None}))[name]
                for problem, values in ((source, params), (target, moved))
            )
            if here and there and here != there:
                moved[name] = value * there / here
    return moved
