"""Problems from files and back, with the names of MATLAB's quadprog."""

import json
import os
import zipfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from epbench.errors import InputError
from epbench.formats.folder import TABLES, read_folder
from epbench.formats.json import read_json
from epbench.formats.limits import Allowance
from epbench.formats.matlab import read_hdf5, read_mat
from epbench.formats.names import DAMAGED, PART_VECTORS, SET_FIELDS, Group, is_wide, shape
from epbench.formats.numpy import read_npz
from epbench.formats.octave import is_octave_text, read_workspace
from epbench.formats.qp import convexity_note, translate_qp
from epbench.formats.readings import first_problem
from epbench.formats.shapes import settle_tables
from epbench.formats.text import MarkedRows
from epbench.formats.workbook import WORKBOOKS, read_workbook
from epbench.model.arrays import dense, is_absent, is_sparse
from epbench.model.bifunctions import AffineOperator, Bifunction, QuadraticBifunction, SaturatedOperator
from epbench.model.convex_terms import L1, MixedOperator
from epbench.model.part import PARTS
from epbench.model.problem import Problem
from epbench.model.sets import Polyhedron
from epbench.systems import write_atomically

_VECTORS = ("q", "b", "beq", "lb", "ub", "x0", "solution", "c1", "c2", "saturation", "l1_weight", *PART_VECTORS)
_START_BYTES = 520  # enough for the signature of HDF5, which MATLAB puts after a header of 512 bytes
_BEFORE_JSON = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"  # byte order marks, the zeros of UTF-16, and white space
_JSON_INFINITIES = {np.inf: "Inf", -np.inf: "-Inf"}  # strict JSON has no infinity


def load(path: str | os.PathLike[str]) -> Problem:
    path = Path(os.path.expanduser(path))
    try:
        return _load_folder(path) if path.is_dir() else _load_file(path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        fix = "Check the path." if error.errno else "It may be damaged: save it again."
        raise InputError(f"Cannot read {error.filename or path}: {error.strerror or error}. {fix}") from None


def _load_folder(path: Path) -> Problem:
    """A line such as "# old limit,4" may be a row or a comment. The first reading that gives a problem is taken."""
    build = partial(_build, name=Path(os.path.abspath(path)).name)
    errors = {}
    for marked_rows in MarkedRows:
        try:
            return first_problem(read_folder(path, Allowance(), marked_rows=marked_rows), build)
        except InputError as error:
            errors[marked_rows] = str(error)
    raise InputError(errors[MarkedRows.NONE])


def _load_file(path: Path) -> Problem:
    with ExitStack() as stack:
        try:
            group = _open(path, stack)
        except InputError:
            raise
        except DAMAGED as error:
            raise InputError(
                f"It is damaged, or not in the format that its name says ({error}). Save it again."
            ) from None
        return first_problem(group, partial(_build, name=path.stem))


def _open(path: Path, stack: ExitStack) -> Group:
    allowance = Allowance()
    suffix = path.suffix.lower()
    with path.open("rb") as file:
        start = file.read(_START_BYTES)
    if not start:
        raise InputError("The file is empty. Save it again.")
    if suffix in WORKBOOKS:
        return read_workbook(path, stack, allowance)
    if is_octave_text(path):
        return read_workspace(path, allowance)
    if suffix == ".npz":
        return read_npz(stack.enter_context(zipfile.ZipFile(path)), allowance)
    if suffix == ".mat" and b"\x89HDF" in (start[:4], start[512:516]):
        import h5py

        return read_hdf5(stack.enter_context(h5py.File(path, "r")), allowance)
    if suffix == ".mat":
        if not _is_mat_file(start):
            raise InputError("It is not a MAT-file, nor Octave's text. In MATLAB or Octave, write it with save -v7.")
        return read_mat(path, allowance)
    if suffix == ".json" or start.strip(_BEFORE_JSON).startswith(b"{"):
        return read_json(path, allowance)
    if suffix and suffix in (*TABLES, ".mtx", ".npy"):
        raise InputError("This file holds one array. Give the folder that has a file for each (M.csv, q.csv, …).")
    raise InputError("This format is not read. Give a .json, .npz, .mat or .xlsx file, or a folder of arrays.")


def _is_mat_file(start: bytes) -> bool:
    """From version 5 on, a header of 128 bytes ends in a mark of the byte order. Version 4 has only small integers."""
    if start[126:128] in (b"IM", b"MI"):
        return True
    is_gzip = start.startswith(b"\x1f\x8b")
    return 0 in start[:4] and any(start[:20]) and len(start) > 20 and not is_gzip


def _build(fields: dict[str, Any], members: list[dict[str, Any]], warnings: list[str], name: str) -> Problem:
    settle_tables(fields, members, warnings)
    for owner in (fields, *members):
        _make_vectors_dense(owner)
    is_qp = translate_qp(fields, members, warnings)
    bifunctions = _bifunctions(fields, members)
    n = bifunctions[0].n
    _undo_jsonencode(fields, n, warnings)
    known: dict[str, Any] = {field: fields.get(field) for field in ("x0", "solution", "c1", "c2")}
    parts = [kind.from_fields(fields) for kind in PARTS.values()]
    polyhedron = Polyhedron(**{field: fields.get(field) for field in SET_FIELDS}, n=n)
    problem = Problem(bifunctions, polyhedron, **known, name=_name(fields.get("name")) or name).with_parts(parts)
    if is_qp:
        warnings += convexity_note(problem)
    return problem


def _make_vectors_dense(fields: dict[str, Any]) -> None:
    for field, value in fields.items():
        if field in _VECTORS and is_sparse(value):
            if is_wide(value):
                raise InputError(f"{field} must be a vector, but its shape is {value.shape}.")
            fields[field] = dense(value)


def _bifunctions(fields: dict[str, Any], members: list[dict[str, Any]]) -> list[Bifunction]:
    bifunctions = []
    for i, member in enumerate(members, 1):
        try:
            bifunctions.append(_bifunction(member, fields.get("saturation")))
        except InputError as error:
            raise InputError(f"bifunction {i}: {error}" if len(members) > 1 else str(error)) from None
    weight = fields.get("l1_weight")
    if is_absent(weight):
        return bifunctions
    if not all(f.is_operator for f in bifunctions):
        raise InputError("l1_weight goes with M, q only. Remove it.")
    return [MixedOperator(f, L1(fields["l1_weight"])) for f in bifunctions]


def _undo_jsonencode(fields: dict[str, Any], n: int | None, warnings: list[str]) -> None:
    """MATLAB's jsonencode writes null for an infinity, and flattens a column as it does a row."""
    for field, infinity in (("lb", -np.inf), ("ub", np.inf)):
        if isinstance(fields.get(field), list):
            fields[field] = _fill_nulls(fields[field], infinity)
    if isinstance(fields.get("b"), list):
        filled = _fill_nulls(fields["b"], np.inf)
        if filled != fields["b"]:
            fields["b"] = filled
            warnings.append("b contains null, which is read as Inf: those rows of A do not constrain.")
    for field in ("A", "Aeq"):
        if n == 1 and len(shape(fields.get(field))) == 1 and not is_sparse(fields[field]):
            fields[field] = [[entry] for entry in fields[field]]


def _fill_nulls(value: Any, infinity: float) -> Any:
    if isinstance(value, list):
        return [_fill_nulls(entry, infinity) for entry in value]
    return infinity if value is None else value


def _name(value: Any) -> str:
    if is_absent(value):
        return ""
    text = np.asarray(value, dtype=object)
    if text.size != 1 or not isinstance(text.item(), str | bytes | int | float):
        raise InputError("name must be one piece of text.")
    return text.item().decode(errors="replace") if isinstance(text.item(), bytes) else str(text.item())


def _bifunction(fields: dict[str, Any], saturation: Any) -> Bifunction:
    given = {field for field in "PQM" if not is_absent(fields.get(field))}
    if not is_absent(saturation):
        if given != {"M"}:
            raise InputError("saturation goes with M, q only. Remove it.")
        return SaturatedOperator(fields["M"], fields.get("q"), saturation)
    if given == {"M"}:
        return AffineOperator(fields["M"], fields.get("q"))
    if given == {"P", "Q"}:
        return QuadraticBifunction(fields["P"], fields["Q"], fields.get("q"))
    hint = ""
    if given == {"P"}:
        hint = " Letter case tells Q from q; on a disk that ignores case, name them Q_matrix.csv and q_vector.csv."
    raise InputError(
        f"A bifunction is P, Q, q or M, q, but this one has {', '.join(sorted(given)) or 'no matrix'}." + hint
    )


def save(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write a problem with affine or quadratic bifunctions on a polyhedron as JSON that `load` reads back exactly."""
    try:
        write_atomically(Path(path), as_json(problem).encode())
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None


def as_json(problem: Problem) -> str:
    """The text of a problem file, with one field on each line."""
    extras = _fields_of_parts(problem)
    members = []
    for f in problem.bifunctions:
        if isinstance(f, MixedOperator) and isinstance(f.g, L1) and problem.N == 1:
            extras["l1_weight"] = _plain(f.g.weight)
            f = f.F
        members.append(_fields_of_bifunction(f))
    polyhedron = problem.feasible_set.polyhedron()
    saturations = {getattr(f, "saturation", None) for f in problem.bifunctions}
    if polyhedron is None or not all(members) or len(saturations) > 1:
        raise InputError(
            f"{problem.name} has no problem file: one holds only affine or quadratic bifunctions on a polyhedron."
        )
    fields: dict[str, Any] = {"name": problem.name}
    fields |= members[0] if problem.N == 1 else {"bifunctions": members}
    fields |= _fields_of_set(polyhedron)
    fields |= extras
    fields |= {"x0": _plain(problem.x0), "c1": problem.c1, "c2": problem.c2}
    saturation = saturations.pop()
    if saturation:
        fields["saturation"] = saturation
    if problem.solution is not None:
        fields["solution"] = _plain(problem.solution)
    lines = [f'  "{field}": {json.dumps(value, allow_nan=False)}' for field, value in fields.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _fields_of_parts(problem: Problem) -> dict[str, Any]:
    fields = {}
    for part in problem.parts:
        fields_of_part = part.to_fields()
        if fields_of_part is None:
            raise InputError(
                f"{problem.name} has no problem file: one holds {part.NOUN} only if that is affine, and only one."
            )
        for name, value in fields_of_part.items():
            fields[name] = _plain(value) if np.ndim(value) else value
    return fields


def _fields_of_bifunction(f: Bifunction) -> dict[str, Any]:
    """Empty if no file can hold it."""
    if isinstance(f, SaturatedOperator):
        f = f.base
    if type(f) is AffineOperator:
        return {"M": _plain(f.M), "q": _plain(f.q)}
    if type(f) is QuadraticBifunction:
        return {"P": _plain(f.P), "Q": _plain(f.Q), "q": _plain(f.q)}
    return {}


def _fields_of_set(polyhedron: Polyhedron) -> dict[str, Any]:
    fields = {}
    for field in SET_FIELDS:
        value = getattr(polyhedron, field)
        if value is None or (field in ("lb", "ub") and np.isinf(value).all()):
            continue
        fields[field] = _plain(value)
    return fields


def _plain(array: Any) -> Any:
    """As lists and dictionaries."""
    if is_sparse(array):
        entries = array.tocoo()
        return {
            "shape": [int(side) for side in entries.shape],
            "row": entries.row.tolist(),
            "col": entries.col.tolist(),
            "data": entries.data.tolist(),
        }
    if np.isinf(array).any():
        return [_JSON_INFINITIES.get(x, x) for x in array.tolist()]
    return (array + 0.0).tolist()  # no negative zeros
