"""Which file holds the run of a job, and which stored runs are still current."""

import contextlib
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path

from epbench.errors import InputError
from epbench.results.encoding import decode, encode
from epbench.results.files import write_atomically
from epbench.results.labels import FILE as LABELS
from epbench.results.labels import Labels
from epbench.results.record import Record
from epbench.study.fingerprint import digest, harness_digest
from epbench.study.job import Job, PackedMethod, Settings
from epbench.study.machine import versions
from epbench.study.reads import unchanged
from epbench.systems import advice, replace


@lru_cache(maxsize=1024)
def _stem(label: str, length: int = 16) -> str:
    """A name that is safe and short enough for Windows, and tells labels apart where letter case does not count."""
    return f"{re.sub(r'[^A-Za-z0-9=-]+', '_', label)[:length].strip('_-')}-{digest(label)[:8]}"


@lru_cache(maxsize=64)
def _context(instance: str, harness: str, settings: Settings) -> str:
    """All that a run depends on, but for its method. The time and memory limits only decide whether it ends."""
    budget = (
        settings.tol,
        settings.stop,
        settings.max_solves,
        settings.max_iter,
        settings.measure,
        settings.perturbation,
    )
    return digest(instance, budget, harness, sorted(versions().items()))[:12]


@lru_cache(maxsize=64)
def _shelf(folder: Path, shelf: str, instance: str) -> Path:
    return folder / shelf / _stem(instance)


def _code(method: PackedMethod) -> str:
    """A tuned variant's label does not fix its parameters, so their digest follows that of the code."""
    return method.digest[:12] + (f"-{digest(method.tuning)[:6]}" if method.tuning else "")


class Store:
    """A file's name says all that its run depends on, so writers need no lock and folders merge by copying."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def path(self, job: Job, shelf: str = "runs") -> Path:
        context = _context(job.instance.digest, harness_digest(), job.settings)
        name = f"{_stem(job.method.name)}.{digest(job.method.label)[:10]}-{job.repeat}.{_code(job.method)}.{context}"
        return _shelf(self.folder, shelf, job.instance.label) / f"{name}.json"

    def load(self, job: Job) -> Record | None:
        """The current result of a job, even if an edit that was since undone had set it aside."""
        for shelf in ("runs", "superseded"):
            path = self.path(job, shelf)
            with contextlib.suppress(OSError):
                record = decode(path.read_bytes(), path)
                return record if record and unchanged(record.reads) else None
        return None

    def is_tidy(self, jobs: list[Job]) -> bool:
        return not any(self._misplaced(jobs))

    def tidy(self, jobs: list[Job]) -> int:
        """For the jobs of one instance: set stale results aside, bring current ones back, and count the former."""
        stale, revived = self._misplaced(jobs)
        with self._writing():
            for path in stale:
                _move(path, self.path(jobs[0], "superseded").parent)
            for path in revived:
                _move(path, self.path(jobs[0]).parent)
        return len(stale)

    def others_at_risk(self, jobs: list[Job]) -> list[Record]:
        """The finished runs of other methods that these jobs would set aside."""
        ours = {digest(job.method.name)[:8] for job in jobs}
        stale = (path for path in self._misplaced(jobs)[0] if _parts(path)[0] not in ours)
        return [run for path in stale if (run := _read(path))]

    def retire(self, methods: Iterable[PackedMethod]) -> int:
        """Set aside the runs of these methods' earlier code or data on every instance, so that no ranking is mixed."""
        codes = {digest(method.name)[:8]: method.digest[:12] for method in methods}
        old = [
            path
            for path in self.folder.glob("runs/*/*.*.*.*.json")
            if (parts := _parts(path))[0] in codes
            if _reads_changed(path)
            or (not parts[2].startswith(codes[parts[0]]) and (run := _read(path)) and not _is_older(run))
        ]
        with self._writing():
            for path in old:
                _move(path, self.folder / "superseded" / path.parent.name)
        return len(old)

    def _misplaced(self, jobs: list[Job]) -> tuple[list[Path], list[Path]]:
        context = _context(jobs[0].instance.digest, harness_digest(), jobs[0].settings)
        codes = {digest(job.method.name)[:8]: job.method.digest[:12] for job in jobs}
        variants = {digest(job.method.label)[:10]: _code(job.method) for job in jobs}

        def files(shelf: str) -> Iterator[tuple[Path, bool, bool]]:
            """Each with whether these jobs show it to be stale, and whether they ask for it."""
            stems = {_stem(jobs[0].instance.label, length) for length in (16, 40)}  # version 0.1 had the longer
            for path in (path for stem in stems for path in (self.folder / shelf / stem).glob("*.*.*.*.json")):
                name, variant, code, its_context = _parts(path)
                wanted = variants.get(variant[:10])
                fresh = its_context == context and code.startswith(codes.get(name, "")) and wanted in (None, code)
                others = shelf == "runs" and not fresh and name not in codes
                yield path, not fresh and not (others and _only_older(path, jobs[0])), fresh and wanted is not None

        revived = [path for path, _, ask in files("superseded") if ask and not _reads_changed(path)]
        return [path for path, stale, _ in files("runs") if stale], revived

    def create(self, labels: Labels) -> None:
        with self._writing():
            (self.folder / "runs").mkdir(parents=True, exist_ok=True)
            labels = labels.over(older := Labels.read(self.folder))
            if (labels.matter or older.matter) and labels.encode() != older.encode():
                write_atomically(self.folder / LABELS, labels.encode())

    def save(self, job: Job, record: Record) -> None:
        path = self.path(job)
        with self._writing():
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, encode(record).encode(errors="replace"))

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"Cannot write to {self.folder}: {error.strerror}. Stored runs are safe. "
                f"{advice(error)}, and run the same command again."
            ) from error


def _parts(path: Path) -> tuple[str, str, str, str]:
    """Digests of the method's name, its variant, its code and its context."""
    name, variant, code, context = path.name.split(".")[:4]
    return name[-8:], variant, code, context


def _read(path: Path) -> Record | None:
    with contextlib.suppress(OSError):
        return decode(path.read_bytes(), path)
    return None


def _reads_changed(path: Path) -> bool:
    with contextlib.suppress(OSError):
        # Most runs read nothing, and need not be decoded.
        if re.search(rb'"reads":\s*\{\s*"', data := path.read_bytes()) and (run := decode(data, path)):
            return not unchanged(run.reads)
    return False


def _is_older(run: Record) -> bool:
    return run.harness_digest != harness_digest() or run.versions != versions()


def _only_older(path: Path, job: Job) -> bool:
    """Whether other software made this run of the job's problem and limits. An upgrade must not empty a folder."""
    run = _read(path)
    if run is None or not _is_older(run) or run.instance_digest != job.instance.coarse_digest:
        return False
    if run.identity not in ("", job.instance.identity):
        return False
    return all(getattr(run, name) == getattr(job.settings, name) for name in ("tol", "stop", "max_solves", "max_iter"))


def _move(path: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    # Another run into the same folder may have moved it first.
    with contextlib.suppress(FileNotFoundError):
        replace(path, folder / path.name)
