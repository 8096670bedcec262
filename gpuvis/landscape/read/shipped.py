"""The sample's solution, as far as it ships with gpuvis, so that its first picture needs no solver.

The file holds every peak and 1D marginal, but of the 2D marginals only the last step.
`scripts/solve_sample.py` writes it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.landscape.data import Marginal, Projection, Run
from gpuvis.landscape.read.store import pack, unpack


class _Deferred(Marginal):
    """A marginal whose earlier steps are worked out when first asked for."""

    _last: Marginal
    _load: Callable[[], Floats]

    def __init__(self, last: Marginal, load: Callable[[], Floats]) -> None:
        steps = np.arange(last.steps[-1] + 1)
        vars(self).update(
            counts=last.counts, widths=last.widths, steps=steps, _last=last, _load=load
        )

    @cached_property
    def values(self) -> Floats:  # type: ignore[override]
        return self._load()

    def at(self, step: int) -> Floats:
        return (self._last.at if step >= self.steps[-1] else super().at)(step)

    def transposed(self) -> Marginal:
        return _Deferred(self._last.transposed(), lambda: self.values.swapaxes(1, 2))


@dataclass(frozen=True, eq=False)
class Shipped:
    run: Run
    states: Ints  # of the system's last real peaks
    passage_times: Floats  # between them

    def completed_by(self, solve: Callable[[], Run]) -> Run:
        """Return the whole run. It calls `solve` once, and only if a missing step is asked for."""
        solved = cache(solve)

        def whole(key: Projection) -> Marginal:
            part = self.run.marginals[key]
            return (
                part if len(key) == 1 else _Deferred(part, lambda: solved().marginals[key].values)
            )

        return replace(self.run, marginals={key: whole(key) for key in self.run.marginals})


def read_shipped(path: Path) -> Shipped:
    with np.load(path, allow_pickle=False) as arrays:
        return Shipped(unpack(arrays), arrays["passage_states"], arrays["passage_times"])


def write_shipped(path: Path, shipped: Shipped) -> None:
    def last_step(part: Marginal) -> Marginal:
        return replace(part, steps=part.steps[-1:], values=part.values[-1:])

    run = shipped.run
    kept = {key: last_step(part) if len(key) > 1 else part for key, part in run.marginals.items()}
    passages = {"passage_states": shipped.states, "passage_times": shipped.passage_times}
    np.savez_compressed(path, allow_pickle=False, **pack(replace(run, marginals=kept)), **passages)
