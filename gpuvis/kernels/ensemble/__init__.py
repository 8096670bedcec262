"""Many runs of a random process, such as a reaction network, recorded at given times.

The process is a `program`, and each path generates its own code from that: `cpu` has a run in each
lane of a vector, and `gpu` one in each thread. A run has a stream of random numbers of its own, so
its result depends only on the seed and on its number.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gpuvis.arrays import Array, Floats, Ints
from gpuvis.kernels.ensemble.program import (
    ARRIVED,
    GOING,
    STATUS,
    WAITING_BITS,
    Code,
    Instruction,
    Process,
)
from gpuvis.kernels.operation import operation

_C_NAMES = ("exp", "log", "log10", "sqrt", "floor", "ceil", "trunc", "sin", "cos", "sinh", "tanh")
_INVERSES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_OPERATORS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("add", "subtract", "multiply", "divide", *_C_NAMES)},
    **{f"a{name}": getattr(np, f"arc{name}") for name in _INVERSES},
    "pow": np.power,
    "min": np.minimum,
    "max": np.maximum,
    "less": lambda a, b: np.less(a, b).astype(float),
    "at most": lambda a, b: np.less_equal(a, b).astype(float),
    "select": lambda condition, a, b: np.where(condition != 0, a, b),
}


class Runs(NamedTuple):
    amounts: Floats  # (runs, times, observed); 0 from where a run ended early
    last: Floats  # (runs, state): a run is complete if its status is ARRIVED
    steps: Ints


def _birth_and_death(rng: np.random.Generator, size: int) -> tuple[Any, ...]:
    listed = [
        *(("state", (), 0), ("state", (), 2), ("stop",), ("uniform",), ("waiting",)),  # 0 to 4
        *(("constant", (), 0), ("number", (), 0), ("number", (), 1), ("number", (), -1)),  # to 8
        *(("add", (5, 1)), ("divide", (4, 9)), ("add", (0, 10)), ("less", (11, 2))),  # to 12
        *(("multiply", (3, 9)), ("less", (13, 5)), ("select", (14, 7, 8))),  # to 15
        *(("select", (12, 15, 6)), ("add", (1, 16)), ("min", (11, 2)), ("select", (12, 6, 7))),
    ]
    step = Code(tuple(Instruction(*item) for item in listed), (18, 19, 17))  # type: ignore[arg-type]
    observe = Code((Instruction("state", (), 2),), (0,))
    process = Process(step, observe, rng.uniform(5, 9, 1), np.array([0.0, 0, 3]))
    return process, np.array([0, 0.5, 0.5, 2]), int(rng.integers(2**62)), 5, size, 30


def _work(process: Process, times: Floats, seed: int, first: int, runs: int, most: int) -> float:
    """Suppose long runs: NumPy pays for each instruction of each step, however few the runs."""
    return max(runs, 1000) * min(most, 10_000) * len(process.step.instructions)


@operation(_birth_and_death, work=_work)
def run_ensemble(
    process: Process, times: Floats, seed: int, first: int, runs: int, most: int
) -> Runs:
    """Make the runs with the numbers from `first` on.

    For each of the `times`, a run takes steps until its status is no longer GOING, and is then
    observed. It ends early if the status is FAULTY, or after `most` steps in all.
    """
    amounts = np.zeros((runs, len(times), len(process.observe.results)))
    last = np.empty((runs, len(process.initial)))
    steps = np.zeros(runs, np.int64)

    live = np.arange(runs)
    state = np.repeat(process.initial[:, None], runs, axis=1)
    streams = seed_streams(seed, first + live)
    recorded = np.zeros(runs, np.int64)
    while len(live):
        uniform, waiting = _draw(streams)
        given = {"stop": times[recorded], "uniform": uniform, "waiting": waiting}
        state = _evaluate(process.step, process.constants, state, given)
        steps[live] += 1

        arrived = state[STATUS] == ARRIVED
        if arrived.any():
            observed = _evaluate(process.observe, process.constants, state[:, arrived], {})
            amounts[live[arrived], recorded[arrived]] = observed.T
            recorded += arrived

        complete = recorded == len(times)
        out_of_steps = steps[live] >= most
        state[STATUS, arrived & ~complete] = GOING
        going = (state[STATUS] == GOING) & ~out_of_steps
        if not going.all():
            last[live[~going]] = state[:, ~going].T
            live, recorded = live[going], recorded[going]
            state, streams = state[:, going], streams[:, going]
    return Runs(amounts, last, steps)


def _evaluate(code: Code, constants: Floats, state: Floats, given: dict[str, Floats]) -> Floats:
    values: list[Any] = []
    with np.errstate(all="ignore"):
        for operator, operands, value in code.instructions:
            if operands:
                function = _OPERATORS[operator.removeprefix("quick ")]
                values.append(function(*(values[index] for index in operands)))
            elif operator in ("state", "constant"):
                values.append((state if operator == "state" else constants)[int(value)])
            else:
                values.append(given.get(operator, np.float64(value)))

    results = np.empty((len(code.results), state.shape[1]))
    for row, index in zip(results, code.results, strict=True):
        row[:] = values[index]
    return results


def seed_streams(seed: int, numbers: Ints) -> Array:
    """Return the (4, runs) words that start each run's generator: outputs of SplitMix64."""

    def mix(words: Array) -> Array:
        words = (words ^ (words >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
        words = (words ^ (words >> 27)) * np.uint64(0x94D049BB133111EB)
        return words ^ (words >> 31)

    origin = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    places = (4 * numbers + np.arange(1, 5)[:, None]).astype(np.uint64)
    return mix(origin + places * np.uint64(0x9E3779B97F4A7C15))


def _draw(streams: Array) -> tuple[Floats, Floats]:
    """Move the xoshiro256+ generators on, and return their uniform and exponential numbers."""
    bits = streams[0] + streams[3]
    shifted = streams[1] << 17
    streams[2] ^= streams[0]
    streams[3] ^= streams[1]
    streams[1] ^= streams[2]
    streams[0] ^= streams[3]
    streams[2] ^= shifted
    streams[3] = (streams[3] << 45) | (streams[3] >> 19)
    uniform = (bits >> WAITING_BITS) / 2.0 ** (64 - WAITING_BITS)

    # The logarithm is spelled out in single precision, so that every path rounds it alike.
    odd = ((bits & (2**WAITING_BITS - 1)) | 1).astype(np.float32).view(np.int32)
    power = (odd - 0x3F3504F3) >> 23
    fraction = (odd - (power << 23)).view(np.float32)  # from √½ to √2
    ratio = (fraction - 1) / (fraction + 1)
    square = ratio * ratio
    logarithm = ratio * (2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7))))
    waiting = (WAITING_BITS - power).astype(np.float32) * 0.6931471805599453 - logarithm
    return uniform, waiting.astype(float)
