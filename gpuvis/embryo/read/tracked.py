"""Tracking programs that spread one embryo over several tables."""

from collections.abc import Sequence
from os.path import commonprefix

import numpy as np
import polars as pl

from gpuvis.embryo.settings import EmbryoSettings
from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.access import stem
from gpuvis.files.annotated import Annotated
from gpuvis.files.roles.rules import Role
from gpuvis.files.table import Table, table_of


def without_plane_distance(
    parts: list[Annotated], settings: EmbryoSettings
) -> tuple[list[Annotated], float | None]:
    """Take StarryNite's AuxInfo table out of the parts, and return its distance between planes."""
    others = [part for part in parts if len(part.obs) != 1 or part.obs.find("zpixres") is None]
    if len(others) in (0, len(parts)):
        if settings.z_scale is None and parts[0].obs.find("cellTime") is not None:
            note(
                "In this kind of table z counts planes. Give its AuxInfo file as well, or"
                " --z-scale."
            )
        return parts, None

    aux = next(part.obs for part in parts if all(part is not other for other in others))
    distance = float(aux.numbers("zpixres")[0])
    if settings.z_scale is not None or not distance > 0:
        return others, None
    note(f"z was multiplied by {distance:g}, the distance between planes in {aux.path.name}.")
    return others, distance


def matchit_channels(tables: Sequence[Table]) -> Annotated:
    """MatchIT writes a file for each gene, with rows of id, value, stage, x, y and z."""
    first = tables[0]
    for table in tables[1:]:
        if not np.array_equal(table.numbers(0), first.numbers(0)):
            raise GpuvisError(
                f"{first.path} has {len(first):,} cells and {table.path} has {len(table):,}, and"
                " their ids differ.\nGive only the channels of one embryo at one stage."
            )

    note(
        "The columns were read as MatchIT writes them: id, value, stage, x, y, z. Each file is a"
        " gene."
    )
    stems = [stem(table.path) for table in tables]
    shared = len(commonprefix(stems).rpartition("_")[0])  # noqa: RUF071 - these are no paths
    columns = [(axis, first.numbers(column)) for column, axis in enumerate("xyz", 3)]
    columns += [
        (name[shared:].lstrip("_"), table.numbers(1))
        for name, table in zip(stems, tables, strict=True)
    ]
    roles: dict[int, Role] = dict.fromkeys(range(3, len(columns)), "value")
    return Annotated(first.path.name, table_of(first.path.name, columns), roles=roles)


def over_time(tables: Sequence[Table]) -> Annotated:
    """Put tables of one time each below another, numbered from 1 in a column `time`."""
    first = tables[0]
    shared = [name for name in first.names if all(name in table.names for table in tables)]
    times = np.repeat(np.arange(1, len(tables) + 1), list(map(len, tables)))
    columns = [
        (name, pl.Series([cell for table in tables for cell in table.text(name)]))
        for name in shared
    ]
    table = table_of(first.path.name, [*columns, ("time", times)])
    return Annotated(first.path.name, table, roles={0: "identifier", len(shared): "time"})
