"""The colours of annotations, as strips beside the matrix and as entries of the key."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gpuvis.arrays import Ints, Pixels
from gpuvis.heatmap.analysis.annotations import Annotation
from gpuvis.heatmap.analysis.colour_names import is_colour_map, named_colour
from gpuvis.heatmap.analysis.geometry import TRACK
from gpuvis.heatmap.panels.colours import TRACK_INKS
from gpuvis.heatmap.panels.key import Gradient, Section, Swatches
from gpuvis.heatmap.panels.names import fitted
from gpuvis.heatmap.workspace import HeatmapWorkspace
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.colours import colour_map, colourise, mix, pixel
from gpuvis.view.layout import Rect
from gpuvis.view.numbers import number

_SCALE_INKS = ("#5b3a94", "#38465c", "#9a5414", "#1d6b4a")  # the dark end of each gradient
_MOST_SWATCHES = 24
_WITHIN_GREENS = range(3, 5)  # of `TRACK_INKS`


@dataclass(frozen=True, eq=False)
class Track:
    """An annotation with its colours: one per label, or a table for the range of its numbers."""

    annotation: Annotation
    inks: Sequence[str] = ()
    table: Pixels | None = None
    span: tuple[float, float] = (0, 1)

    def pixels(self, items: Ints, missing: str) -> Pixels:
        numbers = self.annotation.numbers
        if numbers is not None and self.table is not None:
            return colourise(numbers[items], *self.span, self.table, missing)
        inks = np.array([pixel(ink) for ink in (*self.inks, missing)])
        return inks[self.annotation.codes[items]]

    def key(self, items: Ints, named: Sequence[int] = ()) -> Section:
        """Explain the colours of these items, but for the labels that are `named` on the strip."""
        annotation = self.annotation
        if self.table is not None:
            return Gradient(annotation.name, self.table, *map(number, self.span))

        used = np.flatnonzero(np.bincount(annotation.codes[items])).tolist()
        codes = [code for code in used if code < len(self.inks) and code not in named]
        entries = [(annotation.labels[code], self.inks[code]) for code in codes]
        return Swatches(annotation.name, entries[:_MOST_SWATCHES], len(entries[_MOST_SWATCHES:]))


def coloured_tracks(workspace: HeatmapWorkspace) -> tuple[list[Track], list[Track]]:
    """Return the tracks of samples and those of genes. Each goes on where the last one stopped."""
    chosen = workspace.settings.track_colours
    tracks = []
    shades = 0
    scales = 0
    for annotation in (*workspace.sample_annotations, *workspace.gene_annotations):
        if annotation.numbers is None:
            own = workspace.data.matrix.colours.get(annotation.name, {})  # the file's
            tracks.append(Track(annotation, _inks(annotation, shades, {**own, **chosen})))
            shades += len(annotation.labels)
            if shades in _WITHIN_GREENS:  # two tracks of greens would look like one
                shades = _WITHIN_GREENS.stop
        else:
            colour = chosen.get(annotation.name, _SCALE_INKS[scales % len(_SCALE_INKS)])
            tracks.append(_gradient(annotation, colour))
            scales += 1

    count = len(workspace.sample_annotations)
    return tracks[:count], tracks[count:]


def _inks(annotation: Annotation, first: int, chosen: Mapping[str, str]) -> list[str]:
    inks = []
    for shade, label in enumerate(annotation.labels, first):
        ink = TRACK_INKS[shade % len(TRACK_INKS)]
        if len(annotation.labels) > len(TRACK_INKS) and (shade - first) // len(TRACK_INKS) % 2:
            ink = mix(ink, "#ff5a1f" if shade % 2 else "#00c2d1", 0.45)
        own = chosen.get(f"{annotation.name}:{label}", chosen.get(label))
        inks.append(named_colour(own) if own else ink)
    return inks


def _gradient(annotation: Annotation, colour: str) -> Track:
    assert annotation.numbers is not None
    known = annotation.numbers[np.isfinite(annotation.numbers)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
    if is_colour_map(colour):
        return Track(annotation, table=colour_map(colour), span=(low, high))

    dark = named_colour(colour)
    if low < 0 < high:  # a change, which has a middle
        reach = max(-low, high)
        table = colour_map(("#a8650f", "#f3f1ec", dark))
        return Track(annotation, table=table, span=(-reach, reach))
    return Track(annotation, table=colour_map((mix(dark, "#ffffff", 0.9), dark)), span=(low, high))


def draw_gene_tracks(
    canvas: Canvas, area: Rect, tracks: Sequence[Track], columns: Sequence[Pixels], room: float
) -> None:
    """Draw each track's column of colours, with its name in the `room` below."""
    for index, (track, colours) in enumerate(zip(tracks, columns, strict=True)):
        strip = Rect(area.x + index * TRACK, area.y, TRACK - 1, area.height)
        canvas.image(colours[:, None], strip, opaque=True)
        name = fitted(canvas, track.annotation.name, room, "whole track name")
        x = strip.centre[0]
        canvas.text(
            name, x, area.bottom + 5, canvas.theme.muted, SMALL, align="right", upright=True
        )
