"""The size limit of a problem file, charged from headers before anything is allocated."""

import math
from collections.abc import Sequence
from pathlib import Path

from epbench.errors import InputError
from epbench.model.arrays import DENSE_COLUMNS

MAX_NUMBERS = 200_000_000
MAX_SIDE = 10_000_000
MAX_TEXT_BYTES = 1_000_000_000


class Allowance:
    """Counts the numbers of one problem."""

    def __init__(self) -> None:
        self.used = 0

    def numbers(self, name: str, count: int) -> None:
        total = self.used + max(int(count), 0)
        if total > MAX_NUMBERS:
            raise InputError(
                f"{name} is too large: it takes the problem past the size limit of {MAX_NUMBERS:,} stored numbers. "
                "Use sparse matrices, or build the problem in Python."
            )
        self.used = total

    def array(self, name: str, shape: Sequence[int], nonzeros: int | None = None) -> None:
        """A dense array, or a sparse one with that many nonzeros."""
        sides = [int(side) for side in shape]
        if not all(0 <= side <= MAX_SIDE for side in sides):
            raise InputError(
                f"{name} is too large: its shape {tuple(sides)} is past the size limit of {MAX_SIDE:,} rows or "
                "columns. Check the file, or build the problem in Python."
            )
        if nonzeros is None:
            self.numbers(name, math.prod(sides))
        elif sides[-1] <= DENSE_COLUMNS:
            # The model stores narrow sparse matrices dense.
            self.numbers(name, max(nonzeros, math.prod(sides)))
        else:
            self.numbers(name, max(nonzeros, *sides))


def text_bytes(path: Path) -> bytes:
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(
            f"{path.name} is too large: the size limit of a text file is {MAX_TEXT_BYTES:,} bytes. Use .npz or .mat."
        )
    return path.read_bytes()
