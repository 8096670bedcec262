"""A random process as a list of arithmetic instructions, from which each path makes its code."""

from typing import NamedTuple

from gpuvis.arrays import Floats

# The first two places of a state, and the values that the second can have.
TIME, STATUS = range(2)
GOING, ARRIVED, FAULTY = range(3)

# Of the 64 bits of a draw, the low ones give a waiting time and the others a uniform number.
WAITING_BITS = 24


class Instruction(NamedTuple):
    """An operator, and the positions of the earlier instructions whose results it takes.

    These take none: `state` and `constant` read the place `value`, `number` is `value` itself,
    `stop` is the next time to be recorded, and `uniform` and `waiting` come from the step's draw.
    Truth is 1 or 0. A `quick` function may be off in its last two digits.
    """

    operator: str
    operands: tuple[int, ...] = ()
    value: float = 0


class Code(NamedTuple):
    instructions: tuple[Instruction, ...]
    results: tuple[int, ...]  # positions of instructions


class Process(NamedTuple):
    """Numbers are kept apart from the code, so that changing them compiles nothing."""

    step: Code  # gives the next state
    observe: Code  # gives what is recorded of a state
    constants: Floats
    initial: Floats
