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
            methods, instances = ({k: str(v) for k, v in data[part].items()} for part in ("methods", "instances"))
            return cls(methods, instances, str(data["focus"]), bool(data["ordered"]))
        except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
            return cls()

    @property
    def matter(self) -> bool:
        """Whether there is a label, or anything to put in order."""
        several = len(self.methods) > 1 or len(self.instances) > 1
        return any([*self.methods.values(), *self.instances.values(), self.focus, self.ordered and several])

    def encode(self) -> bytes:
        return json.dumps(asdict(self), indent=1).encode()

    def over(self, older: "Labels") -> "Labels":
        """Ours come first, and win."""
        methods, instances = (
            new | {name: label for name, label in old.items() if name not in new}
            for new, old in ((self.methods, older.methods), (self.instances, older.instances))
        )
        focus = self.focus or older.focus * (older.focus not in self.methods)
        return Labels(methods, instances, focus, self.ordered or (older.ordered and len(methods) > len(self.methods)))

    def attach(self, records: Iterable[Record]) -> None:
        places = [{name: i for i, name in enumerate(part, 1)} for part in (self.methods, self.instances)]
        for run in records:
            run.label = self.methods.get(run.method, run.label)
            run.instance_label = self.instances.get(run.instance, run.instance_label)
            run.focus = run.method == self.focus if self.focus else run.focus
            if self.ordered:
                run.place = places[0].get(run.method, len(places[0]) + 1)
                run.instance_place = places[1].get(run.instance, len(places[1]) + 1)


def labelled(records: Sequence[Record]) -> list[Record]:
    """Copies that bear their labels as their names. `variant` keeps the method's own."""
    methods = distinct({run.method: run.label or run.method for run in records})
    instances = distinct({run.instance: instance_label(run) for run in records})
    if all(name == label for part in (methods, instances) for name, label in part.items()):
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
            found |= {name: _add(label, part) for name, part in _differences(names).items()}
    return found if len(set(found.values())) == len(found) else {name: name for name in found}


def _add(label: str, part: str) -> str:
    if re.search(r" \(Case \w+\)$", label) and part:
        return f"{label[:-1]}, {part})"
    return f"{label} ({part})" if part else label


def _differences(names: Sequence[str]) -> dict[str, str]:
    try:
        parsed = {name: variants.parse(name) for name in names}
    except InputError:
        return {name: name for name in names}
    if len({base for base, _ in parsed.values()}) > 1:
        return {name: name for name in names}
    settings = [params for _, params in parsed.values()]
    return {
        name: ", ".join(f"{k} = {v}" for k, v in params.items() if any(other.get(k) != v for other in settings))
        for name, (_, params) in parsed.items()
    }
