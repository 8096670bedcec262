"""Solid embryos with every gene: memory, opening and frames up to a million cells, beside scanpy.

The inputs are written on first use, and take 6.3 GB; their cache takes as much again.
"""

import itertools
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
from scipy import sparse

from benchmarks.harness import SCRATCH, Row, benchmark, best_time, peak_memory
from gpuvis.embryo.analysis import statistics
from gpuvis.embryo.sample import marker_counts, organ_cells, organ_gene_names
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.view.events import Event
from gpuvis.view.panel_set import PanelSet

SIZE = (1000, 700)
SHARE = 0.03  # of the counts are not zero
SMALL = (100_000, 2_000)
MEDIUM = (200_000, 15_000)
LARGE = (1_000_000, 20_000)
HEART = 3


def _noise(cells: int, genes: int, rng: np.random.Generator) -> sparse.csr_array:
    gaps = rng.standard_exponential(int(1.01 * SHARE * cells * genes), np.float32)
    places = np.cumsum(1 + (gaps / -np.log1p(-SHARE)).astype(np.int32), dtype=np.int64)
    places = places[: np.searchsorted(places, cells * genes)]
    counts = 1 + (rng.random(len(places), np.float32) < 0.25).astype(np.float32)
    starts = np.searchsorted(places, np.arange(cells + 1) * genes).astype(np.int32)
    return sparse.csr_array((counts, (places % genes).astype(np.int32), starts), (cells, genes))


def solid(shape: tuple[int, int], by_gene: bool = False) -> Path:
    """Return an .h5ad file of the sample's organs, with their markers among genes of noise."""
    import anndata
    import h5py
    import pandas as pd

    cells, genes = shape
    path = SCRATCH / f"solid-{cells}x{genes}-by-{'gene' if by_gene else 'cell'}.h5ad"
    if path.exists():
        return path
    SCRATCH.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(".unfinished.h5ad")
    if by_gene:
        data = anndata.read_h5ad(solid(shape))
        data.X = data.X.tocsc()
        data.write_h5ad(unfinished)
        return unfinished.rename(path)

    rng = np.random.default_rng(0)
    positions, organs = organ_cells(cells, rng)
    markers = marker_counts(organs, rng)
    obs = pd.DataFrame({"organ": pd.Categorical(organs.astype(str))}, np.arange(cells).astype(str))
    var = pd.DataFrame(index=organ_gene_names(genes))
    anndata.AnnData(obs=obs, var=var, obsm={"spatial": positions}).write_h5ad(unfinished)

    with h5py.File(unfinished, "a") as file:
        for start in range(0, cells, 20_000):
            own = sparse.csr_array(markers[:, start : start + 20_000].T.astype(np.float32))
            block = sparse.hstack([own, _noise(own.shape[0], genes - len(markers), rng)], "csr")
            if start:
                anndata.io.sparse_dataset(file["X"]).append(block)
            else:
                anndata.io.write_elem(file, "X", block)
    return unfinished.rename(path)


def _drawing(path: Path | None, cache: str | None = None) -> str:
    """Return a program that opens a file, or the sample, and draws the first page."""
    lines = [f"import os; os.environ['GPUVIS_CACHE'] = {cache!r}"] if cache else []
    source = f"{str(path)!r}, " if path else ""
    lines.append(f"import gpuvis; embryo = gpuvis.open({source}workspace='embryo')")
    lines.append(f"embryo.save({str(SCRATCH / 'solid.png')!r})")
    if path:
        lines.append("assert not any(gene.startswith('gene') for gene in embryo.settings['genes'])")
    return "\n".join(lines)


def _memory(shape: tuple[int, int], by_gene: bool, budget: float) -> Row:
    path = solid(shape, by_gene)
    with tempfile.TemporaryDirectory(dir=SCRATCH) as cache:
        peak = peak_memory(_drawing(path, cache))
    stored = "gene" if by_gene else "cell"
    work = f"First opening and drawing of {shape[0]:,} cells x {shape[1]:,} genes, by {stored}"
    return Row(work, peak, "budget", budget, "at most", 1, "bytes")


@benchmark
def memory() -> Iterator[Row]:
    yield _memory(MEDIUM, False, 1.5e9)
    yield _memory(MEDIUM, True, 1.5e9)


@benchmark
def memory_of_a_million() -> Iterator[Row]:
    yield _memory(LARGE, False, 3e9)


@benchmark
def opening_again() -> Iterator[Row]:
    def seconds(path: Path | None) -> float:
        command = [sys.executable, "-c", _drawing(path)]
        return best_time(lambda: subprocess.run(command, check=True, capture_output=True), 2)

    work = "Opening 1,000,000 cells x 20,000 genes again, up to the picture"
    yield Row(work, seconds(solid(LARGE)), "the blastoderm sample", seconds(None), "at most", 3)


def _frames(shape: tuple[int, int]) -> dict[str, float]:
    workspace = EmbryoWorkspace([solid(shape)])
    kept = workspace.settings.genes[:-1]
    unseen = (gene for gene in workspace.data.genes if gene not in workspace.settings.axes)
    sides = itertools.cycle((2.5, -2.5))

    with closing(PanelSet(workspace, strict=True)) as panel_set:

        def turn(draft: bool) -> None:
            panel_set.panel("embryo").handle(Event("drag", dx=next(sides)))
            panel_set.frame("embryo", *SIZE, draft=draft)

        def show_another(draft: bool) -> None:
            workspace.update(genes=[*kept, next(unseen)])
            panel_set.frame("embryo", *SIZE, draft=draft)

        return {
            "moving": best_time(lambda: turn(True), 9),
            "still": best_time(lambda: turn(False), 3),
            "gene, moving": best_time(lambda: show_another(True), 7),
            "gene, still": best_time(lambda: show_another(False), 3),
        }


@benchmark
def frames() -> Iterator[Row]:
    small = _frames(SMALL)
    large = _frames(LARGE)
    work = "A frame while turning 1,000,000 cells"
    yield Row(work, large["moving"], "100,000 cells", small["moving"], "at most", 2)
    for kind in ("moving", "still"):
        work = f"Showing another gene of 1,000,000 cells, up to a {kind} frame"
        yield Row(work, large[f"gene, {kind}"], f"a {kind} frame", large[kind], "at most", 2)


@benchmark
def ranking() -> Iterator[Row]:
    """scanpy has the matrix in memory, by cell; we read ours from the cache each time."""
    import anndata
    import pandas as pd
    import scanpy

    workspace = EmbryoWorkspace([solid(MEDIUM)], {"brushes": [f"organ=={HEART}"]})
    expression = workspace.expression
    mask = workspace.brushed[0].mask
    data = anndata.read_h5ad(solid(MEDIUM))
    data.obs["brush"] = pd.Categorical(np.where(mask, "inside", "outside"))

    def ours() -> statistics.Ranking:
        return statistics.rank_genes(expression.matrix, expression.moments, mask)

    def theirs() -> None:
        scanpy.tl.rank_genes_groups(data, "brush", groups=["inside"], method="t-test")

    seconds = best_time(ours)
    peer = best_time(theirs, 2)
    first = {workspace.data.genes[gene] for gene in ours().genes[:4]}
    assert first == set(data.uns["rank_genes_groups"]["names"]["inside"][:4])
    work = "Ranking 15,000 genes for a brush of 200,000 cells"
    yield Row(work, seconds, "scanpy's t-test", peer, target=5)


@benchmark
def autocorrelation() -> Iterator[Row]:
    import anndata
    import scanpy

    expression = EmbryoWorkspace([solid(MEDIUM)]).expression
    neighbours = expression.neighbours
    starts = np.arange(len(neighbours) + 1) * neighbours.shape[1]
    graph = sparse.csr_matrix((np.ones(neighbours.size), neighbours.ravel().copy(), starts))
    by_gene = sparse.csr_matrix(anndata.read_h5ad(solid(MEDIUM, by_gene=True)).X.T)

    scanpy.metrics.morans_i(graph, by_gene[:4])  # compiles
    found = []
    peer = best_time(lambda: found.append(scanpy.metrics.morans_i(graph, by_gene)), 1, False)
    seconds = best_time(
        lambda: found.append(statistics.morans_i(expression.matrix, neighbours)[0]), 2
    )
    assert np.allclose(found[0], found[-1], atol=1e-6)
    work = "Moran's I of 15,000 genes in 200,000 cells"
    yield Row(work, seconds, "scanpy, on the same graph", peer, target=3)
