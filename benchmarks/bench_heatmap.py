"""Overplotting loss beside NumPy and one read, the clustered picture beside seaborn, and a million
genes.
"""

import io
import json
import sys
from contextlib import closing
from functools import partial

import numpy as np
import polars as pl

from benchmarks.harness import SCRATCH, Row, benchmark, best_time, one_read, peak_memory
from gpuvis.arrays import frozen
from gpuvis.heatmap.sample import planted
from gpuvis.heatmap.workspace import HeatmapWorkspace
from gpuvis.kernels.jit import jit, prange
from gpuvis.kernels.overplotting import overplot
from gpuvis.shells.figure import save_figure
from gpuvis.view.panel_set import PanelSet

GENES = 1_000_000
SAMPLES = 100
PIXELS = 1000
SIZE = (1000, 1000)  # seaborn's figure


def _matrix_file(genes, samples):
    """Write eight noisy clusters as a table of text, once."""
    path = SCRATCH / f"expression-{genes}x{samples}.tsv"
    if not path.exists():
        rng = np.random.default_rng(0)
        unfinished = path.with_suffix(".partial")
        centres = rng.normal(8, 1.5, (8, samples)).astype(np.float32)
        with unfinished.open("wb") as file:
            for start in range(0, genes, 100_000):
                count = min(100_000, genes - start)
                values = (
                    centres[rng.integers(8, size=count)]
                    + rng.standard_normal((count, samples), np.float32) / 2
                )
                table = pl.DataFrame(
                    values, [f"s{number}" for number in range(samples)], orient="row"
                )
                table.insert_column(
                    0, pl.Series("gene", [f"g{row}" for row in range(start, start + count)])
                )
                table.write_csv(file, separator="\t", float_precision=2, include_header=not start)
        unfinished.rename(path)
    return path


@benchmark
def loss():
    rng = np.random.default_rng(0)
    values = frozen(rng.standard_normal((GENES, SAMPLES), np.float32))
    edges = np.arange(0, GENES + 1, GENES // PIXELS)
    columns = np.arange(SAMPLES, dtype=np.int32)

    def ours(rows):
        return overplot(values, rows, edges, columns, np.arange(SAMPLES + 1), -2.0, 2.0)[1]

    def vectorised(rows):
        bands = values[rows].clip(-2, 2).reshape(PIXELS, -1, SAMPLES)
        return np.abs(bands - bands.mean(1, keepdims=True)).mean(2).ravel() / 4

    in_file = np.arange(GENES, dtype=np.int32)
    shuffled = rng.permutation(GENES).astype(np.int32)
    for order, rows, index in (
        ("the file's", in_file, slice(None)),
        ("cluster", shuffled, shuffled),
    ):
        assert np.allclose(ours(rows), vectorised(index), atol=1e-5)
        work, seconds = (
            f"Overplotting loss, 1 M x 100 in {order} order",
            best_time(partial(ours, rows), 15),
        )
        yield Row(work, seconds, "one read", one_read(values), "at most", 1.5)
        yield Row(
            work,
            seconds,
            "vectorised NumPy",
            best_time(partial(vectorised, index), 2, False),
            target=15,
        )
    floor = best_time(lambda: _touch(values.view(np.int32), shuffled), 15)
    yield Row(work, seconds, "one read in that order", floor, "at most", 1.5)


@jit(parallel=True)
def _touch(words, rows):
    """Fetch every cache line of each row."""
    total = 0
    for at in prange(len(rows)):
        for column in range(0, SAMPLES, 11):
            total += words[rows[at], column]
    return total


@benchmark
def picture():
    import matplotlib

    matplotlib.use("agg")
    import pandas as pd
    import seaborn
    from scipy.cluster.hierarchy import fcluster

    matrix = planted().matrix
    path = SCRATCH / "expression-sample.csv"
    pd.DataFrame(matrix.values, matrix.genes, matrix.samples).to_csv(path, float_format="%.4f")
    opened = {}

    def peer():
        table = pd.read_csv(path, index_col=0)
        opened["seaborn"] = grid = seaborn.clustermap(
            table.sub(table.mean(axis=1), axis=0), method="ward"
        )
        grid.figure.savefig(io.BytesIO(), format="png", dpi=100)

    def ours(cluster):
        opened[cluster] = HeatmapWorkspace([path], {"cluster": cluster, "clusters": 7})
        save_figure(opened[cluster], SCRATCH / "heatmap.png", size=SIZE)

    # SciPy draws a dendrogram recursively.
    sys.setrecursionlimit(max(sys.getrecursionlimit(), 10_000))
    slow = best_time(peer, 1, warm_up=False)
    for cluster, name in (("kmeans", "k-means"), ("hierarchical", "Ward's tree")):
        seconds = best_time(lambda: ours(cluster), 3)  # noqa: B023
        yield Row(
            f"From file to picture, 14,500 x 18, {name}",
            seconds,
            "seaborn with fastcluster",
            slow,
            target=3,
        )
    grid, workspace = opened["seaborn"], opened["hierarchical"]
    theirs = fcluster(grid.dendrogram_row.linkage, 7, "maxclust")
    pairs = np.unique(
        np.column_stack([theirs, workspace.order.labels(len(theirs))]), axis=0, return_counts=True
    )[1]
    assert np.sort(pairs)[-7:].sum() > 0.99 * len(theirs)

    slow = best_time(grid.figure.canvas.draw, 3)
    with closing(PanelSet(workspace, strict=True)) as panel_set:

        def redraw():
            workspace.reductions.clear()  # as after a zoom or a resize
            for name in panel_set.visible():
                panel_set.frame(name, SIZE[0] // 2, SIZE[1])

        yield Row(
            "Redraw overview and detail with the loss, 14,500 x 18",
            best_time(redraw, 15),
            "seaborn",
            slow,
            target=4,
        )


_SESSION = """
import json, time
from gpuvis.heatmap.workspace import HeatmapWorkspace
from gpuvis.view.panel_set import PanelSet

def session(path):
    start = time.perf_counter()
    workspace = HeatmapWorkspace([path], {{"clusters": 8, "cluster": {cluster!r}}})
    panel_set, genes = PanelSet(workspace, strict=True), len(workspace.order.rows)
    for last in (genes, genes // 2, genes // 100):
        workspace.update(zoom={{"genes": (0, last)}})
        for name in panel_set.visible():
            panel_set.frame(name, 800, 1000)
    assert abs(workspace.order.sizes / genes - 1 / 8).max() < 0.02
    return time.perf_counter() - start

session({warm_up!r})
open({report!r}, "w").write(json.dumps(session({path!r})))
"""


def _session(genes, samples, cluster="kmeans"):
    """Open, cluster and zoom in a new process.

    Return the time after a small run, and the peak memory.
    """
    report = SCRATCH / "heatmap-session.json"
    warm_up = _matrix_file(3000, 18)
    paths = {
        "path": str(_matrix_file(genes, samples)),
        "warm_up": str(warm_up),
        "report": str(report),
    }
    memory = peak_memory(_SESSION.format(cluster=cluster, **paths))
    return json.loads(report.read_text()), memory


@benchmark
def scaling():
    time, memory = _session(14_500, 18)
    longer, more = _session(145_000, 18)
    yield Row("Open, cluster and zoom 145,000 x 18", longer, "14,500 x 18", time, "at most", 10)
    yield Row("Memory for 145,000 x 18", more, "14,500 x 18", memory, "at most", 10, "bytes")
    for cluster, name in (("kmeans", "k-means"), ("hierarchical", "a tree")):
        time, _ = _session(GENES // 10, SAMPLES, cluster)
        longer, memory = _session(GENES, SAMPLES, cluster)
        yield Row(
            f"Open 1 M x 100 as text, cluster by {name}, zoom",
            longer,
            "a tenth of the genes",
            time,
            "at most",
            12,
        )
        yield Row(
            f"Memory for 1 M x 100 with {name}",
            memory,
            "its float32 size",
            4 * GENES * SAMPLES,
            "at most",
            4,
            "bytes",
        )
