"""The inequalities to look for: descent, or for a hybrid method its cuts and its progress."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from typing import Any

from epbench.proving.program import DELTA, Goal, Program, weighted
from epbench.proving.symbols import Combination, OutOfReach
from epbench.proving.tape import X0, Iteration
from epbench.proving.trace import Step, Trace
from epbench.proving.window import Terms, Window, difference, scaled, square

Lemma = dict[str, Any]
SHORTEST = 1e-5
MOST_CASES = 4  # of a history beyond the last iteration, since each adds a matrix to one program


class NoCertificate(Exception):
    """It refutes nothing."""


@dataclass
class Search:
    """A quick search only asks the solver whether there is a certificate, and writes none."""

    trace: Trace
    quick: bool = False
    lemmas: list[Lemma] = field(default_factory=list)
    functions: list[Terms] = field(default_factory=list)  # over the vectors #0, #1, … that each use binds
    solver_failed: bool = False

    @property
    def recurring(self) -> list[Step]:
        return [step for step in self.trace.steps if step.latest is None]

    def descent(self, fejer: bool | str) -> None:
        """V falls by δ times the squared residuals. If the method claims to be Fejér monotone, V is ‖x − p‖²."""
        if any(step.tape.iterations[step.number - 1].projections for step in self.trace.steps):
            raise OutOfReach("it projects a point other than x0 onto cuts, a step whose length depends on the iterates")
        self._require_solves()
        steps = [step for step in self.trace.steps if step.number > 1] if fejer is True else self.recurring
        ladder = [(0, True), *((history, bool(fejer)) for history in range(1, self.trace.history + 1))]
        ladder = ladder[:3] if self.trace.steps[0].tape.setting.N > 1 else ladder  # beyond that it takes minutes
        ladder = [ladder[0], ladder[-1]] if self.quick else ladder  # a longer history can do all that a shorter can
        if not any(self._falls(steps, history, "plain" if plain else "V") for history, plain in ladder):
            raise NoCertificate("‖x − p‖² was not shown to fall" if fejer else "no V was found that falls")

    def hybrid(self) -> None:
        for step in self.trace.steps:
            _require_anchoring(step.tape.iterations[: step.number], step.tape.anchors)
        self._require_solves()
        self._cuts()
        histories = range(self.trace.history + 1)
        if not any(self._closes(h) for h in histories[:2]) and not any(
            self._falls(self.recurring, h, "W") for h in histories
        ):
            raise NoCertificate(
                "every cut contains the solutions, but they were not shown to be deep enough to make progress"
            )

    def _require_solves(self) -> None:
        for step in self.recurring:
            window = Window(step.tape, step.number - self.trace.history + 1, step.number)
            if len({solve.i for solve in window.solves if solve.stride and solve.over_c}) < window.setting.N:
                raise NoCertificate("it does not keep taking a forward step or an argmin over C for every bifunction")
            for operation, pairs in window.images.items():
                if not pairs:
                    raise NoCertificate(f"it does not keep calling the {operation}")
            if any(0 < solve.stride * window.setting.unit < SHORTEST for solve in window.solves):
                raise OutOfReach(f"a step is below {SHORTEST:g}/L, so that its effect could hide in the rounding")

    def _windows(
        self, steps: Sequence[Step], history: int, forms: Sequence[str] = ()
    ) -> Iterator[tuple[Window, Step, str]]:
        """One for each distinct case, with the iterations that it covers."""
        cases: dict[Hashable, tuple[Window, Step]] = {}
        keys = [Window(step.tape, step.number - history, step.number, forms) for step in self.trace.steps]
        for window, step in zip(keys, self.trace.steps, strict=True):
            if any(step is wanted for wanted in steps) and (window.key not in cases or step.latest is None):
                cases[window.key] = window, step
        others = [step.latest or 0 for w, step in zip(keys, self.trace.steps, strict=True) if w.key not in cases]
        lasting = {key for key, (_, step) in cases.items() if step.latest is None}
        early = [step.latest or 0 for w, step in zip(keys, self.trace.steps, strict=True) if w.key not in lasting]
        for key, (window, step) in cases.items():
            yield window, step, f"n ≥ {max([0, *early, *others]) + 1}" if key in lasting else f"n = {step.number}"

    def _cuts(self) -> None:
        """Each cut with as short a history as will do."""
        histories, steps = range(self.trace.history + 1), self.trace.steps
        when: dict[int, dict[Hashable, str]] = {}
        shown: dict[tuple[Hashable, int], bool] = {}

        def holds(step: Step, k: int, history: int) -> bool:
            window = Window(step.tape, step.number - history, step.number, ["cut"])
            if (window.key, k) not in shown:
                goal = Goal(window, window.forms["cut"][k], {}, list(window.facts()), about=_about("cut", ""))
                shown[window.key, k] = self._prove(Program([goal]))
                if shown[window.key, k] and not self.quick:
                    if history not in when:
                        when[history] = {case.key: said for case, _, said in self._windows(steps, history, ["cut"])}
                    self.lemmas[-1]["when"] = when[history][window.key]
            return shown[window.key, k]

        for step in sorted(steps, key=lambda step: step.number):
            for k in range(sum(call.kind == "cut" for call in step.tape.iterations[step.number - 1].calls)):
                if not any(holds(step, k, history) for history in histories):
                    raise NoCertificate(f"a cut of iteration {step.number} was not shown to contain the solutions")

    def _falls(self, steps: Sequence[Step], history: int, kind: str) -> bool:
        """Each distinct history has a function of its own, and each iteration leads from one to another."""
        goals, total, features = list[Goal](), [], dict[Hashable, tuple[int, list[Terms]]]()
        cases = list(self._windows(steps, history, ("member", "test") if kind == "W" else ()))
        if history > 1 and len(cases) > MOST_CASES and kind != "W":
            return False
        for window, step, when in cases:
            facts = list(window.given() if kind == "W" else window.facts())
            goal = Goal(window, [], {DELTA: scaled(-1, _residuals(window))}, facts)
            goal.about = _about("progress" if kind == "W" else "descent", when)
            goals.append(goal)
            if kind == "W":
                goal.parts["moves"] = _moves(window)
            for side, sign, last in (("before", 1, step.number - 1), ("after", -1, step.number)):
                node = Window(step.tape, last - (kind != "plain") * history + 1, last, now=step.number)
                if new := node.key not in features:
                    features[node.key] = len(self.functions) + len(features), list(_features(node, kind))
                number, terms = features[node.key]
                keys = [("V", number, k) for k in range(len(terms))]
                goal.about[side] = [number, [window.name(vector) for vector in node.vectors]]
                for key, term in zip(keys, terms, strict=True):
                    goal.parts[key] = goal.parts.get(key, []) + scaled(sign, _bound(term, goal.about[side][1]))
                if new and kind != "W":
                    total.append(keys[: len(node.points) - 1])
                if new and len(terms) > (kind != "W"):
                    goals.append(_lower_bound(node, kind, number, dict(zip(keys, terms, strict=True))))
        program = Program(goals, [key for goal in goals for key in goal.parts if isinstance(key, tuple)], total)

        def functions(weights: dict[Hashable, float]) -> None:
            for number, terms in features.values():
                used = (
                    scaled(weights[key], term) for k, term in enumerate(terms) if (key := ("V", number, k)) in weights
                )
                self.functions.append([term for each in used for term in each])

        return self._prove(program, functions)

    def _closes(self, history: int) -> bool:
        """First some points come close to x_n; the inequalities that hold p then bound the residuals."""
        count = len(self.lemmas)
        for window, _, when in self._windows(self.recurring, history, ("cut", "member", "test")):
            x, moves = window.iterates[-2], _moves(window)
            near = []
            for z in window.points:
                if z not in ("p", "x0", *window.iterates):
                    goal = Goal(window, [square(-1.0, z, x)], {"moves": moves}, list(window.given()))
                    near += [(z, goal)] * Program([goal]).is_feasible
            parts: dict[Hashable, Terms] = {DELTA: scaled(-1, _residuals(window)), "moves": moves}
            for z, _ in near:
                parts["near", z] = [square(1.0, z, x)]
                parts["cross", z] = [["dot", 1.0, difference(x, z), difference(x, "p")]]
            last = Goal(window, [], parts, [*window.facts(), *window.given()], about=_about("progress", when))
            found = self._prove(Program([last], [("cross", z) for z, _ in near]))
            for z, goal in near if found and not self.quick else ():
                goal.about = _about("nearness", when)
                if any(z in term[2] for lemma in self.lemmas[count:] for term in lemma["claim"]):
                    found = found and self._prove(Program([goal]))
            if not found:
                del self.lemmas[count:]
                return False
        return True

    def _prove(self, program: Program, note: Callable[[dict[Hashable, float]], None] = lambda weights: None) -> bool:
        found = program.is_feasible and (self.quick or program.certificate())
        self.solver_failed |= program.failed and not found
        if isinstance(found, tuple):
            weights, squares = found
            note(weights)
            for g, goal in enumerate(program.goals):
                own = [key for key in goal.parts if not (isinstance(key, tuple) and key[0] == "V")]
                used = [(fact, weights[g, k]) for k, fact in enumerate(goal.facts) if (g, k) in weights]
                lemma = goal.about | {"claim": goal.fixed + weighted(goal, weights, own), "delta": weights.get(DELTA)}
                lemma["uses"] = [{"rule": fact.rule, "args": fact.args, "weight": weight} for fact, weight in used]
                self.lemmas.append(lemma | {"squares": squares[g], "window": goal.window.written()})
        return bool(found)


def _about(shows: str, when: str) -> Lemma:
    return {"shows": shows, "when": when}


def _require_anchoring(iterations: Sequence[Iteration], anchors: set[Combination]) -> None:
    """Valid cuts prove nothing unless ‖x_n − x0‖ grows, and stays below the distance to the solutions."""
    now, before = iterations[-1], iterations[-2] if len(iterations) > 1 else None
    if not now.projections and before is None and now.iterate in anchors:
        return
    if [(y, source) for y, source, _ in now.projections] != [(now.iterate, X0)]:
        raise NoCertificate(f"iterate {len(iterations)} is not the projection of x0 onto cuts")
    cuts = now.projections[0][2]
    if before and before.projections and not any(cut.role == "anchor" and cut.point == before.iterate for cut in cuts):
        earlier = [cut for each in iterations[:-1] for _, _, used in each.projections for cut in used]
        if not all(cut in cuts for cut in earlier if cut.role != "whole"):
            raise NoCertificate(f"iteration {len(iterations)} keeps neither Q_n nor all the earlier cuts")


def _residuals(window: Window) -> Terms:
    """For the first step of each bifunction: if these vanish, x comes close to solving it."""
    first = {solve.i: solve for solve in reversed(window.solves) if solve.newest and solve.stride and solve.over_c}
    pairs = [(other, solve.y) for solve in first.values() for other in (solve.foot, solve.at, window.iterates[-1])]
    for images in window.newest_images.values():
        pairs += [(other, z) for z, image in images[:1] for other in (image, window.iterates[-1])]
    return [square(1.0, a, b) for a, b in dict.fromkeys(pairs) if a and a != b]


def _moves(window: Window) -> Terms:
    """A hybrid method's squared moves have a finite sum."""
    return [square(1.0, b, a) for a, b in pairwise(window.iterates)]


def _features(node: Window, kind: str) -> Iterator[Terms]:
    """What a function may be made of, with the distances to p first. Vectors are numbered, to suit any iteration."""
    points, values = node.points[1:], [name for name in node.coordinates if name not in node.points]
    found = [[square(1.0, a, "p")] for a in points] if kind != "W" else []
    found += [[square(1.0, b, a)] for a, b in combinations(points, 2)]
    if kind == "V" and node.setting.kind == "ep":
        own = {i: node.own(i) for i in range(node.setting.N)}
        found += [[["f", 1.0, i, a, b]] for i in own for a in own[i] for b in [*own[i], "p"] if a != b]
    elif kind != "plain":
        found += [[square(1.0, u, v)] for u, v in combinations(values, 2)]
        ends = list(combinations(points + ["p"] * (kind == "V"), 2))
        found += [[["dot", 1.0, {u: 1.0}, difference(a, b)]] for u in values for a, b in ends]
        if kind == "V" and node.setting.kind == "mixed":
            found += [[["g", 1.0, i, a], ["g", -1.0, i, "p"]] for i in range(node.setting.N) for a in node.inside[1:]]
    slots = {name: f"#{k}" for k, name in enumerate(node.coordinates)}
    return (renamed(terms, slots) for terms in found)


def renamed(terms: Terms, names: dict[str, str]) -> Terms:
    def one(item: Any) -> Any:
        return {names[k]: w for k, w in item.items()} if isinstance(item, dict) else names.get(item, item)

    return [[kind, weight, *map(one, rest)] for kind, weight, *rest in terms]


def _bound(terms: Terms, names: Sequence[str]) -> Terms:
    return renamed(terms, {f"#{k}": name for k, name in enumerate(names)})


def _lower_bound(node: Window, kind: str, number: int, features: dict[Any, Terms]) -> Goal:
    """W ≥ 0, or V ≥ δ‖x − p‖²."""
    names = list(node.coordinates)
    parts = {key: _bound(terms, names) for key, terms in features.items()}
    if kind != "W":
        parts[DELTA] = [square(-1.0, node.iterates[-1], "p")]
    about = _about("floor", "") | {"before": [number, names]}
    return Goal(node, [], parts, [] if kind == "W" else list(node.facts()), tight=kind == "W", about=about)
