"""What papers print and stop on, beside the true error. Like it, all is measured off the clock."""

import math
import operator
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass

from epbench.errors import InputError, describe, unknown
from epbench.measuring.meter import Meter
from epbench.model.arrays import Vector
from epbench.model.metrics import METRICS
from epbench.model.problem import Problem

_SIGNS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_RULE = re.compile(rf"\s*(\w+)\s*([<>]=?)\s*({_NUMBER})\s*")


@dataclass(frozen=True)
class Rule:
    """A stopping rule, such as step < 1e-6."""

    metric: str
    sign: str
    bound: float

    @classmethod
    def parse(cls, text: object) -> "Rule":
        plain = text.replace("≤", "<=").replace("≥", ">=") if isinstance(text, str) else ""
        match = _RULE.fullmatch(plain)
        if not match:
            raise InputError(f'Cannot read the stopping rule {text!r}. Write METRIC < NUMBER, as in "step < 1e-6".')
        rule = cls(match[1], match[2], float(match[3]))
        if not math.isfinite(rule.bound):
            raise InputError(f"The bound of the stopping rule {text!r} is too large for a float. Give a smaller one.")
        if rule.metric in METRICS and (rule.sign[0] == ">" or not rule.holds(0)):
            raise InputError(f'The {rule.metric} falls toward 0. Give a positive bound, as in "{rule.metric} < 1e-6".')
        return rule

    def holds(self, value: float) -> bool:
        return _SIGNS[self.sign](value, self.bound)

    def __str__(self) -> str:
        return f"{self.metric} {self.sign} " + f"{self.bound:.15g}".replace("e-0", "e-")


class Metrics:
    """Building one checks that the rule, if there is one, can be applied to the problem."""

    def __init__(self, problem: Problem, meter: Meter, stop: str | None = None) -> None:
        self.rule = None if stop is None else Rule.parse(stop)
        self._meter = meter
        self._own = {name: _own(name, function, problem) for name, function in problem.metrics.items()}
        self.names = [*METRICS, *self._own]
        if self.rule and self.rule.metric not in self.names:
            raise unknown(f"metric of '{problem.name}'", self.rule.metric, self.names)
        if self.rule and self.rule.metric == "distance" and meter.solution_distance.solution is None and meter.searched:
            raise InputError(f"No solution of '{problem.name}' is known. Give `solution`, or stop on another metric.")

    def value(self, name: str, x: Vector, previous: Vector | None) -> float:
        """NaN where there is none."""
        try:
            return self._own[name](x) if name in self._own else METRICS[name].value(self._meter, x, previous)
        except Exception as error:
            if name not in METRICS:
                warnings.warn(f"The metric {name} raised {describe(error)}.", stacklevel=1)
            return math.nan

    def stops(self, x: Vector, previous: Vector) -> bool:
        return self.rule is not None and self.rule.holds(self.value(self.rule.metric, x, previous))

    def read(self, x: Vector, previous: Vector | None) -> dict[str, float | None]:
        values = {name: self.value(name, x, previous) for name in self.names}
        return {name: value if math.isfinite(value) else None for name, value in values.items()}


def _own(name: str, function: Callable[[Vector], float], problem: Problem) -> Callable[[Vector], float]:
    def metric(x: Vector) -> float:
        return float(function(x.copy()))

    try:
        with warnings.catch_warnings(action="ignore"):
            metric(problem.x0)
    except ArithmeticError:
        pass  # such as the logarithm of an error of 0
    except Exception as error:
        raise InputError(f"The metric {name} of '{problem.name}' must give a number at x0: {describe(error)}") from None
    return metric
