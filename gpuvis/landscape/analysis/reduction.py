"""From a stream of probability vectors to a run's marginals and peaks, a few steps at a time."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.errors import some
from gpuvis.feedback import note, progress
from gpuvis.kernels.aggregate import aggregate
from gpuvis.kernels.backend import expect_much_work
from gpuvis.kernels.device_array import DeviceArray, Kept, stack, to_host, unchanging
from gpuvis.kernels.peaks import find_peaks
from gpuvis.landscape.analysis.space import StateSpace
from gpuvis.landscape.data import Marginal, Peaks, Projection, Run, concatenate
from gpuvis.landscape.settings import MOST_PEAKS

BLOCK_BYTES = 128 * 2**20
_MUCH_WORK = 3 * 10**7  # probabilities; NumPy is through fewer before Numba has loaded
_SUM_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Detail:
    """How much of a run is kept. The fields mean what the settings of the same names do."""

    frames: int | None = None
    most_peaks: int = MOST_PEAKS
    species: Projection = ()  # of the joint distribution
    frame_bytes: int = 400 * 10**6  # what decides, if `frames` does not

    def stride(self, steps: int, cells: int) -> int:
        """Return how far apart the kept 2D marginals are.

        It is a power of two, so a growing run only drops frames.
        """
        most = self.frames or max(2, self.frame_bytes // (8 * cells))
        return next(2**power for power in itertools.count() if -(-(steps - 1) // 2**power) < most)


def steps_per_block(cells: int, room: int = BLOCK_BYTES) -> int:
    """Return how many steps of this many cells to handle at once: whole vectors, if they fit."""
    steps = max(1, min(64, room // (8 * cells)))
    return steps if steps < 8 else steps // 8 * 8


def in_blocks(vectors: Iterable[Kept], states: int) -> Iterator[Kept]:
    """Gather vectors into blocks of shape (steps, states), on the device if they come from there.

    Each block may overwrite the one before.
    """
    block = np.empty((min(16, steps_per_block(states)), states))
    remaining = iter(vectors)
    for head in remaining:
        group = itertools.chain([head], itertools.islice(remaining, len(block) - 1))
        for filled, vector in enumerate(group):
            if isinstance(vector, DeviceArray):  # a solution starts on the host and moves there
                yield stack([*block[:filled], vector, *group])
                break
            block[filled] = vector
        else:
            yield block[: filled + 1]


def reduce_steps(
    space: StateSpace,
    times: Floats,
    blocks: Iterable[Kept],
    detail: Detail,
    first: int = 0,
    total: int = 0,
) -> Run:
    """Reduce the steps at `times`.

    They may be a stretch, from step `first`, of a run of `total` steps.
    """
    total = total or len(times)
    joint = space.joint(detail.species)
    stride = detail.stride(total, space.cells)
    most = steps_per_block(max(space.working_cells, joint.binning.size if joint else 0))

    if len(times) * space.size > _MUCH_WORK:
        expect_much_work(aggregate, find_peaks)

    pieces = []
    done = 0
    for block in _at_most(most, blocks):
        progress("Finding marginals and peaks", done / len(times))
        steps = np.arange(len(block))
        kept = _kept(first + done + steps, stride, total)

        peaks = {}
        frames = {}
        for key, grids in space.marginals(block).items():
            counts = tuple(space.counts[name] for name in key)
            rows = kept if len(key) == 2 and stride > 1 else slice(None)
            frames[key] = counts, steps[rows], grids[rows]
            peaks[key] = _peaks(grids, _lookup(counts), detail)
        if joint:
            peaks[joint.species] = _peaks(joint.grids(block), joint.states, detail)

        marginals = {key: Marginal(*parts) for key, parts in to_host(frames).items()}
        own_times = times[done : done + len(block)]
        pieces.append(Run("", space.species, own_times, marginals, peaks, space.size))
        done += len(block)
    return concatenate(pieces)


def _at_most(steps: int, blocks: Iterable[Kept]) -> Iterator[Kept]:
    for whole in blocks:
        for start in range(0, len(whole), steps):
            yield unchanging(whole[start : start + steps])


def _kept(steps: Ints, stride: int, total: int) -> Ints:
    return np.flatnonzero((steps % stride == 0) | (steps == total - 1))


def _lookup(counts: tuple[Ints, ...]) -> Callable[[Ints], Ints]:
    def states(cells: Ints) -> Ints:
        ranks = np.unravel_index(cells, [len(axis) for axis in counts])
        return np.stack([axis[rank] for axis, rank in zip(counts, ranks, strict=True)], axis=1)

    return states


def _peaks(grids: Kept, states: Callable[[Ints], Ints], detail: Detail) -> Peaks:
    found = find_peaks(grids)
    cells = math.prod(grids.shape[1:])
    step, cell = np.divmod(found.position, cells)
    saddle = np.where(found.saddle[:, None] < 0, -1, states(found.saddle % cells))
    measures = found.height, found.persistence, found.mass, found.neighbour
    peaks = Peaks(np.arange(len(grids)), step, states(cell), *measures, saddle=saddle)

    if np.bincount(step, minlength=1).max() <= detail.most_peaks:
        return peaks
    note(
        f"Some steps have more than {detail.most_peaks:,} peaks in a projection, as noise does; the"
        " most persistent were kept. --most-peaks keeps more."
    )
    return peaks.most_persistent(detail.most_peaks)


def extend(run: Run, piece: Run, space: StateSpace, detail: Detail) -> Run:
    """Append new steps to a run, dropping the 2D frames that the longer run does not keep."""
    total = len(run.times) + len(piece.times)
    stride = detail.stride(total, space.cells)
    marginals = dict(run.marginals)
    for key, marginal in run.marginals.items():
        rows = _kept(marginal.steps, stride, total)
        if len(key) == 2 and len(rows) < len(marginal.steps):
            marginals[key] = Marginal(marginal.counts, marginal.steps[rows], marginal.values[rows])
    return concatenate([replace(run, marginals=marginals), piece])


def step_sums(run: Run) -> Floats:
    return run.marginals[run.species[:1]].values.sum(axis=1)


def note_sums(steps: Ints, sums: Floats, source: str, tolerance: float = _SUM_TOLERANCE) -> None:
    wrong = np.flatnonzero(np.abs(sums - 1) > tolerance)
    wrong = wrong[np.argsort(-np.abs(sums[wrong] - 1), kind="stable")]
    if len(wrong):
        listed = some((f"step {steps[row]} sums to {sums[row]:.7g}" for row in wrong), 3)
        note(f"{source}: not every step sums to 1: {listed}.")


def remark_on(run: Run, source: str) -> None:
    """Note the steps that do not sum to 1, and frames that were left out."""
    note_sums(run.marginals[run.species[:1]].steps, step_sums(run), source)
    frames = min(len(part.steps) for part in run.marginals.values())
    if frames < len(run.times):
        note(
            f"{source}: the 2D marginals of {frames:,} evenly spaced steps out of"
            f" {len(run.times):,} are kept; peaks and 1D marginals cover every step. --frames keeps"
            " more."
        )
