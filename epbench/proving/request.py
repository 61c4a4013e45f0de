"""A proof as a user asks for it: for given parameters, or for the largest value of one of them."""

import math
import pickle
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from epbench.checking.attempts import Counterexample
from epbench.checking.edge import smallest_refuted
from epbench.errors import InputError, describe, unknown
from epbench.model.part import PARTS
from epbench.plugins.method import Method
from epbench.plugins.registry import find_method
from epbench.plugins.sequences import Formula
from epbench.plugins.variants import label
from epbench.proving import statement
from epbench.proving.coverage import find_lemmas, runs_without_parts
from epbench.proving.lemmas import NoCertificate, Search
from epbench.proving.refining import round_down
from epbench.proving.setting import Setting
from epbench.proving.symbols import OutOfReach
from epbench.proving.verify import verify
from epbench.running.defaults import apply_multiples, resolve

CERTIFIED = "certified"
NOT_FOUND = "no certificate found"
OUT_OF_REACH = "out of reach"
VERDICTS = (CERTIFIED, NOT_FOUND, OUT_OF_REACH)
KINDS = ("ep", "vi")

_MOST_BIFUNCTIONS = 4
_LEAST_CONSTANT, _LARGEST_CONSTANT = 1e-100, 1e100  # between these, products of c1 and c2 stay within floats

# The search for the widest value
_DIVISORS = (2, 4, 8, 32)  # of a start that has no certificate
_FARTHEST = 64  # times the first certified value
_BRACKET = 1.0005  # the ratio of its ends at which bisection stops
_RETREATS = (1, 0.999, 0.997, 0.99, 0.97, 0.9, 0.7)  # shares of the solver's limit at which a certificate is tried
_DIGITS = 4  # of the bound


@dataclass(frozen=True, kw_only=True, repr=False)
class Proof:
    """The result of `prove`. With `widest`, the certificate is the one at `bound`."""

    method: str
    verdict: str  # "certified", "no certificate found" or "out of reach"
    reason: str  # what is shown, or why nothing is
    certificate: dict[str, Any] | None = None
    bound: float | None = None  # the largest certified value
    declared: float | None = None  # the end of the declared range
    refuted: float | None = None  # the smallest value at which a counterexample was found
    counterexample: Counterexample | None = None

    @property
    def certified(self) -> bool:
        return self.verdict == CERTIFIED

    def __repr__(self) -> str:
        return f"{self.method}: {self.verdict}.\n{self.reason}"


def prove(
    method: Any,
    params: Mapping[str, Any] | None = None,
    *,
    c1: float = 0.5,
    c2: float = 0.5,
    kind: str | None = None,
    N: int | None = None,
    kappa: float | None = None,
    widest: str | None = None,
) -> Proof:
    """Look for a proof of a method's key inequality, from its code. In a test, write `assert ep.prove(mine).certified`.

    The result has `certified`, `verdict`, `reason` and `certificate`.

    method, params: as for `solve`. The proof is for these values of the parameters.
    c1, c2: the Lipschitz-type constants. On a VI the Lipschitz constant is 2√(c1 c2).
    kind: "ep" or "vi". The default is "ep", unless the method needs an operator.
    N: the number of bifunctions. The default is 2 for a method for systems.
    kappa: the constant of the map, for a method that takes maps. The default is 0.6 if the maps may be demicontractive,
        and otherwise 0.
    widest: the name of a parameter. The result then has `bound`, its largest certified value, and `refuted`, its
        smallest value with a counterexample.
    """
    found, given = find_method(method, params)
    _check_options(found, c1, c2, kind, N, kappa, widest)
    setting = Setting(
        kind=kind or _default_kind(found),
        monotone=found.converges != "pseudomonotone",
        c1=float(c1),
        c2=float(c2),
        N=N or (2 if found.systems else 1),
        assumed=_assumed(found, {"kappa": kappa}),
    )
    if setting.kind == "ep" and found.for_operators:
        return _unproven(found, given, OUT_OF_REACH, "it needs an operator, which an EP lacks; ask for the kind vi")
    given = _on_example(apply_multiples, found, given, setting)
    if widest is None:
        return _attempt(found, given, setting)
    return _widest(found, given, setting, widest)


def prove_packed(method: bytes, options: dict[str, Any]) -> Proof:
    """In a worker."""
    return prove(*pickle.loads(method), **options)


def _check_options(method: Method, c1: Any, c2: Any, kind: Any, N: Any, kappa: Any, widest: Any) -> None:
    for name, value in (("c1", c1), ("c2", c2)):
        if not isinstance(value, Real) or not _LEAST_CONSTANT < float(value) < _LARGEST_CONSTANT:
            raise InputError(f"{name} must be a positive number, not {value!r}.")
    if kind not in (*KINDS, None):
        raise unknown("kind", str(kind), KINDS)
    most = _MOST_BIFUNCTIONS if method.systems else 1
    if N is not None and (type(N) is not int or not 1 <= N <= most):
        allowed = f"from 1 to {most}" if method.systems else "1"
        raise InputError(f"N must be {allowed} for {method.name}, not {N!r}.")
    if kappa is not None and not ("maps" in method.needs and isinstance(kappa, Real) and 0 <= float(kappa) < 1):
        raise InputError(f"kappa must be at least 0 and below 1, and needs a method that takes maps. Got {kappa!r}.")
    if widest is not None and widest not in method.defaults:
        raise unknown(f"parameter of {method.name}", str(widest), method.defaults)


def _default_kind(method: Method) -> str:
    if "prox" in method.needs:
        return "mixed"
    return "vi" if method.for_operators else "ep"


def _assumed(method: Method, constants: Mapping[str, float | None]) -> tuple[tuple[str, float], ...]:
    """The parts that the method takes and a proof can use, each with its given or default constant."""
    assumed = []
    for kind in method.parts:
        if kind.ASSUMPTION is not None:
            constant = constants.get(kind.ASSUMPTION.CONSTANT)
            default = kind.ASSUMPTION.default_constant(method.proven_class(kind))
            assumed.append((kind.NAME, default if constant is None else constant))
    return tuple(assumed)


def _on_example(
    function: Callable[..., dict[str, Any]], method: Method, given: dict[str, Any], setting: Setting
) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            return function(setting.example(), method, given)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{method.name} raised {describe(error)}. Try it with `epbench solve`.") from None


def _unproven(method: Method, given: dict[str, Any], verdict: str, why: str) -> Proof:
    reason = f"{why[0].upper()}{why[1:]}. This refutes nothing: `check` looks for a counterexample."
    return Proof(method=label(method.name, given, method.defaults), verdict=verdict, reason=reason)


def _attempt(method: Method, given: dict[str, Any], setting: Setting) -> Proof:
    try:
        search = find_lemmas(method, given, setting, quick=False)
    except OutOfReach as error:
        return _unproven(method, given, OUT_OF_REACH, str(error))
    except NoCertificate as error:
        return _unproven(method, given, NOT_FOUND, str(error))
    certificate = _certificate(method, given, setting, search)
    try:
        certificate["left_over"] = verify(certificate)
    except ValueError as error:
        return _unproven(method, given, NOT_FOUND, f"the solver's answer failed the check, as {error}")
    reason = statement.summary(certificate)
    return Proof(method=certificate["method"], verdict=CERTIFIED, reason=reason, certificate=certificate)


def _certificate(method: Method, given: dict[str, Any], setting: Setting, search: Search) -> dict[str, Any]:
    values = _on_example(resolve, method, given, setting)
    parts_are_optional = runs_without_parts(method, given, setting)
    return {
        "format": 1,
        "method": label(method.name, given, method.defaults),
        "parameters": {name: value if isinstance(value, int | float) else str(value) for name, value in values.items()},
        "problem": setting.as_data(),
        "stops": search.trace.stops,
        **{f"without_{name}": parts_are_optional for name, kind in PARTS.items() if kind.ASSUMPTION},
        "functions": search.functions,
        "lemmas": search.lemmas,
    }


def _widest(method: Method, given: dict[str, Any], setting: Setting, name: str) -> Proof:
    """The proof at the largest certified value of one parameter, beside its declared and its refuted values."""
    values = _on_example(resolve, method, given, setting)
    start = _starting_value(method, name, values[name])

    def at(value: float) -> dict[str, Any]:
        return method.with_sequences(given | {name: value})

    def holds(value: float) -> bool:
        try:
            find_lemmas(method, at(value), setting, quick=True)
        except (NoCertificate, OutOfReach):
            return False
        return True

    first = _attempt(method, given, setting)
    if first.verdict == OUT_OF_REACH:
        return first
    if first.verdict == NOT_FOUND:
        smaller = (start / divisor for divisor in _DIVISORS)
        holding = next(filter(holds, smaller), None)
        if holding is None:
            return first
        start = holding
    limit, is_open = _largest_value(holds, start)

    # The solver's word is not enough: the bound is a value whose certificate passes the check.
    candidates = [round_down(share * limit, _DIGITS) for share in _RETREATS]
    for bound in [*candidates, start]:
        proof = _attempt(method, at(bound), setting)
        if proof.certified:
            break
    if not proof.certified:
        return proof

    declared = _declared_end(method, name, setting, values)
    kind = "ep" if setting.kind == "ep" else "vi"
    refutation = smallest_refuted(method, given, name, bound, setting.c1, setting.c2, kind)
    refuted, counterexample = refutation or (None, None)
    reason = f"{statement.bracket(name, bound, is_open, declared, refuted)}\n{proof.reason}"
    return replace(proof, reason=reason, bound=bound, declared=declared, refuted=refuted, counterexample=counterexample)


def _starting_value(method: Method, name: str, value: Any) -> float:
    start = value(1) if isinstance(value, Formula) else value
    if isinstance(start, bool) or not isinstance(start, Real) or not float(start) > 0:
        raise InputError(
            f"The search needs a positive {name} to start from. Give one, as in {method.name}[{name}=0.1]."
        )
    return float(start)


def _largest_value(holds: Callable[[float], bool], start: float) -> tuple[float, bool]:
    """Double the start until it fails, and then bisect. The flag is True if no value failed."""
    low = start
    high = 2 * start
    while holds(high):
        low = high
        high = 2 * high
        if high > _FARTHEST * start:
            return low, True
    while high > _BRACKET * low:
        middle = (low + high) / 2
        if holds(middle):
            low = middle
        else:
            high = middle
    return low, False


def _declared_end(method: Method, name: str, setting: Setting, values: dict[str, Any]) -> float | None:
    """The upper end of the parameter's declared range, if it has a finite one."""
    if name not in method.ranges:
        return None
    ends = method.range_of(name, setting.example(), values)
    return ends[1] if ends and ends[1] < math.inf else None
