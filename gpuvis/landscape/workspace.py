"""The landscape workspace: a gene network's distributions over time, and their peaks."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Array, Ints
from gpuvis.errors import GpuvisError, some, unknown
from gpuvis.feedback import note
from gpuvis.files.write import Columns, safe_name
from gpuvis.landscape import report
from gpuvis.landscape.analysis.comparison import Distance, distance, fits
from gpuvis.landscape.analysis.levels import Levels, visible_counts
from gpuvis.landscape.analysis.modes import Modes, Palette, combine, judge
from gpuvis.landscape.analysis.opening import choose_axes, choose_species
from gpuvis.landscape.analysis.sampled import projections_of, with_projections
from gpuvis.landscape.analysis.space import MOST_AXES
from gpuvis.landscape.analysis.sweep import Sweep, follow_sweep
from gpuvis.landscape.analysis.transitions import Transition, transitions, weightiest
from gpuvis.landscape.data import Marginal, Peaks, Projection, Run
from gpuvis.landscape.hints import control_hint
from gpuvis.landscape.read import resolving
from gpuvis.landscape.read.landscape import Landscape, detail_of, read_sample
from gpuvis.landscape.read.model import Model
from gpuvis.landscape.sample import OPENING_VIEW
from gpuvis.landscape.settings import LandscapeSettings
from gpuvis.view.derived import derived, improving
from gpuvis.view.layout import Layout, column, row
from gpuvis.view.numbers import number
from gpuvis.view.settings import Item
from gpuvis.view.workspace import Hint, Source, Timeline, Workspace, action


class LandscapeWorkspace(Workspace[Landscape, LandscapeSettings]):
    """Asking for `run` or `landscapes` may start solving a model.

    So whatever happens on opening, such as choosing settings and pages, looks at the `outline`.
    """

    name = "landscape"
    settings_type = LandscapeSettings

    @classmethod
    def recognise(cls, paths: Sequence[Path]) -> float:
        from gpuvis.landscape.read.locate import likeness, locate

        return max(map(likeness, locate(paths)[:4]))

    def read(self, sources: Sequence[Source], settings: LandscapeSettings) -> Landscape:
        self._shown: dict[str, Run] = {}  # the latest `landscapes`
        self._palettes = defaultdict[Projection, Palette](Palette)
        if not sources:
            return read_sample(settings)
        from gpuvis.landscape.read.sources import read_sources  # Polars is slow to load

        return read_sources(sources, settings, detail_of(settings))

    def _reopen(self, changes: dict[str, Any]) -> None:
        # Models are solved as they are read, so that must be with the values of the sliders.
        super()._reopen({"set": self.settings.set} | changes)

    def follow(self) -> Landscape | None:
        follower = self.data.follower
        return self.data.grown() if follower and follower.advance() else None

    def summary(self) -> str:
        text = report.summary(self.outline, len(self.run_names()))
        return text if self.sources else f"synthetic toggle switch, {text}"

    @property
    def notes(self) -> list[str]:
        solved = [self._shown.get(name, run) for name, run in self.data.runs.items()]
        return list(dict.fromkeys([*super().notes, *report.model_notes(solved, self.outline)]))

    # Settings

    def run_names(self) -> list[str]:
        pinned = self.settings.baseline is not None and self.data.models
        return (
            [*self.data.runs, resolving.baseline_name(self.data)] if pinned else [*self.data.runs]
        )

    @property
    def outline(self) -> Run:
        """The shown run as far as it is known: its species and times are final."""
        names = self.run_names()
        name = self.settings.run or names[0]
        if name not in names:
            raise unknown("run", name, names)
        if resolving.model_of(self.data, name) is None:
            return self.data.runs[name]
        as_read = self.data.runs.get(name) or self.data.runs[next(iter(self.data.models))]
        return self._shown.get(name) or replace(as_read, name=name)

    def _by_id(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Spell the species in these settings by their ids, where the user gave a model's names."""
        ids = self.outline.ids
        spelled = {axis: ids.get(changes[axis], changes[axis]) for axis in "xy" if axis in changes}
        if "species" in changes:
            spelled["species"] = tuple(ids.get(name, name) for name in changes["species"])
        if "probe" in changes:
            spelled["probe"] = {ids.get(name, name): n for name, n in changes["probe"].items()}
        return changes | spelled

    def defaults(self) -> dict[str, Any]:
        self.settings = settings = self.settings.replace(**self._by_id(dict(self.settings)))
        run = self.outline
        named = [name for name in (settings.x, settings.y) if name]
        species = settings.species or choose_species(run, named)
        x, y = choose_axes(run, species, settings.x, settings.y, settings.threshold)

        others = [name for name in self.run_names() if name != run.name]
        chosen = {
            "species": species,
            "x": x,
            "y": y,
            "step": min(int(marginal.steps[-1]) for marginal in run.marginals.values()),
            "run": run.name,
            "against": others[-1] if others else "",
        }
        if run.sampling and run.system_size:
            chosen["scale"] = "log"  # on a linear scale, spikes at few copies flatten all else
        return chosen if self.sources else chosen | OPENING_VIEW

    def adjust(self, changes: dict[str, Any]) -> dict[str, Any]:
        changes = self._by_id(changes)
        old = self.settings
        if "baseline" in changes and self.data.models:
            changes = self._following_baseline(changes["baseline"]) | changes

        new = old.replace(**changes)
        run = self.data.runs.get(new.run, self.outline)
        if new.run != old.run:
            kept = [name for name in new.species if name in run.species]
            following = {
                "species": tuple(kept or run.species[:MOST_AXES]),
                "step": run.step_near(self.time),
                "against": old.run if new.against == new.run else new.against,
                "probe": {},
            }
            changes = following | changes
            new = new.replace(**changes)

        if {"species", "x", "y"} & set(changes):
            asked = (new.x, new.y)
            if new.x == new.y:  # choosing the other axis's species swaps the two
                asked = (new.x, old.x) if new.x != old.x else (old.y, new.y)
            wanted = [str(changes[axis]) for axis in "xy" if changes.get(axis)]
            species = tuple(dict.fromkeys([*new.species, *wanted]))
            x, y = choose_axes(run, species, *asked, new.threshold)
            changes = changes | {"species": species, "x": x, "y": y}
        return changes

    def _following_baseline(self, baseline: dict[str, float] | None) -> dict[str, str]:
        """Compare with a new baseline, and turn away from one that is gone."""
        name = resolving.baseline_name(self.data)
        if baseline is not None:
            return {} if self.settings.run == name else {"against": name}
        run = self.settings.run if self.settings.run != name else next(iter(self.data.models))
        others = [other for other in self.data.runs if other != run]
        return {"run": run, "against": others[-1] if others else ""}

    def check(self, changed: frozenset[str]) -> None:
        settings = self.settings
        if settings.against and settings.against not in self.run_names():
            raise unknown("run", settings.against, self.run_names())

        run = self.outline
        for name in (*settings.species, *filter(None, (settings.x, settings.y)), *settings.probe):
            if name not in run.species:
                raise unknown("species", name, map(run.label, run.species))

        if not settings.species or len(set(settings.species)) < len(settings.species):
            raise GpuvisError("Show at least one species, and each only once.")
        if not {settings.x, settings.y} <= {*settings.species, ""} or settings.x == settings.y:
            raise GpuvisError(
                f"--x and --y must be two of the shown species: {some(settings.species)}."
            )
        if "step" in changed and settings.step >= len(run.times):
            raise GpuvisError(
                f"There is no step {settings.step:,}: the steps go from 0 to"
                f" {len(run.times) - 1:,}."
            )
        for name in changed & {"set", "baseline"}:
            for model in {model.path: model for model in self.data.models.values()}.values():
                model.check(getattr(settings, name) or {})

    def hint(self, name: str, item: Item | None = None) -> Hint:
        shown = self.outline, self.run_names(), self.page_title()
        return control_hint(name, self.settings, self.data, *shown)

    def timeline(self) -> Timeline | None:
        steps = len(self.outline.times)
        return Timeline("step", steps, self.time_label) if steps > 1 else None

    @action("Pin as baseline", "Model", "Keep this solution, to compare later ones with.")
    def pin_baseline(self) -> None:
        self.update(baseline=self.settings.set)

    @action("Remove baseline", "Model")
    def remove_baseline(self) -> None:
        self.update(baseline=None)

    @action("Restore values", "Model", "Go back to the values in the model's file.")
    def restore_values(self) -> None:
        self.update(set={})

    # What the panels show

    @improving("set", "baseline")
    def solutions(self) -> Iterator[dict[str, Run]]:
        """The runs by name, with each model solved for the values that are set now."""
        settings = self.settings
        return resolving.solutions(
            self.data, settings.set, settings.baseline, self._shown, self.live
        )

    @derived("solutions", "species")
    def landscapes(self) -> dict[str, Run]:
        """The runs by name. Sampled ones have gained the projections of the shown species."""
        species = self.settings.species
        self._shown = {
            name: with_projections(
                run, projections_of(run.species, species), self.settings.most_peaks
            )
            for name, run in self.solutions.items()
        }
        return self._shown

    @improving()
    def previews_ready(self) -> Iterator[None]:
        """Asking for this readies a live shell, in the background, for a slider's first move."""
        model = self.model if self.live else None
        like = self.outline
        yield None
        if model:
            model.prepare_previews(like)

    @property
    def run(self) -> Run:
        return self.landscapes[self.settings.run or self.run_names()[0]]

    @property
    def model(self) -> Model | None:
        """The model of the shown run, or else the first."""
        own = resolving.model_of(self.data, self.settings.run)
        return own or next(iter(self.data.models.values()), None)

    @property
    def step(self) -> int:
        return min(self.settings.step, len(self.outline.times) - 1)

    @property
    def time(self) -> float:
        return float(self.outline.times[self.step])

    def time_label(self, step: int, run: Run | None = None) -> str:
        run = run or self.outline
        time = float(run.times.take(step, mode="clip"))  # a followed run may have started over
        return report.timeless(run) if time == np.inf else f"t = {number(time, 5)}"

    def levels(self, largest: float, *shown: Marginal) -> Levels:
        """Return a scale for these marginals, which ends where the smallest sample's does."""
        resolution = max((marginal.resolution for marginal in shown), default=0)
        return Levels.up_to(float(largest), self.settings.scale, self.settings.floor, resolution)

    def pairs(self) -> list[tuple[str, str]]:
        """Return the shown pairs that the run has a marginal of, the surface's first."""
        first = self.settings.x, self.settings.y
        every = itertools.combinations(self.settings.species, 2)
        listed = [first, *(pair for pair in every if set(pair) != set(first))]
        run = self.outline
        return [pair for pair in listed if run.offers(*pair)]

    @derived("landscapes", "threshold")
    def modes_of(self) -> Callable[[str, Projection], Modes]:
        """Gives a run's judged peaks in one of its projections."""
        runs = self.landscapes
        return cache(lambda name, key: self._judged(runs[name], key, runs[name].peaks[key]))

    def _judged(self, run: Run, key: Projection, peaks: Peaks, candidates: bool = False) -> Modes:
        # The solutions of one model share their colours.
        palette = self._palettes[key] if run.system_size and not candidates else Palette()
        return judge(run, key, peaks, self.settings.threshold, palette, candidates)

    @derived("crop", "scale", "floor", "modes_of")
    def reach_of(self) -> Callable[[str, str], Ints]:
        """Gives the counts of a run's species that axes span."""
        runs = self.landscapes
        settings = self.settings
        modes_of = self.modes_of

        @cache
        def reach(run: str, species: str) -> Ints:
            marginal = runs[run].marginals[species,]
            if not settings.crop:
                return marginal.counts[0]
            peaks = []
            for modes in (modes_of(run, key) for key in runs[run].marginals if species in key):
                peaks.append(modes.peaks.state[~modes.weak, modes.species.index(species)])
            floor = 0 if settings.scale == "linear" else settings.floor
            return visible_counts(marginal, floor, np.concatenate(peaks))

        return reach

    def reach(self, species: str) -> Ints:
        return self.reach_of(self.run.name, species)

    def modes(self, *species: str) -> Modes:
        return self.modes_of(self.run.name, self.run.projection(species))

    @improving("run", "species", "peaks", "landscapes")
    def joint(self) -> Iterator[Peaks | None]:
        """The peaks of the shown species together, if they can be had.

        Another choice means reading or solving the run again.
        """
        run = self.run
        key = run.projection(self.settings.species)
        model = resolving.model_of(self.data, run.name)
        reader = partial(model.solution, run.changes) if model else self.data.readers.get(run.name)
        detail = self.data.detail
        wanted = self.settings.peaks == "auto" or len(key) == 1
        yield run.peaks.get(key) if wanted else None
        if wanted and key not in run.peaks and reader and run.states and len(key) > 2:
            yield reader(replace(detail, species=tuple(sorted(key)))).peaks.get(key)

    @derived("joint", "threshold")
    def system(self) -> Modes:
        """The peaks of the system: those of the joint distribution, or else candidates."""
        run = self.run
        key = run.projection(self.settings.species)
        if self.joint is not None:
            return self.modes(*key) if key in run.peaks else self._judged(run, key, self.joint)
        if self.settings.peaks == "auto":
            note(
                f"Without the joint distribution of {some(key, 8)}, the peaks of the system are"
                " candidates: combinations of 1D peaks, which need not be peaks if the species are"
                " correlated."
            )

        peaks = combine([self.modes(name) for name in key], self.settings.most_peaks)
        return self._judged(run, key, peaks, candidates=True)

    @improving("system")
    def passage_times(self) -> Iterator[dict[tuple[int, int], float]]:
        """The mean first-passage times between the system's last peaks, by their rows."""
        run = self.run
        system = self.system
        rows = weightiest(system, len(run.times))
        model = resolving.model_of(self.data, run.name)
        yield {}
        if model and run.method == "exact" and len(rows) > 1:
            times = model.passage_times(run.changes, [system.state_of(row) for row in rows])
            yield dict(zip(itertools.product(rows, rows), times.ravel().tolist(), strict=True))

    def transitions(self, step: int) -> list[Transition]:
        """Return those between the system's real peaks. Only the last step's have times."""
        times = self.passage_times if step == len(self.run.times) - 1 else {}
        found = transitions(self.system, step)
        return [replace(way, time=times.get((way.start, way.end), np.nan)) for way in found]

    @derived("landscapes")
    def distances(self) -> list[Distance]:
        """Those between each table of cells and each model, for every species that they share."""
        return [distance(*fit) for fit in fits(self.landscapes)]

    @derived("modes_of", "run", "x", "y", "step")
    def sweep_diagram(self) -> Sweep | None:
        """The peaks of the runs that differ from the shown one only in a swept parameter."""
        runs = self._swept(self.landscapes)
        if not runs:
            return None
        settings = self.settings
        choices = settings.species, (settings.x, settings.y), (settings.x,), runs[0].species[:1]
        keys = map(runs[0].projection, choices)
        key = next(key for key in keys if all(key in run.peaks for run in runs))
        return follow_sweep(runs, [self.modes_of(run.name, key) for run in runs], self.time)

    def _swept(self, runs: dict[str, Run]) -> list[Run]:
        swept = [runs[name] for name in self.data.runs if runs[name].swept]
        like = self.outline if self.outline.swept else next(iter(swept), self.outline)
        same = (run for run in swept if run.swept.keys() == like.swept.keys())
        by_value = {tuple(run.swept.values()): run for run in same if run.species == like.species}
        return [by_value[value] for value in sorted(by_value)] if len(by_value) > 1 else []

    def probed(self) -> dict[str, int]:
        """Return the probed state of one or two species.

        Until one is chosen, it is the highest peak at the end.
        """
        settings = self.settings
        run = self.run
        choices = (
            run.projection(settings.probe),
            run.projection((settings.x, settings.y)),
            (settings.x,),
        )
        key = next(key for key in choices if key in run.marginals)
        peaks = self.run.peaks[key]
        rows = peaks.at(len(self.run.times))
        highest = peaks.state[rows[0]].tolist() if len(rows) else [0] * len(key)
        return {
            name: self.settings.probe.get(name, count)
            for name, count in zip(key, highest, strict=True)
        }

    def pages(self) -> dict[str, Layout]:
        pairs = len(self.pairs())
        moving = len(self.outline.times) > 1
        peaks: Layout = column("peaks", "timeline", weights=(1.1, 1)) if moving else "peaks"
        relief = "surface" if pairs or moving else "spaghetti"

        pages: dict[str, Layout] = {}
        if self._swept(self.data.runs):
            pages["Sweep"] = row("sweep", relief, weights=(1.1, 1))
        if fits(self.data.runs):
            pages["Fit"] = column("overlay", "distance", weights=(1.9, 1))
        pages["Landscape"] = row(relief, peaks, weights=(1.62, 1))
        pages["Species"] = row("spaghetti", "strips")
        if pairs:
            beside = column("course", "timeline")
            pages["Pairs"] = row("heatmaps", beside, weights=(1.9, 1)) if moving else "heatmaps"
        if pairs > 1:
            others = column(*["surface-2", "surface-3"][: pairs - 1])
            pages["Surfaces"] = row("surface", others, weights=(1.25, 1))
        pages["Barriers"] = row(
            relief, column("transitions", "peaks", weights=(1.25, 1)), weights=(1.3, 1)
        )
        if self.data.models:
            model = column("parameters", "reactions", weights=(1.25, 1))
            solution = column(relief, "distributions", weights=(2.1, 1))
            pages["Model"] = row(model, solution, weights=(1, 1.2))
        if len(self.run_names()) > 1:
            pages["Runs"] = column("runs", row("difference", "course"), weights=(1, 1))
        return pages

    # Results

    def _all_modes(self, run: Run) -> list[Modes]:
        if run is not self.run:
            return [self.modes_of(run.name, key) for key in run.peaks]
        return list(dict.fromkeys([*(self.modes(*key) for key in run.marginals), self.system]))

    def results(self, size: tuple[int, int]) -> dict[str, Any]:
        run = self.run
        last = self.transitions(len(run.times) - 1)
        return report.run_record(run) | {
            "runs": self.run_names(),
            "peaks": report.peak_records(self._all_modes(run)),
            "tracks": report.track_records(self.system),
            "transitions": report.transition_records(self.system, last),
            "distances": report.distance_records(self.distances),
            "sweep": self.sweep_diagram and report.sweep_record(self.sweep_diagram),
        }

    def tables(self) -> dict[str, Columns]:
        runs = self.landscapes.values()
        peaks = report.peak_table((run, modes) for run in runs for modes in self._all_modes(run))
        marginals = report.marginal_tables(self.run, self.settings.species)
        tables = {"moments": report.moment_table(runs), "peaks": peaks, **marginals}
        if last := self.transitions(len(self.run.times) - 1):
            tables["transitions"] = report.transition_table(self.system, last)
        if self.distances:
            tables["distances"] = report.distance_table(self.distances)
        if self.sweep_diagram:
            tables["sweep"] = report.sweep_table(self.sweep_diagram)
        return tables

    def files(self) -> dict[str, Callable[[Path], None]]:
        scale, floor = self.settings.scale, self.settings.floor
        writers: dict[str, Callable[[Path], None]] = {}
        for pair in self.pairs():
            name = safe_name("_".join(("surface", *pair)), (Path(taken).stem for taken in writers))
            writers[f"{name}.vtp"] = partial(
                report.write_surface, self.run.marginal(*pair), self.step, scale, floor
            )
        return writers

    def selections(self) -> dict[str, Array]:
        """The probed state, its probability over time, and the system's real peaks now."""
        probed = self.probed()
        system = self.system
        rows = system.peaks.at(self.step)
        times, course = self.run.course(probed)
        peaks = system.peaks.state[rows[~system.suspect[rows]]]
        return {
            "state": np.array(list(probed.values())),
            "times": times,
            "course": course,
            "peaks": peaks,
        }
