"""What the readers give: cells with positions and values, at one time or several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Array, Floats, Ints, frozen

POSITIONS = ("ap", "dv")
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

    @classmethod
    def of(cls, texts: Sequence[str] | Array) -> "Category":
        from gpuvis.files.access import natural_key

        found, codes = np.unique(np.asarray(texts, str), return_inverse=True)
        labels = tuple(sorted((str(label) for label in found if label), key=natural_key))
        place = {label: index for index, label in enumerate(labels)}
        return cls(
            frozen(np.array([place.get(label, np.nan) for label in found], np.float32)[codes]),
            labels,
        )

    def label(self, cell: int) -> str:
        return "missing" if np.isnan(self.codes[cell]) else self.labels[int(self.codes[cell])]


@dataclass(frozen=True)
class Cloud:
    """The cells of one embryo at one time."""

    positions: Floats  # (cells, 3)
    values: Floats  # (columns, cells) float32, NaN where missing
    rows: Ints  # each cell's row in the input, from 0, ascending
    categories: Mapping[str, Category] = field(default_factory=dict)
    names: Array | None = None
    depth: Floats | None = None  # in the microscope, where that is no longer z
    time: str = ""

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
            {
                name: Category(frozen(item.codes[cells]), item.labels)
                for name, item in self.categories.items()
            },
            None if self.names is None else self.names[cells],
            None if self.depth is None else self.depth[cells],
            self.time,
        )


@dataclass(frozen=True)
class Embryo:
    """`genes`, then `measures` (volumes, the DNA stain and the like), name the rows of each cloud's
    values.
    """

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

    @property
    def columns(self) -> tuple[str, ...]:
        return self.genes + self.measures

    @property
    def fullest(self) -> Cloud:
        """The latest of the clouds with most cells."""
        return max(reversed(self.clouds), key=len)
