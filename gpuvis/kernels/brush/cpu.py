"""Brush evaluation with Numba.

A range and the join that follows it make one vectorised pass, with no temporary.
"""

from collections.abc import Sequence

import numpy as np

from gpuvis.arrays import Bools, Floats, Ints, frozen
from gpuvis.kernels.brush import AND, NOT, OR
from gpuvis.kernels.jit import jit


def select_cells(columns: Sequence[Floats], bounds: Floats, program: Ints) -> Bools:
    steps = [*program.tolist(), 0]
    stack = []
    at = 0
    while at < len(program):
        step = steps[at]
        join = steps[at + 1]
        if step >= 0:
            if join in (AND, OR):
                at += 1
            else:
                stack.append(np.empty(len(columns[step]), bool))
            _test(
                frozen(columns[step].view()),
                bounds[step, 0],
                bounds[step, 1],
                join,
                stack[-1].view(np.uint8),
            )
        elif step == NOT:
            np.logical_not(stack[-1], out=stack[-1])
        else:
            (np.logical_and if step == AND else np.logical_or)(stack[-2], stack[-1], out=stack[-2])
            stack.pop()
        at += 1
    return stack.pop()


@jit()
def _test(values: Floats, low: float, high: float, join: int, answers: Ints) -> None:
    if join == AND:
        for i in range(len(values)):
            answers[i] &= np.uint8((values[i] >= low) & (values[i] <= high))
    elif join == OR:
        for i in range(len(values)):
            answers[i] |= np.uint8((values[i] >= low) & (values[i] <= high))
    else:
        for i in range(len(values)):
            answers[i] = np.uint8((values[i] >= low) & (values[i] <= high))
