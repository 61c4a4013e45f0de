"""A proof as a user asks for it."""

import math
import pickle
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

from epbench.checking.attempts import Counterexample
from epbench.checking.edge import smallest_refuted
from epbench.errors import InputError, describe, unknown
from epbench.model.bifunctions import AffineOperator, Bifunction, QuadraticBifunction
from epbench.model.part import PARTS
from epbench.model.problem import Problem
from epbench.plugins.method import Method
from epbench.plugins.registry import find_method
from epbench.plugins.sequences import Formula
from epbench.plugins.variants import label
from epbench.proving import statement
from epbench.proving.lemmas import NoCertificate, Search
from epbench.proving.program import round_down
from epbench.proving.symbols import OutOfReach
from epbench.proving.tape import X0, Setting
from epbench.proving.trace import trace
from epbench.proving.verify import verify
from epbench.running.defaults import apply_multiples, resolve
from epbench.running.driver import solve

CERTIFIED, NOT_FOUND, OUT_OF_REACH = VERDICTS = ("certified", "no certificate found", "out of reach")
KINDS = ("ep", "vi")
MOST_BIFUNCTIONS = 4
FARTHEST = 64  # times the first certified value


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
    for name, value in (("c1", c1), ("c2", c2)):
        if not isinstance(value, Real) or not 1e-100 < float(value) < 1e100:
            raise InputError(f"{name} must be a positive number, not {value!r}.")
    if kind not in (*KINDS, None):
        raise unknown("kind", str(kind), KINDS)
    most = MOST_BIFUNCTIONS if found.systems else 1
    if N is not None and (type(N) is not int or not 1 <= N <= most):
        raise InputError(f"N must be {f'from 1 to {most}' if found.systems else '1'} for {found.name}, not {N!r}.")
    if kappa is not None and not ("maps" in found.needs and isinstance(kappa, Real) and 0 <= float(kappa) < 1):
        raise InputError(f"kappa must be at least 0 and below 1, and needs a method that takes maps. Got {kappa!r}.")
    if widest is not None and widest not in found.defaults:
        raise unknown(f"parameter of {found.name}", str(widest), found.defaults)
    kind = kind or ("mixed" if "prox" in found.needs else "vi" if found.for_operators else "ep")
    assumed = _assumed(found, {"kappa": kappa})
    setting = Setting(kind, found.converges != "pseudomonotone", float(c1), float(c2), N or min(most, 2), assumed)
    if kind == "ep" and found.for_operators:
        return _unproven(found, given, OUT_OF_REACH, "it needs an operator, which an EP lacks; ask for the kind vi")
    given = _on_example(apply_multiples, found, given, setting)
    return _attempt(found, given, setting) if widest is None else _widest(found, given, setting, widest)


def _assumed(method: Method, constants: Mapping[str, float | None]) -> tuple[tuple[str, float], ...]:
    """The parts that the method takes and a proof can use, each with its given or default constant."""
    assumed = []
    for kind in method.parts:
        if kind.ASSUMPTION is not None:
            constant = constants.get(kind.ASSUMPTION.CONSTANT)
            default = kind.ASSUMPTION.default_constant(method.proven_class(kind))
            assumed.append((kind.NAME, default if constant is None else constant))
    return tuple(assumed)


def _example(setting: Setting) -> Problem:
    """A problem of the class, on which defaults and ranges can be worked out."""
    L = setting.lipschitz
    M = [[L / 2, L / 4], [-L / 4, L / 2]]
    f: Bifunction = QuadraticBifunction(M, [[L / 4, 0], [0, L / 4]]) if setting.kind == "ep" else AffineOperator(M)
    parts = [assumed.assumption.example(assumed.constant) for assumed in setting.assumptions()]
    return Problem([f] * setting.N, c1=setting.c1, c2=setting.c2).with_parts(parts)


def _on_example(
    function: Callable[..., dict[str, Any]], method: Method, given: dict[str, Any], setting: Setting
) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            return function(_example(setting), method, given)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{method.name} raised {describe(error)}. Try it with `epbench solve`.") from None


def _unproven(method: Method, given: dict[str, Any], verdict: str, why: str) -> Proof:
    reason = f"{why[0].upper()}{why[1:]}. This refutes nothing: `check` looks for a counterexample."
    return Proof(method=label(method.name, given, method.defaults), verdict=verdict, reason=reason)


def _constant(value: float, n: Any) -> float:
    return value


def _lemmas(method: Method, given: dict[str, Any], setting: Setting, quick: bool) -> Search:
    steady = {
        name: partial(_constant, value(1))
        for name, value in (method.defaults | given).items()
        if isinstance(value, Formula) and value.is_constant
    }
    search = None
    # With parts, its code may differ on problems that have none, so both are proven where it runs on both.
    for each in [replace(setting, assumed=())] * _runs_without_parts(method, given, setting) + [setting]:
        found = trace(method, given | steady, each, quick=quick)
        search = Search(found, quick) if search is None else replace(search, trace=found)
        sources = {source for step in found.steps for one in step.tape.iterations for _, source, _ in one.projections}
        hybrid = method.anchored or X0 in sources
        if method.limit not in ["any", *["nearest"] * hybrid]:
            raise NoCertificate(f"it claims the limit '{method.limit}', which neither descent nor cuts can show")
        try:
            search.hybrid() if hybrid else search.descent(method.fejer)
        except NoCertificate as error:
            where = "".join(
                f" on problems with {one.kind.NOUN} of {one.assumption.CONSTANT} = {one.constant:g}"
                for one in each.assumptions()
            )
            raise NoCertificate(f"{error}{where}{' (the solver failed on a program)' * search.solver_failed}") from None
    assert search is not None
    return search


def _search(method: Method, given: dict[str, Any], setting: Setting, quick: bool) -> Search:
    """A user takes a certificate to cover VIs and larger systems too, so it is withheld where those fail."""
    search, others = _lemmas(method, given, setting, quick), {}
    tapes = [step.tape for step in search.trace.steps]
    if setting.kind != "vi" and any(tape.asked_kind for tape in tapes):
        others["on VIs, where its code differs"] = replace(setting, kind="vi")
    if setting.N == 2 and not quick and not any(tape.script for tape in tapes):
        others["on systems of three"] = replace(
            setting, N=3, assumed=() if _runs_without_parts(method, given, setting) else setting.assumed
        )
    for where, other in others.items():
        try:
            _lemmas(method, given, other, quick=True)
        except (NoCertificate, OutOfReach) as error:
            raise type(error)(f"{where}, {error}") from None
    return search


def _runs_without_parts(method: Method, given: dict[str, Any], setting: Setting) -> bool:
    if not setting.assumed:
        return False
    run = solve(_example(replace(setting, assumed=())), method.function, given, tol=0, max_iter=2, measure="residual")
    return run.status != "skipped"


def _attempt(method: Method, given: dict[str, Any], setting: Setting) -> Proof:
    try:
        search = _search(method, given, setting, quick=False)
    except OutOfReach as error:
        return _unproven(method, given, OUT_OF_REACH, str(error))
    except NoCertificate as error:
        return _unproven(method, given, NOT_FOUND, str(error))
    values = _on_example(resolve, method, given, setting)
    runs_without_parts = _runs_without_parts(method, given, setting)
    certificate: dict[str, Any] = {
        "format": 1,
        "method": label(method.name, given, method.defaults),
        "parameters": {name: value if isinstance(value, int | float) else str(value) for name, value in values.items()},
        "problem": setting.as_data(),
        "stops": search.trace.stops,
        **{f"without_{name}": runs_without_parts for name, kind in PARTS.items() if kind.ASSUMPTION},
        "functions": search.functions,
        "lemmas": search.lemmas,
    }
    try:
        certificate["left_over"] = verify(certificate)
    except ValueError as error:
        return _unproven(method, given, NOT_FOUND, f"the solver's answer failed the check, as {error}")
    reason = statement.summary(certificate)
    return Proof(method=str(certificate["method"]), verdict=CERTIFIED, reason=reason, certificate=certificate)


def _widest(method: Method, given: dict[str, Any], setting: Setting, name: str) -> Proof:
    values = _on_example(resolve, method, given, setting)
    start = values[name](1) if isinstance(values[name], Formula) else values[name]
    if isinstance(start, bool) or not isinstance(start, Real) or not float(start) > 0:
        raise InputError(
            f"The search needs a positive {name} to start from. Give one, as in {method.name}[{name}=0.1]."
        )

    def at(value: float) -> dict[str, Any]:
        return method.with_sequences(given | {name: value})

    def holds(value: float) -> bool:
        try:
            _search(method, at(value), setting, quick=True)
        except (NoCertificate, OutOfReach):
            return False
        return True

    first = _attempt(method, given, setting)
    low = float(start) if first.certified else None
    if first.verdict == NOT_FOUND:
        low = next(filter(holds, (float(start) / 2**k for k in (1, 2, 3, 5))), None)
    if low is None:
        return first
    least, high = low, 2 * low
    while high <= FARTHEST * least and holds(high):
        low, high = high, 2 * high
    is_open = high > FARTHEST * least
    while not is_open and high > 1.0005 * low:
        low, high = (middle, high) if holds(middle := (low + high) / 2) else (low, middle)
    # The solver's word is not enough: the bound is a value whose certificate passes the check.
    for bound in [*(round_down(share * low, 4) for share in (1, 0.999, 0.997, 0.99, 0.97, 0.9, 0.7)), least]:
        if (proof := _attempt(method, at(bound), setting)).certified:
            break
    else:
        return proof
    ends = method.range_of(name, _example(setting), values) if name in method.ranges else None
    declared = ends[1] if ends and ends[1] < math.inf else None
    kind = "ep" if setting.kind == "ep" else "vi"
    refuted, found = smallest_refuted(method, given, name, bound, setting.c1, setting.c2, kind) or (None, None)
    reason = f"{statement.bracket(name, bound, is_open, declared, refuted)}\n{proof.reason}"
    return replace(proof, reason=reason, bound=bound, declared=declared, refuted=refuted, counterexample=found)


def prove_packed(method: bytes, options: dict[str, Any]) -> Proof:
    """In a worker."""
    return prove(*pickle.loads(method), **options)
