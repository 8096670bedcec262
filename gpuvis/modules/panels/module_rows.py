"""What the panels with a row per module share: the linked rows, the header, and choosing."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from gpuvis.arrays import Ints
from gpuvis.errors import counted, some
from gpuvis.modules.analysis.colouring import own_colour
from gpuvis.modules.panels import margins
from gpuvis.modules.panels.family_names import Band
from gpuvis.modules.panels.linked import NOTHING_SHOWN, Linked
from gpuvis.modules.workspace import ModulesWorkspace
from gpuvis.view.axes import Axis, Plot
from gpuvis.view.canvas import Canvas
from gpuvis.view.colours import PALETTE, THEMES
from gpuvis.view.events import Event

FOOTER = 34
BAND = 6  # the width of the families' colours

_FAMILY_INKS = PALETTE[:-1]  # the last is a grey, as the unrelated modules are
_LEAST_FAMILY = 9  # pixels, for a line between two


def family_ink(workspace: ModulesWorkspace, family: int) -> str:
    if not workspace.families.is_real(family):
        return THEMES[workspace.settings.theme].missing
    head = workspace.families.heads[family]
    if own_colour(workspace.data.modules[head]):
        return workspace.inks[head]
    return _FAMILY_INKS[family % len(_FAMILY_INKS)]


def describe_family(workspace: ModulesWorkspace, family: int) -> str:
    labels = workspace.data.labels
    members = workspace.families.members[family]
    name = workspace.families.name(family, labels)
    title = f"Family of {name}" if workspace.families.is_real(family) else name
    listed = some((labels[module] for module in members), 12)
    return f"{title}\n{counted(len(members), 'module')}: {listed}"


class ModuleRows(Linked):
    depends: ClassVar[tuple[str, ...]] = ("module_rows", "condition_columns", "module", "hovered")
    gestures: ClassVar[Mapping[str, str]] = {
        "Click a row": "show the matrix of that module and its neighbours",
        "Click a family": "show the matrix of the family and its neighbours",
        **Linked.gestures,
    }

    def is_empty(self, canvas: Canvas) -> bool:
        if empty := not len(self.workspace.module_rows.modules):
            canvas.message(NOTHING_SHOWN, self.body)
        return empty

    def row_axis(self) -> Axis:
        return Axis(0, len(self.workspace.module_rows.modules), link="modules", flip=True, least=3)

    def header(self) -> float:
        """Return the room for the columns' names, which is the same in both panels."""
        workspace = self.workspace
        activity = workspace.module_activity
        columns = workspace.condition_columns
        if activity is None or columns is None:
            names = workspace.data.longest_labels if self._names_fit() else []
        elif any(columns.names) and len(columns.order) > margins.FEW_NAMES:
            names = list(columns.names)
        else:
            names = workspace.data.experiments.longest_among(activity.experiments)
        return round(max(12, min(margins.room_for(names) + BAND, self.aligned_body.height * 0.28)))

    def _names_fit(self) -> bool:
        """Tell whether the rows could still be named under a header with the modules' names."""
        room = (
            self.aligned_body.height - FOOTER - margins.room_for(self.workspace.data.longest_labels)
        )
        return room >= margins.ROOMY_PITCH * len(self.workspace.module_rows.modules)

    def families_in_view(self, plot: Plot) -> Sequence[Band]:
        rows = self.workspace.module_rows
        edges = plot.y(rows.edges).clip(plot.area.y, plot.area.bottom)
        seen = np.flatnonzero(np.diff(edges) > 0)
        parts = (rows.families[seen], edges[seen], edges[seen + 1])
        return list(map(Band, *(part.tolist() for part in parts)))

    def separate_families(self, canvas: Canvas, plot: Plot, ink: str) -> None:
        area = plot.area
        for _, top, bottom in self.families_in_view(plot)[1:]:
            if bottom - top >= _LEAST_FAMILY:
                y = canvas.snap(top)
                canvas.segment(area.x, y, area.right, y, ink, 1.2)

    def pointed_rows(self) -> Ints:
        """Return the rows of the module of interest and of the one under the pointer."""
        workspace = self.workspace
        names = filter(None, (workspace.settings.module, workspace.settings.hovered))
        rows = workspace.module_rows.rank[[workspace.data.index.find(name) for name in names]]
        return rows[rows >= 0]

    def mark_rows(self, canvas: Canvas, plot: Plot) -> None:
        area = plot.area
        rows = self.pointed_rows()
        with canvas.clip(area.inset(-1, -1, -1, -1)):
            top, bottom = plot.y(rows) - 0.5, plot.y(rows + 1) + 0.5
            canvas.rects(area.x, top, area.right, bottom, stroke=canvas.theme.text)

    def module_at(self, x: float, y: float) -> int | None:
        if not self.plots or not self.plots[0].area.y <= y < self.plots[0].area.bottom:
            return None
        return int(self.workspace.module_rows.modules[margins.position_at(self.plots[0].y, y)])

    def family_at(self, x: float, y: float) -> int | None:
        return None

    def notice(self, changed: frozenset[str]) -> None:
        super().notice(changed)
        if changed.intersection(("module_rows", "condition_columns", "data")):
            self.plots = []  # input may arrive before the next frame

    def handle(self, event: Event) -> bool:
        workspace = self.workspace
        if event.kind not in ("move", "leave", "click"):
            return super().handle(event)

        family = self.family_at(event.x, event.y)
        module = self.module_at(event.x, event.y)
        if event.kind != "click":
            self.hover(module if event.kind == "move" and family is None else None)
        elif family is not None and workspace.families.is_real(family):
            workspace.show_family(workspace.families.heads[family])
        elif module is not None:
            workspace.show_around(module)
        return True
