"""Text as people save it: its encoding, and its lines as cells."""

import codecs
import csv
import re
from enum import Enum, auto
from pathlib import Path

from epbench.errors import InputError
from epbench.formats.cells import BROKEN, GROUPED, NUMBER, STATED_BLANK, CellRow, NumberedText, filled_width
from epbench.formats.limits import Allowance, text_bytes

TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "∞": "inf", "\xa0": " ", "\u202f": " ", "\u200b": "", "\ufeff": "", "\x1a": ""}
)


# Comments, Excel's "sep=" line and MATLAB's []. A cell such as #N/A, #DIV/0! or #### is no comment.
_SKIPPED = re.compile(r'\s*(%|#(?!N/A|[A-Z/0]+[!?]|#+\s*[,;\t]\s*-?\d)|"?sep=|\[\s*\]\s*$)')
_MARKED_LABEL = re.compile(r"\s*[#%](?![#%])")  # a doubled mark is always a comment
_LIKELY_LABEL = re.compile(r"[#%]\s*of\b|#\d+$", re.IGNORECASE)  # such as "# of units", "% of sales" or "#2"
_START_BYTES = 1 << 16  # of each table, that are searched for a decimal comma
_SAMPLE_LINES = 20  # from which the delimiter is found


class MarkedRows(Enum):
    """Of the lines that start with # or % and may be rows, those that are read as rows."""

    LIKELY = auto()
    NONE = auto()
    ALL = auto()

    def chosen(self, marked: list[CellRow], rows: list[CellRow]) -> list[CellRow]:
        # A file with only comments is never data.
        if self is MarkedRows.NONE or not any(any(row.cells) for row in rows):
            return []
        if self is MarkedRows.ALL and _body(rows):
            return marked
        return [row for row in marked if _LIKELY_LABEL.match(row.cells[0])]


def decode(data: bytes, errors: str = "strict") -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8"
    try:
        return data.decode(encoding, errors).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not {encoding.upper()} text. Save the file with encoding UTF-8.") from None


def shows_decimal_commas(path: Path) -> bool:
    """Whether the start of a table proves that its author writes decimal commas."""
    with path.open("rb") as file:
        lines = _lines(decode(file.read(_START_BYTES), "replace"))
    delimiter = _delimiter(lines)
    cells = [cell for _, line in lines for cell in _cells(line, delimiter)]
    return any("," in cell and NUMBER.fullmatch(cell) and not GROUPED.fullmatch(cell) for cell in cells)


def read_rows(path: Path, kind: str, commas: bool, allowance: Allowance) -> tuple[list[CellRow], list[CellRow]]:
    """Every line but the comments, and the comments that may be rows. `commas`: the folder has decimal commas."""
    # Numbers are ASCII in every code page, and headings are dropped.
    text = decode(text_bytes(path), "replace")
    allowance.numbers(path.name, max(map(text.count, ",;\t\n")))
    lines = _lines(text)
    marked = [line for line in _all_lines(text) if _MARKED_LABEL.match(line.text) and _SKIPPED.match(line.text)]
    has_numbers = any(re.search(r"(?<!\w)\d|inf", line, re.IGNORECASE) for _, line in lines)
    delimiter = _delimiter(lines if has_numbers else lines + marked)
    if delimiter == "," and kind in ("vector", "bound", "either") and _is_comma_column(lines, commas):
        delimiter = ";"
    rows = []
    for number, line in lines:
        cells = [line] if line == STATED_BLANK else _cells(line, delimiter)
        rows.append(CellRow(number, cells))
    comments = [CellRow(number, _marked_cells(line, delimiter)) for number, line in marked]
    return rows, _like_rows(comments, rows)


def _marked_cells(line: str, delimiter: str) -> list[str]:
    """Where spaces separate the cells, all the words before the first number are the label."""
    cells = _cells(line, delimiter)
    if delimiter != " ":
        return cells
    first_number = next((j for j, cell in enumerate(cells) if NUMBER.fullmatch(cell)), len(cells))
    return [" ".join(cells[:first_number]), *cells[first_number:]]


def _like_rows(comments: list[CellRow], rows: list[CellRow]) -> list[CellRow]:
    """The comments that are a label and numbers, in a table whose other rows are just the same."""
    found = [comment for comment in comments if _is_labelled(comment.cells)]
    if not found:
        return []
    body = _body(rows)
    if not body:
        return found
    if not _is_labelled(body[-1]):
        return []
    # Blank cells at the end of a line may or may not be entries.
    width = max(filled_width(cells) for cells in body if _is_labelled(cells))
    return [comment for comment in found if filled_width(comment.cells) <= width <= len(comment.cells)]


def _body(rows: list[CellRow]) -> list[list[str]]:
    return [row.cells for row in rows if any(map(NUMBER.fullmatch, row.cells)) and not _is_pandas_header(row)]


def _is_pandas_header(row: CellRow) -> bool:
    return row.cells[:2] == ["", "0"]


def _is_labelled(cells: list[str]) -> bool:
    label, *entries = cells
    if not label or not entries or NUMBER.fullmatch(label):
        return False
    return all(not entry or NUMBER.fullmatch(entry) or BROKEN.fullmatch(entry) for entry in entries)


def _all_lines(text: str) -> list[NumberedText]:
    if not text.isascii():
        text = text.translate(TYPOGRAPHY)
    return [NumberedText(number, line) for number, line in enumerate(text.splitlines(), 1)]


def _lines(text: str) -> list[NumberedText]:
    return [line for line in _all_lines(text) if not _SKIPPED.match(line.text)]


def _has_words(line: str) -> bool:
    """Whether it has letters other than those of exponents and of Inf."""
    return bool(re.search(r"[^\W\d_ed]", line.lower().replace("inf", "")))


def _delimiter(lines: list[NumberedText]) -> str:
    # From the last lines, since a title may hold any punctuation.
    tail = [line for _, line in lines if re.search(r"\d|inf", line, re.IGNORECASE)][-_SAMPLE_LINES:]
    data = [line for line in tail if not _has_words(line)] or tail[-1:]
    # A quoted cell may hold any delimiter, so 0 takes its place.
    sample = "\n".join(re.sub(r'"[^"]*"', "0", line).strip() for line in data)
    if re.search(r";.", sample):
        return ";"
    if "\t" in sample and not re.search(r",\t|\t,", sample):
        return "\t"
    if "|" in sample:
        return "|"
    if re.search(r"[\df] +[-+.\dIi]", sample) and ", " not in sample:
        return " "
    if not re.search("[,;]", sample) and len(data) == 1 and "\t" in data[0]:
        return "\t"  # one number between blank cells
    # Any semicolon ends its line. So "1,5;" is one number, and "1, 5;" or "1,2,3;" is a row as MATLAB writes it.
    commas_separate = re.search(r",.*,|, |\.", sample)
    return ";" if ";" in sample and not commas_separate else ","


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter != ";":
        line = line.rstrip("; ")
    if delimiter == " ":
        line = line.strip()
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    elif delimiter == " ":
        cells = line.split()
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells] or [""]


def _is_comma_column(lines: list[NumberedText], commas: bool) -> bool:
    """Whether lines such as 1,5 are one number each. Alone they could as well be two."""
    data = [line.strip() for _, line in lines if NUMBER.fullmatch(line.strip())]
    if not data or any(line.count(",") > 1 or "." in line or line[0] == "," for line in data):
        return False
    if any(re.search(r"\w,\w", line) and not NUMBER.fullmatch(line.strip()) for _, line in lines):
        return False  # a header or a label shows that commas separate cells
    if commas:
        return True
    # Rows of two entries would all have a comma.
    with_comma = [line for line in data if "," in line]
    return 0 < len(with_comma) < len(data)
