"""Tables become arrays here, where the other arrays' shapes tell headers, margins and blank entries apart."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from epbench.errors import InputError
from epbench.formats.headings import other_sense, word_for_bound
from epbench.formats.names import PART_NUMBERS, PART_SQUARES, PART_VECTORS, shape
from epbench.formats.tables import Slot, Table
from epbench.model.arrays import Vector, is_absent

_SQUARES = ("P", "M", "H", "Q", *PART_SQUARES)
_PER_VARIABLE = ("q", "lb", "ub", "x0", "solution", "l1_weight", *PART_VECTORS)
_SINGLE = ("c1", "c2", "saturation", *PART_NUMBERS)
_SIDES = {"A": ("b", "l", "u"), "Aeq": ("beq",), "G": ("h",)}
_NO_BOUND = {"lb": -np.inf, "l": -np.inf, "ub": np.inf, "u": np.inf}
# MATLAB writes [] as an empty file, and quadprog's users give [] for these.
_OPTIONAL = ("A", "b", "Aeq", "beq", "G", "h", *_NO_BOUND, "x0", "solution", "c1", "c2")


def settle_tables(fields: dict[str, Any], members: list[dict[str, Any]], warnings: list[str]) -> None:
    """Replace each table by its array. Whatever had to be assumed goes into `warnings`."""
    parts = (*members, fields)
    squares = [part[field] for part in parts for field in _SQUARES if not is_absent(part.get(field))]
    n = (shape(squares[0]) or (1,))[-1] if squares else 0
    headed = any(isinstance(table, Table) and table.numbered and table.shape[0] == n + 1 for table in squares)
    tables = [(field, value) for part in parts for field, value in part.items() if isinstance(value, Table)]
    _check_order([table for field, table in tables if field in (*_SQUARES, *_PER_VARIABLE, *_SIDES)], fields, n)
    _check_senses(fields)
    if len(tables) == 1 and tables[0][1].doubt and "".join(tables[0][1].header).isdigit():
        warnings.append(f"{tables[0][1].source}: {tables[0][1].doubt}.")  # no other shape can confirm it
    warnings += [f"{table.source}: {table.note}." for _, table in tables if table.note]
    if any(isinstance(table, Table) and set(np.diff(table.lines)) == {2} for table in squares):
        # In a double-spaced folder, a blank line says nothing.
        for _, table in tables:
            table.layouts = [layout for layout in table.layouts if len(dict(layout)) == 1 or table.labels]
    reader = _Reader(headed, warnings)
    for part in parts:
        _drop_empty(part, warnings)
    for part in parts:
        for field, table in part.items():
            if isinstance(table, Table) and field in _SQUARES:
                part[field] = reader.square(table, n)
    for part in parts:
        for field, table in part.items():
            if isinstance(table, Table) and field in (*_PER_VARIABLE, *_SINGLE):
                part[field] = reader.vector(field, table, 1 if field in _SINGLE else n)
    for left, rights in _SIDES.items():
        reader.constraints(fields, left, [right for right in rights if fields.get(right) is not None], n)


def _drop_empty(part: dict[str, Any], warnings: list[str]) -> None:
    for field, table in part.items():
        # Labels with no numbers may be a list of blank bounds.
        if not isinstance(table, Table) or table.values.size or (table.header and field in _NO_BOUND):
            continue
        partners = next(((left, *rights) for left, rights in _SIDES.items() if field in (left, *rights)), ())
        is_needed = field not in _NO_BOUND and not all(is_absent(part.get(name)) for name in partners)
        if table.header or field not in _OPTIONAL or is_needed:
            raise table.nothing()
        warnings.append(f"{table.source} is empty, so the problem has no {field}.")
        part[field] = None


class _Reader:
    """`headed` says that the matrices start with a row of column numbers, so that the others may too."""

    def __init__(self, headed: bool, warnings: list[str]) -> None:
        self.headed, self.warnings = headed, warnings
        self.doubt = ""  # about the matrix, whose size the vectors are held to

    def _without_numbers(self, table: Table) -> Vector:
        if not self.headed:
            self.warnings.append(f"{table.source} has one row too many, so its first (0, …) is taken for a header.")
        return table.values[1:]

    def _check_zero(self, table: Table) -> None:
        if table.shape in ((1, 1), (2, 1)) and not table.values.any() and not table.header:
            self.warnings.append(f"{table.source} holds only 0, which may be a header. It is read as the matrix.")

    def square(self, table: Table, n: int) -> Vector:
        values = self._without_numbers(table) if table.numbered and table.shape[0] == n + 1 else table.values
        if table.doubt and values.shape != (n, n):
            raise _misfit(table, "a square matrix")
        self._check_zero(table)
        if table.doubt:
            self.doubt = f" (in {table.source}, {table.doubt})"
        return values

    def constraints(self, fields: dict[str, Any], left: str, rights: list[str], n: int) -> None:
        table = fields.get(left)
        count = (shape(table) or (0,))[0] if len(shape(table)) > 1 or n == 1 else int(not is_absent(table))
        if isinstance(table, Table):
            self._check_zero(table)
            side = fields[rights[0]] if rights else None
            size = max(shape(side), default=0)
            both = table.numbered and isinstance(side, Table) and side.numbered
            if both and count == size and not self.headed:
                doubt = f"The first rows of {left} (0, 1, …) and {rights[0]} (0) may be column numbers or a constraint."
                if not table.is_sheet:
                    fix = f"Delete them if they are a header; otherwise write the first entry of {rights[0]} as 0.0."
                    raise InputError(f"{doubt} {fix}")
                self.warnings.append(f"{doubt} They are read as a constraint.")
            drop = (both and self.headed and count >= size) or (table.numbered and count == size + 1)
            if self.headed and table.numbered and not drop:
                self.warnings.append(f"{table.source} starts with 0, 1, …, which may be a header. It is read as a row.")
            is_short = count < size - (isinstance(side, Table) and side.numbered)
            fields[left] = self._without_numbers(table) if drop else table.values
            count -= drop
            column = table.shape[1] == 1 and table.layouts and is_short
            if column and len(table.layouts[0]) >= size:
                raise _empty_cell(table, table.layouts[0])
            if table.doubt and rights and (table.shape[1] != n or is_short):
                raise _misfit(table, f"{size} rows of {n} entries")
        for right in rights:
            if isinstance(fields[right], Table):
                fields[right] = self.vector(right, fields[right], count)

    def vector(self, field: str, table: Table, size: int) -> Vector:
        if self.headed and table.numbered and table.shape[1] == 1 and table.shape[0] <= size:
            table = _below_header(table, size)
        values, (rows, columns) = table.values, table.shape
        lines = np.repeat(table.lines, columns)
        if not size or (min(rows, columns) > 1 and not (table.numbered and rows == 2)):
            return values  # the model says what is wrong
        _check_side(field, table)
        if table.numbered and (rows == size + 1 or columns > 1):
            values, lines = self._without_numbers(table), lines[columns:]
        elif self.headed and rows == size and columns == 1 and values[0, 0] == 0 and (table.numbered or size == 1):
            doubt = f"{table.source} starts with 0, which may be a header, as in the matrices, or an entry."
            if field in ("lb", "ub") and size == 2:
                raise InputError(f"{doubt} Remove it or write 0.0.")
            self.warnings.append(f"{doubt} It is read as an entry.")
        values = values.ravel()
        if field in (*_NO_BOUND, "l1_weight") and 0 < values.size < size:
            _check_words(table, size - values.size)
        if values.size != size and (layout := _fitting(field, table, size)):
            if field not in _NO_BOUND:
                raise _empty_cell(table, layout)
            values, lines = np.full(size, np.nan), np.array([line for line, _ in layout])
            values[[filled for _, filled in layout]] = table.values.ravel()
        elif values.size == 1 < size and field in ("lb", "ub", "l1_weight"):
            self._check_shared(field, table, size)
        elif not values.size:
            raise table.nothing()
        elif values.size != size:
            raise _misfit(table, f"{size} {'entry' if size == 1 else 'entries'}", self.doubt)
        if (blank := np.isnan(values)).any():
            self.warnings.append(
                f"{table.source}: a blank cell is read as no bound ({blank.sum()} in all, from line {lines[blank][0]})."
            )
        return np.where(blank, _NO_BOUND.get(field, np.nan), values)

    def _check_shared(self, field: str, table: Table, size: int) -> None:
        """One number stands for every variable, unless the table shows that it is one of several."""
        names = [name for name in (*table.labels, *table.header) if name.lower() != field]
        labels = [label for label in table.labels if label != "0"]  # pandas numbers even a single row
        if any(re.fullmatch(r"[a-z]{0,3}[_ (\[]?\d+[)\]]?", name, re.IGNORECASE) for name in labels) or (
            len(table.header) == size and _numbering(table.header)
        ):
            raise InputError(
                f"{table.source}, line {table.lines[-1]}: it gives a number for only one of {size} variables. "
                "Give an entry for each, or one number with no label for all."
            )
        is_named = len(names) > 1 or set(table.labels) & set(names) or re.search(r"\d$", "".join(names))
        if size == 2 or table.layouts or table.is_sheet or is_named or len(table.words) >= size - 1:
            self.warnings.append(f"{table.source} has one number, which is used for all {size} variables.")


def _below_header(table: Table, size: int) -> Table:
    """The column under its header 0, if blank entries explain why it is too short."""
    below = [layout[1:] for layout in table.layouts if layout[0][1]]
    if not table.is_sheet and not any(len(layout) == size for layout in below):
        return table
    values, lines = table.values[1:], table.lines[1:]
    layouts = below or [[(line, True) for line in lines]]
    return replace(table, values=values, lines=lines, numbered=False, layouts=layouts)


def _check_side(field: str, table: Table) -> None:
    other = {"lb": "ub|upper( bounds?)?", "ub": "lb|lower( bounds?)?"}.get(field)
    if other and len(table.header) == 1 and re.fullmatch(other, table.header[0], re.IGNORECASE):
        raise InputError(f"{table.source} has the header '{table.header[0]}', of the other bound. Correct one of them.")


def _check_words(table: Table, missing: int) -> None:
    words = table.words + [(table.lines[0], label) for label in table.labels if len(table.lines) == 1 < table.shape[1]]
    if found := word_for_bound(words, missing):
        raise InputError(
            f"{table.source}: line {found[0]}: '{found[1][:40]}' may be a heading or an entry. "
            "Write Inf or -Inf for no bound, and start a title with #."
        )


def _check_senses(fields: dict[str, Any]) -> None:
    senses = {"Aeq": "=", "beq": "=", "G": "≤", "h": "≤", "l": "≥", "u": "≤"}
    if "b" in fields:
        senses |= dict.fromkeys(("A", "b"), "≤" if is_absent(fields.get("G")) else "=")
    for field, sense in senses.items():
        if not isinstance(table := fields.get(field), Table):
            continue
        above = [] if field in _SIDES else table.header
        if found := other_sense(table.labels, sense, table.corner) or other_sense(above, sense):
            line = table.lines[table.labels.index(found)] if found in table.labels else table.words[-1][0]
            raise InputError(
                f"{table.source}: line {line} says '{found}', but every row of {field} is read as {sense}. "
                "Write a row with ≥ as ≤ by negating both sides, and keep equalities in Aeq, beq."
            )


def _fitting(field: str, table: Table, size: int) -> list[Slot] | None:
    """The reading with blank entries that has the right size."""
    layouts = table.layouts
    if table.is_spaced and field in ("lb", "ub"):
        # Spacing leaves one number for all, unless it is the last of a full column under the bare name.
        is_column = table.header == [field] and layouts[0][-1][1] and len(layouts[0]) == size > 2
        layouts = layouts if is_column else [] if table.is_sheet else layouts[1:]
    if table.is_sheet and len(layouts) < 2 and (layouts or table.values.size > 1) and not table.labels:
        seen = layouts[0] if layouts else [(line, True) for line in table.lines for _ in range(table.shape[1])]
        step = int(seen[0][0] != seen[-1][0])
        layouts = [seen + [(seen[-1][0] + step * (i + 1), False) for i in range(size - len(seen))]]
    for layout in filter(None, layouts):
        marks = [filled for _, filled in layout]
        if marks == [True, False] and field in ("lb", "ub") and layout[0][0] != layout[1][0] and not table.labels:
            continue  # editors leave one blank line at the end of a file
        # Blank lines after the last entry are spare. A lone number near the top is more likely one for all.
        is_plain = marks.count(True) == 1 and any(marks[:2])
        if len(layout) == size or (len(layout) > size and any(marks) and not any(marks[size:]) and not is_plain):
            return layout[:size]
        if not any(marks) and len(layout) == size + 1:
            return layout[1:]  # a title, and labels with no values
    return None


def _empty_cell(table: Table, layout: list[Slot]) -> InputError:
    line = next(line for line, filled in layout if not filled)
    return InputError(f"{table.source}: line {line}: the cell is empty. Write a number, such as 0.")


def _misfit(table: Table, wanted: str, elsewhere: str = "") -> InputError:
    rows, columns = table.shape
    cause = f": {table.doubt}" if table.doubt else elsewhere
    return InputError(
        f"Mismatched shapes: {table.source} has {rows} × {columns} numbers, but needs {wanted}{cause}. "
        "Check for a missing or an extra entry."
    )


def _numbering(names: list[str]) -> list[int]:
    """The numbers in names such as x1, x2, x3."""
    found = [re.fullmatch(r"(\D*)(\d{1,9})(\D*)", name) for name in names]
    if not all(found) or len({(match[1], match[3]) for match in found if match}) != 1:
        return []
    return [int(match[2]) for match in found if match]


def _check_order(tables: list[Table], fields: dict[str, Any], n: int) -> None:
    """Entries are matched by position, so names that say otherwise must not be dropped."""
    rows = [fields.get(left) for left in _SIDES]
    by_variable = []
    for table in tables:
        is_constraint = any(table is other for other in rows)
        lists = [table.header] if table.shape[1] == n else []
        lists += [table.labels] if table.shape[0] == n and not is_constraint else []
        by_variable += [(table, names if len(names) == n else []) for names in lists]
    groups = [by_variable]
    for left, rights in _SIDES.items():
        sides = [fields.get(name) for name in (left, *rights)]
        groups.append([(side, side.labels) for side in sides if isinstance(side, Table)])
    for group in groups:
        for table, names in group:
            numbers = _numbering(names)
            shuffled = numbers != sorted(numbers) and max(numbers) <= len(numbers)
            for other, others in group:
                same_names = sorted(names) == sorted(others) and names != others
                if same_names or (shuffled and _numbering(others) != numbers and math.prod(other.shape) > 1):
                    where = "along its other side" if other is table else f"in {other.source}"
                    raise InputError(
                        f"{table.source} lists its entries in another order ({', '.join(names[:4])}"
                        f"{', …' * (len(names) > 4)}) than {where}. Put them in the same order."
                    )
