"""Colour bars, keys to categories, and labels that find a free place."""

from collections.abc import Sequence
from dataclasses import replace

from gpuvis.arrays import Pixels
from gpuvis.view.axes import Axis, Scale
from gpuvis.view.canvas import SMALL, Canvas, Marker
from gpuvis.view.captions import quoted
from gpuvis.view.colours import Ink
from gpuvis.view.layout import Rect

BAR_HEIGHT = 26  # the room that a level colour bar needs
BAR_WIDTH = 68  # and an upright one


def colour_bar(canvas: Canvas, rect: Rect, table: Pixels, axis: Axis) -> None:
    """Draw a colour legend with numbers and `axis.label`, upright in a tall rectangle."""
    theme = canvas.theme
    axis = replace(axis, label=canvas.axis_label("colour", axis.label))
    upright = rect.height > rect.width
    if upright:
        bar = Rect(rect.x + 6, rect.y + 5, 9, max(1, rect.height - 10))
        scale = Scale(axis, *axis.extent(), bar.bottom, bar.y)
        widest = max((canvas.text_width(text, SMALL) for _, text in scale.ticks(34)), default=0)
        x = min(bar.right + widest + 16, rect.right - 5)
        canvas.text(
            axis.label,
            x,
            bar.centre[1],
            theme.muted,
            SMALL,
            align="centre",
            upright=True,
            max_width=rect.height,
        )
    else:
        most = max(rect.width * 0.55, rect.width - 80) if canvas.figure else rect.width * 0.55
        label = canvas.text(axis.label, rect.x, rect.y + 6, theme.muted, SMALL, max_width=most)
        bar = Rect(
            round(label.right + 10), rect.y + 2, max(1, round(rect.right - label.right - 20)), 8
        )
        scale = Scale(axis, *axis.extent(), bar.x, bar.right)

    canvas.image(table[::-1, None] if upright else table[None], bar)
    canvas.rect(bar, stroke=theme.axis, width=0.5)
    for value, text in scale.ticks(34 if upright else 48):
        at = canvas.snap(float(scale(value)))
        if upright:
            canvas.segment(bar.right, at, bar.right + 3, at, theme.axis)
            if canvas.is_free(canvas.text_box(text, bar.right + 5, at, SMALL), 0.5):
                canvas.text(text, bar.right + 5, at, theme.muted, SMALL)
        else:
            canvas.segment(at, bar.bottom, at, bar.bottom + 3, theme.axis)
            if canvas.is_free(
                canvas.text_box(text, at, bar.bottom + 10, SMALL, "centre").inset(-3, 0, -3), 0
            ):
                canvas.text(text, at, bar.bottom + 10, theme.muted, SMALL, align="centre")


def key(
    canvas: Canvas, rect: Rect, entries: Sequence[tuple[str, Ink] | tuple[str, Ink, Marker]]
) -> list[Rect]:
    """Draw markers with their names in rows 16 pixels high, and return each one's box.

    Entries that do not fit are counted at the end.
    """
    boxes: list[Rect] = []
    x = rect.x
    y = rect.y + 8
    for index, entry in enumerate(entries):
        width = min(canvas.text_width(entry[0], SMALL) + 14, rect.width)
        if x + width > rect.right and y + 24 <= rect.bottom and x > rect.x:
            x = rect.x
            y = y + 16
        reserve = 58 if y + 24 > rect.bottom and index < len(entries) - 1 else 0
        if x + width + reserve > rect.right and index:
            canvas.left_out("legend item", len(entries) - index)
            canvas.text(
                f"+{len(entries) - index} more",
                x,
                y,
                canvas.theme.muted,
                SMALL,
                max_width=rect.right - x,
            )
            break
        canvas.markers(x + 5, y, 4.2, entry[1], shape=entry[2] if len(entry) == 3 else "circle")
        canvas.text(entry[0], x + 14, y, canvas.theme.text, SMALL, max_width=width - 14)
        boxes.append(Rect(x, y - 8, width, 16))
        x += width + 12
    return boxes


def place_label(
    canvas: Canvas,
    text: str,
    x: float,
    y: float,
    within: Rect,
    ink: Ink | None = None,
    *,
    distance: float = 7,
    plate: bool = False,
) -> bool:
    """Label a point on whichever side is free of other text.

    Return False, drawing nothing, if none is.

    A `plate` behind the text, in place of a halo, keeps it legible over a dark picture.
    """
    half = canvas.text_width(text, SMALL) / 2
    across = half + distance
    up = SMALL / 2 + distance
    for dx, dy in (
        (0, -up),
        (across, 0),
        (-across, 0),
        (across, -up),
        (-across, -up),
        (0, up),
        (across, up),
        (-across, up),
    ):
        box = canvas.text_box(text, x + dx, y + dy, SMALL, "centre")
        if within.holds(box) and canvas.is_free(box, 2):
            background = canvas.theme.background
            if plate:
                canvas.rect(box.inset(-3, -2, -3, -2), background, alpha=0.82, radius=3)
            canvas.text(
                text, x + dx, y + dy, ink, SMALL, align="centre", halo=None if plate else background
            )
            return True

    if within.contains(x, y):
        canvas.omitted.append(quoted(text))
    return False
