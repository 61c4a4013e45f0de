"""A few consecutive iterations, with names for their vectors, and the inequalities that hold among them."""

from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from itertools import combinations, permutations
from typing import Any, NamedTuple

from epbench.model.part import PARTS
from epbench.proving.span import Span, shape
from epbench.proving.symbols import Combination, combine, minus
from epbench.proving.tape import X0, X1, Call, P, Tape

Sum = dict[str, float]  # a combination of named vectors
# ["dot", weight, u, v] is weight·⟨u, v⟩, ["f", weight, i, a, b] weight·f_i(a, b), and ["g", weight, i, a] weight·g_i(a)
Terms = list[list[Any]]
_FORMS = ("cut", "member", "test")


class Fact(NamedTuple):
    """Terms that are nonnegative, by a rule that verify.py knows."""

    rule: str
    args: list[Any]
    terms: Terms


class Solve(NamedTuple):
    y: str
    center: Sum
    step: float
    i: int
    at: str | None
    over_c: bool
    foot: str  # the centre without its operator values, which is the point that the step starts from
    stride: float  # the step by which f or the operator enters; 0 if it does not, or not as in an argmin
    newest: bool


def difference(a: str, b: str) -> Sum:
    return {a: 1.0, b: -1.0} if a != b else {}


def square(weight: float, a: str, b: str) -> list[Any]:
    return ["dot", weight, difference(a, b), difference(a, b)]


def scaled(factor: float, terms: Terms) -> Terms:
    return [[kind, factor * weight, *rest] for kind, weight, *rest in terms]


class Window:
    """The iterations from `first` to `last`, with the iterate before them. Names count from iteration n = `now`."""

    def __init__(self, tape: Tape, first: int, last: int, forms: Sequence[str] = (), now: int | None = None) -> None:
        self.tape, self.setting, self._now = tape, tape.setting, last if now is None else now
        self._name: dict[Combination, str] = {P: "p"}
        self._span, self.coordinates = Span(), dict[str, Combination](p=())
        iterations = tape.iterations[max(first, 1) - 1 : last]
        newest = iterations[-1].calls if iterations else []
        calls = [tape.iterations[first - 2].calls[-1]] if first > 1 else []
        calls += [call for iteration in iterations for call in iteration.calls if call.kind not in _FORMS]
        asked = [call for call in newest if call.kind in forms]
        inside = {P}.union(*(iteration.inside for iteration in iterations))
        if not iterations:
            inside |= tape.iterations[last - 1].inside
        # A proof may use only what the key holds, since it serves every window with that key.
        inside &= {P, *(vector for call in calls + asked for vector in call.vectors)}
        self.key: Hashable = shape(tape, calls + asked, inside)

        self.points, self.operators = ["p"], dict[str, tuple[int, str]]()
        of_parts = [assumed.operation for assumed in self.setting.assumptions()]
        for call in calls:
            for k, vector in enumerate(call.vectors):
                if k != 1 or call.kind in ("over", *of_parts):
                    self._point(vector)
        for call in calls:
            if call.kind == "operator":
                self._operator(call.numbers[0], *call.vectors)
        if self.setting.kind != "ep" and self.setting.monotone:
            for i in range(self.setting.N):
                self._operator(i, P, ((3 + i, Fraction(1)),))
        self.iterates = [self._name[call.vectors[0]] for call in calls if call.kind == "yield"]
        self.solves = [
            self._solve(call, calls[:k], call in newest) for k, call in enumerate(calls) if call.kind == "solve"
        ]
        # For the operation of each part: the pairs of a point and its image.
        self.images = {name: self._pairs(calls, name) for name in of_parts}
        self.newest_images = {name: self._pairs(newest, name) for name in of_parts}
        self.over = self._pairs(calls, "over")
        self.over = [pair for pair in self.over if any(solve.y == pair[1] for solve in self.solves)]
        self.forms = {kind: [self._terms(call) for call in asked if call.kind == kind] for kind in _FORMS}
        self.inside = [name for vector, name in self._name.items() if vector in inside]
        self.vectors = list(self._name)
        self.basis = [self._name[vector] for vector in self._span.basis]

    def _pairs(self, calls: Sequence[Call], kind: str) -> list[list[str]]:
        return [[self._name[vector] for vector in call.vectors] for call in calls if call.kind == kind]

    def name(self, vector: Combination) -> str:
        return self._name.get(vector) or self._add(vector)

    def weights(self, name: str) -> tuple[float, ...]:
        return self.tape.weights(self.vectors[list(self._name.values()).index(name)])

    def _add(self, vector: Combination, name: str = "") -> str:
        if not name:
            born = max((self.tape.born.get(atom, 1) for atom, _ in vector), default=1)
            stem, number = self.tape.names.get(vector, ("w" if self.tape.weights(vector)[0] else "v", born))
            name = {X0: "x0", X1: "x1"}.get(vector) or f"{stem}[n{number - self._now:+}]".replace("+0]", "]")
        while name in self.coordinates:
            name = name.replace("[", "'[", 1) if "[" in name else f"{name}'"
        self._name[vector], self.coordinates[name] = name, self._span.add(vector)
        return name

    def _point(self, vector: Combination) -> str:
        if (name := self.name(vector)) not in self.points:
            self.points.append(name)
        return name

    def _operator(self, i: int, at: Combination, value: Combination) -> None:
        name = self._name.get(value) or self._add(value, f"A{f'{i + 1}' * (self.setting.N > 1)}({self._name[at]})")
        self.operators.setdefault(name, (i, self._name[at]))

    def _solve(self, call: Call, earlier: Sequence[Call], newest: bool) -> Solve:
        (y, center, *at), (i, step, over_c) = call.vectors, call.numbers
        stride, foot = float(step), center
        if self.setting.kind != "ep":
            pulls = self.tape.weights(center)[1:]
            latest = {c.numbers[0]: c.vectors for c in earlier if c.kind == "operator"}
            used = [j for j, pull in enumerate(pulls) if pull and j in latest]
            foot = combine([(1, center), *((-self._pull(center, j), latest[j][1]) for j in used)])
            moves = len(used) == sum(map(bool, pulls)) == 1 and pulls[used[0]] < 0
            # A prox with another step than the operator's has other fixed points.
            moves &= self.setting.kind == "vi" or (moves and abs(pulls[i] + step) <= 1e-12 * step)
            i, at, stride = (used[0], [latest[used[0]][0]], -pulls[used[0]]) if moves else (i, [], 0.0)
        start, point = self._point(foot), self._name[at[0]] if at else None
        return Solve(self._name[y], self.sum(center), float(step), i, point, over_c, start, stride, newest)

    def _pull(self, vector: Combination, i: int) -> Fraction:
        return sum((weight for atom, weight in vector if self.tape.atoms[atom] == i), Fraction(0))

    def sum(self, vector: Combination) -> Sum:
        """In few names."""
        if vector in self._name:
            return {self._name[vector]: 1.0}
        for (u, a), (v, b) in permutations(self._name.items(), 2):
            if len(vector) <= len(u) + len(v) and minus(u, v) == vector:
                return difference(a, b)
        if not self._span.holds(vector):
            return {self._add(vector): 1.0}
        found = {self._name[self._span.basis[k]]: float(weight) for k, weight in self._span.add(vector)}
        rest = dict(vector).get(0, 0)
        return found | ({"p": float(rest)} if rest else {})

    def _terms(self, call: Call) -> Terms:
        pairs = zip(call.numbers, call.vectors[::2], call.vectors[1::2], strict=True)
        for vector in call.vectors:
            # The two ends of a difference are better names than the difference itself.
            if sorted(weight for _, weight in vector) == [-1, 1]:
                for atom, _ in vector:
                    if self.tape.atoms[atom] < 0 and not self._span.holds(vector):
                        self._point(((atom, Fraction(1)),))
            elif dict(vector).get(0) == -1:
                self._point(combine([(1, vector), (1, P)]))
        return [["dot", float(weight), self.sum(u), self.sum(v)] for weight, u, v in pairs]

    def own(self, i: int) -> list[str]:
        """The points at which bifunction i is worth comparing."""
        near = {name for solve in self.solves if solve.i == i for name in (solve.y, solve.at)}
        return [name for name in self.points if name in near]

    def facts(self) -> Iterator[Fact]:
        """All but those that are slack when the method rests at another solution, which no proof can use."""
        yield from self._of_solves()
        for assumed in self.setting.assumptions():
            for z, image in self.images[assumed.operation]:
                terms = [square(*term) for term in assumed.assumption.squares(assumed.constant, z, image)]
                yield Fact(assumed.operation, [z, image], terms)
        for i in range(self.setting.N):
            yield from self._of_bifunction(i) if self.setting.kind == "ep" else self._of_operator(i)

    def given(self) -> Iterator[Fact]:
        for kind in ("member", "test"):
            yield from (Fact(kind, [k], terms) for k, terms in enumerate(self.forms[kind]))

    def _of_solves(self) -> Iterator[Fact]:
        for k, solve in enumerate(self.solves):
            normal = {name: -weight for name, weight in solve.center.items()}
            normal[solve.y] = normal.get(solve.y, 0.0) + 1.0
            for z in [*self.inside, *(z for z, y in self.over if y == solve.y)]:
                if z != solve.y:
                    terms = [["dot", 1.0, normal, difference(z, solve.y)]]
                    if solve.step:
                        head = ["f", solve.i, solve.at] if self.setting.kind == "ep" else ["g", solve.i]
                        terms += [[head[0], sign * solve.step, *head[1:], end] for sign, end in ((1, z), (-1, solve.y))]
                    yield Fact("argmin", [k, z], terms)

    def _of_bifunction(self, i: int) -> Iterator[Fact]:
        setting, own = self.setting, self.own(i)
        for a, b in permutations(own, 2):
            for c in own:
                if c != b:
                    values = [["f", 1.0, i, a, b], ["f", 1.0, i, b, c], ["f", -1.0, i, a, c]]
                    yield Fact("lipschitz", [i, a, b, c], [*values, square(setting.c1, a, b), square(setting.c2, b, c)])
        for z in own:
            if z in self.inside:
                yield Fact("pseudomonotone", [i, z], [["f", -1.0, i, z, "p"]])
        for a, b in combinations(own, 2) if setting.monotone else ():
            yield Fact("monotone", [i, a, b], [["f", -1.0, i, a, b], ["f", -1.0, i, b, a]])

    def _of_operator(self, i: int) -> Iterator[Fact]:
        def value(name: str, z: str) -> Terms:
            extra = [["g", 1.0, i, z], ["g", -1.0, i, "p"]] * (self.setting.kind == "mixed")
            return [["dot", 1.0, {name: 1.0}, difference(z, "p")], *extra]

        values = {name: at for name, (j, at) in self.operators.items() if j == i}
        for name, at in values.items():
            if at == "p":
                yield from (Fact("solution", [name, z], value(name, z)) for z in self.inside if z != "p")
            elif at in self.inside:
                yield Fact("pseudomonotone", [name], value(name, at))
        for (u, a), (v, b) in combinations(values.items(), 2):
            if "p" not in (a, b):
                yield Fact("lipschitz", [u, v], [square(self.setting.lipschitz**2, a, b), square(-1.0, u, v)])
            if self.setting.monotone:
                yield Fact("monotone", [u, v], [["dot", 1.0, difference(u, v), difference(a, b)]])

    def size(self, name: str) -> float:
        """Of a vector of the basis, in units in which the points have size 1."""
        vector = self._span.basis[self.basis.index(name)]
        is_value = all(self.tape.atoms[atom] >= 0 for atom, _ in vector)
        return self.setting.unit * float(max(abs(weight) for _, weight in vector)) if is_value else 1.0

    def written(self) -> dict[str, Any]:
        """What verify.py needs."""
        return {
            "basis": {name: self.size(name) for name in self.basis},
            "others": {
                name: {self.basis[k]: float(weight) for k, weight in coordinates}
                for name, coordinates in self.coordinates.items()
                if name not in self.basis
            },
            "in_C": self.inside,
            "operators": {name: list(entry) for name, entry in self.operators.items()},
            "solves": [
                dict(zip(("y", "center", "step", "i", "at", "over_C"), s[:6], strict=True)) for s in self.solves
            ],
            "in_halfspace": self.over,
            **{name: self.images.get(kind.OPERATIONS[0].name, []) for name, kind in PARTS.items() if kind.ASSUMPTION},
            "member": self.forms["member"],
            "test": self.forms["test"],
        }
