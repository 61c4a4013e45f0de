"""A certificate in words and formulas. Mathematics stands between $ signs, in Unicode."""

import re
from collections.abc import Iterator
from typing import Any

from epbench.model.part import PARTS, Assumption
from epbench.proving.verify import function, inequality
from epbench.proving.window import Sum, Terms, scaled

Line = tuple[str, str]  # "heading", "text", "formula" or "item", and its words
TITLES = {
    "descent": "descent",
    "floor": "lower bound",
    "cut": "the cut contains p",
    "progress": "progress",
    "nearness": "nearness",
}


def _signed(parts: list[tuple[float, str]]) -> str:
    text = "".join(
        f" {'−' if weight < 0 else '+'} {'' if (size := f'{abs(weight):.6g}') == '1' else f'{size} '}{what}"
        for weight, what in parts
        if weight
    )
    return re.sub(r"^ \+ ", "", re.sub("^ − ", "−", text)).replace("[n-", "[n−") or "0"


def _vector(of: Sum) -> str:
    largest = max(map(abs, of.values()), default=0.0)
    parts = [(weight, name) for name, weight in of.items() if abs(weight) > 1e-9 * largest or "(" in name]
    return _signed(sorted(parts, key=lambda part: part[0] < 0))


def formula(terms: Terms, N: int) -> str:
    parts: dict[str, float] = {}
    for kind, weight, *rest in terms:
        if kind == "dot" and rest[0] and rest[1]:
            what = f"‖{_vector(rest[0])}‖²" if rest[0] == rest[1] else f"⟨{_vector(rest[0])}, {_vector(rest[1])}⟩"
        elif kind == "g" or (kind == "f" and rest[1] != rest[2]):
            what = f"{kind}{f'{rest[0] + 1}' * (N > 1)}({', '.join(rest[1:])})"
        else:
            continue
        parts[what] = parts.get(what, 0.0) + weight
    return _signed([(weight, what) for what, weight in parts.items()])


def _claim(lemma: dict[str, Any], certificate: dict[str, Any]) -> list[str]:
    """The inequality, after the functions that it names."""
    N, letter = certificate["problem"]["N"], "W" if _is_hybrid(certificate) else "V"
    values = {side: list(function(certificate, *lemma[side])) for side in ("before", "after") if side in lemma}
    several = len(certificate["functions"]) > 1
    names = {
        side: letter + f"{lemma[side][0] + 1}" * several + "⁺" * (side == "after") for side in values if values[side]
    }
    if letter == "V" and "after" in values and len(values["before"]) == len(values["after"]) == 1:
        names = {side: formula(terms, N) for side, terms in values.items()}
    defined = [f"{name} = {formula(values[side], N)}" for side, name in names.items() if name[0] == letter]
    less, more = (
        [names[side]] * (side in names) + [formula(terms, N)] * bool(terms) if side in names else [formula(terms, N)]
        for side, terms in (
            ("after", scaled(-1, [term for term in lemma["claim"] if term[1] < 0])),
            ("before", [term for term in lemma["claim"] if term[1] > 0]),
        )
    )
    return [*defined, f"{' + '.join(less)} ≤ {' + '.join(more)}"]


def _is_hybrid(certificate: dict[str, Any]) -> bool:
    return any(lemma["shows"] == "progress" for lemma in certificate["lemmas"])


def _compared(use: dict[str, Any], window: dict[str, Any]) -> list[str]:
    """The points at which an assumption on f is applied."""
    names = [arg for arg in use["args"] if isinstance(arg, str)] * (use["rule"] in ("lipschitz", "monotone"))
    return [window["operators"].get(name, [0, name])[1] for name in names]


def scope(certificate: dict[str, Any]) -> str:
    problem, lemmas = certificate["problem"], certificate["lemmas"]
    noun = {"ep": "EP", "vi": "VI", "mixed": "mixed VI"}[problem["kind"]]
    kind = f"{'monotone' if problem['monotone'] else 'pseudomonotone'} {noun}"
    kind = f"system of {problem['N']} {kind}s" if problem["N"] > 1 else kind
    constants = f"Lipschitz-type constants $c1 = {problem['c1']:.10g}$ and $c2 = {problem['c2']:.10g}$"
    if problem["kind"] != "ep":
        constants = f"Lipschitz constant $L = {2 * (problem['c1'] * problem['c2']) ** 0.5:.10g}$"
    outside = any(
        point not in lemma["window"]["in_C"]
        for lemma in lemmas
        for use in lemma["uses"]
        for point in _compared(use, lemma["window"])
    )
    values = [
        f"{name} = {f'{value:.10g}' if type(value) is float else value}".replace("$", "")
        for name, value in certificate["parameters"].items()
        if value != "None"
    ]
    of_parts = ""
    for name, part in PARTS.items():
        if part.ASSUMPTION and problem[part.ASSUMPTION.CONSTANT] is not None:
            constant = problem[part.ASSUMPTION.CONSTANT]
            of_parts += " " + part.ASSUMPTION.sentence(constant, is_optional=certificate[f"without_{name}"])
    return (
        f"This holds for every solution $p$ of every {kind} with {constants}, in any real Hilbert space"
        f"{', for ' + ', '.join(values) if values else ''}."
        + " The constants must hold on the whole space, as some points may lie outside $C$." * outside
        + of_parts
        + " It holds while the method runs; its own test for stopping and its last point are not examined."
        * certificate["stops"]
    )


def caution(certificate: dict[str, Any]) -> str:
    return (
        f"The identities behind it hold to {max(certificate['left_over'], 1e-16):.0e} in each coefficient. "
        "The step from here to convergence is the standard argument, and is the author's to give."
    )


def plain(text: str) -> str:
    return text.replace("$", "")


def summary(certificate: dict[str, Any]) -> str:
    lemmas = certificate["lemmas"]
    if _is_hybrid(certificate):
        lines = [
            "Each iterate is the projection of x0 onto cuts that contain p, from the first iteration on.",
            "The cuts are deep enough: the residuals vanish as the moves ‖x[n+1] − x[n]‖ do.",
        ]
    else:
        lines = []
        for when, lemma in _distinct(certificate):
            lines += [f"For {when}:"] * bool(when) + [f"  {line}" for line in _claim(lemma, certificate)]
        lines = list(dict.fromkeys(lines)) if len(lemmas) < 3 else lines
        lines += ["The certificate defines w, which the method does not keep."] * ("w[" in "".join(lines))
    return plain("\n".join([*lines, scope(certificate), caution(certificate)]))


def bracket(name: str, bound: float, is_open: bool, declared: float | None, refuted: float | None) -> str:
    said = [f"The largest certified {name} is {bound:.4g}{', where the search ends' * is_open}"]
    said += [f"the declared range ends at {declared:.4g}"] if declared else []
    said += [f"{name} = {refuted:.4g} is refuted" if refuted else "no larger value was refuted"]
    return f"{'; '.join(said)}."


def _distinct(certificate: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Lemmas that read alike are given once, with all their iterations."""
    alike: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    for lemma in certificate["lemmas"]:
        alike.setdefault((*_claim(lemma, certificate), *_proof(lemma, certificate)), []).append(lemma)
    kinds = [(same[-1]["shows"], tuple(dict.fromkeys(lemma["when"] for lemma in same))) for same in alike.values()]
    for k, (same, kind) in enumerate(zip(alike.values(), kinds, strict=True)):
        when = " or ".join(f"${each}$" for each in kind[1] if each)
        cases = f", case {kinds[: k + 1].count(kind)} of {kinds.count(kind)}" * (kinds.count(kind) > 1)
        yield when and when + cases, same[-1]


def _assumptions() -> dict[str, type[Assumption]]:
    """By the name of the operation, which is also that of its rule."""
    return {kind.OPERATIONS[0].name: kind.ASSUMPTION for kind in PARTS.values() if kind.ASSUMPTION}


def _why(use: dict[str, Any], window: dict[str, Any], kind: str) -> str:
    if use["rule"] == "argmin":
        y, z = window["solves"][use["args"][0]]["y"], use["args"][1]
        return f"${y}$ is optimal, and ${z}$ lies in its set"
    return {
        "lipschitz": "the Lipschitz-type inequality" if kind == "ep" else "the Lipschitz constant",
        "pseudomonotone": "$p$ is a solution, and (pseudo)monotonicity",
        "monotone": "monotonicity",
        **{operation: assumption.REASON for operation, assumption in _assumptions().items()},
        "solution": "$p$ is a solution",
        "member": "$x[n+1]$ lies in the cut",
        "test": "a comparison that the method made",
    }[use["rule"]]


def _step(solve: dict[str, Any], problem: dict[str, Any]) -> str:
    where, i = "C" if solve["over_C"] else "T", f"{solve['i'] + 1}" * (problem["N"] > 1)
    center = _vector(solve["center"])
    if not solve["step"]:
        return f"{solve['y']} = P_{where}({center})"
    term = f"f{i}({solve['at']}, ·)" if problem["kind"] == "ep" else f"g{i}"
    return f"{solve['y']} = argmin_{where} ({solve['step']:.6g} {term} + ½‖{center} − ·‖²)"


def _proof(lemma: dict[str, Any], certificate: dict[str, Any]) -> list[Line]:
    window, problem = lemma["window"], certificate["problem"]
    items = [
        f"${use['weight']:.6g} · ({formula(inequality(use['rule'], use['args'], window, problem), problem['N'])})$"
        f": {_why(use, window, problem['kind'])}"
        for use in lemma["uses"]
    ]
    items += [f"${formula([['dot', weight, vector, vector]], 1)}$" for weight, vector in lemma["squares"]]
    used = sorted({use["args"][0] for use in lemma["uses"] if use["rule"] == "argmin"})
    steps = [_step(window["solves"][k], problem) for k in used]
    for operation, assumption in _assumptions().items():
        pairs = (use["args"] for use in lemma["uses"] if use["rule"] == operation)
        steps += [f"{image} = {assumption.LETTER}({z})" for z, image in pairs]
    named = " ".join([*items, *steps, *_claim(lemma, certificate)]).replace("[n−", "[n-")
    steps += [
        f"{name} = {_vector(value)}"
        for name, value in window["others"].items()
        if value and re.search(rf"(?<![\w']){re.escape(name)}", named)
    ]
    lines = [("text", "Here")] * bool(steps) + [("formula", f"${step}$") for step in steps]
    if any(not window["solves"][k]["over_C"] for k in used):
        lines.append(("text", "and $T$ is the halfspace that supports $C$ at an earlier answer."))
    lines.append(
        ("text", f"The right side minus the left is {'the sum of these nonnegative terms:' if items else '0.'}")
    )
    return [(kind, text.replace("[n-", "[n−")) for kind, text in [*lines, *(("item", item) for item in items)]]


def lines(certificate: dict[str, Any]) -> Iterator[Line]:
    """The whole certificate, for a person."""
    yield "text", scope(certificate)
    yield "text", "Iteration $n$ yields $x[n+1]$. Other points have the names of the method's variables, or else $w$."
    if _is_hybrid(certificate):
        yield (
            "text",
            (
                "Each iterate is the projection of $x0$ onto the cuts, with $Q[n]$ or all the earlier cuts. So the "
                "moves $‖x[n+1] − x[n]‖²$ have a finite sum, and the lemmas on progress make the residuals vanish."
            ),
        )
    for number, (when, lemma) in enumerate(_distinct(certificate), 1):
        yield "heading", f"Lemma {number}: {TITLES[lemma['shows']]}{f', for {when}' * bool(when)}"
        yield from (("formula", f"${line}$") for line in _claim(lemma, certificate))
        yield from _proof(lemma, certificate)
    yield "text", f"Numbers are rounded here to six digits; certificate.json has all. {caution(certificate)}"
