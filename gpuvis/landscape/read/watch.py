"""Following a simulation that is still writing its probability files."""

import itertools
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.errors import GpuvisError
from gpuvis.feedback import collecting_notes, note, progress
from gpuvis.files.access import list_folder, suffix
from gpuvis.files.binary import ARRAY_SUFFIXES
from gpuvis.files.text import read_bytes
from gpuvis.landscape.analysis.reduction import (
    Detail,
    extend,
    in_blocks,
    note_sums,
    reduce_steps,
    remark_on,
    step_sums,
)
from gpuvis.landscape.analysis.space import StateSpace
from gpuvis.landscape.data import Run
from gpuvis.landscape.read.locate import RunFiles, locate
from gpuvis.landscape.read.runs import step_times
from gpuvis.landscape.read.states import Naming, read_states
from gpuvis.landscape.read.steps import CutShort, read_step_quietly

_SETTLED_SECONDS = 2
_PATIENCE_SECONDS = 0.5
_PAUSE_SECONDS = 0.2
_WORTH_A_NOTE = 1e-3  # a solver's rounding would otherwise add a note at every step

Stamp = tuple[Path, int, int]


def _stamp(path: Path | None) -> Stamp | None:
    try:
        return (path, (status := path.stat()).st_size, status.st_mtime_ns) if path else None
    except OSError:
        return None


def _is_text(path: Path) -> bool:
    return suffix(path) not in (*ARRAY_SUFFIXES, ".xlsx", ".parquet")


def _ends_a_line(path: Path) -> bool:
    return read_bytes(path).rstrip(b" \0")[-1:] in b"\r\n"


def _is_fresh(path: Path) -> bool:
    return (stamp := _stamp(path)) is None or abs(time.time() - stamp[2] / 1e9) < _SETTLED_SECONDS


def _looks_finished(path: Path, files: Sequence[Path]) -> bool:
    """A cut line such as `1.5e-0` parses, so wait for its end if this simulator writes one."""
    if not _is_text(path) or (path != files[-1] and not _is_fresh(path)):
        return True
    try:
        return _ends_a_line(path) or not (_is_fresh(path) or _ends_a_line(files[0]))
    except GpuvisError:  # half of a gzip file
        return False


def await_files(paths: Sequence[Path]) -> None:
    """Wait while all that was given is empty folders: the simulation has not started yet."""
    while paths and all(path.is_dir() and not list_folder(path) for path in paths):
        progress("Waiting for the state table")
        time.sleep(_PAUSE_SECONDS)


@dataclass
class _Followed:
    states: Stamp | None
    space: StateSpace
    done: tuple[Path, ...] = ()
    # Of the newest file that was read: a simulation that starts over rewrites it.
    last: Stamp | None = None
    run: Run | None = None
    stuck: Stamp | None = None  # of the incomplete file, as it was last tried


class Follower:
    """Reads each step once, when its file is whole."""

    def __init__(self, paths: Sequence[Path], naming: Naming, detail: Detail) -> None:
        self.paths = paths
        self.naming = naming
        self.detail = detail
        self.started = False
        self._followed: dict[str, _Followed] = {}

    @property
    def runs(self) -> list[Run]:
        return [
            replace(known.run, name=name) for name, known in self._followed.items() if known.run
        ]

    def start(self) -> None:
        """Read what there is, waiting for the first step if need be."""
        while not (self.advance(np.inf) or self.runs):
            progress("Waiting for the first probability file")
            time.sleep(_PAUSE_SECONDS)
        self.started = True
        for run in self.runs:
            remark_on(run, run.name)

    def advance(self, patience: float = _PATIENCE_SECONDS) -> bool:
        """Take in new steps for about `patience` seconds at most; tell whether any came."""
        with collecting_notes():  # what was passed over has been said once
            located = locate(self.paths, growing=True)
        growing = [files for files in located if files.kind == "steps" and files.files]
        return sum(self._advance(files, patience / len(growing)) for files in growing) > 0

    def _advance(self, files: RunFiles, patience: float) -> bool:
        known = self._known(files)
        times = step_times(files, growing=True)
        first = len(known.done)
        vectors = _whole_steps(
            files.files[first : len(times)], files.files, known, time.monotonic() + patience
        )
        if (head := next(vectors, None)) is None:
            return False

        blocks = in_blocks(itertools.chain([head], vectors), known.space.size)
        piece = reduce_steps(known.space, times[first:], blocks, self.detail, first, len(times))
        total = first + len(piece.times)
        if self.started:
            note_sums(np.arange(first, total), step_sums(piece), files.name, _WORTH_A_NOTE)

        known.run = extend(known.run, piece, known.space, self.detail) if known.run else piece
        known.done = files.files[:total]
        known.last = _stamp(files.files[total - 1])
        return True

    def _known(self, files: RunFiles) -> _Followed:
        """Return what has been read of a run, starting afresh if that no longer holds."""
        assert files.states
        known = self._followed.get(files.name)
        if known is None or known.states != _stamp(files.states):
            known = _Followed(_stamp(files.states), read_states(files.states, self.naming))
        elif known.done and _started_over(files, known):
            known = _Followed(known.states, known.space)
        self._followed[files.name] = known
        return known


def _started_over(files: RunFiles, known: _Followed) -> bool:
    return files.files[: len(known.done)] != known.done or known.last != _stamp(known.done[-1])


def _whole_steps(
    new: Sequence[Path], files: Sequence[Path], known: _Followed, deadline: float
) -> Iterator[Floats]:
    """Yield the new files' probabilities, up to the first incomplete one or the deadline."""
    for path in new:
        before = _stamp(path)
        if before in (None, known.stuck) or not _looks_finished(path, files):
            return
        try:
            values = read_step_quietly(path, known.space)
        except GpuvisError as error:
            if isinstance(error, CutShort) or not read_bytes(path, 1):
                known.stuck = before
                if path != files[-1]:
                    note(
                        f"{path.name} is incomplete, and the steps from it on wait until it is"
                        " whole."
                    )
            elif not (_is_fresh(path) or (path == files[-1] and not _is_text(path))):
                raise
            return
        if _stamp(path) != before:
            return
        yield values
        if time.monotonic() > deadline:
            return
