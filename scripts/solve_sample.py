"""Solve the landscape's sample, and write the part of it that ships with gpuvis."""

import numpy as np

from gpuvis.landscape.analysis.transitions import weightiest
from gpuvis.landscape.read.shipped import Shipped, write_shipped
from gpuvis.landscape.sample import BUFFERS, MODEL, SOLUTION, sample_settings
from gpuvis.landscape.settings import LandscapeSettings
from gpuvis.landscape.workspace import LandscapeWorkspace


def solve_sample() -> Shipped:
    settings = sample_settings(LandscapeSettings())
    given = {"until": settings.until, "steps": settings.steps, "limit": BUFFERS}
    workspace = LandscapeWorkspace([MODEL], given)
    system = workspace.system
    rows = weightiest(system, workspace.step)
    times = [[workspace.passage_times[start, end] for end in rows] for start in rows]
    return Shipped(workspace.run, system.peaks.state[rows], np.array(times))


if __name__ == "__main__":
    write_shipped(SOLUTION, solve_sample())
