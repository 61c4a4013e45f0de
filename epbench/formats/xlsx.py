"""The sheets of an .xlsx file, cell by cell.

python-calamine would allocate the whole rectangle up to the farthest cell, and does not show which cells are formulas.
"""

import posixpath
import re
import zipfile
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import cache, partial
from xml.etree.ElementTree import Element

from epbench.formats.sheets import RECALCULATE, CellSpan, Sheet, SheetRow, cell_name, cell_text, elements, formula_words

_TRUE = ("1", "true")
_DATE_FORMATS = {str(number) for number in (*range(14, 23), 45, 46, 47)}  # the built-in ones
# The parts of a number format that are shown as they are, or that give a colour or a currency.
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]', re.IGNORECASE)
_DAY_ZERO = datetime(1899, 12, 30)


def main_part(archive: zipfile.ZipFile) -> str:
    """The name of the part that lists the sheets. It ends in .bin in an .xlsb file."""
    listed = [part for kind, part in _links(archive, "").values() if kind == "officeDocument"]
    return listed[0] if listed else "xl/workbook.xml"


def _links(archive: zipfile.ZipFile, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the name of each part that this one refers to, by its id."""
    folder, name = posixpath.split(part)
    stored = {member.lower().replace("\\", "/"): member for member in archive.namelist()}
    listing = stored.get(posixpath.join(folder, "_rels", f"{name}.rels").lower())
    links = {}
    for link in elements(archive, listing, "Relationship") if listing else ():
        target = posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")
        links[link.attrib["Id"]] = posixpath.basename(link.get("Type", "")), stored.get(target.lower(), target)
    return links


def xlsx_sheets(archive: zipfile.ZipFile) -> dict[str, Callable[[], Sheet]]:
    main = main_part(archive)
    links = _links(archive, main)
    book = _Book(archive, dict(links.values()))
    sheets: dict[str, Callable[[], Sheet]] = {}
    for element in elements(archive, main, "sheet", "calcPr"):
        if element.tag == "calcPr":
            book.is_uncalculated = element.get("fullCalcOnLoad") in _TRUE
            book.is_manual = element.get("calcMode") == "manual"
            continue
        (link,) = (value for name, value in element.items() if name.endswith(":id"))
        is_hidden = element.get("state", "visible") != "visible"
        sheets[element.attrib["name"]] = partial(book.sheet, links[link][1], is_hidden)
    return sheets


class _Book:
    """What the sheets share. `parts` has the name of the part of each kind."""

    def __init__(self, archive: zipfile.ZipFile, parts: dict[str, str]) -> None:
        self.archive = archive
        self.is_uncalculated = False  # it asks the program that opens it to calculate every formula
        self.is_manual = False  # its formulas are calculated only on request
        self.strings = []
        self.date_styles = set()
        strings = parts.get("sharedStrings", "xl/sharedStrings.xml")
        if strings in archive.namelist():
            self.strings = [_string(item) for item in elements(archive, strings, "si")]
        styles = parts.get("styles", "xl/styles.xml")
        if styles in archive.namelist():
            self.date_styles = _date_styles(archive, styles)

    def sheet(self, part: str, is_hidden: bool) -> Sheet:
        sheet = Sheet(is_hidden=is_hidden)
        hidden_columns = []
        formulas: list[str] = []  # the names of the cells whose saved values are used
        line = 0
        for element in elements(self.archive, part, "col", "row"):
            is_folded = _is_folded(element)
            if element.tag == "col":
                if is_folded:
                    hidden_columns.append(range(int(element.attrib["min"]) - 1, int(element.attrib["max"])))
                continue
            line = int(element.get("r", line + 1))
            spans = self._spans(element, line, sheet, formulas)
            if spans:
                sheet.rows.append(SheetRow(line, spans))
            if (is_folded or hidden_columns) and not sheet.hidden_cell:
                unseen = [
                    span for span in spans if is_folded or any(span.column in hidden for hidden in hidden_columns)
                ]
                sheet.hidden_cell = cell_name(line, unseen[0].column) if unseen else ""
        sheet.rows = _in_order(sheet.rows)
        if formulas and (self.is_uncalculated or self.is_manual):
            sheet.notes.append(
                f"the saved values of its formulas are used, as in cell {formulas[0]}, but they may be out of date. "
                "To be sure, save the workbook from a spreadsheet program, with automatic calculation"
            )
        return sheet

    def _spans(self, row: Element, line: int, sheet: Sheet, formulas: list[str]) -> list[CellSpan]:
        spans = []
        column = -1
        for cell in row:
            letters = cell.get("r", "").rstrip("0123456789")
            column = _column(letters) if letters else column + 1
            try:
                text = self._text(cell)
            except OverflowError:
                sheet.unknown = (
                    f"cell {cell_name(line, column)} is formatted as a date or a time. Format it as a number."
                )
                continue
            formula = cell.findtext("f")
            if formula is not None:
                name = cell_name(line, column)
                if self._has_saved_value(cell, text):
                    formulas.append(name)
                else:
                    text = formula_words(formula)  # a title or a label needs no value
                    if not text and not sheet.unknown:
                        sheet.unknown = f"cell {name} has a formula that was never calculated. {RECALCULATE}"
            if text:
                spans.append(CellSpan(column, text))
        return spans

    def _has_saved_value(self, cell: Element, text: str) -> bool:
        if self.is_uncalculated:
            # A program that writes formulas but cannot calculate them saves 0, unless it is told the value.
            return text not in ("", "0")
        gives_empty_text = cell.get("t") == "str" and cell.find("v") is not None
        return bool(text) or gives_empty_text

    def _text(self, cell: Element) -> str:
        kind = cell.get("t", "n")
        inline = cell.find("is")
        if inline is not None:
            return _string(inline)
        value = (cell.findtext("v") or "").strip()
        if not value:
            return ""
        if kind == "s":
            return self.strings[int(value)]
        if kind == "b":
            return str(value in _TRUE)
        if kind != "n":
            return cell_text(value)
        try:
            number = float(value)
        except ValueError:
            return cell_text(value)
        if cell.get("s", "0") in self.date_styles:
            # A spreadsheet turns a typed 1/2 into a date, whose number of days is not what was meant.
            return str(_DAY_ZERO + timedelta(days=number)).removesuffix(" 00:00:00")
        return cell_text(number)


def _is_folded(element: Element) -> bool:
    """Whether a row or a column is hidden, or has no height or width."""
    size = element.get("ht") or element.get("width") or "1"
    return element.get("hidden") in _TRUE or float(size) == 0


def _in_order(rows: list[SheetRow]) -> list[SheetRow]:
    """Some programs write the rows in any order, or one row in several pieces."""
    by_line: dict[int, list[CellSpan]] = {}
    for row in rows:
        by_line.setdefault(row.line, []).extend(row.spans)
    return [SheetRow(line, by_line[line]) for line in sorted(by_line)]


@cache
def _column(letters: str) -> int:
    """A is 0, Z is 25, and AA is 26."""
    if not re.fullmatch(r"[A-Za-z]{1,3}", letters):
        raise ValueError(f"'{letters}' is no column")
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _string(item: Element) -> str:
    """Text in several fonts comes in pieces. Control characters are written as in _x000D_."""
    text = "".join(piece.text or "" for piece in (*item.findall("t"), *item.findall("r/t")))
    return cell_text(re.sub(r"_x(00[0-9A-F]{2})_", lambda code: chr(int(code[1], 16)), text))


def _date_styles(archive: zipfile.ZipFile, part: str) -> set[str]:
    """The numbers of the styles that show a date or a time."""
    is_date = dict.fromkeys(_DATE_FORMATS, True)
    styles: set[str] = set()
    for element in elements(archive, part, "numFmts", "cellXfs"):
        if element.tag == "cellXfs":
            styles = {str(i) for i, style in enumerate(element) if is_date.get(style.get("numFmtId", ""))}
            continue
        for number_format in element:
            code = _LITERALS.sub("", number_format.get("formatCode", "")).split(";")[0]
            is_date[number_format.get("numFmtId", "")] = bool(re.search("[dmyhs]", code, re.IGNORECASE))
    return styles
