"""The lists: peaks, the transitions between them, and a model's reactions."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpuvis.arrays import Ints
from gpuvis.landscape.analysis.transitions import Transition
from gpuvis.landscape.panels.marks import describe_peak
from gpuvis.landscape.panels.style import SYSTEM, peak_colour, spell
from gpuvis.landscape.workspace import LandscapeWorkspace
from gpuvis.view.canvas import Canvas
from gpuvis.view.events import Event
from gpuvis.view.listing import Entry, Heading, Listing
from gpuvis.view.numbers import number


class PeakList(Listing[LandscapeWorkspace]):
    depends = (*SYSTEM, "probe")

    def title(self) -> str:
        return "Candidate peaks" if self.workspace.system.candidates else "Peaks"

    def subtitle(self) -> str:
        return self.workspace.time_label(self.workspace.step)

    def _peaks(self) -> Ints:
        return self.workspace.system.real_first(self.workspace.step)

    def headings(self) -> Sequence[Heading]:
        names = map(self.workspace.run.label, self.workspace.system.species)
        counts = [Heading(name, 0.7, "right") for name in names]
        measures = [Heading(name, 1.2, "right") for name in ("probability", "persistence", "mass")]
        return [Heading("kind", 1.1), *counts, *measures]

    def count(self) -> int:
        return len(self._peaks())

    def values(self, column: int) -> Any:
        modes = self.workspace.system
        peaks = modes.peaks
        columns = [None, *peaks.state.T, peaks.probability, peaks.persistence, modes.mass]
        return None if (whole := columns[column]) is None else whole[self._peaks()]

    def entry(self, index: int) -> Entry:
        modes = self.workspace.system
        row = int(self._peaks()[index])
        kind = "wall" if modes.at_wall[row] else "suspect" if modes.weak[row] else "real"
        state = modes.state_of(row)
        measures = modes.peaks.probability[row], modes.peaks.persistence[row], modes.mass[row]
        return Entry(
            [kind, *(f"{count:,}" for count in state.values()), *map(number, measures)],
            colour="#9aa3b0" if modes.suspect[row] else peak_colour(modes, row),
            bar=float(modes.mass[row]),
            marked=state == self.workspace.settings.probe,
            detail=describe_peak(self.workspace.run, modes, row),
        )

    def empty_message(self) -> str:
        return "This step has no probability, and so no peak."

    def choose(self, index: int, event: Event) -> None:
        self.workspace.update(probe=self.workspace.system.state_of(self._peaks()[index]))


class TransitionList(Listing[LandscapeWorkspace]):
    depends = (*SYSTEM, "passage_times")

    _ways: Sequence[Transition] = ()

    def title(self) -> str:
        return "Transitions"

    def subtitle(self) -> str:
        workspace = self.workspace
        species = ", ".join(map(workspace.run.label, workspace.system.species))
        return f"between states of {species} at {workspace.time_label(workspace.step)}"

    def draw(self, canvas: Canvas) -> None:
        self._ways = self.workspace.transitions(self.workspace.step)
        super().draw(canvas)

    def _has_times(self) -> bool:
        return any(not math.isnan(way.time) for way in self._ways)

    def headings(self) -> Sequence[Heading]:
        states = [Heading("from", 1.2), Heading("to"), Heading("saddle")]
        barrier = Heading("barrier, −ln P", 1.1, "right")
        time = [Heading("mean time", 1, "right")] if self._has_times() else []
        return [*states, barrier, *time]

    def count(self) -> int:
        return len(self._ways)

    def values(self, column: int) -> Any:
        if column < 3:
            return None
        return np.array([way.barrier if column == 3 else way.time for way in self._ways])

    def entry(self, index: int) -> Entry:
        way = self._ways[index]
        modes = self.workspace.system
        start, end = (spell(modes.peaks.state[row]) for row in (way.start, way.end))
        unknown = "not crossed" if self.workspace.run.sampling else "no path"
        barrier = number(way.barrier) if way.barrier < math.inf else unknown
        cells = [start, end, spell(way.saddle) if way.saddle else "", barrier]
        detail = [f"From {start} to {end}", f"barrier in −ln P: {barrier}"]
        if self._has_times():
            cells.append(number(way.time))
            detail.append(f"mean time until the first arrival: {cells[-1]}")
        return Entry(cells, peak_colour(modes, way.start), detail="\n".join(detail))

    def empty_message(self) -> str:
        if self.workspace.system.candidates:
            return "Candidate peaks have no saddles. Show fewer species."
        return "There is no second real peak at this step."

    def choose(self, index: int, event: Event) -> None:
        if saddle := self._ways[index].saddle:
            self.workspace.update(
                probe=dict(zip(self.workspace.system.species, saddle, strict=True))
            )


class ReactionList(Listing[LandscapeWorkspace]):
    depends = ("run",)

    def title(self) -> str:
        return "Reactions"

    def _equations(self) -> Sequence[Sequence[str]]:
        model = self.workspace.model
        return model.original.equations if model else ()

    def headings(self) -> Sequence[Heading]:
        return Heading("reaction"), Heading("rate", 1.15)

    def count(self) -> int:
        return len(self._equations())

    def entry(self, index: int) -> Entry:
        name, scheme, law = self._equations()[index]
        return Entry([scheme, law], detail=f"{name}\n{scheme}\nat the rate {law}")

    def empty_message(self) -> str:
        return "The model has no reactions." if self.workspace.model else "No model is open."
