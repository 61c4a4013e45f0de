"""Changes to a method's surroundings that let its own code run on symbols. They last only while it runs.

- Functions that insist on real numbers, such as `math.sqrt` and `float`, are replaced in the method's modules.
- Variables that grow in every iteration would make every state new. They are replaced by symbols that allow only
  those uses in which the size does not matter.
"""

import contextlib
import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from types import CodeType, FrameType, ModuleType
from typing import Any, NoReturn

import numpy as np

from epbench.proving.path import ExecutionPath, GrowingCuts, is_library
from epbench.proving.symbols import IterationIndex, SymbolicScalar

_ABSENT = object()


@dataclass
class GrowingVariables:
    """What grows in every iteration of a method."""

    variables: set[tuple[CodeType, str]] = field(default_factory=set)  # indices and lists of cuts: function and name
    final_loop: CodeType | None = None  # the function that ends with `for n in range(max_iter)`


class _Module:
    """A module with a few functions replaced."""

    def __init__(self, module: ModuleType, **replaced: Any) -> None:
        self.__dict__.update(replaced, _module=module)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)


class _LikeFloat(type):
    """The type of a stand-in for `float`, which lets a symbol pass and still works in `isinstance`."""

    def __instancecheck__(cls, value: Any) -> bool:
        return isinstance(value, float)

    def __call__(cls, value: Any = 0.0) -> Any:
        return value if isinstance(value, SymbolicScalar) else float(value)


def _sqrt(value: Any) -> Any:
    return value.sqrt() if isinstance(value, SymbolicScalar) else math.sqrt(value)


def _pow(value: Any, exponent: Any) -> Any:
    return value**exponent if isinstance(value, SymbolicScalar) else math.pow(value, exponent)


def _zeros(shape: Any, dtype: Any = None) -> Any:
    """An array that can hold symbols."""
    return np.zeros(shape, dtype if dtype in (int, bool) else object)


def _isfinite(value: Any) -> Any:
    if np.asarray(value).dtype == object:
        return np.full(np.shape(value), True)
    return np.isfinite(value)


def _print(*_: Any, **__: Any) -> None:
    pass


_BUILT_INS = {"float": _LikeFloat("float", (), {}), "print": _print}


def _stand_ins(path: ExecutionPath) -> dict[int, Any]:
    """By the identity of what they replace, since a module may import that under any name."""

    class Random:
        def __getattr__(self, name: str) -> NoReturn:
            path.refuse("it draws random numbers")

    def allclose(*_: Any, **__: Any) -> bool:
        return path.choose()

    return {
        id(np): _Module(np, zeros=_zeros, empty=_zeros, random=Random(), allclose=allclose, isfinite=_isfinite),
        id(math): _Module(math, sqrt=_sqrt, pow=_pow),
        id(math.sqrt): _sqrt,
        id(np.zeros): _zeros,
    }


class _Replacer:
    """Python calls `on_call` for every function that starts, and `on_line` inside those with growing variables."""

    def __init__(self, path: ExecutionPath, growing: GrowingVariables) -> None:
        self._path = path
        # By the identity of a function's code, which is quick to look up at every call.
        self._growing: dict[int, list[str]] = {}
        for code, name in growing.variables:
            self._growing.setdefault(id(code), []).append(name)
        self._stand_ins = _stand_ins(path)
        self._visited: dict[int, dict[str, Any]] = {}  # the globals of each module, by their identity
        self._originals: list[tuple[dict[str, Any], str, Any]] = []  # a module's globals, a name, and its value

    def on_call(self, frame: FrameType, event: str, _: Any) -> Callable[..., Any] | None:
        scope = frame.f_globals
        if id(scope) not in self._visited:
            self._visited[id(scope)] = scope
            if not is_library(scope.get("__name__", "")):
                self._replace_globals(scope)
        return self.on_line if id(frame.f_code) in self._growing else None

    def on_line(self, frame: FrameType, event: str, _: Any) -> Callable[..., Any]:
        values = frame.f_locals
        if event == "line":
            for name in self._growing[id(frame.f_code)]:
                value = values.get(name)
                if type(value) is int:
                    values[name] = IterationIndex(self._path, value)
                elif type(value) is list:
                    values[name] = GrowingCuts(self._path, value)
        return self.on_line

    def _replace_globals(self, scope: dict[str, Any]) -> None:
        new = {name: self._stand_ins[id(value)] for name, value in scope.items() if id(value) in self._stand_ins}
        new |= {name: value for name, value in _BUILT_INS.items() if name not in scope}
        self._originals += [(scope, name, scope.get(name, _ABSENT)) for name in new]
        scope.update(new)

    def restore(self) -> None:
        for scope, name, value in self._originals:
            if value is _ABSENT:
                del scope[name]
            else:
                scope[name] = value


@contextlib.contextmanager
def standing_in(path: ExecutionPath, growing: GrowingVariables) -> Iterator[None]:
    replacer = _Replacer(path, growing)
    earlier_tracer = sys.gettrace()
    sys.settrace(replacer.on_call)
    try:
        yield
    finally:
        sys.settrace(earlier_tracer)
        replacer.restore()
