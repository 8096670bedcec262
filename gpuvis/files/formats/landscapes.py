"""The output of master-equation solvers, and the file that `gpuvis reduce` writes."""

import re
import zipfile
from collections.abc import Callable

import numpy as np

from gpuvis.files.access import readable
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format

_PROBABILITY = re.compile(r"(?i)prob(ability|abilities)?")
_STEP = re.compile(r"(?i)time\d[\d.e+-]*")
_STATE_TABLE = re.compile(r"(states?|state[ _-]?space|state[ _-]?table)\.(txt|csv|tsv|dat|npy)")


def _array_names(head: Head) -> set[str]:
    """Return the names in an HDF5 file or a NumPy archive."""
    if not (head.start.startswith(b"PK") and b".npy" in head.start):
        return head.hdf5_keys
    try:
        with zipfile.ZipFile(readable(head.path)) as archive:
            return {name.removesuffix(".npy") for name in archive.namelist()}
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return set()


def _counts_and_chances(head: Head, pattern: re.Pattern[str]) -> bool:
    """Tell whether the columns named so hold probabilities, and the others counts or the time."""
    if not any(map(pattern.fullmatch, head.header)) or (table := head.table) is None:
        return False
    chances = [column for column, name in enumerate(table.names) if pattern.fullmatch(name)]
    others = set(range(table.width)) - {*chances, table.find("time")}
    if (
        not chances
        or not others
        or not all(table.numeric_share(at) == 1 for at in (*chances, *others))
    ):
        return False

    counts = table.matrix(sorted(others))
    values = table.matrix(chances)
    is_distribution = pattern is _PROBABILITY or values.sum(axis=0).max() < 1.01
    with np.errstate(invalid="ignore"):
        whole = np.all((counts >= 0) & (counts % 1 == 0))
    return bool(whole and is_distribution and np.all(np.abs(values - 0.5) < 0.501))


def _is_state_table(head: Head) -> bool:
    if not _STATE_TABLE.fullmatch(head.name):
        return False
    rows = head.lines[1:]
    return head.suffix == ".npy" or bool(
        rows and all(re.fullmatch(r"[\d\s,;]+", row) for row in rows)
    )


def _landscape(name: str, title: str, files: str, matches: Callable[[Head], object]) -> Format:
    return Format(name, title, files, ("landscape",), matches)


LANDSCAPES = (
    _landscape(
        "state-table",
        "A state table with its probabilities",
        "the folder with `states.txt` and a file per step, or one matrix",
        _is_state_table,
    ),
    _landscape(
        "state-archive",
        "States and probabilities in one archive",
        "`.npz` or HDF5 with `states` and `probabilities`",
        lambda head: {"states", "probabilities"} <= _array_names(head),
    ),
    _landscape(
        "prodigen",
        "PRODIGEN's wide tables",
        "tables of copy numbers and `time0`, `time1`, ..., or their folder",
        lambda head: _counts_and_chances(head, _STEP),
    ),
    _landscape(
        "probability-table",
        "A table of states and their probabilities",
        "a table with copy numbers, `probability` and perhaps `time`",
        lambda head: _counts_and_chances(head, _PROBABILITY),
    ),
    _landscape(
        "reduced-landscape",
        "A reduced landscape",
        "the `.npz` that `gpuvis reduce` writes",
        lambda head: "gpuvis-landscape" in _array_names(head),
    ),
)
