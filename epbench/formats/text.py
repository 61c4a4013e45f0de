"""Text as people save it: its encoding, and its lines as cells."""

import codecs
import csv
import re
from pathlib import Path

from epbench.errors import InputError
from epbench.formats.cells import GROUPED, NUMBER, STATED_BLANK, CellRow, NumberedText
from epbench.formats.limits import Allowance, text_bytes

TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "∞": "inf", "\xa0": " ", "\u202f": " ", "\u200b": "", "\ufeff": "", "\x1a": ""}
)


# Comments, Excel's "sep=" line and MATLAB's []. A cell such as #N/A, #DIV/0! or #### is no comment.
_SKIPPED = re.compile(r'\s*(%|#(?!N/A|[A-Z/0]+[!?]|#+\s*[,;\t]\s*-?\d)|"?sep=|\[\s*\]\s*$)')
_MARKED_LABEL = re.compile(r"\s*[#%] ?[^#%\s,;|]")  # such as "# of units" or "% share"; a doubled mark is a comment
_START_BYTES = 1 << 16  # of each table, that are searched for a decimal comma
_SAMPLE_LINES = 20  # from which the delimiter is found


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
    return rows, _like_rows([CellRow(number, _cells(line, delimiter)) for number, line in marked], rows)


def _like_rows(comments: list[CellRow], rows: list[CellRow]) -> list[CellRow]:
    """The comments that are a label and numbers, in a table whose other rows are just the same."""
    found = [comment for comment in comments if _is_labelled(comment.cells)]
    if not any(any(row.cells) for row in rows):
        # With nothing else in the file, "# 5,5" is a row of numbers that was switched off.
        found = [comment for comment in found if not NUMBER.fullmatch(comment.cells[0].lstrip("#% "))]
    if not found:
        return []
    body = [row.cells for row in rows if any(map(NUMBER.fullmatch, row.cells)) and not _is_pandas_header(row)]
    widths = {len(cells) for cells in body if _is_labelled(cells)}
    if body and not _is_labelled(body[-1]):
        return []
    # Under the label of another row, it is an older copy of that row.
    labels = {cells[0] for cells in body}
    found = [comment for comment in found if comment.cells[0].lstrip("#% ") not in labels]
    return [comment for comment in found if not body or len(comment.cells) in widths]


def _is_pandas_header(row: CellRow) -> bool:
    return row.cells[:2] == ["", "0"]


def _is_labelled(cells: list[str]) -> bool:
    label, *entries = cells
    if not label or not entries or NUMBER.fullmatch(label):
        return False
    return all(not entry or NUMBER.fullmatch(entry) for entry in entries)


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
