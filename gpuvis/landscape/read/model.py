"""A model with all that was said about solving it, and its solutions, exact or sampled."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from gpuvis.arrays import Array, Floats
from gpuvis.errors import GpuvisError, counted
from gpuvis.feedback import collecting_notes, note, progress
from gpuvis.files.access import stem
from gpuvis.files.cache import cached
from gpuvis.landscape.analysis.reduction import Detail
from gpuvis.landscape.analysis.sampled import SHOWN
from gpuvis.landscape.analysis.space import worth_showing
from gpuvis.landscape.data import Projection, Run
from gpuvis.landscape.read.shipped import Shipped
from gpuvis.landscape.read.store import COMPUTATION, pack, unpack
from gpuvis.landscape.read.sweep import sweep_names, sweep_values
from gpuvis.landscape.settings import STEPS, UNTIL, LandscapeSettings
from gpuvis.limits import LIMITS, check_limit, limit

if TYPE_CHECKING:
    from gpuvis.kinetics.master.equation import Report
    from gpuvis.kinetics.network import Network

T = TypeVar("T")
Changes = Mapping[str, float]

_QUICK_STATES = 3000  # so few are solved exactly before a sampled preview could be shown
_PREVIEW_RUNS = 2000
_HARMLESS = 1e-4  # a truncation error for which the sample keeps its buffers
_LEAST_FRAME_BYTES = 8 * 10**6  # for each run of a sweep
_REMEMBERED = 4  # solutions, so that undo and the baseline need not even read the cache


def solving_times(settings: LandscapeSettings, observed: Sequence[float] = ()) -> Floats:
    """Return the times to solve for. They include those at which data were `observed`."""
    if settings.steady:
        return np.array([np.inf])
    if settings.until is not None and settings.until < 1e-100:
        raise GpuvisError("--until must be greater than 0.")

    wanted = np.array([time for time in observed if 0 < time < np.inf])
    until = settings.until or (wanted.max() if len(wanted) else UNTIL)
    if settings.until is None:
        note(f"The model was solved up to time {until:g}. --until gives another end.")

    steps = settings.steps or STEPS
    purpose = f"Solving at {counted(steps, 'time')}"
    check_limit("grid", steps * 100, purpose, "Ask for fewer --steps.")
    even = np.arange(steps + 1) * until / steps
    wanted = wanted[wanted <= until]
    repeated = np.rint(wanted / until * steps).astype(int)
    repeated = repeated[np.isclose(even[repeated], wanted)]
    return np.union1d(np.delete(even, repeated), wanted)


def _with_notes(work: Callable[[], T]) -> tuple[T, tuple[str, ...]]:
    with collecting_notes() as notes:
        result = work()
    return result, tuple(notes)


class _NotCached(Exception):
    pass


def _not_cached() -> dict[str, Array]:
    raise _NotCached


@dataclass(eq=False)
class Model:
    """Of the `settings`, those for models count. `set` does not: each solution has its changes."""

    path: Path
    settings: LandscapeSettings
    times: Floats
    detail: Detail
    swept: dict[str, float] = field(default_factory=dict)
    # Limits that the user did not ask for. They give way if probability piles up against them.
    buffers: dict[str, int] = field(default_factory=dict)
    shipped: Shipped | None = None  # part of the solution without changes
    _finished: dict[str, Run] = field(default_factory=dict)
    _refusals: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by the exact solver
    _report: "tuple[str, Report] | None" = None

    def network(self, changes: Changes) -> "Network":
        from gpuvis.kinetics.sbml.document import read_network

        until = None if self.settings.steady else float(self.times[-1])
        size = self.settings.system_size
        return read_network(self.path, {**changes, **self.swept}, size, until)

    @cached_property
    def original(self) -> "Network":
        """The model as its file has it, or if it does not work so, as it was opened."""
        with collecting_notes():
            with suppress(GpuvisError):
                return self.network({})
            return self.network(self.settings.set)

    @cached_property
    def _ranked(self) -> Projection:
        """The species, best first. All values of a sweep or a slider share one order."""
        from gpuvis.kinetics.sampling.ensemble import rank_species

        with collecting_notes():
            network = replace(self, swept={}).network(self.settings.set)
        best = rank_species(network, UNTIL if self.settings.steady else self.times[-1])
        names = (*network.species, *network.labels)
        asked = [network.species_id(name) for name in self._asked_for if name in names]
        return tuple(dict.fromkeys([*asked, *best]))

    @property
    def _asked_for(self) -> list[str]:
        settings = self.settings
        return list(filter(None, (settings.x, settings.y, *settings.species)))

    def check(self, changes: Changes) -> None:
        """Refuse changes that the model cannot take."""
        if not changes or changes == self.settings.set:
            return
        known = {quantity.key for quantity in self.original.quantities}
        if not changes.keys() <= known or min(changes.values()) < 0:
            with collecting_notes():
                self.network(changes)

    def first(self, changes: Changes) -> Run:
        """Return the solution if it is exact or known already, and else a first small sample."""
        return next(self.solutions(changes, early=True))

    def finished(self, changes: Changes) -> Run | None:
        """Return the solution if it is in memory."""
        return self._finished.get(_name_of(changes))

    def solutions(self, changes: Changes, early: bool, like: Run | None = None) -> Iterator[Run]:
        """Yield the solution, and if asked to be `early`, rougher ones before it.

        If the solution that this one will be `like` took long, they start with a sampled preview.
        """
        for sampled in (False, True):
            with suppress(_NotCached):
                stored = cached("landscape-model", self._key(changes, sampled), _not_cached)
                self._remember(changes, unpack(stored))
        if finished := self.finished(changes):
            yield finished
            return

        if self.shipped and not changes:
            if not early:
                yield self.shipped.completed_by(partial(self.solution, changes))
                return
            yield self.shipped.run
            like = None

        network, notes = _with_notes(lambda: self.network(changes))
        for run in self._solve(network, changes, early, like):
            run = replace(run, changes=dict(changes), swept=self.swept, notes=notes + run.notes)
            if run.sampling is None or run.sampling.size == run.sampling.planned:
                cached(
                    "landscape-model", self._key(changes, bool(run.sampling)), partial(pack, run)
                )
                self._remember(changes, run)
            yield run

    def prepare_previews(self, like: Run) -> None:
        """Compile the sampler, so that the first move of a slider need not wait for that."""
        if like.method == "exact":
            progress("Preparing previews")
            with collecting_notes():
                next(self._previews(self.original, like), None)

    def solution(self, changes: Changes, detail: Detail | None = None) -> Run:
        """Return the final solution, perhaps with another part of it kept."""
        model = replace(self, detail=detail or self.detail, shipped=None, _finished={})
        *_, final = model.solutions(changes, early=False)
        return final

    def _solve(
        self, network: "Network", changes: Changes, early: bool, like: Run | None
    ) -> Iterator[Run]:
        notes = self._refusals.get(_name_of(changes), ())
        if self.settings.method != "sampled" and not notes:
            if early and like:
                yield from self._previews(network, like)
            exact, notes = _with_notes(lambda: self._exact(network, changes))
            if exact:
                yield replace(exact, notes=notes)
                return
            self._refusals[_name_of(changes)] = notes

        for run in self._samples(network, self._ranked[:SHOWN], self.settings, early):
            yield replace(run, notes=notes + run.notes)

    def passage_times(self, changes: Changes, states: list[dict[str, int]]) -> Floats:
        """Return the mean first-passage time from each of these states to each other."""
        counts = [list(state.values()) for state in states]
        if self.shipped and not changes and counts == self.shipped.states.tolist():
            return self.shipped.passage_times

        def compute() -> dict[str, Array]:
            key = repr(self._key(changes))
            if self._report is None or self._report[0] != key:
                with collecting_notes():
                    self._exact(self.network(changes), changes)
            assert self._report
            return {"times": self._report[1].passage_times(states)}

        return cached("landscape-passages", [self._key(changes), states], compute)["times"]

    def _exact(self, network: "Network", changes: Changes) -> Run | None:
        """Solve the master equation. With `auto`, return None where sampling must take over."""
        from gpuvis.kinetics.network import TooHard
        from gpuvis.landscape.read.solving import solve_exactly

        patient = self.settings.method == "exact"

        def attempt(buffers: dict[str, int]) -> tuple[Run, "Report"]:
            limits = buffers | self.settings.limit
            return solve_exactly(network, self.times, limits, self.detail, patient)

        try:
            (run, report), notes = _with_notes(lambda: attempt(self.buffers))
            ours = run.walls.keys() & (self.buffers.keys() - self.settings.limit.keys())
            if ours and report.error > _HARMLESS:
                (run, report), notes = _with_notes(lambda: attempt({}))
        except TooHard as error:
            if patient:
                raise
            cause = str(error).partition("\n")[0]
            note(f"The landscape was sampled, since it cannot be solved exactly: {cause}")
            return None

        for text in notes:
            note(text)
        self._report = repr(self._key(changes)), report
        return run

    def _samples(
        self, network: "Network", shown: Projection, settings: LandscapeSettings, early: bool
    ) -> Iterator[Run]:
        from gpuvis.landscape.read.solving import solve_by_sampling

        samples = solve_by_sampling(network, self.times, shown, settings, self.detail, early)
        remarks: tuple[str, ...] = ()
        while True:
            run, notes = _with_notes(lambda: next(samples, None))
            if run is None:
                return
            remarks = tuple(dict.fromkeys(remarks + notes))
            yield replace(run, notes=remarks)

    def _previews(self, network: "Network", like: Run) -> Iterator[Run]:
        """Yield small samples of what the solution before has on show, unless that was quick."""
        if self.settings.steady or (like.states or np.inf) <= _QUICK_STATES:
            return
        order = like.sampling.ranked if like.sampling else like.species
        shown = worth_showing({name: like.marginals[name,].counts[0] for name in order})[:SHOWN]
        settings = self.settings.replace(runs=_PREVIEW_RUNS)
        with suppress(GpuvisError):  # the exact solver may well succeed
            for run in itertools.islice(self._samples(network, shown, settings, early=True), 2):
                assert run.sampling
                yield replace(run, sampling=replace(run.sampling, planned=0), notes=())

    def _key(self, changes: Changes, sampled: bool = False) -> list[object]:
        """Return all that a solution depends on."""
        settings = self.settings
        given = [
            sorted(part.items()) for part in (self.buffers, settings.limit, changes, self.swept)
        ]
        limits = [limit(name) for name in LIMITS if name != "cache"]
        how = settings.method, settings.system_size, self.detail, limits
        key = [COMPUTATION, self.path, self.times, given, how]
        if sampled:
            key += [settings.runs, settings.seed, settings.until, self._asked_for, settings.set]
        return key

    def _remember(self, changes: Changes, run: Run) -> None:
        recent = [] if self.swept else list(self._finished.items())[1 - _REMEMBERED :]
        self._finished = dict([*recent, (_name_of(changes), run)])


def _name_of(changes: Changes) -> str:
    return repr(sorted(changes.items()))


def models_of(
    path: Path,
    settings: LandscapeSettings,
    detail: Detail,
    observed: Sequence[float] = (),
    buffers: Mapping[str, int] | None = None,
) -> dict[str, Model]:
    """Return a model by the name of its run, or one for each value of its sweep."""
    times = solving_times(settings, observed)
    sweep = sweep_values(settings.sweep)
    names = sweep_names(sweep) or [stem(path)]
    detail = replace(detail, frame_bytes=max(detail.frame_bytes // len(sweep), _LEAST_FRAME_BYTES))
    return {
        name: Model(path, settings, times, detail, swept, dict(buffers or {}))
        for name, swept in zip(names, sweep, strict=True)
    }
