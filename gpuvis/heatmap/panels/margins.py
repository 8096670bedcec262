"""What surrounds a matrix: the colour legend, dendrograms, annotation tracks, sample names and
bars.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpuvis.arrays import Array, Floats, Ints
from gpuvis.heatmap.analysis.geometry import LEGEND, TRACK, TREE, Heights
from gpuvis.heatmap.analysis.trees import Tree
from gpuvis.heatmap.panels.colours import TRACK_INKS, value_table
from gpuvis.heatmap.panels.names import abridge
from gpuvis.heatmap.workspace import HeatmapWorkspace
from gpuvis.view.axes import Axis
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.colours import Ink, pixel, readable_on
from gpuvis.view.layout import Rect
from gpuvis.view.legends import colour_bar

_NAME_PITCH = 10.5


@dataclass(frozen=True)
class SampleAxis:
    """The samples in view, across a matrix."""

    workspace: HeatmapWorkspace
    matrix: Rect
    first: int
    columns: Ints  # positions among the samples in use

    @classmethod
    def across(cls, workspace: HeatmapWorkspace, matrix: Rect) -> "SampleAxis":
        first, last = workspace.window("samples", len(workspace.used))
        return cls(workspace, matrix, first, workspace.columns.order[first:last])

    @property
    def pitch(self) -> float:
        return self.matrix.width / len(self.columns)

    @property
    def samples(self) -> Ints:
        return self.workspace.used[self.columns]

    def place_at(self, x: float) -> int | None:
        inside = self.matrix.x <= x < self.matrix.right
        return min(len(self.columns) - 1, int((x - self.matrix.x) / self.pitch)) if inside else None

    def describe(self, place: int) -> str:
        matrix = self.workspace.data.matrix
        settings = self.workspace.settings
        sample = self.samples[place]
        tracks = filter(None, dict.fromkeys([*settings.tracks, settings.group_by]))
        lines = [f"{name}: {matrix.tracks[name][sample] or 'unknown'}" for name in tracks]
        summary = self.workspace.sample_summary
        return "\n".join(
            [
                matrix.samples[sample],
                *lines,
                *[f"It {summary.reason}."] * bool(sample == summary.suspect),
            ]
        )

    def draw(self, canvas: Canvas, body: Rect, levels: Heights) -> list[tuple[str, Ink]]:
        """Draw all that lies above and below the matrix.

        Return the key to the colours that bear no label.
        """
        workspace = self.workspace
        legend = Rect(body.x, body.y, min(body.width, 340), LEGEND - 2)
        colour_bar(
            canvas,
            legend,
            value_table(workspace.settings),
            Axis(*workspace.span, workspace.shown.unit),
        )
        if tree := workspace.columns.tree:
            area = Rect(self.matrix.x, levels.tree, self.matrix.width, TREE - 2)
            draw_tree(
                canvas,
                tree,
                area,
                lambda at: self.matrix.x + (at - self.first) * self.pitch,
                upright=False,
            )

        self._draw_names(canvas, levels)
        return [("missing", canvas.theme.missing)] * workspace.shown.gaps + self._draw_tracks(
            canvas, levels, body
        )

    def _draw_names(self, canvas: Canvas, levels: Heights) -> None:
        theme = canvas.theme
        names = self.workspace.data.matrix.samples
        samples = self.samples
        stride = math.ceil(_NAME_PITCH / self.pitch)
        room = levels.key - levels.bottom - 7
        suspect = np.flatnonzero(samples == self.workspace.sample_summary.suspect).tolist()
        level = self.pitch > 14 and all(
            canvas.text_width(names[at], SMALL, True) < self.pitch - 4 for at in samples
        )
        for place in range(suspect[0] % stride if suspect else stride // 2, len(samples), stride):
            x = self.matrix.x + (place + 0.5) * self.pitch
            odd = place in suspect
            if stride > 1:
                canvas.segment(
                    canvas.snap(x), levels.bottom, canvas.snap(x), levels.bottom + 3, theme.axis
                )
            ink = theme.warning if odd else theme.muted
            name = names[samples[place]]
            if level:
                canvas.text(name, x, levels.bottom + 11, ink, SMALL, align="centre", bold=odd)
            else:
                name = abridge(name, room, odd)
                canvas.text(
                    name, x, levels.bottom + 5, ink, SMALL, align="right", upright=True, bold=odd
                )

    def _draw_tracks(self, canvas: Canvas, levels: Heights, body: Rect) -> list[tuple[str, Ink]]:
        unlabelled: list[tuple[str, Ink]] = []
        shades = 0
        tracks = self.workspace.settings.tracks
        for index, name in enumerate(tracks):
            labels = self.workspace.data.matrix.tracks[name]
            known = list(dict.fromkeys(filter(None, labels)))
            inks = [TRACK_INKS[(shades + number) % len(TRACK_INKS)] for number in range(len(known))]
            inks.append(canvas.theme.missing)
            code_of = {label: number for number, label in enumerate([*known, ""])}
            codes = np.array([code_of[labels[sample]] for sample in self.samples])
            strip = Rect(
                self.matrix.x,
                levels.top - 2 - (len(tracks) - index) * TRACK,
                self.matrix.width,
                TRACK - 1,
            )
            canvas.image(np.array([pixel(ink) for ink in inks])[codes][None], strip, opaque=True)
            room = body.right + 10 - strip.right - 5
            canvas.text(
                name, strip.right + 5, strip.centre[1], canvas.theme.muted, SMALL, max_width=room
            )
            edges = np.flatnonzero(np.diff(codes, prepend=-1, append=-1))
            named = {len(known)}
            for run in np.flatnonzero(np.diff(edges) * self.pitch > 9).tolist():
                code = codes[edges[run]]
                start = edges[run]
                stop = edges[run + 1]
                if (
                    code < len(known)
                    and canvas.text_width(known[code], 9) + 3 < (stop - start) * self.pitch
                ):
                    x = strip.x + (start + stop) / 2 * self.pitch
                    canvas.text(
                        known[code], x, strip.centre[1], readable_on(inks[code]), 9, align="centre"
                    )
                    named.add(code)
            unlabelled += [
                (known[code], inks[code]) for code in np.unique(codes).tolist() if code not in named
            ]
            shades += len(known)
        return unlabelled


def draw_tree(
    canvas: Canvas,
    tree: Tree,
    area: Rect,
    place: Callable[[Array], Array],
    *,
    upright: bool,
    clusters: Ints | None = None,
) -> None:
    """Draw the merges that are wide enough to see; given the edges of `clusters`, only those above
    them.
    """
    if not len(tree.heights):
        return
    heights = tree.heights
    spans = tree.spans
    stems = tree.stems
    drops = tree.drops
    if clusters is not None:
        above = slice(len(heights) - (len(clusters) - 2), None)
        heights = heights[above]
        spans = spans[above]
        stems = stems[above].copy()
        drops = drops[above].copy()
        joints: dict[tuple[int, int], float] = {}
        for merge, (start, middle, stop) in enumerate(spans.tolist()):
            for side, branch in enumerate([(start, middle), (middle, stop)]):
                stems[merge, side] = joints.get(branch, sum(branch) / 2)
                drops[merge, side] *= branch in joints
            joints[start, stop] = stems[merge].mean()
    else:
        seen = place(spans[:, 2]) - place(spans[:, 0]) >= 3
        heights, stems, drops = heights[seen], stems[seen], drops[seen]
        # A branch whose own merges are too fine runs on to the matrix.
        drops = drops * np.isin(drops, heights)

    along = canvas.snap(place(stems)[:, [0, 0, 1, 1]])
    # The square root keeps the lower merges apart, which Ward's heights would crowd against the
    # matrix.
    depth = np.sqrt(
        np.column_stack([drops[:, 0], heights, heights, drops[:, 1]]) / (tree.heights[-1] or 1)
    )
    with canvas.clip(area):
        if upright:
            canvas.line(
                canvas.snap(area.right - depth * (area.width - 1)),
                along,
                canvas.theme.muted,
                1 / canvas.scale,
            )
        else:
            canvas.line(
                along,
                canvas.snap(area.bottom - depth * (area.height - 1)),
                canvas.theme.muted,
                1 / canvas.scale,
            )


def draw_bars(canvas: Canvas, area: Rect, shares: Floats, ink: Ink) -> None:
    """Draw a bar from the right for each pixel row; NaN leaves a gap.

    Any share above zero gets a pixel.
    """
    width = canvas.pixels(area.width)
    lengths = np.ceil(np.nan_to_num(shares).clip(0, 1) * width).astype(np.intp)
    lengths[np.isnan(shares)] = width + 1
    inks = np.array([pixel(canvas.theme.raised), pixel(ink), pixel(canvas.theme.background)])
    patterns = (np.arange(width, 0, -1) <= np.arange(width + 2)[:, None]).astype(np.intp)
    patterns[-1] = 2
    canvas.image(inks[patterns].take(lengths, 0), area, opaque=True)


def label_bars(
    canvas: Canvas, area: Rect, levels: Heights, name: str, top: float, ink: Ink
) -> None:
    """Give a column of bars its scale above, and its name below."""
    left = canvas.snap(area.x + 0.5)
    right = canvas.snap(area.right - 0.5)
    y = canvas.snap(levels.top - 1.5)
    canvas.line([left, left, right, right], [y - 3, y, y, y - 3], ink)
    canvas.text(f"{top:g}", area.x, levels.top - 11, ink, 9)
    canvas.text("0", area.right, levels.top - 11, ink, 9, align="right")
    room = levels.key - levels.bottom - 7
    words = name.split()
    for index, word in enumerate(words):
        x = area.centre[0] + 12 * (index - (len(words) - 1) / 2)
        canvas.text(
            word, x, levels.bottom + 5, ink, SMALL, align="right", upright=True, max_width=room
        )
