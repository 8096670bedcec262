"""Scales, heterogeneity and pyramids against worked examples and other libraries."""

import itertools

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator, interp1d
from scipy.signal import argrelextrema
from scipy.stats import norm, zscore

from gpuvis.kernels.envelope import range_extremes
from gpuvis.kernels.halve import bin_means, halve
from gpuvis.kernels.heterogeneity import (
    align_scales,
    compare_pieces,
    sax_distance,
    summarise_pieces,
    turning_points,
)
from gpuvis.kernels.pair_heterogeneity import PAIR_METRICS, piece_count, summarise_pairs
from gpuvis.kernels.pyramid import build_pyramid, query_pyramid

NAN = np.nan


def floats(*values):
    return np.array(values, float)


def whole(times, values):
    return times, values, np.arange(len(times))


def test_halving_takes_pair_means_closes_half_gaps_and_keeps_an_odd_point(backend):
    np.testing.assert_array_equal(halve(floats(1, 3, NAN, 5, NAN, NAN, 7)), [2, 5, NAN, 7])
    assert halve(floats(1e308, 1e308)) == [1e308]


def test_bin_means_pass_over_gaps(backend):
    np.testing.assert_array_equal(
        bin_means(floats(1, 2, 6, NAN, NAN, 4), np.array([0, 3, 4, 6])), [3, NAN, 4]
    )


def test_turning_points_are_scipys_extrema_and_the_ends(backend):
    values = np.random.default_rng(0).normal(size=300)
    expected = {0, 299, *argrelextrema(values, np.greater)[0], *argrelextrema(values, np.less)[0]}
    assert set(np.flatnonzero(turning_points(values))) == expected


@pytest.mark.parametrize("method", ["linear", "nearest", "cubic"])
def test_points_are_mapped_onto_the_other_scale_as_scipy_interpolates(backend, method):
    rng = np.random.default_rng(1)
    fine, coarse = ((np.sort(rng.random(count)), rng.normal(size=count)) for count in (200, 70))
    times, *found = align_scales(whole(*fine), whole(*coarse), method)
    np.testing.assert_array_equal(times, np.sort([*fine[0], *coarse[0]]))
    for (own_times, values), mapped in zip((fine, coarse), found, strict=True):
        curve = (
            PchipInterpolator(own_times, values)
            if method == "cubic"
            else interp1d(own_times, values, method)
        )
        # SciPy has its own tangents at the ends.
        inner = (times >= own_times[1]) & (times <= own_times[-2])
        np.testing.assert_allclose(mapped[inner], curve(times[inner]), atol=1e-9)
        assert np.isnan(mapped[(times < own_times[0]) | (times > own_times[-1])]).all()


@pytest.mark.parametrize(
    ("metric", "expected"),
    [
        ("slope", [0, 1, 1, 0, NAN]),
        ("gradient", [0, 0.5, 0.25, 0, NAN]),
        ("difference", [0, 2, 3, 3, NAN]),
    ],
)
def test_each_metric_on_slopes_of_45_degrees(backend, metric, expected):
    fine = floats(0, 1, 0, 0, 0, NAN)
    coarse = floats(0, 1, 2, 3, 3, 3)
    np.testing.assert_allclose(
        compare_pieces(np.arange(6.0), fine, coarse, metric, 1.0), expected, atol=1e-6
    )


def test_opposite_gradients_give_one(backend):
    assert compare_pieces(
        floats(0, 1e-9), floats(0, 1), floats(1, 0), "gradient", 1.0
    ) == pytest.approx([1])


def test_sax_distance_is_lin_and_keoghs_mindist(backend):
    fine, coarse = np.random.default_rng(2).normal(size=(2, 13))
    cuts = norm.ppf(np.arange(1, 7) / 7)
    words = [np.digitize(zscore((scale[1:] + scale[:-1]) / 2), cuts) for scale in (fine, coarse)]
    cells = [
        cuts[max(a, b) - 1] - cuts[min(a, b)] if abs(a - b) > 1 else 0
        for a, b in zip(*words, strict=True)
    ]
    assert sax_distance(fine, coarse) == pytest.approx(
        [np.linalg.norm(cells) / 12**0.5] * 12, rel=1e-5
    )
    assert not sax_distance(fine, 3 * fine + 100).any()


@pytest.mark.parametrize("count", [4, 5, 33, 34, 35, 36, 67, 500, 501])
def test_the_single_pass_equals_the_three_steps_of_the_paper(backend, count):
    rng = np.random.default_rng(count)
    times = rng.exponential(size=count).cumsum()
    values = rng.integers(0, 4, count) + rng.normal(size=count)
    points, fine, coarse = align_scales(
        whole(times, values), whole(halve(times), halve(values)), "linear"
    )
    found = summarise_pairs(times, values, 1.0, 1.0, np.array([0]), np.array([piece_count(count)]))[
        0
    ]
    for column, metric in enumerate(PAIR_METRICS):
        pieces = compare_pieces(points, fine, coarse, metric, 1.0)
        expected = summarise_pieces(points, pieces, np.array([0]), np.array([len(pieces)]))[0]
        np.testing.assert_allclose(found[[column, 3 + column, 6]], expected, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("backend", ["numba"], indirect=True)
def test_work_that_is_split_between_threads_agrees_with_the_definition(backend):
    halve.verify(backend, 300_001)
    summarise_pairs.verify(backend, 300_001)


def test_a_pyramid_answers_every_range_as_reading_it_does(backend):
    leaves = np.random.default_rng(3).normal(size=(75, 2))
    first, last = np.array(list(itertools.combinations(range(76), 2))).T.copy()
    nothing = np.tile([-np.inf, 0], (len(first), 2, 1))
    found = query_pyramid(build_pyramid(leaves, 1), 75, 1, first, last, nothing)
    expected = [
        (leaves[a:b, 0].max(), leaves[a:b, 1].sum()) for a, b in zip(first, last, strict=True)
    ]
    np.testing.assert_allclose(found, expected, atol=1e-12)


def test_extremes_pass_over_gaps(backend):
    found = range_extremes(floats(2, NAN, -5, NAN), np.array([0, 3, 1]), np.array([4, 4, 1]))
    np.testing.assert_array_equal(found, [[2, 5], [-np.inf, -np.inf], [-np.inf, -np.inf]])
