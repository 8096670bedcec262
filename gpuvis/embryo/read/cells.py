"""Cells as any reader finds them, and their division into embryos and times."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gpuvis.arrays import Array, Floats, Ints, frozen
from gpuvis.embryo.data import Category, Cloud, Embryo, TissueImage
from gpuvis.embryo.settings import EmbryoSettings
from gpuvis.errors import some, unknown
from gpuvis.feedback import note
from gpuvis.files.access import natural_key
from gpuvis.files.annotated import Annotated
from gpuvis.files.matrix import Matrix
from gpuvis.files.names import distinct
from gpuvis.files.roles.rules import Role
from gpuvis.files.table import Labels

_MOST_LABELS = 200  # a column with more is a list of names
_OWN_ORDER = 20_000  # more labels than these are not sorted


@dataclass
class Cells:
    """What has been read so far, with one entry per cell. Genes in `matrix` have no values here."""

    source: str
    positions: Floats
    genes: list[tuple[str, Floats | None]] = field(default_factory=list)
    measures: list[tuple[str, Floats | None]] = field(default_factory=list)
    matrix: Matrix | None = None
    origin: Annotated | None = None  # of the matrix
    aliases: Mapping[str, int] = field(default_factory=dict)  # other names, each with its gene
    categories: dict[str, Category] = field(default_factory=dict)
    names: Array | None = None
    time: str | None = None  # the categories that divide the cells
    specimen: str | None = None
    sections: str = ""
    images: list[TissueImage] = field(default_factory=list)
    y_down: bool = False
    kept: Ints | None = None  # if not all
    table_columns: Sequence[str] = ()

    def offer_names(self, heading: str, names: Array) -> None:
        if self.names is None or heading.lower() == "cell":
            self.names = names

    def add_category(self, name: str, category: Category, role: Role) -> None:
        """A column in which nearly every cell has a label of its own gives the cells' names."""
        count = len(category.labels)
        if role == "time" and self.time is None:
            self.time = name
        elif role == "run" and self.specimen is None:
            self.specimen = name
        elif count > _MOST_LABELS or count == len(self.positions) or not name:
            self.offer_names(name, np.array([*category.labels, ""], object)[category.numbers()])
            if count == len(self.positions) or not name:
                return
        self.categories[name] = category


def category_of(labels: Labels, rows: Ints, colours: Mapping[str, str]) -> Category:
    """Return the labels of these rows, in natural order. Row -1 has none."""
    codes = np.append(labels.codes, -1)[rows]
    present = np.flatnonzero(np.bincount(codes + 1, minlength=len(labels.names) + 1)[1:]).tolist()
    if len(present) <= _OWN_ORDER:
        present.sort(key=lambda code: (natural_key(labels.names[code]), labels.names[code]))

    places = np.full(len(labels.names) + 1, np.nan, np.float32)
    places[present] = np.arange(len(present))
    names = tuple(labels.names[code] for code in present)
    inks = tuple(colours[name] for name in names) if colours.keys() >= {*names} else ()
    return Category(frozen(places[codes]), names, inks)


def channel_names(names: Sequence[str], reserved: Sequence[str] = ()) -> list[str]:
    """Number the names that repeat or are reserved, in a form that a brush's rule can hold."""
    result = distinct(names, reserved, "{}_{}")
    pairs = zip(names, result, strict=True)
    if renamed := [f"{old} is now {new}" for old, new in pairs if old != new]:
        note(f"Some names were in use already: {some(renamed)}.")
    return result


def in_three_dimensions(positions: Floats) -> Floats:
    return np.pad(np.asarray(positions, float), ((0, 0), (0, 3 - positions.shape[1])))


def choose(specimens: Sequence[str], wanted: str, usual: int, source: str) -> int:
    if wanted and wanted not in specimens:
        raise unknown("embryo", wanted, specimens)
    index = specimens.index(wanted) if wanted else usual
    if len(specimens) > 1:
        note(
            f"{source} holds {len(specimens)} embryos; this is {specimens[index]}."
            " Choose another with --embryo."
        )
    return index


def _in_time_order(times: Category) -> list[int]:
    present = [int(code) for code in np.unique(times.codes) if not np.isnan(code)]
    try:
        return sorted(present, key=lambda code: float(times.labels[code]))
    except ValueError:
        return present


def _whole(cells: Cells) -> Embryo:
    """Return all the cells as one cloud."""
    count = len(cells.positions)
    columns = [values for _, values in cells.genes + cells.measures if values is not None]
    with np.errstate(over="ignore"):
        values = np.array(columns, np.float32).reshape(len(columns), count)
    rows = np.arange(count)
    cloud = Cloud(cells.positions, values, rows, cells.categories, cells.names, matrix=cells.matrix)

    genes = tuple(channel_names([name for name, _ in cells.genes]))
    embryo = Embryo(
        cells.source,
        (cloud if cells.kept is None else cloud.take(cells.kept),),
        genes,
        tuple(name for name, _ in cells.measures),
        table_columns=tuple(cells.table_columns),
        aliases={alias: genes[row] for alias, row in cells.aliases.items()},
        sections=cells.sections,
        images=tuple(cells.images),
        y_down=cells.y_down,
    )
    if (origin := cells.origin) is None:
        return embryo
    layers = tuple(origin.layers)
    return replace(
        embryo, counts=origin.counts, layers=layers, layer=origin.layer, binned=origin.binned
    )


def _without(cloud: Cloud, name: str, source: str) -> tuple[Cloud, Category]:
    """Take a category that divides the cells out of the cloud."""
    categories = dict(cloud.categories)
    dividing = categories.pop(name)
    if dividing.labels and (lost := np.count_nonzero(np.isnan(dividing.codes))):
        note(f"{source}: {lost:,} rows have no {name} and were left out.")
    return replace(cloud, categories=categories), dividing


def assemble(cells: Cells, settings: EmbryoSettings) -> Embryo:
    """Keep the chosen embryo, and make a cloud of each of its times."""
    embryo = _whole(cells)
    (cloud,) = embryo.clouds
    if cells.specimen:
        cloud, group = _without(cloud, cells.specimen, cells.source)
        if group.labels:
            largest = int(
                np.bincount(group.numbers(), minlength=len(group.labels) + 1)[:-1].argmax()
            )
            index = choose(group.labels, settings.embryo, largest, cells.source)
            cloud = cloud.take(np.flatnonzero(group.codes == index))
            embryo = replace(embryo, specimen=group.labels[index], specimens=group.labels)

    if not cells.time or not (order := _in_time_order(cloud.categories[cells.time])):
        return replace(embryo, clouds=(cloud,))

    cloud, times = _without(cloud, cells.time, cells.source)
    if len(order) > 1:
        note(
            f"The column {cells.time} divides the rows into {len(order):,} times."
            " To show all at once: --time-column none."
        )
    clouds = []
    for code in order:
        moment = cloud.take(np.flatnonzero(times.codes == code))
        clouds.append(replace(moment, time=f"{cells.time} {times.labels[code]}"))
    return replace(embryo, clouds=tuple(clouds), same_cells=False)
