"""The places are right in kind and in time, and stationary noise has none."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks import guidance_cases as cases
from benchmarks.guidance_cases import places_of
from gpuvis.trajectory.workspace import TrajectoryWorkspace
from tests.support.workspaces import run_json

CASES = Path(__file__).parents[1] / "cases" / "trajectory"
SEEDS = [np.random.SeedSequence(seed) for seed in range(20)]


def comes_first(series, kind, at, within):
    places = places_of(series)
    return bool(places) and places[0].kind == kind and abs(places[0].middle - at) < within


@pytest.mark.parametrize("period", [16, 137, 500])
@pytest.mark.parametrize("fault", ["missed beat", "late beat"])
def test_a_faulty_beat_comes_first_at_any_period(period, fault):
    trains = (cases.pulses(np.random.default_rng(seed), period, fault) for seed in SEEDS)
    assert sum(comes_first(values, fault, due, period / 2) for values, due in trains) >= 18


@pytest.mark.parametrize("change", ["step", "noisier"])
def test_a_lasting_change_is_found_although_it_is_within_the_noise(change):
    series = (cases.changed(np.random.default_rng(seed), 5000, change) for seed in SEEDS)
    assert sum(comes_first(values, change, at, 100) for values, at in series) >= 18


@pytest.mark.parametrize("noise", cases.NOISES)
def test_stationary_noise_has_no_place(noise):
    series = (cases.NOISES[noise](np.random.default_rng(seed), 10_000) for seed in SEEDS)
    assert sum(bool(places_of(one)) for one in series) <= 1


def test_the_first_place_is_labelled_more_often_than_the_largest_residual(real_data):
    ours = theirs = 0
    folder = real_data / "field/trajectory/labelled"
    for _, values, labels in cases.labelled_series(folder):
        first = [place.middle for place in places_of(values)[:1]]
        residual = cases.largest_residual(values)
        ours += any(start <= at <= end for start, end in labels for at in first)
        theirs += any(start <= residual <= end for start, end in labels)
    assert ours > theirs >= 18


def test_a_place_says_what_it_is():
    values = np.random.default_rng(0).normal(size=40_000)
    values[3000] += 30
    values[10_000:16_000] += 40
    values[30_000:] += 15
    found = sorted((round(place.middle, -2), place.kind) for place in places_of(values))
    assert found == [(3000, "spike"), (10_000, "switch"), (16_000, "switch"), (30_000, "step")]


def test_a_cycle_of_another_shape_is_found():
    rng = np.random.default_rng(0)
    phase = np.arange(20_000) * 2 * np.pi / 200
    values = np.sin(phase) + rng.normal(0, 0.1, len(phase))
    values[12_000:12_200] += 0.5 * np.sin(2 * phase[:200])
    assert comes_first(values, "odd cycle", 12_100, 100)


def test_repeats_are_one_entry_with_a_count():
    rng = np.random.default_rng(0)
    values = rng.normal(size=50_000)
    spikes = np.sort(rng.choice(np.arange(500, 49_500, 500), 30, replace=False))
    values[spikes] += 40
    (region,) = TrajectoryWorkspace([values]).results((800, 600))["regions"]
    assert (region["kind"], region["count"]) == ("spike", 30)
    starts = sorted(span["start"] for span in [region, *region["repeats"]])
    assert starts == pytest.approx(spikes, abs=4)


def test_a_hole_in_the_clock_is_no_place():
    times = np.delete(np.arange(10_000.0), slice(4000, 5000))
    values = (times > 4500) * 20 + np.random.default_rng(0).normal(size=len(times))
    assert places_of((times, values)) == []


@pytest.mark.parametrize("name", ["nan_bins.csv", "poisson_sparse.csv.gz"])
def test_with_nothing_to_list_the_panel_gives_up_its_room(name):
    workspace = TrajectoryWorkspace([CASES / name])
    assert workspace.places == []
    assert "places" not in str(workspace.pages())


def test_the_missed_pulse_is_the_one_place(capsys):
    (region,) = run_json(capsys, "open", CASES / "missed_pulse.csv.gz")["regions"]
    assert region["kind"] == "missed beat"
    assert region["start"] < 71_250 < region["end"]
