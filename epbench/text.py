"""Names and numbers as people read them."""

import hashlib
import re
from math import isfinite

DASH = "–"


def natural(name: str) -> tuple[list[str | int], str]:
    """A sort key that puts n=20 before n=100."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", name))], name


def digest(name: str) -> int:
    """A hash that is the same in every process."""
    return int.from_bytes(hashlib.sha256(name.encode(errors="backslashreplace")).digest()[:8])


def slug(name: str) -> str:
    """A safe file name. The hash separates names that differ only in case or punctuation."""
    words = re.sub(r"[^a-z0-9]+", "-", name.lower())[-60:].strip("-")
    return f"{words or 'instance'}-{digest(name) % 16**8:08x}"


def one_line(text: str, width: int | None = None) -> str:
    """Without control characters, and cut in the middle to `width`, since variants differ at the end."""
    text = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    if width is None or len(text) <= width:
        return text
    return text[: (width - 1) // 2] + "…" + text[-(width // 2) :]


def number(value: float | None) -> str:
    """Whole counts in full; anything else to three digits, or to the unit where that is finer."""
    if value is None or not isfinite(value):
        return DASH
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def scientific(value: float) -> str:
    if not isfinite(value):
        return DASH
    return f"{value:.1e}" if value else "0"


def roman(value: int) -> str:
    """Cases are numbered so, as far as that is readable."""
    units = ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")
    return "X" * (value // 10) + units[value % 10] if value < 40 else str(value)


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listing(names: list[str], most: int = 4) -> str:
    """As in "a, b and c", or "a, b, c, d and 5 others"."""
    if len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most} others"]
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} and {names[-1]}"


def bound(value: float) -> str:
    """The end of an interval, which may be open."""
    return number(value) if isfinite(value) else "∞"


def span(texts: list[str]) -> str:
    """The first and last of sorted values, or the one value."""
    if not texts:
        return DASH
    return texts[0] if texts[0] == texts[-1] else f"{texts[0]} to {texts[-1]}"
