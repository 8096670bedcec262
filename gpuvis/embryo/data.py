"""What the readers give: cells with positions and values, at one time or several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gpuvis.arrays import Array, Floats, Ints, Pixels, frozen
from gpuvis.files.matrix import DenseMatrix, Matrix

if TYPE_CHECKING:
    from gpuvis.enrichment.gene_sets import GeneSets

POSITIONS = ("ap", "dv")
# What a position is called where the file has a column of that name, as the fly's gene ap.
BODY_POSITIONS = {"ap": "body_ap", "dv": "body_dv"}
STRAIGHT = "ap_straight"
CLUSTERS = "kmeans"


def component_names(count: int) -> list[str]:
    return [f"SVD{number + 1}" for number in range(count)]


class Category(NamedTuple):
    """A label for each cell, as an index into `labels`.

    Codes are floats, so that NaN can mean none.
    """

    codes: Floats
    labels: tuple[str, ...]
    colours: tuple[str, ...] = ()  # the file's own, as #rrggbb, one for each label

    @classmethod
    def of(cls, texts: Sequence[str] | Array) -> "Category":
        from gpuvis.files.access import natural_key

        found, codes = np.unique(np.asarray(texts, str), return_inverse=True)
        labels = tuple(sorted((str(label) for label in found if label), key=natural_key))
        place = {label: index for index, label in enumerate(labels)}
        places = np.array([place.get(label, np.nan) for label in found], np.float32)
        return cls(frozen(places[codes]), labels)

    def label(self, cell: int) -> str:
        return "missing" if np.isnan(self.codes[cell]) else self.labels[int(self.codes[cell])]

    def take(self, cells: Ints) -> "Category":
        return self._replace(codes=frozen(self.codes[cells]))

    def numbers(self) -> Ints:
        """Return the codes as indices, with one beyond the last label for none."""
        return np.fmin(self.codes, len(self.labels)).astype(np.intp)


class TissueImage(NamedTuple):
    """A picture that the cells of one section lie over."""

    pixels: Pixels  # (rows, columns, 3 or 4) uint8
    # (2, 3): takes (column, row, 1) to the cells' x and y, with (0, 0) the picture's corner.
    to_cells: Floats
    section: str = ""  # its label in the category of sections, if there is one


class Mesh(NamedTuple):
    """A surface of triangles, in the cells' coordinates."""

    name: str
    points: Floats  # (points, 3)
    triangles: Ints  # (triangles, 3)
    colour: str = ""


@dataclass(frozen=True)
class Cloud:
    """The cells of one embryo at one time.

    The genes are in `matrix`, and `values` holds the measures. Where there is no `matrix`, the
    genes are the first rows of `values`.
    """

    positions: Floats  # (cells, 3)
    values: Floats  # (columns, cells) float32, NaN where missing
    rows: Ints  # each cell's row in the input, from 0, ascending
    categories: Mapping[str, Category] = field(default_factory=dict)
    names: Array | None = None
    depth: Floats | None = None  # in the microscope, where that is no longer z
    time: str = ""
    matrix: Matrix | None = None

    def __post_init__(self) -> None:
        for array in (self.positions, self.values, self.rows):
            frozen(array)

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, cells: Ints) -> "Cloud":
        return Cloud(
            self.positions[cells],
            self.values.take(cells, axis=1),
            self.rows[cells],
            {name: item.take(cells) for name, item in self.categories.items()},
            None if self.names is None else self.names[cells],
            None if self.depth is None else self.depth[cells],
            self.time,
            None if self.matrix is None else self.matrix.take(cells),
        )


@dataclass(frozen=True)
class Embryo:
    """The clouds, with the names of their `genes` and `measures` (volumes, a DNA stain)."""

    source: str
    clouds: tuple[Cloud, ...]
    genes: tuple[str, ...]
    measures: tuple[str, ...] = ()
    same_cells: bool = True  # every cloud has the same cells in the same order
    neighbours: Ints | None = None  # (pairs, 2) cells, if the file gives them
    aligned: bool = False  # the file says that x runs from anterior to posterior
    specimen: str = ""
    specimens: tuple[str, ...] = ()  # all that the input holds, where it holds several
    compartments: tuple[str, ...] = ()
    table_columns: tuple[str, ...] = ()
    layers: tuple[str, ...] = ()  # of AnnData
    layer: str = ""  # the one that was read
    binned: bool = False  # the cells are bins of a chosen size
    counts: bool | None = None  # whether the genes' values are counts; None: judge by the values
    aliases: Mapping[str, str] = field(default_factory=dict)  # another name -> that in `genes`
    sections: str = ""  # the category that says which section a cell lies in
    images: tuple[TissueImage, ...] = ()
    meshes: tuple[Mesh, ...] = ()
    y_down: bool = False  # as in an image
    stacked_here: bool = False  # the sections came without z, so they need not be in register
    gene_sets: "GeneSets | None" = None

    @property
    def columns(self) -> tuple[str, ...]:
        return self.genes + self.measures

    @property
    def fullest(self) -> Cloud:
        """The latest of the clouds with most cells."""
        return max(reversed(self.clouds), key=len)

    @property
    def fullest_index(self) -> int:
        fullest = self.fullest
        return next(index for index, cloud in enumerate(self.clouds) if cloud is fullest)

    def gene_matrix(self, cloud: Cloud) -> Matrix:
        if cloud.matrix is not None:
            return cloud.matrix
        return DenseMatrix(cloud.values[: len(self.genes)])

    def measure_values(self, cloud: Cloud) -> Floats:
        return cloud.values[len(cloud.values) - len(self.measures) :]
