"""Brush evaluation: which cells meet a rule made of ranges joined by and, or and not."""

from collections.abc import Sequence

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints, frozen
from gpuvis.kernels.operation import operation

AND = -1
OR = -2
NOT = -3
DEEPEST = 64  # a GPU thread keeps its stack in the bits of one register


def _example(rng: np.random.Generator, size: int) -> tuple[list[Floats], Floats, Ints]:
    values = np.round(rng.random((4, size)), 1).astype(np.float32)
    values[rng.random(values.shape) < 0.05] = np.nan
    bounds = np.array([(0.2, 0.8), (-np.inf, 0.5), (0.7, np.inf), (0.1, 0.9)], np.float32)
    return list(frozen(values)), bounds, np.array([0, 1, NOT, 2, OR, AND, 3, AND], np.int32)


@operation(_example, numpy_ns=1)
def select_cells(columns: Sequence[Floats], bounds: Floats, program: Ints) -> Bools:
    """Run a postfix program for every cell, and return its answers.

    An entry i >= 0 pushes whether `bounds[i, 0] <= columns[i] <= bounds[i, 1]`, which NaN never is.
    AND and OR join the top two answers and NOT turns the top one. Columns are contiguous float32
    (cells,), and `bounds` is float32. The stack may grow to `DEEPEST`.
    """
    stack: list[Bools] = []
    for step in program.tolist():
        if step >= 0:
            stack.append((columns[step] >= bounds[step, 0]) & (columns[step] <= bounds[step, 1]))
        elif step == NOT:
            stack.append(~stack.pop())
        else:
            stack.append(stack.pop() & stack.pop() if step == AND else stack.pop() | stack.pop())
    return stack.pop()
