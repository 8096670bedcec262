"""How a figure is to be drawn: its size on paper, its type and its captions.

The command line, Python and the page all fill in `FigureOptions`. It needs no graphics library.
"""

import math
import re
from numbers import Real
from typing import Any, NamedTuple

from pydantic import field_validator

from gpuvis.errors import GpuvisError
from gpuvis.shells.formats import DEFAULT_SIZE
from gpuvis.view.settings import Frozen, setting

POINTS = {"px": 0.75, "mm": 72 / 25.4, "cm": 72 / 2.54, "in": 72.0}  # in one of each unit

_SIZE = re.compile(
    r"(\d{1,9}(?:\.\d+)?) *(px|mm|cm|in)? *[x×] *(\d{1,9}(?:\.\d+)?) *(px|mm|cm|in)?"
)
_SMALL_TEXT = 10  # logical pixels: the text that has the font size
_SCREEN_FONT = _SMALL_TEXT * POINTS["px"]
_PRINT_FONT = 7
_PRINT_DPI = 300
_LEAST_SIDE = 100  # logical pixels
_EACH = " Give it once, or once for each panel; none leaves it out."


class Size(NamedTuple):
    width: float
    height: float
    unit: str = "px"

    def __str__(self) -> str:
        return f"{self.width:.10g}x{self.height:.10g}{self.unit.removesuffix('px')}"


class Geometry(NamedTuple):
    """A figure's size in each of the units that drawing it needs."""

    size: Size
    font_size: float  # points
    dpi: float

    @property
    def points(self) -> tuple[float, float]:
        return self.size.width * POINTS[self.size.unit], self.size.height * POINTS[self.size.unit]

    @property
    def logical(self) -> tuple[float, float]:
        """The size in the units that panels draw in."""
        per_unit = POINTS[self.size.unit] * _SMALL_TEXT / self.font_size
        return self.size.width * per_unit, self.size.height * per_unit

    @property
    def scale(self) -> float:
        """Device pixels to a logical one."""
        return self.dpi / 96 * (self.font_size / _SCREEN_FONT)

    @property
    def pixels(self) -> tuple[int, int]:
        width, height = self.points
        return round(width * self.dpi / 72), round(height * self.dpi / 72)


def _is_pair_of_numbers(given: Any) -> bool:
    sides = given.tolist() if hasattr(given, "tolist") else given
    is_pair = isinstance(sides, list | tuple) and len(sides) == 2
    return is_pair and all(isinstance(side, Real) for side in sides)


def parse_size(given: Any) -> Size:
    """Read a size such as `1600x1000`, `89x150mm` or `(1600, 1000)`."""
    size = None
    if isinstance(given, Size):
        size = given
    elif isinstance(given, str):
        match = _SIZE.fullmatch(given.strip().lower())
        if match and match[2] in (None, match[4]):
            size = Size(float(match[1]), float(match[3]), match[4] or "px")
    elif _is_pair_of_numbers(given):
        width, height = (round(float(side), 0) for side in given)
        size = Size(width, height)

    least = _LEAST_SIDE if size and size.unit == "px" else 1e-3
    if size is None or not (least <= size.width < math.inf and least <= size.height < math.inf):
        raise GpuvisError(
            f"size cannot be {given!r}: give (width, height), in pixels and each at least 100"
            " as in 1600x1000, or on paper as in 89x150mm, 8.9x15cm or 3.5x6in."
        )
    return size


class FigureOptions(Frozen):
    panel: str | None = setting(
        None,
        "Panels",
        "The panel or page to save; default: the first page. a,b/c puts a beside b and c below"
        " them, and a:2 gives a twice the room.",
    )
    size: str | None = setting(
        None,
        "Size",
        "In pixels, also for the window, or on paper as in 89x150mm (or cm, in)."
        " Default: 1600x1000.",
    )
    dpi: float | None = setting(
        None, "Dots per inch", "Default: 300 for a size on paper.", low=24, high=2400
    )
    density: float | None = setting(
        None, "Density", "Device pixels per pixel of --size, as 3 for print.", low=0.25, high=16
    )
    font_size: float | None = setting(
        None,
        "Font size",
        "Points, for names and tick labels; titles are larger. Default: 7 for a size on paper.",
        low=2,
        high=72,
    )
    font: str | None = setting(
        None, "Font", "An installed font, or a .ttf or .otf file. Default: DejaVu Sans."
    )
    title: tuple[str, ...] = setting((), "Title", "The title." + _EACH)
    x_label: tuple[str, ...] = setting((), "X axis", "The x axis's label." + _EACH)
    y_label: tuple[str, ...] = setting((), "Y axis", "The y axis's label." + _EACH)
    z_label: tuple[str, ...] = setting((), "Z axis", "The z axis's label." + _EACH)
    colour_label: tuple[str, ...] = setting((), "Colour bar", "The colour bar's label." + _EACH)
    camera: tuple[str, ...] = setting(
        (),
        "Camera",
        "For 3D panels: AZIMUTH,ELEVATION in degrees, and perhaps ,ZOOM. Give it once, or once for"
        " each 3D panel.",
    )
    letters: bool | None = setting(
        None,
        "Letters",
        "Mark the panels a, b, c. Default: on paper, and where --panel names several.",
    )
    transparent: bool = setting(False, "Transparent", "Leave out the background.")

    @field_validator("size", mode="before")
    @classmethod
    def _spell_size(cls, value: Any) -> str | None:
        return None if value is None else str(parse_size(value))

    @field_validator("title", "x_label", "y_label", "z_label", "colour_label", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        if value is None:
            return ()
        return (value,) if isinstance(value, str) else value

    @field_validator("camera", mode="before")
    @classmethod
    def _spell_camera(cls, value: Any) -> Any:
        if isinstance(value, tuple | list) and value and isinstance(value[0], Real):
            value = ",".join(map(str, value))
        return cls._one_or_several(value)

    def panel_size(self) -> tuple[int, int] | None:
        """Return the given size in the units that panels draw in."""
        if self.size is None:
            return None
        width, height = self.geometry(DEFAULT_SIZE).logical
        return round(width), round(height)

    def geometry(self, default: tuple[int, int], vector: bool = False) -> Geometry:
        """Return the measures of the figure. `default` is its size in pixels if none was given."""
        if self.dpi and self.density:
            raise GpuvisError("--dpi and --density both set the resolution. Give one of them.")

        size = parse_size(self.size or default)
        on_screen = size.unit == "px"
        usual_dpi = (192 if vector else 96) if on_screen else _PRINT_DPI
        dpi = self.dpi or 96 * (self.density or 0) or usual_dpi
        font_size = self.font_size or (_SCREEN_FONT if on_screen else _PRINT_FONT)
        geometry = Geometry(size, font_size, dpi)
        if min(geometry.logical) < _LEAST_SIDE:
            raise GpuvisError(
                f"A figure of {size} has no room for text of {font_size:g} points. Give a larger"
                " --size, or a smaller --font-size."
            )
        return geometry
