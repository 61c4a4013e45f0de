"""The record of one run on symbols."""

import math
import sys
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from fractions import Fraction
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import numpy as np

from epbench.errors import InputError
from epbench.model.part import PARTS, Assumption, Part
from epbench.proving import symbols
from epbench.proving.symbols import Combination, Entry, OutOfReach, Products, Quadratic, Unknown, combine, exact, minus

POINT = -1  # the kind of an atom that is no operator's value
P: Combination = ((0, Fraction(1)),)  # the solution
X0: Combination = ((1, Fraction(1)),)
X1: Combination = ((2, Fraction(1)),)
MOST_CHOICES, MOST_CALLS = 6, 100  # in one iteration
SEARCHING = "it has a line search or an inner loop, whose length depends on the iterates"


@dataclass(frozen=True)
class Assumed:
    """A part that the problems of a certificate have."""

    kind: type[Part]
    constant: float

    @property
    def assumption(self) -> type[Assumption]:
        assert self.kind.ASSUMPTION is not None
        return self.kind.ASSUMPTION

    @property
    def operation(self) -> str:
        return self.kind.OPERATIONS[0].name


@dataclass(frozen=True)
class Setting:
    """The problems that a certificate speaks of."""

    kind: str  # "ep", "vi" or "mixed"
    monotone: bool  # or only pseudomonotone
    c1: float
    c2: float
    N: int
    assumed: tuple[tuple[str, float], ...] = ()  # the name of each part that they have, with its assumption's constant

    def assumptions(self) -> list["Assumed"]:
        return [Assumed(PARTS[name], constant) for name, constant in self.assumed]

    def as_data(self) -> dict[str, Any]:
        """As a certificate holds it. The constant of a part that is absent is None."""
        data = {name: value for name, value in asdict(self).items() if name != "assumed"}
        constants = dict(self.assumed)
        return data | {kind.ASSUMPTION.CONSTANT: constants.get(name) for name, kind in PARTS.items() if kind.ASSUMPTION}

    @property
    def lipschitz(self) -> float:
        return 2 * math.sqrt(self.c1 * self.c2)

    @property
    def unit(self) -> float:
        """The size of f, or of the operator."""
        return self.c1 + self.c2 if self.kind == "ep" else self.lipschitz


class Call(NamedTuple):
    """By kind, the vectors and numbers are:

    solve: y, centre, and on an EP the point u of f(u, ·); i, step, and whether it is over C.
    over: z, and the y whose supporting halfspace holds it.       operator: x, A(x); i.
    cut, member, test: the pairs of Σ weight·⟨u, v⟩ ≥ 0; the weights.       yield: x.
    The operation of a part, by its name: z, and its image.
    """

    kind: str
    vectors: tuple[Combination, ...]
    numbers: tuple[Any, ...] = ()


@dataclass(eq=False)
class Cut:
    """The z for which the products, with z in place of p, are nonnegative."""

    tape: "Tape"
    products: Products
    role: str  # "cut", "whole", "anchor" for Q_n, or "support"
    point: Combination
    made: int

    def at(self, z: Combination) -> Products:
        def moved(u: Combination) -> Combination:
            return combine([(1, u), (dict(u).get(0, 0), minus(z, P))])

        return tuple((weight, moved(u), moved(v)) for weight, u, v in self.products)

    def excess(self, z: Any) -> Unknown:
        if self.made < len(self.tape.iterations):
            return Unknown(self.tape)
        products = self.at(self.tape.point(z))
        return Quadratic(self.tape, {(j, u, v): -w / 2 for w, u, v in products for j in range(self.tape.n)})


class Pile:
    """It stands in for a list of cuts that grows. Only if nothing is ever taken out can its length be ignored."""

    def __init__(self, tape: "Tape", cuts: list[Cut]) -> None:
        self.tape, self.cuts, self.append, self.extend = tape, cuts, cuts.append, cuts.extend

    def __add__(self, more: list[Cut]) -> "Pile":
        return Pile(self.tape, self.cuts + more)

    def _refuse(self, *_: Any) -> NoReturn:
        self.tape.refuse("it does more with its growing list of cuts than append to it and project onto all")

    __getitem__ = __setitem__ = __delitem__ = __len__ = __iter__ = pop = clear = remove = _refuse


@dataclass
class Iteration:
    calls: list[Call] = field(default_factory=list)
    inside: set[Combination] = field(default_factory=set)  # points known to lie in C
    projections: list[tuple[Combination, Combination, list[Cut]]] = field(default_factory=list)  # answer, source, cuts
    zeros: dict[Combination, bool] = field(default_factory=dict)
    choices: int = 0

    @property
    def iterate(self) -> Combination:
        return self.calls[-1].vectors[0]


def as_call(kind: str, products: Products) -> Call:
    return Call(kind, tuple(w for _, u, v in products for w in (u, v)), tuple(weight for weight, _, _ in products))


class Tape:
    """One run, along the branches that `script` names, and then along every first branch."""

    def __init__(self, setting: Setting, n: int, script: Sequence[bool], moduli: set[int]) -> None:
        self.setting, self.n, self.moduli, self.early = setting, n, moduli, 0
        self.script, self.taken = list(script), 0
        self.atoms = [POINT, POINT, POINT, *range(setting.N)]  # p, x0, x1 and each A_i(p)
        self.born: dict[int, int] = {}  # the iteration in which each answer was given
        self.iterations = [Iteration()]
        self.anchors = {X0}  # points that are the projection of x0 onto a set that holds the solutions
        self.names: dict[Combination, tuple[str, int]] = {}  # a variable that held it, and the iteration
        self.refusal, self.asked_kind = "", False

    @property
    def now(self) -> Iteration:
        return self.iterations[-1]

    def refuse(self, reason: str) -> NoReturn:
        frame: Any = sys._getframe()
        while frame and is_library(frame.f_globals.get("__name__", "")):
            frame = None if frame.f_code.co_name == "advance" else frame.f_back
        file = frame and Path(frame.f_globals.get("__file__") or frame.f_code.co_filename).name
        self.refusal = self.refusal or reason + (f" ({file}, line {frame.f_lineno})" if frame else "")
        raise OutOfReach(self.refusal)

    def choose(self, test: Products | None = None) -> bool:
        self.now.choices += 1
        if self.now.choices > MOST_CHOICES:
            self.refuse(SEARCHING)
        self.script += [True] * (self.taken == len(self.script))
        answer, self.taken = self.script[self.taken], self.taken + 1
        if test and not any(self.weights(w)[0] for _, u, v in test for w in (u, v)):
            self.record(as_call("test", tuple((weight if answer else -weight, u, v) for weight, u, v in test)))
        return answer

    def is_zero(self, combination: Combination) -> bool:
        if combination and combination not in self.now.zeros:
            self.now.zeros[combination] = self.choose()
        return self.now.zeros.get(combination, True)

    def record(self, call: Call) -> None:
        if len(self.now.calls) > MOST_CALLS:
            self.refuse(f"one iteration makes more than {MOST_CALLS} calls")
        self.now.calls.append(call)

    def atom(self, kind: int = POINT) -> Combination:
        self.atoms.append(kind)
        self.born[len(self.atoms) - 1] = len(self.iterations)
        return ((len(self.atoms) - 1, Fraction(1)),)

    def weights(self, combination: Combination) -> tuple[float, ...]:
        """The sum of the coefficients of the points, and then of each operator's values."""
        parts = [[w for atom, w in combination if self.atoms[atom] == kind] for kind in range(POINT, self.setting.N)]
        return tuple(
            float(f"{float(sum(p)):.13g}") * (abs(float(sum(p))) > 1e-14 * sum(abs(float(w)) for w in p)) for p in parts
        )

    def array(self, combination: Combination) -> Any:
        return np.array([Entry(self, j, combination) for j in range(self.n)])

    def vector(self, x: Any, total: int) -> Combination:
        """`total` is 1 for a point and 0 for a direction. Only then may the solution be taken as the origin."""
        if (array := np.asarray(x)).shape != (self.n,):
            raise InputError(f"the oracle needs a vector of length oracle.n, not shape {array.shape}")
        found = () if all(isinstance(entry, Real) and not entry for entry in array) else combination_of(array)
        if found is None:
            self.refuse(symbols.BY_ENTRY if array.dtype == object else "it uses a fixed vector")
        if self.weights(found)[0] != total:
            self.refuse("it refers to the origin, as in a pull toward 0 or a halfspace written about 0")
        return found

    def point(self, x: Any) -> Combination:
        return self.vector(x, 1)

    def number(self, value: Any) -> Fraction:
        if isinstance(value, Unknown):
            self.refuse(symbols.ADAPTIVE)
        if not 0 < float(value) < math.inf:
            raise InputError(f"a step must be positive and finite, not {value!r}")
        return exact(value)

    def form(self, value: Any) -> Products:
        if not isinstance(value, Quadratic):
            if isinstance(value, Unknown) or value != 0:
                self.refuse("the ε of a cut is not a sum of inner products with fixed weights")
            return ()
        for _, *pair in (products := value.products()):
            for combination in pair:
                self.vector(self.array(combination), 0)
        return products


def is_library(module: str) -> bool:
    return module.partition(".")[0] in {"epbench", "numpy", "scipy", *sys.stdlib_module_names}


def combination_of(array: Any) -> Combination | None:
    """None unless the array is a whole vector of symbols."""
    if not isinstance(array, np.ndarray) or array.ndim != 1 or not array.size or not isinstance(array[0], Entry):
        return None
    found = array[0].combination
    whole = all(
        isinstance(entry, Entry) and (entry.j, entry.combination) == (j, found) for j, entry in enumerate(array)
    )
    return found if whole else None
