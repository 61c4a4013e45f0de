"""A sheet as its filled cells alone, and the XML in which .xlsx and .ods files keep them."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from epbench.errors import InputError
from epbench.formats.cells import CellRow, is_word
from epbench.formats.limits import MAX_TEXT_BYTES, Allowance
from epbench.formats.text import TYPOGRAPHY

RECALCULATE = "Open the workbook in a spreadsheet program, recalculate it and save it, or type the number."
ERROR = re.compile(r"#(N/A|GETTING_DATA|[A-Z/0]+[!?])|Err:\d+")
_CHUNK_BYTES = 1 << 16
# A longer gap reads the same, since no sheet has columns for that many variables.
_LONGEST_GAP = 20_000
# A table may have this many cells, and this many more for each cell that the file stores.
_FREE_CELLS = 1_000_000
_CELLS_PER_STORED = 1_000


class CellSpan(NamedTuple):
    """Equal cells side by side. Columns count from 0."""

    column: int
    text: str
    repeats: int = 1


class SheetRow(NamedTuple):
    """Equal rows, one below the other. Lines count from 1."""

    line: int
    spans: list[CellSpan]
    repeats: int = 1


@dataclass
class Sheet:
    rows: list[SheetRow] = field(default_factory=list)  # only those with a filled cell, from the top
    is_hidden: bool = False
    hidden_cell: str = ""  # the first filled cell in a hidden row or column
    unknown: str = ""  # why the value of some cell cannot be known
    notes: list[str] = field(default_factory=list)

    def cell_rows(self, allowance: Allowance) -> list[CellRow]:
        """As the lines of a .csv file."""
        if not self.rows:
            return []
        width = max(span.column + span.repeats for row in self.rows for span in row.spans)
        ends = [row.line + row.repeats for row in self.rows]
        gaps = [range(end, row.line)[:_LONGEST_GAP] for end, row in zip([1, *ends], self.rows, strict=False)]
        size = width * sum(row.repeats for row in self.rows) + sum(map(len, gaps))
        if size > _FREE_CELLS + _CELLS_PER_STORED * sum(len(row.spans) for row in self.rows):
            raise InputError(
                f"it reaches to {cell_name(ends[-1] - 1, width - 1)}, which is past the size limit for a sheet with so "
                "few different cells. Delete the far cells, or save the arrays as .npz or .mat."
            )
        allowance.numbers("it", size)
        blank = [""] * min(width, 2)
        found = []
        for gap, row in zip(gaps, self.rows, strict=True):
            cells = [""] * width
            for column, text, repeats in row.spans:
                cells[column : column + repeats] = [text] * repeats
            found += [CellRow(line, blank) for line in gap]
            found += [CellRow(row.line + i, cells) for i in range(row.repeats)]
        return found


def cell_name(line: int, column: int) -> str:
    """Such as B3."""
    letters = ""
    number = column + 1
    while number:
        number, letter = divmod(number - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{line}"


def cell_text(value: object) -> str:
    """As a .csv would have it, with every digit."""
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value).translate(TYPOGRAPHY).strip()


def formula_words(formula: str) -> str:
    """The words of a formula that can only give text, such as ="Costs in "&A1. Empty for any other formula."""
    joined = re.sub(r"^(of:)?=?(CONCATENATE\((?=[^()]*\)$))?", "", formula)
    # What stands inside a function, such as IF, need not be in the result.
    outermost = re.sub(r'("[^"]*")|\(.*\)', lambda match: match[1] or "", joined)
    texts = [cell_text(text) for text in re.findall(r'"([^"]*)"', outermost)]
    return " ".join(text for text in texts if is_word(text) and re.search(r"[^\W\d_]{3}", text))


def elements(archive: zipfile.ZipFile, part: str, *tags: str) -> Iterator[Element]:
    """Each element with one of the tags, as it ends. It is then emptied, so the whole tree is never in memory.

    Tags lose their prefixes, which differ from program to program.
    """
    if archive.getinfo(part).file_size > MAX_TEXT_BYTES:
        raise InputError("A part of it unpacks to over 1 GB, the size limit. Save the arrays as .npz or .mat.")
    builder = TreeBuilder()
    ended = []

    def end(tag: str) -> None:
        element = builder.end(tag)
        element.tag = tag.rpartition(":")[2]
        if element.tag in tags:
            ended.append(element)

    parser = expat.ParserCreate()
    parser.StartElementHandler = builder.start
    parser.CharacterDataHandler = builder.data
    parser.EndElementHandler = end
    with archive.open(part) as file:
        while True:
            chunk = file.read(_CHUNK_BYTES)
            try:
                parser.Parse(chunk, not chunk)
            except expat.ExpatError as error:
                raise InputError(f"Its part {part} is damaged ({error}). Save the workbook again.") from None
            for element in ended:
                yield element
                element.clear()
            ended.clear()
            if not chunk:
                return
