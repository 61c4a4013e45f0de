"""An output folder, which may hold the user's files. Only those that epbench wrote, unchanged, are replaced."""

import contextlib
import hashlib
import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from epbench.errors import InputError
from epbench.systems import advice
from epbench.text import listing

Files = Mapping[str, str | bytes]  # by path within the folder
# A hash and a path, at most one folder deep. So no line can name a file outside the folder.
_JOURNAL_LINE = re.compile(r"^([0-9a-f]{64}) ((?:[a-z]+/)?\w[\w.-]*)$", re.MULTILINE)


class Folder:
    """The journal lists each file with its hash before it is written, so an interruption loses track of none."""

    def __init__(self, root: Path, kind: str, earlier: Callable[[Path], Iterable[str]] = lambda root: ()) -> None:
        """`earlier` finds our files in a folder from before there were journals."""
        self.root = root
        self._journal = root / f".epbench-{kind}"
        self._earlier = earlier

    def require_free(self, names: Iterable[str]) -> set[str]:
        """Stop unless these can all be written. Returns the files that are ours."""
        with self._explaining_errors():
            ours = self._ours()
            wanted = set(names)
            subfolders = {str(Path(name).parent) for name in wanted} - {"."}
            taken = [name for name in wanted - ours if os.path.lexists(self.root / name)]
            for name in subfolders:
                path = self.root / name
                if os.path.lexists(path) and not path.is_dir():
                    taken.append(name)
        if taken:
            raise _refusal([self.root / name for name in sorted(taken)])
        return ours

    def clear(self, names: Iterable[str]) -> None:
        """Make room for these. All our earlier files go, as they could be taken for new ones."""
        ours = self.require_free(names)
        with self._explaining_errors():
            self.root.mkdir(parents=True, exist_ok=True)
            if ours and not self._journal.is_file():
                self._back_up(ours)
            for name in ours:
                (self.root / name).unlink()
            self._journal.write_bytes(b"")

    def write(self, files: Files) -> None:
        contents = {name: _as_bytes(content) for name, content in files.items()}
        with self._explaining_errors():
            self._add_to_journal(contents)
            for name, content in contents.items():
                path = self.root / name
                path.parent.mkdir(exist_ok=True)
                file = path.open("xb")  # it refuses a file that has appeared since the check
                try:
                    with file:
                        file.write(content)
                except BaseException:
                    path.unlink()  # half a file would no longer match its hash
                    raise

    def _back_up(self, names: set[str]) -> None:
        """Files from before the journal have no hashes, so the user may have edited them."""
        (self.root / "superseded").mkdir(exist_ok=True)
        backup = Path(tempfile.mkdtemp(prefix="report-", dir=self.root / "superseded"))
        for name in names:
            (backup / name).parent.mkdir(exist_ok=True)
            shutil.copy2(self.root / name, backup / name)
        self._add_to_journal({name: (self.root / name).read_bytes() for name in names})
        warnings.warn(f"The report of version 0.1 in this folder is replaced. A copy is in {backup}.", stacklevel=1)

    def _add_to_journal(self, contents: Mapping[str, bytes]) -> None:
        with self._journal.open("a", encoding="utf-8") as journal:
            journal.writelines(f"{_hash(content)} {name}\n" for name, content in contents.items())

    def _ours(self) -> set[str]:
        if not self._journal.is_file():
            return {name for name in self._earlier(self.root) if self._is_regular_file(name)}
        text = self._journal.read_text(encoding="utf-8", errors="replace")
        return {name for digest, name in _JOURNAL_LINE.findall(text) if self._is_unchanged(name, digest)}

    def _is_unchanged(self, name: str, digest: str) -> bool:
        return self._is_regular_file(name) and _hash((self.root / name).read_bytes()) == digest

    def _is_regular_file(self, name: str) -> bool:
        return (self.root / name).is_file() and not (self.root / name).is_symlink()

    @contextlib.contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            where = error.filename or self.root
            raise InputError(f"Cannot write to '{where}': {error.strerror}. {advice(error)}.") from error


def _refusal(paths: Sequence[Path]) -> InputError:
    them = "it" if len(paths) == 1 else "them"
    they_were = "it was" if len(paths) == 1 else "they were"
    return InputError(
        f"{listing([str(path) for path in paths])} would be replaced, but epbench did not write {them}, or "
        f"{they_were} edited since. Nothing was changed. Move {them} away, or choose another --out."
    )


def _as_bytes(content: str | bytes) -> bytes:
    return content if isinstance(content, bytes) else content.encode(errors="backslashreplace")


def _hash(content: bytes) -> str:
    # Git and Windows change line ends without anybody editing the file.
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()
