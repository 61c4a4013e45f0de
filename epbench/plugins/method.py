"""A method, with what it needs and what it claims."""

import inspect
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real
from types import SimpleNamespace
from typing import Any, ClassVar

from epbench.errors import InputError, NotApplicable, unknown
from epbench.model.costs import COUNTERS
from epbench.model.limits import LIMITS
from epbench.model.part import PARTS, Part, register
from epbench.model.problem import CLASSES, Problem
from epbench.oracle.oracle import NO_OPERATOR, NO_PROX
from epbench.plugins import variants
from epbench.plugins.sequences import Formula, sequence

NEEDS = ("constants", "operator", "prox")  # and the name of any part
OUTSIDE = "outside the proven range"
ENDS = ("()", "[]", "[)", "(]")
Bound = float | Callable[[Any], float] | None
Range = tuple[Bound, Bound] | tuple[Bound, Bound, str]


def keyword_defaults(function: Callable[..., Any], skip: int = 0) -> dict[str, Any]:
    """The parameters that a caller may set by name, with their defaults."""
    parameters = list(inspect.signature(function).parameters.values())[skip:]
    return {p.name: p.default for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}


def require_parameters(owner: str, defaults: Mapping[str, Any], params: Mapping[str, Any]) -> None:
    """Refuse unknown and missing parameters, and text where the default is a number."""
    for name, value in params.items():
        if name not in defaults:
            raise unknown(f"parameter of {owner}", str(name), defaults)
        if _is_number(defaults[name]) and not _is_number(value):
            hint = " For a formula in n, its default must be an ep.sequence." * bool(re.search(r"\bn\b", str(value)))
            raise InputError(f"{name} of {owner} must be a finite number, not {value!r}.{hint}")
    for name, default in defaults.items():
        if default is inspect.Parameter.empty and name not in params:
            raise InputError(f"{owner} has no default for {name}. Give it, as in {owner}[{name}=1].")


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and -1e300 < value < 1e300  # type: ignore[operator]


def summary_line(function: Callable[..., Any]) -> str:
    return (inspect.getdoc(function) or "").partition("\n")[0]


@dataclass(frozen=True)
class Method:
    """See `epbench.method` for the fields."""

    name: str
    function: Callable[..., Any]
    systems: bool = False
    needs: Sequence[str] = ()
    converges: str | None = "monotone"
    anchored: bool = False
    fejer: bool | str = False
    cost: Mapping[str, float] | Callable[[int], Mapping[str, float]] | None = None
    ranges: Mapping[str, Range] = field(default_factory=dict)
    choices: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    authors: str = ""
    label: str = ""
    cite: tuple[str, ...] = ()
    limit: str = "any"
    proven_classes: Mapping[str, str] = field(default_factory=dict)  # by the name of a part
    parts: tuple[type[Part], ...] = field(init=False)  # the kinds that it takes
    COSMETIC: ClassVar = ("label", "cite")  # changing these reruns nothing

    def __post_init__(self) -> None:
        if not inspect.signature(self.function).parameters:
            raise InputError(f"The method '{self.name}' must take the oracle as its first argument.")
        if isinstance(self.needs, str):
            object.__setattr__(self, "needs", (self.needs,))
        for kind, names, known in (
            ("need", self.needs, [*NEEDS, *PARTS]),
            ("problem class", [] if self.converges is None else [self.converges], CLASSES[:-1]),
            ("limit", [self.limit], LIMITS),
            ("value of fejer", [self.fejer] * isinstance(self.fejer, str), ["eventually"]),
            *((f"kind of {name}", [proven], PARTS[name].CLASSES) for name, proven in self.proven_classes.items()),
            ("counter", self.declared_cost(1), COUNTERS),
            (f"parameter of {self.name}", [*self.ranges, *self.choices], self.defaults),
        ):
            for name in names:
                if name not in known:
                    raise unknown(kind, str(name), known)
        for name, bounds in self.ranges.items():
            if not isinstance(bounds, tuple | list) or len(bounds) not in (2, 3) or self.ends_of(name) not in ENDS:
                raise InputError(
                    f"The range of {name} in '{self.name}' must be a pair (low, high), "
                    'with "[]", "[)" or "(]" as a third element to close its ends.'
                )
        object.__setattr__(self, "parts", tuple(kind for kind in PARTS.values() if self._takes(kind)))

    def _takes(self, kind: type[Part]) -> bool:
        return kind.NAME in self.needs or (kind.LIMIT is not None and kind.LIMIT.name == self.limit)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # A worker process may not have imported the file of a part.
        for kind in self.parts:
            register(kind)

    def proven_class(self, kind: type[Part]) -> str:
        """The widest of a part's classes for which it is proven. It is the narrowest, unless the method says more."""
        return self.proven_classes.get(kind.NAME) or next(iter(kind.CLASSES), "")

    def outside_classes(self, problem: Problem) -> list[str]:
        return [text for part in problem.parts for text in part.outside_class(self.proven_class(type(part)))]

    @property
    def nearest(self) -> bool:
        return self.limit == "nearest"

    @property
    def for_operators(self) -> bool:
        return "operator" in self.needs or "prox" in self.needs

    @property
    def built_in(self) -> bool:
        return str(getattr(self.function, "__module__", "")).startswith("epbench_methods.")

    @cached_property
    def defaults(self) -> dict[str, Any]:
        return keyword_defaults(self.function, skip=1)

    @property
    def traits(self) -> dict[str, Any]:
        """What a stored run says of its method, since a report may be made where the method is unknown."""
        return {
            "authors": str(self.authors),
            "limit": self.limit,
            "for_systems": bool(self.systems),
            "built_in": self.built_in,
        }

    def variant(self, params: Mapping[str, Any]) -> str:
        return variants.label(self.name, params, self.defaults)

    def with_sequences(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """A parameter whose default is a sequence gets one, whether a number or a formula was given."""
        found = dict(params)
        for name, value in params.items():
            if isinstance(self.defaults.get(name), Formula) and not callable(value):
                try:
                    found[name] = sequence(value)
                except InputError as error:
                    raise InputError(f"{name} of {self.name}: {error}") from None
        return found

    def declared_cost(self, N: int) -> dict[str, float]:
        return dict((self.cost(N) if callable(self.cost) else self.cost) or {})

    def declines(self, problem: Problem) -> str | None:
        """Why it does not apply. Unknown constants show only when it asks for them: a given step may need none."""
        if problem.N > 1 and not self.systems:
            return "solves a single problem, not a system (N > 1)"
        if self.for_operators and not problem.is_vi and not (problem.is_mixed and "prox" in self.needs):
            return NO_PROX if problem.is_mixed else NO_OPERATOR
        taken = [kind.NAME for kind in self.parts]
        for part in problem.parts:
            if part.NAME not in taken:
                return part.IGNORED
        for kind in self.parts:
            if kind.LIMIT is not None and kind.LIMIT.name != problem.limit:
                return str(kind.missing())
        return None

    def require(self, params: Mapping[str, Any]) -> None:
        """Refuse values that mean nothing. Values that are merely unproven run, with a warning."""
        require_parameters(self.name, self.defaults, params)
        for name, value in params.items():
            if name in self.choices and value not in self.choices[name]:
                raise unknown(f"{name} of {self.name}", str(value), map(str, self.choices[name]))
            if name in self.ranges and value is not None and not callable(value):
                signed, closed = self.ranges[name][0] == 0, self.ends_of(name)[0] == "["
                if not _is_number(value) or (signed and (value < 0 if closed else value <= 0)):
                    kind = "finite" if not signed else "nonnegative" if closed else "positive"
                    raise InputError(f"{name} of {self.name} must be a {kind} number, not {value!r}.")

    def ends_of(self, name: str) -> str:
        """The brackets of a parameter's range, one of ENDS."""
        bounds = self.ranges[name]
        return bounds[2] if len(bounds) == 3 else "()"

    def range_of(self, name: str, problem: Problem, params: Mapping[str, Any]) -> tuple[float, float] | None:
        """The ends of the interval in which a parameter is proven, or None where it rests on something unknown."""
        known = {key: value for key, value in params.items() if value is not None and not callable(value)}
        if problem.c1 is not None and problem.c2 is not None:
            known |= {"c1": problem.c1, "c2": problem.c2, "lipschitz": 2 * math.sqrt(problem.c1 * problem.c2)}
        parts = {part.NAME: part for part in problem.parts}
        for kind in PARTS.values():
            for fact in kind.FACTS:
                with suppress(NotApplicable):
                    known.setdefault(fact.name, kind.read_fact(parts.get(kind.NAME), fact))
        scope = SimpleNamespace(**known | {"N": problem.N, "is_vi": problem.is_vi or problem.is_mixed})
        try:
            low, high = (bound(scope) if callable(bound) else bound for bound in self.ranges[name][:2])
        except (AttributeError, ZeroDivisionError):
            return None
        return None if low is None or high is None else (float(low), float(high))

    def outside_range(self, problem: Problem, params: Mapping[str, Any], iterations: int = 1) -> dict[str, str]:
        """A warning for each such parameter. Of a sequence, a sample of the terms up to `iterations` counts."""
        found = {}
        for name in self.ranges:
            value, bounds = params.get(name), self.range_of(name, problem, params)
            if value is None or bounds is None:
                continue
            (low, high), ends = bounds, self.ends_of(name)
            for text, term in _terms(value, iterations):
                # A closed end that the user computed in another way may differ by rounding.
                above = term >= low - 1e-12 * abs(low) if ends[0] == "[" else term > low
                below = term <= high + 1e-12 * abs(high) if ends[1] == "]" else term < high
                if not (above and below):
                    empty = low > high or (low == high and ends != "[]")
                    where = ", which is empty" if empty else f" {ends[0]}{low:.4g}, {high:.4g}{ends[1]}"
                    found[name] = f"{name} = {text} is {OUTSIDE}{where}."
                    break
        return found


def _terms(value: Any, iterations: int) -> Iterator[tuple[str, float]]:
    if not callable(value):
        yield f"{value:.4g}", value
    n = 1
    while isinstance(value, Formula) and n <= iterations:
        try:
            yield f"{value} at n = {n}", value(n)
        except InputError:
            return
        n = int(1.1 * n) + 1
