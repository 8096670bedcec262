"""Bootstraps or Gibbs samples, brought down to one number per value as they stream past."""

from collections.abc import Iterable

import numpy as np

from gpuvis.arrays import Floats
from gpuvis.files.expression.matrix import inferential_relative_variance


def summarise_draws(draws: Iterable[Floats]) -> tuple[Floats | None, int]:
    """Return each row's inferential relative variance, and the number of draws.

    Under two draws have no variance. Sums are taken from the first draw, so that large counts with
    a small variance keep their digits.
    """
    stream = iter(draws)
    first = next(stream, None)
    if first is None:
        return None, 0

    first = first.astype(np.float64)
    sums = np.zeros_like(first)
    squares = np.zeros_like(first)
    offsets = np.empty_like(first)
    count = 1
    with np.errstate(all="ignore"):
        for draw in stream:
            np.subtract(draw, first, out=offsets)
            sums += offsets
            squares += np.square(offsets, out=offsets)
            count += 1
        if count < 2:
            return None, count

        variance = (squares - sums * sums / count) / (count - 1)
        relative = inferential_relative_variance(variance, first + sums / count)
        return relative.astype(np.float32), count
