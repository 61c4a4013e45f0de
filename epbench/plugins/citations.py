"""References: our own are in one .bib file, and a plugin may bring others."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from epbench.errors import InputError, unknown

Cite = str | Sequence[str]


class Reference(NamedTuple):
    kind: str
    fields: dict[str, str]  # in LaTeX

    def bibtex(self, key: str) -> str:
        # To shorten a name BibTeX takes its first byte, unless the letter is marked as special.
        marked = re.sub(r"(?<![\w{])([^\x00-\x7f])", r"{\\relax \1}", self.fields.get("author", ""))
        fields = self.fields | ({"author": marked} if marked else {})
        # The standard styles print neither field.
        if "eprint" in fields and not fields.keys() & {"journal", "booktitle", "note"}:
            fields = fields | {"note": f"arXiv:{fields['eprint']}"}
        return f"@{self.kind}{{{key},\n" + "".join(f"  {name} = {{{text}}},\n" for name, text in fields.items()) + "}\n"

    def plain(self) -> str:
        from pybtex.richtext import Text

        get = self.fields.get
        where = " ".join(filter(None, [get("journal") or get("booktitle") or get("publisher"), get("volume")]))
        parts = [get("author"), get("title"), where, get("pages"), get("year")]
        text = Text.from_latex(". ".join(part.rstrip(".") for part in parts if part)).render_as("text")
        links = [f"{name}:{self.fields[key]}" for key, name in (("doi", "doi"), ("eprint", "arXiv")) if get(key)]
        return ". ".join([text, *links])


def listed(cite: Cite) -> tuple[str, ...]:
    items = [cite] if isinstance(cite, str) else cite
    if not isinstance(items, Sequence) or not all(isinstance(item, str) for item in items):
        raise InputError(f"cite takes BibTeX entries as text, or keys of epbench's own references, not {cite!r}.")
    return tuple(filter(None, items))


def resolve(cite: Sequence[str]) -> dict[str, Reference]:
    """Each item is a key of ours, or BibTeX."""
    found: dict[str, Reference] = {}
    for item in cite:
        if "@" in item:
            found |= _parse(item)
        elif item in own():
            found[item] = own()[item]
        else:
            raise unknown("reference", item, own(), "Give the whole BibTeX entry.")
    return found


@cache
def own() -> dict[str, Reference]:
    return _parse((Path(__file__).parents[1] / "references.bib").read_text(encoding="utf-8"))


def _parse(text: str) -> dict[str, Reference]:
    from pybtex.database.input.bibtex import Parser
    from pybtex.exceptions import PybtexError

    try:
        entries = Parser(person_fields=()).parse_string(text).entries
        if not entries or not all(re.fullmatch(r"[A-Za-z0-9_:.+/-]+", key) for key in entries):
            raise PybtexError("it needs an entry with a plain key")
    except PybtexError as error:
        raise InputError(f"Cannot read the BibTeX '{' '.join(text.split())[:40]}…': {error}. Correct `cite`.") from None
    found = {}
    for key, entry in entries.items():
        fields = {name.lower(): text for name, text in entry.fields.items()}
        found[key] = Reference(entry.type, fields)
    return found
