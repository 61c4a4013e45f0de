"""An author's labels, order and focus. They are stored beside the runs, so that changing them reruns nothing."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from epbench.errors import InputError
from epbench.plugins import variants
from epbench.results.record import Record
from epbench.text import roman

FILE = ".epbench-labels"


@dataclass
class Labels:
    """By name, in the author's order. An empty label leaves the name."""

    methods: dict[str, str] = field(default_factory=dict)
    instances: dict[str, str] = field(default_factory=dict)
    focus: str = ""
    ordered: bool = False

    @classmethod
    def read(cls, folder: Path) -> "Labels":
        """Labels that are damaged are as good as none: the next study writes them again."""
        try:
            data = json.loads((folder / FILE).read_bytes())
            methods = {name: str(label) for name, label in data["methods"].items()}
            instances = {name: str(label) for name, label in data["instances"].items()}
            return cls(methods, instances, str(data["focus"]), bool(data["ordered"]))
        except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
            return cls()

    @property
    def worth_storing(self) -> bool:
        """Whether there is a label, or anything to put in order."""
        several = len(self.methods) > 1 or len(self.instances) > 1
        has_label = any(self.methods.values()) or any(self.instances.values())
        return has_label or bool(self.focus) or (self.ordered and several)

    def encode(self) -> bytes:
        return json.dumps(asdict(self), indent=1).encode()

    def over(self, older: "Labels") -> "Labels":
        """Ours come first, and win."""
        methods = _merged(self.methods, older.methods)
        instances = _merged(self.instances, older.instances)
        # The older focus and order stay only where they concern methods that we do not list.
        focus = self.focus
        if not focus and older.focus not in self.methods:
            focus = older.focus
        has_other_methods = len(methods) > len(self.methods)
        ordered = self.ordered or (older.ordered and has_other_methods)
        return Labels(methods, instances, focus, ordered)

    def attach(self, records: Iterable[Record]) -> None:
        method_places = {name: place for place, name in enumerate(self.methods, 1)}
        instance_places = {name: place for place, name in enumerate(self.instances, 1)}
        for run in records:
            run.label = self.methods.get(run.method, run.label)
            run.instance_label = self.instances.get(run.instance, run.instance_label)
            if self.focus:
                run.focus = run.method == self.focus
            if self.ordered:
                # What the author did not list comes last.
                run.place = method_places.get(run.method, len(method_places) + 1)
                run.instance_place = instance_places.get(run.instance, len(instance_places) + 1)


def _merged(new: dict[str, str], old: dict[str, str]) -> dict[str, str]:
    return new | {name: label for name, label in old.items() if name not in new}


def labelled(records: Sequence[Record]) -> list[Record]:
    """Copies that bear their labels as their names. `variant` keeps the method's own."""
    methods = distinct({run.method: run.label or run.method for run in records})
    instances = distinct({run.instance: instance_label(run) for run in records})
    if all(name == label for name, label in [*methods.items(), *instances.items()]):
        return list(records)
    return [replace(r, method=methods[r.method], instance=instances[r.instance], variant=r.method) for r in records]


def instance_label(run: Record) -> str:
    if not run.case:
        return run.instance_label or run.instance
    return f"{run.instance_label or without_case(run.instance)} (Case {roman(run.case)})"


def without_case(instance: str) -> str:
    return re.sub(r"\[case=\d+\]$|,case=\d+(?=\]$)", "", instance)


def distinct(labels: Mapping[str, str]) -> dict[str, str]:
    """Names that share a label, as the points of a grid do, add what sets them apart."""
    sharing = defaultdict(list)
    for name, label in labels.items():
        sharing[label].append(name)
    found = dict(labels)
    for label, names in sharing.items():
        if len(names) > 1:
            for name, difference in _differences(names).items():
                found[name] = _with_difference(label, difference)
    if len(set(found.values())) < len(found):
        # Some still clash, and only the names are sure to differ.
        return {name: name for name in found}
    return found


def _with_difference(label: str, difference: str) -> str:
    if not difference:
        return label
    if re.search(r" \(Case \w+\)$", label):
        return f"{label[:-1]}, {difference})"
    return f"{label} ({difference})"


def _differences(names: Sequence[str]) -> dict[str, str]:
    """Of variants of one method or family, the parameters in which they differ. Of any others, their whole names."""
    try:
        parsed = {name: variants.parse(name) for name in names}
    except InputError:
        return {name: name for name in names}
    if len({base for base, _ in parsed.values()}) > 1:
        return {name: name for name in names}
    settings = {name: params for name, (_, params) in parsed.items()}
    first = settings[names[0]]
    keys = {key for params in settings.values() for key in params}
    varying = {key for key in keys if any(params.get(key) != first.get(key) for params in settings.values())}

    found = {}
    for name, params in settings.items():
        found[name] = ", ".join(f"{key} = {value}" for key, value in params.items() if key in varying)
    return found
