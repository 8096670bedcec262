"""Cells as any reader finds them, and their division into embryos and times."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Array, Floats
from gpuvis.embryo.data import Category, Cloud, Embryo
from gpuvis.embryo.settings import EmbryoSettings
from gpuvis.errors import unknown
from gpuvis.feedback import note

ID = re.compile(
    r"(?i)id|index|barcode|#|unnamed: 0|\.\.\.1|(cell|nucleus|spot|object|track)["
    r" _.]?(id|index|name|number|no)?"
)
_LABEL = re.compile(
    r"(?i)(cluster|leiden|louvain|class|label|(cell[ _.]?)?type|identity|region)([ _.]?id)?"
)
_TIME = re.compile(
    r"(?i)time([ _.]?(point|stage|step|[(\[]?(s|sec|min|h|hr|hours?|hpf)[)\]]?))?|frame|cohort|hpf"
)
_PERHAPS_TIME = ("t", "stage", "Stage")  # t is also a gene
_SPECIMEN = re.compile(r"(?i)(embryo|specimen)([ _.]?(id|name|number|no))?")
_FEW_TIMES = 10
_MOST_LABELS = 200  # a text column with more is a list of names


class Groups(NamedTuple):
    """The columns that divide the rows."""

    time: str | None = None
    specimen: str | None = None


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
    groups: Groups = field(default_factory=Groups)


def find_groups(
    names: Collection[str], values: Callable[[str], Array], settings: EmbryoSettings
) -> Groups:
    """Return the columns that the user named, or else the first that look the part."""

    def is_time(name: str) -> bool:
        if not _TIME.fullmatch(name) and name not in _PERHAPS_TIME:
            return False
        column = values(name)
        sizes = np.unique(column, return_counts=True)[1]
        if len(sizes) > max(len(column) / 2, _FEW_TIMES):  # a quantity, such as pseudotime
            return False
        in_blocks = np.count_nonzero(column[1:] != column[:-1]) < len(sizes)
        return name not in _PERHAPS_TIME or (
            len(sizes) > 1 and bool(in_blocks or sizes.min() == sizes.max())
        )

    def column(wanted: str, usual: Callable[[str], object]) -> str | None:
        if not wanted:
            return next(filter(usual, names), None)
        if wanted not in names and wanted != "none":
            raise unknown("column", wanted, filter(None, names))
        return wanted if wanted in names else None

    return Groups(
        column(settings.time_column, is_time), column(settings.embryo_column, _SPECIMEN.fullmatch)
    )


def is_label(name: str, numbers: Array) -> bool:
    """Whole numbers under a heading such as cluster are labels, not quantities."""
    return bool(_LABEL.fullmatch(name)) and not np.nansum(numbers % 1)


def in_three_dimensions(positions: Floats) -> Floats:
    return np.pad(np.asarray(positions, float), ((0, 0), (0, 3 - positions.shape[1])))


def choose(specimens: Sequence[str], wanted: str, usual: int, source: str) -> int:
    if wanted and wanted not in specimens:
        raise unknown("embryo", wanted, specimens)
    index = specimens.index(wanted) if wanted else usual
    if len(specimens) > 1:
        note(
            f"{source} holds {len(specimens)} embryos; this is {specimens[index]}. Choose another"
            " with --embryo."
        )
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
    time, specimen = (name if name in categories else None for name in cells.groups)
    count = len(cells.positions)
    names = None
    for name, item in list(categories.items()):
        if name not in (specimen, time) and (
            len(item.labels) > _MOST_LABELS or len(item.labels) == count or not name
        ):
            names = cells.labels[name] if names is None or name.lower() == "cell" else names
            if len(item.labels) == count or not name:
                del categories[name]

    cloud = Cloud(cells.positions, cells.values, np.arange(count), categories, names)
    embryo = Embryo(
        cells.source,
        (),
        tuple(cells.genes),
        tuple(cells.measures),
        table_columns=(*cells.table_columns,),
    )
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

    cloud = replace(
        cloud, categories={name: item for name, item in cloud.categories.items() if name != time}
    )
    if len(order) > 1:
        note(
            f"The column {time} divides the rows into {len(order):,} times. To show all at once:"
            " --time-column none."
        )

    clouds = (
        replace(
            cloud.take(np.flatnonzero(times.codes == code)), time=f"{time} {times.labels[code]}"
        )
        for code in order
    )
    return replace(embryo, clouds=tuple(clouds), same_cells=False)
