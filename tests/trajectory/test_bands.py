"""Scales, regions, bands and the envelope, against direct calculations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tsdownsample import M4Downsampler

import gpuvis
from gpuvis.errors import GpuvisError
from gpuvis.trajectory.analysis.bands import collapse, stacks
from gpuvis.trajectory.analysis.envelope import envelope
from gpuvis.trajectory.analysis.metrics import METRICS
from gpuvis.trajectory.analysis.profiles import Method
from gpuvis.trajectory.analysis.scales import Level, Multiscale
from gpuvis.trajectory.workspace import TrajectoryWorkspace

THREE = [METRICS[name] for name in ("slope", "gradient", "difference")]


def walk(count, seed=0):
    rng = np.random.default_rng(seed)
    return rng.exponential(size=count).cumsum(), rng.normal(size=count).cumsum()


def bands(series, edges, metrics=THREE, method=Method(), aggregate="auto"):  # noqa: B008 - a tuple
    return np.array(
        [stack.values for stack in stacks("x", series, edges, metrics, method, aggregate)]
    )


@pytest.fixture
def own_metrics():
    before = dict(METRICS)
    yield
    METRICS.clear()
    METRICS.update(before)


def test_each_scale_holds_the_means_of_twice_as_many_points():
    times, values = walk(1024)
    levels = Multiscale.by_halving(times, values).levels
    assert [len(level) for level in levels] == [1024, 512, 256, 128, 64, 32, 16, 8, 4, 2]
    np.testing.assert_allclose(levels[5].values, values.reshape(32, 32).mean(axis=1))


def test_the_difference_band_is_the_largest_distance_between_two_scales(backend):
    series = Multiscale.by_halving(*walk(4096))
    found = bands(series, series.levels[0].times[[0, -1]], [METRICS["difference"]])[0, :, 0]
    for value, fine, coarse in zip(found, series.levels, series.levels[1:], strict=False):
        distances = np.abs(fine.values - np.interp(fine.times, coarse.times, coarse.values))
        assert value == pytest.approx(distances[1:-1].max(), rel=1e-4)


def test_a_straight_line_has_no_heterogeneity_and_a_zigzag_has_it_on_the_finest_scale():
    times = np.arange(256.0)
    assert np.nanmax(bands(Multiscale.by_halving(times, 3 * times), np.linspace(0, 255, 9))) < 1e-5
    slope, _, difference = bands(Multiscale.by_halving(times, times % 2), np.linspace(0, 255, 9))
    assert (slope[0] == 1).all()
    assert difference[0] == pytest.approx(0.5)
    assert np.nanmax([slope[1:], difference[1:]]) == 0


@given(
    st.integers(4, 3000), st.integers(1, 200), st.floats(0, 0.9), st.sampled_from(["max", "mean"])
)
def test_the_single_pass_gives_the_bands_of_the_general_method_in_any_view(
    count, regions, start, aggregate
):
    times, values = walk(count, count)
    halved = Multiscale.by_halving(times, values)
    general = Multiscale(halved.times, [level.values for level in halved.levels], halved=False)
    edges = np.linspace(times[0] + start * np.ptp(times), times[-1], regions + 1)
    found, expected = (bands(series, edges, aggregate=aggregate) for series in (halved, general))
    np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-4)


def test_no_region_is_narrower_than_the_finer_grain():
    series = Multiscale.by_halving(np.arange(64.0), walk(64)[1])
    difference = bands(series, np.linspace(0, 63, 631))[2]
    for scale, band in enumerate(difference):
        changes = np.flatnonzero(np.diff(band[~np.isnan(band)]))
        assert np.diff(changes).min(initial=999) >= 10 * 2**scale - 1


def test_the_mean_is_weighted_by_duration():
    # The coarse line rises from time 0.5 to 10.5; the fine one falls from 1 to 10.
    series = Multiscale.by_halving(np.array([0.0, 1, 10, 11]), np.array([0.0, 2, 1, 3]))
    assert bands(series, np.array([0.0, 11]), THREE[:1]).item() == pytest.approx(0.9)
    assert bands(series, np.array([0.0, 11]), THREE[:1], aggregate="max").item() == 1


def test_sampling_can_miss_the_spike_that_extrema_keep():
    values = np.zeros(400)
    values[203] = 8
    series = Multiscale.by_halving(np.arange(400.0), values)
    edges = np.array([0.0, 399])
    methods = Method(), Method("extrema"), Method("nth", 10)
    assert [bands(series, edges, THREE[2:], method)[0, 0, 0] for method in methods] == [5, 5, 0]


@pytest.mark.parametrize("interpolation", ["linear", "nearest", "cubic"])
@pytest.mark.parametrize("points", ["all", "nth", "extrema"])
def test_a_gap_is_missing_and_repeated_times_are_not(points, interpolation):
    times = np.arange(2000) // 3 * 3.0
    values = walk(2000)[1]
    values[800:1200] = np.nan
    method = Method(points, 3 if points == "nth" else 1, interpolation)
    finest = bands(
        Multiscale.by_halving(times, values),
        np.linspace(0, 2000, 21),
        list(METRICS.values()),
        method,
    )[:, 0]
    assert np.isnan(finest[:, 9:11]).all()
    assert np.isfinite(finest[:, [*range(8), *range(12, 20)]]).all()


def test_similar_neighbours_collapse():
    shares = np.array([[0, 0], [0.1, 0.1], [0.9, 1], [1, 1], [0, 0]])
    assert collapse(shares, 0.2) == [range(2), range(2, 4), range(4, 5)]
    assert len(collapse(shares, 0)) == 5


def test_the_user_can_give_scales_as_grains_or_as_files():
    times = np.arange(1000) / 10
    values = walk(1000)[1]
    levels = (
        TrajectoryWorkspace([{"time": times, "x": values}], {"grains": [10, 0.5]}).shown["x"].levels
    )
    assert [len(level) for level in levels] == [1000, 200, 10]
    np.testing.assert_allclose(levels[2].values, values.reshape(10, 100).mean(axis=1))
    tables = [
        {"time": times[::step], "x": times[::step] + offset} for step, offset in ((9, 2), (1, 0))
    ]
    workspace = TrajectoryWorkspace(tables, {"kind": "scales", "metrics": ["difference"]})
    assert workspace.stacks(np.linspace(0, 99, 4))[0].values == pytest.approx(np.full((1, 3), 2))


@pytest.mark.usefixtures("own_metrics")
def test_a_metric_can_be_added_from_python():
    gpuvis.register_metric("squared", lambda times, fine, coarse: (fine - coarse) ** 2)
    table = dict(zip(("time", "x"), walk(500), strict=True))
    values = gpuvis.open(table, workspace="trajectory", metrics=["difference", "squared"]).tables()[
        "bands"
    ]["value"]
    difference, squared = values.reshape(2, -1)
    np.testing.assert_allclose(squared, difference**2, rtol=1e-3, atol=1e-6)


@pytest.mark.usefixtures("own_metrics")
@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda *_: 1 / 0, "ZeroDivisionError"),
        (lambda *_: [1], "shape"),
        (lambda times, *_: -times, "negative"),
    ],
)
def test_a_faulty_metric_is_named(spiked, function, words):
    gpuvis.register_metric("mine", function)
    spiked.update(metrics=["mine"])
    with pytest.raises(GpuvisError, match=f"'mine'.*{words}"):
        spiked.tables()


def test_a_built_in_metric_cannot_be_replaced():
    with pytest.raises(GpuvisError, match="built in"):
        gpuvis.register_metric("slope", max)


@pytest.mark.parametrize("points", ["all", "nth", "extrema"])
def test_a_fields_bands_are_those_of_its_rows_and_of_its_columns(points):
    grid = np.random.default_rng(0).normal(size=(18, 37))
    workspace = TrajectoryWorkspace([grid], {"metrics": ["difference"], "points": points})
    for axis, lines in (("x", grid), ("y", grid.T)):
        positions = np.arange(lines.shape[1], dtype=float)
        edges = positions[[0, 8, -1] if points == "all" else [0, -1]]
        each = [
            bands(Multiscale.by_halving(positions, line.copy()), edges, THREE[2:], workspace.method)
            for line in lines
        ]
        np.testing.assert_allclose(
            workspace.stacks(edges, axis)[0].values, np.max(each, axis=0)[0], atol=1e-4
        )

    np.testing.assert_allclose(
        workspace.grids[1][:, :18], grid[:, :36].reshape(9, 2, 18, 2).mean(axis=(1, 3))
    )


def test_the_envelope_has_the_extremes_of_m4(backend):
    times, values = walk(60_000)
    picked = values[M4Downsampler().downsample(times, values, n_out=400)].reshape(100, 4)
    low, high = envelope(Level(times, values), np.linspace(times[0], times[-1], 101), None)
    np.testing.assert_array_equal([low, high], [picked.min(axis=1), picked.max(axis=1)])


def test_the_envelope_follows_the_line_between_points_but_not_through_a_gap():
    level = Level(np.array([0.0, 4, 5, 8]), np.array([0, 8, np.nan, 1]))
    low, high = envelope(level, np.array([0.0, 1, 3, 4.5, 7, 8]))
    np.testing.assert_array_equal([low, high], [[0, 2, 6, np.nan, 1], [2, 6, 8, np.nan, 1]])
    assert envelope(level, np.array([0.0, 1, 3, 4.5]), "steps").high.tolist() == [0, 0, 8]
