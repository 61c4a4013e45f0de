"""Words in a table that say more than a name, and so cannot be dropped as headings or labels."""

import re

from epbench.errors import InputError
from epbench.formats.cells import CellRow, NumberedText

_VALUE = r"(val\w*|weights?|entry|data|coef\w*|freq)"
_INDEX = r"(\W?_?(index|idx|id))?"
# The header of a list of a matrix's entries, such as row,col,value.
_ENTRIES = re.compile(rf"(i|rows?|from){_INDEX},(j|cols?|columns?|to){_INDEX},(?!k$)[^,]+")
# These may also name three variables, so the numbers must agree.
_MAYBE_ENTRIES = re.compile(
    rf"(source|src|origin|tail){_INDEX},(target|dst|dest\w*|head){_INDEX},[^,]+"
    rf"|r{_INDEX},c{_INDEX},([vx]|{_VALUE})|(?P<stem>\D+)[01],(?P=stem)[12],{_VALUE}"
)
# Names of columns that are arrays of their own: beside another vector, and beside a matrix of constraints.
_ARRAYS = re.compile(r"[lu]b|(lower|upper)([ _]?bound)?|min|max|q|beq|x0|rhs|solution")
_SIDES = re.compile(r"[lu]b|(lower|upper)[ _]?bound|beq|rhs")
_NO_BOUND = re.compile(
    r"free|un(bound|limit|constr|restr)\w*|no(t?[ _-](bound|limit|cap).*)?|\W*inf(ty|init\w*)|oo|—", re.I
)
_BOUND_NAME = re.compile(r"[lu]b?|(lower|upper|bound|limit|min|max|cap|val|weight|l1)\w*", re.IGNORECASE)
_SENSES = {
    "≤": r"<=?|=<|[≤≦⩽]|leq?|lte?|=?l=?|at most",
    "≥": r">=?|=>|[≥≧⩾]|geq?|gte?|=?g=?|at least",
    "=": r"==?|eq|equals?|=?e=?",
}


_SENSE_TITLE = re.compile(r"sense|type|sign|dir\w*|rel\w*|op\w*", re.IGNORECASE)


def check_header(line: int, header: list[str], rows: list[CellRow], kind: str) -> str:
    """Refuse a header of another layout. Returns a note where it only may be one."""
    text = ",".join(header)
    names = [cell.lower() for cell in header]
    width = len(rows[0].cells)
    said = f"line {line}: the header '{text}'"
    is_indexed = width == 3 and _starts_with_indices(rows)
    if width == 3 and (_ENTRIES.fullmatch(text.lower()) or (is_indexed and _MAYBE_ENTRIES.fullmatch(text.lower()))):
        raise InputError(
            f"{said} describes a list of entries. Write the array in full, or as a Matrix Market file (.mtx)."
        )
    if width != len(header) or width == 1:
        return ""
    ends_in_side = kind == "matrix" and names[-1] in ("b", "h")
    if _names_several_arrays(names, kind, ends_in_side):
        raise InputError(f"{said} describes several arrays. Give each a table of its own.")
    if ends_in_side and names[-2] not in ("a", "g"):
        return f"{said} may end in a right-hand side, but each column is read as a variable"
    if is_indexed and len(rows) == 3 and re.fullmatch(_VALUE, names[-1]):
        return f"{said} may describe a list of entries, but the table is read as the whole matrix"
    return ""


def _starts_with_indices(rows: list[CellRow]) -> bool:
    """Whether the first two columns hold whole numbers, with no pair twice."""
    places = {tuple(row.cells[:2]) for row in rows}
    return len(places) == len(rows) and all(re.fullmatch(r"\d+(\.0)?", index) for place in places for index in place)


def _names_several_arrays(names: list[str], kind: str, ends_in_side: bool) -> bool:
    # The columns of a matrix are variables, which may well be called q, min or x0.
    if kind == "square":
        return False
    if kind != "matrix":
        return len([name for name in names if _ARRAYS.fullmatch(name)]) > 1
    if any(map(_SIDES.fullmatch, names)):
        return True
    variables = names[:-1] if names[0] else names[1:-1]  # a blank corner stands over labels
    return ends_in_side and all(name[-1:].isdigit() for name in variables)


def word_for_bound(words: list[NumberedText], missing: int) -> NumberedText | None:
    """Of the words before too few bounds, the first that seems to stand for one of the `missing` entries."""
    nearest = words[-missing:]
    for word in nearest:
        if _NO_BOUND.fullmatch(word.text):
            return word
    # One word is an ordinary header, and several on a line are a title.
    lone = [word for word in nearest if " " not in word.text and not _BOUND_NAME.fullmatch(word.text)]
    lines = {word.line for word in lone}
    return lone[0] if missing > 1 and len(lines) == missing else None


def other_sense(names: list[str], sense: str, title: str = "") -> str | None:
    """The first of the names that states a relation other than `sense`."""
    stated = [_sense_of(name) for name in names]
    # Letters may be names, such as L for labour, unless the whole column is senses and shows it.
    has_repeats = len(set(names)) < len(names)
    has_no_single_letter = all(len(name) > 1 for name in names)
    is_column_of_senses = all(stated) and (bool(_SENSE_TITLE.fullmatch(title)) or has_repeats or has_no_single_letter)
    for name, its_sense in zip(names, stated, strict=True):
        if its_sense not in (None, sense) and (is_column_of_senses or not name.isalpha()):
            return name
    return None


def _sense_of(name: str) -> str | None:
    for sense, spellings in _SENSES.items():
        if re.fullmatch(spellings, name, re.IGNORECASE):
            return sense
    return None
