"""A small copy of the figures' font. A PDF embeds a subset of it, and cutting that from the full font is slow."""

import hashlib
import string
from collections.abc import Iterator
from functools import cache
from io import BytesIO
from pathlib import Path

import matplotlib as mpl
from fontTools import subset, ttLib
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.text import Text

from epbench.systems import write_atomically

# These are always included, so that most figures share one copy.
USUAL = frozenset(string.printable + "−–·×∞→…∩₀₁₂⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def use_small_font(figure: Figure) -> None:
    texts = list(_shown(figure))
    characters = USUAL.union(*(text.get_text() for text in texts))
    path = _small_font("".join(sorted(characters)))
    for text in texts:
        text.get_fontproperties().set_file(path)


def _shown(artist: Artist) -> Iterator[Text]:
    """The texts within an artist. Matplotlib's `findobj` would first make the ticks of hidden axes, which is slow."""
    if isinstance(artist, Text):
        yield artist
    elif artist.get_visible():
        for child in artist.get_children():
            yield from _shown(child)


@cache
def _small_font(characters: str) -> Path:
    key = hashlib.sha256(f"{mpl.__version__} {characters}".encode(errors="backslashreplace")).hexdigest()[:16]
    path = Path(mpl.get_cachedir()) / f"epbench-{key}.ttf"
    if not path.exists():
        font = ttLib.TTFont(Path(mpl.get_data_path()) / "fonts" / "ttf" / "DejaVuSans.ttf")
        options = subset.Options(legacy_kern=True, glyph_names=True, name_IDs=["*"], notdef_outline=True)
        options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
        cutter = subset.Subsetter(options)
        cutter.populate(text=characters)
        cutter.subset(font)
        file = BytesIO()
        font.save(file)
        write_atomically(path, file.getvalue())
    return path
