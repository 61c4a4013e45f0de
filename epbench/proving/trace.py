"""Follow a method down every branch, until each comes to a state that it has been in before."""

import random
import re
import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from epbench.errors import InputError, NotApplicable, describe
from epbench.oracle.oracle import Section
from epbench.plugins.method import Method
from epbench.proving.oracle import SymbolicOracle
from epbench.proving.span import shape
from epbench.proving.state import LAST_LOOP, Counters, Memory, long_ranges, variables, watching
from epbench.proving.symbols import CHANGING, Combination, OutOfReach
from epbench.proving.tape import X0, Call, Cut, Iteration, Setting, Tape, combination_of

DIMENSIONS = (2, 5)
MOST_STATES = 400


@dataclass
class Step:
    """Iteration `number` of a run. It stands for every iteration that begins in the same state."""

    tape: Tape
    number: int
    source: Hashable
    target: Hashable
    latest: int | None = None  # the last iteration at which it can occur; None if it recurs


@dataclass
class Trace:
    steps: list[Step]
    history: int  # the earlier iterations that a state covers
    stops: bool  # on some branch the method returns


class _Run:
    def __init__(self, method: Method, params: Mapping[str, Any], tape: Tape, counters: Counters) -> None:
        self.tape, self._counters = tape, counters
        self._start = partial(method.function, SymbolicOracle(tape), **params)
        self.generator: Any = None

    def advance(self) -> bool:
        """One more iteration, unless the method returns."""
        tape = self.tape
        try:
            with watching(tape, self._counters), warnings.catch_warnings(action="ignore"):
                self.generator = self.generator or self._start()
                x = next(self.generator, self)
            if x is not self:
                tape.record(Call("yield", (tape.point(x),)))
        except NotApplicable as error:
            tape.refuse(f"it {error}")
        except InputError as error:
            raise InputError(f"The method stopped with: {error}.") from None
        except (Exception, SystemExit) as error:
            tape.refuse(f"on symbols in place of numbers it raised {describe(error)}")
        if tape.refusal:
            raise OutOfReach(tape.refusal)
        return x is not self

    def state(self, history: int) -> Hashable:
        """Close the iteration, and return all that the later ones depend on."""
        tape, memory = self.tape, Memory(self.generator, self.tape, self._counters)
        kept = [X0, *memory.vectors, tape.now.iterate]
        _mark_inside(tape, [*kept, *(vector for call in tape.now.calls for vector in call.vectors)])
        self._name()
        recent = tape.iterations[-history:]
        calls = [call for iteration in recent for call in iteration.calls] + [Call("kept", tuple(kept))]
        calls += [earlier.calls[-1] for earlier in tape.iterations[-history - 1 : -history]]
        inside = tuple(vector in each.inside for each in recent for call in calls for vector in call.vectors)
        anchors = tuple(vector in tape.anchors for vector in kept)
        tape.iterations.append(Iteration(inside=tape.now.inside.intersection(kept)))
        return memory.numbers, tape.early, anchors, inside, shape(tape, calls, set())

    def _name(self) -> None:
        tape, number = self.tape, len(self.tape.iterations)
        tape.names.setdefault(tape.now.iterate, ("x", number + 1))
        for _, name, value in sorted(variables(self.generator), key=lambda found: len(found[1])):
            value = value.point if isinstance(value, Section) else value
            several = isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 2
            stem = re.sub(r"^at_|_?(next|new|old|prev)$|_", "", name)
            stem = stem if re.fullmatch("[A-Za-z]{1,8}", stem) and stem not in ("x", "xs", "p") else "w"
            for row, item in enumerate(value if several else [value], 1):
                if (found := combination_of(item)) and tape.weights(found)[0] == 1:
                    own = (stem.removesuffix("s") or stem) + f"{row}" * (len(value) > 1) if several else stem
                    tape.names.setdefault(found, (own, number))


def _mark_inside(tape: Tape, vectors: Sequence[Combination]) -> None:
    """Add the convex combinations of points in C."""
    from scipy.optimize import nnls

    known = list(tape.now.inside)
    atoms = sorted({atom for vector in known for atom, _ in vector})
    for vector in set(vectors) - tape.now.inside:
        if vector and {atom for atom, _ in vector} <= {*atoms} and tape.weights(vector)[0] == 1:
            table = np.array([[float(dict(each).get(atom, 0)) for each in (*known, vector)] for atom in atoms])
            if nnls(table[:, :-1], table[:, -1])[1] <= 1e-15:
                tape.now.inside.add(vector)


def _counters(method: Method, params: Mapping[str, Any], setting: Setting) -> Counters:
    """The whole numbers and lists of cuts that grow in every iteration, along the first path that goes on."""
    script: list[bool] = []
    for _ in range(MOST_STATES):
        run = _Run(method, params, Tape(setting, DIMENSIONS[0], script, set()), set())
        values: dict[tuple[Any, str], list[int]] = defaultdict(list)
        for _ in range(setting.N + 2):
            if not run.advance():
                break
            run.tape.iterations.append(Iteration())
            for code, name, value in variables(run.generator):
                is_pile = type(value) is list and all(isinstance(item, Cut) for item in value)
                values[code, name] += [len(value)] if is_pile else [value] * (type(value) is int)
        else:
            rising = (key for key, seen in values.items() if all(a < b for a, b in pairwise(seen)))
            return {key for key in rising if len(values[key]) > setting.N} | _last_loop(run)
        if True not in (script := run.tape.script):
            break
        script = [*script[: len(script) - 1 - script[::-1].index(True)], False]
    raise OutOfReach("it ends after a fixed number of iterations")


def _last_loop(run: _Run) -> Counters:
    """`for n in range(max_iter)` is as good as an endless loop, if nothing follows it."""
    loops, code, choices = long_ranges(run.generator), getattr(run.generator, "gi_code", None), run.tape.taken
    if len(loops) != 1 or code is None:
        return set()
    loops[0].__setstate__(2**31 - 1 if loops[0].__length_hint__() < 2**30 else loops[0].__length_hint__() + 99)
    return set() if run.advance() or run.tape.taken > choices else {(code, LAST_LOOP)}


def _explore(
    method: Method, params: Mapping[str, Any], setting: Setting, n: int, counters: Counters, moduli: set[int]
) -> Trace:
    found = Trace([], 3 if setting.N == 1 else setting.N, False)
    seen: set[Hashable] = set()
    scripts: list[list[bool]] = [[]]
    while scripts:
        script = scripts.pop(0)
        run, numbers = _Run(method, params, Tape(setting, n, script, moduli), counters), dict[str, Real]()
        state: Hashable = None
        while going := run.advance():
            number, source = len(run.tape.iterations), state
            state = run.state(found.history)
            before, numbers = numbers, {name: v for _, name, v in variables(run.generator) if isinstance(v, Real)}
            if run.tape.taken < len(script):
                continue  # an earlier run came this way
            found.steps.append(Step(run.tape, number, source, state))
            if state in seen:
                break
            seen.add(state)
            if number > 8 + 3 * found.history or len(seen) > MOST_STATES:
                raise OutOfReach(_why_endless([name for name in before if numbers.get(name) != before[name]], script))
        found.stops |= not going
        taken = run.tape.script
        scripts += [[*taken[:k], False] for k in range(len(script), len(taken))]
    return found


def _why_endless(changing: list[str], script: list[bool]) -> str:
    if changing:
        return f"{CHANGING} (`{changing[0]}` does not stay the same)"
    return (
        "it has too many branches"
        if script
        else "its state does not repeat: it keeps a growing list, a count outside its own variables, or a long cycle"
    )


def _mark_transients(steps: list[Step]) -> None:
    """Peel off the states that nothing leads back to."""
    left, number = steps, 1
    while True:
        reached = {step.target for step in left}
        first = [step for step in left if step.source not in reached]
        if not first:
            return
        for step in first:
            step.latest = number
        left, number = [step for step in left if step.latest is None], number + 1


def _outline(found: Trace) -> Iterator[Hashable]:
    """What was traced, without the parts of a state that show the dimension."""
    for step in found.steps:
        recent = step.tape.iterations[max(step.number - found.history - 1, 0) : step.number]
        yield shape(step.tape, [call for iteration in recent for call in iteration.calls], set())


def trace(method: Method, params: Mapping[str, Any], setting: Setting, *, quick: bool = False) -> Trace:
    """Raises OutOfReach unless finitely many iterations stand for all. A quick trace has one dimension only."""
    drawn = random.getstate(), repr(np.random.get_state()[1:3])  # type: ignore[index]
    counters, moduli, traces = _counters(method, params, setting), set[int](), list[Trace]()
    while len(traces) < (1 if quick else len(DIMENSIONS)):
        known = len(moduli)
        found = _explore(method, params, setting, DIMENSIONS[len(traces)], counters, moduli)
        traces += [found] * (len(moduli) == known)
    if drawn != (random.getstate(), repr(np.random.get_state()[1:3])):  # type: ignore[index]
        raise OutOfReach("it draws random numbers")
    if set(_outline(traces[0])) != set(_outline(traces[-1])):
        raise OutOfReach("its coefficients depend on the dimension, or differ from one run to the next")
    # A paper's "if y = x, stop" yields one last point in another way.
    sources = {step.source for step in traces[0].steps}
    traces[0].steps = [step for step in traces[0].steps if step.target in sources]
    _mark_transients(traces[0].steps)
    if all(step.latest for step in traces[0].steps):
        raise OutOfReach("it ends after a fixed number of iterations")
    return traces[0]
