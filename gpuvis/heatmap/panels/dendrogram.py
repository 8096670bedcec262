"""Drawing a tree along the genes or the samples."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpuvis.arrays import Array, Ints
from gpuvis.heatmap.analysis.trees import Tree
from gpuvis.view.canvas import SMALL, Canvas
from gpuvis.view.layout import Rect

_NARROWEST = 3  # pixels across a merge that is drawn


def draw_tree(
    canvas: Canvas,
    tree: Tree,
    area: Rect,
    place: Callable[[Array], Array],
    *,
    upright: bool,
    root: bool,
    clusters: Ints | None = None,
) -> None:
    """Draw the merges that are wide enough to see, or only those above the edges of `clusters`.

    Heights are true, unless `root` asks for their square roots.
    """
    if not len(tree.heights):
        return

    tallest = tree.heights[-1] or 1
    tree = _visible(tree, place) if clusters is None else _above(tree, clusters)
    along = canvas.snap(place(tree.stems)[:, [0, 0, 1, 1]])
    corners = [tree.drops[:, 0], tree.heights, tree.heights, tree.drops[:, 1]]
    depth = np.column_stack(corners) / tallest
    if root:
        depth = np.sqrt(depth)

    if upright:
        x, y = canvas.snap(area.right - depth * (area.width - 1)), along
    else:
        x, y = along, canvas.snap(area.bottom - depth * (area.height - 1))
    with canvas.clip(area):
        canvas.line(x, y, canvas.theme.muted, 0.8 if canvas.figure else 1 / canvas.scale)


def say_root(canvas: Canvas, x: float, y: float) -> None:
    """Say beside a tree that its heights are not true, if there is room."""
    text = "√ height"
    if canvas.is_free(canvas.text_box(text, x, y, SMALL), 0):
        canvas.text(text, x, y, canvas.theme.muted, SMALL)


def _visible(tree: Tree, place: Callable[[Array], Array]) -> Tree:
    seen = place(tree.spans[:, 2]) - place(tree.spans[:, 0]) >= _NARROWEST
    heights = tree.heights[seen]
    # A branch whose own merges are too fine runs on to the matrix.
    drops = np.where(np.isin(tree.drops[seen], heights), tree.drops[seen], 0)
    return replace(tree, heights=heights, stems=tree.stems[seen], drops=drops)


def _above(tree: Tree, clusters: Ints) -> Tree:
    above = slice(len(tree.heights) - (len(clusters) - 2), None)
    stems = tree.stems[above].copy()
    drops = tree.drops[above].copy()
    joints: dict[tuple[int, int], float] = {}
    for merge, (start, middle, stop) in enumerate(tree.spans[above].tolist()):
        for side, branch in enumerate([(start, middle), (middle, stop)]):
            stems[merge, side] = joints.get(branch, sum(branch) / 2)
            if branch not in joints:
                drops[merge, side] = 0
        joints[start, stop] = stems[merge].mean()
    return replace(tree, heights=tree.heights[above], stems=stems, drops=drops)
