"""The whole matrix with its properties as one figure, whatever part is in view on screen."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from gpuvis.modules.panels import margins
from gpuvis.modules.panels.margins import AXIS_LABEL, FOOTER
from gpuvis.modules.panels.matrix import Matrix
from gpuvis.modules.panels.strips import Strips
from gpuvis.view.axes import Axis
from gpuvis.view.canvas import Canvas
from gpuvis.view.layout import Rect

_PITCH = 11
_TIGHT_PITCH = 9
_MOST_NAMED = 1500
_STRIP = 14
_MOST_STRIPS = 30
_LONGEST_NAME = 700
# of the cells' area
_LEAST_WIDTH = 560
_LEAST_HEIGHT = 300
_UNNAMED_LENGTH = 2400
_MOST_PIXELS = 32e6
_GAP = 14
_PAGE = Rect(0, 0, 2000, 2000)  # so wide that no name is cut


def _room(names: Sequence[str]) -> float:
    return min(_LONGEST_NAME, margins.room_for(names))


def _length(count: int) -> int:
    if count > _MOST_NAMED:
        return _UNNAMED_LENGTH
    return count * (_PITCH if count <= 250 else _TIGHT_PITCH)


class Whole(Matrix):
    """At its own size every gene and experiment is named, unless there are too many for a page."""

    depends = (*Matrix.depends, "gene_columns", "experiment_rows", "marked")
    gestures: ClassVar[Mapping[str, str]] = {}

    def title(self) -> str:
        return "Whole matrix"

    def _margins(self, strips: int, levels: int) -> tuple[float, float, float, float]:
        """Return the room around the cells: left, above, right and below."""
        workspace = self.workspace
        layout = workspace.arrangement
        labels = workspace.data.genes.labels
        upright = workspace.gene_columns[:strips]
        level = workspace.experiment_rows[:levels]
        left = max(
            AXIS_LABEL + 4 + _room([labels[at] for at in layout.rows.order]),
            _room([one.name for one in level]),
        )
        top = _room(
            [*map(self._column_names(), range(len(layout.columns))), *(one.name for one in upright)]
        )
        right: float = _GAP + max(len(upright) * _STRIP, 150) if upright else 0
        right += margins.right_margin(workspace, _PAGE)
        return left, max(top, 50), right, FOOTER + 6 + len(level) * _STRIP

    def preferred_size(self) -> tuple[int, int]:
        layout = self.workspace.arrangement
        (left, top, right, bottom) = self._margins(_MOST_STRIPS, _MOST_STRIPS)
        height = max(_length(len(layout.rows)), _LEAST_HEIGHT)
        width = min(max(_length(len(layout.columns)), _LEAST_WIDTH), _MOST_PIXELS / height)
        return round(width + left + right + 24), round(height + top + bottom + 42)

    def draw(self, canvas: Canvas) -> None:
        if self.is_empty(canvas):
            return
        workspace = self.workspace
        body = self.body
        layout = self.workspace.arrangement
        if canvas.vector:  # there the scale only sets the resolution of the images
            canvas.scale = min(
                canvas.scale, max(1, (_MOST_PIXELS / (body.width * body.height)) ** 0.5)
            )

        strips, levels = (
            min(_MOST_STRIPS, int(length * 0.3 // _STRIP)) for length in (body.width, body.height)
        )
        left, top, right, bottom = self._margins(strips, levels)
        area = body.inset(min(left, body.width / 4), min(top, body.height / 4), right, bottom)
        across = Axis(0, len(layout.columns))
        down = Axis(0, len(layout.rows))
        plot = margins.plot_in(area, across, down)
        self.plots = [plot]
        area = plot.area
        self.draw_matrix(canvas, plot, body)
        if upright := workspace.gene_columns[:strips]:
            gap = _GAP + margins.right_margin(workspace, _PAGE)
            beside = Rect(area.right + gap, area.y, right - gap, area.height)
            drawn = Strips(workspace, layout.rows, upright, True)
            drawn.draw(
                canvas, margins.plot_in(beside, Axis(0, len(upright)), down), area.y - body.y
            )
            drawn.draw_legends(canvas, Rect(beside.x, area.bottom + 6, beside.width, FOOTER))
        if level := sorted(
            workspace.experiment_rows[:levels], key=lambda one: layout.columns.middle(one.items)
        ):
            below = Rect(area.x, area.bottom + FOOTER + 6, area.width, len(level) * _STRIP)
            drawn = Strips(workspace, layout.columns, level, False)
            drawn.draw(canvas, margins.plot_in(below, across, Axis(0, len(level))), area.x - body.x)
