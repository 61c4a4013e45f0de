"""The sheets of an .ods file. A repeated cell or row stays one item until its sheet is wanted."""

import zipfile
from xml.etree.ElementTree import Element

from epbench.formats.sheets import RECALCULATE, CellSpan, Sheet, SheetRow, cell_name, cell_text, elements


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
    paragraphs = ["".join(paragraph.itertext()) for paragraph in cell.findall("p")]
    if cell.get("calcext:value-type") == "error":
        return cell_text(" ".join(paragraphs)) or "#N/A"
    if cell.get("office:value"):
        return cell_text(float(cell.attrib["office:value"]))
    if cell.get("office:time-value"):
        # PT01H30M would pass for a word, and so for a heading.
        return cell.attrib["office:time-value"].removeprefix("PT").translate(str.maketrans("HM", "::", "S"))
    for kind in ("date", "boolean", "string"):
        if cell.get(f"office:{kind}-value"):
            return cell_text(cell.get(f"office:{kind}-value"))
    if cell.get("table:formula") and not paragraphs and cell.get("office:string-value") is None:
        return None
    return cell_text(" ".join(paragraphs))
