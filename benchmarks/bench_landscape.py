"""Aggregation, peaks, reading, memory and the time slider of the landscape workspace.

The solver has its own file.
"""

import os
import shutil
from contextlib import ExitStack, closing
from functools import partial

import numpy as np
import polars as pl
from scipy import sparse, stats

from benchmarks.harness import SCRATCH, Row, benchmark, best_time, one_read, peak_memory
from gpuvis.arrays import frozen
from gpuvis.kernels.aggregate import Binning, aggregate
from gpuvis.kernels.peaks import find_peaks
from gpuvis.landscape.workspace import LandscapeWorkspace
from gpuvis.view.layout import Rect, arrange
from gpuvis.view.panel_set import PanelSet

FOLDER = SCRATCH / "landscape"
CACHE = FOLDER / "cache"
PAIRS = [(0, 1), (0, 2), (1, 2)]
# The three proteins of the paper's larger network, and the states of their genes.
PAPER = (21, 51, 111, 6)
CUBE = (84, 84, 96)


def shuffled_states(shape, most=None):
    """Return (species, states) counts in random order."""
    counts = np.indices(shape, np.int32).reshape(len(shape), -1)
    return np.ascontiguousarray(
        counts[:, np.random.default_rng(0).permutation(counts.shape[1])[:most]]
    )


def two_hills(counts, share):
    """Return the probabilities of states under two Poisson products, which move apart as `share`
    goes to 1.
    """
    hills = np.ones((2, counts.shape[1]))
    for row in counts:
        means = row.max() * np.array([[0.3 - 0.2 * share], [0.4 + 0.3 * share]])
        hills *= stats.poisson.pmf(np.arange(row.max() + 1), means)[:, row]
    return hills.sum(axis=0) / hills.sum()


def _aggregation(shape, name):
    from fast_histogram import histogram2d

    counts = shuffled_states(shape, 680_000)[:3]
    binning = Binning(counts, PAIRS)
    states = counts.shape[1]
    by_step = frozen(np.random.default_rng(1).random((100, states)))
    by_state = frozen(np.ascontiguousarray(by_step.T))
    starts = np.arange(0, 3 * states + 1, 3, dtype=np.int32)
    matrix = sparse.csc_array(
        (np.ones(3 * states), binning.cells.ravel(), starts), (binning.size, states)
    )
    cells = np.ascontiguousarray((binning.cells - binning.offsets[:-1]).T)
    places = counts + 0.5
    grids = [
        (places[a], places[b], (shape[a], shape[b]), ((0, shape[a]), (0, shape[b])))
        for a, b in PAIRS
    ]
    peers = {
        "SciPy's sparse product": lambda: (matrix @ by_state).T,
        "bincount": lambda: [
            np.concatenate([np.bincount(own, row) for own in cells]) for row in by_step
        ],
        "fast-histogram": lambda: [
            np.concatenate([histogram2d(*g, row).ravel() for g in grids]) for row in by_step
        ],
    }
    found = aggregate(by_step, binning)
    seconds = {}
    assert np.allclose(aggregate(by_state.T, binning), found, rtol=1e-12)
    for peer, work in peers.items():
        assert np.allclose(work(), found, rtol=1e-10)
        seconds[peer] = best_time(work, 3 if "SciPy" in peer else 1, warm_up=False)
    fastest = min(seconds, key=seconds.get)
    for layout, values, floor in (("", by_step, 1.5), (", stored by state", by_state.T, None)):
        work = f"Aggregate {states:,} shuffled states x 100 steps, {name}{layout}"
        ours = best_time(partial(aggregate, values, binning), 7)
        yield Row(work, ours, f"{fastest}, the fastest of three peers", seconds[fastest], target=2)
        yield Row(work, ours, "one read of the input", one_read(values), "at most", floor)


@benchmark
def aggregation():
    yield from _aggregation(PAPER, "the paper's 21 x 51 x 111 counts")
    yield from _aggregation(CUBE, "84 x 84 x 96 counts")


@benchmark
def peaks():
    import cripser

    counts = np.indices((120, 240)).reshape(2, -1)
    grids = frozen(
        np.array([two_hills(counts, share) for share in np.linspace(0, 1, 200)]).reshape(
            200, 120, 240
        )
    )
    found = find_peaks(grids)
    for step in (0, 100, 199):
        births, deaths = cripser.computePH(-grids[step], maxdim=0)[:, 1:3].T
        ours = found.persistence[found.position // grids[0].size == step]
        expected = np.minimum(deaths, 0) - births
        assert np.allclose(
            np.sort(ours[ours > 1e-7]), np.sort(expected[expected > 1e-7]), rtol=0.02
        )
    peer = best_time(
        lambda: [cripser.computePH(-grid, maxdim=0) for grid in grids], 2, warm_up=False
    )
    work = "Peaks with persistence, 200 steps of 120 x 240"
    yield Row(work, best_time(lambda: find_peaks(grids)), "cripser", peer, target=3)


def _folder(name, counts, steps, distinct, write):
    """Write a run once.

    Past `distinct` steps the files are hard links, which spares the disk and not the reader.
    """
    folder = FOLDER / name
    if not (folder / "states.csv").exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        written = [
            write(folder / f"p{step}", two_hills(counts, step / distinct))
            for step in range(distinct)
        ]
        for step in range(distinct, steps):
            os.link(source := written[step % distinct], source.with_stem(f"p{step}"))
        pl.DataFrame(dict(zip("ABCD", counts, strict=False))).write_csv(folder / "states.csv")
    return folder


def _as_text(path, values):
    path = path.with_suffix(".txt")
    pl.DataFrame(values).write_csv(
        path, include_header=False, float_precision=18, float_scientific=True
    )
    return path


def _as_array(path, values):
    np.save(path := path.with_suffix(".npy"), values)
    return path


@benchmark
def text_files():
    import pandas as pd

    os.environ["GPUVIS_CACHE"] = str(CACHE)
    steps = 24
    folder = _folder("text", shuffled_states(CUBE), steps, 6, _as_text)

    def with_pandas():
        counts = pd.read_csv(folder / "states.csv").to_numpy().T
        cells = [*counts, *(counts[a] * CUBE[b] + counts[b] for a, b in PAIRS)]
        vectors = (
            pd.read_csv(folder / f"p{step}.txt", header=None)[0].to_numpy() for step in range(steps)
        )
        return [[np.bincount(own, vector) for own in cells] for vector in vectors]

    def afresh():
        shutil.rmtree(CACHE, ignore_errors=True)
        return LandscapeWorkspace([folder])

    found = afresh().run.marginals.values()
    for marginal, expected in zip(found, zip(*with_pandas(), strict=True), strict=True):
        assert np.allclose(marginal.values.reshape(steps, -1), expected, rtol=1e-9, atol=1e-15)
    peer = best_time(with_pandas, 1, warm_up=False)
    work = f"{steps} text files of 677,376 states to marginals and peaks"
    yield Row(work, best_time(afresh, 3, warm_up=False), "pandas with bincount", peer, target=2.5)
    yield Row(
        "The same, opened again",
        best_time(partial(LandscapeWorkspace, [folder])),
        "pandas with bincount",
        peer,
        target=20,
    )


@benchmark
def memory():
    def opening(folder):
        shutil.rmtree(CACHE, ignore_errors=True)
        code = (
            f"import os, gpuvis; os.environ['GPUVIS_CACHE'] = {str(CACHE)!r};"
            f" gpuvis.open({str(folder)!r})"
        )
        return peak_memory(code)

    counts = shuffled_states((100, 100, 100))
    few, many = (
        opening(_folder(f"{steps}-steps", counts, steps, 8, _as_array)) for steps in (100, 1000)
    )
    work = "Memory to open 1 M states x 1,000 steps"
    yield Row(work, many, "2 GB", 2e9, "at most", 1, "bytes")
    yield Row(work, many, "100 steps", few, "at most", None, "bytes")


@benchmark
def time_slider():
    """Ten times the states, as more counts of a hidden species or as ten times the cells of the
    shown marginal.
    """

    def panel_set_of(shape):
        counts = shuffled_states(shape)
        probabilities = np.array([two_hills(counts, share) for share in np.linspace(0.5, 1, 8)]).T
        given = {"species_names": ("A", "B", "C"), "species": ("A", "B"), "scale": "log"}
        return closing(PanelSet(LandscapeWorkspace([counts.T, probabilities], given)))

    def sweep(panel_set):
        for page in panel_set.workspace.pages():
            panel_set.show_page(page)
            for step in range(8):
                panel_set.seek(step)
                for name, rect in arrange(panel_set.layout(), Rect(0, 0, 984, 590)).items():
                    panel_set.frame(name, int(rect.width), int(rect.height), draft=True)

    with ExitStack() as stack:
        boards = [
            stack.enter_context(panel_set_of(shape))
            for shape in ((120, 240, 4), (120, 240, 40), (380, 760, 4))
        ]
        rounds = [
            [best_time(partial(sweep, panel_set), 1, warm_up=False) for panel_set in boards]
            for _ in range(4)
        ]
    small, deep, wide = np.min(rounds, axis=0) / 24
    work = "A time-slider step, mean of three pages, 1.15 M states"
    yield Row(work, deep, "115,200 states", small, "at most", 1.2)
    yield Row(f"{work} on ten times the cells", wide, "115,200 states", small, "at most", 1.2)
