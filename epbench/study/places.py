"""Where the files that a stored run read are now. Its study may have been copied, or be run from another folder.

A run is stored with the paths that it opened, and with the folders that those may have been made from: the folders of
its code, the result folder and the current folder. If one of these has moved, the file may have moved with it. The run
is current only if the file is unchanged in every place where it could now be read. A file that one copy of
the study lacks has changed, whatever the other copy holds.
"""

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from epbench.study.fingerprint import Home
from epbench.study.reads import ABSENT, state

CURRENT_FOLDER = "current"


class Places:
    """The folders of a run as they are today, each under the name of its role."""

    def __init__(self, results: Path, **homes: Home) -> None:
        self.folders = {CURRENT_FOLDER: os.getcwd(), "results": os.path.abspath(results)}
        self._code = []  # the roles of the folders that hold code
        self._used = []  # of those, the ones from which the code is known to make paths
        for owner, home in homes.items():
            for number, folder in enumerate(home.folders):
                role = f"{owner} {number}"
                self.folders[role] = folder
                self._code.append(role)
                if home.is_used:
                    self._used.append(role)

    def unchanged(self, reads: Mapping[str, str], then: Mapping[str, str]) -> bool:
        """`then` has the folders as they were during the run."""
        for path, digest in reads.items():
            needed, possible = self._places(path, digest, then)
            if any(state(place) != digest for place in needed):
                return False
            if any(state(place) not in (digest, ABSENT) for place in possible):
                return False
        return True

    def _places(self, path: str, digest: str, then: Mapping[str, str]) -> tuple[set[str], set[str]]:
        """Where the file must be, and where else it may be."""
        of_study = [role for role in self.folders if role != CURRENT_FOLDER and role in then]
        if os.path.isabs(path):
            # A module beside the code is found from there, whatever the code does.
            origins = self._code if path.endswith(".py") else self._used
            beside_code = [role for role in origins if _holds(then.get(role), path)]
            if beside_code:
                return set(self._moved(path, beside_code, then)), set()
            needed = set(self._moved(path, of_study, then))
            original_stays = all(os.path.isdir(then[role]) for role in of_study)
            if original_stays or not needed:
                needed.add(path)
            return needed, {path, *self._moved(path, [CURRENT_FOLDER], then)}
        if not is_out_of_reach(path, digest) or CURRENT_FOLDER not in then:
            return {path}, set()
        # The command is typed in another folder, so the file is looked for where the study has it.
        original = os.path.join(then[CURRENT_FOLDER], path)
        roles = [role for role in of_study if then[role] != self.folders[role]]
        return set(self._moved(original, roles, then)) or {original}, set()

    def _moved(self, path: str, roles: Iterable[str], then: Mapping[str, str]) -> Iterator[str]:
        """Where the file is if it kept its place relative to each of these folders."""
        for role in roles:
            # On Windows, no relative path leads from one drive to another.
            with contextlib.suppress(KeyError, ValueError):
                yield os.path.normpath(os.path.join(self.folders[role], os.path.relpath(path, then[role])))


def is_out_of_reach(path: str, digest: str) -> bool:
    """Whether a run read it by a relative path, which leads nowhere from the current folder."""
    return digest != ABSENT and not os.path.isabs(path) and not os.path.exists(path)


def _holds(folder: str | None, path: str) -> bool:
    return folder is not None and Path(path).is_relative_to(os.path.normpath(folder))
