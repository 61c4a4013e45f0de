"""The cells of a table as numbers."""

import math
import re
from typing import NamedTuple

import numpy as np

from epbench.errors import InputError
from epbench.model.arrays import Vector

NUMBER = re.compile(r"[+-]?((\d[\d.,]*|[.,]\d+)([ed][+-]?\d+)?|inf|infinity|nan)", re.IGNORECASE)
# A damaged or missing number, which must not pass for a heading.
BROKEN = re.compile(r"[-+(\[=$€£<>~']*[.,]?\d(?!.*[a-z]{3}).*|n/?a|null|none|true|false|[-?.]+|#\S+[!?A]", re.I)
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # such as 1,234, whose mark may be a thousands separator
STATED_BLANK = '""'  # how pandas writes a missing value in a single column

SHOWN_CHARACTERS = 40  # of a cell that a message quotes


class CellRow(NamedTuple):
    line: int
    cells: list[str]


class NumberedText(NamedTuple):
    """A line of a file or one cell of it, with the number of the line."""

    line: int
    text: str


def is_blank(cell: str) -> bool:
    return cell in ("", STATED_BLANK)


def is_word(cell: str) -> bool:
    return not (is_blank(cell) or NUMBER.fullmatch(cell) or BROKEN.fullmatch(cell))


def filled_width(cells: list[str]) -> int:
    """The number of cells up to the last that is filled."""
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width


def numbers(rows: list[CellRow], commas: bool, blank: float | None = None) -> Vector:
    """`commas` says that the folder has decimal commas. A blank cell is an error, unless `blank` gives its value."""
    ungrouped = _without_thousands_separators(rows)
    if ungrouped is not None:
        rows = ungrouped
        commas = False
    _check_decimal_marks(rows, commas)
    values = np.empty((len(rows), len(rows[0].cells)))
    for i, (line, cells) in enumerate(rows):
        for j, cell in enumerate(cells):
            if is_blank(cell):
                if blank is None:
                    raise InputError(f"line {line}, entry {j + 1}: the cell is empty. Write a number, such as 0.")
                values[i, j] = blank
                continue
            try:
                # Fortran writes exponents with D.
                value = float(cell.replace(",", ".").replace("D", "e").replace("d", "e"))
            except ValueError:
                raise InputError(
                    f"line {line}, entry {j + 1}: '{cell[:SHOWN_CHARACTERS]}' is not a number. "
                    "Write a plain number, such as -1234.5 or Inf."
                ) from None
            if math.isnan(value):
                raise InputError(f"line {line}, entry {j + 1}: NaN is a missing entry. Write a number.")
            values[i, j] = value
    return values


def _without_thousands_separators(rows: list[CellRow]) -> list[CellRow] | None:
    """None unless a number such as 1,234.5 shows which mark is which, and all other numbers agree."""
    with_both = [cell for row in rows for cell in row.cells if "," in cell and "." in cell]
    if not with_both:
        return None
    comma_is_first = with_both[0].index(",") < with_both[0].index(".")
    separator = "," if comma_is_first else "."
    decimal_mark = "." if comma_is_first else ","
    grouped = re.compile(rf"[+-]?[1-9]\d{{0,2}}([{separator}]\d{{3}})+([{decimal_mark}]\d+)?")
    plain = []
    for line, cells in rows:
        if not all(grouped.fullmatch(cell) for cell in cells if separator in cell):
            return None
        plain.append(CellRow(line, [cell.replace(separator, "").replace(decimal_mark, ".") for cell in cells]))
    return plain


def _cells_with(mark: str, rows: list[CellRow]) -> list[NumberedText]:
    return [NumberedText(line, cell) for line, cells in rows for cell in cells if mark in cell]


def _check_decimal_marks(rows: list[CellRow], commas: bool) -> None:
    with_comma = _cells_with(",", rows)
    if not with_comma and not commas:
        return
    with_point = _cells_with(".", rows)
    if with_comma and with_point:
        raise _ambiguous(with_comma[0], "the file has both points and commas in its numbers")
    doubtful = with_point if commas else with_comma
    if doubtful and all(GROUPED.fullmatch(cell.text) for cell in doubtful):
        raise _ambiguous(doubtful[0], "it may have a decimal mark or a thousands separator")


def _ambiguous(cell: NumberedText, why: str) -> InputError:
    return InputError(
        f"line {cell.line}: '{cell.text}' is ambiguous, since {why}. Write numbers as 1234.5, or as 1.2345e3."
    )
