"""Plain text as pdflatex needs it."""

import re
import unicodedata

from epbench.reporting.vietnamese import drawing
from epbench.text import one_line


def _greek_command(char: str) -> str:
    """Unicode's name for the letter is LaTeX's too, but for the spelling of lambda."""
    name = unicodedata.name(char).split()[-1].replace("LAMDA", "LAMBDA")
    return "\\" + (name.title() if char.isupper() else name.lower())


_MATH = {
    **{"×": r"\times", "·": r"\cdot", "−": "-", "±": r"\pm", "∗": "*", "∩": r"\cap", "∪": r"\cup"},
    **{"≥": r"\geq", "≤": r"\leq", "≈": r"\approx", "≠": r"\neq", "∈": r"\in", "⊂": r"\subset", "→": r"\to"},
    **{"‖": r"\|", "⟨": r"\langle", "⟩": r"\rangle", "√": r"\surd", "∇": r"\nabla", "∂": r"\partial", "∫": r"\int"},
    **{"∞": r"\infty", "½": r"\frac12", "ℓ": r"\ell", "µ": r"\mu", "ℝ": r"\mathbf{R}"},
    **{"†": r"\dagger", "‡": r"\ddagger", "★": r"\star", "⋆": r"\star"},
    **{"⁻": "^-", "⁺": "^+", "°": r"^\circ", "ⁿ": "^n", "ᵀ": "^T", "ᵗ": "^t", "ˢ": "^s"},
    **{char: f"_{digit}" for digit, char in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{char: f"^{digit}" for digit, char in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{char: _greek_command(char) for char in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"},
}
_TEXT = {
    **{char: f"\\{char}" for char in "_&%$#{}"},
    **{char: f"{{{char}}}" for char in "[]*"},  # after \\ or \item they would be read as options
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", '"': r"\texttt{\char34}", "`": r"\`{}"},
    **{"–": "{--}", "—": "{---}", "…": r"\ldots{}", "‘": "{`}", "’": "{'}", "“": "{``}", "”": "{''}"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "æ": r"\ae{}"},
    **{char: f"${code}$" for char, code in _MATH.items()},
}
_ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": r"\`",
    "\N{COMBINING ACUTE ACCENT}": r"\'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": r"\^",
    "\N{COMBINING TILDE}": r"\~",
    "\N{COMBINING MACRON}": r"\=",
    "\N{COMBINING BREVE}": r"\u",
    "\N{COMBINING DOT ABOVE}": r"\.",
    "\N{COMBINING DIAERESIS}": r"\"",
    "\N{COMBINING RING ABOVE}": r"\r",
    "\N{COMBINING DOUBLE ACUTE ACCENT}": r"\H",
    "\N{COMBINING CARON}": r"\v",
    "\N{COMBINING CEDILLA}": r"\c",
}
# TeX joins each of these pairs into another sign: -- ,, ''
_INSIDE_A_LIGATURE = re.compile(r"(?<=-)(?=-)|(?<=,)(?=,)|(?<=')(?=')")


def escape(text: str) -> str:
    """Text that prints as it reads. A character that the fonts lack prints as its code point."""
    composed = unicodedata.normalize("NFC", one_line(text))
    pieces = ["".join(map(_character, piece)) for piece in _INSIDE_A_LIGATURE.split(composed)]
    escaped = "{}".join(pieces)
    # This one formula is too common to be set letter by letter.
    return escaped.replace(r"P\_F(x$_0$)", "$P_F(x_0)$")


def _character(char: str) -> str:
    if char in _TEXT:
        return _TEXT[char]
    if char.isascii() or drawing(char):
        return char
    letter, *marks = list(unicodedata.normalize("NFD", char))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[U+{ord(char):04X}]}}"
