"""Long steps for a stiff chain, whose fastest rates would make uniformisation take millions.

A step applies a Padé approximation of the exponential, of order 11, which damps whatever is too
fast for it. Its six poles are three conjugate pairs, so a step is three sparse complex solves.
Unlike uniformisation it subtracts, so probabilities within its error of zero are set to zero.
"""

import functools
import math
from typing import Any

import numpy as np

from gpuvis.arrays import Bools, Floats, frozen
from gpuvis.feedback import progress
from gpuvis.kinetics.master.chain import Chain
from gpuvis.kinetics.master.elimination import fill, operations

_PARTS = 4  # shorter steps that a step is checked against, or replaced by
_AGREEMENT = 1e-7  # the shorter steps are then thousands of times as accurate
_TRUSTED = 1e-11
_MOST_FILL = 5e6  # entries of one factorisation
_KEPT_LENGTHS = 6


def implicit_work(chain: Chain, steps: int) -> float:
    """Estimate the work of so many steps, in the multiplications of uniformisation."""
    if fill(chain) > _MOST_FILL:
        return math.inf
    return _KEPT_LENGTHS * _factoring_work(chain) + (steps + 50) * _solving_work(chain)


def _factoring_work(chain: Chain) -> float:
    return 3 * (1e6 + 3000 * chain.count + 3 * operations(chain))


def _solving_work(chain: Chain) -> float:
    return 3 * (1e5 + 10 * fill(chain))


class Implicit:
    """Moves one vector on through a chain, remembering which steps have proved accurate.

    Time only smooths the vector, so a step that was accurate stays so.
    """

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._trusted = 0.0
        self._factoring = _factoring_work(chain)
        self._solving = _solving_work(chain)
        self._factors = functools.lru_cache(_KEPT_LENGTHS)(self._factorise)

    @functools.cached_property
    def _generator(self) -> tuple[Any, Bools]:
        """The matrix of rates, and which of its entries are the diagonal, none left out."""
        from scipy import sparse

        chain = self._chain
        matrix = sparse.csc_array(chain.flows() + sparse.eye_array(chain.count))
        columns = np.repeat(np.arange(chain.count), np.diff(matrix.indptr))
        diagonal = matrix.indices == columns
        matrix.data[diagonal] = -chain.exits
        return matrix, diagonal

    def advance(self, vector: Floats, duration: float) -> tuple[Floats, Floats]:
        """Return the probabilities after `duration`, and the expected meetings with each wall."""
        chain = self._chain
        before = np.append(vector, np.zeros(len(chain.space.heights)))
        after = self._cross(before, float(f"{duration:.13g}"))
        result = after[: chain.count].copy()
        met = np.abs(after[chain.count :])

        result[result < -4 * result.min()] = 0
        left = before.sum() - met[chain.reflecting :].sum()
        if left > 0.5:  # rounding leaks a little in each of the firings that a step stands for
            result *= left / result.sum()
        return frozen(result), met

    def _cross(self, values: Floats, duration: float) -> Floats:
        """Move the probabilities, and after them the meetings with each wall so far."""
        chain = self._chain
        if duration <= self._trusted:
            return self._step(values, duration)
        if chain.work(duration) < self._factoring:
            vector, met = chain.advance(np.maximum(values[: chain.count], 0), duration)
            return np.append(vector, values[chain.count :] + met)

        coarse = self._step(values, duration)
        fine = values
        for _ in range(_PARTS):
            fine = self._step(fine, duration / _PARTS)
        difference = np.abs(fine - coarse)[: chain.count].sum()
        rounding = 1e-16 * chain.speed * duration
        if difference <= _AGREEMENT + rounding:
            self._trusted = duration if difference <= _TRUSTED + rounding else duration / _PARTS
            return fine

        for _ in range(_PARTS):
            values = self._cross(values, duration / _PARTS)
        return values

    def _step(self, values: Floats, duration: float) -> Floats:
        chain = self._chain
        chain.space.spend(self._solving, chain.speed)
        vector = values[: chain.count]
        stays = np.zeros(len(chain.border))
        sections = zip(_sections(), self._factors(duration), strict=True)
        for (pole, residue, constant), factors in sections:
            solved = factors.solve(vector * (2 * residue))
            vector = constant * vector + solved.real
            stays += (solved[chain.border] * (duration / pole)).real
        met = values[chain.count :] + chain.per_wall(stays * chain.border_rates)
        return np.concatenate([vector, met])

    def _factorise(self, duration: float) -> list[Any]:
        from scipy.sparse.linalg import splu

        chain = self._chain
        chain.space.spend(self._factoring, chain.speed)
        generator, diagonal = self._generator
        matrix = generator.astype(complex)
        factors = []
        for pole, _, _ in _sections():
            progress(f"Solving on {chain.count:,} states")
            matrix.data = duration * generator.data - pole * diagonal
            factors.append(splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}))
        return factors


@functools.cache
def _sections() -> list[tuple[complex, complex, float]]:
    """Return the approximation as a product of factors c + r/(z − p) + the conjugate: (p, r, c).

    Each is 1 at z = 0. As one sum of fractions, it would cancel a hundred times as many digits.
    """

    def roots(degree: int, sign: int) -> list[complex]:
        terms = [math.comb(degree, n) / math.perm(11, n) * sign**n for n in range(degree + 1)]
        found = np.roots(terms[::-1]).astype(complex)
        return sorted(found[found.imag >= 0], key=lambda root: root.imag)

    sections = []
    for zero, pole in zip(roots(5, 1), roots(6, -1), strict=True):
        zeros = [zero, zero.conjugate()] if zero.imag else [zero]
        above = math.prod(1 - pole / root for root in zeros)
        residue = above * abs(pole) ** 2 / (2j * pole.imag)
        sections.append((pole, residue, 1 + 2 * (residue / pole).real))
    return sections
