"""Cells as any reader finds them, and their division into embryos and times."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gpuvis.arrays import Array, Floats
from gpuvis.embryo.data import Category, Cloud, Embryo
from gpuvis.embryo.settings import EmbryoSettings
from gpuvis.errors import unknown
from gpuvis.feedback import note

TIME = re.compile(r"(?i)time([ _.]?(point|stage|step))?|frame|cohort|hpf")
SPECIMEN = re.compile(r"(?i)(embryo|specimen)([ _.]?(id|name|number))?")
_MOST_LABELS = 200  # a text column with more is a list of names


@dataclass
class Cells:
    """One row per cell. `labels` holds the columns that are not quantities, as text."""

    source: str
    positions: Floats
    values: Floats  # (columns, cells)
    genes: list[str]
    measures: list[str] = field(default_factory=list)
    labels: dict[str, Array] = field(default_factory=dict)
    table_columns: Sequence[str] = ()


def grouping_column(names: Iterable[str], wanted: str, usual: re.Pattern[str]) -> str | None:
    """Return the column that the user named, or else the first with a usual name."""
    names = list(names)
    if not wanted:
        return next((name for name in names if usual.fullmatch(name)), None)
    if wanted not in names and wanted != "none":
        raise unknown("column", wanted, filter(None, names))
    return wanted if wanted in names else None


def in_three_dimensions(positions: Floats) -> Floats:
    return np.pad(np.asarray(positions, float), ((0, 0), (0, 3 - positions.shape[1])))


def choose(specimens: Sequence[str], wanted: str, usual: int, source: str) -> int:
    if wanted and wanted not in specimens:
        raise unknown("embryo", wanted, specimens)
    index = specimens.index(wanted) if wanted else usual
    if len(specimens) > 1:
        note(f"{source} holds {len(specimens)} embryos; this is {specimens[index]}. Choose another with --embryo.")
    return index


def _in_time_order(times: Category) -> list[int]:
    present = [int(code) for code in np.unique(times.codes) if not np.isnan(code)]
    try:
        return sorted(present, key=lambda code: float(times.labels[code]))
    except ValueError:
        return present


def assemble(cells: Cells, settings: EmbryoSettings) -> Embryo:
    """Keep the chosen embryo, and make a cloud of each of its times."""
    categories = {name: Category.of(texts) for name, texts in cells.labels.items()}
    specimen = grouping_column(categories, settings.embryo_column, SPECIMEN)
    time = grouping_column(categories, settings.time_column, TIME)
    count, names = len(cells.positions), None
    for name, item in list(categories.items()):
        if name not in (specimen, time) and (len(item.labels) > _MOST_LABELS or len(item.labels) == count or not name):
            names = cells.labels[name] if names is None or name.lower() == "cell" else names
            if len(item.labels) == count or not name:
                del categories[name]
    cloud = Cloud(cells.positions, cells.values, np.arange(count), categories, names)
    embryo = Embryo(cells.source, (), tuple(cells.genes), tuple(cells.measures), table_columns=(*cells.table_columns,))
    for name in filter(None, (specimen, time)):
        if categories[name].labels and (lost := np.count_nonzero(np.isnan(categories[name].codes))):
            note(f"{cells.source}: {lost:,} rows have no {name} and were left out.")
    if specimen and (group := categories.pop(specimen)).labels:
        largest = int(np.bincount(group.codes[~np.isnan(group.codes)].astype(int)).argmax())
        index = choose(group.labels, settings.embryo, largest, cells.source)
        cloud = cloud.take(np.flatnonzero(group.codes == index))
        embryo = replace(embryo, specimen=group.labels[index], specimens=group.labels)
    if not time or not (order := _in_time_order(times := cloud.categories[time])):
        return replace(embryo, clouds=(cloud,))
    cloud = replace(cloud, categories={name: item for name, item in cloud.categories.items() if name != time})
    if len(order) > 1:
        note(f"The column {time} divides the rows into {len(order):,} times. To show all at once: --time-column none.")
    clouds = (
        replace(cloud.take(np.flatnonzero(times.codes == code)), time=f"{time} {times.labels[code]}") for code in order
    )
    return replace(embryo, clouds=tuple(clouds), same_cells=False)
