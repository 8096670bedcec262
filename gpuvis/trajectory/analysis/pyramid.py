"""Exact summaries of any range of a long series, at a cost that hardly depends on its length."""

from collections.abc import Callable

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.kernels.device_array import Kept, to_host
from gpuvis.kernels.pyramid import build_pyramid, query_pyramid

Scan = Callable[[Ints, Ints], Kept]


class Pyramid:
    """`scan(first, last)` summarises ranges by reading them.

    It is run once over all leaves, of `leaf` items each. After that a range reads only its ragged
    ends; what lies between them comes from the pyramid.
    """

    def __init__(self, scan: Scan, length: int, leaf: int, maxima: int) -> None:
        self.length = length
        self.leaf = leaf
        self.maxima = maxima
        self._scan = scan
        self._count = length // leaf
        self._rows: Kept | None = None

    def rows(self) -> Kept:
        if self._rows is None:
            bounds = np.arange(0, (self._count + 1) * self.leaf, self.leaf)
            self._rows = build_pyramid.keep(self._scan(bounds[:-1], bounds[1:]), self.maxima)
        return self._rows

    def leaves(self) -> Floats:
        return to_host(self.rows())[: self._count]

    def scan(self, first: Ints, last: Ints) -> Floats:
        """Return one summary for each short range, by reading it."""
        return to_host(self._scan(first, last))

    def summarise(self, first: Ints, last: Ints) -> Floats:
        """Return one read-only summary for each half-open range."""
        return to_host(self.keep_summaries(first, last))

    def keep_summaries(self, first: Ints, last: Ints) -> Kept:
        """Like `summarise`, but the summaries stay where they were made."""
        low = (first + (self.leaf - 1)) // self.leaf
        high = last // self.leaf
        if not (high > low).any():
            return self._scan(first, last)

        starts, stops = np.empty((2, len(first), 2), np.int64)
        starts[:, 0] = first
        stops[:, 1] = last
        np.minimum(low * self.leaf, last, out=stops[:, 0])
        np.maximum(high * self.leaf, stops[:, 0], out=starts[:, 1])
        ends = self._scan(starts.ravel(), stops.ravel()).reshape(len(first), 2, -1)

        whole_leaves = np.minimum(low, high), high
        return query_pyramid.keep(self.rows(), self._count, self.maxima, *whole_leaves, ends)


class GrownPyramid(Pyramid):
    """The pyramid of a series that has grown: an earlier one for the start, a new one for the rest.

    The earlier one is asked only about whole leaves before `settled`, which no addition changes.
    """

    def __init__(self, scan: Scan, length: int, earlier: Pyramid, settled: int) -> None:
        super().__init__(scan, length, earlier.leaf, earlier.maxima)
        self.start = Pyramid(scan, earlier.length, earlier.leaf, earlier.maxima)
        self.start._rows = earlier.rows()
        self.cut = cut = settled // earlier.leaf * earlier.leaf
        self._rest = Pyramid(
            lambda first, last: scan(first + cut, last + cut), length - cut, self.leaf, self.maxima
        )

    def keep_summaries(self, first: Ints, last: Ints) -> Kept:
        cut = self.cut
        start = self.start.summarise(np.minimum(first, cut), np.minimum(last, cut))
        rest = self._rest.summarise(np.maximum(first - cut, 0), np.maximum(last - cut, 0))
        joined = start + rest
        joined[:, : self.maxima] = np.maximum(start, rest)[:, : self.maxima]
        return joined


def grown(fresh: Pyramid, earlier: Pyramid, unsettled: int) -> Pyramid:
    """Let a pyramid reuse an earlier one's work, whose last `unsettled` items may have changed.

    Once the rest is long, one pyramid is built anew for all, which spreads over many additions.
    """
    settled = max(0, earlier.length - unsettled)
    if isinstance(earlier, GrownPyramid):
        settled = earlier.cut
        earlier = earlier.start
    if earlier._rows is None or fresh.length - settled > settled / 16:
        return fresh
    return GrownPyramid(fresh._scan, fresh.length, earlier, settled)
