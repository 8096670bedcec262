"""Fonts: DejaVu Sans for one look everywhere, and the machine's own for scripts that it lacks."""

import functools
import importlib.util
import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

import skia

from gpuvis.errors import GpuvisError, unknown
from gpuvis.feedback import note, printable
from gpuvis.files.access import readable

USUAL = "DejaVu Sans"

_MOST_CHARACTERS = 1000
_FILES = (".ttf", ".otf", ".ttc")
# Matplotlib ships these, so they are on every machine: the regular file, and the bold one.
_SHIPPED = {
    USUAL: ("DejaVuSans", "DejaVuSans-Bold"),
    "DejaVu Serif": ("DejaVuSerif", "DejaVuSerif-Bold"),
    "DejaVu Sans Mono": ("DejaVuSansMono", "DejaVuSansMono-Bold"),
    "STIXGeneral": ("STIXGeneral", "STIXGeneralBol"),
}
# Free fonts whose letters have the same widths as those that journals ask for.
_STAND_INS = {
    "arial": ("Liberation Sans", "Arimo"),
    "helvetica": ("Nimbus Sans", "Arial", "Liberation Sans", "Arimo"),
    "times": ("Times New Roman", "Liberation Serif", "Tinos"),
    "times new roman": ("Liberation Serif", "Tinos"),
}

_family: ContextVar[str] = ContextVar("font", default=USUAL)


class Run(NamedTuple):
    text: str
    font: Any
    width: float


def families() -> list[str]:
    """Return the names of the fonts on this machine."""
    manager = _system_fonts()
    installed = map(manager.getFamilyName, range(manager.countFamilies()))
    return sorted({*_SHIPPED, *installed}, key=str.lower)


@contextmanager
def using_font(wanted: str | None) -> Iterator[None]:
    """Inside the block, text is measured and drawn in this font: a family's name, or a file."""
    token = _family.set(_find(wanted) if wanted else USUAL)
    try:
        yield
    finally:
        _family.reset(token)


def _find(wanted: str) -> str:
    if wanted.lower().endswith(_FILES):
        file = str(readable(wanted).absolute())
        if _typeface(file, False) is None:
            raise GpuvisError(f"{wanted} is not a font. Give a TrueType or OpenType file.")
        return file

    known = {name.lower(): name for name in families()}
    if wanted.lower() in known:
        return known[wanted.lower()]
    for other in _STAND_INS.get(wanted.lower(), ()):
        if other.lower() in known:
            note(f"{wanted} is not installed. {other}, with the same letter widths, is used.")
            return other
    raise GpuvisError(f"{unknown('font', wanted, known.values())}\nOr give a .ttf or .otf file.")


@functools.lru_cache(maxsize=64)
def _typeface(family: str, bold: bool) -> Any:
    if family in _SHIPPED:
        spec = importlib.util.find_spec("matplotlib")
        assert spec is not None and spec.origin is not None
        folder = Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf"
        family = str(folder / f"{_SHIPPED[family][bold]}.ttf")
    if family.lower().endswith(_FILES):
        return skia.FontMgr.New_Custom_Empty().makeFromFile(family)
    return _system_fonts().matchFamilyStyle(family, _style(bold)) or _typeface(USUAL, bold)


def _style(bold: bool) -> Any:
    return skia.FontStyle.Bold() if bold else skia.FontStyle.Normal()


@functools.cache
def _system_fonts() -> Any:
    """Return the machine's fonts, without the warnings that fontconfig prints while loading."""
    kept = os.dup(2)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
            return skia.FontMgr()
    finally:
        os.dup2(kept, 2)
        os.close(kept)


@functools.lru_cache(maxsize=8192)
def _typeface_for(character: str, family: str, bold: bool) -> Any:
    for typeface in (_typeface(family, bold), _typeface(USUAL, bold)):
        if typeface.unicharToGlyph(ord(character)):
            return typeface
    found = _system_fonts().matchFamilyStyleCharacter("", _style(bold), [], ord(character))
    return found or typeface


def runs(text: str, size: float, bold: bool) -> tuple[Run, ...]:
    """Split one line of text into stretches that each have a font with their characters."""
    return _runs(text, size, bold, _family.get())


@functools.lru_cache(maxsize=16384)
def _runs(text: str, size: float, bold: bool, family: str) -> tuple[Run, ...]:
    def font_of(letter: str) -> int:
        return int(_typeface_for(letter, family, bold).uniqueID())

    text = printable(text[:_MOST_CHARACTERS]).replace("\n", " ").replace("\t", " ")
    groups = [text]
    if family != USUAL or not text.isascii():
        groups = ["".join(letters) for _, letters in itertools.groupby(text, font_of)]

    result = []
    for part in filter(None, groups):
        font = skia.Font(_typeface_for(part[0], family, bold), size)
        font.setSubpixel(True)
        font.setLinearMetrics(True)
        font.setHinting(skia.FontHinting.kNone)
        result.append(Run(part, font, font.measureText(part)))
    return tuple(result)


def text_width(text: str, size: float, bold: bool = False) -> float:
    return sum(run.width for run in runs(text, size, bold))


def shorten(text: str, width: float, size: float, bold: bool = False) -> str:
    """Cut text with an ellipsis so that it fits the width."""
    return _shorten(text, width, size, bold, _family.get())


@functools.lru_cache(maxsize=4096)
def _shorten(text: str, width: float, size: float, bold: bool, family: str) -> str:
    if text_width(text, size, bold) <= width + 0.01:
        return text
    fits = 0
    too_long = min(len(text), _MOST_CHARACTERS)
    while too_long - fits > 1:
        middle = (fits + too_long) // 2
        if text_width(text[:middle] + "…", size, bold) <= width:
            fits = middle
        else:
            too_long = middle
    return text[:fits].rstrip() + "…" if fits else ""


def wrap(text: str, width: float, size: float, bold: bool = False) -> list[str]:
    """Break text into lines no wider than the width."""
    lines: list[str] = []
    for paragraph in text.split("\n"):
        line = ""
        for word in paragraph.split(" "):
            if line and text_width(f"{line} {word}", size, bold) > width:
                lines.append(line)
                line = word
            else:
                line = f"{line} {word}" if line else word
        lines.append(line)
    return [shorten(line, width, size, bold) for line in lines]
