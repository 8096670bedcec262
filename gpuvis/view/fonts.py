"""Fonts: DejaVu Sans for one look everywhere, and the machine's own for scripts that it lacks."""

import functools
import importlib.util
import itertools
import os
from pathlib import Path
from typing import Any, NamedTuple

import skia

from gpuvis.feedback import printable

_MOST_CHARACTERS = 1000


class Run(NamedTuple):
    text: str
    font: Any
    width: float


@functools.cache
def _typeface(bold: bool) -> Any:
    spec = importlib.util.find_spec("matplotlib")
    assert spec is not None and spec.origin is not None
    folder = Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf"
    file = folder / ("DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf")
    return skia.FontMgr.New_Custom_Empty().makeFromFile(str(file))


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
def _typeface_for(character: str, bold: bool) -> Any:
    usual = _typeface(bold)
    if usual.unicharToGlyph(ord(character)):
        return usual
    style = skia.FontStyle.Bold() if bold else skia.FontStyle.Normal()
    return _system_fonts().matchFamilyStyleCharacter("", style, [], ord(character)) or usual


@functools.lru_cache(maxsize=16384)
def runs(text: str, size: float, bold: bool) -> tuple[Run, ...]:
    """Split one line of text into stretches that each have a font with their characters."""
    text = printable(text[:_MOST_CHARACTERS]).replace("\n", " ").replace("\t", " ")
    groups = [text]
    if not text.isascii():
        by_font = itertools.groupby(text, lambda letter: _typeface_for(letter, bold).uniqueID())
        groups = ["".join(letters) for _, letters in by_font]

    result = []
    for part in filter(None, groups):
        font = skia.Font(_typeface_for(part[0], bold), size)
        font.setSubpixel(True)
        font.setLinearMetrics(True)
        font.setHinting(skia.FontHinting.kNone)
        result.append(Run(part, font, font.measureText(part)))
    return tuple(result)


def text_width(text: str, size: float, bold: bool = False) -> float:
    return sum(run.width for run in runs(text, size, bold))


@functools.lru_cache(maxsize=4096)
def shorten(text: str, width: float, size: float, bold: bool = False) -> str:
    """Cut text with an ellipsis so that it fits the width."""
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
