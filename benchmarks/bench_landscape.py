"""Aggregation, peaks, reading, memory and the time slider of the landscape workspace.

The solver has its own file.
"""

import os
import shutil
import subprocess
import sys
import time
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


_PEER_SCRIPT = """
import sys
import numpy as np
import {library} as library
folder, steps, shape = {folder!r}, {steps}, {shape}
counts = library.read_csv(folder + "/states.csv").to_numpy().T
cells = [counts[a] * shape[b] + counts[b] for a, b in {pairs}]
found = []
for step in range(steps):
    vector = library.read_csv(f"{{folder}}/p{{step}}.txt", {options}).to_numpy()[:, 0]
    found.append(np.concatenate([np.bincount(own, vector) for own in cells]))
np.save(folder + "-{library}.npy", found)
print(library.__version__)
"""


def _newest(library):
    """Install a peer's newest release, with what it needs, in a folder of its own."""
    folder = SCRATCH / f"newest-{library}"
    if not folder.exists():
        tool = [uv, "pip"] if (uv := shutil.which("uv")) else [sys.executable, "-m", "pip"]
        python = ["--python", sys.executable, "--compile-bytecode"] if uv else []
        command = [*tool, "install", "--quiet", *python, "--target", folder, library, "numpy"]
        subprocess.run(command, check=True)
    return folder


def _process(code, *flags, **variables):
    command = [sys.executable, *flags, "-c", code]
    done = subprocess.run(command, env=os.environ | variables, check=True, capture_output=True)
    return done.stdout.decode().strip()


@benchmark
def text_files():
    """Whole processes, by turns. The peers only sum the three pairs, and find no peaks."""
    os.environ["GPUVIS_CACHE"] = str(CACHE)
    steps = 100
    folder = _folder("text-100", shuffled_states(CUBE), steps, 6, _as_text)
    opening = partial(
        _process, f"import gpuvis; gpuvis.open({str(folder)!r}, workspace='landscape')"
    )

    def afresh():
        shutil.rmtree(CACHE, ignore_errors=True)
        opening()

    afresh()  # which may compile
    again = best_time(opening, 1, warm_up=False)
    marginals = LandscapeWorkspace([folder]).run.marginals
    found = np.hstack(
        [part.values.reshape(steps, -1) for key, part in marginals.items() if key[1:]]
    )

    work = f"{steps} text files of 677,376 states to marginals and peaks, whole process"
    peers = {"pandas": ("header=None", 3), "polars": ("has_header=False", None)}
    for library, (options, target) in peers.items():
        given = {"folder": str(folder), "steps": steps, "shape": CUBE, "pairs": PAIRS}
        script = _PEER_SCRIPT.format(library=library, options=options, **given)
        peer = partial(_process, script, "-S", PYTHONPATH=str(_newest(library)))
        name = f"{library} {peer()} with bincount"
        turns = [[best_time(one, 1, warm_up=False) for one in (afresh, peer)] for _ in range(4)]
        ours, seconds = np.min(turns, axis=0)
        assert np.allclose(found, np.load(f"{folder}-{library}.npy"), rtol=1e-9, atol=1e-15)
        yield Row(work, ours, name, seconds, target=target)
        if target:
            yield Row("The same, opened again", again, name, seconds)


@benchmark
def model_slider():
    """From a change of the sample's parameter to the surface drawn from the first new solution."""
    os.environ["GPUVIS_CACHE"] = str(CACHE)
    shutil.rmtree(CACHE, ignore_errors=True)
    workspace = LandscapeWorkspace([], {"page": "Model"})

    def moved(panel_set, value):
        start = time.perf_counter()
        workspace.update(set={"sa": value})
        while workspace.run.changes != {"sa": value}:
            time.sleep(0.002)
            workspace.poll()
        panel_set.frame("surface", 540, 400, draft=True)
        first = time.perf_counter() - start
        while workspace.activity():
            time.sleep(0.01)
            workspace.poll()
        assert workspace.run.method == "exact"
        return first

    def solved(value):
        start = time.perf_counter()
        LandscapeWorkspace([], {"set": {"sa": value}})
        return time.perf_counter() - start

    with closing(PanelSet(workspace)) as panel_set:
        workspace.live = True
        moved(panel_set, 44)  # compiles
        first = min(moved(panel_set, value) for value in (45, 46))
    exact = min(solved(value) for value in (45.5, 46.5))
    work = "The sample's first new picture after a slider moves"
    yield Row(work, first, "its exact solution", exact, "at most", 0.1)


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
