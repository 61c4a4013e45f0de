"""Result folders and archives."""

import copy
import gzip
import warnings
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from epbench.errors import InputError
from epbench.results.encoding import decode, encode
from epbench.results.labels import Labels
from epbench.results.record import Record
from epbench.results.same_problem import named_twice
from epbench.running.outcome import History
from epbench.systems import rare_garbage_collection, write_atomically


@rare_garbage_collection()
def read_records(folders: Iterable[Any]) -> list[Record]:
    """The runs of one or more folders. Of two results for the same run, the later counts."""
    paths = list(map(Path, folders))
    stored = []
    for folder in paths:
        found = _in_folder(folder)
        if not found:
            raise InputError(f"{folder} holds no stored runs. Give the folder that `run` or `report` wrote to.")
        stored += found
    # Before any run gives way to a later one, since that may be of another problem.
    clash = named_twice(stored)
    if clash:
        raise InputError(
            f"These results hold different problems named '{clash}'. Report them apart, or run them again."
        )
    latest = _latest(record for _, record in stored)
    labels = Labels()
    for folder in paths:
        labels = labels.over(Labels.read(folder))
    labels.attach(latest)
    return latest


def _latest(records: Iterable[Record]) -> list[Record]:
    latest: dict[tuple[str, str, int], Record] = {}
    for record in records:
        slot = record.method, record.instance, record.repeat
        if slot not in latest or record.finished > latest[slot].finished:
            latest[slot] = record
    return list(latest.values())


def _in_folder(folder: Path) -> list[tuple[Path, Record]]:
    """Each run with its file. No study moves a run out of an archive, so one that was made again is left out here."""
    stored = list(_records(folder))
    latest = set(map(id, _latest(record for _, record in stored)))
    return [(path, record) for path, record in stored if path.suffix == ".json" or id(record) in latest]


def write_archive(records: Iterable[Record], path: Path) -> None:
    """Runs in one small file, for a repository. Their histories keep four digits."""
    ordered = sorted(records, key=lambda record: (record.instance, record.method, record.repeat))
    text = "".join(encode(replace(record, history=_rounded(record.history))) + "\n" for record in ordered)
    write_atomically(path, gzip.compress(text.encode(errors="replace"), mtime=0))


def _rounded(history: History) -> History:
    history = copy.deepcopy(history)
    for column in (history.seconds, history.error, history.distance):
        column[:] = map(_four_digits, column)
    for values in history.metrics.values():
        values[:] = [_four_digits(value) if value else value for value in values]
    return history


def _four_digits(value: float) -> float:
    return float(f"{value:.4g}")


def _records(folder: Path) -> Iterator[tuple[Path, Record]]:
    for path in sorted(folder.glob("*.jsonl.gz")):
        try:
            found = [decode(line, path) for line in gzip.decompress(path.read_bytes()).splitlines()]
        except (OSError, EOFError, zlib.error):
            found = [None]
        if None in found:
            raise InputError(f"{path} is damaged. Restore it, or remove it and run its study again.")
        yield from ((path, record) for record in found if record)
    for path in sorted(folder.glob("runs/*/[!.]*.json")):
        try:
            record = decode(path.read_bytes(), path)
        except FileNotFoundError:
            if not path.is_symlink():
                continue  # a study that is running has just set it aside
            record = None
        except OSError:
            record = None
        if record is None:
            warnings.warn(f"{path} is damaged and is left out. Running the study again redoes it.", stacklevel=2)
        else:
            yield path, record
