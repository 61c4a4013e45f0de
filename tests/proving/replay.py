"""Evaluate a certificate's inequalities along a real run, with real values of f. It shares no code with the tracer."""

import re
from itertools import islice
from typing import NamedTuple

import numpy as np

import epbench as ep
from epbench.plugins.registry import find_method
from epbench.proving.verify import function

FIRST_ITERATION, LAST_ITERATION = 6, 15  # the first is beyond the start of every built-in method


class Answer(NamedTuple):
    y: np.ndarray
    at: np.ndarray | None  # the u of f(u, ·), where there is one
    i: int


def noted(name, place_of_at=None):
    """The oracle's operation of this name, which also notes its answer, unless another operation called it."""

    def call(self, *args):
        is_inner = self.busy
        self.busy = True
        result = getattr(ep.Oracle, name)(self, *args)
        self.busy = is_inner
        is_onto_cuts = name == "project_halfspaces" and len(args[1]) != 1
        if is_inner or is_onto_cuts:
            return result
        y = result[0] if isinstance(result, tuple) else result
        at = None
        if name == "resolvent":
            at = y.copy()
        elif place_of_at is not None:
            given = args[place_of_at]
            at = getattr(given, "point", given).copy()
        i = args[-1] if type(args[-1]) is int else 0
        self.answers.append(Answer(y.copy(), at, i))
        return result

    return call


class Recorder(ep.Oracle):
    """Notes the answers that a certificate lists as solves, and the cuts."""

    def __init__(self, problem):
        super().__init__(problem)
        self.answers = []
        self.cuts = []
        self.busy = False

    argmin = noted("argmin", place_of_at=0)
    argmin_and_halfspace = noted("argmin_and_halfspace", place_of_at=0)
    argmin_over = noted("argmin_over", place_of_at=1)
    project = noted("project")
    prox = noted("prox")
    project_halfspaces = noted("project_halfspaces")
    resolvent = noted("resolvent")

    def argmins(self, at, center, step):
        points = at if np.ndim(at) == 2 else [at] * self.N
        return np.array([self.argmin(point, center, step, i) for i, point in enumerate(points)])

    def cut(self, *args):
        self.cuts.append(super().cut(*args))
        return self.cuts[-1]


def bind(window, problem, answers, iterates):
    """The real vector of each name, or None if the window is another case."""
    solves = window["solves"]
    latest = answers[len(answers) - len(solves) :]
    if [solve["i"] for solve in solves] != [answer.i for answer in latest]:
        return None
    known = {"p": problem.solution, "x0": problem.x0}
    for name in [*window["basis"], *window["others"]]:
        iterate = re.fullmatch(r"x\[n([+-]\d)?\]", name)
        if iterate:
            shift = int(iterate[1] or 0)
            known[name] = iterates[shift - 2]  # the last one is x[n+1]
    for solve, answer in zip(solves, latest, strict=True):
        known[solve["y"]] = answer.y
        if solve["at"] and answer.at is not None:
            known[solve["at"]] = answer.at
    return known


def slack(lemma, certificate, problem, known):
    """before − after + claim, or None if the method took another branch than the lemma's."""
    oracle = ep.Oracle(problem)

    def vector(coefficients):
        return sum((weight * known[name] for name, weight in coefficients.items()), np.zeros_like(problem.x0))

    def value(terms):
        total = 0.0
        for kind, weight, *arguments in terms:  # g = 0 on these problems
            if kind == "dot":
                u, v = arguments
                total += weight * (vector(u) @ vector(v))
            elif kind == "f":
                i, a, b = arguments
                total += weight * oracle.value(known[a], known[b], i)
        return total

    for name, (i, at) in lemma["window"]["operators"].items():
        if at in known:
            known[name] = oracle.operator(known[at], i)
    if any(value(terms) < 0 for terms in lemma["window"]["test"]):
        return None
    total = value(lemma["claim"])
    for side, sign in (("before", 1), ("after", -1)):
        if side in lemma:
            total += sign * value(function(certificate, *lemma[side]))
    return total


def with_iterations(history):
    """The points of the last iteration as y[n], those before as y[n-1], and so on."""
    named = {}
    for age, points in enumerate(reversed(history)):
        index = f"n-{age}" if age else "n"
        named |= {f"{stem}[{index}]": point for stem, point in points.items()}
    return named


def slacks(name, certificate, problem, hidden_points):
    """Of each lasting lemma, at each iteration. `hidden_points` names the vectors that no call of the oracle shows."""
    method, params = find_method(name)
    oracle = Recorder(problem)
    generator = method.function(oracle, **params)
    lasting = [lemma for lemma in certificate["lemmas"] if "≥" in lemma["when"] and not lemma["window"]["maps"]]
    iterates = []
    history = []
    for x in islice(generator, LAST_ITERATION):
        previous = iterates[-1] if iterates else x
        iterates.append(x.copy())
        history.append(hidden_points(generator.gi_frame.f_locals, previous))
        if len(iterates) < FIRST_ITERATION:
            continue
        for lemma in lasting:
            known = bind(lemma["window"], problem, oracle.answers, iterates)
            if known is None:
                continue
            found = slack(lemma, certificate, problem, with_iterations(history) | known)
            if found is not None:
                yield lemma["shows"], found, oracle.cuts
