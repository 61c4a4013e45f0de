"""An oracle whose every answer is a new symbol."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from epbench.errors import NotApplicable
from epbench.model.operation import Operation
from epbench.model.part import Fact, Part
from epbench.oracle.backend import Backend
from epbench.oracle.oracle import Section
from epbench.proving.symbols import Combination, Dimension, Products, Unknown, combine, minus
from epbench.proving.tape import X0, X1, Call, Cut, P, Pile, Tape, as_call


def _listed(cuts: Sequence[Cut] | Pile) -> Sequence[Cut]:
    return cuts.cuts if isinstance(cuts, Pile) else cuts


class SymbolicOracle(Backend):
    """The back end of the prover."""

    has_constants = True

    def __init__(self, tape: Tape) -> None:
        super().__init__()
        self._tape, setting = tape, tape.setting
        self.n, self.N = Dimension(tape.n), setting.N
        self.n.tape = tape
        self.c1, self.c2, self.lipschitz = setting.c1, setting.c2, setting.lipschitz

    @property
    def is_vi(self) -> bool:
        self._tape.asked_kind = True
        return self._tape.setting.kind == "vi"

    @property
    def x0(self) -> Any:
        return self._tape.array(X0)

    @property
    def x1(self) -> Any:
        return self._tape.array(X1)

    def fix(self, at: Any, i: int = 0) -> Section:
        if isinstance(at, Section):
            return at
        tape, i = self._tape, range(self.N)[i]
        data: Any = Unknown(tape) if tape.setting.kind == "ep" else self.operator(at, i)
        return Section(tape.array(tape.point(at)), data, i)

    def operator(self, x: Any, i: int = 0) -> Any:
        tape, i, point = self._tape, range(self.N)[i], self._tape.point(x)
        if tape.setting.kind == "ep":
            tape.refuse("it calls the operator, which an EP does not have; ask for the kind vi")
        recent = (call for iteration in tape.iterations[-2:] for call in iteration.calls if call.kind == "operator")
        known = next((call for call in recent if (call.vectors[0], *call.numbers) == (point, i)), None)
        tape.record(call := known or Call("operator", (point, tape.atom(i)), (i,)))
        return tape.array(call.vectors[1])

    def _solve(self, at: Any, center: Any, step: Any, i: int, over: Cut | None = None, answer: Combination = ()) -> Any:
        """With no `at` it is a prox, and with no step a projection."""
        tape = self._tape
        step, centre = tape.number(step) if step is not None else Fraction(0), tape.point(center)
        extra: list[Combination] = []
        if at is not None:
            point, data, i = self.fix(at, i)
            if tape.setting.kind == "ep":
                extra = [tape.point(point)]
            else:
                tape.record(Call("operator", (tape.point(point), value := tape.vector(data, 0)), (i,)))
                centre = combine([(1, centre), (-step, value)])
        y = answer or tape.atom()
        tape.record(
            Call("solve", (y, centre, *extra), (range(self.N)[i], step * (tape.setting.kind != "vi"), over is None))
        )
        if over is None:
            tape.now.inside.add(y)
        elif over.role == "support" and over.made >= len(tape.iterations) - 1:
            tape.record(Call("over", (y, over.point)))
        else:
            tape.refuse("it minimises over a halfspace that does not support C at a recent argmin")
        return tape.array(y)

    def argmin(self, at: Any, center: Any, step: Any, i: int = 0) -> Any:
        return self._solve(at, center, step, i)

    def argmins(self, at: Any, center: Any, step: Any) -> Any:
        return np.array([self._solve(at[i] if np.ndim(at) == 2 else at, center, step, i) for i in range(self.N)])

    def argmin_and_halfspace(self, at: Any, center: Any, step: Any, i: int = 0) -> tuple[Any, Cut]:
        y = self._solve(at, center, step, i)
        return y, self._cut((), "support", self._tape.point(y))

    def argmin_over(self, cut: Cut, at: Any, center: Any, step: Any, i: int = 0) -> Any:
        return self._solve(at, center, step, i, cut)

    def project(self, x: Any) -> Any:
        y, tape = self._solve(None, x, None, 0), self._tape
        tape.anchors |= {tape.point(y)} if tape.point(x) == X0 else set()
        return y

    def prox(self, v: Any, step: Any, i: int = 0) -> Any:
        if self._tape.setting.kind == "ep":
            self.operator(v)
        return self._solve(None, v, step, i)

    def resolvent(self, x: Any, r: Any, i: int = 0) -> Any:
        """It is the argmin of f(u, ·) at its own answer u."""
        u = self._tape.atom()
        return self._solve(self._tape.array(u), x, r, i, answer=u)

    def _cut(self, products: Products, role: str, point: Combination) -> Cut:
        if role == "cut":
            self._tape.record(as_call("cut", products))
        return Cut(self._tape, products, role, point, len(self._tape.iterations))

    def cut(self, x: Any, y: Any, eps: Any = 0.0) -> Cut:
        tape = self._tape
        before, after = minus(tape.point(x), P), minus(tape.point(y), P)
        squares = ((Fraction(1), before, before), (Fraction(-1), after, after))
        return self._cut(squares + tape.form(eps), "cut", tape.point(y))

    def halfspace(self, normal: Any, point: Any, offset: Any = 0.0) -> Cut:
        tape = self._tape
        normal, point, offset = tape.vector(normal, 0), tape.point(point), tape.form(offset)
        role = "cut"
        if not offset:
            recent = (call for iteration in tape.iterations[-2:] for call in iteration.calls if call.kind == "solve")
            if not normal:
                role = "whole"
            elif point in tape.anchors and normal == minus(X0, point):
                role = "anchor"
            elif any(
                c.vectors == (point, combine([(1, point), (1, normal)])) and c.numbers[1:] == (0, True) for c in recent
            ):
                role = "support"
        products = ((Fraction(2), normal, minus(point, P)), *((2 * weight, u, v) for weight, u, v in offset))
        return self._cut(products, role, point)

    def project_halfspaces(self, x: Any, cuts: Sequence[Cut] | Pile) -> Any:
        tape, cuts = self._tape, _listed(cuts)
        if len(cuts) == 1 and cuts[0].role == "support":
            return self._solve(None, x, None, 0, cuts[0])
        tape.now.projections.append((y := tape.atom(), source := tape.point(x), list(cuts)))
        tape.anchors |= {y} if source == X0 else set()
        for cut in cuts:
            if cut.role == "cut" and cut.made == len(tape.iterations):
                tape.record(as_call("member", cut.at(y)))
        return tape.array(y)

    def project_cuts(self, x: Any, cuts: Sequence[Cut] | Pile) -> Any:
        y = self.project_halfspaces(x, [*_listed(cuts), self._cut((), "whole", P)])
        self._tape.now.inside.add(self._tape.point(y))
        return y

    def _answer(self, operation: Operation, kind: type[Part] | None, *arguments: Any, **named: Any) -> Any:
        tape = self._tape
        if operation.result == "number":
            return Unknown(tape)
        if kind is None:
            tape.refuse(f"it takes a {operation.name}, of which the assumptions say too little")
        if self._example(kind) is None:
            raise NotApplicable(f"needs {kind.NOUN}")
        given = dict(zip(operation.arguments, arguments, strict=False), **named)
        # The problems have one member of each part.
        index = range(1)[given.get(operation.arguments[-1], 0)] if operation.is_indexed else 0
        call = Call(operation.name, (tape.point(given[operation.arguments[0]]), tape.atom()), (index,))
        tape.record(call)
        return tape.array(call.vectors[1])

    def _fact(self, kind: type[Part], fact: Fact) -> Any:
        return kind.read_fact(self._example(kind), fact)

    def _example(self, kind: type[Part]) -> Part | None:
        """A part of the assumed class, or None if the problems have none."""
        if kind.ASSUMPTION is None:
            self._tape.refuse(f"it needs {kind.NOUN}, and certificates are for problems without one")
        constant = dict(self._tape.setting.assumed).get(kind.NAME)
        return None if constant is None else kind.ASSUMPTION.example(constant)
