"""The sheets of an .ods file. A repeated cell or row stays one item until its sheet is wanted."""

import zipfile
from xml.etree.ElementTree import Element

from epbench.formats.sheets import (
    ERROR,
    RECALCULATE,
    CellSpan,
    Sheet,
    SheetRow,
    cell_name,
    cell_text,
    elements,
    formula_words,
)


def ods_sheets(archive: zipfile.ZipFile) -> dict[str, Sheet]:
    sheets = {}
    hidden_styles = set()
    reader = _SheetReader()
    for element in elements(archive, "content.xml", "style", "table-column", "table-row", "table"):
        if element.tag == "style":
            if any(child.get("table:display") == "false" for child in element):
                hidden_styles.add(element.get("style:name"))
        elif element.tag == "table-column":
            reader.add_column(element)
        elif element.tag == "table-row":
            reader.add_row(element)
        else:
            reader.sheet.is_hidden = element.get("table:style-name") in hidden_styles
            sheets[element.get("table:name", "")] = reader.sheet
            reader = _SheetReader()
    return sheets


class _SheetReader:
    def __init__(self) -> None:
        self.sheet = Sheet()
        self.line = 1
        self.columns = 0
        self.hidden_columns: list[range] = []

    def add_column(self, column: Element) -> None:
        span = range(self.columns, self.columns + _repeats(column, "columns"))
        self.columns = span.stop
        if _is_hidden(column):
            self.hidden_columns.append(span)

    def add_row(self, row: Element) -> None:
        sheet = self.sheet
        spans = []
        column = 0
        for cell in row:
            repeats = _repeats(cell, "columns")
            text = _text(cell)
            if text is None and not sheet.unknown:
                sheet.unknown = f"cell {cell_name(self.line, column)} has a formula with no saved value. {RECALCULATE}"
            if text:
                spans.append(CellSpan(column, text, repeats))
                in_hidden_column = any(
                    column < hidden.stop and hidden.start < column + repeats for hidden in self.hidden_columns
                )
                if (in_hidden_column or _is_hidden(row)) and not sheet.hidden_cell:
                    sheet.hidden_cell = cell_name(self.line, column)
            column += repeats
        if spans:
            sheet.rows.append(SheetRow(self.line, spans, _repeats(row, "rows")))
        self.line += _repeats(row, "rows")


def _repeats(element: Element, direction: str) -> int:
    return max(int(element.get(f"table:number-{direction}-repeated", 1)), 1)


def _is_hidden(element: Element) -> bool:
    return element.get("table:visibility", "visible") != "visible"


def _text(cell: Element) -> str | None:
    """None for a formula with no saved value."""
    shown = cell_text(" ".join("".join(paragraph.itertext()) for paragraph in cell.findall("p")))
    # Some programs save the value 0 with an error.
    if cell.get("calcext:value-type") == "error" or ERROR.fullmatch(shown):
        return shown or "#N/A"
    if cell.get("office:value"):
        return cell_text(float(cell.attrib["office:value"]))
    if cell.get("office:time-value"):
        # PT01H30M would pass for a word, and so for a heading.
        return cell.attrib["office:time-value"].removeprefix("PT").translate(str.maketrans("HM", "::", "S"))
    for kind in ("date", "boolean", "string"):
        if cell.get(f"office:{kind}-value"):
            return cell_text(cell.get(f"office:{kind}-value"))
    formula = cell.get("table:formula")
    if shown or not formula:
        return shown
    gives_empty_text = cell.get("office:string-value") is not None or ('""' in formula and cell.find("p") is not None)
    return "" if gives_empty_text else formula_words(formula) or None
