import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage, signal

from gpuvis.kernels.backend import Backend, using
from gpuvis.kernels.operation import agree
from gpuvis.kernels.peaks import find_peaks


def peaks_of(grid):
    return find_peaks(np.array([grid], float))


def test_edges_count_and_persistence_is_the_height_above_the_saddle(backend):
    found = peaks_of([5, 1, 3, 9, 4, 6])
    assert found.position.tolist() == [0, 3, 5]
    assert found.persistence.tolist() == [4, 9, 2]
    assert found.mass.tolist() == [6, 16, 6]
    assert found.neighbour.tolist() == [1, -1, 1]
    assert found.saddle.tolist() == [1, -1, 4]


def test_a_plateau_is_one_peak_and_a_shoulder_is_none(backend):
    assert peaks_of([1, 2, 2, 2, 3, 1, 4, 4, 4]).position.tolist() == [4, 6]
    horseshoe = peaks_of([[7, 1, 7], [7, 1, 7], [7, 7, 7]])
    assert (horseshoe.position.tolist(), horseshoe.mass.tolist()) == ([0], [51])


def test_a_diagonal_ridge_has_one_peak(backend):
    assert peaks_of(np.diag([1, 2, 3, 2, 1])).position.tolist() == [12]


def test_zeros_and_negative_noise_are_no_peaks(backend):
    assert not len(peaks_of([0, -1e-13, 0, 0]).position)


def test_a_peak_of_any_smallness_is_found(backend):
    assert peaks_of([1, 1e-300, 3e-300, 1e-300]).persistence == pytest.approx(
        [1, 2e-300], rel=1e-12, abs=0
    )


def test_steps_do_not_touch(backend):
    assert find_peaks(np.array([[1.0, 2], [3, 4], [0, 0], [2, 1]])).position.tolist() == [1, 3, 6]


def test_a_saddle_lies_its_persistence_below_its_peak(backend):
    grids = np.random.default_rng(0).poisson(4, (2, 9, 11, 7)).astype(float)
    found = find_peaks(grids)
    ended = found.saddle >= 0
    assert ended.sum() > 20
    assert np.array_equal(
        grids.flat[found.saddle[ended]], (found.height - found.persistence)[ended]
    )
    assert agree(found, find_peaks.reference(grids), 1e-12)


def test_persistence_in_one_dimension_is_scipys_prominence(backend):
    values = np.random.default_rng(0).random(500) + 0.1
    padded = np.concatenate([[0], values, [0]])
    found = peaks_of(values)
    assert np.array_equal(found.position + 1, signal.find_peaks(padded)[0])
    prominence, left, right = signal.peak_prominences(padded, found.position + 1)
    inner = (left > 0) & (right < len(values))  # SciPy takes the end of the signal for a saddle
    assert inner.sum() > 100
    np.testing.assert_allclose(found.persistence[inner], prominence[inner], rtol=1e-12)


@pytest.mark.parametrize("shape", [(23, 31), (7, 9, 8)])
def test_persistence_equals_that_of_cubical_ripser(backend, shape):
    import tcripser  # cells are cubes there, so they touch at corners as ours do

    grid = np.random.default_rng(1).random(shape) + 0.1
    births, deaths = tcripser.computePH(-grid, maxdim=0)[:, 1:3].T
    found = peaks_of(grid)
    np.testing.assert_allclose(
        np.sort(found.persistence), np.sort(np.minimum(deaths, 0) - births), rtol=1e-9
    )
    assert found.mass.sum() == pytest.approx(grid.sum())


@given(
    arrays(
        float, array_shapes(max_dims=4, max_side=5), elements=st.integers(0, 4), fill=st.nothing()
    )
)
def test_at_every_water_level_each_island_has_one_surviving_peak(grid):
    with using(Backend("numba")):
        found = peaks_of(grid)
    assert agree(found, find_peaks.reference(grid[None]), 1e-12)
    assert found.mass.sum() == grid.sum()
    for level in range(1, 5):
        islands, count = ndimage.label(grid >= level, np.ones((3,) * grid.ndim))
        alive = (found.height >= level) & (found.height - found.persistence < level)
        assert sorted(islands.ravel()[found.position[alive]]) == list(range(1, count + 1))
