"""The forms in which the variables of a file may give a bifunction: M, q, or P, Q, q, a QP, or a system."""

import math
import re
from dataclasses import dataclass
from typing import Any

from epbench.errors import InputError
from epbench.formats.names import Group, NamedValue, find, is_clearly, is_wide, key, shape, twice
from epbench.formats.tables import CellTable
from epbench.model.arrays import is_absent


@dataclass
class Reading:
    """One way to take some variables as fields. The `warning` is given if this way is chosen."""

    fields: dict[str, NamedValue]
    warning: str = ""
    numbered: tuple[NamedValue, ...] = ()  # the variables from which `bifunctions` was put together

    @property
    def variables(self) -> list[NamedValue]:
        return list(self.numbered or self.fields.values())


def labels(variables: list[NamedValue]) -> str:
    return ", ".join(variable.label for variable in variables)


def forms(entries: list[NamedValue]) -> list[Reading]:
    """The likeliest first. Other names are tried only if the file has none of our own forms."""
    P, M, listed = (_filled(entries, field) for field in ("P", "M", "bifunctions"))
    own = [Reading({"bifunctions": listed})] if listed else []
    if M and is_clearly(M.name, "M"):
        Q = _filled(entries, "Q")
        if P and Q and (P.name, Q.name) == ("P", "Q"):
            own.append(Reading({entry.name: entry for entry in entries if entry.name in ("P", "Q", "q")}))
        return own + _with_linear_term(entries, {"M": M}, "q")
    if own:
        return own
    quadratic = [Reading({"P": P, **_split_q(entries, P)})] if P else []
    has_Q = any("Q" in form.fields for form in quadratic)
    has_clear_P = P is not None and is_clearly(P.name, "P")
    if has_clear_P and has_Q:
        return quadratic
    affine = _with_linear_term(entries, {"M": M}, "q") if M else []
    others = _systems(entries) + _quadprog(entries)
    if has_clear_P:
        found = quadratic + others + affine
    else:
        found = others + (quadratic + affine if has_Q else affine + quadratic)
    # A lone matrix, such as the number m, must not take the place of a problem that has a mistake in it.
    whole = [form for form in found if _is_whole(form)]
    if not whole:
        return found[:1]
    return whole + [form for form in found if not _is_whole(form) and _is_part_of(form, whole[0])]


def _is_whole(form: Reading) -> bool:
    return any(re.fullmatch(r"[qf]\d*", key(variable.name)) for variable in form.variables)


def _is_part_of(form: Reading, other: Reading) -> bool:
    return set(form.variables) <= set(other.variables)


def _filled(entries: list[NamedValue], field: str) -> NamedValue | None:
    """A struct array has every field in every member, with [] in those that the member does not use."""
    found = find(entries, field)
    is_empty = found is not None and not isinstance(found.outcome, CellTable) and is_absent(found.outcome)
    return None if is_empty else found


def _with_linear_term(entries: list[NamedValue], matrix: dict[str, NamedValue], name: str) -> list[Reading]:
    """`name` is q or f. Under a capital letter, the vector may as well be something else."""
    linear = _filled(entries, name)
    if not linear:
        return [Reading(matrix)]
    if is_clearly(linear.name, name):
        return [Reading({**matrix, "q": linear})]
    if is_wide(linear.outcome):
        return [Reading(matrix)]
    warning = f"{linear.label} is read as the vector {name}. If it is, name it {name}. If it is not, remove it."
    return [Reading({**matrix, "q": linear}, warning), Reading(matrix)]


def _quadprog(entries: list[NamedValue]) -> list[Reading]:
    H = find(entries, "H")
    if not H or not (is_clearly(H.name, "H") or find(entries, "f")):
        return []
    found = _with_linear_term(entries, {"H": H}, "f")
    if is_clearly(H.name, "H"):
        found += _with_linear_term(entries, {"H": H}, "q")
    # A vector under its own name comes first, and is never left out.
    clear = [form for form in found if "q" in form.fields and not form.warning]
    return clear or found


def _systems(entries: list[NamedValue]) -> list[Reading]:
    """M1, q1, M2, q2, …: with every number that has a matrix, and then only with those that have a capital M or P."""
    by_number: dict[int, list[NamedValue]] = {}
    for entry in entries:
        match = re.fullmatch(r"[pqm](\d{1,9})", key(entry.name))
        if match:
            by_number.setdefault(int(match[1]), []).append(entry)
    numbers = [i for i in sorted(by_number) if any(key(entry.name)[0] != "q" for entry in by_number[i])]
    clear = [i for i in numbers if any(entry.name[0] in "MP" for entry in by_number[i])]
    if not numbers:
        return []
    system = _system(by_number, numbers)
    if clear in ([], numbers):
        return [system]
    doubtful = [entry for i in numbers if i not in clear for entry in by_number[i]]
    system.warning += f" The system includes {labels(doubtful)}. If that is right, write M or P. If not, remove them."
    return [system, _system(by_number, clear)]


def _system(by_number: dict[int, list[NamedValue]], numbers: list[int]) -> Reading:
    members = []
    for i in numbers:
        unnumbered = [NamedValue(re.sub(r"[_\- ]*\d+", "", old.name), old.read, old.label) for old in by_number[i]]
        members.append(Group(unnumbered))
    has_gap = len(numbers) <= numbers[-1] - numbers[0]
    warning = f"The bifunctions are numbered {numbers}, with a gap. Is one missing?" if has_gap else ""
    variables = tuple(entry for i in numbers for entry in by_number[i])
    return Reading({"bifunctions": NamedValue.of("bifunctions", members)}, warning, variables)


def _split_q(entries: list[NamedValue], P: NamedValue) -> dict[str, NamedValue]:
    """Q and q differ by case alone, so shape decides, except with one variable."""
    found: dict[str, NamedValue] = {}
    letters = [entry for entry in entries if key(entry.name) == "q"]
    for entry in letters:
        field = "Q" if _is_matrix_q(entry.name, entry.outcome, P.outcome) else "q"
        if field not in found:
            found[field] = entry
        elif {entry.name, found[field].name} == {"Q", "q"}:
            return {letter.name: letter for letter in letters if letter.name in ("Q", "q")}
        elif field not in (entry.name, found[field].name) or entry.name == found[field].name:
            raise twice(field, letters, " If one is the other of Q and q, check its shape and its letter case.")
        elif entry.name == field:
            found[field] = entry
    return found


def _is_matrix_q(name: str, value: Any, P: Any) -> bool:
    sides = shape(value)
    # A table may still have a row of column numbers on top.
    if is_wide(value) and (len(set(sides)) == 1 or sides[0] == sides[1] + 1):
        return True
    if is_wide(P) and not isinstance(value, InputError) and not is_absent(value):
        return name == "Q" and (is_wide(value) or math.prod(sides) == 1)
    # With one variable, only the name can tell.
    if name.lower().endswith(("matrix", "vector")):
        return name.lower().endswith("matrix")
    return "Q" in name


def unwrapped(group: Group, structs: list[str]) -> Group:
    """A problem may be saved as a struct. It is used unless the other variables make a problem themselves."""
    if not structs or any(_is_whole(form) or _has_own_name(form) for form in forms(group.entries)):
        return group
    holders = []
    for entry in group.entries:
        if entry.name in structs and isinstance(entry.outcome, Group):
            holders += [(entry, form) for form in forms(entry.outcome.entries)[:1]]
    if not holders:
        return group
    struct, _ = max(holders, key=lambda holder: _is_whole(holder[1]))
    inner = struct.read().entries
    taken = {entry.name for entry in inner}
    outer = []
    for entry in group.entries:
        if entry is not struct:
            is_hidden = entry.name in taken
            outer.append(NamedValue.of(f"{entry.name} outside {struct.name}", None) if is_hidden else entry)
    return Group(inner + outer)


def _has_own_name(form: Reading) -> bool:
    return any(re.fullmatch(r"M\d*|bifunctions", variable.name) for variable in form.variables)
