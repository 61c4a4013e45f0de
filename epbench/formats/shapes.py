"""Tables become arrays here, where the other arrays' shapes tell headers, margins and blank entries apart."""

import re
from typing import Any

import numpy as np

from epbench.errors import InputError
from epbench.formats.blanks import below_header, empty_cell_error, fitting_layout, is_one_row
from epbench.formats.labels import check_order, check_senses, check_side, check_words, numbering
from epbench.formats.names import PART_NUMBERS, PART_SQUARES, PART_VECTORS, RIGHT_SIDES, shape
from epbench.formats.tables import CellTable
from epbench.model.arrays import Vector, is_absent

_SQUARES = ("P", "M", "H", "Q", *PART_SQUARES)
_PER_VARIABLE = ("q", "lb", "ub", "x0", "solution", "l1_weight", *PART_VECTORS)
_SINGLE = ("c1", "c2", "saturation", *PART_NUMBERS)
_NO_BOUND = {"lb": -np.inf, "l": -np.inf, "ub": np.inf, "u": np.inf}
# MATLAB writes [] as an empty file, and quadprog's users give [] for these.
_OPTIONAL = ("A", "b", "Aeq", "beq", "G", "h", *_NO_BOUND, "x0", "solution", "c1", "c2")
_VARIABLE_NAME = re.compile(r"[a-z]{0,3}[_ (\[]?\d+[)\]]?", re.IGNORECASE)  # such as x2 or x(2)


def settle_tables(fields: dict[str, Any], members: list[dict[str, Any]], warnings: list[str]) -> None:
    """Replace each table by its array. Whatever had to be assumed goes into `warnings`."""
    owners = (*members, fields)
    squares = [owner[field] for owner in owners for field in _SQUARES if not is_absent(owner.get(field))]
    n = _variable_count(squares)
    square_tables = [square for square in squares if isinstance(square, CellTable)]
    named_tables = [pair for owner in owners for pair in _tables(owner)]
    tables = [table for _, table in named_tables]

    ordered_fields = (*_SQUARES, *_PER_VARIABLE, *RIGHT_SIDES)
    check_order([table for field, table in named_tables if field in ordered_fields], fields, n)
    check_senses(fields)
    warnings += _unconfirmed_guesses(tables)
    if any(set(np.diff(table.lines)) == {2} for table in square_tables):
        _ignore_blank_lines(tables)  # the folder is double-spaced
    for owner in owners:
        _drop_empty(owner, warnings)

    has_column_numbers = any(table.numbered and table.shape[0] == n + 1 for table in square_tables)
    reader = _TableReader(has_column_numbers, warnings)
    for owner in owners:
        for field, table in _tables(owner):
            if field in _SQUARES:
                owner[field] = reader.square(table, n)
    for owner in owners:
        for field, table in _tables(owner):
            if field in _SINGLE:
                owner[field] = reader.vector(field, table, 1)
            elif field in _PER_VARIABLE:
                owner[field] = reader.vector(field, table, n)
    for left in RIGHT_SIDES:
        reader.constraints(fields, left, n)


def _tables(fields: dict[str, Any]) -> list[tuple[str, CellTable]]:
    return [(field, value) for field, value in fields.items() if isinstance(value, CellTable)]


def _variable_count(squares: list[Any]) -> int:
    """0 if no matrix tells."""
    if not squares:
        return 0
    sides = shape(squares[0])
    return sides[-1] if sides else 1


def _constraint_count(matrix: Any, n: int) -> int:
    """A flat list is one row, unless there is only one variable."""
    sides = shape(matrix)
    if len(sides) > 1 or n == 1:
        return sides[0] if sides else 0
    return 0 if is_absent(matrix) else 1


def _unconfirmed_guesses(tables: list[CellTable]) -> list[str]:
    guesses = []
    if len(tables) == 1:
        # No other shape can confirm that a row of digits was a header.
        (table,) = tables
        if table.doubt and "".join(table.header).isdigit():
            guesses.append(f"{table.source}: {table.doubt}.")
    return guesses + [f"{table.source}: {note}." for table in tables for note in table.notes]


def _ignore_blank_lines(tables: list[CellTable]) -> None:
    for table in tables:
        if not table.labels:
            table.layouts = [layout for layout in table.layouts if is_one_row(layout)]


def _drop_empty(fields: dict[str, Any], warnings: list[str]) -> None:
    for field, table in _tables(fields):
        # Labels with no numbers may be a list of blank bounds.
        if table.values.size or (table.header and field in _NO_BOUND):
            continue
        is_needed = field not in _NO_BOUND and _has_other_side(fields, field)
        if table.header or field not in _OPTIONAL or is_needed:
            raise table.no_numbers_error()
        warnings.append(f"{table.source} is empty, so the problem has no {field}.")
        fields[field] = None


def _has_other_side(fields: dict[str, Any], field: str) -> bool:
    """Whether an empty field is one side of constraints whose other side is given."""
    for left, rights in RIGHT_SIDES.items():
        sides = (left, *rights)
        if field in sides:
            return not all(is_absent(fields.get(side)) for side in sides)
    return False


class _TableReader:
    """`has_column_numbers` says that the square matrices start with a row 0, 1, …, so that the other tables may too."""

    def __init__(self, has_column_numbers: bool, warnings: list[str]) -> None:
        self.has_column_numbers = has_column_numbers
        self.warnings = warnings
        self.matrix_doubt = ""  # about the matrix, whose size the vectors are held to

    def _without_column_numbers(self, table: CellTable) -> Vector:
        if not self.has_column_numbers:
            self.warnings.append(f"{table.source} has one row too many, so its first (0, …) is taken for a header.")
        return table.values[1:]

    def _warn_if_only_zero(self, table: CellTable) -> None:
        if table.shape in ((1, 1), (2, 1)) and not table.values.any() and not table.header:
            self.warnings.append(f"{table.source} holds only 0, which may be a header. It is read as the matrix.")

    def square(self, table: CellTable, n: int) -> Vector:
        values = table.values
        if table.numbered and table.shape[0] == n + 1:
            values = self._without_column_numbers(table)
        if table.doubt and values.shape != (n, n):
            raise _shape_error(table, "a square matrix")
        self._warn_if_only_zero(table)
        if table.doubt:
            self.matrix_doubt = f" (in {table.source}, {table.doubt})"
        return values

    def constraints(self, fields: dict[str, Any], left: str, n: int) -> None:
        """Settle the matrix `left` and its right-hand sides, in place."""
        rights = [right for right in RIGHT_SIDES[left] if fields.get(right) is not None]
        if isinstance(fields.get(left), CellTable):
            fields[left] = self._constraint_matrix(fields, left, rights[0] if rights else "", n)
        count = _constraint_count(fields.get(left), n)
        for right in rights:
            if isinstance(fields[right], CellTable):
                fields[right] = self.vector(right, fields[right], count)

    def _constraint_matrix(self, fields: dict[str, Any], left: str, right: str, n: int) -> Vector:
        """`right` names the right-hand side that it must fit, and is empty if there is none."""
        table: CellTable = fields[left]
        side = fields.get(right)
        rows, columns = table.shape
        size = max(shape(side), default=0)
        side_is_numbered = isinstance(side, CellTable) and side.numbered
        self._warn_if_only_zero(table)
        values = table.values
        if table.numbered:
            both_have_headers = side_is_numbered and self.has_column_numbers and rows >= size
            if both_have_headers or rows == size + 1:
                values = self._without_column_numbers(table)
            elif self.has_column_numbers:
                self.warnings.append(f"{table.source} starts with 0, 1, …, which may be a header. It is read as a row.")
            elif side_is_numbered and rows == size:
                self._doubt_first_constraint(table, left, right)
        least_rows = size - 1 if side_is_numbered else size
        is_short = rows < least_rows
        if is_short and columns == 1 and table.layouts and len(table.layouts[0]) >= size:
            raise empty_cell_error(table, table.layouts[0])
        if table.doubt and right and (columns != n or is_short):
            raise _shape_error(table, f"{size} rows of {n} entries")
        return values

    def _doubt_first_constraint(self, table: CellTable, left: str, right: str) -> None:
        doubt = f"The first rows of {left} (0, 1, …) and {right} (0) may be column numbers or a constraint."
        # Only in text can the user settle it, since a sheet does not tell 0.0 from 0.
        if not table.is_sheet:
            fix = f"Delete them if they are a header; otherwise write the first entry of {right} as 0.0."
            raise InputError(f"{doubt} {fix}")
        self.warnings.append(f"{doubt} They are read as a constraint.")

    def vector(self, field: str, table: CellTable, size: int) -> Vector:
        if self.has_column_numbers and table.numbered and table.shape[1] == 1 and table.shape[0] <= size:
            table = below_header(table, size)
        if not size or not table.may_be_vector:
            return table.values  # the model says what is wrong
        check_side(field, table)
        values, lines = self._entries(field, table, size)
        if field in (*_NO_BOUND, "l1_weight") and 0 < values.size < size:
            check_words(table, size - values.size)
        layout = None if values.size == size else fitting_layout(field, table, size)
        if layout:
            if field not in _NO_BOUND:
                raise empty_cell_error(table, layout)
            values = np.full(size, np.nan)
            values[[slot.filled for slot in layout]] = table.values.ravel()
            lines = np.array([slot.line for slot in layout])
        elif values.size == 1 < size and field in ("lb", "ub", "l1_weight"):
            self._check_one_for_all(field, table, size)
        elif not values.size:
            raise table.no_numbers_error()
        elif values.size != size:
            raise _shape_error(table, f"{size} {'entry' if size == 1 else 'entries'}", self.matrix_doubt)
        blank = np.isnan(values)
        if blank.any():
            self.warnings.append(
                f"{table.source}: a blank cell is read as no bound ({blank.sum()} in all, from line {lines[blank][0]})."
            )
        return np.where(blank, _NO_BOUND.get(field, np.nan), values)

    def _entries(self, field: str, table: CellTable, size: int) -> tuple[Vector, Any]:
        """The numbers of a vector without a header of column numbers, and the line of each."""
        rows, columns = table.shape
        lines = np.repeat(table.lines, columns)
        if table.numbered and (rows == size + 1 or columns > 1):
            return self._without_column_numbers(table).ravel(), lines[columns:]
        starts_with_zero = table.shape == (size, 1) and table.values[0, 0] == 0
        if self.has_column_numbers and starts_with_zero and (table.numbered or size == 1):
            doubt = f"{table.source} starts with 0, which may be a header, as in the matrices, or an entry."
            if field in ("lb", "ub") and size == 2:  # the other number may be one for all
                raise InputError(f"{doubt} Remove it or write 0.0.")
            self.warnings.append(f"{doubt} It is read as an entry.")
        return table.values.ravel(), lines

    def _check_one_for_all(self, field: str, table: CellTable, size: int) -> None:
        """One number stands for every variable, unless the table shows that it is one of several."""
        labels = [label for label in table.labels if label not in ("0", "1")]  # pandas and R number even one row
        header_lists_variables = len(table.header) == size and numbering(table.header)
        if any(map(_VARIABLE_NAME.fullmatch, labels)) or header_lists_variables:
            raise InputError(
                f"{table.source}, line {table.lines[-1]}: it gives a number for only one of {size} variables. "
                "Give an entry for each, or one number with no label for all."
            )
        names = [name for name in (*table.labels, *table.header) if name.lower() != field]
        may_name_a_variable = len(names) > 1 or set(table.labels) & set(names) or re.search(r"\d$", "".join(names))
        may_have_lost_entries = size == 2 or table.layouts or table.is_sheet or len(table.words) >= size - 1
        if may_name_a_variable or may_have_lost_entries:
            self.warnings.append(f"{table.source} has one number, which is used for all {size} variables.")


def _shape_error(table: CellTable, wanted: str, elsewhere: str = "") -> InputError:
    rows, columns = table.shape
    cause = f": {table.doubt}" if table.doubt else elsewhere
    return InputError(
        f"Mismatched shapes: {table.source} has {rows} × {columns} numbers, but needs {wanted}{cause}. "
        "Check for a missing or an extra entry."
    )
