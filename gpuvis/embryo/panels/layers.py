"""The actors that draw a view's cells: all opaque, or some lit among the faded rest.

While a large cloud moves it is thinned to a fixed number of cells, so a frame costs the same
whatever its size.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints
from gpuvis.embryo.analysis.channels import lots
from gpuvis.embryo.analysis.hues import UNSTAINED, Dye, category_colours
from gpuvis.embryo.analysis.placement import Placement
from gpuvis.embryo.analysis.showing import Showing
from gpuvis.embryo.analysis.visibility import foremost
from gpuvis.embryo.panels.actor import CellActor
from gpuvis.embryo.panels.frame_cache import FrameCache
from gpuvis.embryo.panels.legend import FADED
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.view.colours import colour_map, colourise, rgba

if TYPE_CHECKING:
    from gpuvis.view.scene import Scene

MOST_IN_A_DRAFT = 40_000  # opaque cells; of more, the foremost of every few pixels are drawn
DRAFT_SQUARES = 16_000
MOST_LIT_IN_A_DRAFT = 10_000
MOST_SORTED = 300_000  # lit cells; more are too small to need soft edges

_POOL = 100_000  # cells among which the foremost are chosen, unless the view is zoomed in
_MOST_FADED = {True: 3_500, False: 30_000}  # in a draft and in a still picture
_PRIMARIES = [Dye("", colour, 0, 1) for colour in ("#ff0000", "#00ff00", "#0000ff")]
_TINT = 0.7  # how much of its colour a faded cell keeps


class Layers:
    """An actor is made when a frame first asks for it, and again when what it holds has changed."""

    def __init__(
        self, scene: "Scene", workspace: EmbryoWorkspace, placed: Placement, relief: bool
    ) -> None:
        self.scene = scene
        self.workspace = workspace
        self.placed = placed
        self.actors: dict[str, CellActor] = {}
        self._relief = relief
        self._kept = FrameCache()

    @cached_property
    def _lots(self) -> Floats:
        return lots(len(self.placed.cells))

    @cached_property
    def _depth(self) -> float:
        some = self.placed.centres[:: len(self.placed.cells) // 5000 + 1]
        return float(np.ptp(some, axis=0).max()) if len(some) else 0

    @property
    def has_final_colours(self) -> bool:
        """Whether the actors hold red, green and blue, and not values for the shader to blend."""
        return bool(self.workspace.colouring or self.workspace.mapped_dye)

    def hide_all(self) -> None:
        for cells in self.actors.values():
            cells.actor.SetVisibility(False)

    def _columns(self, cells: Ints, faded: bool) -> Sequence[Floats]:
        workspace = self.workspace
        if workspace.colouring:
            colours = category_colours(workspace.colouring.take(cells))
        elif dye := workspace.mapped_dye:
            table = colour_map(workspace.settings.colour_map)
            values = workspace.channels[dye.gene][cells]
            colours = colourise(values, dye.low, dye.high, table, UNSTAINED)[:, :3] / 255
        else:
            return [workspace.channels[dye.gene][cells] for dye in workspace.shown_dyes]

        if faded:
            colours = _TINT * colours + (1 - _TINT) * np.array(rgba(FADED)[:3])
        return list(colours.T)

    def _actor(
        self,
        slot: str,
        key: Sequence[Any],
        part: Callable[[], Placement],
        blank: Bools | None = None,
    ) -> CellActor:
        workspace = self.workspace

        def make() -> CellActor:
            placed = part()
            columns = self._columns(placed.cells, slot.startswith("faded"))
            if blank is not None:
                dark = rgba(UNSTAINED)[:3] if self.has_final_colours else [np.nan] * len(columns)
                columns = [
                    np.where(blank[placed.cells], *pair) for pair in zip(dark, columns, strict=True)
                ]
            if slot not in self.actors:
                self.actors[slot] = CellActor(self.scene, bool(placed.polygons), self._relief)
            self.actors[slot].fill(placed, columns, self._depth)
            return self.actors[slot]

        genes = workspace.mapped_dye or [dye.gene for dye in workspace.shown_dyes]
        cells = self._kept(
            slot, (workspace.channels, workspace.settings.colour_by, genes, *key), make
        )
        cells.actor.SetVisibility(len(cells.placed.cells) > 0)
        return cells

    def colour(self, cells: CellActor, unstained: str, dimming: float, vivid: float = 0) -> None:
        if self.has_final_colours:
            cells.colour(_PRIMARIES, "#000000", dimming)
        else:
            cells.colour(self.workspace.shown_dyes, unstained, dimming, vivid)

    # All cells opaque

    def whole(self, shown: Bools | None) -> CellActor:
        """Hidden spheres are left out. Hidden polygons are drawn blank, so as to leave no holes."""
        placed = self.placed
        if shown is None:
            return self._actor("whole", (None,), lambda: placed)
        if placed.polygons:
            return self._actor("whole", (shown,), lambda: placed, blank=~shown)
        return self._actor("whole", (shown,), lambda: placed.take(shown[placed.cells]))

    def foremost(
        self,
        shown: Bools | None,
        stance: object,
        stretch: Sequence[float],
        zoomed: bool,
        square: float,
    ) -> CellActor:
        """Return the nearest cell of every square of so many pixels."""

        def pool() -> Placement:
            kept = np.ones(len(self._lots), bool) if shown is None else shown[self.placed.cells]
            if not zoomed:
                kept &= self._lots * np.count_nonzero(kept) < _POOL
            return replace(self.placed, polygons=None).take(kept)

        def nearest() -> Placement:
            some = self._kept("pool", (shown, zoomed), pool)
            centres = some.centres * stretch
            screen = self.scene.project(centres)
            area = self.scene.area
            x, y, _ = screen.T
            inside = np.flatnonzero(
                (x >= area.x) & (x < area.right) & (y >= area.y) & (y < area.bottom)
            )
            depth = centres[inside] @ -self.scene.axes[2]
            return some.take(inside[foremost(screen[inside], depth, square)])

        return self._actor("foremost", (shown, stance), nearest)

    # Lit cells among faded ones

    def lit_entries(self, showing: Showing) -> Ints:
        return self._kept(
            "lit entries", (showing.lit,), lambda: np.flatnonzero(showing.lit[self.placed.cells])
        )

    def thinned(self, entries: Ints, most: int) -> Ints:
        """Return about `most` of these entries at most, and the same ones in every frame."""
        if len(entries) <= most:
            return entries
        return entries[self._lots[entries] < most / len(entries)]

    def faded_share(self, draft: bool) -> float:
        """The faded body is drawn by an even sample of its cells."""
        return min(1, _MOST_FADED[draft] / max(1, len(self._lots)))

    def faded_entries(self, showing: Showing, draft: bool) -> Ints:
        def sample() -> Ints:
            return np.flatnonzero(self._lots < self.faded_share(draft))

        entries = self._kept(("sample", draft), (draft,), sample)
        cells = self.placed.cells[entries]
        faded = ~showing.lit[cells]
        return entries[faded if showing.shown is None else faded & showing.shown[cells]]

    def faded(self, showing: Showing, draft: bool) -> CellActor:
        def part() -> Placement:
            return self.placed.take(self.faded_entries(showing, draft))

        return self._actor("faded draft" if draft else "faded", showing, part)

    def tinted(self, tinted: Bools, draft: bool) -> tuple[CellActor, int]:
        """Return an even sample of these cells, and how many they are."""
        entries = self._kept(
            "tinted entries", (tinted,), lambda: np.flatnonzero(tinted[self.placed.cells])
        )
        some = partial(self.thinned, entries, _MOST_FADED[draft])
        slot = "tinted draft" if draft else "tinted"
        return self._actor(slot, (tinted,), lambda: self.placed.take(some())), len(entries)

    def lit(self, showing: Showing, draft: bool) -> CellActor:
        """In a still picture the far cells come first, so that soft edges blend with them."""
        entries = self.lit_entries(showing)
        if draft:
            some = partial(self.thinned, entries, MOST_LIT_IN_A_DRAFT)
            return self._actor("lit draft", (showing.lit,), lambda: self.placed.take(some()))

        towards = self.scene.axes[2] if len(entries) <= MOST_SORTED else None

        def part() -> Placement:
            if towards is None:
                return self.placed.take(entries)
            return self.placed.take(entries[np.argsort(self.placed.centres[entries] @ towards)])

        return self._actor(
            "lit", (showing.lit, None if towards is None else towards.tolist()), part
        )
