"""NumPy's .npz and .npy, without pickle."""

import pickletools
import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO, Any

import numpy as np

from epbench.errors import InputError
from epbench.formats.limits import Allowance
from epbench.formats.names import Group, NamedValue

_NONE_BYTES = 1024  # more than the pickle of an array that holds None
# How that pickle ends: the list of the array's items is [None].
_NONE_ENDING = ["EMPTY_LIST", "NONE", "APPEND", "TUPLE", "BUILD", "STOP"]


def read_npz(archive: zipfile.ZipFile, allowance: Allowance) -> Group:
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    names = [member.filename.removesuffix(".npy") for member in members]
    if all(name.startswith("arr_") for name in names):
        raise InputError("It holds no named arrays. Write it with numpy.savez(file, M=M, q=q).")
    entries = []
    for name, member in zip(names, members, strict=True):
        source = partial(archive.open, member)
        entries.append(NamedValue(name, partial(read_npy, source, name, allowance)))
    return Group(entries)


def read_npy(source: Callable[[], IO[bytes]], name: str, allowance: Allowance) -> Any:
    formats: Any = np.lib.format
    with source() as file:
        is_version_1 = formats.read_magic(file) == (1, 0)
        read_header = formats.read_array_header_1_0 if is_version_1 else formats.read_array_header_2_0
        shape, _, dtype = read_header(file)
        if dtype.hasobject and shape == () and _is_none(file.read(_NONE_BYTES)):
            return None
    if dtype.hasobject:
        raise InputError(
            f"{name} is a pickled Python object, which is never loaded. Save plain arrays: "
            "number a system's arrays (M1, q1, M2, q2), and put sparse matrices in a .mat or .mtx file."
        )
    allowance.array(name, shape)
    # An item of more than 8 bytes, such as a text, counts as several numbers.
    extra_per_item = max(dtype.itemsize // 8, 1) - 1
    allowance.numbers(name, int(np.prod(shape)) * extra_per_item)
    with source() as file:
        return formats.read_array(file, allow_pickle=False)


def _is_none(pickled: bytes) -> bool:
    """The instructions of the pickle are only listed, and never carried out."""
    try:
        instructions = [opcode.name for opcode, _, _ in pickletools.genops(pickled)]
    except ValueError:
        return False
    steps = [name for name in instructions if name not in ("BINPUT", "MEMOIZE")]
    return steps[-len(_NONE_ENDING) :] == _NONE_ENDING
