"""The two sliders on each parallel axis, wherever on the screen that axis lies."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.embryo.analysis.brushes.edit import Span, range_of, with_range
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.view.canvas import Canvas
from gpuvis.view.events import Event
from gpuvis.view.numbers import number

_REACH = 9  # pixels from a track
_GRIP = 8  # pixels from a slider


class Track(NamedTuple):
    """An axis from `low` at the point `start` to `high` at `end`."""

    name: str
    low: float
    high: float
    start: Floats
    end: Floats

    @property
    def length(self) -> float:
        return float(np.hypot(*(self.end - self.start))) or 1e-9

    def share_at(self, x: float, y: float) -> float:
        return float(((x, y) - self.start) @ (self.end - self.start)) / self.length**2

    def point(self, share: float) -> Floats:
        return self.start + share * (self.end - self.start)

    def distance(self, x: float, y: float) -> float:
        return float(np.hypot(*(self.point(min(1, max(0, self.share_at(x, y)))) - (x, y))))

    def shares(self, span: Span) -> tuple[float, float]:
        first, last = (
            end if value is None else min(1, max(0, (value - self.low) / (self.high - self.low)))
            for end, value in enumerate(span)
        )
        return first, last

    def value(self, share: float) -> float:
        """Return the value there, with no more digits than the pointer can mean."""
        return round(
            self.low + share * (self.high - self.low),
            2 - math.floor(math.log10((self.high - self.low) / 2)),
        )


class Sliders:
    """Drag a slider, or the range between two, or along the free track for a new range.

    Right-click clears.
    """

    def __init__(self, workspace: EmbryoWorkspace) -> None:
        self.workspace = workspace
        self.tracks: Sequence[Track] = ()
        self._held: tuple[Track, str, Span] | None = None

    def span(self, track: Track) -> Span:
        edited = self.workspace.edited
        return range_of(edited.rule, track.name) if edited else (None, None)

    def track_at(self, x: float, y: float) -> Track | None:
        """Return the nearest track.

        Where tracks overlap, as in 3D, one with a slider at this point comes first.
        """

        def cost(track: Track) -> tuple[float, float]:
            slider = min(
                math.dist(track.point(share), (x, y)) for share in track.shares(self.span(track))
            )
            return min(slider, _GRIP), track.distance(x, y)

        return min(
            (track for track in self.tracks if track.distance(x, y) <= _REACH),
            key=cost,
            default=None,
        )

    def draw(self, canvas: Canvas, tracks: Sequence[Track]) -> None:
        self.tracks = tracks
        theme = canvas.theme
        edited = self.workspace.edited
        for track in tracks:
            span = self.span(track)
            shares = track.shares(span)
            along = (track.end - track.start) / track.length
            colour = edited.colour if edited else theme.axis
            if span != (None, None):
                (x0, y0), (x1, y1) = map(track.point, shares)
                canvas.segment(x0, y0, x1, y1, theme.background, 7, 0.8)
                canvas.segment(x0, y0, x1, y1, colour, 4)
            if canvas.figure:
                continue

            for sign, share, value in zip((-1, 1), shares, span, strict=True):
                across = along[::-1] * (4.5, -4.5)
                tip = track.point(share)
                x, y = np.transpose(
                    [tip, tip + 7 * sign * along + across, tip + 7 * sign * along - across]
                )
                free = value is None
                canvas.polygon(
                    x, y, theme.background if free else colour, theme.muted if free else theme.text
                )

    def readout(self, x: float, y: float) -> str | None:
        if (track := self.track_at(x, y)) is None:
            return None
        at = number(track.value(min(1, max(0, track.share_at(x, y)))))
        words = [
            f"{word} {number(end)}"
            for word, end in zip(("from", "up to"), self.span(track), strict=True)
            if end is not None
        ]
        remark = f"Brushed {' '.join(words)}" if words else "Drag to brush a range"
        return f"{track.name} {at}\n{remark}"

    def handle(self, event: Event) -> bool:
        if event.kind == "press":
            track = self.track_at(event.x, event.y) if event.button == "left" else None
            self._held = track and (track, self._grip(track, event), self.span(track))
        elif event.kind == "click" and event.button == "right":
            if track := self.track_at(event.x, event.y):
                self._set(track, (None, None))
                return True
        elif event.kind == "drag" and self._held:
            self._drag(*self._held, event)
        return self._held is not None and event.kind in ("press", "drag", "release", "click")

    def _grip(self, track: Track, event: Event) -> str:
        span = self.span(track)
        at = track.share_at(event.x, event.y)
        first, last = track.shares(span)
        distance, grip = min(
            (abs((at - first) * track.length + 3), "low"),
            (abs((at - last) * track.length - 3), "high"),
        )
        if distance <= _GRIP:
            return grip
        return "both" if None not in span and first < at < last else "new"

    def _drag(self, track: Track, grip: str, before: Span, event: Event) -> None:
        (first, last) = track.shares(before)
        start = track.share_at(*event.start)
        now = track.share_at(event.x, event.y)
        moved = now - start
        if grip == "both":
            moved = min(1 - last, max(-first, moved))

        first, last = {
            "low": (min(last, first + moved), last),
            "high": (first, max(first, last + moved)),
            "both": (first + moved, last + moved),
            "new": (min(start, now), max(start, now)),
        }[grip]
        low = before[0] if grip == "high" else track.value(first) if first > 0 else None
        high = before[1] if grip == "low" else track.value(last) if last < 1 else None
        self._set(track, (low, high))

    def _set(self, track: Track, span: Span) -> None:
        how = self.workspace.settings.combine
        self.workspace.edit_brush(lambda rule: with_range(rule, track.name, span, how))
