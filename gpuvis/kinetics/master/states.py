"""The states that a network can reach inside walls, found breadth first.

The walls can move outwards later.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.errors import GpuvisError, some
from gpuvis.feedback import note, progress
from gpuvis.kernels.jit import jit
from gpuvis.kinetics.formula import Formula
from gpuvis.kinetics.formula_compiler import Programs, call
from gpuvis.kinetics.master.state_count import estimate_states
from gpuvis.kinetics.network import Network, TooHard
from gpuvis.limits import check_limit, limit

# The target of a reaction that cannot fire; one that would cross wall w has the target -2 - w.
NOWHERE = -1

_VISITS = 2**18  # between reports of progress
_CENSUS_STATES = 200_000  # a space that passes this size is estimated before more of it is listed
_MOST_COUNT = 2**30
_WORK_PER_STEP = 200  # the fixed cost of a step, in multiplications
_SAMPLE = "Use --method sampled, or gpuvis simulate."


def uniformisation_work(speed: float, entries: int, duration: float) -> float:
    """Count multiplications: there is a step for each firing in the busiest state."""
    return speed * duration * (entries + _WORK_PER_STEP)


class StateSpace:
    """States in the order of discovery, from the initial one, with each reaction's rate and target.

    A wall is a bound `normal @ state <= height`. The first `fixed` walls are the user's limits.
    Each counted species also has a wall above and one below it, unless a limit holds it; `widen`
    moves those.

    `rates` replace the network's own, and `share` scales the limits on states and work.
    """

    def __init__(
        self,
        network: Network,
        limits: Mapping[str, int],
        rates: Sequence[Formula] | None = None,
        share: float = 1,
    ) -> None:
        self.network = network
        self._share = share
        self.spent = 0.0  # work so far that could not be foreseen
        self.most_spent = share * limit("solver-work")
        self.changes = network.stoichiometry()
        self.count = 1
        initial = np.array(network.initial[: network.counted], np.int64)
        if initial.max(initial=0) >= _MOST_COUNT:
            name = network.variables[initial.argmax()]
            raise TooHard(f"{network.source}: {name} has too many copies to solve for. {_SAMPLE}")

        limits = {_limited_species(network, name): most for name, most in limits.items()}
        buffers = _buffers(network, self.changes, limits)
        self.fixed = len(buffers)
        self.limited = list(buffers)
        axes = np.eye(network.counted, dtype=np.int64)
        free = axes[sum(buffers.values(), 0 * initial) == 0]
        self.normals = np.vstack([*buffers.values(), free, -free])
        self._start = self.normals @ initial
        self._jumps = np.abs(self.normals @ self.changes.T).max(axis=1, initial=0)
        self.heights = self._start + 2 * self._jumps + 2
        self.heights[: self.fixed] = [min(limits[name], _MOST_COUNT) for name in buffers]
        rates = rates or [reaction.rate for reaction in network.reactions]
        self._programs = Programs([rates, list(network.amounts)])
        self._states = initial[None].astype(np.int32)
        self._targets = np.empty((1, len(self.changes)), np.int32)
        self._rates = np.empty((1, len(self.changes)))
        self._table = np.empty(0, np.int32)
        self._visited = 0
        self._explore()

    @property
    def states(self) -> Ints:
        return self._states[: self.count]

    @property
    def targets(self) -> Ints:
        return self._targets[: self.count]

    @property
    def rates(self) -> Floats:
        return self._rates[: self.count]

    @property
    def rate_program(self) -> int:
        """The address of the machine code that gives a state's rates."""
        return self._programs.addresses[0]

    def species_at(self, wall: int) -> int:
        return int(np.abs(self.normals[wall]).argmax())

    def reach(self, wall: int) -> int:
        """Return how far a wall is from the initial state."""
        return int(self.heights[wall] - self._start[wall])

    def widen(self, walls: Ints, factor: float = 0.3) -> None:
        """Move walls outwards and add the states behind them.

        The states so far keep their numbers.
        """
        for wall in walls:
            self.heights[wall] += max(int(factor * self.reach(wall)), 2 * self._jumps[wall], 4)
            if self.heights[wall] >= _MOST_COUNT:
                raise TooHard(
                    f"{self.network.source}: the counts grow without bound. {self.remedy()}"
                )
        self._explore()

    def extend(self, levels: Ints, duration: float) -> None:
        """Move the walls out to these levels.

        Refuse as soon as solving for `duration` is seen to be too much.
        """
        self.heights = np.maximum(self.heights, np.minimum(levels, _MOST_COUNT - 1))
        self._explore(duration)

    def find(self, states: Ints) -> Ints:
        """Return the number of each of these states, or -1 for one that is not in the space."""
        return self._look_up(states, add=False)

    def include(self, states: Ints) -> None:
        """Add states that no reaction leads to, with the walls moved past them."""
        levels = (states.astype(np.int64) @ self.normals.T).max(axis=0)
        for name, level, height in zip(self.limited, levels, self.heights, strict=False):
            if level > height:
                raise GpuvisError(
                    f"{self.network.source}: an event takes {name} to {level:,} copies, over its"
                    f" limit of {height:,}. Raise the limit."
                )
        free = slice(self.fixed, None)
        self.heights[free] = np.maximum(self.heights, levels)[free]
        self._look_up(states, add=True)
        self._explore()

    def _look_up(self, states: Ints, add: bool) -> Ints:
        if self.count + len(states) + 1 >= len(self._states):
            self._make_room(len(states))
        numbers, self.count = _numbers(self._states, self._table, self.count, states, add)
        return numbers

    def evaluate(
        self, program: int, settings: Floats, results: int, states: Ints | None = None
    ) -> Floats:
        """Run a program on each state, followed by the settings. Return (states, results)."""
        states = self.states if states is None else states
        table = np.empty((len(states), results))
        _evaluate(program, states, np.append(np.zeros(states.shape[1]), settings), table)
        return table

    def spend(self, work: float, speed: float) -> None:
        """Count work as it is done, and refuse to go on once there has been too much."""
        self.spent += work
        self.check_multiplications(self.spent, speed, self.most_spent)

    def check_multiplications(self, work: float, speed: float, most: float = math.inf) -> None:
        """Refuse to go on if that would take too long."""
        if work > min(most, self._share * limit("solver-work")):
            subject = (
                f"Solving {self.network.source} on {self.count:,} states or more, with rates up to"
                f" {speed:.3g},"
            )
            self._refuse("solver-work", work, subject)

    def _refuse(self, name: str, amount: float, subject: str) -> None:
        try:
            check_limit(name, amount, subject, self.remedy())
        except GpuvisError as error:
            raise TooHard(str(error)) from None
        raise TooHard(f"{subject} would take minutes. Pass --method exact to wait for it.")

    def remedy(self) -> str:
        spans = np.ptp(self.states, axis=0)
        names = (self.network.variables[index] for index in np.argsort(-spans, kind="stable")[:3])
        widest = some(map(self.network.label, names))
        cap = "Lower the limits, or cap" if self.fixed else "Cap"
        return f"{cap} species such as {widest} with --limit NAME=COUNT. {_SAMPLE}"

    def amounts(self, order: Ints, settings: Floats | None = None) -> Ints:
        """Return every species' count in these states, with shape (states, species)."""
        network = self.network
        table = np.empty((len(order), len(network.species)), np.int32)
        values = np.append(np.zeros(network.counted), 0 if settings is None else settings)
        faults = _tabulate(self._programs.addresses[1], self.states, order, values, table)
        for name, fault in zip(network.species, faults, strict=True):
            if fault == 2:
                raise TooHard(
                    f"{network.source}: the amount of {name} is negative, undefined or too large in"
                    " some states.\nA landscape shows molecule counts; make it a parameter in the"
                    " model."
                )
            if fault:
                note(
                    f"The amount of {name} is not always whole; it is shown rounded, and used"
                    " exactly in the rates."
                )
        return table

    def _explore(self, duration: float = 0) -> None:
        speed = 0.0
        entries = 0
        estimate = 0
        cursor = 0
        shifts = np.ascontiguousarray(self.changes @ self.normals.T)
        while cursor < self.count:
            progress(f"Listing states: {self.count:,}")
            if self.count + len(self.changes) >= len(self._states):
                self._make_room()
            arrays = self._states, self._targets, self._rates, self._table
            walls = self.normals, self.heights, shifts
            first = cursor
            cursor, self.count, sound = _visit(
                self.rate_program, self.changes, *walls, *arrays, cursor, self._visited, self.count
            )
            if not sound:
                others = self.network.initial[self.network.counted :]
                raise self.network.bad_rate([*self._states[cursor].tolist(), *others, 0])
            self._visited = max(self._visited, cursor)
            if self.count > _CENSUS_STATES and not estimate:
                start = self._states[0].astype(np.int64)
                enough = 4 * min(limit("states"), 2**26)
                estimate = estimate_states(
                    self.rate_program, start, self.changes, self.normals, self.heights, enough
                )
            # Half, to allow for the estimate's error.
            size = max(self.count, estimate // 2)
            if size > self._share * limit("states"):
                self._refuse("states", size, f"The master equation of {self.network.source}")
            if duration:
                flowing = self._targets[first:cursor] > NOWHERE
                speed = max(
                    speed, self._rates[first:cursor].sum(axis=1, where=flowing).max(initial=0)
                )
                entries += cursor - first + np.count_nonzero(flowing)
                self.check_multiplications(uniformisation_work(speed, entries, duration), speed)

    def _make_room(self, more: int = 0) -> None:
        most = min(limit("states") + 1, 2**31 - 2**20)
        room = min(max(2 * self.count, 4096), most) + 2 * len(self.changes) + more + 2
        for name in ("_states", "_targets", "_rates"):
            old = getattr(self, name)
            new = np.empty((room, old.shape[1]), old.dtype)
            new[: self.count] = old[: self.count]
            setattr(self, name, new)
        self._table = np.full(2 ** (room * 3 // 2).bit_length(), -1, np.int32)
        _index(self.states, self._table)


def _limited_species(network: Network, name: str) -> str:
    try:
        return network.species_id(name)
    except GpuvisError as error:
        raise GpuvisError(f"--limit {name}: {error}") from None


def _buffers(network: Network, changes: Ints, limits: Mapping[str, int]) -> dict[str, Ints]:
    """Return, for each limited species, how many copies of it each counted species holds."""
    buffers = {}
    for name, most in limits.items():
        if name not in network.variables[: network.counted]:
            note(f"The limit on {name} has no effect, since no reaction changes it directly.")
            continue
        content = _content(changes, network.variables.index(name))
        if (start := content @ network.initial[: network.counted]) > most:
            raise GpuvisError(
                f"{network.source} starts with {start:,.0f} copies of {name}, free or bound, over"
                f" its limit of {most:,}. Raise the limit, or lower the initial amounts with --set."
            )
        if bound := [
            other
            for other, held in zip(network.variables, content, strict=False)
            if held and other != name
        ]:
            note(f"The limit on {name} counts the copies bound in {some(bound)} too.")
        buffers[name] = content
    return buffers


def _content(changes: Ints, species: int) -> Ints:
    """Follow a species into its complexes: the sole products of bindings that can be undone."""
    known = {change.tobytes() for change in changes}
    bindings = [
        change
        for change in changes
        if change[change > 0].sum() == 1
        and change[change < 0].sum() <= -2
        and (-change).tobytes() in known
    ]
    content = np.zeros(changes.shape[1], np.int64)
    content[species] = 1
    for _ in bindings:
        for change in bindings:
            if change.argmax() != species:
                product = change.argmax()
                bound = np.maximum(-change, 0) @ content
                content[product] = min(max(content[product], bound), 2**20)
    return content


@jit(_nrt=False, inline="always")
def _place(states: Ints, table: Ints, row: int) -> np.int64:
    """Return where in the hash table this row's state is, or the free place where it belongs."""
    code = np.uint64(0)
    for species in range(states.shape[1]):
        code = (code + np.uint64(states[row, species])) * np.uint64(0x9E3779B97F4A7C15)
        code ^= code >> np.uint64(32)

    place = np.int64(code >> np.uint64(1)) & (len(table) - 1)
    while table[place] >= 0:
        differences = 0
        for species in range(states.shape[1]):
            differences |= states[table[place], species] ^ states[row, species]
        if not differences:
            break
        place = (place + 1) & (len(table) - 1)
    return place


@jit()
def _index(states: Ints, table: Ints) -> None:
    for row in range(len(states)):
        table[_place(states, table, row)] = row


@jit()
def _numbers(states: Ints, table: Ints, count: int, wanted: Ints, add: bool) -> tuple[Ints, int]:
    numbers = np.empty(len(wanted), np.int64)
    for row in range(len(wanted)):
        for species in range(states.shape[1]):
            states[count, species] = wanted[row, species]
        place = _place(states, table, count)
        if add and table[place] < 0:
            table[place] = count
            count += 1
        numbers[row] = table[place]
    return numbers, count


@jit()
def _evaluate(program: int, states: Ints, values: Floats, table: Floats) -> None:
    for row in range(len(states)):
        for species in range(states.shape[1]):
            values[species] = states[row, species]
        call(program, values, table[row])


@jit()
def _visit(
    program: int,
    changes: Ints,
    normals: Ints,
    heights: Ints,
    shifts: Ints,
    states: Ints,
    targets: Ints,
    rates: Floats,
    table: Ints,
    cursor: int,
    visited: int,
    count: int,
) -> tuple[int, int, bool]:
    """Follow the reactions from the states at and after `cursor`.

    From those before `visited`, follow only the reactions that met a wall.
    """
    values = np.zeros(states.shape[1] + 1)
    levels = np.zeros(len(heights), np.int64)
    stop = cursor + _VISITS
    while cursor < min(count, stop) and count + len(changes) < len(states):
        pending = cursor >= visited
        for reaction in range(len(changes)):
            pending |= targets[cursor, reaction] < NOWHERE
        if pending:
            for species in range(states.shape[1]):
                values[species] = states[cursor, species]
            call(program, values, rates[cursor])
            for wall in range(len(heights)):
                levels[wall] = 0
                for species in range(states.shape[1]):
                    levels[wall] += normals[wall, species] * states[cursor, species]
            for reaction in range(len(changes)):
                if not 0 <= rates[cursor, reaction] < np.inf:
                    return cursor, count, False
                target = NOWHERE
                if rates[cursor, reaction] > 0:
                    for wall in range(len(heights) - 1, -1, -1):
                        if levels[wall] + shifts[reaction, wall] > heights[wall]:
                            target = -2 - wall
                    if target == NOWHERE:
                        for species in range(states.shape[1]):
                            states[count, species] = (
                                states[cursor, species] + changes[reaction, species]
                            )
                        place = _place(states, table, count)
                        if table[place] < 0:
                            table[place] = count
                            count += 1
                        target = table[place]
                targets[cursor, reaction] = target
        cursor += 1
    return cursor, count, True


@jit()
def _tabulate(program: int, states: Ints, order: Ints, values: Floats, table: Ints) -> Ints:
    """Fill the table of amounts.

    Return per species 1 if one was rounded, and 2 if one cannot be a count.
    """
    amounts = np.zeros(table.shape[1])
    faults = np.zeros(table.shape[1], np.int64)
    for row in range(len(order)):
        for species in range(states.shape[1]):
            values[species] = states[order[row], species]
        call(program, values, amounts)
        for species in range(table.shape[1]):
            whole = np.floor(amounts[species] + 0.5)
            if not 0 <= whole < 2**31:
                faults[species] = 2
            else:
                table[row, species] = int(whole)
                faults[species] = max(
                    faults[species], int(abs(amounts[species] - whole) > 1e-9 * whole)
                )
    return faults
