"""From the names that a file uses to the fields of a problem."""

import difflib
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import epbench.parts  # noqa: F401 (it fills PARTS)
from epbench.errors import InputError, unknown
from epbench.formats.tables import CellTable
from epbench.model.arrays import is_absent
from epbench.model.part import PARTS

BIFUNCTION_FIELDS = ("P", "Q", "M", "q")
SET_FIELDS = ("A", "b", "Aeq", "beq", "lb", "ub")
RIGHT_SIDES = {"A": ("b", "l", "u"), "Aeq": ("beq",), "G": ("h",)}  # of each matrix of constraints
_SHAPE_OF_PART_FIELD = {field: shape for kind in PARTS.values() for field, shape in kind.FILE_FIELDS.items()}
PART_SQUARES = tuple(field for field, shape in _SHAPE_OF_PART_FIELD.items() if shape == "square")
PART_VECTORS = tuple(field for field, shape in _SHAPE_OF_PART_FIELD.items() if shape == "vector")
PART_NUMBERS = tuple(field for field, shape in _SHAPE_OF_PART_FIELD.items() if shape == "number")
FIELDS: tuple[str, ...] = (
    *BIFUNCTION_FIELDS,
    "bifunctions",
    *SET_FIELDS,
    "x0",
    "solution",
    "c1",
    "c2",
    "saturation",
    "name",
    "l1_weight",
    *_SHAPE_OF_PART_FIELD,
)
_BY_KEY = {field.lower().replace("_", ""): field for field in FIELDS}
# What other solvers and habits call each field.
_LOOKALIKES = {
    "A": r"a(ineq\w*|in|ub|le|leq|mat|matrix|\d+)",
    "b": r"b(ineq\w*|in|ub|le|leq|vec|vector|\d+)|rhs",
    "Aeq": r"a(e|q|qe|eq\w+)|eqa",
    "beq": r"b(e|q|qe|eq\w+)|eqb",
    "lb": r"l|lo|low|lower\w*|lb\w+|[xv]lb|xl|bl|xmin|xlow\w*|bounds?|bnds",
    "ub": r"u|hi|up|upper\w*|ub\w+|[xv]ub|xu|bu|xmax|xup\w*",
    "q": r"qq|qvec",
    "x0": r"xo|xinit\w*|xstart",
}
_KINDS = {"square": r"[pm]\d*", "either": r"q\d*|h", "matrix": r"a|aeq|g", "bound": r"[lu]b?"}
# Names that textbooks and solvers give to the two sides of a constraint, and to the linear term.
_LEFT = rf"[b-g](eq|in|ineq|mat|\d)?|{_LOOKALIKES['A']}|{_LOOKALIKES['Aeq']}"
_RIGHT = rf"[c-h](eq|in|ineq|vec|\d)?|[abcr]?[lu]b?|[lr]hs|{_LOOKALIKES['b']}|{_LOOKALIKES['beq']}"
_LINEAR = r"[cfg]|costs?|linear\w*"


class NamedValue(NamedTuple):
    name: str
    read: Callable[[], Any]

    @classmethod
    def of(cls, name: str, value: Any) -> "NamedValue":
        """For a value that has been read already."""
        return cls(name, lambda: value)


@dataclass
class Group:
    """Named values, each read only when wanted. A `workspace` may hold other things besides the problem."""

    entries: list[NamedValue]
    workspace: bool = False


def key(name: str) -> str:
    """A name without case and separators. Q_matrix and q_vector tell Q from q on disks that ignore case."""
    bare = re.sub(r"[\s_\-\ufeff]", "", name).lower()
    return re.sub(r"(?<=.)(matrix|vector)$", "", bare)


def is_array_name(name: str) -> bool:
    if re.fullmatch(r"[pqm]\d+|[hfglu]", key(name)):
        return True
    return key(name) in _BY_KEY and key(name) != "name"


def kind_of(name: str) -> str:
    """What a table of this name holds: "square", "matrix", "vector", "bound", or "either" for Q and q, H and h."""
    if _BY_KEY.get(key(name)) in PART_SQUARES:
        return "square"
    for kind, pattern in _KINDS.items():
        if re.fullmatch(pattern, key(name)):
            return kind
    return "vector" if is_array_name(name) else "matrix"


def unwrapped(group: Group, structs: list[str]) -> Group:
    """A problem may be saved as one struct."""
    names = [name for name, _ in group.entries]
    has_bifunction = any(name in ("P", "M", "H") or key(name) in ("q", "q1", "m1", "bifunctions") for name in names)
    if len(structs) != 1 or has_bifunction:
        return group
    inner = dict(group.entries)[structs[0]]()
    if not isinstance(inner, Group):
        return group
    others = [entry for entry in group.entries if entry.name != structs[0]]
    return Group(inner.entries + others, workspace=True)


def shape(value: Any) -> tuple[int, ...]:
    """Without reading more than the first row of a list."""
    if isinstance(value, list):
        return (len(value), *shape(value[0])) if value else (0,)
    return tuple(getattr(value, "shape", ()))


def is_wide(value: Any) -> bool:
    """Whether it has several rows and several columns."""
    return sum(side > 1 for side in shape(value)) > 1


def resolve(group: Group, warnings: list[str], known: tuple[str, ...] = FIELDS) -> dict[str, Any]:
    """The group's values by field. Whatever is left out is an error or a warning."""
    claims: dict[str, list[NamedValue]] = {}
    numbered: dict[int, list[tuple[str, NamedValue]]] = {}
    strays: list[str] = []
    foreign = _qp_fields([name for name, _ in group.entries]) if known is FIELDS else {}
    if group.workspace and "G" in foreign and _is_matrix_and_step(dict(group.entries)):
        del foreign["G"], foreign["h"]
    known_here = (*known, *foreign.values())
    for name, read in group.entries:
        field = foreign.get(name) or _BY_KEY.get(key(name))
        match = re.fullmatch(r"([pqm])(\d{1,9})", key(name))
        if field == "size":
            if not _is_number(read):
                strays.append(name)
        elif field:
            claims.setdefault(field, []).append(NamedValue(name, read))
        elif known is FIELDS and match:
            without_number = NamedValue(re.sub(r"[_\- ]*\d+", "", name), read)
            numbered.setdefault(int(match[2]), []).append((name, without_number))
        else:
            strays.append(name)
    if group.workspace:
        strays += _drop_bystanders(claims, bool(numbered))
    fields = {}
    letters = claims.pop("q", [])
    for field, entries in claims.items():
        if field not in known_here:
            raise InputError(f"{field} is inside a bifunction, but belongs to the whole problem. Move it up a level.")
        if len(entries) > 1:
            raise _twice(field, entries)
        fields[field] = entries[0].read()
    fields |= _split_q(letters, fields)
    if numbered:
        names = [name for entries in numbered.values() for name, _ in entries]
        if all(is_absent(fields.get(field)) for field in ("P", "M", "bifunctions")):
            fields["bifunctions"] = [Group([entry for _, entry in numbered[i]]) for i in sorted(numbered)]
            if len(numbered) <= max(numbered) - min(numbered):
                warnings.append(f"The bifunctions are numbered {sorted(numbered)}, with a gap. Is one missing?")
        elif group.workspace:
            strays += names
        else:
            raise InputError(f"{names[0]} belongs to a numbered system. Number all bifunctions, or none.")
    for name in strays:
        if not group.workspace:
            meant = _meant(name)
            raise _misnamed(name, meant[0]) if meant else unknown("field", name, known, f"Use: {', '.join(known)}.")
        if name == "L" and _is_number(dict(group.entries)[name]):
            continue  # a Lipschitz constant
        missing = [field for field in _meant(name) if field in known and is_absent(fields.get(field))]
        if missing:
            raise _misnamed(name, missing[0])
    if "H" in fields and "f" not in foreign and {"q", "A"} <= fields.keys() and not fields.keys() & {"G", "l", "u"}:
        warnings.append("A and b are read as A x ≤ b, as in quadprog. If they are equalities, name them Aeq and beq.")
    if strays:
        _refuse_parts([entry for entry in group.entries if entry[0] in strays], fields)
        warnings.append(f"Ignored, since they are not fields of a problem: {', '.join(sorted(strays))}.")
    return fields


def _qp_fields(names: list[str]) -> dict[str, str]:
    """The field of each name that is quadprog's, OSQP's or cvxopt's here. "size" marks what the arrays say anyway."""
    keys = {key(name) for name in names}
    found = {}
    native = {"M", "P"} & set(names) or keys & {"bifunctions", "m1", "p1"}
    if not native and ("H" in names or ({"h", "f"} <= keys and "g" not in keys)):
        found["H" if "H" in names else next(name for name in names if key(name) == "h")] = "H"
        found |= {name: "q" for name in names if name == "f" or (name == "F" and "f" not in names)}
    if "G" in names and "h" in names:
        found |= {"G": "G", "h": "h"}
    if "a" in keys and "b" not in keys:
        found |= {name: key(name) for name in names if key(name) in ("l", "u")}
    if {"H", "l", "u"} & set(found.values()) and (native or "H" in found.values()):
        # OSQP's test files also hold the two sizes and the objective's constant.
        found |= {name: "size" for name in names if name in ("m", "n", "r")}
    return found


def _is_matrix_and_step(reads: dict[str, Callable[[], Any]]) -> bool:
    """Whether G is square and h one number, beside a problem that is no QP. They cannot be G x ≤ h then."""
    if not reads.keys() & {"M", "Q"} or not _is_number(reads["h"]):
        return False
    sides = _stray_shape(reads["G"]) or ()
    return len(sides) == 2 and sides[0] == sides[1] > 1


def _stray_shape(read: Callable[[], Any]) -> tuple[int, ...] | None:
    """None for what is no array: it would not have been part of the problem."""
    try:
        value = read()
    except (ValueError, TypeError, LookupError, OSError):
        return None
    return shape(value) if isinstance(value, int | float) or hasattr(value, "shape") else None


def _is_number(read: Callable[[], Any]) -> bool:
    sides = _stray_shape(read)
    return sides is not None and math.prod(sides) == 1


def _refuse_parts(strays: list[NamedValue], fields: dict[str, Any]) -> None:
    """Leaving out what has the name and the shape of a constraint or a linear term would change the problem."""
    n = max((shape(fields.get(field))[-1:] or (0,))[0] for field in "MPH")
    pattern = f"{_LEFT}|{_RIGHT}|{_LINEAR}"
    shapes = {}
    for name, read in strays:
        sides = _stray_shape(read) if re.fullmatch(pattern, key(name)) else None
        if sides:
            shapes[name] = sides
    sizes = {name: math.prod(sides) for name, sides in shapes.items() if max(sides) == math.prod(sides)}
    sizes |= {name: 1 for name, read in strays if re.fullmatch(_RIGHT, key(name)) and _is_number(read)}
    for left, sides in shapes.items():
        if not left[0].isupper() or not re.fullmatch(_LEFT, key(left)) or n < 2 or sides[-1] != n:
            continue
        if left in ("B", "D", "E", "F") and sides == (n, n):
            continue  # more likely what M was built from, as in D = diag(d)
        for right, size in sizes.items():
            if size == 1 and (right == "L" or (right == "h" and left != "G") or (left == "F" and len(sides) == 1)):
                continue  # more likely a Lipschitz constant, a step, or a value of the operator
            if right != left and re.fullmatch(_RIGHT, key(right)) and size == math.prod(sides[:-1]):
                raise InputError(
                    f"{left} and {right} look like constraints, but are not fields of a problem. Put them into A, b "
                    "(A x ≤ b) or Aeq, beq, or remove them if they are no part of the problem."
                )
        if left == "G" and sides[0] != n:
            raise InputError("G looks like the constraints G x ≤ h, but there is no h. Add h, or remove G.")
    for name, size in sizes.items():
        if size == n and re.fullmatch(_LINEAR, key(name)) and is_absent(fields.get("q")):
            raise _misnamed(name, "f" if "H" in fields else "q")


def _drop_bystanders(claims: dict[str, list[NamedValue]], numbered: bool) -> list[str]:
    """In a workspace m, p, a and B are usually other things, and stand in for a field only where it is needed."""
    exact = {field for field, entries in claims.items() if any(name == field for name, _ in entries)}
    system = numbered or "bifunctions" in claims
    needed = {
        "P": not system and "M" not in exact and "H" not in claims and "q" in claims,
        "M": not system and "P" not in exact and "H" not in claims,
        "A": bool(claims.keys() & {"b", "l", "u"}),
        "b": "A" in claims,
    }
    dropped = []
    for field in [field for field in needed if field in claims]:
        if field in exact or not needed[field]:
            dropped += [name for name, _ in claims[field] if name == field.swapcase()]
            claims[field] = [entry for entry in claims[field] if entry[0] != field.swapcase()]
            if not claims[field]:
                del claims[field]
    return dropped


def _split_q(entries: list[NamedValue], fields: dict[str, Any]) -> dict[str, Any]:
    """Q and q differ by case alone, so shape decides, except with one variable."""
    found: dict[str, Any] = {}
    for name, read in entries:
        value = read()
        if is_absent(value):
            if isinstance(value, CellTable):
                raise value.no_numbers_error()
            continue
        field = "Q" if _is_matrix_q(name, value, fields.get("P")) else "q"
        if field in found:
            raise _twice(field, entries, " If one is the other of Q and q, check its shape and its letter case.")
        found[field] = value
    return found


def _is_matrix_q(name: str, value: Any, P: Any) -> bool:
    sides = shape(value)
    # A table may still have a row of column numbers on top.
    if is_wide(value) and (len(set(sides)) == 1 or sides[0] == sides[1] + 1):
        return True
    if is_absent(P):
        return False
    if is_wide(P):
        return name == "Q" and (is_wide(value) or math.prod(sides) == 1)
    # With one variable, only the name can tell.
    if name.lower().endswith(("matrix", "vector")):
        return name.lower().endswith("matrix")
    return "Q" in name


def _meant(name: str) -> list[str]:
    found = [field for field, pattern in _LOOKALIKES.items() if re.fullmatch(pattern, key(name))]
    # "lb (1)", "Aeq - Copy" and "ub.csv.txt"
    start = re.split(r"[\s_\-.(]", name)[0]
    if not found and start != name and start in (*SET_FIELDS, "q"):
        found = [start]
    long = ("bifunctions", "solution")
    return found or difflib.get_close_matches(key(name), long, n=1, cutoff=0.85)


def _misnamed(name: str, field: str) -> InputError:
    return InputError(
        f"Unknown field '{name}'. Did you mean '{field}'? Rename it, or remove it if it is no part of the problem."
    )


def _twice(field: str, entries: list[NamedValue], hint: str = "") -> InputError:
    return InputError(f"{field} is given twice (as {' and '.join(name for name, _ in entries)}). Keep one.{hint}")
