"""Terms as formulas in Unicode, with numbers rounded to six digits."""

from collections.abc import Iterable

from epbench.proving.terms import NamedVector, Terms

_NEGLIGIBLE = 1e-9  # a point whose coefficient is below this share of the largest is not shown


def formula(terms: Terms, N: int) -> str:
    """Like terms are added up. `N` is the number of bifunctions."""
    weights: dict[str, float] = {}
    for kind, weight, *arguments in terms:
        text = _product(*arguments) if kind == "dot" else _value(kind, N, *arguments)
        if text is not None:
            weights[text] = weights.get(text, 0.0) + weight
    return _signed_sum(weights.items())


def vector_formula(vector: NamedVector) -> str:
    """The positive terms come first."""
    largest = max(map(abs, vector.values()), default=0.0)
    shown = []
    for name, weight in vector.items():
        is_operator_value = "(" in name  # it has other units, so a tiny coefficient may matter
        if is_operator_value or abs(weight) > _NEGLIGIBLE * largest:
            shown.append((name, weight))
    return _signed_sum(sorted(shown, key=lambda term: term[1] < 0))


def numbered(letter: str, i: int, count: int) -> str:
    """f1, f2, … if there are several, and else f."""
    return f"{letter}{i + 1}" if count > 1 else letter


def with_minus_signs(text: str) -> str:
    """A name such as y[n-1] is stored with a hyphen."""
    return text.replace("[n-", "[n−")


def _product(u: NamedVector, v: NamedVector) -> str | None:
    """None if it is 0."""
    if not u or not v:
        return None
    if u == v:
        return f"‖{vector_formula(u)}‖²"
    return f"⟨{vector_formula(u)}, {vector_formula(v)}⟩"


def _value(letter: str, N: int, i: int, *points: str) -> str | None:
    """None for f(a, a), which is 0."""
    if letter == "f" and points[0] == points[1]:
        return None
    return f"{numbered(letter, i, N)}({', '.join(points)})"


def _signed_sum(terms: Iterable[tuple[str, float]]) -> str:
    text = ""
    for what, weight in terms:
        if not weight:
            continue
        if text:
            text += " − " if weight < 0 else " + "
        elif weight < 0:
            text += "−"
        size = f"{abs(weight):.6g}"
        text += what if size == "1" else f"{size} {what}"
    return with_minus_signs(text) or "0"
