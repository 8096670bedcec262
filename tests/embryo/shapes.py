"""Small embryos whose right answers are known."""

import numpy as np

from gpuvis.embryo.workspace import EmbryoWorkspace


def sphere(count, shake=0.25, seed=0):
    x = 2 * (np.arange(count) + 0.5) / count - 1
    angle = 2.399963 * np.arange(count)
    points = np.stack(
        [x, np.sqrt(1 - x * x) * np.cos(angle), np.sqrt(1 - x * x) * np.sin(angle)], axis=1
    )
    points += np.random.default_rng(seed).normal(0, shake / np.sqrt(count), points.shape)
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def egg(count=600):
    """Return columns: `head` is on in the front third, `belly` below, `ramp` rises along x, and
    `noise` is noise.
    """
    x, y, z = (sphere(count) * (100, 50, 50)).T
    rng = np.random.default_rng(1)
    values = {
        "head": (x < -33) * 1.0,
        "belly": (z < -25) * 2.0,
        "ramp": (x + 100) / 20,
        "noise": rng.random(count),
    }
    return {"x": x, "y": y, "z": z, **values, "side": np.where(y < 0, "left", "right")}


def opened(columns=None, **settings):
    return EmbryoWorkspace([egg() if columns is None else columns], settings)


def write_table(path, columns, separator=","):
    rows = zip(*([name, *map(str, values)] for name, values in columns.items()), strict=True)
    path.write_text("".join(separator.join(row) + "\n" for row in rows))
    return path
