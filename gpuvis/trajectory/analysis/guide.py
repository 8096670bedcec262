"""The search for places in every series and run, which keeps its results while files grow."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Array
from gpuvis.feedback import note, progress
from gpuvis.trajectory.analysis.ensemble import Ensemble, share_times
from gpuvis.trajectory.analysis.likeness import FEWEST_RUNS
from gpuvis.trajectory.analysis.places import Place, Survey, ranked, survey
from gpuvis.trajectory.analysis.places.across_runs import across_runs, sharpness
from gpuvis.trajectory.analysis.places.place import Span
from gpuvis.trajectory.analysis.scales import Multiscale, ScaleStore
from gpuvis.trajectory.data import Lineage, Run, Trajectories

_AT_ONCE = 4_000_000  # points; with more, the search goes on in the background
_OVERHEAD = 60_000  # of one search, in points
_MOST_SEARCHES = 500  # in an ensemble
_TAIL = 1 << 15  # points before the newest, at least, that are searched with them


class Findings(NamedTuple):
    surveys: list[Survey]
    of_mean: list[Place]  # in the mean of all runs
    complete: bool

    def places(self, runs: int) -> list[Place]:
        found = [place for one in self.surveys for place in one.places]
        if runs == 1:
            return ranked(found)
        return across_runs(found, self.of_mean, Counter(one.series for one in self.surveys))


class _Known(NamedTuple):
    survey: Survey
    points: int  # that it covers
    whole: int  # points when the whole series was last searched


class Guide:
    """It outlives the data: given a run that has grown, it searches mainly the new part."""

    def __init__(self) -> None:
        self._known: dict[tuple[Lineage, str], _Known] = {}

    def survey(self, store: ScaleStore, run: Run, index: int, name: str, searches: int) -> Survey:
        points = len(run.times)
        known = self._known.get((run.lineage, name))
        if known and known.survey.run != index:
            known = None
        if known and known.points == points:
            return known.survey

        # Searching all again each time a run has grown by a quarter costs five times what is added.
        if known and 2 * _TAIL < points < 1.25 * known.whole:
            found = _with_tail(known.survey, run, known.points, searches)
            self._known[run.lineage, name] = _Known(found, points, known.whole)
        else:
            found = survey(name, index, store.halved(run, name), searches)
            self._known[run.lineage, name] = _Known(found, points, points)
        return found

    def search(
        self,
        store: ScaleStore,
        data: Trajectories,
        first: Sequence[tuple[int, str]],
        ensembles: Iterator[Ensemble],
    ) -> Iterator[Findings]:
        """Yield what is known, ever more. `first` are the runs and series to begin with."""
        alive = {run.lineage for run in data.runs}
        self._known = {key: known for key, known in self._known.items() if key[0] in alive}

        work = [(index, name) for index in range(len(data.runs)) for name in data.names]
        searches = len(work)
        of_mean: list[Place] = []
        if len(data.runs) >= FEWEST_RUNS:
            yield Findings([], [], False)
            work, of_mean = _screened(data, work, ensembles)

        found: list[Survey] = []
        work = list(dict.fromkeys([*first, *work]))
        effort = 0
        for index, name in work:
            run = data.runs[index]
            if (run.lineage, name) not in self._known:
                effort += len(run.times) + _OVERHEAD
            if effort > _AT_ONCE:
                yield Findings(list(found), [], False)
                effort = _AT_ONCE // 2
            progress("Looking for places worth a look", len(found) / len(work))
            found.append(self.survey(store, run, index, name, searches))
        yield Findings(found, of_mean, True)


def _with_tail(earlier: Survey, run: Run, searched: int, searches: int) -> Survey:
    """Add the places of a run's newest points, judged among those just before them."""
    first = max(0, searched - _TAIL) // _TAIL * _TAIL
    tail = Multiscale.by_halving(run.times[first:], run.series[earlier.series][first:])
    since = run.times[(first + searched) // 2]
    kept = [place for place in earlier.places if place.start < since]
    added = [
        place._replace(points=len(run.times) >> place.scale)
        for place in survey(earlier.series, earlier.run, tail, searches).places
        if place.start >= max([since, *(other.end for other in kept)])
    ]
    lengths = [-(-len(run.times) >> scale) for scale in range(len(earlier.lengths))]
    return earlier._replace(lengths=lengths, places=ranked(kept + added))


def _screened(
    data: Trajectories, work: list[tuple[int, str]], ensembles: Iterator[Ensemble]
) -> tuple[list[tuple[int, str]], list[Place]]:
    """Return the runs and series that are worth searching, and the places of the mean run."""
    aligned = share_times(data.runs)
    signs: list[Array] = []
    of_mean = []
    for ensemble in ensembles:
        progress("Comparing the runs", len(signs) / len(data.names))
        signs.append(sharpness(ensemble.matrix))
        mean = ensemble.matrix.mean(axis=0)
        if aligned and len(mean) == len(data.runs[0].times):
            series = Multiscale.by_halving(ensemble.times, mean)
            for place in survey(ensemble.name, 0, series, len(data.names)).places:
                spans = [Span(run, place.start, place.end) for run in range(1, len(data.runs))]
                of_mean.append(place._replace(repeats=(*spans, *place.repeats)))

    if len(work) > max(_MOST_SEARCHES, len(signs)):
        each = max(1, _MOST_SEARCHES // len(signs))
        note(
            f"Places were sought in the {each} of {len(data.runs):,} runs in which each series has"
            " its sharpest steps, and in the chosen run."
        )
        runs = np.argsort(-np.array(signs), kind="stable")[:, :each]
        work = [
            (run, name) for name, own in zip(data.names, runs.tolist(), strict=True) for run in own
        ]
    return work, of_mean
