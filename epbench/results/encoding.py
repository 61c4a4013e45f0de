"""A run as JSON text and back. docs/studies.md has the format."""

import contextlib
import json
import re
from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import Any

from pydantic_core import from_json

from epbench.errors import InputError
from epbench.model.costs import COUNTERS, is_optional
from epbench.model.part import PARTS
from epbench.plugins import registry
from epbench.results.record import Record
from epbench.running.outcome import History, Hit, Sketch, Status

FORMAT = 3
_FIELDS = {field.name for field in fields(Record)}
_COUNTED = [name for name in COUNTERS if not is_optional(name)]
_PRESENTATION = ("label", "instance_label", "place", "instance_place", "focus", "variant")


def encode(record: Record) -> str:
    data = {name: value for name, value in vars(record).items() if value or name not in _PRESENTATION}
    return json.dumps({"format": FORMAT, **data}, default=vars, separators=(",", ":"), ensure_ascii=False)


def _from_format_1(data: dict[str, Any]) -> dict[str, Any]:
    """It lacked the traits of the method and the problem, so those that are still known by their names give them."""
    method = registry.methods().get(str(data["method"]).partition("[")[0])
    if method is not None and not registry.is_later_built_in("method", method):
        data = method.traits | data
    family = registry.families().get(data["family"])
    if family is not None and not registry.is_later_built_in("family", family):
        data = _traits(re.sub(r",?seed=\d+,?(?=])|seed=\d+,", "", data["instance"]), data["n"]) | data
    return data


def _from_format_2(data: dict[str, Any]) -> dict[str, Any]:
    """It said only in words that a method had returned, and not whether it was built in or had parts."""
    method = registry.methods().get(str(data["method"]).partition("[")[0])
    # A plugin may have had the name of a later built-in, but hardly its authors too.
    built_in = method is not None and method.built_in and method.authors == data.get("authors")
    returned = str(data["reason"]).startswith("the method returned")
    parts = [kind.NAME for kind in PARTS.values() if any(data["counts"].get(one.name) for one in kind.COUNTERS)]
    return {"built_in": built_in, "returned": returned, "parts": parts} | data


@cache
def _traits(instance: str, n: int) -> dict[str, Any]:
    with contextlib.suppress(InputError):
        if n <= 2000 and (problem := registry.instance(instance)).n == n:
            return problem.traits
    return {}


@cache
def _shape() -> Any:
    from pydantic import TypeAdapter

    return TypeAdapter(Record)


def decode(text: str | bytes, source: Path) -> Record | None:
    """None if the text is damaged."""
    try:
        data = from_json(text)  # twice as fast as json.loads, which a large resume notices
        if data["format"] > FORMAT:
            raise InputError(
                f"{source} is in result format {data['format']}, from a later epbench. Upgrade to read it."
            )
        if data["format"] == 1:
            data = _from_format_1(data)
        if data["format"] <= 2:
            data = _from_format_2(data)
        _shape().validate_python(data)
        if any(
            name not in costs for costs in (data["counts"], *(hit["cost"] for hit in data["hits"])) for name in _COUNTED
        ):
            return None
        data["status"] = Status(data["status"])
        data["hits"] = [Hit(**hit) for hit in data["hits"]]
        data["history"] = History(**data["history"])
        data["sketch"] = data.get("sketch") and Sketch(**data["sketch"])
        return Record(**{name: value for name, value in data.items() if name in _FIELDS})
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        return None
