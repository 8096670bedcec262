"""Heterogeneity beside NumPy, the line beside tsdownsample and datashader, and 100 M points."""

import itertools
import json
import time
from contextlib import closing

import numpy as np
import polars as pl

from benchmarks.harness import SCRATCH, Row, benchmark, best_time, one_read, peak_memory
from gpuvis.arrays import frozen
from gpuvis.trajectory.analysis.bands import stacks
from gpuvis.trajectory.analysis.envelope import envelope
from gpuvis.trajectory.analysis.metrics import METRICS
from gpuvis.trajectory.analysis.profiles import Method
from gpuvis.trajectory.analysis.scales import Level, Multiscale
from gpuvis.trajectory.workspace import TrajectoryWorkspace
from gpuvis.view.panel_set import PanelSet

PAPER = 3_600_000  # points
WIDTH = 1000
HEIGHT = 700


def _walk_file(points):
    """Write a count that goes up or down by one at random times, as in a Gillespie run, once."""
    path = SCRATCH / f"walk-{points}.npy"
    if not path.exists():
        rng = np.random.default_rng(0)
        partial = path.with_suffix(".partial")
        last = np.zeros(2)
        table = np.lib.format.open_memmap(partial, "w+", float, (points, 2))
        for start in range(0, points, 1 << 20):
            part = table[start : start + (1 << 20)]
            part[:, 0] = last[0] + rng.exponential(size=len(part)).cumsum()
            part[:, 1] = last[1] + rng.integers(-1, 2, len(part)).cumsum()
            last = part[-1]
        table.flush()
        partial.rename(path)
    return path


def _walk(points):
    return [frozen(column.copy()) for column in np.load(_walk_file(points), mmap_mode="r").T]


def _vectorised_metrics(times, values):
    """Return the mean slope sign, the highest change of gradient and the highest difference of each
    band.
    """
    per_time = 1 / np.ptp(times)
    per_value = 1 / np.ptp(values)
    found = []
    while len(times) >= 4:
        t, v = (np.append(part, part[-1]) if len(part) % 2 else part for part in (times, values))
        times = 0.5 * t[::2] + 0.5 * t[1::2]
        values = 0.5 * v[::2] + 0.5 * v[1::2]
        widths, rises = np.diff(t) * per_time, np.diff(v) * per_value
        coarse_width = np.diff(times) * per_time
        coarse_rise = np.diff(values) * per_value
        coarse_sign = np.sign(coarse_rise)
        slope = 0
        gradient = 0
        for part, share in (
            (slice(0, -1, 2), 0.5),
            (slice(1, None, 2), 1),
            (slice(2, None, 2), 0.5),
        ):
            width, rise = widths[part], rises[part]
            slope += share * (width * (np.sign(rise) != coarse_sign)).sum()
            cross = width * coarse_rise - rise * coarse_width
            dot = width * coarse_width + rise * coarse_rise
            gradient = max(gradient, np.arctan2(np.abs(cross), dot).max() / np.pi)
        difference = np.abs(v[1:-1] - np.interp(t[1:-1], times, values)).max()
        found.append((slope / coarse_width.sum(), gradient, difference))
    return np.transpose(found)


@benchmark
def metrics():
    times, values = _walk(PAPER)
    chosen = [METRICS[name] for name in ("slope", "gradient", "difference")]

    def ours(regions):
        edges = np.linspace(times[0], times[-1], regions + 1)
        return [
            stack.values
            for stack in stacks("", Multiscale.by_halving(times, values), edges, chosen, Method())
        ]

    assert np.allclose(
        np.squeeze(ours(1)), _vectorised_metrics(times, values), rtol=1e-4, atol=1e-5
    )
    work = "Scales and three metrics on all of them, 3.6 M points"
    seconds = best_time(lambda: ours(WIDTH // 2), 15)
    yield Row(
        work,
        seconds,
        "vectorised NumPy",
        best_time(lambda: _vectorised_metrics(times, values), 3),
        target=8,
    )
    yield Row(work, seconds, "one read", one_read(times) + one_read(values), "at most")


@benchmark
def line():
    from tsdownsample import M4Downsampler

    times, values = _walk(10 * PAPER)
    level = Level(times, values)
    edges = np.linspace(times[0], times[-1], WIDTH + 1)

    def peer():
        return M4Downsampler().downsample(times, values, n_out=4 * WIDTH, parallel=True)

    picked = values[peer()].reshape(WIDTH, 4)
    ours = envelope(level, edges, None)
    assert np.array_equal(ours.low, picked.min(axis=1))
    assert np.array_equal(ours.high, picked.max(axis=1))
    seconds = best_time(lambda: envelope(level, edges), 30)
    yield Row(
        "Envelope of a view, 36 M points",
        seconds,
        "tsdownsample's M4",
        best_time(peer, 10),
        target=10,
    )


def _frame_time(panel_set, views):
    """Return the mean time of a frame over these views, each given as shares of the whole."""
    workspace = panel_set.workspace
    start, end = workspace.data.extent

    def frames():
        for view in views:
            workspace.update(zoom={"time": tuple(start + share * (end - start) for share in view)})
            panel_set.frame("trajectory", WIDTH, HEIGHT)

    return best_time(frames, 3) / len(views)


@benchmark
def frames():
    import datashader
    import pandas as pd

    table = pd.DataFrame(dict(zip("tv", _walk(PAPER), strict=True)))
    canvas = datashader.Canvas(
        WIDTH, HEIGHT, (table.t.min(), table.t.max()), (table.v.min(), table.v.max())
    )

    def peer():
        return datashader.tf.shade(canvas.line(table, "t", "v"))

    views = [
        (left, left + width)
        for width, left in itertools.product((0.7, 0.1, 0.01, 1e-4), (0.05, 0.17, 0.29))
    ]
    with closing(PanelSet(TrajectoryWorkspace([_walk_file(PAPER)]), strict=True)) as panel_set:
        low, high = envelope(
            panel_set.workspace.shown["column 2"].levels[0], np.linspace(*canvas.x_range, WIDTH + 1)
        )
        inked = canvas.line(table, "t", "v").to_numpy()
        pixel = np.ptp(canvas.y_range) / HEIGHT
        for ours, theirs in (
            (low, inked.argmax(axis=0)),
            (high, HEIGHT - 1 - inked[::-1].argmax(axis=0)),
        ):
            assert np.abs((ours - canvas.y_range[0]) / pixel - theirs).max() < 2
        whole = _frame_time(panel_set, [(0, 1), (0, 0.999)] * 5)
        yield Row(
            "A whole frame with two stacks of bands, 3.6 M points",
            whole,
            "datashader",
            best_time(peer),
            target=5,
        )
        with closing(
            PanelSet(TrajectoryWorkspace([_walk_file(10 * PAPER)]), strict=True)
        ) as larger:
            more, fewer = np.min(
                [(_frame_time(larger, views), _frame_time(panel_set, views)) for _ in range(4)],
                axis=0,
            )
    yield Row(
        "A pan or zoom frame, 36 M points",
        float(more),
        "3.6 M points",
        float(fewer),
        "at most",
        1.5,
    )


_SESSION = """
import json, time
from gpuvis.trajectory.workspace import TrajectoryWorkspace
from gpuvis.view.panel_set import PanelSet

def session(path):
    start = time.perf_counter()
    workspace = TrajectoryWorkspace([path])
    panel_set, end = PanelSet(workspace, strict=True), workspace.data.extent[1]
    for last in (end, end / 2, end / 1000):
        workspace.update(zoom={{"time": (0, last)}})
        for name in panel_set.visible():
            panel_set.frame(name, 1000, 700)
    return workspace.data.points, time.perf_counter() - start

session({warm_up!r})
open({report!r}, "w").write(json.dumps(session({path!r})))
"""


def _session(points):
    """Open, search for places and zoom in a new process.

    Return the time after a small run, and the peak memory.
    """
    report = SCRATCH / "trajectory-session.json"
    paths = {
        "path": str(_walk_file(points)),
        "warm_up": str(_walk_file(400_000)),
        "report": str(report),
    }
    memory = peak_memory(_SESSION.format(**paths))
    opened, seconds = json.loads(report.read_text())
    assert opened == points
    return seconds, memory


@benchmark
def scaling():
    shorter, memory = min(_session(PAPER) for _ in range(3))
    longer, more = min(_session(10 * PAPER) for _ in range(3))
    yield Row(
        "Open, find places and zoom, 36 M points", longer, "3.6 M points", shorter, "at most", 12
    )
    yield Row("Memory for 36 M points", more, "3.6 M points", memory, "at most", 10, "bytes")
    yield Row(
        "Memory for 100 M points",
        _session(10**8)[1],
        "their raw size",
        16 * 10**8,
        "at most",
        3,
        "bytes",
    )


@benchmark
def ensemble():
    import datashader
    import pandas as pd

    runs, points = 10_000, 1000
    rows = np.random.default_rng(0).normal(size=(runs, points)).cumsum(axis=1)
    times = np.arange(points, dtype=float)
    columns = {"time": np.tile(times, runs), "run": np.repeat(np.arange(runs), points)}
    workspace = TrajectoryWorkspace([columns | {"X": rows.ravel()}])
    low, high = workspace.data.ranges["X"]
    table = pd.DataFrame(rows, columns=[f"y{column}" for column in range(points)])
    canvas = datashader.Canvas(WIDTH, HEIGHT, (0, points - 1), (low, high))

    def lines():
        return canvas.line(table, x=times, y=list(table.columns), agg=datashader.count(), axis=1)

    def density():
        edges = np.linspace(0, points - 1, WIDTH + 1)
        return workspace.ensemble("X").density(np.arange(runs), edges, low, high, HEIGHT)

    theirs = lines().to_numpy().T
    assert np.mean((theirs > 0) != (density() > 0)) < 0.04  # the two rasterise a line differently
    assert np.corrcoef(theirs.ravel(), density().ravel())[0, 1] > 0.98
    work = "The density of 10,000 runs of 1,000 points"
    yield Row(work, best_time(density), "datashader", best_time(lines, 3))

    with closing(PanelSet(workspace, strict=True)) as panel_set:
        ends = itertools.cycle((points - 1.5, points - 2))

        def frame():
            workspace.update(zoom={"time": (0, next(ends))})
            panel_set.frame("ensemble", WIDTH + 80, HEIGHT + 110)

        peer = best_time(lambda: datashader.tf.shade(lines()), 3)
        work = "A whole frame of those runs, with quantiles and axes"
        yield Row(work, best_time(frame), "datashader", peer, target=5)


@benchmark
def search():
    """The bands are what the search builds on, and what the first picture needs anyway."""
    path = _walk_file(PAPER)

    def opened():
        workspace = TrajectoryWorkspace([path])
        workspace.stacks(np.linspace(*workspace.data.extent, WIDTH // 2))
        return workspace

    searched = best_time(lambda: opened().places)
    work = "Open and find places, 3.6 M points"
    yield Row(work, searched, "opening with bands alone", best_time(opened), "at most")


def _update_time(points):
    """Return the mean time to show 1,000 more rows of a file of so many, with its places."""
    path = SCRATCH / "growing.csv"
    times, values = _walk(PAPER + 20_000)
    table = pl.DataFrame({"time": times, "count": values})
    table[:points].write_csv(path)
    workspace = TrajectoryWorkspace([path], {"watch": True})
    seconds = []
    with closing(PanelSet(workspace, strict=True)) as panel_set:
        for first in range(points, points + 20_000, 1000):
            with path.open("ab") as file:
                table[first : first + 1000].write_csv(file, include_header=False)
            workspace._last_watch = -np.inf
            start = time.perf_counter()
            workspace.poll()
            panel_set.frame("trajectory", WIDTH, HEIGHT)
            seconds.append(time.perf_counter() - start)
    assert workspace.data.points == points + 20_000
    assert not workspace.surveying
    path.unlink()
    return float(np.mean(seconds[2:]))


@benchmark
def watching():
    work = "Show 1,000 more rows with `--watch`, after 3.6 M"
    yield Row(work, _update_time(PAPER), "after 0.36 M", _update_time(PAPER // 10), "at most", 1.5)
