"""SVG and PDF of an exact size, from a recorded drawing."""

import re
from typing import Any

import skia

from gpuvis.shells.figure_options import Geometry

# Skia rounds a page's size to whole dots, so these are chosen to divide each unit evenly.
_DOTS_PER_INCH = {"px": 96, "mm": 2540, "cm": 2540, "in": 1000}


def as_svg(picture: Any, geometry: Geometry) -> bytes:
    width, height = geometry.logical
    stream = skia.DynamicMemoryWStream()
    target = skia.SVGCanvas.Make((width, height), stream)
    picture.playback(target)
    del target  # Skia writes the closing tags when the canvas goes
    text = bytes(stream.detachAsData()).decode()

    size = geometry.size
    unit = size.unit.removesuffix("px")
    measures = (
        f'width="{size.width:.10g}{unit}" height="{size.height:.10g}{unit}"'
        f' viewBox="0 0 {width:.7g} {height:.7g}"'
    )
    text = re.sub(r'width="[^"]*" height="[^"]*"', measures, text, count=1)
    text = re.sub(r'(<text [^>]*font-family=")([^"]*)"', _with_fallback, text)

    # A list of positions may not end in a comma.
    text = re.sub(r'( [xy]="[^"<>]*), "', r'\1"', text)
    return _renumber_clips(text).encode()


def _with_fallback(match: re.Match[str]) -> str:
    """Name a font of like widths after ours, for a reader who lacks it."""
    family = match[2]
    if re.search(r"(?<!Sans )Serif|STIX|Times", family):
        return f'{match[1]}{family}, Times New Roman, serif"'
    similar = "Verdana" if family.startswith("DejaVu") else "Arial"
    return f'{match[1]}{family}, {similar}, sans-serif"'


def _renumber_clips(text: str) -> str:
    """Make the same figure the same file: Skia's ids depend on what was drawn before."""
    ids: dict[str, int] = {}
    return re.sub(
        r'(?<=["#])cl_[0-9a-f]+(?=[")])',
        lambda match: f"clip{ids.setdefault(match[0], len(ids))}",
        text,
    )


def as_pdf(picture: Any, geometry: Geometry) -> bytes:
    """Return one page, with the letters that it uses embedded."""
    stream = skia.DynamicMemoryWStream()
    dots = _DOTS_PER_INCH[geometry.size.unit]
    document = skia.PDF.MakeDocument(stream, Creator="gpuvis", RasterDPI=dots)
    target = document.beginPage(*geometry.points)
    points_per_unit = geometry.points[0] / geometry.logical[0]
    target.scale(points_per_unit, points_per_unit)
    picture.playback(target)

    document.endPage()
    document.close()
    return bytes(stream.detachAsData())
