"""The trajectory workspace: series or a field at all scales, and what is worth a look."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Array, Bools, Floats, Ints
from gpuvis.errors import GpuvisError, unknown
from gpuvis.feedback import note
from gpuvis.files.write import Columns
from gpuvis.trajectory import hints, navigation, report
from gpuvis.trajectory.analysis.bands import Stack, stacks_of_all
from gpuvis.trajectory.analysis.ensemble import (
    Ensemble,
    Group,
    common_times,
    groupings,
    groups_of,
    likely_grouping,
    most_telling,
)
from gpuvis.trajectory.analysis.field import Dimension, field_scales
from gpuvis.trajectory.analysis.guide import Findings, Guide
from gpuvis.trajectory.analysis.likeness import FEWEST_RUNS, OddRun, likeness_order, odd_runs
from gpuvis.trajectory.analysis.metrics import METRICS, Metric
from gpuvis.trajectory.analysis.places import Place, Survey, field_places, ranked
from gpuvis.trajectory.analysis.profiles import Method
from gpuvis.trajectory.analysis.scales import Multiscale, ScaleStore, halved_lengths
from gpuvis.trajectory.data import Field, Run, Trajectories
from gpuvis.trajectory.sample import sample
from gpuvis.trajectory.settings import Box, TrajectorySettings
from gpuvis.view.derived import derived, improving
from gpuvis.view.layout import Layout, column, row
from gpuvis.view.numbers import number
from gpuvis.view.settings import Item
from gpuvis.view.workspace import Hint, Offer, Source, Timeline, Workspace, action

MOST_OTHER_RUNS = 12  # that are drawn as lines; more are a density
_MOST_COMPARED = 30  # series in which odd runs are sought


class TrajectoryWorkspace(Workspace[Trajectories | Field, TrajectorySettings]):
    name = "trajectory"
    settings_type = TrajectorySettings

    @classmethod
    def recognise(cls, paths: Sequence[Path]) -> float:
        from gpuvis.trajectory.read.recognition import fit

        return min(map(fit, paths[:4]), default=0)

    def read(self, sources: Sequence[Source], settings: TrajectorySettings) -> Trajectories | Field:
        self._reader = None
        self._guide = Guide()
        self._store = ScaleStore(keep=settings.watch)
        self.simulated = hints.is_simulated(self)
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
    def run_index(self) -> int:
        return min(self.settings.run, len(self.trajectories.runs)) - 1

    @property
    def run(self) -> Run:
        return self.trajectories.runs[self.run_index]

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
        if self.data.origin and "MPFa" in names and not self.sources:
            return ["MPFa"]
        varying = self.varying or names
        if len(self.data.runs) >= FEWEST_RUNS:
            ranges = self.data.ranges if self.simulated else None
            return most_telling(varying, ranges)[: 1 if self.groupings else 2]
        return varying[: 3 if len(run.times) < 100_000 else 1]

    @derived()
    def varying(self) -> list[str]:
        # A conserved amount varies too, by an integrator's rounding.
        ranges = self.data.ranges.items()
        return [name for name, (low, high) in ranges if high - low > 1e-9 * abs(high)]

    @derived("points", "every", "interpolation")
    def method(self) -> Method:
        settings = self.settings
        return Method(
            settings.points,
            settings.every if settings.points == "nth" else 1,
            settings.interpolation,
        )

    @derived("series", "run", "grains")
    def shown(self) -> dict[str, Multiscale]:
        """The scales of each series on show. None of a field, or of a file that has no rows yet."""
        if isinstance(self.data, Field) or not len(self.run.times):
            return {}
        names = list(filter(None, map(self.data.find, self.settings.series))) or self.liveliest
        return {name: self._scales(self.run, name) for name in names}

    def _scales(self, run: Run, name: str) -> Multiscale:
        return self._store.chosen(run, name, self.settings.grains, self.trajectories.coarser)

    @derived("shown", "line")
    def stepped(self) -> set[str]:
        """The series on show that hold their value from one point to the next."""
        line = self.settings.line
        return {
            name
            for name in self.shown
            if line == "steps" or (line == "auto" and self.run.counts_events(name))
        }

    @property
    def crowded(self) -> bool:
        return len(self.trajectories.runs) > MOST_OTHER_RUNS + 1

    @derived("shown")
    def other_runs(self) -> list[dict[str, Multiscale]]:
        """The same series in the other runs, unless those are a crowd."""
        others = (
            [] if self.crowded else [run for run in self.trajectories.runs if run is not self.run]
        )
        return [{name: self._scales(run, name) for name in self.shown} for run in others]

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
        """Return the bands of each chosen metric and series, a region between each two edges."""
        settings = self.settings
        if isinstance(self.data, Field):
            across = settings.zoom.get("y" if axis == "x" else "x")
            found = self.dimensions[axis].stacks(edges, across, settings.aggregate)
            return found[: len(settings.metrics)]
        chosen = {name: self.shown[name] for name in (self.shown if names is None else names)}
        return stacks_of_all(chosen, edges, self.metrics, self.method, settings.aggregate)

    # Ensembles

    @derived()
    def common_times(self) -> Floats:
        return common_times(self.trajectories.runs)

    @derived("line")
    def _ensembles(self) -> dict[str, Ensemble]:
        return {}

    def ensemble(self, name: str) -> Ensemble:
        """Return a series in all runs. It is kept from then on."""
        if name not in self._ensembles:
            runs = self.trajectories.runs
            line = self.settings.line
            steps = line == "steps" or (line == "auto" and runs[0].counts_events(name))
            self._ensembles[name] = Ensemble(runs, name, self.common_times, steps)
        return self._ensembles[name]

    def _each_ensemble(self, names: Sequence[str]) -> Iterator[Ensemble]:
        """Return the ensembles in turn, keeping only those on show. Another thread may go on."""
        runs = self.trajectories.runs
        times = self.common_times
        kept = {one.name: one for one in self.ensembles if self.settings.line == "auto"}
        return (
            kept.get(name) or Ensemble(runs, name, times, runs[0].counts_events(name))
            for name in names
        )

    @derived("series", "line")
    def ensembles(self) -> list[Ensemble]:
        names = list(filter(None, map(self.trajectories.find, self.settings.series)))
        return [self.ensemble(name) for name in names or self.liveliest]

    @derived()
    def groupings(self) -> list[str]:
        """The facts by which the runs can be grouped."""
        return [] if isinstance(self.data, Field) else groupings(self.data.runs)

    @derived("group_by")
    def grouping(self) -> str:
        """The fact by which the runs are grouped, if any: without a choice, a likely one of few."""
        wanted = self.settings.group_by
        if wanted:
            return wanted if wanted in self.groupings else ""
        return likely_grouping(self.trajectories.runs) if self.groupings else ""

    @derived("grouping")
    def groups(self) -> list[Group]:
        return groups_of(self.trajectories.runs, self.grouping)

    @derived("groups")
    def group_numbers(self) -> Ints:
        numbers = np.empty(len(self.trajectories.runs), np.int64)
        for index, group in enumerate(self.groups):
            numbers[group.members] = index
        return numbers

    @derived("groups", "ensembles")
    def _by_likeness(self) -> list[Ints]:
        return [likeness_order(self.ensembles[0], group.members) for group in self.groups]

    @derived("_by_likeness", "brushed")
    def orders(self) -> list[Ints]:
        """Each group's runs, by their likeness in the first series; the brushed ones first."""
        if self.brushed is None:
            return self._by_likeness
        return [own[np.argsort(~self.brushed[own], kind="stable")] for own in self._by_likeness]

    @derived("groups")
    def odd_runs(self) -> list[OddRun]:
        if len(self.trajectories.runs) < FEWEST_RUNS:
            return []
        names = self.varying[:_MOST_COMPARED]
        if len(self.varying) > len(names):
            note(f"Runs that stand out were sought in the first {len(names)} series that vary.")
        return odd_runs(self._each_ensemble(names), self.groups, len(names))

    def value_link(self, name: str) -> str:
        """Return the name under which the zoom of a series' value axis is kept."""
        return f"value-{self.data.names.index(name)}"

    def brush_series(self, box: Box) -> str:
        return self.trajectories.find(box.series) or self.ensembles[0].name

    @derived("brushes", "ensembles")
    def brushed(self) -> Bools | None:
        """Which runs pass through every box; None without one."""
        if not self.settings.brushes or not self.data.points:
            return None
        passing = np.ones(len(self.trajectories.runs), bool)
        for box in self.settings.brushes:
            low, high = self.ensemble(self.brush_series(box)).extremes(box.start, box.end).T
            passing &= (low <= box.high) & (high >= box.low)
        return passing

    @derived("brushed", "odd_runs")
    def listed_runs(self) -> list[int]:
        """The brushed runs, or all; those that stand out come first."""
        odd = [one.run for one in self.odd_runs]
        runs = dict.fromkeys([*odd, *range(len(self.trajectories.runs))])
        return [run for run in runs if self.brushed is None or self.brushed[run]]

    @derived("ensembles", "pointer", "at")
    def moment(self) -> float:
        """The time of the distribution: the common one nearest the pointer, or the chosen one."""
        settings = self.settings
        ensemble = self.ensembles[0]
        wanted = settings.at if settings.pointer is None else settings.pointer
        if wanted is not None:
            return float(ensemble.times[np.abs(ensemble.times - wanted).argmin()])
        _, low, _, high, _ = ensemble.bands(np.arange(len(self.trajectories.runs)))
        return float(ensemble.times[::-1][np.nan_to_num(high - low)[::-1].argmax()])

    def offers(self) -> Sequence[Offer]:
        data = self.data
        if isinstance(data, Field) or len(data.runs) < FEWEST_RUNS or not report.has_counts(data):
            return ()
        about = "Show how likely each count is over time, from the brushed runs or from all."
        return [Offer("Open as landscape", "landscape", self._as_landscape, about)]

    def _as_landscape(self) -> tuple[Sequence[Source], dict[str, Any]]:
        return [report.count_columns(self)], {}

    # Guidance

    @improving()
    def findings(self) -> Iterator[Findings]:
        """The noise and the places of the series in all runs, as far as they are known."""
        data = self.data
        if isinstance(data, Field) or not data.points:
            yield Findings([], [], True)
            return

        # Holding the scales on show lets the store share them, and their times, with the search.
        held = self.shown
        first = [(self.run_index, name) for name in (*held, *data.names)]
        ensembles = self._each_ensemble(data.names) if len(data.runs) > 1 else iter(())
        yield from self._guide.search(self._store, data, first, ensembles)

    @property
    def surveying(self) -> bool:
        return not self.findings.complete

    @derived("findings", "run")
    def run_surveys(self) -> dict[str, Survey]:
        """Those of the chosen run, in the order of the columns."""
        index = self.run_index
        data = self.trajectories
        found = {one.series: one for one in self.findings.surveys if one.run == index}
        if self.findings.complete and data.points:  # an ensemble's search may have left it out
            searches = len(data.runs) * len(data.names)
            for name in data.names:
                if name not in found:
                    found[name] = self._guide.survey(self._store, self.run, index, name, searches)
        return {name: found[name] for name in data.names if name in found}

    @derived("findings", "step", "metrics", "method")
    def places(self) -> list[Place]:
        if isinstance(self.data, Trajectories):
            return self.findings.places(len(self.data.runs))
        along = (field_places(lines, axis) for axis, lines in self.dimensions.items())
        return ranked(place for places in along for place in places)

    def scale_to_draw(self, halved_scale: int, points: int) -> int:
        """Return the scale on offer that shows as much as one by halving with so many points."""
        if isinstance(self.data, Field) or not (self.settings.grains or self.data.coarser):
            return halved_scale
        return max(
            (scale for scale, times in enumerate(self.scale_times()) if len(times) >= points),
            default=0,
        )

    def enough(self, found: Survey) -> tuple[int, int]:
        """Return the scale on offer that is enough for a series, and that outside its places."""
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
        if settings.runs > 1 and not self.simulated:
            note("--runs simulates a model several times, and does nothing for these files.")
        if isinstance(self.data, Trajectories):
            chosen: dict[str, Any] = {"series": list(map(self.data.caption, self.liveliest))}
            analysing = self._given & {"run", "place", "scale", "metrics", "bands", "fisheye"}
            if len(self.data.runs) >= FEWEST_RUNS and not analysing:
                chosen["page"] = "Ensemble"
                names = filter(None, map(self.data.find, settings.series or self.liveliest))
                spans = {self.value_link(name): self.ensemble(name).bulk() for name in names}
                chosen["zoom"] = {link: span for link, span in spans.items() if span}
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
            if name not in data.names and (isinstance(data, Field) or not data.find(name)):
                raise unknown("series", name, map(self.data.caption, data.names))
        if isinstance(data, Trajectories):
            self._check_ensemble(data, changed)

        runs, steps = (1, len(data.steps)) if isinstance(data, Field) else (len(data.runs), 1)
        for name, first, count in (("run", 1, runs), ("step", 0, steps), ("scale", 0, None)):
            if name in changed and (value := getattr(settings, name)) is not None:
                last = first + (count or self.scale_count()) - 1
                if value > last:
                    raise GpuvisError(f"There is no {name} {value}. Choose from {first} to {last}.")

    def _check_ensemble(self, data: Trajectories, changed: frozenset[str]) -> None:
        settings = self.settings
        offered = [*self.groupings, "none"]
        if "group_by" in changed and settings.group_by and settings.group_by not in offered:
            raise unknown("grouping", settings.group_by, offered)
        for box in settings.brushes if "brushes" in changed else ():
            if box.series and not data.find(box.series):
                raise unknown("series", box.series, map(self.data.caption, data.names))
            if box.start > box.end or box.low > box.high:
                raise GpuvisError("A brush is START:END:LOW:HIGH, each pair with the lower first.")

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

    def page_titles(self) -> list[str]:
        if isinstance(self.data, Trajectories) and len(self.data.runs) > 1:
            return ["Explore", "Ensemble", "Terrain"]
        return ["Explore", "Terrain"]

    def pages(self) -> dict[str, Layout]:
        if isinstance(self.data, Field):
            explore = row("field", "places", weights=(3, 1)) if self._lists_places else "field"
            return {"Explore": explore, "Terrain": "terrain"}

        def above_places(*names: str) -> Layout:
            parts = (*names, "places") if self._lists_places else names
            return column(*parts) if len(parts) > 1 else parts[0]

        explore = row("trajectory", "enough", weights=(4, 1))
        if self._lists_places:
            explore = row(
                "trajectory", column("places", "enough", weights=(2.1, 1)), weights=(2.7, 1)
            )
        pages: dict[str, Layout] = {"Explore": explore}
        if len(self.data.runs) > 1:
            pictures = column("ensemble", "raster", weights=(1.7, 1))
            pages["Ensemble"] = row(
                pictures, above_places("distribution", "runs"), weights=(2.25, 1)
            )
        return pages | {"Terrain": row("terrain", above_places("noise"), weights=(2.2, 1))}

    @property
    def _lists_places(self) -> bool:
        """A list with nothing in it gives up its room. A field's list changes with each step."""
        if isinstance(self.data, Field):
            return len(self.data.steps) > 1 or bool(self.places)
        return bool(self.places) or self.surveying

    # Results

    def summary(self) -> str:
        return report.summary(self)

    def results(self, size: tuple[int, int]) -> dict[str, Any]:
        return report.results(self)

    def tables(self) -> dict[str, Columns]:
        return report.tables(self)

    def selections(self) -> dict[str, Array]:
        return report.visible_data(self)
