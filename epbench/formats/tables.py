"""One array from rows of cells, which may have titles, headers, labels and blanks."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from epbench.errors import InputError
from epbench.formats.cells import (
    BROKEN,
    NUMBER,
    STATED_BLANK,
    CellRow,
    NumberedText,
    filled_width,
    is_blank,
    is_word,
    numbers,
)
from epbench.formats.headings import check_header
from epbench.model.arrays import Vector

# Headers that show the first column to be an index: by its own name, and by the names of two columns.
_INDEX = re.compile(r"|i|index|id|row|unnamed: 0", re.IGNORECASE)
_KEYED = re.compile(r"([jkn]|no|idx|var|variable|node|firm|player|item),(val|value|cost|bound|[lu]b|q|b|x0)", re.I)


class VectorSlot(NamedTuple):
    """A place in a vector."""

    line: int
    filled: bool  # whether it holds a number


VectorLayout = list[VectorSlot]


@dataclass
class CellTable:
    """What one table says by itself. Only the other arrays can settle the rest."""

    source: str
    values: Vector  # NaN for a blank bound
    lines: list[int] = field(default_factory=list)
    numbered: bool = False  # the first row is 0, 1, 2, …, which may be a header
    header: list[str] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    # Readings in which what was taken for a margin, a title or spacing is blank entries.
    layouts: list[VectorLayout] = field(default_factory=list)
    doubt: str = ""  # the likeliest cause, should the shape turn out wrong
    notes: list[str] = field(default_factory=list)  # guesses that no shape can confirm
    is_sheet: bool = False  # a sheet does not show the blank cells at its end
    words: list[NumberedText] = field(default_factory=list)  # the last cell of each heading
    corner: str = ""  # the header of the labels
    is_spaced: bool = False  # one number, with blank lines that follow it, a title or a comment

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    @property
    def may_be_vector(self) -> bool:
        """Whether it is one column or one row, which may stand under column numbers."""
        return min(self.shape) <= 1 or (self.numbered and self.shape[0] == 2)

    def no_numbers_error(self) -> InputError:
        found = "has text but no row of numbers" if self.header else "is empty"
        doubts = "".join(f" But {note}." for note in self.notes)
        return InputError(f"{self.source} {found}. Write its numbers, or delete it.{doubts}")


class _TableBody(NamedTuple):
    """The rows of a table, apart from its headings, its left margin and its blank lines."""

    rows: list[CellRow]
    headings: list[CellRow]  # the titles and the header
    header: list[str]  # the cells of the last heading
    header_line: int  # 0 if there is none
    margin: int  # blank columns on the left
    has_stated_blanks: bool


def read_table(everything: list[CellRow], source: str, kind: str, commas: bool) -> CellTable:
    """`kind` is that of `names.kind_of`; `commas` says that the folder has decimal commas."""
    body = _body(everything)
    words = [NumberedText(line, _trimmed(cells)[-1]) for line, cells in body.headings]
    if not body.rows:
        labels_alone = _column_layout(everything, body.headings, [], labelled=True)
        return CellTable(source, np.empty((0, 0)), header=body.header, layouts=[labels_alone], words=words)
    header = body.header
    rows = _rectangle(body.rows, body.header_line, header)
    width = len(rows[0].cells)
    note = check_header(body.header_line, header, rows, kind)
    labels = []
    corner = ""
    if _has_labels(rows, header, kind):
        labels = [row.cells[0] for row in rows]
        rows = [CellRow(line, cells[1:]) for line, cells in rows]
        if len(header) == width:
            corner, *header = header
    table = CellTable(
        source,
        numbers(rows, commas, math.nan if kind == "bound" else None),
        lines=[row.line for row in rows],
        numbered=not body.headings and len(rows) > 1 and _counts_from(0, rows[0].cells),
        header=header,
        labels=labels,
        notes=[text for text in (_comma_note(rows, commas), note) if text],
        words=words,
        corner=corner,
    )
    if kind in ("vector", "bound"):
        _check_is_vector(table)
    blanks_on_right = len(body.rows[0].cells) - width
    _add_layouts(table, everything, body, blanks_on_right)
    table.doubt = _doubt(table, everything, body, blanks_on_right)
    return table


def _body(everything: list[CellRow]) -> _TableBody:
    rows = [row for row in everything if any(row.cells) and row.cells != [STATED_BLANK]]
    margin = _margin(rows)
    rows = _without_margin(rows, margin)
    headings = _headings(rows)
    header = _trimmed(headings[-1].cells) if headings else []
    header_line = headings[-1].line if headings else 0
    stated_blanks = [row for row in everything if row.cells == [STATED_BLANK] and row.line > header_line]
    rows = sorted(rows[len(headings) :] + stated_blanks)
    # A title may stand further left than its table.
    indent = 0 if stated_blanks else _margin(rows)
    if indent and (len(header) == 1 or not any(header[:indent])):
        rows = _without_margin(rows, indent)
        header = header[indent:]
        margin += indent
    return _TableBody(rows, headings, header, header_line, margin, bool(stated_blanks))


def _check_is_vector(table: CellTable) -> None:
    if not table.may_be_vector:
        rows, columns = table.shape
        raise InputError(
            f"it has {rows} rows of {columns} entries, but must be one row or one column. "
            "Remove any index column, and write decimals with a point."
        )


def _comma_note(rows: list[CellRow], commas: bool) -> str:
    """Two lines such as 0 and 1,5 may be two numbers, or a header and a row."""
    if len(rows) != 2 or commas:
        return ""
    first, second = rows
    if first.cells in (["0"], ["1"], ["0,1"]) and "," in first.cells[0] + second.cells[0]:
        return f"the comma is read as a decimal mark, though line {first.line} may be a header"
    return ""


def _add_layouts(table: CellTable, everything: list[CellRow], body: _TableBody, blanks_on_right: int) -> None:
    """The readings of one column, and then of one row, in which the blanks around the numbers are entries."""
    rows, columns = table.shape
    line = table.lines[0]
    layouts = []
    if columns == 1:
        column = _column_layout(everything, body.headings, table.lines, labelled=bool(table.labels))
        layouts.append(column)
        if rows == 1 and len(column) > 1 and not table.labels and not body.has_stated_blanks:
            # Comments are gone, but leave a gap in the numbers of the lines.
            follows_comment = line > len([row for row in everything if row.line <= line])
            table.is_spaced = bool(body.headings) or follows_comment or not column[-1].filled
    if rows == 1:
        blanks_on_left = 0 if table.labels else body.margin
        filled = [False] * blanks_on_left + [True] * columns + [False] * blanks_on_right
        layouts.append([VectorSlot(line, is_filled) for is_filled in filled])
    table.layouts = [layout for layout in layouts if not all(slot.filled for slot in layout)]


def _doubt(table: CellTable, everything: list[CellRow], body: _TableBody, blanks_on_right: int) -> str:
    if body.headings:
        cells = body.headings[-1].cells
        if not all(cells) or any(map(NUMBER.fullmatch, cells)):
            return f"line {body.header_line} has a blank cell or a word, and was taken for a heading"
    if table.labels and len(body.headings) > 1:
        return f"line {body.header_line} has no number, and was taken for a heading"
    for line, cells in everything:
        if line > body.header_line and len(cells) > 1 and not any(cells):
            return f"line {line} has an empty cell"
    if body.margin or blanks_on_right > 0:
        return f"line {table.lines[0]} has an empty cell"
    return ""


def _margin(rows: list[CellRow]) -> int:
    """The number of blank columns on the left. No row is all blank."""
    return min((_first_filled(row.cells) for row in rows), default=0)


def _first_filled(cells: list[str]) -> int:
    return next(j for j, cell in enumerate(cells) if cell)


def _without_margin(rows: list[CellRow], margin: int) -> list[CellRow]:
    return [CellRow(line, cells[margin:]) for line, cells in rows] if margin else rows


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: filled_width(cells)]


def _headings(rows: list[CellRow]) -> list[CellRow]:
    """The titles and the header, which stand above the first entry."""
    count = 0
    for row in rows:
        below = rows[count + 1].cells if count + 1 < len(rows) else []
        if not _is_heading(row.cells, below, rows[-1].cells):
            break
        if count and filled_width(rows[-1].cells) == 1 and re.fullmatch(r"\S+ -?[\d.]+", row.cells[0]):
            break  # a remark on the first value, such as "about 1.5"
        count += 1
    return rows[: _first_entry(rows, count)]


def _first_entry(rows: list[CellRow], count: int) -> int:
    """Where the entries begin, if the first `count` rows look like headings.

    Labels with no value are entries, not titles, if they stand under a header or are numbered like the rest.
    """
    start = count  # of the labels with no value
    while start and len(rows[start - 1].cells) > 1 and filled_width(rows[start - 1].cells) == 1:
        start -= 1
    if not start < count < len(rows) or not is_word(rows[count].cells[0]):
        return count
    above = _trimmed(rows[start - 1].cells) if start else []
    if len(above) > 1 and all(map(is_word, above)) and len(above) == filled_width(rows[count].cells):
        return start
    pattern = _label_pattern(rows[count])
    while count > start and _label_pattern(rows[count - 1]) == pattern:
        count -= 1
    return count


def _label_pattern(row: CellRow) -> str:
    """The same for "firm 1" and "firm 12"."""
    return re.sub(r"\d+", "0", row.cells[0])


def _is_heading(cells: list[str], below: list[str], last: list[str]) -> bool:
    """`below` and `last` are the cells of the next row and of the table's last row."""
    if not cells[0] and below and below[0] and _counts(_trimmed(cells)[1:]):
        return True  # pandas: ",0,1,2"
    if all(is_word(cell) for cell in cells if cell):
        return True
    # A title such as "Market data, 2024": words, and fewer cells than a row or more words than a label.
    words = [cell for cell in cells if re.search(r"[^\W\d_]{3}", cell) and not NUMBER.fullmatch(cell)]
    if not below or not words or BROKEN.fullmatch(cells[0]) or NUMBER.fullmatch(cells[0]):
        return False
    if len(words) > 1:
        return True
    rows_have_labels = is_word(below[0]) and is_word(last[0]) and not any(map(is_word, below[1:]))
    if rows_have_labels and 1 < len(below) <= len(cells):
        return False
    return _filled_count(cells) != _filled_count(last)


def _filled_count(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def _rectangle(rows: list[CellRow], header_line: int, header: list[str]) -> list[CellRow]:
    """Rows of one length, without the blank columns on the right."""
    widest = max(rows, key=lambda row: filled_width(row.cells))
    widest_line = widest.line
    width = filled_width(widest.cells)
    if len(rows) == len(header) == 1 and re.fullmatch(r"(i|id|index)[;\s]\S+", header[0]):
        header = re.split(r"[;\s]", header[0])  # one cell below did not show the separator
    if width == 1 and len(header) > 1 and _is_index(header) and all(row.cells[0].isdigit() for row in rows):
        # The one column is the index, and every value is missing.
        blanks = [""] * (len(header) - 1)
        return [CellRow(line, [cells[0], *blanks]) for line, cells in rows]
    if len(rows) == 1 and len(header) > width and _is_index(header) and rows[0].cells[0] in ("0", "1"):
        # Only the header can show that the one row is short.
        widest_line = header_line
        width = len(header)
    for line, cells in rows:
        if len(cells) < width:
            raise InputError(
                f"line {line} has {len(cells)} entries, but line {widest_line} has {width}. "
                "Fill every cell, and remove notes and thousands separators."
            )
    return [row if len(row.cells) == width else CellRow(row.line, row.cells[:width]) for row in rows]


def _column_layout(
    everything: list[CellRow], headings: list[CellRow], filled_lines: list[int], *, labelled: bool
) -> VectorLayout:
    """Each line below the header as one entry. Where rows have labels, a label alone is a blank entry."""
    above = list(headings)
    while labelled and above and filled_width(above[-1].cells) == 1:
        above.pop()
    header_line = above[-1].line if above else 0
    filled = set(filled_lines)
    entries = [row for row in everything if row.line > header_line and (any(row.cells) or not labelled)]
    return [VectorSlot(row.line, row.line in filled) for row in entries]


def _counts_from(start: int, cells: list[str]) -> bool:
    return all(cell == str(i) for i, cell in enumerate(cells, start))


def _counts(cells: list[str]) -> bool:
    return _counts_from(0, cells) or _counts_from(1, cells)


def _is_index(header: list[str]) -> bool:
    return bool(_INDEX.fullmatch(header[0]) or _KEYED.fullmatch(",".join(header)))


def _has_labels(rows: list[CellRow], header: list[str], kind: str) -> bool:
    """Whether the first column names or numbers the rows, beyond doubt."""
    column = [row.cells[0] for row in rows]
    width = len(rows[0].cells)
    if width == 1:
        return False
    if all(map(is_word, column)):
        return True
    if len(header) == width and _is_index(header) and all(cell.isdigit() for cell in column):
        return True
    if not _counts(column) or len(rows) == 1:
        return False
    if kind in ("square", "either") and width == len(rows) + 1 and (header or not _counts(rows[0].cells)):
        return True
    is_vector = kind in ("vector", "bound") or (kind == "either" and len(rows) > 2)
    # Without such a sign, the lines 1,5 and 2,7 may be numbers with decimal commas.
    has_point_or_blank = any("." in row.cells[-1] or is_blank(row.cells[-1]) for row in rows)
    return is_vector and width == 2 and (len(header) == 2 or has_point_or_blank)
