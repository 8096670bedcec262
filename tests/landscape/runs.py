"""A small run whose marginals are known in closed form, and ways to write it."""

import numpy as np
from scipy import stats

from gpuvis.landscape.workspace import LandscapeWorkspace

SHAPE = (14, 18, 2)
STATES = np.random.default_rng(0).permutation(np.indices(SHAPE).reshape(3, -1).T)
NAMES = ("A", "B", "gene")


def poisson(mean, length):
    values = stats.poisson.pmf(np.arange(length), mean)
    return values / values.sum()


def joint(step, lean=0.6):
    """With the gene off, B is high and A is low.

    With it on, it is the other way round, and A rises with time.
    """
    off = lean * np.outer(poisson(0.5, SHAPE[0]), poisson(11.5, SHAPE[1]))
    on = (1 - lean) * np.outer(poisson(6.5 + min(step, 4), SHAPE[0]), poisson(1.5, SHAPE[1]))
    return np.stack([off, on], axis=-1)


def matrix(steps=4, lean=0.6):
    """Return states x steps."""
    return np.array([joint(step, lean)[*STATES.T] for step in range(steps)]).T


def write_states(path, header=True):
    np.savetxt(path, STATES, "%d", header=" ".join(NAMES) * header, comments="")
    return path


def write_run(folder, steps=4, lean=0.6):
    folder.mkdir(parents=True, exist_ok=True)
    write_states(folder / "states.txt")
    for step, values in enumerate(matrix(steps, lean).T):
        np.savetxt(folder / f"t{step}.txt", values)
    return folder


def opened(*sources, **settings):
    return LandscapeWorkspace(sources, settings)


def from_grids(grids, **settings):
    """Open an array of shape (steps, *counts), with species named A, B and so on."""
    grids = np.asarray(grids, float)
    states = np.indices(grids.shape[1:]).reshape(grids.ndim - 1, -1).T
    names = tuple("ABCDEFGH"[: grids.ndim - 1])
    return opened(states, grids.reshape(len(grids), -1).T, species_names=names, **settings)


def assert_is_the_run(workspace, steps=4, names=NAMES):
    assert workspace.run.species == names
    expected = np.array([joint(step) for step in range(steps)])
    np.testing.assert_allclose(
        workspace.run.marginal(*names[:2]).values, expected.sum(axis=3), rtol=1e-6
    )
    np.testing.assert_allclose(workspace.run.marginal(names[2]).values, [[0.6, 0.4]] * steps)


def real_peaks(results, step, *species):
    found = (
        peak
        for peak in results["peaks"]
        if peak["step"] == step and peak["species"] == list(species)
    )
    return sorted(tuple(peak["state"]) for peak in found if not peak["suspect"])
