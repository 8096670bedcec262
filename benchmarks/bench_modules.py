"""The modules workspace: its layout beside SciPy's, and frames and memory as the data grows."""

import itertools
import os
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import polars as pl
from scipy.cluster.hierarchy import leaves_list, linkage, optimal_leaf_ordering
from scipy.spatial.distance import pdist
from scipy.stats import hypergeom

from benchmarks.harness import SCRATCH, Row, benchmark, best_time, peak_memory
from gpuvis.enrichment.statistics import upper_tail
from gpuvis.modules.analysis.layout import placement
from gpuvis.modules.analysis.layout.optimal import search
from gpuvis.modules.workspace import ModulesWorkspace
from gpuvis.view.layout import Rect, arrange
from gpuvis.view.panel_set import PanelSet

QUBIC = Path(os.environ.get("GPUVIS_REAL_DATA", "")) / "modules" / "qubic_precise.blocks"
SCREEN = Rect(0, 0, 1600, 1000)
LARGE = "1,000 modules, 20,000 genes, 2,000 experiments"


def _synthetic(modules, genes, experiments, scattered):
    """Write modules that are stretches of hidden orders, with a share of stray members."""
    path = SCRATCH / f"modules-{modules}-{genes}-{experiments}-{scattered}.txt"
    if not path.exists():
        rng = np.random.default_rng(0)
        lines = []
        sides = [
            ("g", rng.permutation(genes), 20, 200),
            ("e", rng.permutation(experiments), 10, 60),
        ]
        for module in range(modules):
            lists = []
            for prefix, hidden, least, most in sides:
                size = min(rng.integers(least, most), len(hidden) // 8)
                places = (module * len(hidden) // modules + np.arange(size)) % len(hidden)
                strays = rng.random(size) < scattered
                places[strays] = rng.integers(len(hidden), size=np.count_nonzero(strays))
                lists.append([f"{prefix}{item}" for item in np.unique(hidden[places])])
            lines += [f"{len(lists[0])} {len(lists[1])}", *map(" ".join, lists)]
        path.write_text("\n".join(lines) + "\n")
    return path


def _paper_sized():
    if QUBIC.exists():
        return QUBIC, "the 37 QUBIC modules"
    return _synthetic(37, 735, 215, 0.1), "37 synthetic modules"


def _large():
    return _synthetic(1000, 20_000, 2000, 0.5)


def _membership(sets):
    member = np.zeros((sets.universe, len(sets)), bool)
    member[sets.items, sets.owners] = True
    return member


def _count(members, orders):
    runs = [
        (np.diff(one[order].astype(int), axis=0, prepend=0) == 1).sum(0)
        for one, order in zip(members, orders, strict=True)
    ]
    return int(runs[0] @ runs[1])


def _leaf_order(member):
    distances = pdist(member, "hamming")
    return leaves_list(optimal_leaf_ordering(linkage(distances, "average"), distances))


def _course(shown):
    """Return the seconds after which each better layout came, with that layout."""
    start = time.perf_counter()
    first = placement.placed(
        shown.genes, shown.experiments, placement.by_order_score(shown.genes, shown.experiments)
    )
    return [(time.perf_counter() - start, layout) for layout in search(first)]


@benchmark
def layout():
    path, name = _paper_sized()
    shown = ModulesWorkspace([path]).shown
    members = [_membership(shown.genes), _membership(shown.experiments)]
    seconds = best_time(lambda: list(map(_leaf_order, members)), 3)
    peer = _count(members, map(_leaf_order, members))
    _course(shown)
    course = _course(shown)
    for _, found in course:
        assert found.total == _count(members, (found.rows.order, found.columns.order))

    def reached(within):
        return min(
            (found.total for when, found in course if when <= within), default=course[0][1].total
        )

    ordering = "SciPy's optimal leaf ordering"
    yield Row(
        f"Rectangles for {name}, in the time SciPy takes",
        reached(seconds),
        "the bound",
        599,
        "at most",
        1,
        "count",
    )
    for label, within in (
        ("the first layout", 0),
        ("after 0.05 s", 0.05),
        ("after 0.2 s", 0.2),
        ("at the end", np.inf),
    ):
        yield Row(
            f"Rectangles for {name}, {label}",
            reached(within),
            ordering,
            peer,
            "at most",
            unit="count",
        )
    yield Row(
        f"Rectangles for {name}, beside the goal",
        reached(np.inf),
        "the goal",
        420,
        "at most",
        1,
        "count",
    )
    beaten = next(when for when, found in course if found.total <= peer)
    yield Row(
        "Time to a layout with no more rectangles than SciPy's", beaten, ordering, seconds, target=1
    )


def _scroll_frame(path, rows_in_view):
    """Return the time to scroll by a few rows and draw every panel that this changes."""
    workspace = ModulesWorkspace([path], {"effort": 0.01})
    count = len(workspace.arrangement.rows)
    steps = itertools.count(1)
    places = arrange(workspace.pages()["Matrix"], SCREEN)
    span = rows_in_view(count)
    with closing(PanelSet(workspace, strict=True)) as panel_set:

        def scroll_through():
            for _ in range(10):
                first = (count - span) * (next(steps) % 10 + 0.5) / 10
                workspace.update(zoom={"genes": (first, first + span)})
                for name, rect in places.items():
                    if panel_set.panel(name).stale:
                        panel_set.frame(name, round(rect.width), round(rect.height))

        return best_time(scroll_through, 4) / 10


@benchmark
def scrolling():
    path, name = _paper_sized()
    for label, rows in (
        ("60 genes", lambda count: 60),
        ("half the genes", lambda count: count / 2),
    ):
        small, large = np.min(
            [[_scroll_frame(one, rows) for one in (path, _large())] for _ in range(2)], axis=0
        )
        yield Row(f"Scroll frame with {label} in view: {LARGE}", large, name, small, "at most", 2)


def _open_and_draw(path):
    code = (
        f"import gpuvis; gpuvis.open({str(path)!r},"
        f" workspace='modules').save({str(SCRATCH / 'modules.png')!r}, panel='Matrix')"
    )
    start = time.perf_counter()
    return peak_memory(code), time.perf_counter() - start


@benchmark
def growth():
    small, large = (_open_and_draw(_synthetic(37 * n, 735 * n, 215 * n, 0.3)) for n in (1, 10))
    work = "Open, lay out and draw 370 modules, 7,350 genes, 2,150 experiments"
    yield Row(work, large[1], "a tenth of each", small[1], "at most", 10)
    yield Row(f"{work}: peak memory", large[0], "a tenth of each", small[0], "at most", 10, "bytes")
    yield Row(
        f"Peak memory: {LARGE}", _open_and_draw(_large())[0], "1 GB", 1e9, "at most", 1, "bytes"
    )


def _weighted(modules):
    """Open synthetic modules of PRECISE's sizes, with activities that follow shared patterns."""
    rng = np.random.default_rng(0)
    names = [f"module-{at}" for at in range(modules)]
    sets = {name: rng.choice(3923, rng.integers(3, 50), replace=False) for name in names}
    patterns = rng.normal(size=(modules // 6, 278))
    activities = patterns[rng.integers(len(patterns), size=modules)] + rng.normal(
        size=(modules, 278)
    )
    frame = pl.DataFrame(
        {"": [f"e{at}" for at in range(278)], **dict(zip(names, activities, strict=True))}
    )
    return ModulesWorkspace([sets, frame])


def _overview_times(modules):
    """Return the seconds for the overview's first frame, with its analyses, and for the next."""
    workspace = _weighted(modules)
    places = arrange(workspace.pages()["Families"], SCREEN)
    with closing(PanelSet(workspace, strict=True)) as panel_set:

        def draw():
            for name, rect in places.items():
                panel_set.frame(name, round(rect.width), round(rect.height))

        start = time.perf_counter()
        draw()
        first = time.perf_counter() - start
        assert "optimal" not in workspace.memos
        return first, best_time(draw, 8)


@benchmark
def overview():
    _overview_times(20)
    few, many = np.min([[_overview_times(n) for n in (92, 1000)] for _ in range(3)], axis=0)
    yield Row("Draw the overview of 1,000 modules", many[1], "92 modules", few[1], "at most", 2)
    yield Row(
        "Its first frame, with finding the families", many[0], "92 modules", few[0], "at most"
    )


@benchmark
def enrichment():
    rng = np.random.default_rng(0)
    total = 20_000
    holders = rng.integers(5, 500, 20_000)
    drawn = rng.integers(20, 200, 20_000)
    shared = rng.integers(1, np.minimum(holders, drawn).clip(max=30) + 1)
    start = time.perf_counter()
    expected = hypergeom.sf(shared - 1, total, holders, drawn)
    peer = time.perf_counter() - start
    assert np.allclose(upper_tail(shared, holders, drawn, total), expected, rtol=1e-8, atol=0)
    ours = best_time(lambda: upper_tail(shared, holders, drawn, total))
    yield Row("20,000 hypergeometric tests", ours, "SciPy's hypergeom.sf", peer)
