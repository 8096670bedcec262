"""What is kept of a run: its marginals and its peaks.

The states and their probabilities are not.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints, frozen
from gpuvis.kernels.peaks import absorb

Projection = tuple[str, ...]  # species, in the run's order


def latest(steps: Ints, step: int) -> int:
    """Return the position of the last of `steps` that is not after `step`, or else 0."""
    return max(0, int(np.searchsorted(steps, step, "right")) - 1)


@dataclass(frozen=True, eq=False)
class Marginal:
    """The distribution of one or two species. An axis lists only the counts that some state has.

    A sampled one may have bins. `counts` are then their middles, and `values` the probability of
    one state in the bin, so that they compare with those of any other marginal.
    """

    counts: tuple[Ints, ...]
    steps: Ints  # those of the run's steps that it holds
    values: Floats  # (steps, *counts)
    widths: tuple[int, ...] = ()  # counts per bin, along each axis
    resolution: float = 0  # of a sample: the least height that it can vouch for
    observed: Floats | None = None  # of a sample of one species: `values` before smoothing

    def __post_init__(self) -> None:
        frozen(self.values)
        object.__setattr__(self, "widths", self.widths or (1,) * len(self.counts))

    @property
    def bin_size(self) -> int:
        return math.prod(self.widths)

    def at(self, step: int) -> Floats:
        return self.values[latest(self.steps, step)]

    def transposed(self) -> "Marginal":
        values = self.values.swapaxes(1, 2)
        return replace(self, counts=self.counts[::-1], values=values, widths=self.widths[::-1])

    def cells_of(self, axis: int, counts: Ints) -> Ints:
        """Return the cell along an axis that holds each of these counts, or -1."""
        width = self.widths[axis]
        starts = self.counts[axis] - (width - 1) // 2
        cells = np.searchsorted(starts, counts, "right") - 1
        return np.where(counts < starts[cells] + width, cells, -1)


@dataclass(frozen=True, eq=False)
class Peaks:
    """The peaks of one projection, in order of step."""

    examined: Ints  # the steps that were searched
    step: Ints
    state: Ints  # (peaks, species)
    probability: Floats
    persistence: Floats
    mass: Floats
    neighbour: Ints  # the peak across its saddle, or -1
    saddle: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # like `state`; -1: unknown
    # The persistence that sampling noise alone could give it.
    noise: Floats = field(default_factory=lambda: np.zeros(0))

    def __post_init__(self) -> None:
        if not len(self.saddle):
            object.__setattr__(self, "saddle", np.full_like(self.state, -1))
        if not len(self.noise):
            object.__setattr__(self, "noise", np.zeros(len(self.step)))

    def at(self, step: int) -> Ints:
        """Return the peaks of this step, or of the last examined before it, highest first."""
        step = self.examined[latest(self.examined, step)]
        rows = np.arange(*np.searchsorted(self.step, [step, step + 1]))
        return rows[np.argsort(-self.probability[rows], kind="stable")]

    def most_persistent(self, most: int) -> "Peaks":
        """Keep at most so many peaks per step. The basins of the others go to their neighbours."""
        order = np.lexsort((-self.persistence, self.step))
        keep = np.zeros(len(order), bool)
        keep[order] = np.arange(len(order)) - np.searchsorted(self.step, self.step) < most
        return self.only(keep)

    def only(self, keep: Bools) -> "Peaks":
        """Keep some peaks. The basins of the others go to their neighbours."""
        kept = self.step[keep], self.state[keep], self.probability[keep], self.persistence[keep]
        mass, neighbour = absorb(self.mass, self.neighbour, keep)
        return Peaks(self.examined, *kept, mass, neighbour, self.saddle[keep], self.noise[keep])


@dataclass(frozen=True, eq=False)
class Members:
    """Some or all of a sample, with a row for each cell, or for each run at each time."""

    step: Ints
    amounts: Floats  # (rows, species)


@dataclass(frozen=True, eq=False)
class Sampling:
    """What a sampled landscape was made from."""

    unit: Literal["run", "cell"]
    size: int
    sizes: Ints  # per step
    mean: Floats  # (species, steps), before any binning
    sd: Floats
    ranked: Projection  # the species, those most worth showing first
    planned: int  # more than `size` while the picture sharpens; 0 for a preview of an exact one
    approximate: bool = False
    members: Members | None = None  # for the projections that are asked for later


@dataclass(frozen=True, eq=False)
class Run:
    name: str
    species: tuple[str, ...]
    times: Floats  # infinite for a steady state
    marginals: dict[Projection, Marginal]
    peaks: dict[Projection, Peaks]
    states: int | None = None  # None if only marginals were given
    error: float | None = None  # of truncating the state space, if a model was solved
    sampling: Sampling | None = None
    labels: dict[str, str] = field(default_factory=dict)  # a model's names for its species' ids
    system_size: float | None = None  # molecules per unit of the model's amounts
    assumed: str = ""  # the system size in words, for the picture
    walls: dict[str, int] = field(default_factory=dict)  # counts at which a limit stops the flow
    changes: dict[str, float] = field(default_factory=dict)  # to the model's own values
    swept: dict[str, float] = field(default_factory=dict)  # its value of a sweep's parameter
    notes: tuple[str, ...] = ()  # of solving a model, which another solution replaces

    @property
    def method(self) -> Literal["exact", "sampled"] | None:
        """How the probabilities were found, unless they were given."""
        if self.sampling:
            return "sampled"
        return None if self.error is None else "exact"

    def label(self, species: str) -> str:
        return self.labels.get(species, species)

    @property
    def ids(self) -> dict[str, str]:
        """The species that each of the model's names stands for."""
        return {label: name for name, label in self.labels.items() if label not in self.species}

    def projection(self, species: Iterable[str]) -> Projection:
        """Return those of these species that the run has, in its order."""
        wanted = set(species)
        return tuple(name for name in self.species if name in wanted)

    def has(self, *species: str) -> bool:
        """Tell whether there is a marginal of these species."""
        return species in self.marginals or species[::-1] in self.marginals

    def offers(self, *species: str) -> bool:
        """Tell whether there is a marginal of these species, or a sample to make it from."""
        known = set(species) <= set(self.species)
        return self.has(*species) or bool(known and self.sampling and self.sampling.members)

    def marginal(self, *species: str) -> Marginal:
        """Return the marginal with these axes, in this order."""
        if species in self.marginals:
            return self.marginals[species]
        return self.marginals[species[::-1]].transposed()

    def course(self, state: Mapping[str, int]) -> tuple[Floats, Floats]:
        """Return the times and probabilities of a state; none if its species have no marginal."""
        key = self.projection(state)
        if len(key) < len(state) or key not in self.marginals:
            return np.zeros(0), np.zeros(0)
        marginal = self.marginals[key]
        cell = [marginal.cells_of(axis, np.array(state[name])) for axis, name in enumerate(key)]
        times = self.times[marginal.steps]
        if min(cell) < 0:
            return times, np.zeros(len(times))
        by_cell = np.moveaxis(marginal.values, 0, -1)
        return times, by_cell[tuple(cell)]

    def step_near(self, time: float) -> int:
        if time >= self.times[-1]:
            return len(self.times) - 1
        return int(np.abs(self.times - time).argmin())

    def renumbered(self, steps: Ints, times: Floats) -> "Run":
        """Place the run on another time axis, where its step i is `steps[i]`."""
        marginals = {
            key: replace(part, steps=steps[part.steps]) for key, part in self.marginals.items()
        }
        peaks = {
            key: replace(part, examined=steps[part.examined], step=steps[part.step])
            for key, part in self.peaks.items()
        }
        return replace(self, times=times, marginals=marginals, peaks=peaks)

    def renamed(self, species: Sequence[str]) -> "Run":
        """Give the species other names, in the same order."""
        names = dict(zip(self.species, species, strict=True))

        def new(key: Projection) -> Projection:
            return tuple(names[name] for name in key)

        return replace(
            self,
            species=new(self.species),
            marginals={new(key): part for key, part in self.marginals.items()},
            peaks={new(key): part for key, part in self.peaks.items()},
            sampling=self.sampling and replace(self.sampling, ranked=new(self.sampling.ranked)),
        )

    def moments(self, name: str) -> tuple[Floats, Floats]:
        """Return a species' mean and standard deviation per step, whatever the step sums to."""
        if self.sampling:
            row = self.species.index(name)
            return self.sampling.mean[row], self.sampling.sd[row]

        marginal = self.marginals[name,]
        counts = marginal.counts[0].astype(float)
        total = marginal.values.sum(axis=1)
        mean, sd = np.full((2, len(self.times)), np.nan)
        with np.errstate(invalid="ignore", divide="ignore"):
            centre = marginal.values @ counts / total
            variance = (marginal.values * (counts - centre[:, None]) ** 2).sum(axis=1) / total
        mean[marginal.steps] = centre
        sd[marginal.steps] = np.sqrt(variance)
        return mean, sd


def concatenate(pieces: Sequence[Run]) -> Run:
    """Join successive stretches of one run."""
    if len(pieces) == 1:
        return pieces[0]
    times = np.concatenate([piece.times for piece in pieces])
    starts = np.cumsum([0, *(len(piece.times) for piece in pieces)])
    pieces = [
        piece.renumbered(np.arange(*starts[index : index + 2]), times)
        for index, piece in enumerate(pieces)
    ]
    marginals = {}
    peaks = {}
    for key, first in pieces[0].marginals.items():
        steps = np.concatenate([piece.marginals[key].steps for piece in pieces])
        values = np.concatenate([piece.marginals[key].values for piece in pieces])
        marginals[key] = Marginal(first.counts, steps, values)

    for key in pieces[0].peaks:
        lists = []
        before = 0
        for found in (piece.peaks[key] for piece in pieces):
            shifted = replace(
                found, neighbour=np.where(found.neighbour < 0, -1, found.neighbour + before)
            )
            lists.append(vars(shifted).values())
            before += len(found.step)
        peaks[key] = Peaks(*map(np.concatenate, zip(*lists, strict=True)))
    return replace(pieces[0], marginals=marginals, peaks=peaks)
