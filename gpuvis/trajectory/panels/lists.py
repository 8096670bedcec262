"""The guidance in words: the places worth a look, and the scale that is enough for each series."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from gpuvis.errors import counted
from gpuvis.trajectory.analysis.metrics import METRICS
from gpuvis.trajectory.analysis.places import Survey
from gpuvis.trajectory.data import Field, caption
from gpuvis.trajectory.panels.axes import moment
from gpuvis.trajectory.panels.guided import GUIDANCE_KEYS, guidance_key
from gpuvis.trajectory.panels.palette import series_colour
from gpuvis.trajectory.workspace import TrajectoryWorkspace
from gpuvis.view.canvas import Canvas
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
            Heading("Along" if field else "Series", 3.1),
            Heading("Cell" if field else "Time", 3.4 if dated else 1.35, "right"),
            Heading("Scale", 0.98, "right"),
            Heading("×noise", 1.28, "right"),
        ]

    def count(self) -> int:
        return len(self.workspace.places)

    def empty_message(self) -> str:
        if not self.workspace.data.points:
            return "No rows yet."
        return (
            _LOOKING
            if self.workspace.surveying
            else "Nothing stands out from the noise, on any scale."
        )

    def entry(self, index: int) -> Entry:
        workspace = self.workspace
        place = self.workspace.places[index]
        data = workspace.data
        width = place.end - place.start
        low, high = workspace.extent(place.axis)
        scale = workspace.scale_to_draw(place.scale, place.points)
        name = place.axis if isinstance(data, Field) else caption(place.series)
        run = (
            ""
            if isinstance(data, Field) or len(data.runs) == 1
            else f" in {data.runs[place.run].name}"
        )
        at = moment(workspace, (place.start + place.end) / 2, (high - low) / 200)
        detail = (
            f"{caption(place.series)}{run}\n{place.axis} {moment(workspace, place.start, width)} to"
            f" {moment(workspace, place.end, width)}\nOn scale {scale}, the"
            f" {METRICS[place.metric].label} lies {number(place.strength, 2)} deviations"
            f" out.\nScore {number(place.score, 2)}: finer places rank higher, because an overview"
            " hides them."
        )
        strength = number(place.strength, 2) if place.strength < 9999 else ">10⁴"
        cells = [f"{index + 1}. {name}", at, str(scale), strength]
        return Entry(
            cells,
            series_colour(workspace, place.series),
            None,
            index + 1 == workspace.settings.place,
            detail,
        )

    def choose(self, index: int, event: Event) -> None:
        self.workspace.update(place=index + 1)

    def handle(self, event: Event) -> bool:
        return guidance_key(self.workspace, event) or super().handle(event)


class Enough(Listing[TrajectoryWorkspace]):
    depends = ("surveys", "shown")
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

    def draw(self, canvas: Canvas) -> None:
        self._surveys = list(self.workspace.run_surveys().values())
        super().draw(canvas)

    def entry(self, index: int) -> Entry:
        workspace = self.workspace
        found = self._surveys[index]
        enough, plain = workspace.enough(found)
        name = caption(found.series)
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
            workspace.update(series=(*workspace.shown, found.series))
        else:
            workspace.update(series=(found.series,), scale=workspace.enough(found)[0])
