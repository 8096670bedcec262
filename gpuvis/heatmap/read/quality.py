"""A second matrix with the quality of each value: numbers, or present and absent calls."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from gpuvis.arrays import frozen
from gpuvis.errors import GpuvisError
from gpuvis.feedback import note
from gpuvis.files.expression import read_expression
from gpuvis.files.expression.columns import calls
from gpuvis.files.expression.matrix import Expression, Quality, gathered, rows_of
from gpuvis.files.expression.pairing import kind_by_range
from gpuvis.files.formats.head import Head
from gpuvis.files.table import read_table
from gpuvis.heatmap.read.sorting import holds_calls


def read_quality(path: Path) -> Expression:
    """Calls come as numbers, and as their own quality, which tells them from p-values."""
    start = Head(path).table
    if not (start and holds_calls(start)):
        return read_expression(path)
    table = read_table(path, header=True)
    values = np.column_stack([calls(table, column) for column in range(1, table.width)])
    return Expression(path.name, values, table.text(0), table.names[1:], Quality("call", values))


def with_quality(matrix: Expression, graded: Expression) -> Expression:
    """Match by name, and by position where the two share no name but have the same size."""
    places = []
    for what, ours, theirs in (
        ("genes", matrix.genes, graded.genes),
        ("samples", matrix.samples, graded.samples),
    ):
        found = rows_of(ours, theirs)
        if found.max() < 0 and len(ours) == len(theirs):
            found = np.arange(len(ours))
            note(
                f"{graded.name} names other {what} than {matrix.name}; they were matched by"
                " position."
            )
        elif found.max() < 0:
            raise GpuvisError(
                f"{graded.name} has none of the {what} of {matrix.name}. Give both the same names."
            )
        elif found.min() < 0:
            note(f"{graded.name} gives no quality for {np.count_nonzero(found < 0):,} {what}.")
        places.append(found)

    values = gathered(graded.values, places[0]).take(places[1], 1)
    values[:, places[1] < 0] = np.nan
    are_calls = graded.quality is not None and graded.quality.values is graded.values
    return replace(
        matrix,
        quality=Quality(
            "call" if are_calls else kind_by_range(values, graded.name), frozen(values)
        ),
    )
