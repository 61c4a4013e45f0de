"""The metrics that every problem has, each with all its names."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from epbench.model.arrays import Vector, norm


class Gauges(Protocol):
    """What a metric may ask for. None of it is timed or counted."""

    @property
    def solution_distance(self) -> Callable[[Vector], float]: ...

    @property
    def residual(self) -> Callable[[Vector], float]: ...


@dataclass(frozen=True)
class Metric:
    """It is absolute, and falls toward 0."""

    name: str
    title: str
    latex: str
    value: Callable[[Gauges, Vector, Vector | None], float]  # from the iterate and the one before; NaN if there is none


def _step(gauges: Gauges, x: Vector, previous: Vector | None) -> float:
    return math.nan if previous is None else norm(x - previous)


def _distance(gauges: Gauges, x: Vector, previous: Vector | None) -> float:
    return gauges.solution_distance(x)


def _residual(gauges: Gauges, x: Vector, previous: Vector | None) -> float:
    return gauges.residual(x)


METRICS = {
    metric.name: metric
    for metric in (
        Metric("step", "step", r"\|x_n-x_{n-1}\|", _step),
        Metric("distance", "distance to a solution", r"\|x_n-x^*\|", _distance),
        Metric("residual", "prox residual", r"r(x_n)", _residual),
    )
}
