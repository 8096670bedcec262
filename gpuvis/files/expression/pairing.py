"""Columns of quality, and the sample that each belongs to."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.errors import some
from gpuvis.feedback import note
from gpuvis.files.expression.columns import CALL_WORDS, MISSING_WORDS
from gpuvis.files.expression.matrix import QualityKind
from gpuvis.files.roles.kinds import plain_heading
from gpuvis.files.table import Table

_SIGNS: dict[QualityKind, re.Pattern[str]] = {
    "snr": re.compile(r"(?i)(?<![a-z])(uncertainty|snr|signal.to.noise)(?![a-z])"),
    "p": re.compile(r"(?i)detection[ ._-]?p(.?val(ue)?)?(?![a-z])"),
    "call": re.compile(r"(?i)(?<![a-z])((abs|detection).?)?call(?![a-z])"),
}
# These also name samples and statistics, so they mark quality only if every sample has one.
_VAGUE = re.compile(r"(?i)(?<![a-z])(quality|qual|s/n|s2n|detection|p[ ._-]?val(ue)?)(?![a-z])")


def holds_calls(table: Table, column: int) -> bool:
    return not table.is_numeric(column) and set(table.text(column)) <= {*CALL_WORDS, ""}


def vaguely_paired(names: Sequence[str], values: list[int], numbers: list[int]) -> list[int]:
    """Return the quality columns, if each sample has one such as `a_quality` or a bare `Pval`."""
    graded = [column for column in sorted([*values, *numbers]) if _VAGUE.search(names[column])]
    owners = [column for column in values if column not in graded]
    if len(graded) != len(owners) or len(owners) < 2:
        return []

    for owner, column in zip(owners, graded, strict=True):
        stem = plain_heading(_VAGUE.sub("", names[column]))
        if not (stem in plain_heading(names[owner]) if stem else column == owner + 1):
            return []
    return graded


def kind_by_range(values: Floats, source: str) -> QualityKind:
    """Judge from its numbers what a quality is, and note it."""
    is_p = np.fmin.reduce(values, None) >= 0 and np.fmax.reduce(values, None) <= 1
    meaning = "detection p-values, where low" if is_p else "signal-to-noise ratios, where high"
    note(f"{source} looks like {meaning} is good. --quality-kind says otherwise.")
    return "p" if is_p else "snr"


def pair_quality(
    table: Table, samples: Mapping[int, str], graded: Sequence[int]
) -> tuple[QualityKind | None, dict[int, int]]:
    """Return the kind of quality, and each sample's column of it. Only one kind is used."""
    if not graded:
        return None, {}

    file = table.path.name
    kinds = {column: _kind(table, column) for column in graded}
    kind = kinds[graded[0]]
    alike = [column for column in graded if kinds[column] == kind]
    pairs = _owners(table.names, samples, alike, _SIGNS[kind] if kind else _VAGUE)
    if others := [table.names[column] for column in graded if column not in pairs.values()]:
        note(f"{file}: these quality columns were not used: {some(others, 3)}.")
    if not pairs:
        return None, {}

    if bare := [name for column, name in samples.items() if column not in pairs]:
        note(f"{file}: {some(bare, 3)} have no quality column.")
    if kind is None:
        grades = table.matrix(list(pairs.values()), np.float32, MISSING_WORDS)
        headings = some((table.names[column] for column in pairs.values()), 2)
        kind = kind_by_range(grades, f"{file}: the quality in {headings}")
    return kind, pairs


def _kind(table: Table, column: int) -> QualityKind | None:
    by_heading = (kind for kind, sign in _SIGNS.items() if sign.search(table.names[column]))
    return next(by_heading, "call" if holds_calls(table, column) else None)


def _owners(
    names: Sequence[str], samples: Mapping[int, str], graded: Sequence[int], sign: re.Pattern[str]
) -> dict[int, int]:
    """A quality column belongs to the sample that it names, or else to the one before it.

    If all of them follow all samples, they come in the samples' order.
    """
    by_name = {name: column for column, name in samples.items()}
    stems = [sign.sub("", names[column]).strip(" ._-:()") for column in graded]
    if len(by_name) == len(samples) and all(stem and stem in by_name for stem in stems):
        owners = [by_name[stem] for stem in stems]
    elif len(graded) == len(samples) and min(graded) > max(samples):
        owners = list(samples)
    else:
        owners = [max((at for at in samples if at < column), default=-1) for column in graded]

    pairs: dict[int, int] = {}
    for owner, column in zip(owners, graded, strict=True):
        if owner >= 0:
            pairs.setdefault(owner, column)
    return pairs
