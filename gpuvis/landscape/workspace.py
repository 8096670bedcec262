"""The landscape workspace: a gene network's distributions over time, and their peaks."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from gpuvis.arrays import Array, Ints
from gpuvis.errors import GpuvisError, counted, some, unknown
from gpuvis.feedback import note
from gpuvis.files.write import Columns, safe_name
from gpuvis.landscape import report
from gpuvis.landscape.analysis.levels import Levels, visible_counts
from gpuvis.landscape.analysis.modes import Modes, combine, judge
from gpuvis.landscape.analysis.space import MOST_AXES, worth_showing
from gpuvis.landscape.data import Peaks, Projection, Run
from gpuvis.landscape.hints import control_hint
from gpuvis.landscape.read.landscape import Landscape, read_landscape
from gpuvis.landscape.read.locate import likeness, locate
from gpuvis.landscape.sample import OPENING_VIEW
from gpuvis.landscape.settings import LandscapeSettings
from gpuvis.view.derived import derived, improving
from gpuvis.view.layout import Layout, column, row
from gpuvis.view.numbers import number
from gpuvis.view.settings import Item
from gpuvis.view.workspace import Hint, Source, Timeline, Workspace


class LandscapeWorkspace(Workspace[Landscape, LandscapeSettings]):
    name = "landscape"
    settings_type = LandscapeSettings

    @classmethod
    def recognise(cls, paths: Sequence[Path]) -> float:
        return likeness(locate(paths)[0])

    def read(self, sources: Sequence[Source], settings: LandscapeSettings) -> Landscape:
        return read_landscape(sources, settings)

    def follow(self) -> Landscape | None:
        follower = self.data.follower
        return self.data.grown() if follower and follower.advance() else None

    def summary(self) -> str:
        run = self.run
        runs = len(self.data.runs)
        parts = [
            "synthetic toggle switch" * (not self.sources),
            counted(runs, "run") * (runs > 1),
            f"{len(run.species):,} species",
            counted(run.states, "state") if run.states else "marginals only",
            "steady state" if self.time == np.inf else counted(len(run.times), "step"),
            "" if run.error is None else f"truncation error {number(run.error, 2)}",
        ]
        return ", ".join(filter(None, parts))

    # Settings

    def defaults(self) -> dict[str, Any]:
        runs = list(self.data.runs)
        run = self.run
        worthy = worth_showing({name: run.marginals[name,].counts[0] for name in run.species})
        named = [name for name in (self.settings.x, self.settings.y) if name]
        joint = next((key for key in run.peaks if len(key) > 2), None)
        species = self.settings.species or run.projection([*(joint or worthy[:MOST_AXES]), *named])
        if not self.settings.species and len(worthy) > len(species):
            note(f"Only {some(species, 8)} are shown at the start. --species chooses others.")

        x, y = self._axes(species, self.settings.x, self.settings.y)
        against = next((name for name in reversed(runs) if name != run.name), "")
        step = min(int(marginal.steps[-1]) for marginal in run.marginals.values())
        chosen = {
            "species": species,
            "x": x,
            "y": y,
            "step": step,
            "run": run.name,
            "against": against,
        }
        return chosen if self.sources else chosen | OPENING_VIEW

    def _axes(self, species: Sequence[str], x: str, y: str) -> tuple[str, str]:
        """Choose the surface's species: those asked for if they are shown, else the pair with the
        most peaks.
        """

        def merit(pair: tuple[str, ...]) -> tuple[int, bool, int]:
            peaks = self.run.peaks.get(self.run.projection(pair))
            real = (
                peaks.persistence[peaks.at(len(self.run.times))] >= self.settings.threshold
                if peaks
                else 0
            )
            return (pair[0] == x) + (pair[1] == y), peaks is not None, int(np.sum(real))

        best = max(itertools.permutations(species, 2), key=merit, default=(*species, "", ""))
        return best[0], best[1]

    def adjust(self, changes: dict[str, Any]) -> dict[str, Any]:
        old = self.settings
        new = old.replace(**changes)
        if (run := self.data.runs.get(new.run)) and new.run != old.run:
            kept = [name for name in new.species if name in run.species] or list(
                run.species[:MOST_AXES]
            )
            against = old.run if new.against == new.run else new.against
            following = {
                "species": tuple(kept),
                "step": run.step_near(self.time),
                "against": against,
                "probe": {},
            }
            new = new.replace(**(changes := following | changes))
        if {"species", "x", "y"} & set(changes):
            asked = (new.x, new.y)
            if new.x == new.y:  # choosing the other axis's species swaps the two
                asked = (new.x, old.x) if new.x != old.x else (old.y, new.y)
            wanted = [changes[axis] for axis in "xy" if changes.get(axis)]
            species = tuple(dict.fromkeys([*new.species, *wanted]))
            changes = changes | dict(
                zip("xy", self._axes(species, *asked), strict=True), species=species
            )
        return changes

    def check(self, changed: frozenset[str]) -> None:
        settings = self.settings
        if settings.against and settings.against not in self.data.runs:
            raise unknown("run", settings.against, self.data.runs)

        run = self.run
        for name in (*settings.species, *filter(None, (settings.x, settings.y)), *settings.probe):
            if name not in run.species:
                raise unknown("species", name, run.species)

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

    def hint(self, name: str, item: Item | None = None) -> Hint:
        return control_hint(name, self.settings, self.data, self.run, self.page_title())

    def timeline(self) -> Timeline | None:
        return (
            Timeline("step", len(self.run.times), self.time_label)
            if len(self.run.times) > 1
            else None
        )

    # What the panels show

    @property
    def run(self) -> Run:
        if self.settings.run and self.settings.run not in self.data.runs:
            raise unknown("run", self.settings.run, self.data.runs)
        return self.data.runs[self.settings.run or next(iter(self.data.runs))]

    @property
    def step(self) -> int:
        return min(self.settings.step, len(self.run.times) - 1)

    @property
    def time(self) -> float:
        return float(self.run.times[self.step])

    def time_label(self, step: int, run: Run | None = None) -> str:
        # A followed run may have started over.
        time = float((run or self.run).times.take(step, mode="clip"))
        return "steady state" if time == np.inf else f"t = {number(time, 5)}"

    def levels(self, largest: float) -> Levels:
        return Levels.up_to(float(largest), self.settings.scale, self.settings.floor)

    def pairs(self) -> list[tuple[str, str]]:
        """Return the shown pairs that the run has a marginal of, the surface's first."""
        x = self.settings.x
        y = self.settings.y
        species = self.settings.species
        listed = [
            (x, y),
            *(pair for pair in itertools.combinations(species, 2) if set(pair) != {x, y}),
        ]
        return [pair for pair in listed if self.run.has(*pair)]

    @derived("threshold")
    def modes_of(self) -> Callable[[str, Projection], Modes]:
        """Gives a run's judged peaks in one of its projections."""
        runs = self.data.runs
        threshold = self.settings.threshold
        return cache(lambda name, key: judge(runs[name], key, runs[name].peaks[key], threshold))

    @derived("crop", "scale", "floor", "modes_of")
    def reach_of(self) -> Callable[[str, str], Ints]:
        """Gives the counts of a run's species that axes span."""
        runs = self.data.runs
        settings = self.settings
        modes_of = self.modes_of

        @cache
        def reach(run: str, species: str) -> Ints:
            marginal = runs[run].marginals[species,]
            if not settings.crop:
                return marginal.counts[0]
            shown = (modes_of(run, key) for key in runs[run].marginals if species in key)
            peaks = [
                modes.peaks.state[~modes.suspect, modes.species.index(species)] for modes in shown
            ]
            return visible_counts(
                marginal, 0 if settings.scale == "linear" else settings.floor, np.concatenate(peaks)
            )

        return reach

    def reach(self, species: str) -> Ints:
        return self.reach_of(self.run.name, species)

    def modes(self, *species: str) -> Modes:
        return self.modes_of(self.run.name, self.run.projection(species))

    @improving("run", "species", "peaks")
    def joint(self) -> Iterator[Peaks | None]:
        """The peaks of the shown species together, if they can be had.

        Another choice means reading the run again.
        """
        run = self.run
        key = self.run.projection(self.settings.species)
        reader = self.data.readers.get(run.name)
        detail = self.data.detail
        wanted = self.settings.peaks == "auto" or len(key) == 1
        yield run.peaks.get(key) if wanted else None
        if wanted and key not in run.peaks and reader and run.states and len(key) > 2:
            yield reader(replace(detail, species=tuple(sorted(key)))).peaks.get(key)

    @derived("joint", "threshold")
    def system(self) -> Modes:
        """The peaks of the system: those of the joint distribution, or else candidates."""
        run = self.run
        key = self.run.projection(self.settings.species)
        threshold = self.settings.threshold
        if self.joint is not None:
            return self.modes(*key) if key in run.peaks else judge(run, key, self.joint, threshold)
        if self.settings.peaks == "auto":
            note(
                f"Without the joint distribution of {some(key, 8)}, the peaks of the system are"
                " candidates: combinations of 1D peaks, which need not be peaks if the species are"
                " correlated."
            )

        peaks = combine([self.modes(name) for name in key], self.settings.most_peaks)
        return judge(run, key, peaks, threshold, candidates=True)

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
        moving = len(self.run.times) > 1
        peaks: Layout = column("peaks", "timeline", weights=(1.1, 1)) if moving else "peaks"
        relief = "surface" if pairs or moving else "spaghetti"
        pages: dict[str, Layout] = {
            "Landscape": row(relief, peaks, weights=(1.62, 1)),
            "Species": row("spaghetti", "strips"),
        }
        if pairs:
            pages["Pairs"] = (
                row("heatmaps", column("course", "timeline"), weights=(1.9, 1))
                if moving
                else "heatmaps"
            )
        if pairs > 1:
            pages["Surfaces"] = row(
                "surface", column(*["surface-2", "surface-3"][: pairs - 1]), weights=(1.25, 1)
            )
        if len(self.data.runs) > 1:
            pages["Runs"] = column("runs", row("difference", "course"), weights=(1, 1))
        return pages

    # Results

    def _all_modes(self, run: Run) -> list[Modes]:
        if run is not self.run:
            return [self.modes_of(run.name, key) for key in run.peaks]
        return list(dict.fromkeys([*(self.modes(*key) for key in run.marginals), self.system]))

    def results(self, size: tuple[int, int]) -> dict[str, Any]:
        run = self.run
        moments = {name: run.moments(name) for name in run.species}
        return {
            "run": run.name,
            "runs": list(self.data.runs),
            "species": run.species,
            "states": run.states,
            "truncation_error": run.error,
            "times": run.times,
            "mean": {name: mean for name, (mean, _) in moments.items()},
            "sd": {name: sd for name, (_, sd) in moments.items()},
            "peaks": report.peak_records(self._all_modes(run)),
            "tracks": report.track_records(self.system),
        }

    def tables(self) -> dict[str, Columns]:
        runs = self.data.runs.values()
        peaks = report.peak_table((run, modes) for run in runs for modes in self._all_modes(run))
        marginals = report.marginal_tables(self.run, self.settings.species)
        return {"moments": report.moment_table(runs), "peaks": peaks, **marginals}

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
