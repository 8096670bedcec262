"""What headings and first values say about time and about the keys of runs."""

import re
from collections.abc import Sequence

import numpy as np

from gpuvis.arrays import Array, Floats
from gpuvis.files.roles.kinds import plain_heading

SMALLEST_FIELD = 16

# These patterns match `plain_heading`s.
_NUMBER = r"(id|no|nr|num|number|index|idx|name|label)?"
_ONE_RUN = re.compile(
    rf"(run|replicate|track|trajectory|traj|simulation|reali[sz]ation){_NUMBER}"
    r"|trackobjectslabel\d*"
)
_MEMBER = re.compile(
    r"(cell|nucleus|object|particle|trace|roi|well|subject|patient|animal|mouse|individual|unit"
    r"|neuron|lineage|clone|colony|sample|rep|replica|trial|seed|sim|iteration|chain|walker|embryo"
    rf"|bio(logical)?rep(licate)?|tech(nical)?rep(licate)?){_NUMBER}|u?id|\w+id|label"
)
_PLACE = re.compile(
    rf"(image)?(metadata)?(fov|site|well|field|position|pos|scene|series|tile|plate|movie){_NUMBER}"
)
_GROUP = re.compile(
    r"treat|group|^conc$|condition|strain|genotype|dose|drug|diet|stim|medi(a|um)|cellline|celltype"
)
_SERIES = re.compile(
    r"(species|variable|observable|gene|protein|channel|measure(ment)?|metric|compound|feature"
    r"|parameter|analyte|metabolite|compartment|state|key)s?(name)?"
)
_AMOUNT = re.compile(r"values?|counts?|amounts?|conc(entration)?|levels?|n|y|number|expression")
_MOMENT = re.compile(
    r"(?i)(?P<before>(time|t|tp|frame|day|x)[ _.=]*)?(?P<at>-?\d+(\.\d+)?(e[+-]?\d+)?)"
    r"[ _]?(?P<unit>[mµu]?s|sec|min|h|hr|hrs|hours?|d|days?)?"
)


def _words(heading: str) -> set[str]:
    return set(re.findall(r"[a-z]+", heading.lower()))


def mentions_time(heading: str) -> bool:
    """Tell whether a heading such as `time index` or `Frame number` may be that of the clock."""
    return bool(_words(heading) & {"time", "frame", "timepoint", "slice", "week", "age"})


def are_wells(names: Sequence[str]) -> bool:
    return all(re.fullmatch(r"[A-P]\d\d?", name) for name in names)


def names_one_run(heading: str) -> bool:
    """Tell whether a heading can hardly mean anything but the run."""
    words = _words(heading)
    numbers_tracks = len(words) < 4 and "track" in words and bool(words & {"id", "n", "no"})
    return numbers_tracks or bool(_ONE_RUN.fullmatch(plain_heading(heading)))


def names_member(heading: str) -> bool:
    return names_one_run(heading) or bool(_MEMBER.fullmatch(plain_heading(heading)))


def names_place(heading: str) -> bool:
    return bool(_PLACE.fullmatch(plain_heading(heading)))


def names_group(heading: str) -> bool:
    return bool(_GROUP.search(plain_heading(heading)))


def names_series(heading: str) -> bool:
    return bool(_SERIES.fullmatch(plain_heading(heading)))


def names_amount(heading: str) -> bool:
    """Tell whether a heading leaves it to another column to say what was measured."""
    return bool(_AMOUNT.fullmatch(plain_heading(heading)))


def moments(headings: Sequence[str]) -> tuple[Floats, str] | None:
    """Return the times and their label, if these headings are rising times of one spelling."""
    parts = [match for heading in headings if (match := _MOMENT.fullmatch(heading.strip()))]
    spellings = {(part["before"], part["unit"]) for part in parts}
    if len(parts) < len(headings) or len(spellings) != 1:
        return None

    times = np.array([float(part["at"]) for part in parts])
    if not np.isfinite(times).all() or (np.diff(times) <= 0).any():
        return None
    before, unit = spellings.pop()
    name = plain_heading(before or "")
    label = name if name in ("frame", "day") else "time"
    return times, f"{label} ({unit})" if unit else label


def moment_columns(headings: Sequence[str]) -> list[int]:
    """Return the longest stretch of columns whose headings are times."""
    stretches: list[list[int]] = [[]]
    for column, heading in enumerate(headings):
        if _MOMENT.fullmatch(heading.strip()):
            stretches[-1].append(column)
        elif stretches[-1]:
            stretches.append([])
    longest = max(stretches, key=len)
    return longest if moments([headings[column] for column in longest]) else []


def looks_like_time(values: Array) -> bool:
    """Tell whether numbers rise from row to row, but for restarts and a few rows out of order."""
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(np.asarray(values[:100_000], float))
    rises = np.count_nonzero(steps > 0)
    falls = np.count_nonzero(steps < 0)
    return bool(rises >= 3 * falls and rises >= 0.3 * len(steps) and (rises or not len(steps)))


def is_field(first_column: Array, width: int) -> bool:
    """Tell whether a matrix without names is a field, and not a time column with series."""
    return min(len(first_column), width) >= SMALLEST_FIELD and not looks_like_time(first_column)
