import numpy as np
import pytest

from gpuvis.heatmap.workspace import HeatmapWorkspace


@pytest.fixture
def sample():
    return HeatmapWorkspace()


@pytest.fixture
def small():
    """400 genes in two groups of three, with signal-to-noise, gaps, and a column of statistics."""
    rng = np.random.default_rng(0)
    values = rng.normal(8, 0.4, (400, 6)) + np.outer(rng.normal(0, 2, 400), [0, 0, 0, 1, 1, 1])
    values[rng.random(values.shape) < 0.01] = np.nan
    columns = {
        "gene": [f"g{row}" for row in range(400)],
        "symbol": [f"Sym{row}" for row in range(400)],
    }
    for place, name in enumerate(["wt_1", "wt_2", "wt_3", "ko_1", "ko_2", "ko_3"]):
        columns |= {name: values[:, place], f"{name} SNR": rng.lognormal(1.9, 0.7, 400)}
    return HeatmapWorkspace([columns | {"padj": rng.random(400)}])
