"""An SBML model, solved and reduced as the solver goes."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpuvis.arrays import Floats, Ints
from gpuvis.errors import GpuvisError, counted
from gpuvis.feedback import note
from gpuvis.files.access import stem
from gpuvis.files.cache import cached
from gpuvis.landscape.analysis.reduction import Detail, in_blocks, reduce_steps, remark_on
from gpuvis.landscape.analysis.space import StateSpace
from gpuvis.landscape.data import Run
from gpuvis.landscape.read.runs import COMPUTATION
from gpuvis.landscape.read.store import pack, unpack
from gpuvis.landscape.settings import LandscapeSettings
from gpuvis.limits import check_limit, limit

UNTIL = 20.0
STEPS = 100


def _times(settings: LandscapeSettings) -> Floats:
    if settings.steady:
        return np.array([np.inf])
    if settings.until is None:
        note(f"The model was solved up to time {UNTIL:g}. --until gives another end.")
    elif settings.until < 1e-100:
        raise GpuvisError("--until must be greater than 0.")
    steps = settings.steps or STEPS
    check_limit(
        "grid", steps * 100, f"Solving at {counted(steps, 'time')}", "Ask for fewer --steps."
    )
    return np.arange(steps + 1) * (settings.until or UNTIL) / steps


def solve_model(path: Path, settings: LandscapeSettings, detail: Detail) -> Run:
    times = _times(settings)
    given = sorted(settings.limit.items()), sorted(settings.set.items())
    key = [COMPUTATION, path, times, given, detail, limit("grid"), limit("states")]
    return unpack(
        cached("landscape-model", key, lambda: pack(_solve(path, times, settings, detail)))
    )


def _solve(path: Path, times: Floats, settings: LandscapeSettings, detail: Detail) -> Run:
    from gpuvis.kinetics.master.equation import solve, steady_state
    from gpuvis.kinetics.sbml.document import read_network

    network = read_network(path, settings.set)

    def consume(states: Ints, steps: Iterator[Floats]) -> Run:
        space = StateSpace(list(network.species), states, str(path))
        return reduce_steps(space, times, in_blocks(steps, space.size), detail)

    if settings.steady:
        states, probabilities, report = steady_state(network, settings.limit)
        run = consume(states, iter([probabilities]))
    else:
        run, report = solve(network, times, settings.limit, consume)
    remark_on(run, path.name)
    return replace(run, name=stem(path), states=int(report.states), error=float(report.error))
