"""What the panels that follow the layout share: the empty state, keys, and the linked view."""

from collections.abc import Mapping

from gpuvis.errors import counted
from gpuvis.modules.analysis.derived import Analysis
from gpuvis.modules.panels.margins import experiment_axis, gene_axis
from gpuvis.modules.workspace import ModulesWorkspace
from gpuvis.view.axes import Axis, Range
from gpuvis.view.canvas import Canvas
from gpuvis.view.events import Event
from gpuvis.view.layout import Rect
from gpuvis.view.panel import Panel2D

NOTHING_SHOWN = "No module is left to draw. Widen the selection, remove a filter, or undo."
_HEADING = 20
MODULE_KEYS: Mapping[str, str] = {
    "o, s": "show the modules that overlap this one, or share a regulator with it",
    "n, f": "show this module with its neighbours, or its family",
    "z, p, h": "zoom to this module, keep it whole, hide it",
    "a": "show all modules",
}


def describe_module(analysis: Analysis, module: int, laid_out: bool = True) -> str:
    """Return a read-out: the module's name, its size as shown, and what is assigned to it.

    Unless it is `laid_out`, the focus does not count, and no layout is computed.
    """
    one = analysis.data.modules[module]
    shown = analysis.shown if laid_out else analysis.candidates
    place = shown.place[module]
    if place < 0:
        return f"{one.name}\nnot shown"

    size = counted(shown.genes.sizes[place], "gene")
    if shown.experiments is not None:
        size += " × " + counted(shown.experiments.sizes[place], "experiment")
    if laid_out:
        size += f", in {counted(analysis.arrangement.rectangles[place], 'rectangle')}"

    lines = [one.name, size]
    if one.assigned:
        lines.append(f"assigned: {', '.join(one.assigned)}")
    return "\n".join(lines)


def _around(axis: Axis, first: float, last: float, least: float) -> tuple[Axis, Range]:
    reach = max(0.6 * (last - first), least / 2)
    return axis, ((first + last) / 2 - reach, (first + last) / 2 + reach)


class Linked(Panel2D[ModulesWorkspace]):
    @property
    def aligned_body(self) -> Rect:
        """The body as if the heading took one line, to keep rows level with the next panel's."""
        top = min(self.body.y, self.body.x + _HEADING)
        return self.body.inset(top=top - self.body.y) if len(self.beside) > 1 else self.body

    def is_empty(self, canvas: Canvas) -> bool:
        """Tell whether nothing is shown, and if so say it in the panel."""
        if empty := not self.workspace.arrangement.total:
            canvas.message(NOTHING_SHOWN, self.body)
        return empty

    def hover(self, module: int | None) -> None:
        self.workspace.update(
            hovered="" if module is None else self.workspace.data.modules[module].name
        )

    def zoom_to_module(self, module: int) -> None:
        workspace = self.workspace
        layout = workspace.arrangement
        place = workspace.shown.place[module]
        if place >= 0 and layout.rectangles[place]:
            (top, bottom) = layout.rows.spans(place)
            (left, right) = layout.columns.spans(place)
            rows = _around(gene_axis(workspace), top[0], bottom[-1], 24)
            self.zoom_to(rows, _around(experiment_axis(workspace), left[0], right[-1], 24))

    def scroll(self, axis: Axis, pages: float) -> None:
        low, high = self.visible(axis)
        self.zoom_to((axis, (low + pages * (high - low), high + pages * (high - low))))

    def press_key(self, event: Event) -> bool:
        """Act on the module under the pointer, or else on the module of interest."""
        workspace = self.workspace
        if event.ctrl:
            return False
        if event.key == "a":
            workspace.show_all()
            return True

        name = workspace.settings.hovered or workspace.settings.module
        act = {
            "o": workspace.show_overlapping,
            "s": workspace.show_sharing,
            "n": workspace.show_around,
            "f": workspace.show_family,
            "z": self.zoom_to_module,
            "p": lambda module: workspace.toggle("pin", module),
            "h": workspace.hide,
        }.get(event.key)
        if act is None or (module := workspace.data.index.find(name)) < 0:
            return False

        act(module)
        return True
