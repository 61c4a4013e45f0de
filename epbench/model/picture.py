"""How reports draw the solution of an application."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epbench.errors import InputError
from epbench.model.arrays import vector


def picture_of(picture: Any, n: int) -> dict[str, Any]:
    """Checked, and as JSON can hold it."""
    if not isinstance(picture, Mapping) or "truth" not in picture or picture.keys() - {"truth", "name", "times"}:
        raise InputError('picture is a dict, as in {"name": "signal", "truth": signal}, and may also have "times".')
    truth = vector("The picture's truth", np.ravel(picture["truth"]), n)
    shape = list(np.shape(picture["truth"]))
    if len(shape) not in (1, 2):
        raise InputError("The picture's truth is a vector, or a matrix for an image.")
    times = vector("The picture's times", picture["times"], n).tolist() if "times" in picture else []
    return {"name": str(picture.get("name", "solution")), "shape": shape, "times": times, "truth": truth.tolist()}
