"""What each module does in each experiment, and an order of the experiments that shows it."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.feedback import progress
from gpuvis.modules.analysis.expression import Scaled, mean_and_spread, varying
from gpuvis.modules.data import ModuleData, Property, Side

_CELLS_AT_ONCE = 1 << 22
_MOST_CLUSTERED = 2000
_MOST_LEAF_ORDERED = 300
_MOST_CLASSES = 30
_LEAST_COVERED = 0.9


@dataclass(frozen=True, eq=False)
class Activity:
    kind: Literal["activity", "expression", "membership"]
    values: Floats  # (modules, experiments), NaN where unknown
    experiments: Ints  # of each column


@dataclass(frozen=True, eq=False)
class Columns:
    """An order of an activity's columns, in named groups or in one without a name."""

    order: Ints
    edges: Ints
    names: Sequence[str]


def standardised(values: Floats) -> Floats:
    """Return each row as z-scores; a row that never varies becomes 0."""
    mean, spread = mean_and_spread(values, 1)
    return (values - mean[:, None]) / varying(mean, spread)[:, None]


def _mean_expression(data: ModuleData, scaled: Scaled, experiments: Ints) -> Floats:
    members = data.genes.members.as_matrix().tocsc()
    genes = data.genes.members.used()
    total = np.zeros((len(data.modules), len(experiments)), np.float32)
    count = np.zeros_like(total)

    step = _CELLS_AT_ONCE // len(experiments) + 1
    for start in range(0, len(genes), step):
        progress("Averaging the modules' expression", start / len(genes))
        block = genes[start : start + step]
        cells = scaled.cells(block, experiments)
        total += members[:, block] @ np.nan_to_num(cells)
        count += members[:, block] @ np.isfinite(cells).astype(np.float32)
    return total / np.where(count > 0, count, np.nan)


def activity_of(data: ModuleData, z_scores: Scaled | None) -> Activity | None:
    """Return the source's activities, or else mean expression, or else the modules' experiments."""
    if data.activities is not None:
        experiments = np.flatnonzero(np.isfinite(data.activities).any(axis=0))
        return Activity("activity", standardised(data.activities[:, experiments]), experiments)

    if z_scores is not None:
        experiments = np.flatnonzero(z_scores.measured.columns >= 0)
        return Activity("expression", _mean_expression(data, z_scores, experiments), experiments)

    if data.has_experiments:
        members = data.experiments.members
        used = members.used()
        return Activity("membership", members.as_matrix()[:, used].toarray(), used)
    return None


def ward_tree(distances: Floats) -> Floats:
    """Return SciPy's linkage for condensed distances, with like leaves adjacent if they are few."""
    from scipy.cluster.hierarchy import linkage, optimal_leaf_ordering

    tree = linkage(distances, "ward")
    if 1 < len(tree) < _MOST_LEAF_ORDERED:
        tree = optimal_leaf_ordering(tree, distances)
    return np.asarray(tree)


def _alike_together(values: Floats) -> Ints:
    """Order columns by clustering or, if they are too many, by their most active row."""
    from scipy.cluster.hierarchy import leaves_list
    from scipy.spatial.distance import squareform

    if values.shape[1] < 3:
        return np.arange(values.shape[1])
    if values.shape[1] > _MOST_CLUSTERED:
        return np.lexsort((-values.max(axis=0), values.argmax(axis=0)))

    products = (values.T @ values).astype(float)
    squares = products.diagonal()
    distances = np.sqrt((squares[:, None] + squares - 2 * products).clip(0))
    return leaves_list(ward_tree(squareform(distances, checks=False))).astype(np.int64)


def groupings(side: Side) -> dict[str, list[Property]]:
    """Return the columns of classes that part the experiments, putting none in two classes."""
    by_column = defaultdict(list)
    for one in side.properties:
        by_column[one.group or "class"].append(one)
    return {
        name: classes
        for name, classes in by_column.items()
        if len(classes) > 1
        and np.bincount(np.concatenate([one.items for one in classes])).max() < 2
    }


def _class_of(activity: Activity, side: Side, classes: Sequence[Property]) -> Ints:
    """Return each column's class; the columns without one form a last."""
    numbers = np.full(len(side.names), len(classes))
    for number, one in enumerate(classes):
        numbers[one.items] = number
    return numbers[activity.experiments]


def telling_grouping(activity: Activity, side: Side) -> str:
    """Name the grouping that explains most of the activity for its number of classes, if any."""
    values = np.nan_to_num(activity.values)
    values = values - values.mean(axis=1, keepdims=True)
    variation = np.square(values).sum()
    count = values.shape[1]

    scores = {"": 0.0}
    for name, classes in groupings(side).items():
        numbers = _class_of(activity, side, classes)
        present = np.unique(numbers)
        covered = np.mean(numbers < len(classes)) >= _LEAST_COVERED
        if covered and variation and 1 < len(present) <= min(_MOST_CLASSES, count / 2):
            parts = (values[:, numbers == number] for number in present)
            explained = sum(np.square(part.sum(axis=1)).sum() / part.shape[1] for part in parts)
            scores[name] = float(explained / variation - (len(present) - 1) / (count - 1))
    return max(scores, key=scores.__getitem__)


def _leading_number(title: str) -> float:
    start = re.match(r"[0-9]+(\.[0-9]+)?", title)
    return float(start[0]) if start else np.inf


def arranged_columns(activity: Activity, rows: Ints, side: Side, grouping: str) -> Columns:
    """Split the columns by a grouping, if one is named, and cluster those of each class."""
    values = np.nan_to_num(activity.values[rows])
    classes = groupings(side).get(grouping, [])
    numbers = _class_of(activity, side, classes)
    titles = [one.name.removeprefix(f"{one.group}: ") for one in classes]
    titles.append("others" if classes else "")

    present = np.unique(numbers).tolist()
    if all(title[:1].isdigit() for title in titles[:-1]):  # times or doses
        present.sort(key=lambda number: _leading_number(titles[number]))
    parts = [np.flatnonzero(numbers == number) for number in present]
    parts = [part[_alike_together(values[:, part])] for part in parts]
    edges = np.cumsum([0, *map(len, parts)])
    return Columns(np.concatenate(parts), edges, [titles[number] for number in present])
