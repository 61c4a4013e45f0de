"""The text that Octave's plain `save` writes."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from epbench.errors import InputError
from epbench.formats.cells import NumberedText
from epbench.formats.forms import unwrapped
from epbench.formats.limits import Allowance, text_bytes
from epbench.formats.names import Group, NamedValue
from epbench.formats.text import decode
from epbench.model.arrays import DENSE_COLUMNS, Vector

_START = re.compile(r"^[#%] name: *(\S+)[ \t\r]*\n[#%] type: *(?:global )?([^\r\n]+)", re.MULTILINE)
_KEYWORD = re.compile(r"[#%] (\w+): *(.*)")
_DENSE = re.compile(r"bool|null_matrix|((float|bool|u?int\d+) )?(scalar|matrix)")
_START_BYTES = 2048  # within which a file must name its first variable
_RANGE_ROUNDING = 3 * math.ulp(1.0)  # relative to the ends of a range


@dataclass
class _OctaveVariable:
    name: str
    kind: str
    keywords: dict[str, str] = field(default_factory=dict)
    lines: list[NumberedText] = field(default_factory=list)
    children: list["_OctaveVariable"] = field(default_factory=list)
    line: int = 0

    def count(self, keyword: str) -> int:
        text = self.keywords.get(keyword, "").strip()
        if not text.isdigit():
            raise self.damaged(f"has no line '# {keyword}:'")
        return int(text)

    def sides(self) -> tuple[int, ...]:
        if "ndims" not in self.keywords:
            return self.count("rows"), self.count("columns")
        sides = self.lines[0].text.split() if self.lines else []
        if not sides or not all(side.isdigit() for side in sides):
            raise self.damaged("does not give its size")
        return tuple(map(int, sides))

    def numbers(self, count: int, width: int | None = None) -> Vector:
        """Exactly as many as the header promises, and `width` on each line."""
        found: list[float] = []
        lines = self.lines[1:] if "ndims" in self.keywords else self.lines  # the first then holds the size
        for number, line in lines:
            try:
                row = [float(word) for word in line.split()]
            except ValueError:
                raise InputError(f"line {number}: {self.name} has an entry that is no number. Correct it.") from None
            if width not in (None, len(row)):
                raise InputError(f"line {number}: {self.name} has {len(row)} entries, but needs {width}. Correct it.")
            found += row
        if len(found) != count:
            raise self.damaged(f"has {len(found)} numbers, but its header promises {count}")
        return np.array(found)

    def damaged(self, how: str) -> InputError:
        return InputError(f"line {self.line}: {self.name} {how}. Save it again.")


def is_octave_text(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(_START.search(decode(file.read(_START_BYTES), "replace")))


def read_octave(path: Path, allowance: Allowance) -> list[NamedValue]:
    return _entries(_variables(path), allowance)


def read_workspace(path: Path, allowance: Allowance) -> Group:
    variables = _variables(path)
    structs = [variable.name for variable in variables if variable.kind.endswith("struct")]
    return unwrapped(Group(_entries(variables, allowance)), structs)


def _entries(variables: list[_OctaveVariable], allowance: Allowance) -> list[NamedValue]:
    return [NamedValue(variable.name, partial(_value, variable, allowance)) for variable in variables]


def _variables(path: Path) -> list[_OctaveVariable]:
    flat = _blocks(decode(text_bytes(path), "replace"))
    return [_with_children(variable, flat) for variable in flat]


def _blocks(text: str) -> Iterator[_OctaveVariable]:
    before, *pieces = _START.split(text)
    line = before.count("\n") + 1
    for name, kind, body in zip(pieces[::3], pieces[1::3], pieces[2::3], strict=True):
        variable = _OctaveVariable(name, kind.strip(), line=line)
        for number, content in enumerate(body.split("\n"), line + 1):
            keyword = _KEYWORD.match(content)
            if keyword:
                variable.keywords[keyword[1]] = keyword[2]
            elif content.strip() and content[0] not in "#%":
                variable.lines.append(NumberedText(number, content.strip()))
        line += body.count("\n") + 1
        yield variable


def _with_children(variable: _OctaveVariable, rest: Iterator[_OctaveVariable]) -> _OctaveVariable:
    """Cells, structs, anonymous functions and the results of `find` are followed by the variables that they hold."""
    count = math.prod(variable.sides()) if variable.kind == "cell" else 0
    if variable.kind == "lazy_index":
        count = 1
    if "length" in variable.keywords and not variable.kind.endswith("string"):
        count = variable.count("length")
    for _ in range(count):
        child = next(rest, None)
        if child is None:
            raise variable.damaged("is cut short")
        variable.children.append(_with_children(child, rest))
    return variable


def _value(variable: _OctaveVariable, allowance: Allowance) -> Any:
    kind = variable.kind.removeprefix("float ")
    if kind.endswith("string"):
        return " ".join(line for _, line in variable.lines) or None
    if kind == "lazy_index":
        return _value(variable.children[0], allowance)
    if kind == "cell":
        return [_value(child, allowance) for child in variable.children]
    if kind.endswith("struct"):
        return _struct(variable, allowance)
    if _DENSE.fullmatch(kind):
        return _dense(variable, allowance)
    if kind in ("range", "double_range"):
        return _range(variable, allowance)
    if kind in ("diagonal matrix", "permutation matrix", "sparse matrix", "sparse bool matrix"):
        return _sparse(variable, allowance)
    raise InputError(f"line {variable.line}: {variable.name} is of the type '{kind}'. Save it as a real array.")


def _struct(variable: _OctaveVariable, allowance: Allowance) -> Group | list[Group]:
    fields = variable.children
    if variable.kind == "scalar struct" or any(child.kind != "cell" for child in fields):
        return Group(_entries(fields, allowance))
    # In a struct array each field is a cell, with one item for each element.
    groups = []
    for items in zip(*(child.children for child in fields), strict=True):
        entries = [
            NamedValue(child.name, partial(_value, item, allowance)) for child, item in zip(fields, items, strict=True)
        ]
        groups.append(Group(entries))
    return groups[0] if len(groups) == 1 else groups


def _dense(variable: _OctaveVariable, allowance: Allowance) -> Vector:
    if not variable.kind.endswith("matrix"):
        return variable.numbers(1).reshape(1, 1)
    sides = variable.sides()
    allowance.array(variable.name, sides)
    if "ndims" in variable.keywords:
        return variable.numbers(math.prod(sides)).reshape(sides, order="F")
    return variable.numbers(math.prod(sides), sides[1]).reshape(sides)


def _range(variable: _OctaveVariable, allowance: Allowance) -> Vector:
    base, limit, step = variable.numbers(3).tolist()
    # With no step, as in ones(1, n), older versions write the length in the limit's place.
    steps = (limit - base) / step if step else limit - 1
    if not math.isfinite(steps):
        raise variable.damaged("is not a finite range")
    # The limit belongs to the range if rounding alone keeps it out, as in 0:0.1:0.3.
    rounding = _RANGE_ROUNDING * max(abs(base), abs(limit)) / abs(step) if step else 0
    count = max(math.floor(steps + min(rounding, 0.5)) + 1, 0)
    allowance.array(variable.name, (count,))
    values = base + step * np.arange(count)
    if step:
        values = values.clip(min(base, limit), max(base, limit))
    return values[None]


def _sparse(variable: _OctaveVariable, allowance: Allowance) -> Any:
    from scipy.sparse import coo_array

    is_permutation = variable.kind == "permutation matrix"
    if is_permutation:
        sides = variable.count("size"), variable.count("size")
    else:
        sides = variable.count("rows"), variable.count("columns")
    count = variable.count("nnz") if "sparse" in variable.kind else min(sides)
    allowance.array(variable.name, sides, count)
    if "sparse" in variable.kind:
        # Each line has a row, a column and a value. Octave counts from 1.
        triples = variable.numbers(3 * count, 3).reshape(count, 3)
        rows, columns, data = (triples - [1, 1, 0]).T
    elif is_permutation:
        rows = variable.numbers(count) - 1
        columns = np.arange(count)
        data = np.ones(count)
        if variable.keywords.get("orient", "").strip() == "r":
            rows, columns = columns, rows
    else:
        rows = columns = np.arange(count)
        data = variable.numbers(count)
    for index, side in zip((rows, columns), sides, strict=True):
        if not ((index >= 0) & (index < side) & (index == np.floor(index))).all():
            raise variable.damaged("has an index outside its size")
    matrix = coo_array((data, (rows.astype(int), columns.astype(int))), shape=sides)
    return matrix if sides[1] > DENSE_COLUMNS else matrix.toarray()
