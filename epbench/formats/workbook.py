"""A workbook with one sheet for each array, read by python-calamine."""

import io
import re
import zipfile
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from epbench.errors import InputError
from epbench.formats.cells import CellRow
from epbench.formats.limits import MAX_TEXT_BYTES, Allowance
from epbench.formats.names import Group, NamedValue, key, kind_of
from epbench.formats.tables import read_table
from epbench.formats.text import TYPOGRAPHY

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SHEET_FILE = r"xl/worksheets/[^/]+\.xml"
_START_BYTES = 4096  # of a sheet's file, within which it states its size
_ERROR = re.compile(r"#(N/A|GETTING_DATA|[A-Z/0]+[!?])|Err:\d+")
# How .xlsx and .ods mark an error cell, and what makes it a cell of text.
_ERROR_MARKS = {
    _SHEET_FILE: (rb"""(<(?:\w+:)?c\s[^<>]*?\bt=)["']e["']""", rb'\1"str"'),
    r"content\.xml": (rb'office:string-value=""(?=[^<>]*value-type="error")|calcext:value-type="error"', b""),
}


def read_workbook(path: Path, allowance: Allowance) -> Group:
    from python_calamine import CalamineError, CalamineWorkbook

    _check_size(path)
    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(_with_errors_as_text(file))
    except CalamineError as error:
        raise InputError(f"It is not a workbook that can be read ({error}). Save it again, with no password.") from None
    if len(book.sheet_names) == 1 and kind_of(book.sheet_names[0]) == "matrix":
        raise InputError(f"Its only sheet is '{book.sheet_names[0]}'. Put each array on a sheet of its name: M, q, ….")
    is_binary = path.suffix.lower() in (".xls", ".xlsb")
    entries = [NamedValue(name, partial(_sheet, book, allowance, is_binary, name)) for name in book.sheet_names]
    return Group(entries, workspace=True)


def _with_errors_as_text(file: BinaryIO) -> BinaryIO:
    """The library gives an error cell as a blank, so it gets a copy in which they are text."""
    if zipfile.is_zipfile(file):
        with zipfile.ZipFile(file) as archive:
            if any(part.file_size > MAX_TEXT_BYTES for part in archive.infolist()):
                raise InputError("A part of it unpacks to over 1 GB, the size limit. Save the arrays as .npz or .mat.")
            changed = _files_with_errors(archive)
            if changed:
                file = io.BytesIO()
                with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
                    for name in archive.namelist():
                        copy.writestr(name, changed.get(name) or archive.read(name))
    file.seek(0)
    return file


def _files_with_errors(archive: zipfile.ZipFile) -> dict[str, bytes]:
    """Each file of the archive that has error cells, with those turned into text."""
    changed = {}
    for name in archive.namelist():
        for pattern, (mark, as_text) in _ERROR_MARKS.items():
            if re.fullmatch(pattern, name):
                content, count = re.subn(mark, as_text, archive.read(name))
                if count:
                    changed[name] = content
    return changed


def _check_size(path: Path) -> None:
    """The library allocates a sheet's whole rectangle, which one far cell makes huge."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if not re.fullmatch(_SHEET_FILE, name):
                continue
            with archive.open(name) as file:
                corner = re.search(rb'dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', file.read(_START_BYTES))
            if corner:
                column, row = corner[1].decode(), corner[2].decode()
                Allowance().array(f"A sheet that ends at {column}{row}", (int(row), _column_number(column)))


def _column_number(letters: str) -> int:
    """A is 1, Z is 26, and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _sheet(book: Any, allowance: Allowance, is_binary: bool, name: str) -> Any:
    from python_calamine import CalamineError

    try:
        sheet = book.get_sheet_by_name(name)
        allowance.array("it", [side + 1 for side in sheet.end or (0, 0)])
        values = sheet.to_python(skip_empty_area=False)
        rows = [CellRow(line, list(map(_text, row))) for line, row in enumerate(values, 1)]
        if key(name) == "name":
            return " ".join(cell for _, cells in rows for cell in cells if cell)
        _check_errors(rows)
        if is_binary and sheet.start:
            top, left = sheet.start
            _check_blanks([CellRow(line, cells[left:]) for line, cells in rows[top:]])
        table = read_table(rows, f"sheet {name}", kind_of(name), commas=False)
    except InputError as error:
        raise InputError(f"sheet {name}: {error}") from None
    except CalamineError as error:
        raise InputError(f"sheet {name} is damaged ({error}). Save the workbook again.") from None
    table.is_sheet = True
    return table


def _check_errors(rows: list[CellRow]) -> None:
    for line, cells in rows:
        for j, cell in enumerate(cells, 1):
            if _ERROR.fullmatch(cell):
                raise InputError(f"line {line}, entry {j}: the cell holds the error {cell}. Correct its formula.")


def _check_blanks(used: list[CellRow]) -> None:
    """In the binary formats, any blank within the used cells may be an error. A heading may have gaps."""
    may_have_heading = len(used) > 1 and any(used[0].cells)
    body = used[1:] if may_have_heading else used
    for line, cells in body:
        if not all(cells):
            raise InputError(
                f"line {line} has a blank cell or an error, which cannot be told apart in this format. "
                "Fill the cell, or save the workbook as .xlsx."
            )


def _text(cell: Any) -> str:
    """As a .csv would have it, with every digit."""
    return repr(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).translate(TYPOGRAPHY).strip()
