from contextlib import closing

import numpy as np
import pytest

from gpuvis.trajectory.workspace import TrajectoryWorkspace
from gpuvis.view.panel_set import PanelSet


@pytest.fixture
def spiked():
    """Two noisy waves of 20,000 points over 200 time units.

    A has a spike at time 120, and B one at 30.
    """
    rng = np.random.default_rng(0)
    times = np.arange(20_000) / 100
    a, b = (10 * wave(times / 9) + rng.normal(0, 0.05, len(times)) for wave in (np.sin, np.cos))
    a[12_000] += 15
    b[3_000] += 2
    return TrajectoryWorkspace([{"time": times, "A": a, "B": b}], {"series": ["A"]})


@pytest.fixture
def panel_set(spiked):
    with closing(PanelSet(spiked, strict=True)) as panel_set:
        yield panel_set


@pytest.fixture
def write(tmp_path):
    def write(text, name="run.csv"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return write
