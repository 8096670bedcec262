"""The 2D canvas. The same calls give anti-aliased pixels, SVG with real text, and PDF.

Units are logical pixels with y downward; `scale` device pixels make one. Methods that take arrays
draw many things in one call, with no Python loop.
"""

import copy
import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

import numpy as np
import skia
from numpy.typing import ArrayLike
from PIL import Image

from gpuvis.arrays import Array, Pixels
from gpuvis.view import fonts
from gpuvis.view.captions import Captions, Omission, quoted
from gpuvis.view.colours import Ink, Theme, rgba
from gpuvis.view.layout import Rect

SMALL = 10.0
NORMAL = 11.0
TITLE = 12.5

Align = Literal["left", "centre", "right"]
Baseline = Literal["top", "middle", "bottom"]
Marker = Literal["circle", "square", "diamond", "up", "down"]

_FAR = 1e6  # Skia's float32 rasteriser drops paths that reach much further
_CAP_HEIGHT = 0.73
_CIRCLE = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_MARKERS = {
    "circle": np.stack([np.cos(_CIRCLE), np.sin(_CIRCLE)], axis=1),
    "square": 0.9 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]),
    "diamond": 1.25 * np.array([[0, -1], [1, 0], [0, 1], [-1, 0]]),
    "up": np.array([[0, -1.2], [1.15, 0.85], [-1.15, 0.85]]),
    "down": np.array([[0, 1.2], [1.15, -0.85], [-1.15, -0.85]]),
}


def _path(x: ArrayLike, y: ArrayLike) -> Any:
    """Join points along the last axis; a point that is not finite breaks the line.

    The path is handed to Skia in its serialised form (version 5), which is a hundred times faster
    than point by point.
    """
    present = np.atleast_1d(np.isfinite(x) & np.isfinite(y))
    points = np.empty((*present.shape, 2))
    points[..., 0] = x
    points[..., 1] = y
    verbs: Array = np.zeros(present.shape, np.uint8)  # 0 moves to its point, 1 draws a line to it
    verbs[..., 1:] = present[..., :-1]
    if present.all():
        verbs = verbs.ravel()
        points = points.reshape(-1, 2)
    else:
        verbs = verbs[present]
        points = points[present]

    points = points.clip(-_FAR, _FAR).astype(np.float32)
    head = np.array([5, len(points), 0, len(verbs)], np.int32)
    serialised = b"".join([head.data, points.data, verbs.data, bytes(-len(verbs) % 4)])
    path = skia.Path()
    if len(verbs) and not path.readFromMemory(serialised):
        raise RuntimeError("This version of Skia no longer reads paths of format 5")
    return path


def _paint(
    ink: Ink, alpha: float, width: float | None = None, dash: tuple[float, float] | None = None
) -> Any:
    return _make_paint(
        ink if isinstance(ink, str) else rgba(ink), float(alpha), width and float(width), dash
    )


@functools.lru_cache(maxsize=4096)
def _make_paint(
    ink: Ink, alpha: float, width: float | None, dash: tuple[float, float] | None
) -> Any:
    paint = skia.Paint(AntiAlias=True)
    paint.setColor4f(skia.Color4f(*rgba(ink, alpha)))
    if width is not None:
        paint.setStyle(skia.Paint.kStroke_Style)
        paint.setStrokeWidth(width)
        # Square corners stay sharp, and spikes do not overshoot their value.
        paint.setStrokeMiter(1.5)
    if dash:
        paint.setPathEffect(skia.DashPathEffect.Make(list(dash), 0))
    return paint


def _paints(fill: Ink | None, stroke: Ink | None, width: float, alpha: float) -> list[Any]:
    """`alpha` applies to the fill where there is one, and else to the stroke."""
    paints = [] if fill is None else [_paint(fill, alpha)]
    return paints if stroke is None else [*paints, _paint(stroke, 1 if paints else alpha, width)]


class Canvas:
    def __init__(
        self,
        target: Any,
        width: float,
        height: float,
        scale: float,
        theme: Theme,
        vector: bool = False,
    ):
        self.bounds = Rect(0, 0, width, height)
        self.scale = scale
        self.theme = theme
        self.vector = vector
        # All text drawn, with its box; tests look for overlaps in it.
        self.labels: list[tuple[str, Rect]] = []
        self.omitted: list[Omission] = []
        self.figure = False  # then panels draw no switches, handles or hints
        self.transparent = False
        self.captions = Captions()
        self.reword: Callable[[str], str] = str  # for messages, which name flags
        self._target = target

    def left_out(self, what: str, count: int = 1) -> None:
        """Report labels that there was no room for, each a `what`, such as "gene name"."""
        if count > 0:
            self.omitted.append(Omission(what, count))

    def axis_label(self, axis: str, default: str) -> str:
        """Return the label for "x", "y", "z" or "colour": the user's, or else the default."""
        self.captions.axes_drawn.add(axis)
        return self.captions.axes.get(axis, default)

    def pixels(self, length: float) -> int:
        """Return how many device pixels a length covers: the resolution to reduce data to."""
        return max(1, round(length * self.scale))

    def snap(self, position: Any) -> Any:
        """Move positions to where a line one logical pixel wide is crisp."""
        half = max(1, round(self.scale)) % 2 / 2
        return (np.floor(position * self.scale + 0.5 - half) + half) / self.scale

    @contextmanager
    def clip(self, rect: Rect) -> Iterator[None]:
        self._target.save()
        try:
            self._target.clipRect(skia.Rect.MakeXYWH(*rect))
            yield
        finally:
            self._target.restore()

    @contextmanager
    def region(self, rect: Rect) -> Iterator["Canvas"]:
        """Yield a canvas for a part of this one, with its own origin."""
        with self.clip(rect):
            self._target.translate(rect.x, rect.y)
            part = copy.copy(self)
            part.bounds = Rect(0, 0, rect.width, rect.height)
            part.labels = []
            yield part

    def rect(
        self,
        rect: Rect,
        fill: Ink | None = None,
        stroke: Ink | None = None,
        *,
        width: float = 1,
        alpha: float = 1,
        radius: float = 0,
    ) -> None:
        box = skia.Rect.MakeXYWH(*rect)
        for paint in _paints(fill, stroke, width, alpha):
            if radius:
                self._target.drawRoundRect(box, radius, radius, paint)
            else:
                self._target.drawRect(box, paint)

    def rects(
        self,
        left: ArrayLike,
        top: ArrayLike,
        right: ArrayLike,
        bottom: ArrayLike,
        fill: Ink | None = None,
        stroke: Ink | None = None,
        *,
        width: float = 1,
        alpha: float = 1,
    ) -> None:
        """Draw many rectangles of one colour."""
        x0, y0, x1, y1 = np.broadcast_arrays(*map(np.ravel, (left, top, right, bottom)))
        self.polygon(
            np.stack([x0, x1, x1, x0], 1),
            np.stack([y0, y0, y1, y1], 1),
            fill,
            stroke,
            width=width,
            alpha=alpha,
        )

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        ink: Ink,
        width: float = 1,
        *,
        alpha: float = 1,
        dash: tuple[float, float] | None = None,
    ) -> None:
        """Draw a line through points, or one per row of 2D arrays. NaN leaves a gap.

        Lines no wider than one device pixel are many times cheaper than wider ones.
        """
        self._target.drawPath(_path(x, y), _paint(ink, alpha, width, dash))

    def segment(
        self,
        x0: float,
        y0: float,
        x1: float,
        y1: float,
        ink: Ink,
        width: float = 1,
        alpha: float = 1,
    ) -> None:
        """Draw one straight line, with much less overhead than `line`."""
        self._target.drawLine(x0, y0, x1, y1, _paint(ink, alpha, width))

    def polygon(
        self,
        x: ArrayLike,
        y: ArrayLike,
        fill: Ink | None = None,
        stroke: Ink | None = None,
        *,
        width: float = 1,
        alpha: float = 1,
    ) -> None:
        """Draw a closed shape, or one per row of 2D arrays."""
        xs, ys = np.broadcast_arrays(np.asarray(x), np.asarray(y))
        # Going on past the first corner closes the outline with a proper join.
        if stroke is not None:
            xs, ys = (np.concatenate([part, part[..., :2]], axis=-1) for part in (xs, ys))
        path = _path(xs, ys)
        for paint in _paints(fill, stroke, width, alpha):
            self._target.drawPath(path, paint)

    def circle(
        self,
        x: float,
        y: float,
        radius: float,
        fill: Ink | None = None,
        stroke: Ink | None = None,
        *,
        width: float = 1,
        alpha: float = 1,
    ) -> None:
        for paint in _paints(fill, stroke, width, alpha):
            self._target.drawCircle(x, y, radius, paint)

    def markers(
        self,
        x: ArrayLike,
        y: ArrayLike,
        radius: ArrayLike,
        fill: Ink | None = None,
        stroke: Ink | None = None,
        *,
        shape: Marker = "circle",
        width: float = 1,
        alpha: float = 1,
    ) -> None:
        """Draw many markers of one colour."""
        xs, ys, radii = (np.reshape(part, (-1, 1)) for part in (x, y, radius))
        outline = _MARKERS[shape]
        self.polygon(
            xs + radii * outline[:, 0],
            ys + radii * outline[:, 1],
            fill,
            stroke,
            width=width,
            alpha=alpha,
        )

    def image(
        self, pixels: Pixels, rect: Rect, *, smooth: bool = False, opaque: bool = False
    ) -> None:
        """Stretch an RGBA array of shape (rows, columns, 4) over the rectangle, first row on top.

        Cells keep hard edges unless `smooth`. `opaque` promises that every alpha is 255, which is
        faster.
        """
        if not pixels.size:
            return
        pixels = np.ascontiguousarray(pixels)
        box = skia.Rect.MakeXYWH(*rect)
        if self.vector or smooth:
            pixels = pixels if smooth else self._enlarge(pixels, rect)
            picture = skia.Image.fromarray(
                pixels, skia.kRGBA_8888_ColorType, skia.kUnpremul_AlphaType
            )
            sampling = skia.SamplingOptions(
                skia.FilterMode.kLinear if smooth else skia.FilterMode.kNearest
            )
            self._target.drawImageRect(picture, box, sampling)
        else:
            self._copy_cells(pixels, self._target.getTotalMatrix().mapRect(box), opaque)

    def _copy_cells(self, pixels: Array, box: Any, opaque: bool) -> None:
        """Stretch in NumPy and copy pixel for pixel, which is many times faster than Skia's way."""
        clip = self._target.getDeviceClipBounds()
        corner = []
        words = pixels.view(np.uint32)[..., 0]
        opaque = opaque or int(words.min()) >= 0xFF000000
        if not opaque:
            rows, columns = words.shape
            words = np.array(
                Image.frombuffer("RGBA", (columns, rows), pixels).convert("RGBa")
            ).view(np.uint32)[..., 0]

        spans = (
            (1, box.left(), box.right(), clip.left(), clip.right()),
            (0, box.top(), box.bottom(), clip.top(), clip.bottom()),
        )
        for axis, start, end, least, most in spans:
            first = max(least, round(start))
            last = min(most, round(end))
            cells = words.shape[axis]
            if last <= first:
                return
            if (first, last - first, round(end)) != (round(start), cells, last):
                index = (np.arange(first, last) + 0.5 - start) * (cells / (end - start))
                words = words.take(index.astype(np.intp), axis, mode="clip")
            corner.append(first)

        alpha = skia.kOpaque_AlphaType if opaque else skia.kPremul_AlphaType
        picture = skia.Image.fromarray(
            words[..., None].view(np.uint8), skia.kRGBA_8888_ColorType, alpha, copy=False
        )
        self._target.save()
        self._target.resetMatrix()
        self._target.drawImage(picture, *corner)
        self._target.restore()

    def _enlarge(self, pixels: Array, rect: Rect) -> Array:
        """Repeat cells up to the device's resolution: SVG and PDF viewers blur small images."""
        for axis, length in enumerate((rect.height, rect.width)):
            pixels = np.repeat(
                pixels, max(1, min(self.pixels(length), 4096) // pixels.shape[axis]), axis
            )
        return pixels

    def text_width(self, text: str, size: float = NORMAL, bold: bool = False) -> float:
        return fonts.text_width(text, size, bold)

    def text_box(
        self,
        text: str,
        x: float,
        y: float,
        size: float = NORMAL,
        align: Align = "left",
        bold: bool = False,
    ) -> Rect:
        """Return the box that level text centred on `y` would take."""
        width = self.text_width(text, size, bold)
        return Rect(
            x - width * {"left": 0, "centre": 0.5, "right": 1}[align], y - size / 2, width, size
        )

    def text(
        self,
        text: str,
        x: float,
        y: float,
        ink: Ink | None = None,
        size: float = NORMAL,
        *,
        align: Align = "left",
        baseline: Baseline = "middle",
        bold: bool = False,
        upright: bool = False,
        max_width: float | None = None,
        halo: Ink | None = None,
    ) -> Rect:
        """Draw one line and return its box.

        `upright` turns it to read from bottom to top; `align` and `baseline` turn with it. Text
        wider than `max_width` ends in an ellipsis. A `halo` keeps it legible over a picture.
        """
        if max_width is not None:
            whole = text
            text = fonts.shorten(whole, max_width, size, bold)
            if text != whole:
                self.omitted.append(quoted(whole))
        box = self.text_box(
            text, 0, size * {"top": 0.5, "middle": 0, "bottom": -0.5}[baseline], size, align, bold
        )
        paints = [_paint(self.theme.text if ink is None else ink, 1)]
        if halo is not None:
            paints.insert(0, _paint(halo, 0.85, 3))

        self._target.save()
        self._target.translate(x, y)
        if upright:
            self._target.rotate(-90)

        for paint in paints:
            left = box.x
            for run in fonts.runs(text, size, bold):
                self._target.drawString(
                    run.text, left, box.centre[1] + size * _CAP_HEIGHT / 2, run.font, paint
                )
                left += run.width

        self._target.restore()
        if upright:
            box = Rect(x + box.y, y - box.right, size, box.width)
        else:
            box = Rect(x + box.x, y + box.y, box.width, box.height)
        if text.strip():
            self.labels.append((text, box))
        return box

    def is_free(self, box: Rect, margin: float = 1) -> bool:
        """Tell whether a box lies inside the canvas and clear of all text drawn so far."""
        wide = box.inset(-margin, -margin, -margin, -margin)
        return self.bounds.holds(box) and not any(wide.overlaps(other) for _, other in self.labels)

    def message(self, text: str, rect: Rect, ink: Ink | None = None) -> None:
        """Say something in the middle of an area, such as that a selection is empty."""
        lines = fonts.wrap(self.reword(text), min(rect.width - 16, 460), NORMAL)
        fitting = max(1, int(rect.height // 17))
        self.left_out("message line", len(lines) - fitting)
        lines = lines[:fitting]
        for index, line in enumerate(lines):
            y = rect.centre[1] + 17 * (index - (len(lines) - 1) / 2)
            self.text(
                line, rect.centre[0], y, self.theme.muted if ink is None else ink, align="centre"
            )


def draw_to_pixels(
    width: int, height: int, scale: float, theme: Theme, transparent: bool = False
) -> tuple[Canvas, Pixels]:
    """Return a canvas, and the RGBA array of `width` x `height` device pixels that it fills."""
    pixels = np.empty((height, width, 4), np.uint8)
    target = skia.Canvas(pixels, skia.kRGBA_8888_ColorType, skia.kPremul_AlphaType)
    target.clear(skia.Color4f(*rgba(theme.background, 0 if transparent else 1)))
    target.scale(scale, scale)
    return Canvas(target, width / scale, height / scale, scale, theme), pixels
