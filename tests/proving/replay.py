"""Evaluate a certificate's inequalities along a real run, with real values of f. It shares no code with the tracer."""

import re
from itertools import islice

import numpy as np

import epbench as ep
from epbench.plugins.registry import find_method
from epbench.proving.verify import function


class Recorder(ep.Oracle):
    """Notes each answer, with the point of f(·, y) where there is one."""

    def __init__(self, problem):
        super().__init__(problem)
        self.answers, self.cuts, self.busy = [], [], False

    def argmins(self, at, center, step):
        return np.array([self.argmin(at[i] if np.ndim(at) == 2 else at, center, step, i) for i in range(self.N)])

    def cut(self, *args):
        self.cuts.append(super().cut(*args))
        return self.cuts[-1]


def _noting(name, place):
    def call(self, *args):
        outer, self.busy = not self.busy, True
        found = getattr(ep.Oracle, name)(self, *args)
        self.busy = not outer
        y = found[0] if isinstance(found, tuple) else found
        if outer and (name != "project_halfspaces" or len(args[1]) == 1):
            at = y if name == "resolvent" else None if place is None else getattr(args[place], "point", args[place])
            i = args[-1] if type(args[-1]) is int else 0
            self.answers.append((y.copy(), None if at is None else at.copy(), i))
        return found

    setattr(Recorder, name, call)


for _name, _place in {"argmin": 0, "argmin_and_halfspace": 0, "argmin_over": 1}.items():
    _noting(_name, _place)
for _name in ("project", "prox", "project_halfspaces", "resolvent"):
    _noting(_name, None)


def bind(window, problem, answers, iterates):
    """The real vector of each name, or None if the window is another case."""
    solves = window["solves"]
    answers = answers[len(answers) - len(solves) :]
    if any(solve["i"] != i for solve, (_, _, i) in zip(solves, answers, strict=True)):
        return None
    known = {"p": problem.solution, "x0": problem.x0}
    for name in [*window["basis"], *window["others"]]:
        if found := re.fullmatch(r"x\[n([+-]\d)?\]", name):
            known[name] = iterates[int(found[1] or 0) - 2]
    for solve, (y, at, _) in zip(solves, answers, strict=True):
        known[solve["y"]] = y
        if solve["at"] and at is not None:
            known[solve["at"]] = at
    return known


def slack(lemma, certificate, problem, known):
    oracle = ep.Oracle(problem)

    def vector(of):
        return sum((weight * known[name] for name, weight in of.items()), 0 * problem.x0)

    def term(kind, *rest):
        if kind == "dot":
            return vector(rest[0]) @ vector(rest[1])
        return oracle.value(known[rest[1]], known[rest[2]], rest[0]) if kind == "f" else 0.0

    def value(terms):
        return sum(weight * term(kind, *rest) for kind, weight, *rest in terms)

    for name, (i, at) in lemma["window"]["operators"].items():
        if at in known:
            known[name] = oracle.operator(known[at], i)
    if any(value(terms) < 0 for terms in lemma["window"]["test"]):
        return None  # the method took the other branch
    sides = [sign * value(function(certificate, *lemma[s])) for s, sign in (("before", 1), ("after", -1)) if s in lemma]
    return value(lemma["claim"]) + sum(sides)


def slacks(name, certificate, problem, state):
    """Of each lasting lemma at iterations 6 to 15. `state` names the vectors that no call of the oracle shows."""
    method, params = find_method(name)
    oracle, iterates, earlier = Recorder(problem), [], []
    generator = method.function(oracle, **params)
    for x in islice(generator, 15):
        iterates.append(x.copy())
        earlier.append(state(generator.gi_frame.f_locals, iterates[max(len(iterates) - 2, 0)]))
        kept = {f"{k}[n{-age or ''}]": v for age, each in enumerate(reversed(earlier)) for k, v in each.items()}
        for lemma in certificate["lemmas"] if len(iterates) > 5 else ():
            known = (
                "≥" in lemma["when"]
                and not lemma["window"]["maps"]
                and bind(lemma["window"], problem, oracle.answers, iterates)
            )
            if known and (found := slack(lemma, certificate, problem, kept | known)) is not None:
                yield lemma["shows"], found, oracle.cuts
