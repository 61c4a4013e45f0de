"""MATLAB's .mat: SciPy reads up to v7, and h5py reads v7.3."""

import io
import re
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from epbench.errors import InputError
from epbench.formats.forms import unwrapped
from epbench.formats.limits import Allowance
from epbench.formats.names import Group, NamedValue, key
from epbench.model.arrays import is_sparse

# Codes of the MAT-file format.
_COMPRESSED = 15  # a type of element; the others are classes of arrays
_STRUCT = 2
_SPARSE = 5
_UINT8 = 9
_NUMERIC = range(6, 16)  # from double to uint64
_OPAQUE = 17
_NO_CLASS = 0  # for version 4, whose files have none

_INT32 = 5  # the type of the element that holds the row indices of a sparse matrix
# The tag of an array, and then flags that say "logical, of the class uint8".
_LOGICAL = re.compile(rb"\x0e\0\0\0....\x06\0\0\0\x08\0\0\0(\x09)[\x02\x06]\0\0....", re.DOTALL)

_FILE_HEADER_BYTES = 128
_HEAD_BYTES = 4096  # of a variable, enough for its class, shape and name
# How the names of the classes that hold plain data begin, in a v7.3 file.
_PLAIN = ("double", "single", "logical", "char", "cell", "struct", "canonical empty", "int", "uint")


class _MatHeader(NamedTuple):
    name: str
    kind: int  # the code of its class
    shape: tuple[int, ...]
    size: int  # in bytes, unpacked
    start: int = 0  # its place in the file


def _refuse_object(name: str) -> None:
    # A name in double quotes is a string object; the file's stem takes its place.
    if key(name) != "name":
        raise InputError(f"{name} is a MATLAB object, such as a table or a function. Save it as a numeric array.")


def read_mat(path: Path, allowance: Allowance) -> Group:
    from scipy.io import whosmat
    from scipy.io.matlab import matfile_version

    with path.open("rb") as file:
        if matfile_version(file)[0] == 0:
            size = path.stat().st_size
            headers = [_MatHeader(name, _NO_CLASS, shape, size) for name, shape, _ in whosmat(file)]
        else:
            headers = list(_headers(path))
    entries = [NamedValue(header.name, partial(_read_variable, path, header, allowance)) for header in headers]
    structs = [header.name for header in headers if header.kind == _STRUCT and header.shape == (1, 1)]
    return unwrapped(Group(entries), structs)


def _read_variable(path: Path, header: _MatHeader, allowance: Allowance) -> Any:
    from scipy.io import loadmat

    name = header.name
    if header.kind == _OPAQUE:
        return _refuse_object(name)
    with path.open("rb") as file:
        file_header = file.read(_FILE_HEADER_BYTES)
        is_from_octave = b"Octave" in file_header and file_header.endswith(b"IM")
        is_dense = header.kind in _NUMERIC and not (is_from_octave and header.kind == _UINT8)
        if is_dense:
            allowance.array(name, header.shape)
        else:
            # Nested shapes are not in the header, but its byte count bounds what SciPy allocates.
            Allowance().array(name, header.shape, 0)
            Allowance().numbers(name, allowance.used + header.size // 8)
        source: IO[bytes] = file
        if is_from_octave and not is_dense:
            source = io.BytesIO(file_header + _with_sparse_class(_unpacked(file, header)))
        source.seek(0)
        value = loadmat(source, variable_names=[name])[name]
    return value if is_dense else _plain(name, value, allowance)


def _unpacked(file: IO[bytes], header: _MatHeader) -> bytes:
    """One variable of a little-endian file, with its tag."""
    file.seek(header.start)
    tag = file.read(8)
    element_type, size = struct.unpack("<II", tag)
    content = file.read(size)
    return zlib.decompressobj().decompress(content, header.size + 8) if element_type == _COMPRESSED else tag + content


def _with_sparse_class(variable: bytes) -> bytes:
    """Octave gives a sparse logical matrix the class of a full one. SciPy would take its row indices for entries."""
    corrected = bytearray(variable)
    for match in _LOGICAL.finditer(variable):
        _, after_shape = _element(variable[match.end() : match.end() + _HEAD_BYTES], "<")
        _, after_name = _element(after_shape, "<")
        if after_name[:1] == bytes([_INT32]):
            corrected[match.start(1)] = _SPARSE
    return bytes(corrected)


def _headers(path: Path) -> Iterator[_MatHeader]:
    """SciPy's whosmat gives neither the sizes in bytes nor the names of objects."""
    with path.open("rb") as file:
        order = "<" if file.read(_FILE_HEADER_BYTES)[-2:] == b"IM" else ">"
        while True:
            start = file.tell()
            tag = file.read(8)
            if not tag:
                return
            element_type, size = struct.unpack(order + "II", tag)
            end = file.tell() + size
            if end > path.stat().st_size:
                raise InputError("The file is cut short. Copy or save it again.")
            head = file.read(min(size, _HEAD_BYTES))
            if element_type == _COMPRESSED:
                # Inside is an ordinary element, with a tag of its own.
                head = zlib.decompressobj().decompress(head, _HEAD_BYTES)
                size = struct.unpack_from(order + "I", head, 4)[0]
                head = head[8:]
            # An array starts with 16 bytes of flags. Then come its shape, unless it is an object, and its name.
            kind = struct.unpack_from(order + "I", head, 8)[0] & 0xFF
            rest = head[16:]
            sides = b""
            if kind != _OPAQUE:
                sides, rest = _element(rest, order)
            name = _element(rest, order)[0].decode("latin-1")
            if name:
                yield _MatHeader(name, kind, struct.unpack(f"{order}{len(sides) // 4}i", sides), size, start)
            file.seek(end)


def _element(data: bytes, order: str) -> tuple[bytes, bytes]:
    """The content of the first element, and the bytes that follow it."""
    first, size = struct.unpack_from(order + "II", data)
    packed_size = first >> 16  # up to four bytes are packed into the tag
    if packed_size:
        return data[4 : 4 + packed_size], data[8:]
    padding = -size % 8
    return data[8 : 8 + size], data[8 + size + padding :]


def _plain(name: str, value: Any, allowance: Allowance) -> Any:
    if is_sparse(value):
        allowance.array(name, value.shape, value.nnz)
        if value.format == "csc":
            value.check_format(full_check=True)
        return value
    if type(value) is not np.ndarray:
        return _refuse_object(name)
    allowance.array(name, value.shape)
    if value.dtype.names:
        groups = []
        for item in value.ravel(order="F"):
            entries = [NamedValue(field, partial(_plain, field, item[field], allowance)) for field in value.dtype.names]
            groups.append(Group(entries))
        return groups[0] if len(groups) == 1 else groups
    if value.dtype.hasobject:
        return [_plain(name, item, allowance) for item in value.ravel(order="F")]
    return value


def read_hdf5(file: Any, allowance: Allowance) -> Group:
    """A v7.3 file, open in h5py."""
    names = [name for name in file if not name.startswith("#")]
    entries = [NamedValue(name, partial(_member, file, name, allowance)) for name in names]
    structs = [name for name in names if _is_local(file, name) and _class(file[name]) == "struct"]
    return unwrapped(Group(entries), structs)


def _is_local(parent: Any, name: str) -> bool:
    import h5py

    return isinstance(parent.get(name, getlink=True), h5py.HardLink)


def _class(node: Any) -> str:
    found = node.attrs.get("MATLAB_class", "")
    return found.decode() if isinstance(found, bytes) else str(found)


def _refuse_link(name: str, node: Any) -> None:
    if node is None or getattr(node, "external", None) or getattr(node, "is_virtual", False):
        raise InputError(f"{name} is a link to data elsewhere, which is not followed. Save the array itself.")


def _child(parent: Any, name: str) -> Any:
    node = parent[name] if _is_local(parent, name) else None
    _refuse_link(name, node)
    return node


def _member(parent: Any, name: str, allowance: Allowance) -> Any:
    return _node(name, _child(parent, name), allowance)


def _data(name: str, node: Any, allowance: Allowance) -> Any:
    allowance.array(name, node.shape)
    if node.dtype.names or node.dtype.itemsize > 8:
        raise InputError(f"{name} must hold real numbers only.")
    return node[()]


def _node(name: str, node: Any, allowance: Allowance) -> Any:
    kind = _class(node)
    if "MATLAB_sparse" in node.attrs:
        return _sparse(name, node, allowance)
    if not kind:
        # Without MATLAB's mark, rows cannot be told from columns.
        raise InputError(f"{name} is HDF5 data that MATLAB did not write. Use save -v7.3, or scipy.io.savemat.")
    if not kind.startswith(_PLAIN):
        return _refuse_object(name)
    if node.attrs.get("MATLAB_empty", 0):
        return None
    if kind == "struct":
        return _struct(node, allowance)
    data = _data(name, node, allowance)
    if kind == "cell":
        return [_referred(name, node.file, reference, allowance) for reference in data.ravel()]
    if kind == "char":
        return data.T.astype("<u2").tobytes().decode("utf-16-le", "replace")
    return data.T  # MATLAB stores by columns


def _referred(name: str, file: Any, reference: Any, allowance: Allowance) -> Any:
    node = file[reference]
    _refuse_link(name, node)
    return _node(name, node, allowance)


def _struct(node: Any, allowance: Allowance) -> Group | list[Group]:
    children = {field: _child(node, field) for field in node}
    # In a struct array each field is a classless array of references, one for each element.
    if not children or any(map(_class, children.values())):
        entries = [NamedValue(field, partial(_node, field, child, allowance)) for field, child in children.items()]
        return Group(entries)
    columns = [_data(field, child, allowance).ravel() for field, child in children.items()]
    groups = []
    for references in zip(*columns, strict=True):
        entries = [
            NamedValue(field, partial(_referred, field, node.file, reference, allowance))
            for field, reference in zip(children, references, strict=True)
        ]
        groups.append(Group(entries))
    return groups


def _sparse(name: str, node: Any, allowance: Allowance) -> Any:
    from scipy.sparse import csc_array

    starts = _child(node, "jc")
    shape = int(node.attrs["MATLAB_sparse"]), starts.size - 1
    if "data" not in node:
        allowance.array(name, shape, 0)
        return csc_array(shape)
    data = _child(node, "data")
    rows = _child(node, "ir")
    allowance.array(name, shape, max(data.size, rows.size))
    if data.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers only.")
    values = data[()].ravel()
    row_indices = rows[()].ravel().astype(np.int64)
    column_starts = starts[()].ravel().astype(np.int64)
    matrix = csc_array((values, row_indices, column_starts), shape=shape)
    matrix.check_format(full_check=True)
    return matrix
