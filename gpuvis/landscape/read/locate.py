"""Sorting the paths that the user gave into runs, by looking at names and first lines only."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import collecting_notes, note
from gpuvis.files.access import list_folder, readable, stem, suffix
from gpuvis.files.binary import ARRAY_SUFFIXES, open_arrays
from gpuvis.files.names import distinct
from gpuvis.files.roles.model import propose
from gpuvis.files.table import Table, first_rows, parse_table, read_table
from gpuvis.files.text import peek
from gpuvis.kinetics.sbml.document import is_sbml
from gpuvis.landscape.read.cell_roles import SCHEME, likeness_to_cells
from gpuvis.landscape.read.states import NAMES, PROBABILITY, STATES, named_array
from gpuvis.landscape.read.steps import family, in_time_order
from gpuvis.landscape.read.store import is_reduced
from gpuvis.landscape.read.wide import first_time_column, probability_column

Kind = Literal["steps", "matrix", "wide", "cells", "model", "reduced"]

_NOT_DATA = frozenset(
    {
        ".md",
        ".log",
        ".png",
        ".pdf",
        ".svg",
        ".json",
        ".py",
        ".sh",
        ".m",
        ".r",
        ".xml",
        ".sbml",
        ".ant",
        ".omex",
        ".tmp",
        ".part",
    }
)
_STATES = re.compile(r"(?i)(?!.*(steady|prob)).*(state|space)")
_DESCRIBING = f"{STATES}|{NAMES}"  # arrays that hold no probabilities
_TIME_COLUMN = re.compile(r"(?i)\W*t(ime)?\W*")
_WHAT_IS_READ = (
    "Give a state table with one probability file per step or with one matrix of states x steps; or"
    " tables with columns of copy numbers and then time0, time1 and so on; or a table of"
    " counts with a row per cell or run; or a model."
)


@dataclass(frozen=True)
class RunFiles:
    name: str
    kind: Kind
    files: tuple[Path, ...]
    states: Path | None = None
    times: Path | None = None

    @property
    def paths(self) -> list[Path]:
        return [*filter(None, (self.states, self.times)), *self.files]


def locate(paths: Sequence[Path], growing: bool = False) -> list[RunFiles]:
    """Return the runs among files and folders.

    With `growing`, step files may be missing or incomplete as yet.
    """
    folders = [path for path in paths if path.is_dir()]
    files = [readable(path) for path in paths if path not in folders]
    whole = [run for path in files if (run := _whole_file(path))]
    files = [path for path in files if not any(path in run.files for run in whole)]
    if not folders and (samples := _samples(files)):
        return _named_apart(whole + samples)

    states = _state_table(files, alone=bool(folders))
    if folders and files == [states]:
        return _named_apart(
            whole + [run for folder in folders for run in _in_folder(folder, states, growing)]
        )

    runs = whole + [run for folder in folders for run in _in_folder(folder, None, growing)]
    if files:
        # Later steps will lie beside those that were named.
        if growing and states and len(files) > 1:
            last = next(path for path in reversed(files) if path != states)
            files = list(
                dict.fromkeys(
                    files + [p for p in list_folder(last.parent) if family(p) == family(last)]
                )
            )
        name = stem(files[0]) if len(files) == 1 else _folder_name(files[-1].parent)
        if (run := _among(name, files, states, growing, chosen=True)) is None:
            raise GpuvisError(
                f"{some(files, 3)}: this is no probability landscape.\n{_WHAT_IS_READ}"
            )
        runs.append(run)
    return _named_apart(runs)


def _folder_name(folder: Path) -> str:
    return folder.resolve().name or "run"


def _named_apart(runs: list[RunFiles]) -> list[RunFiles]:
    names = distinct([run.name for run in runs])
    return [replace(run, name=name) for run, name in zip(runs, names, strict=True)]


def _whole_file(path: Path) -> RunFiles | None:
    """Return the run of a file that needs no other."""
    if suffix(path) not in ARRAY_SUFFIXES and is_sbml(path):
        return RunFiles(stem(path), "model", (path,))
    if suffix(path) in ARRAY_SUFFIXES or not peek(path, 16):
        if is_reduced(path):
            return RunFiles(stem(path), "reduced", (path,))
        if suffix(path) in ARRAY_SUFFIXES[1:] and not _is_numbered(path):
            with open_arrays(path) as arrays:
                others = [name for name in arrays if not named_array({name: 0}, _DESCRIBING)]
                if named_array(arrays, STATES) and others:
                    return RunFiles(stem(path), "matrix", (path,), path)
    return None


def _whole_files(entries: Sequence[Path]) -> list[RunFiles]:
    return [run for entry in entries if entry.is_file() and (run := _whole_file(entry))]


def _samples(files: Sequence[Path]) -> list[RunFiles]:
    """Return a run for each file, if all of them are tables with a row per cell or run."""
    for path in files:
        table = None if suffix(path) in ARRAY_SUFFIXES else head(path)
        if table is None or first_time_column(table) is not None:
            return []
        if _STATES.match(stem(path)) and table.find("time") is None:
            return []
        if not propose(table, SCHEME).of("value") or (len(files) > 1 and not table.has_header):
            return []
    return [RunFiles(stem(path), "cells", (path,)) for path in files]


def _is_numbered(path: Path) -> bool:
    return bool(re.fullmatch(r"(?i)(t|p|dyn|step|prob)[_-]?#\..*", family(path)))


def _in_folder(folder: Path, shared: Path | None, growing: bool, depth: int = 0) -> list[RunFiles]:
    entries = list_folder(folder)
    inner = [entry for entry in entries if entry.is_dir()]
    files = [entry for entry in entries if entry.is_file() and suffix(entry) not in _NOT_DATA]
    files = [
        path
        for path in files
        if suffix(path) != ".npz" or _is_numbered(path) or not is_reduced(path)
    ]
    if not (inner or growing or shared) and (samples := _samples(files)):
        return samples + _whole_files(entries)

    states = _state_table(files, alone=bool(inner) or growing)
    has_series = any(len(group) > 1 for group in _families(files))
    if states and not has_series and any(map(_holds_only_steps, inner)):
        files = _keep(_folder_name(folder), files, [states, _times_file(files)])

    run = _among(_folder_name(folder), files, states or shared, growing, chosen=False)
    if run and (run.files or not inner):
        return [run]

    runs: list[RunFiles] = []
    for child in inner if depth < 2 else ():
        runs += _in_folder(child, states or shared, growing, depth + 1)

    if states and len(runs) == 1:
        runs = [
            replace(runs[0], name=_folder_name(folder), times=runs[0].times or _times_file(files))
        ]

    runs = runs or _whole_files(entries)
    if not runs and not depth:
        raise GpuvisError(f"The folder {folder} holds no probability landscape.\n{_WHAT_IS_READ}")
    return runs


def _holds_only_steps(folder: Path) -> bool:
    """Tell whether a folder is one series of numbered files of numbers, such as `probs`."""
    files = [
        path for path in list_folder(folder) if path.is_file() and suffix(path) not in _NOT_DATA
    ]
    groups = _families([path for path in files if not _times_file([path])])
    return len(groups) == 1 and len(groups[0]) > 1 and _holds_numbers(groups[0][0])


def _keep(name: str, files: Sequence[Path], used: Sequence[Path | None]) -> list[Path]:
    """Return the files that are used, and note the rest."""
    if unused := sorted(set(files) - set(used)):
        note(
            f"{name}: {some(path.name for path in unused)} did not seem part of the run, and went"
            " unread."
        )
    return [path for path in used if path]


def _times_file(files: Sequence[Path]) -> Path | None:
    return next((path for path in files if stem(path).lower() in ("time", "times")), None)


def _families(files: Sequence[Path]) -> list[list[Path]]:
    found: dict[str, list[Path]] = {}
    for path in files:
        found.setdefault(family(path), []).append(path)
    return list(found.values())


def head(path: Path) -> Table | None:
    """Return the first rows of a file, or None if they are no table."""
    try:
        with collecting_notes():
            if suffix(path) in (".xlsx", ".xls", ".parquet"):
                return read_table(path)
            lines = peek(path, 1 << 19).split("\n", 60)
            return parse_table("\n".join(lines[:-1] if len(lines) > 3 else lines), path)
    except GpuvisError:
        return None


def _is_wide(path: Path) -> bool:
    return (table := head(path)) is not None and first_time_column(table) is not None


def _are_labelled_steps(group: Sequence[Path]) -> bool:
    """Tell whether numbered files share a header of states and a probability, as steps do."""
    first, last = (head(group[0]), head(group[-1])) if len(group) > 1 else (None, None)
    if first is None or last is None or first.width < 2:
        return False
    return first.names == last.names and bool(PROBABILITY.fullmatch(first.names[-1]))


def _holds_numbers(path: Path) -> bool:
    if suffix(path) in ARRAY_SUFFIXES or "#" in family(path):
        return True
    return (table := head(path)) is not None and len(table) > 0 and table.is_numeric(-1)


def _holds_counts(path: Path) -> bool:
    if suffix(path) == ".npy":
        with open_arrays(path) as arrays:
            return arrays[""].dtype.kind in "iu"
    if (table := head(path)) is None or not len(table):
        return False
    columns = range(table.width > 1, table.width)
    return all(
        table.numeric_share(column) == 1 and not np.any(table.numbers(column) % 1 > 0)
        for column in columns
    )


def _state_table(files: Sequence[Path], alone: bool) -> Path | None:
    """Pick the state table by its name, else by its content.

    It may be `alone` if the steps are elsewhere.
    """
    if len(files) < 2 - alone:
        return None
    times = _times_file(files)
    groups = _families([path for path in files if path != times])
    singles = [group[0] for group in groups if len(group) == 1][:50]
    if named := [path for path in singles if _STATES.match(stem(path)) and not _is_wide(path)]:
        return next(filter(_holds_counts, named), named[0])
    if any(_is_wide(group[0]) and not _are_labelled_steps(group) for group in groups[:50]):
        return None
    if counted := next(filter(_holds_counts, singles), None):
        return counted

    # A table with a faulty count is still the state table, and reading it will name the row.
    tables = [
        path
        for path in singles
        if (table := head(path)) and table.width > 1 and table.is_numeric(-1)
    ]
    return tables[0] if len(tables) == 1 and any(len(group) > 1 for group in groups) else None


def _among(
    name: str, files: Sequence[Path], states: Path | None, growing: bool, chosen: bool
) -> RunFiles | None:
    """Find the run in some files. If they were `chosen` one by one, none is passed over."""
    times = _times_file(files)
    rest = [path for path in files if path not in (states, times)]
    if states is None and (steps := next(filter(_are_labelled_steps, _families(rest)[:50]), None)):
        ordered = tuple(in_time_order(rest if chosen else steps)[0])
        run: RunFiles | None = RunFiles(name, "steps", ordered, ordered[0], times)
    elif states is None:
        used = [path for group in _families(rest)[:200] if _is_wide(group[0]) for path in group]
        run = RunFiles(name, "wide", tuple(rest if chosen else used)) if used else None
    else:
        groups = (
            [rest] if chosen else [group for group in _families(rest) if _holds_numbers(group[0])]
        )
        used = max(groups, key=_likeness_to_steps, default=[])
        whole = len(used) == 1 and not (growing and "#" in family(used[0]))
        kind: Kind = "matrix" if whole else "steps"
        ordered = tuple(in_time_order(used)[0])
        run = RunFiles(name, kind, ordered, states, times) if used or growing else None
    if run:
        _keep(name, files, run.paths)
    return run


def _likeness_to_steps(group: list[Path]) -> tuple[int, bool, bool, int]:
    return (
        len(group),
        "prob" in group[0].name.lower(),
        "#" in family(group[0]),
        group[0].stat().st_size,
    )


def likeness(run: RunFiles) -> float:
    """Judge, from 0 to 1, whether files that fit a run were meant as one."""
    if run.kind == "model":
        return 1  # one trajectory can be simulated from it too, but its landscape says more
    if run.kind == "cells":
        return likeness_to_cells(table) if (table := first_rows(run.files[0])) else 0

    named_states = run.states and _STATES.match(stem(run.states))
    if run.kind == "reduced" or run.states in run.files or named_states:
        return 1
    if suffix(run.files[-1]) in ARRAY_SUFFIXES:
        return 0.5

    table = head(run.files[-1])
    if run.kind == "wide" and table is not None and probability_column(table) is not None:
        chances = table.loose_numbers(probability_column(table) or 0)
        return float(np.all(np.abs(chances - 0.5) <= 0.501))
    if table is None or table.numeric_share(-1) < 1:
        return 0
    if np.any(np.abs(table.numbers(-1) - 0.5) > 0.501):
        return 0
    if run.kind != "wide":
        return 0.8 if np.any(table.numbers(-1) % 1 > 0) else 0.3
    if _TIME_COLUMN.fullmatch(table.names[0]) or table.numbers(-1).sum() > 1.5:
        return 0.2  # a trajectory or a field whose columns are named by numbers
    counts_first = table.numeric_share(0) == 1 and not np.any(table.numbers(0) % 1)
    return 1 if counts_first else 0.5
