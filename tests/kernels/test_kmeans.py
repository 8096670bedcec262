import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.vq import vq

from gpuvis.kernels.kmeans import kmeans, lloyd, nearest_centre


def blobs(count, k, dimensions, seed=0):
    rng = np.random.default_rng(seed)
    truth = rng.integers(k, size=count)
    centres = 8 * rng.normal(size=(k, dimensions))
    return (centres[truth] + rng.normal(size=(count, dimensions))).astype(np.float32), truth


def test_nearest_centres_agree_with_scipy(backend):
    points, _ = blobs(700, 5, 40)
    labels, squares = nearest_centre(points, points[:19].copy())
    expected, distances = vq(points.astype(float), points[:19].astype(float))
    assert np.array_equal(labels, expected)
    assert np.allclose(squares, distances**2, rtol=1e-5, atol=1e-6)


def test_planted_clusters_are_recovered_beyond_the_fitted_subset():
    points, truth = blobs(70_000, 9, 12)
    labels, centres = kmeans(points, 9)
    assert len(set(zip(labels.tolist(), truth.tolist(), strict=True))) == 9
    assert np.allclose(centres[labels[0]], points[truth == truth[0]].mean(0), atol=1e-3)


def test_every_path_recovers_planted_clusters_and_fills_an_empty_one(backend):
    points, truth = blobs(3100, 3, 6)
    labels, _ = kmeans(points, 3)
    assert len(set(zip(labels.tolist(), truth.tolist(), strict=True))) == 3

    far_away = np.array([points[0], np.full(6, 1e6)], np.float32)
    assert set(lloyd(points, far_away, 3)[0]) == {0, 1}


def test_the_same_seed_gives_the_same_clusters():
    points = np.random.default_rng(0).normal(size=(500, 3)).astype(np.float32)
    assert np.array_equal(kmeans(points, 7, 1)[0], kmeans(points, 7, 1)[0])
    assert not np.array_equal(kmeans(points, 7, 1)[0], kmeans(points, 7, 2)[0])


@given(st.integers(1, 30), st.integers(1, 6), st.integers(0, 99))
def test_few_or_equal_points_use_as_many_clusters_as_they_can(count, k, seed):
    points = np.random.default_rng(seed).integers(2, size=(count, 2)).astype(np.float32)
    labels, centres = kmeans(points, k, seed)
    assert len(set(labels.tolist())) == min(k, len(np.unique(points, axis=0)))
    assert centres.shape == (k, 2) and np.isfinite(centres).all()
