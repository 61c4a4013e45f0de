"""Blank entries of a vector. They look like margins or spacing, until the length that is needed tells them apart."""

from dataclasses import replace

from epbench.errors import InputError
from epbench.formats.tables import CellTable, VectorLayout, VectorSlot


def is_one_row(layout: VectorLayout) -> bool:
    return len({slot.line for slot in layout}) == 1


def below_header(table: CellTable, size: int) -> CellTable:
    """The column under its header 0, if blank entries explain why it is too short."""
    below = [layout[1:] for layout in table.layouts if layout[0].filled]
    if not table.is_sheet and not any(len(layout) == size for layout in below):
        return table
    lines = table.lines[1:]
    layouts = below or [[VectorSlot(line, True) for line in lines]]
    return replace(table, values=table.values[1:], lines=lines, numbered=False, layouts=layouts)


def fitting_layout(field: str, table: CellTable, size: int) -> VectorLayout | None:
    """The reading with blank entries that has the right size."""
    is_bound = field in ("lb", "ub")
    layouts = _without_spacing(field, table, size) if is_bound and table.is_spaced else table.layouts
    if table.is_sheet and not table.labels:
        layouts = _with_hidden_blanks(table, layouts, size)
    for layout in layouts:
        if not layout:
            continue
        filled = [slot.filled for slot in layout]
        if is_bound and filled == [True, False] and not is_one_row(layout) and not table.labels:
            continue  # editors leave one blank line at the end of a file
        if len(layout) == size:
            return layout
        # Blank lines after the last entry are spare. But a lone number near the top is more likely one for all.
        ends_in_spare_blanks = len(layout) > size and any(filled) and not any(filled[size:])
        is_one_for_all = filled.count(True) == 1 and any(filled[:2])
        if ends_in_spare_blanks and not is_one_for_all:
            return layout[:size]
        if not any(filled) and len(layout) == size + 1:
            return layout[1:]  # a title, and labels with no values
    return None


def _without_spacing(field: str, table: CellTable, size: int) -> list[VectorLayout]:
    """One bound among blank lines is for all variables, unless it ends a full column under the field's own name."""
    column = table.layouts[0] if table.layouts else []
    if table.header == [field] and len(column) == size > 2 and column[-1].filled:
        return table.layouts
    return [] if table.is_sheet else table.layouts[1:]


def _with_hidden_blanks(table: CellTable, layouts: list[VectorLayout], size: int) -> list[VectorLayout]:
    """A sheet does not show the blank cells at its end. They are added where it is clearly one row or one column."""
    if len(layouts) == 1 and layouts[0]:
        seen = layouts[0]
    elif not layouts and table.values.size > 1:
        seen = [VectorSlot(line, True) for line in table.lines for _ in range(table.shape[1])]
    else:
        return layouts
    last_line = seen[-1].line
    step = 0 if seen[0].line == last_line else 1
    hidden = [VectorSlot(last_line + step * (i + 1), False) for i in range(size - len(seen))]
    return [seen + hidden]


def empty_cell_error(table: CellTable, layout: VectorLayout) -> InputError:
    line = next(slot.line for slot in layout if not slot.filled)
    return InputError(f"{table.source}: line {line}: the cell is empty. Write a number, such as 0.")
