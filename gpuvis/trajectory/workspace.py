"""The trajectory workspace: series or a field at all scales, and what is worth a look."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from gpuvis.arrays import Array, Floats
from gpuvis.errors import GpuvisError, unknown
from gpuvis.feedback import note, progress
from gpuvis.files.write import Columns
from gpuvis.trajectory import hints, navigation, report
from gpuvis.trajectory.analysis.bands import Stack, stacks_of_all
from gpuvis.trajectory.analysis.field import Dimension, field_scales
from gpuvis.trajectory.analysis.metrics import METRICS, Metric
from gpuvis.trajectory.analysis.places import Place, Survey, field_places, ranked, survey
from gpuvis.trajectory.analysis.profiles import Method
from gpuvis.trajectory.analysis.scales import Multiscale, ScaleStore, halved_lengths
from gpuvis.trajectory.data import Field, Run, Trajectories
from gpuvis.trajectory.sample import sample
from gpuvis.trajectory.settings import TrajectorySettings
from gpuvis.view.derived import derived, improving
from gpuvis.view.layout import Layout, column, row
from gpuvis.view.numbers import number
from gpuvis.view.settings import Item
from gpuvis.view.workspace import Hint, Source, Timeline, Workspace, action

MOST_OTHER_RUNS = 12
_SURVEYED_AT_ONCE = 4_000_000  # points; with more, the search for places goes on in the background


class TrajectoryWorkspace(Workspace[Trajectories | Field, TrajectorySettings]):
    name = "trajectory"
    settings_type = TrajectorySettings

    @classmethod
    def recognise(cls, paths: Sequence[Path]) -> float:
        from gpuvis.trajectory.read.recognition import fit

        return min(map(fit, paths[:4]), default=0)

    def read(self, sources: Sequence[Source], settings: TrajectorySettings) -> Trajectories | Field:
        self._reader, self.simulated = None, hints.is_simulated(self)
        if not sources:
            return sample(settings)
        from gpuvis.trajectory.read import Reader

        self._reader = Reader(sources, settings)
        return self._reader.read()

    def follow(self) -> Trajectories | Field | None:
        return self._reader.follow() if self._reader else None

    # What is shown

    @property
    def trajectories(self) -> Trajectories:
        assert isinstance(self.data, Trajectories)
        return self.data

    @property
    def run(self) -> Run:
        return self.trajectories.runs[min(self.settings.run, len(self.trajectories.runs)) - 1]

    @property
    def metrics(self) -> list[Metric]:
        return [METRICS[name] for name in self.settings.metrics]

    @derived()
    def liveliest(self) -> list[str]:
        """The series to open on: the first that vary, as many as leave room for their bands."""
        if isinstance(self.data, Field):
            return self.data.names
        run = self.data.runs[0]
        names = self.data.names
        if self.data.origin and "MPFa" in names:
            return ["MPFa"]
        # A conserved amount varies too, by an integrator's rounding.
        varying = [
            name for name, (low, high) in self.data.ranges.items() if high - low > 1e-9 * abs(high)
        ]
        return (varying or names)[: 3 if len(run.times) < 100_000 else 1]

    @derived("points", "every", "interpolation")
    def method(self) -> Method:
        settings = self.settings
        return Method(
            settings.points,
            settings.every if settings.points == "nth" else 1,
            settings.interpolation,
        )

    @derived()
    def store(self) -> ScaleStore:
        return ScaleStore(self.trajectories)

    @derived("series", "run", "grains")
    def shown(self) -> dict[str, Multiscale]:
        """The scales of each series on show. None of a field, or of a file that has no rows yet."""
        if isinstance(self.data, Field) or not len(self.run.times):
            return {}
        names = [name for name in self.settings.series if name in self.run.series] or self.liveliest
        return {name: self.store.chosen(self.run, name, self.settings.grains) for name in names}

    @derived("shown", "line")
    def stepped(self) -> set[str]:
        """The series on show that hold their value from one point to the next."""
        line = self.settings.line
        return {
            name
            for name in self.shown
            if line == "steps" or (line == "auto" and self.run.counts_events(name))
        }

    @derived("shown")
    def other_runs(self) -> list[dict[str, Multiscale]]:
        """The same series in the runs nearest to the chosen one."""
        runs = sorted(
            enumerate(self.trajectories.runs, 1), key=lambda pair: abs(pair[0] - self.settings.run)
        )
        return [
            {name: self.store.chosen(run, name, self.settings.grains) for name in self.shown}
            for _, run in runs[1 : 1 + MOST_OTHER_RUNS]
        ]

    @derived("step")
    def grids(self) -> list[Floats]:
        """The field of the current step at each scale."""
        assert isinstance(self.data, Field)
        return field_scales(self.data.steps[min(self.settings.step, len(self.data.steps) - 1)])

    @derived("grids", "metrics", "method")
    def dimensions(self) -> dict[str, Dimension]:
        grid = self.grids[0]
        metrics = list(dict.fromkeys([*self.metrics, METRICS["difference"]]))
        name = self.data.names[0]
        return {
            "x": Dimension(name, grid, metrics, self.method),
            "y": Dimension(name, grid.T, metrics, self.method),
        }

    def extent(self, axis: str) -> tuple[float, float]:
        if isinstance(self.data, Field):
            return -0.5, self.data.shape[axis == "x"] - 0.5
        return self.data.extent

    def visible(self, axis: str) -> tuple[float, float]:
        return self.settings.zoom.get(axis, self.extent(axis))

    def scale_times(self, axis: str = "time") -> list[Floats]:
        """Return the times, or a field's positions along an axis, on each scale."""
        if isinstance(self.data, Field):
            return self.dimensions[axis].times
        return next((series.times for series in self.shown.values()), [self.run.times])

    def scale_count(self) -> int:
        return len(
            halved_lengths(max(self.data.shape))
            if isinstance(self.data, Field)
            else self.scale_times()
        )

    def stacks(
        self, edges: Floats, axis: str = "time", names: Sequence[str] | None = None
    ) -> list[Stack]:
        """Return the bands of each chosen metric and series, with one region between each two
        edges.
        """
        settings = self.settings
        if isinstance(self.data, Field):
            across = settings.zoom.get("y" if axis == "x" else "x")
            return self.dimensions[axis].stacks(edges, across, settings.aggregate)[
                : len(settings.metrics)
            ]
        chosen = {name: self.shown[name] for name in (self.shown if names is None else names)}
        return stacks_of_all(chosen, edges, self.metrics, self.method, settings.aggregate)

    # Guidance

    @improving()
    def surveys(self) -> Iterator[list[Survey]]:
        """The noise and the places of every series in every run, as far as they are known."""
        data = self.data
        found = list[Survey]()
        if isinstance(data, Field) or not data.points:
            yield found
            return

        # Holding the scales on show lets the store share them, and the times of all series of their
        # run.
        store = self.store
        held = self.shown
        work = [(index, name) for index in range(len(data.runs)) for name in data.names]
        work.sort(key=lambda item: (data.runs[item[0]] is not self.run, item[1] not in held))
        effort = 0
        for index, name in work:
            effort += len(data.runs[index].times) + 30_000
            if effort > _SURVEYED_AT_ONCE:
                yield list(found)
                effort = _SURVEYED_AT_ONCE // 2
            progress("Looking for places worth a look", len(found) / len(work))
            found.append(survey(name, index, store.halved(data.runs[index], name)))
        yield found

    @property
    def surveying(self) -> bool:
        return isinstance(self.data, Trajectories) and len(self.surveys) < len(
            self.data.runs
        ) * len(self.data.names)

    @derived("surveys", "step", "metrics", "method")
    def places(self) -> list[Place]:
        if isinstance(self.data, Field):
            return ranked(
                place
                for axis, lines in self.dimensions.items()
                for place in field_places(lines, axis)
            )
        return ranked(place for found in self.surveys for place in found.places)

    def run_surveys(self) -> dict[str, Survey]:
        """Return those of the chosen run, in the order of the columns."""
        found = {
            one.series: one for one in self.surveys if self.trajectories.runs[one.run] is self.run
        }
        return {name: found[name] for name in self.data.names if name in found}

    def scale_to_draw(self, halved_scale: int, points: int) -> int:
        """Return the scale on offer that shows as much as one by halving with so many points."""
        if isinstance(self.data, Field) or not (self.settings.grains or self.data.coarser):
            return halved_scale
        return max(
            (scale for scale, times in enumerate(self.scale_times()) if len(times) >= points),
            default=0,
        )

    def enough(self, found: Survey) -> tuple[int, int]:
        """Return the scale on offer that is enough for a series, and the one that is outside its
        places.
        """
        everywhere, outside = (
            self.scale_to_draw(scale, found.lengths[scale]) for scale in (found.enough, found.plain)
        )
        return everywhere, outside

    @action("Next place", "Show", "Go to the next place worth a look (n).")
    def next_place(self) -> None:
        self.update(**navigation.to_next_place(self, 1))

    @action("Overview", "Show", "Show everything, at the finest scale that is not overplotted (r).")
    def overview(self) -> None:
        zoom = {
            link: span
            for link, span in self.settings.zoom.items()
            if link not in ("time", "x", "y")
        }
        self.update(zoom=zoom, scale=None, place=None)

    # Controls

    def defaults(self) -> dict[str, Any]:
        settings = self.settings
        if settings.set and not self.simulated:
            note("--set changes the parameters of an SBML model, and does nothing for these files.")
        if isinstance(self.data, Trajectories):
            chosen: dict[str, Any] = {"series": self.liveliest}
            if len(settings.series or self.liveliest) > 2:
                chosen["metrics"] = ("difference",)
        # Some row of the sample has a raft's edge everywhere, so its maxima would be all alike.
        else:
            chosen = {
                "step": len(self.data.steps) - 1,
                "aggregate": "auto" if self.sources else "mean",
            }
        if settings.place is None:
            return chosen

        self.settings = settings.replace(
            **{name: chosen[name] for name in chosen.keys() - self._given}
        )
        self.check(frozenset(self.settings_type.model_fields) - {"place"})
        return chosen | self.adjust({"place": settings.place})

    def check(self, changed: frozenset[str]) -> None:
        settings = self.settings
        data = self.data
        for name in settings.metrics:
            if name not in METRICS:
                raise unknown("metric", name, METRICS)

        if not data.points:
            return
        for name in settings.series if "series" in changed else ():
            if name not in data.names:
                raise unknown("series", name, data.names)

        runs, steps = (1, len(data.steps)) if isinstance(data, Field) else (len(data.runs), 1)
        for name, first, count in (("run", 1, runs), ("step", 0, steps), ("scale", 0, None)):
            if name in changed and (value := getattr(settings, name)) is not None:
                last = first + (count or self.scale_count()) - 1
                if value > last:
                    raise GpuvisError(f"There is no {name} {value}. Choose from {first} to {last}.")

    def adjust(self, changes: dict[str, Any]) -> dict[str, Any]:
        if "grains" in changes:
            changes.setdefault("scale", None)
        if isinstance(self.data, Field) and "step" in changes:
            changes.setdefault("place", None)
        if (place := changes.get("place")) is None:
            return changes
        if place > len(self.places):
            raise GpuvisError(
                f"There is no place {place}: the list of places worth a look has"
                f" {len(self.places)}."
            )
        return navigation.to_place(self, place) | changes

    def hint(self, name: str, item: Item | None = None) -> Hint:
        return hints.hint(self, name)

    def timeline(self) -> Timeline | None:
        data = self.data
        if not isinstance(data, Field) or len(data.steps) < 2:
            return None
        times = data.times
        return Timeline(
            "step",
            len(data.steps),
            lambda at: f"step {at}" if times is None else f"t = {number(times[at])}",
        )

    def pages(self) -> dict[str, Layout]:
        if isinstance(self.data, Field):
            return {"Explore": row("field", "places", weights=(3, 1)), "Terrain": "terrain"}
        return {
            "Explore": row(
                "trajectory", column("places", "enough", weights=(2.1, 1)), weights=(2.7, 1)
            ),
            "Terrain": row("terrain", column("noise", "places"), weights=(2.2, 1)),
        }

    # Results

    def summary(self) -> str:
        return report.summary(self)

    def results(self, size: tuple[int, int]) -> dict[str, Any]:
        return report.results(self)

    def tables(self) -> dict[str, Columns]:
        return report.tables(self)

    def selections(self) -> dict[str, Array]:
        return report.visible_data(self)
