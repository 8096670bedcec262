"""What every reader of cells returns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpuvis.arrays import Array, Ints, Pixels
from gpuvis.errors import counted, some
from gpuvis.feedback import note
from gpuvis.files.genes import Genes
from gpuvis.files.matrix import Matrix
from gpuvis.files.roles.rules import Role
from gpuvis.files.table import Table

_CONTROL_PROBE = re.compile(
    r"(?i)blank[-_ ]?\d+|neg(prb|ative|control\w*?)[-_ ]?\w+|(system|false)(control|code)\d+"
    r"|(unassigned|deprecated)codeword\w+"
)


class CellOptions(NamedTuple):
    layer: str = ""  # of AnnData, or `raw`
    genes: Sequence[str] = ()  # that are wanted, and may be in `raw` alone
    bin_size: int | None = None  # of Stereo-seq


class Picture(NamedTuple):
    """An image of the tissue, with `scale` pixels to each unit of the positions."""

    section: str
    pixels: Pixels
    scale: float


@dataclass(frozen=True)
class Annotated:
    """`obs` has a row per cell. With a matrix, its first column holds the cells' names."""

    name: str
    obs: Table
    matrix: Matrix | None = None
    var_names: Sequence[str] = ()
    var: Mapping[str, Array] = field(default_factory=dict)  # text is "" where missing
    obsm: Mapping[str, Array | None] = field(default_factory=dict)  # None if too wide for positions
    roles: Mapping[int, Role] = field(default_factory=dict)  # of columns that the format fixes
    colours: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by column and label
    pictures: Sequence[Picture] = ()
    layers: Sequence[str] = ()  # all that could be read
    layer: str = ""  # that was, if not the main matrix
    counts: bool | None = None  # whether the values are counts, where the format says
    y_down: bool = False  # positions are those of an image
    binned: bool = False

    @cached_property
    def obs_names(self) -> list[str]:
        return self.obs.text(0)

    @cached_property
    def identity(self) -> Genes:
        words = {
            name: cells.tolist() for name, cells in self.var.items() if cells.dtype.kind == "U"
        }
        return Genes.from_columns(self.var_names, words)

    def take(self, cells: Ints) -> "Annotated":
        return replace(
            self,
            obs=self.obs.take(cells),
            matrix=self.matrix and self.matrix.take(cells),
            obsm={key: None if at is None else at[cells] for key, at in self.obsm.items()},
        )

    def without_controls(self, kept: Array | None = None) -> "Annotated":
        """Leave out what is no gene: the features not `kept`, or named as control probes."""
        if kept is None:
            kept = np.array([not _CONTROL_PROBE.fullmatch(name) for name in self.var_names])
        if self.matrix is None or kept.all() or not kept.any():
            return self

        dropped = [self.identity.label(row) for row in np.flatnonzero(~kept).tolist()]
        note(
            f"{self.name}: left out {counted(len(dropped), 'feature')} of controls or other kinds"
            f" ({some(dropped, 3)})."
        )
        rows = np.flatnonzero(kept)
        return replace(
            self,
            matrix=self.matrix.take_genes(rows),
            var_names=[self.var_names[row] for row in rows.tolist()],
            var={name: cells[rows] for name, cells in self.var.items()},
        )
