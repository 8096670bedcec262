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


def ball(count=4000):
    """Return columns of a solid of radius 50: a `heart` of radius 15 and a `liver`, in a body."""
    rng = np.random.default_rng(0)
    points = 50 * rng.permutation(sphere(count)) * rng.random((count, 1)) ** (1 / 3)
    heart = np.linalg.norm(points - (-20, 0, 0), axis=1) < 15
    liver = np.linalg.norm(points - (22, 0, 0), axis=1) < 15
    tissue = np.select([heart, liver], ["heart", "liver"], "body")
    values = {"beat": 5.0 * heart, "bile": 3.0 * liver, "tissue": tissue}
    return {**dict(zip("xyz", points.T, strict=True)), **values}


def counted_cells(cells=3000, genes=400, seed=0):
    """Return AnnData of sparse counts in a box. m0 and m1 mark one corner, m2 and m3 two others."""
    import anndata
    from scipy import sparse

    rng = np.random.default_rng(seed)
    points = rng.random((cells, 3)) * (300, 100, 100)
    places = [(60, 50, 50), (60, 50, 50), (150, 50, 50), (240, 50, 50)]
    inside = np.linalg.norm(points[:, None] - places, axis=2) < 35
    markers = rng.poisson(np.where(inside, (6, 5, 3, 2), 0.02))
    noise = sparse.random(cells, genes - 4, 0.03, rng=rng, data_rvs=lambda n: rng.integers(1, 4, n))
    data = anndata.AnnData(sparse.hstack([noise, markers], "csr", np.float32))
    data.var_names = [*(f"g{number}" for number in range(genes - 4)), "m0", "m1", "m2", "m3"]
    data.obsm["spatial"] = points
    return data
