"""A workbook with one sheet for each array. python-calamine reads the binary formats, .xls and .xlsb."""

import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from epbench.errors import InputError
from epbench.formats.cells import CellRow, is_word
from epbench.formats.limits import Allowance
from epbench.formats.names import Group, NamedValue, key, kind_of
from epbench.formats.ods import ods_sheets
from epbench.formats.sheets import ERROR, CellSpan, Sheet, SheetRow, cell_text
from epbench.formats.tables import read_table
from epbench.formats.xlsx import main_part, xlsx_sheets

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def read_workbook(path: Path, stack: ExitStack, allowance: Allowance) -> Group:
    sheets = _sheets(path, stack)
    names = list(sheets)
    if len(names) == 1 and kind_of(names[0]) == "matrix":
        raise InputError(f"Its only sheet is '{names[0]}'. Put each array on a sheet of its name: M, q, ….")
    return Group([NamedValue(name, partial(_table, name, read, allowance)) for name, read in sheets.items()])


def _sheets(path: Path, stack: ExitStack) -> dict[str, Callable[[], Sheet]]:
    """The content tells the format, whatever the ending says."""
    if zipfile.is_zipfile(path):
        archive = stack.enter_context(zipfile.ZipFile(path))
        if "content.xml" in archive.namelist():
            found = ods_sheets(archive)
            return {name: partial(found.__getitem__, name) for name in found}
        if main_part(archive).endswith(".xml") and main_part(archive) in archive.namelist():
            return xlsx_sheets(archive)
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
    except CalamineError as error:
        raise InputError(f"It is not a workbook that can be read ({error}). Save it again, with no password.") from None
    return {about.name: partial(_binary_sheet, book, about) for about in book.sheets_metadata}


def _binary_sheet(book: Any, about: Any) -> Sheet:
    from python_calamine import CalamineError, SheetVisibleEnum

    try:
        cells = book.get_sheet_by_name(about.name)
        Allowance().array("it", (cells.height, cells.width))
        # Two rows show the blanks that a far cell leaves, before the whole rectangle is copied.
        values = cells.to_python(skip_empty_area=True, nrows=2)
        if values and "" not in values[-1]:
            values = cells.to_python(skip_empty_area=True)
    except CalamineError as error:
        raise InputError(f"it is damaged ({error}). Save the workbook again.") from None
    except OverflowError:
        raise InputError("a cell is formatted as a date or a time. Format it as a number.") from None
    top, left = cells.start or (0, 0)
    sheet = Sheet(is_hidden=about.visible != SheetVisibleEnum.Visible)
    for line, row in enumerate(values, top + 1):
        spans = [CellSpan(column, cell_text(value)) for column, value in enumerate(row, left) if cell_text(value)]
        may_be_heading = line == top + 1 and spans and len(values) > 1
        if len(spans) < len(row) and not may_be_heading:
            sheet.unknown = (
                f"line {line} has a blank cell, an error or a formula with no saved value, which cannot be told apart "
                "in this format. Fill the cell, or save the workbook as .xlsx."
            )
            break
        sheet.rows.append(SheetRow(line, spans))
    if len(values) > 1 and _may_be_lost_row(values[0], values[1]):
        sheet.notes.append(
            f"line {top + 1} has a label and no numbers. It may be a row of errors or of formulas with no saved value, "
            "which look blank in this format. If it is, type its numbers. To be sure, save the workbook as .xlsx"
        )
    return sheet


def _may_be_lost_row(first: list[Any], second: list[Any]) -> bool:
    """Whether the first row is blank just where the second has numbers."""
    blanks = [not cell_text(value) for value in first]
    return any(blanks) and blanks == [not is_word(cell_text(value)) for value in second]


def _table(name: str, read: Callable[[], Sheet], allowance: Allowance) -> Any:
    try:
        sheet = read()
        if key(name) == "name":
            return " ".join(span.text for row in sheet.rows for span in row.spans)
        if sheet.unknown:
            raise InputError(sheet.unknown)
        rows = sheet.cell_rows(allowance)
        _check_errors(rows)
        table = read_table(rows, f"sheet {name}", kind_of(name), commas=False)
    except InputError as error:
        raise InputError(f"sheet {name}: {error}") from None
    table.is_sheet = True
    table.notes += sheet.notes
    if sheet.is_hidden:
        table.notes.append("it is hidden, but it is used. Show it if it belongs to the problem, or else delete it")
    if sheet.hidden_cell:
        table.notes.append(
            f"it has hidden rows or columns, as at cell {sheet.hidden_cell}, but they are used. "
            "Show them if they belong to the problem, or else delete them"
        )
    return table


def _check_errors(rows: list[CellRow]) -> None:
    for line, cells in rows:
        for j, cell in enumerate(cells, 1):
            if ERROR.fullmatch(cell):
                raise InputError(f"line {line}, entry {j}: the cell holds the error {cell}. Correct its formula.")
