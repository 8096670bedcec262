"""The genes at one time: corrected and scaled as the settings say, a block at a time."""

from functools import cached_property

import numpy as np

from gpuvis.arrays import Array, Bools, Floats, Ints, frozen
from gpuvis.embryo.analysis import statistics
from gpuvis.embryo.analysis.depth import Fading
from gpuvis.embryo.analysis.neighbours import nearest_neighbours
from gpuvis.embryo.data import Cloud, Embryo
from gpuvis.errors import GpuvisError
from gpuvis.files.cache import cached
from gpuvis.files.matrix import Block, Matrix
from gpuvis.files.matrix.interface import as_array, stored_values

_VERSION = 1
_WORTH_CACHING = 2**24  # stored values
_KEPT_RANKINGS = 20


class _Levelled(Matrix):
    sparse = False

    def __init__(self, measured: Matrix, fading: Fading) -> None:
        self.gene_count = measured.gene_count
        self.cell_count = measured.cell_count
        self._measured = measured
        self._fading = fading

    def block(self, start: int, stop: int) -> Block:
        return self._fading.levelled(as_array(self._measured.block(start, stop)))

    def sizes(self) -> Ints:
        return np.full(self.gene_count, self.cell_count)


class _Normalised(Matrix):
    """log(1 + x), after each cell is scaled to the median total. Zeros stay zeros."""

    def __init__(self, counts: Matrix) -> None:
        self.gene_count = counts.gene_count
        self.cell_count = counts.cell_count
        self.sparse = counts.sparse
        self._counts = counts

        totals = counts.totals
        usual = np.median(totals[totals > 0]) if (totals > 0).any() else 1
        self._gains = (usual / np.where(totals > 0, totals, usual)).astype(np.float32)

    def block(self, start: int, stop: int) -> Block:
        block = self._counts.block(start, stop)
        if np.fmin.reduce(stored_values(block), axis=None, initial=0) < 0:
            raise GpuvisError(
                "Some values are negative, so they are not counts and cannot be scaled by each"
                " cell's total. Leave out --normalise."
            )
        if not self.sparse:
            return np.log1p(block * self._gains)

        values = self._gains.take(block.indices)
        values *= block.data
        return type(block)((np.log1p(values, out=values), block.indices, block.indptr), block.shape)

    def sizes(self) -> Ints:
        return self._counts.sizes()


class Expression:
    """One cloud's values. They are corrected for depth if `dna` names a stain.

    What takes a pass over all genes is kept here, so that it outlives a change of time or of genes.
    """

    def __init__(self, embryo: Embryo, cloud: Cloud, dna: str, normalise: bool) -> None:
        self.cloud = cloud
        self._measured = embryo.gene_matrix(cloud)
        self._measures = embryo.measure_values(cloud)
        self._dna = embryo.columns.index(dna) if dna else None
        self._normalise = normalise
        self._rankings: list[tuple[Bools, statistics.Ranking]] = []

    @cached_property
    def _fading(self) -> Fading:
        assert self._dna is not None
        depth = self.cloud.positions[:, 2] if self.cloud.depth is None else self.cloud.depth
        return Fading(self._as_measured(self._dna), depth)

    @cached_property
    def matrix(self) -> Matrix:
        matrix = self._measured if self._dna is None else _Levelled(self._measured, self._fading)
        return _Normalised(matrix) if self._normalise else matrix

    def _as_measured(self, index: int) -> Floats:
        genes = self._measured.gene_count
        return self._measured.gene(index) if index < genes else self._measures[index - genes]

    def column(self, index: int) -> Floats:
        """Return a gene or a measure, by its place among the embryo's columns."""
        if index == self._dna:
            return self._as_measured(index) / (1 + self._fading.brightness)
        if index < self._measured.gene_count:
            return self.matrix.gene(index)
        return self._as_measured(index)

    @cached_property
    def stored(self) -> int:
        """The number of values that a pass over all genes reads."""
        return int(self.matrix.sizes().sum())

    @cached_property
    def neighbours(self) -> Ints:
        return nearest_neighbours(self.cloud.positions)

    @cached_property
    def moments(self) -> statistics.Moments:
        return statistics.moments(self.matrix)

    def rank(self, mask: Bools) -> statistics.Ranking:
        """Return the genes by how they differ between these cells and the rest."""
        found = next((ranking for known, ranking in self._rankings if known is mask), None)
        if found is None:
            found = statistics.rank_genes(self.matrix, self.moments, mask)
            self._rankings = [(mask, found), *self._rankings[: _KEPT_RANKINGS - 1]]
        return found

    @cached_property
    def morans_i(self) -> Floats:
        def compute() -> dict[str, Array]:
            found, self.moments = statistics.morans_i(self.matrix, self.neighbours)
            return {"morans_i": found, **self.moments._asdict()}

        if not self.matrix.sparse or self.stored < _WORTH_CACHING:
            return frozen(compute()["morans_i"])

        # The cells' totals and the genes' sizes stand for a matrix that is too large to hash.
        fingerprint = [self.cloud.positions, self._measured.totals, self._measured.sizes()]
        found = cached("morans-i", [_VERSION, self._normalise, *fingerprint], compute)
        self.moments = statistics.Moments(*(found[name] for name in statistics.Moments._fields))
        return frozen(found["morans_i"])
