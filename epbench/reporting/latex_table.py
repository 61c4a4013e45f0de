"""The one writer of LaTeX tables, for a report and for a paper. A table needs only booktabs and graphicx.

All text that comes here is LaTeX already. The caller escapes it, and splits a long table into pages.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


class Multicolumn(NamedTuple):
    text: str
    width: int  # in columns


LatexRow = Sequence[str | Multicolumn]


class RowGroup(NamedTuple):
    rows: Sequence[LatexRow]
    heading: str = ""


@dataclass(frozen=True)
class LatexTable:
    caption: str
    label: str  # follows "tab:"
    alignment: str  # l, c or r for each column
    head: Sequence[LatexRow]
    body: Sequence[RowGroup]
    column_groups: Sequence[Multicolumn] = ()  # titles above the head. They cover all columns, and may be empty
    notes: Sequence[str] = ()
    rules_between_groups: bool = True  # or else a small gap
    is_wide: bool = False  # it takes both columns of a two-column page
    placement: str = "!htb"

    def latex(self) -> str:
        environment = "table*" if self.is_wide else "table"
        lines = [
            rf"\begin{{{environment}}}[{self.placement}]",
            r"\centering",
            rf"\caption{{{self.caption}}}\label{{tab:{self.label}}}",
            r"\smallskip\footnotesize\setlength{\tabcolsep}{4pt}",
            # It shrinks a table that is wider than the line, and enlarges none.
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{@{{}}{self.alignment}@{{}}}}",
            r"\toprule",
            *self._column_group_lines(),
            *map(_line, self.head),
            *self._body_lines(),
            r"\bottomrule",
            r"\end{tabular}}",
        ]
        if self.notes:
            lines.append(r"\par\smallskip\parbox{\linewidth}{" + "\n".join(self.notes) + "}")
        lines.append(rf"\end{{{environment}}}")
        return "\n".join(lines) + "\n"

    def _column_group_lines(self) -> list[str]:
        if not any(group.text for group in self.column_groups):
            return []
        cells: list[str | Multicolumn] = []
        rules = ""
        first = 1
        for group in self.column_groups:
            if group.text:
                cells.append(group)
                rules += rf"\cmidrule(lr){{{first}-{first + group.width - 1}}}"
            else:
                cells += [""] * group.width
            first += group.width
        return [_line(cells), rules]

    def _body_lines(self) -> list[str]:
        lines: list[str] = []
        for group in self.body:
            is_first = not lines
            lines.append(r"\midrule" if is_first or self.rules_between_groups else r"\addlinespace[2pt]")
            if group.heading:
                lines.append(rf"\multicolumn{{{len(self.alignment)}}}{{@{{}}l}}{{\emph{{{group.heading}}}}} \\")
            lines += map(_line, group.rows)
        return lines


def _line(row: LatexRow) -> str:
    return " & ".join(map(_cell, row)) + r" \\"


def _cell(cell: str | Multicolumn) -> str:
    if isinstance(cell, Multicolumn):
        return rf"\multicolumn{{{cell.width}}}{{c}}{{{cell.text}}}"
    return cell
