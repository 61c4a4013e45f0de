"""Headers and labels that contradict the way in which a table is read: its order, its relation or its side."""

import math
import re
from typing import Any, NamedTuple

from epbench.errors import InputError
from epbench.formats.cells import SHOWN_CHARACTERS, NumberedText
from epbench.formats.headings import other_sense, word_for_bound
from epbench.formats.names import RIGHT_SIDES
from epbench.formats.tables import CellTable
from epbench.model.arrays import is_absent

_OTHER_BOUND = {"lb": "ub|upper( bounds?)?", "ub": "lb|lower( bounds?)?"}
_NAMES_SHOWN = 4


class _NamedAxis(NamedTuple):
    """The names along one side of a table."""

    table: CellTable
    names: list[str]


def numbering(names: list[str]) -> list[int]:
    """The numbers in names such as x1, x2, x3. Empty unless the names differ in nothing else."""
    numbers = []
    stems = set()
    for name in names:
        match = re.fullmatch(r"(\D*)(\d{1,9})(\D*)", name)
        if not match:
            return []
        numbers.append(int(match[2]))
        stems.add((match[1], match[3]))
    return numbers if len(stems) == 1 else []


def check_order(tables: list[CellTable], fields: dict[str, Any], n: int) -> None:
    """Entries are matched by position, so names that say otherwise must not be dropped."""
    variables = []
    for table in tables:
        is_constraint = any(table is fields.get(left) for left in RIGHT_SIDES)
        if table.shape[1] == n:
            variables.append(_NamedAxis(table, table.header if len(table.header) == n else []))
        if table.shape[0] == n and not is_constraint:
            variables.append(_NamedAxis(table, table.labels if len(table.labels) == n else []))
    _check_same_order(variables)
    for left, rights in RIGHT_SIDES.items():
        sides = [fields.get(name) for name in (left, *rights)]
        _check_same_order([_NamedAxis(side, side.labels) for side in sides if isinstance(side, CellTable)])


def _check_same_order(axes: list[_NamedAxis]) -> None:
    for table, names in axes:
        numbers = numbering(names)
        is_shuffled = numbers != sorted(numbers) and max(numbers) <= len(numbers)
        for other, other_names in axes:
            is_permutation = sorted(names) == sorted(other_names) and names != other_names
            is_shuffled_alone = is_shuffled and numbering(other_names) != numbers and math.prod(other.shape) > 1
            if is_permutation or is_shuffled_alone:
                shown = ", ".join(names[:_NAMES_SHOWN])
                if len(names) > _NAMES_SHOWN:
                    shown += ", …"
                where = "along its other side" if other is table else f"in {other.source}"
                raise InputError(
                    f"{table.source} lists its entries in another order ({shown}) than {where}. "
                    "Put them in the same order."
                )


def check_senses(fields: dict[str, Any]) -> None:
    """Refuse a constraint that is labelled with another relation than its field has."""
    senses = {"Aeq": "=", "beq": "=", "G": "≤", "h": "≤", "l": "≥", "u": "≤"}
    if "b" in fields:
        senses["A"] = senses["b"] = "≤" if is_absent(fields.get("G")) else "="
    for field, sense in senses.items():
        table = fields.get(field)
        if not isinstance(table, CellTable):
            continue
        found = other_sense(table.labels, sense, table.corner)
        if not found and field not in RIGHT_SIDES:  # the header of a matrix names variables
            found = other_sense(table.header, sense)
        if found:
            line = table.lines[table.labels.index(found)] if found in table.labels else table.words[-1].line
            raise InputError(
                f"{table.source}: line {line} says '{found}', but every row of {field} is read as {sense}. "
                "Write a row with ≥ as ≤ by negating both sides, and keep equalities in Aeq, beq."
            )


def check_side(field: str, table: CellTable) -> None:
    """Refuse lower bounds under the header of upper bounds, and the reverse."""
    other = _OTHER_BOUND.get(field)
    if other and len(table.header) == 1 and re.fullmatch(other, table.header[0], re.IGNORECASE):
        raise InputError(f"{table.source} has the header '{table.header[0]}', of the other bound. Correct one of them.")


def check_words(table: CellTable, missing: int) -> None:
    """Where bounds are missing, refuse a word such as "free" that was taken for a heading or a label."""
    words = table.words
    if len(table.lines) == 1 and table.shape[1] > 1:
        words = words + [NumberedText(table.lines[0], label) for label in table.labels]
    word = word_for_bound(words, missing)
    if word:
        raise InputError(
            f"{table.source}: line {word.line}: '{word.text[:SHOWN_CHARACTERS]}' may be a heading or an entry. "
            "Write Inf or -Inf for no bound, and start a title with #."
        )
