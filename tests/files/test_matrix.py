"""Every way of holding a matrix gives the array's own values."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from gpuvis.files.matrix import from_cell_blocks, from_gene_blocks, matrix_of, stacked
from gpuvis.files.matrix.interface import as_array

COUNTS = np.random.default_rng(0).poisson(0.3, (53, 17)).astype(np.float32)


def by_cells(counts, key="cells"):
    def blocks():
        return (sparse.csr_array(counts[at : at + 10]) for at in range(0, len(counts), 10))

    return from_cell_blocks(blocks, counts.shape, [key])


def by_genes(counts):
    def blocks():
        return (sparse.csr_array(counts.T[at : at + 4]) for at in range(0, counts.shape[1], 4))

    return from_gene_blocks(blocks, counts.shape, np.count_nonzero(counts) + 5, ["genes"])


KINDS = {
    "dense": matrix_of,
    "by cell": lambda counts: matrix_of(sparse.csr_matrix(counts)),
    "by gene": lambda counts: matrix_of(sparse.csc_matrix(counts)),
    "stacked": lambda counts: stacked(
        [matrix_of(counts[:20]), matrix_of(sparse.csr_array(counts[20:]))]
    ),
    "turned on disk": by_cells,
    "copied to disk": by_genes,
}


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GPUVIS_CACHE", str(tmp_path / "cache"))


@pytest.mark.parametrize("cells", [np.arange(53), np.array([40, 3, 3, 52, 0])])
@pytest.mark.parametrize("kind", KINDS)
def test_genes_cells_blocks_and_totals_are_those_of_the_array(kind, cells):
    matrix = KINDS[kind](COUNTS).take(cells)
    truth = COUNTS[cells].T

    assert (matrix.gene_count, matrix.cell_count) == truth.shape
    assert np.array_equal(matrix.genes([16, 2]), truth[[16, 2]])
    assert np.array_equal(matrix.cells([4, 1]), truth[:, [4, 1]])
    assert np.array_equal(np.vstack([as_array(block) for _, block in matrix.blocks(40)]), truth)
    assert np.array_equal(matrix.totals, truth.sum(axis=0))
    assert matrix.holds_counts()
    assert not matrix_of(COUNTS / 3).holds_counts()


def test_a_matrix_is_turned_once():
    by_cells(COUNTS)
    again = from_cell_blocks(lambda: pytest.fail("it was read again"), COUNTS.shape, ["cells"])
    assert np.array_equal(again.gene(5), COUNTS[:, 5])


def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("GPUVIS_CACHE", str(tmp_path / "file" / "cache"))
    assert np.array_equal(by_cells(COUNTS).gene(5), COUNTS[:, 5])


def test_the_callers_matrix_is_left_as_it_is():
    theirs = sparse.csc_matrix(np.array([[np.inf, 1], [0, 2]], np.float32))
    assert np.isnan(matrix_of(theirs).gene(0)[0])
    assert theirs[0, 0] == np.inf


def test_turning_never_holds_the_whole_matrix(monkeypatch):
    monkeypatch.setattr("gpuvis.files.matrix.Matrix.blocks.__defaults__", (50_000,))
    run = sparse.random_array((500, 1000), density=0.1, format="csr", dtype=np.float32, rng=0)
    tracemalloc.start()
    matrix = from_cell_blocks(lambda: [run] * 100, (50_000, 1000), ["large"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    assert peak < 8 * 100 * run.nnz / 5
    assert np.array_equal(matrix.gene(7), np.tile(run.toarray()[:, 7], 100))
