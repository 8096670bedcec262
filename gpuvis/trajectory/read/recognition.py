"""A quick judgement of whether files hold trajectories."""

import re
from pathlib import Path

import numpy as np

from gpuvis.files.access import suffix
from gpuvis.files.binary import ARRAY_SUFFIXES, open_arrays
from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import identify
from gpuvis.files.roles.kinds import names_time
from gpuvis.files.roles.model import Roles, propose
from gpuvis.files.table import Table
from gpuvis.kinetics.sbml.document import is_sbml
from gpuvis.trajectory.read import files_within
from gpuvis.trajectory.read.headings import (
    are_wells,
    is_field,
    looks_like_time,
    mentions_time,
    moments,
    names_member,
)
from gpuvis.trajectory.read.scheme import scheme
from gpuvis.trajectory.read.text import parse_series

_LARGEST_TO_OPEN = 1 << 25


def _wide_fit(roles: Roles) -> float:
    """Genes over a few times are a heatmap; cells over many are time courses."""
    names = roles.table.names
    times = moments([names[column] for column in roles.of("value")])
    if times is None or len(times[0]) < 8:
        return 0.2
    of_runs = any(names_member(names[column]) for column in roles.of("run"))
    wells = any(are_wells(roles.table.text(column)) for column in roles.of("run"))
    return 1 if of_runs or wells else 0.3


def _ensemble_fit(roles: Roles, time: int) -> float:
    """Many runs of counts at a few times are a landscape, and tracks in space are an embryo."""
    table = roles.table
    if 0 < roles.kinds.count("position") >= min(3, len(roles.of("value"))):
        return 0.3
    times = len(set(table.text(time)))
    columns = [table.loose_numbers(column) for column in roles.of("value")[:20]]
    counts = all(not np.any(values % 1 > 0) for values in columns)
    keys = [table.names[column] for column in roles.of("run")]
    plain = all(map(names_member, keys)) and not roles.of("annotation")
    return 0.5 if counts and plain and times < len(table) / times else 0.95


def _table_fit(table: Table) -> float:
    names = [name.lower() for name in table.names]
    if {"x", "y", "z"} <= set(names) or any(re.fullmatch(r"time\d+", name) for name in names):
        return 0.2  # positions over time, or a landscape's wide table
    if table.width < 2 or not len(table):
        return 0.95 if table.width > 1 and names_time(names[0]) else 0.1

    roles = propose(table, scheme())
    time = roles.first("time")
    if not roles.of("value"):
        return 0.1
    if time is None:
        nameless = not table.has_header and table.is_numeric(0)
        return (
            0.5 if nameless and is_field(table.loose_numbers(0), table.width) else _wide_fit(roles)
        )

    named = names_time(names[time]) or mentions_time(names[time])
    if named and roles.of("run", "identifier"):
        return _ensemble_fit(roles, time)
    if len(roles.of("annotation")) > 1:
        return 0.1
    times = table.loose_numbers(time)
    distinct = np.count_nonzero(np.diff(times)) / len(times)
    if named:
        return 0.5 if distinct < 0.1 else 0.95 if time < 2 else 0.8
    if time or len(times) < 4 or distinct < 0.7 or not table.is_numeric(time):
        return 0.2

    # A clock without a heading may start again, but one that wanders may as well be a position.
    falls_to = times[1:][np.diff(times) < 0]
    if np.count_nonzero(falls_to != times[0]) > max(1, len(times) / 100):
        return 0.3
    return 0.5 if table.is_row_index() else 0.8


def _arrays_fit(path: Path) -> float:
    if suffix(path) == ".npz" and path.stat().st_size > _LARGEST_TO_OPEN:
        return 0.5
    with open_arrays(path) as arrays:
        if any(names_time(key.rpartition("/")[2]) for key in arrays):
            return 0.8
        lone = next(iter(arrays.values())) if len(arrays) == 1 else None
        if lone is not None and any(map(names_time, lone.dtype.names or ())):
            return 0.8
        if lone is None or not lone.shape or not lone.size or lone.dtype.kind not in "iuf":
            return 0.5
        rising = lone.ndim == 2 and looks_like_time(lone[:1000, 0])
        return 0.8 if rising or lone.ndim == 3 else 0.5


def fit(path: Path) -> float:
    if path.is_dir():
        files = files_within(path)
        return min(map(fit, files[:2] + files[-1:]), default=0)

    known = identify(path)
    if known and known.workspaces == ("trajectory",):
        return 1
    if suffix(path) in ARRAY_SUFFIXES:
        return _arrays_fit(path)
    if is_sbml(path):
        return 0.8

    head = Head(path)
    table = head.table
    if table is not None and head.text.count("\n") > 2 and not all(table.names[1:]):
        table = parse_series(head.text.rpartition("\n")[0].encode(), path)
    if table is None:
        return 0.6 if suffix(path) == ".xlsx" else 0
    with np.errstate(invalid="ignore"):
        return _table_fit(table)
