"""Guidance beyond the paper: noise levels, places worth a look, and the scale that is enough."""

import numpy as np
import pytest

from gpuvis.trajectory.analysis.places import survey
from gpuvis.trajectory.analysis.scales import Multiscale
from gpuvis.trajectory.workspace import TrajectoryWorkspace

MILLION = 1_000_000
AT = 613_217
NOISE = 0.05
STEP = np.arange(200)
WAVE = np.sin(19 * np.arange(MILLION) / MILLION)

NOISES = {
    "uniform": lambda rng, count: rng.random(count),
    "normal": lambda rng, count: rng.normal(size=count),
    "counts": lambda rng, count: rng.poisson(3, count),
    "random walk": lambda rng, count: rng.choice([-1, 1], count).cumsum(),
    "on a wave": lambda rng, count: (
        100 * np.sin(np.linspace(0, 30, count)) + rng.normal(size=count)
    ),
    "rounding": lambda rng, count: np.sin(np.linspace(0, 30, count)).round(4),
    "none": lambda rng, count: np.ones(count),
}
FEATURES = {
    "staircase that holds each value": lambda part: np.repeat(part[::10], 10),
    "staircase that climbs": lambda part: part + STEP // 20 * 10 * NOISE,
    "staircase without noise": lambda part: np.repeat(part.reshape(10, 20).mean(axis=1), 20),
    "burst of oscillation": lambda part: part + 6 * NOISE * np.sin(0.8 * STEP),
    "burst of noise": lambda part: part + np.random.default_rng(1).normal(0, 4 * NOISE, 200),
    "smooth burst": lambda part: part + 20 * NOISE * np.exp(-(((STEP - 100) / 30) ** 2)),
    "spike": lambda part: part + 12 * NOISE * (STEP == 77),
}


def surveyed(values, times=None):
    times = np.arange(len(values), dtype=float) if times is None else times
    return survey("x", 0, Multiscale.by_halving(times, np.asarray(values, float)))


@pytest.mark.parametrize("kind", NOISES)
def test_noise_alone_gives_no_places(kind):
    rng = np.random.default_rng(0)
    for count in (5, 30, 200, 1001, 10_000, 300_001):
        for times in (None, rng.exponential(size=count).cumsum()):
            assert surveyed(NOISES[kind](rng, count), times).places == [], count


@pytest.mark.parametrize("feature", FEATURES)
@pytest.mark.parametrize("smooth", ["wave", "steep wave", "one tall peak"])
def test_a_small_feature_in_a_million_points_comes_first(feature, smooth):
    base = {"wave": 100 * WAVE, "steep wave": 5000 * WAVE}.get(smooth)
    base = 100 * np.exp(-(np.linspace(-30, 70, MILLION) ** 2)) if base is None else base
    values = base + np.random.default_rng(0).normal(0, NOISE, MILLION)
    values[AT : AT + 200] = FEATURES[feature](values[AT : AT + 200])
    best = surveyed(values).places[0]
    assert AT - 500 < best.start < AT + 200
    assert AT <= best.end < AT + 700


def test_a_spike_is_located_to_within_a_few_points_and_listed_once(spiked):
    assert [(place.series, place.scale) for place in spiked.places] == [("A", 0), ("B", 0)]
    assert [(place.start, place.end) for place in spiked.places] == [
        pytest.approx((time, time), abs=0.035) for time in (120, 30)
    ]


def test_a_faulty_staircase_stands_out_in_a_run_of_single_events():
    rng = np.random.default_rng(0)
    steps = rng.choice([-1, 1], 300_000)
    steps[200_000:200_200] = np.tile([0, 0, 0, 0, 0, 0, 0, 0, 0, 1], 20)
    times = rng.exponential(size=len(steps)).cumsum()
    best = surveyed(steps.cumsum(), times).places[0]
    assert times[199_500] < best.start < times[200_100] < best.end < times[200_700]


def test_gaps_are_no_places():
    rng = np.random.default_rng(0)
    values = 50 * WAVE[::10] + rng.normal(0, 0.1, MILLION // 10)
    values[rng.random(len(values)) < 0.05] = values[40_000:43_333] = np.nan
    assert surveyed(values).places == []


def test_the_noise_level_is_the_true_deviation_despite_outliers():
    values = 100 * WAVE + np.random.default_rng(0).normal(0, 0.3, MILLION)
    values[::2000] += 500
    assert surveyed(values).noise[:2] == pytest.approx([0.3, 0.3 / 2**0.5], rel=0.08)


def test_the_scale_that_is_enough_keeps_the_signal_and_drops_the_noise():
    rng = np.random.default_rng(0)
    phase = 2 * np.pi * np.arange(2**17)
    for period in (2**8, 2**13):
        found = surveyed(np.sin(phase / period) + rng.normal(0, 0.05, len(phase)))
        assert 8 <= period >> found.enough <= 64  # points for each period
    assert surveyed(rng.normal(size=2**17)).enough == 16


def test_a_spike_needs_the_finest_scale_only_where_it_is(spiked):
    everywhere, outside = spiked.enough(spiked.run_surveys["A"])
    assert everywhere == 0
    assert outside >= 6


def test_a_hot_cell_is_found_along_both_axes_of_a_field():
    grid = np.random.default_rng(0).normal(size=(200, 300))
    grid[50, 210] = 40
    best = {place.axis: place for place in TrajectoryWorkspace([grid]).places[:2]}
    assert best["x"].start <= 210 <= best["x"].end < best["x"].start + 8
    assert best["y"].start <= 50 <= best["y"].end < best["y"].start + 8
