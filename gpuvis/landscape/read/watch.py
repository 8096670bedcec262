"""Following a simulation that is still writing its probability files."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.errors import GpuvisError
from gpuvis.feedback import collecting_notes, progress
from gpuvis.files.access import suffix
from gpuvis.files.binary import ARRAY_SUFFIXES
from gpuvis.files.text import read_bytes
from gpuvis.landscape.data import Run
from gpuvis.landscape.read.locate import RunFiles, locate
from gpuvis.landscape.read.runs import step_times
from gpuvis.landscape.read.states import Naming, read_states
from gpuvis.landscape.read.steps import CutShort, read_step_quietly
from gpuvis.landscape.reduction import (
    Detail,
    extend,
    in_blocks,
    note_sums,
    reduce_steps,
    remark_on,
    step_sums,
    steps_per_block,
)
from gpuvis.landscape.space import StateSpace

_SETTLED_SECONDS = 2
_PATIENCE_SECONDS = 0.5
_WORTH_A_NOTE = 1e-3  # a solver's rounding would otherwise add a note at every step

Stamp = tuple[Path, int, int]


def _stamp(path: Path | None) -> Stamp | None:
    try:
        return path and (path, path.stat().st_size, path.stat().st_mtime_ns)
    except OSError:
        return None


def _ends_a_line(path: Path) -> bool:
    return suffix(path) in (*ARRAY_SUFFIXES, ".xlsx", ".parquet") or read_bytes(path).rstrip(b" \0")[-1:] in b"\r\n"


@dataclass
class _Followed:
    states: Stamp | None
    space: StateSpace
    done: tuple[Path, ...] = ()
    last: Stamp | None = None  # of the newest file that was read: a simulation that starts over rewrites it
    run: Run | None = None
    stuck: tuple[Stamp | None, bool] | None = None  # the incomplete file as last tried, and whether it was the newest


class Follower:
    """Reads each step once, when its file is whole."""

    def __init__(self, paths: Sequence[Path], naming: Naming, detail: Detail) -> None:
        self.paths, self.naming, self.detail = paths, naming, detail
        self.started = False
        self._followed: dict[str, _Followed] = {}

    @property
    def runs(self) -> list[Run]:
        return [replace(known.run, name=name) for name, known in self._followed.items() if known.run]

    def start(self) -> None:
        """Read what there is, waiting for the first step if need be."""
        while not (self.advance(np.inf) or self.runs):
            progress("Waiting for the first probability file")
            time.sleep(0.2)
        self.started = True
        for run in self.runs:
            remark_on(run, run.name)

    def advance(self, patience: float = _PATIENCE_SECONDS) -> bool:
        """Take in new steps for about `patience` seconds at most, and tell whether there were any."""
        with collecting_notes():  # what was passed over has been said once
            located = locate(self.paths, growing=True)
        deadline, grown = time.monotonic() + patience, False
        for files in located:
            while files.kind == "steps" and files.files and self._advance(files):
                grown = True
                if time.monotonic() > deadline:
                    break
        return grown

    def _advance(self, files: RunFiles) -> bool:
        known = self._known(files)
        times, first = step_times(files, growing=True), len(known.done)
        new = files.files[first : len(times)][: min(16, steps_per_block(known.space.size))]
        vectors = list(self._whole_steps(new, files, known))
        if not vectors:
            return False
        total = first + len(vectors)
        blocks = in_blocks(vectors, known.space.size)
        piece = reduce_steps(known.space, times[first:total], blocks, self.detail, first, total)
        if self.started:
            note_sums(np.arange(first, total), step_sums(piece), files.name, _WORTH_A_NOTE)
        known.run = extend(known.run, piece, known.space, self.detail) if known.run else piece
        known.done, known.last = files.files[:total], _stamp(files.files[total - 1])
        return True

    def _known(self, files: RunFiles) -> _Followed:
        """Return what has been read of a run, starting afresh if that no longer holds."""
        assert files.states
        known = self._followed.get(files.name)
        if known is None or known.states != _stamp(files.states):
            known = _Followed(_stamp(files.states), read_states(files.states, self.naming))
        elif known.done and (files.files[: len(known.done)] != known.done or known.last != _stamp(known.done[-1])):
            known = _Followed(known.states, known.space)
        self._followed[files.name] = known
        return known

    def _whole_steps(self, new: Sequence[Path], files: RunFiles, known: _Followed) -> Iterator[Floats]:
        for path in new:
            newest, before = path == files.files[-1], _stamp(path)
            if known.stuck == (before, newest) or (newest and not self._looks_finished(path, files.files[0])):
                return
            try:
                values = read_step_quietly(path, known.space)
            except GpuvisError as error:
                if not (newest or isinstance(error, CutShort) or not read_bytes(path, 1)):
                    raise
                known.stuck = before, newest
                return
            if _stamp(path) != before:
                return
            yield values

    @staticmethod
    def _looks_finished(path: Path, first: Path) -> bool:
        """A last line such as `1.5e-0` parses, so wait for its end, unless this simulator never writes one."""
        try:
            if _ends_a_line(path):
                return True
            return not _ends_a_line(first) and time.time() - path.stat().st_mtime > _SETTLED_SECONDS
        except (GpuvisError, OSError):
            return False
