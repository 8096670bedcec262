"""The samples across a matrix, with their tree, tracks and names."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from gpuvis.arrays import Array, Floats, Ints, Pixels
from gpuvis.errors import counted
from gpuvis.heatmap.analysis.geometry import LEGEND, Heights
from gpuvis.heatmap.panels.colours import value_axis, value_table
from gpuvis.heatmap.panels.dendrogram import draw_tree, say_root
from gpuvis.heatmap.panels.key import Section, Swatches
from gpuvis.heatmap.panels.names import fitted
from gpuvis.heatmap.panels.tracks import Track, coloured_tracks
from gpuvis.heatmap.workspace import HeatmapWorkspace
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.colours import readable_on
from gpuvis.view.layout import Rect
from gpuvis.view.legends import colour_bar

NAME_PITCH = 10
_MOST_NAMED = 400
_SHORT_KEY = 6
_GAP = 4  # between the parts of a split


@dataclass(frozen=True)
class SampleAxis:
    """The samples in view. A place is a position among them, from the left."""

    workspace: HeatmapWorkspace
    matrix: Rect
    first: int
    columns: Ints  # positions among the samples in use
    splits: Ints  # the places before which there is a gap

    @classmethod
    def across(cls, workspace: HeatmapWorkspace, matrix: Rect) -> "SampleAxis":
        first, last = workspace.window("samples", len(workspace.used))
        splits = np.array([at - first for at in workspace.columns.splits if first < at < last], int)
        return cls(workspace, matrix, first, workspace.columns.order[first:last], splits)

    @cached_property
    def gap(self) -> float:
        return min(_GAP, self.matrix.width / 5 // max(1, len(self.splits)))

    @property
    def pitch(self) -> float:
        return (self.matrix.width - self.gap * len(self.splits)) / len(self.columns)

    @property
    def samples(self) -> Ints:
        return self.workspace.used[self.columns]

    def x_of(self, places: Array | float) -> Floats:
        gaps = np.searchsorted(self.splits, places, "right")
        return self.matrix.x + places * self.pitch + gaps * self.gap

    def place_at(self, x: float) -> int | None:
        if not self.matrix.x <= x < self.matrix.right:
            return None
        starts = self.x_of(np.arange(len(self.columns)))
        return int(np.searchsorted(starts, x, "right")) - 1

    def image(self, canvas: Canvas, pixels: Pixels, top: float, height: float) -> None:
        """Draw cells across the samples, with the gaps of a split."""
        share = pixels.shape[1] / len(self.columns)  # under 1 where samples share pixels
        for start, stop in pairwise([0, *self.splits.tolist(), len(self.columns)]):
            first = min(round(start * share), pixels.shape[1] - 1)
            part = pixels[:, first : max(first + 1, round(stop * share))]
            area = Rect(float(self.x_of(start)), top, (stop - start) * self.pitch, height)
            canvas.image(part, area, opaque=True)

    def describe(self, place: int) -> str:
        workspace = self.workspace
        matrix = workspace.data.matrix
        sample = self.samples[place]
        shown = [track.name for track in workspace.sample_annotations]
        lines = [matrix.samples[sample]]
        for name in filter(None, dict.fromkeys([*shown, workspace.settings.group_by])):
            lines.append(f"{name}: {matrix.tracks[name][sample] or 'unknown'}")
        if sample == workspace.sample_summary.suspect:
            lines.append(f"It {workspace.sample_summary.reason}.")
        return "\n".join(lines)

    def key(self, canvas: Canvas) -> list[Section]:
        """Return the key to the colours that bear no label."""
        sections: list[Section] = []
        if self.workspace.shown.gaps:
            word = "not detected" if self.workspace.data.matrix.undetected else "missing"
            sections.append(Swatches("", [(word, canvas.theme.missing)]))
        if canvas.figure and self.workspace.sample_summary.suspect in self.samples.tolist():
            sections.append(Swatches("", [("suspect sample", canvas.theme.warning)]))
        for track in coloured_tracks(self.workspace)[0]:
            named = [code for code, _ in self._labelled_runs(canvas, track)]
            sections.append(track.key(self.samples, named))
        return sections

    def draw(self, canvas: Canvas, body: Rect, levels: Heights, right: float) -> None:
        """Draw all that lies above and below the matrix. The tracks' names may reach to `right`."""
        workspace = self.workspace
        if levels.tree > body.y:
            legend = Rect(body.x, body.y, min(body.width, 340), LEGEND - 2)
            colour_bar(canvas, legend, value_table(workspace.settings), value_axis(workspace))

        self._draw_names(canvas, levels)
        tracks = coloured_tracks(workspace)[0]
        for index, track in enumerate(tracks):
            top = levels.top - 2 - (len(tracks) - index) * levels.track
            self._draw_track(canvas, track, top, levels.track - 1, right)

        if tree := workspace.columns.tree:
            area = Rect(self.matrix.x, levels.tree, self.matrix.width, levels.tree_height - 2)
            root = workspace.settings.tree_heights == "root"
            draw_tree(
                canvas, tree, area, lambda at: self.x_of(at - self.first), upright=False, root=root
            )
            if root:
                say_root(canvas, area.right + 5, area.centre[1])

    @property
    def is_nameless(self) -> bool:
        """A few names among thousands of barcodes would say nothing."""
        return len(self.columns) > _MOST_NAMED and self.pitch < NAME_PITCH

    def names_lie_level(self, canvas: Canvas) -> bool:
        names = self.workspace.data.matrix.samples
        widths = (canvas.text_width(names[at], SMALL, True) for at in self.samples)
        return self.pitch > 14 and all(width < self.pitch - 4 for width in widths)

    def _draw_names(self, canvas: Canvas, levels: Heights) -> None:
        theme = canvas.theme
        names = self.workspace.data.matrix.samples
        samples = self.samples
        if self.is_nameless:
            text = counted(
                len(samples), "cell" if self.workspace.data.matrix.of_cells else "sample"
            )
            x = self.matrix.centre[0]
            canvas.text(
                text,
                x,
                levels.bottom + 11,
                theme.muted,
                SMALL,
                align="centre",
                max_width=self.matrix.width,
            )
            return

        stride = math.ceil(NAME_PITCH / self.pitch)
        room = levels.key - levels.bottom - 7
        level = self.names_lie_level(canvas)
        suspect = np.flatnonzero(samples == self.workspace.sample_summary.suspect).tolist()
        places = range(suspect[0] % stride if suspect else stride // 2, len(samples), stride)
        if len(places) < len(samples):
            canvas.left_out("sample name", len(samples) - len(places))

        for place, x in zip(places, self.x_of(np.array(places) + 0.5).tolist(), strict=True):
            odd = place in suspect
            ink = theme.warning if odd else theme.text if canvas.figure else theme.muted
            name = names[samples[place]]
            if stride > 1:
                tick = canvas.snap(x)
                canvas.segment(tick, levels.bottom, tick, levels.bottom + 3, theme.axis)
            if level:
                canvas.text(name, x, levels.bottom + 11, ink, SMALL, align="centre", bold=odd)
            else:
                name = fitted(canvas, name, room, "whole sample name", odd)
                y = levels.bottom + 5
                canvas.text(name, x, y, ink, SMALL, align="right", upright=True, bold=odd)

    def _draw_track(
        self, canvas: Canvas, track: Track, top: float, height: float, right: float
    ) -> None:
        theme = canvas.theme
        y = top + height / 2
        self.image(canvas, track.pixels(self.samples, theme.missing)[None], top, height)
        x = self.matrix.right + 5
        canvas.text(track.annotation.name, x, y, theme.muted, SMALL, max_width=right - x)

        for code, middle in self._labelled_runs(canvas, track):
            ink = readable_on(track.inks[code])
            canvas.text(track.annotation.labels[code], middle, y, ink, SMALL, align="centre")

    def _labelled_runs(self, canvas: Canvas, track: Track) -> list[tuple[int, float]]:
        """Return the label and the middle of each run of equal samples that has room for it."""
        labels = track.annotation.labels
        if not labels:
            return []

        codes = track.annotation.codes[self.samples]
        edges = np.union1d(np.flatnonzero(np.diff(codes, prepend=-1, append=-1)), self.splits)
        widths = np.diff(edges) * self.pitch
        runs = []
        for run in np.flatnonzero(widths > 9).tolist():
            code = int(codes[edges[run]])
            if code < len(labels) and canvas.text_width(labels[code], SMALL) + 3 < widths[run]:
                runs.append((code, float(self.x_of(edges[run]) + widths[run] / 2)))

        # A few labelled runs among many would only look like noise.
        scattered = len(widths) > 2 * len(labels) and len(runs) < 0.8 * len(widths)
        # And a short key reads better whole than split between the strip and the margin.
        unnamed = set(codes.tolist()) - {len(labels), *(code for code, _ in runs)}
        return [] if scattered or (unnamed and len(labels) <= _SHORT_KEY) else runs
