"""The guidance in words: places worth a look, the scale that is enough, and the runs."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from gpuvis.errors import counted
from gpuvis.trajectory.analysis.places import Place, Survey
from gpuvis.trajectory.data import Field
from gpuvis.trajectory.panels.axes import moment
from gpuvis.trajectory.panels.guided import GUIDANCE_KEYS, guidance_key
from gpuvis.trajectory.panels.palette import group_colour, series_colour
from gpuvis.trajectory.workspace import TrajectoryWorkspace
from gpuvis.view.canvas import Canvas
from gpuvis.view.colours import THEMES
from gpuvis.view.events import Event
from gpuvis.view.listing import Entry, Heading, Listing
from gpuvis.view.numbers import number

_LOOKING = "Looking at each scale's noise…"


class Places(Listing[TrajectoryWorkspace]):
    depends = ("places", "place", "shown")
    gestures: ClassVar[Mapping[str, str]] = {**Listing.gestures, "n, p": GUIDANCE_KEYS["n, p"]}

    def title(self) -> str:
        return "Worth a look"

    def subtitle(self) -> str:
        return f"{self.count():,}, best first" if self.count() else ""

    def headings(self) -> Sequence[Heading]:
        field = isinstance(self.workspace.data, Field)
        dated = not field and self.workspace.trajectories.dated
        return [
            Heading("Along" if field else "Series", 2.1),
            Heading("What", 2.6),
            Heading("Cell" if field else "Time", 3.4 if dated else 1.35, "right"),
            Heading("×noise", 1.28, "right"),
        ]

    def values(self, column: int) -> Sequence[Any] | None:
        places = self.workspace.places
        if column < 2:
            return None
        return [place.middle if column == 2 else place.strength for place in places]

    def count(self) -> int:
        return len(self.workspace.places)

    def empty_message(self) -> str:
        if not self.workspace.data.points:
            return "No rows yet."
        if self.workspace.surveying:
            return _LOOKING
        return "Nothing stands out from the noise, on any scale."

    def _where(self, place: Place) -> str:
        data = self.workspace.data
        if isinstance(data, Field) or len(data.runs) == 1:
            return ""
        if place.runs > 1:
            return f" in {place.runs:,} of {len(data.runs):,} runs"
        return f" in {data.runs[place.run].name}"

    def entry(self, index: int) -> Entry:
        workspace = self.workspace
        place = self.workspace.places[index]
        data = workspace.data
        width = place.end - place.start
        low, high = workspace.extent(place.axis)
        scale = workspace.scale_to_draw(place.scale, place.points)
        name = place.axis if isinstance(data, Field) else self.workspace.data.caption(place.series)
        count = len(place.spans)
        what = place.kind + (f" ×{count:,}" if count > 1 else "")
        if place.is_shared:
            what = f"{place.kind}, {place.runs:,} runs"

        span = f"{moment(workspace, place.start, width)} to {moment(workspace, place.end, width)}"
        label = self.workspace.data.caption(place.series)
        detail = (
            f"{place.kind.capitalize()} of {label}{self._where(place)}\n"
            f"{place.axis} {span}, on scale {scale}\n"
            f"{number(place.strength, 2)} deviations from the usual; score {number(place.score, 2)}"
        )
        if count > 1 and not place.is_shared:
            detail += f"\nIt comes {count:,} times; this is the clearest."

        at = moment(workspace, place.middle, (high - low) / 200)
        strength = number(place.strength, 2) if place.strength < 9999 else ">10⁴"
        cells = [f"{index + 1}. {name}", what, at, strength]
        current = index + 1 == workspace.settings.place
        return Entry(cells, series_colour(workspace, place.series), None, current, detail)

    def choose(self, index: int, event: Event) -> None:
        self.workspace.update(place=index + 1)

    def handle(self, event: Event) -> bool:
        return guidance_key(self.workspace, event) or super().handle(event)


class Enough(Listing[TrajectoryWorkspace]):
    depends = ("run_surveys", "shown")
    gestures: ClassVar[Mapping[str, str]] = {
        "Wheel": "scroll",
        "Click": "show the series at that scale",
        "Shift+click": "add the series to those on show",
    }

    _surveys: Sequence[Survey] = ()

    def title(self) -> str:
        return "Which scale is enough"

    def headings(self) -> Sequence[Heading]:
        return [
            Heading("Series", 2.2),
            Heading("Scale", 0.9, "right"),
            Heading("Points", 1.6, "right"),
        ]

    def count(self) -> int:
        return len(self._surveys)

    def empty_message(self) -> str:
        return _LOOKING if self.workspace.data.points else "No rows yet."

    def values(self, column: int) -> Sequence[Any] | None:
        if not column:
            return None
        scales = [self.workspace.enough(found)[0] for found in self._surveys]
        times = self.workspace.scale_times()
        return scales if column == 1 else [len(times[scale]) for scale in scales]

    def draw(self, canvas: Canvas) -> None:
        self._surveys = list(self.workspace.run_surveys.values())
        super().draw(canvas)

    def entry(self, index: int) -> Entry:
        workspace = self.workspace
        found = self._surveys[index]
        enough, plain = workspace.enough(found)
        name = self.workspace.data.caption(found.series)
        lengths = [len(times) for times in workspace.scale_times()]
        detail = (
            f"{name}\nScale {enough} ({lengths[enough]:,} of {counted(lengths[0], 'point')}) loses"
            " only noise."
        )
        if plain > enough:
            detail += (
                f"\nOutside its places, scale {plain} ({counted(lengths[plain], 'point')}) does."
            )

        cells = [name, str(enough), f"{lengths[enough]:,}"]
        return Entry(
            cells,
            series_colour(workspace, found.series),
            None,
            found.series in workspace.shown,
            detail,
        )

    def choose(self, index: int, event: Event) -> None:
        workspace = self.workspace
        found = self._surveys[index]
        if event.shift:
            workspace.update(
                series=tuple(map(self.workspace.data.caption, (*workspace.shown, found.series)))
            )
        else:
            workspace.update(
                series=(self.workspace.data.caption(found.series),),
                scale=workspace.enough(found)[0],
            )


class Runs(Listing[TrajectoryWorkspace]):
    """The runs that stand out come first. With a brush, only the brushed runs are listed."""

    depends = ("listed_runs", "odd_runs", "groups", "run", "shown")
    gestures: ClassVar[Mapping[str, str]] = {
        "Wheel": "scroll",
        "Click": "choose the run",
        "Double click": "analyse the run",
    }

    def title(self) -> str:
        return "Runs"

    def subtitle(self) -> str:
        odd = len(self.workspace.odd_runs)
        return f"{odd:,} stand{'s' if odd == 1 else ''} out" if odd else "none stands out"

    def headings(self) -> Sequence[Heading]:
        workspace = self.workspace
        headings = [Heading("Run", 2)]
        if workspace.grouping:
            headings.append(Heading(workspace.grouping, 2))
        if workspace.odd_runs:
            headings += [Heading("Stands out", 2.2), Heading("Score", 1.1, "right")]
        return [*headings, Heading("Points", 1.2, "right")][:4]

    def count(self) -> int:
        return len(self.workspace.listed_runs)

    def values(self, column: int) -> Sequence[Any] | None:
        workspace = self.workspace
        heading = self.headings()[column]
        runs = [workspace.trajectories.runs[run] for run in workspace.listed_runs]
        if not column:
            return [run.name for run in runs]
        if heading.align == "left":
            return None
        if heading.label == "Points":
            return [len(run.times) for run in runs]
        scores = {odd.run: odd.score for odd in workspace.odd_runs}
        return [scores.get(run, math.nan) for run in workspace.listed_runs]

    def empty_message(self) -> str:
        return "No run passes through the brush."

    def entry(self, index: int) -> Entry:
        workspace = self.workspace
        chosen = workspace.listed_runs[index]
        run = workspace.trajectories.runs[chosen]
        odd = next((one for one in workspace.odd_runs if one.run == chosen), None)
        group = int(workspace.group_numbers[chosen])
        ink = group_colour(workspace, group, next(iter(workspace.shown)))

        cells = [run.name]
        if workspace.grouping:
            cells.append(workspace.groups[group].name)
        if workspace.odd_runs:
            cells += [odd.reason, number(odd.score, 2)] if odd else ["", ""]
        cells.append(f"{len(run.times):,}")

        lines = [run.name, *(f"{name}: {fact}" for name, fact in run.facts.items())]
        if odd:
            ink = THEMES[workspace.settings.theme].warning
            label = self.workspace.data.caption(odd.series)
            lines.append(
                f"{label}: {odd.reason}, {number(odd.score, 2)} times as far from"
                " the median as the usual run"
            )
        return Entry(cells[:4], ink, None, chosen == workspace.run_index, "\n".join(lines))

    def choose(self, index: int, event: Event) -> None:
        page = {"page": "Explore"} if event.kind == "double" else {}
        self.workspace.update(run=self.workspace.listed_runs[index] + 1, **page)
