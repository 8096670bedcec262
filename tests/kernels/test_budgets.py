"""What each workspace may ask of a GPU, relative to the size of its input and of what it keeps.

Beside the input, indices go up: of each state in each projection, of each leaf of a pyramid, and of
each region or row of a view.
"""

import functools

import pytest

from gpuvis.kernels.device import Counts
from gpuvis.kernels.device_array import arrays_in
from tests.support.counting import JOBS, SCREEN, count
from tests.support.needs import program

SLACK = 1.2
ONE_PICTURE = SCREEN.width * SCREEN.height * 4

counted = functools.cache(lambda name: count(JOBS[name]))


@pytest.fixture(autouse=True)
def empty_cache(monkeypatch, tmp_path_factory):
    program("c++")
    monkeypatch.setenv("GPUVIS_CACHE", str(tmp_path_factory.getbasetemp() / "budgets"))


def size_of(value):
    return sum(array.nbytes for array in arrays_in(value))


def kept_of_landscape(workspace):
    (run,) = workspace.data.runs.values()
    marginals = [marginal.values for marginal in run.marginals.values()]
    return size_of([marginals, [vars(peaks) for peaks in run.peaks.values()]])


@pytest.mark.parametrize("name", JOBS)
def test_a_gesture_waits_at_most_three_times_and_moves_no_more_than_a_picture(name):
    gesture = counted(name).gesture
    assert gesture.waits <= 3
    assert gesture.uploaded + gesture.downloaded <= ONE_PICTURE


@pytest.mark.parametrize("name", JOBS)
def test_no_data_goes_up_twice(name):
    assert counted(name).repeated == 0


def test_a_landscape_goes_up_once_and_comes_down_as_marginals_and_peaks():
    workspace, _, opening, gesture, _ = counted("arrays")
    states, probabilities = JOBS["arrays"].make()[0]
    indices = 32 * len(states)
    assert probabilities.nbytes <= opening.uploaded <= probabilities.nbytes + indices
    assert opening.downloaded <= SLACK * kept_of_landscape(workspace)
    assert gesture == Counts()


def test_a_solution_stays_on_the_device_until_it_is_reduced():
    workspace, _, opening, _, _ = counted("model")
    (run,) = workspace.data.runs.values()
    last_solution = 8 * run.states
    assert opening.downloaded <= SLACK * (kept_of_landscape(workspace) + last_solution)
    assert opening.uploaded <= 64 * run.states  # the matrix, the indices and the initial state
    assert opening.recorded == 201


def test_a_series_goes_up_once_and_comes_down_as_its_scales_and_regions():
    workspace, input_bytes, opening, gesture, _ = counted("series")
    shown = list(workspace.shown.values())
    bands = sum(len(series.pair_bands) for series in shown)
    regions = bands * SCREEN.width / 2
    assert gesture.launches > 0
    assert gesture.downloaded <= 8 * regions * len(workspace.metrics)

    scales = [level.values for series in shown for level in series.levels[1:]]
    pyramids = [level.extremes.rows() for series in shown for level in series.levels]
    pyramids += [band.rows() for series in shown for band in series.pair_bands]
    kept = size_of([shown[0].times[1:], scales, pyramids]) + gesture.downloaded
    assert opening.downloaded <= SLACK * kept
    assert opening.uploaded <= 1.25 * input_bytes + 1.5 * gesture.uploaded


def test_a_field_goes_up_once_and_comes_down_as_its_scales_and_strips():
    workspace, input_bytes, opening, _, _ = counted("field")
    steps = [dimension.steps for dimension in workspace.dimensions.values()]
    assert opening.uploaded <= 1.05 * input_bytes
    assert opening.downloaded <= SLACK * size_of([steps, workspace.grids])


def test_an_embryo_goes_up_once_and_a_brush_as_bits():
    _, input_bytes, opening, gesture, _ = counted("embryo")
    indices_and_neighbours = 48 * len(JOBS["embryo"].make()[0][0]["x"])
    assert opening.uploaded <= 1.1 * input_bytes + indices_and_neighbours
    assert opening.downloaded <= ONE_PICTURE
    assert gesture.launches > 0
    assert gesture.uploaded <= input_bytes / 50


def test_a_heatmap_goes_up_once_and_a_zoom_as_row_numbers():
    _, input_bytes, opening, gesture, _ = counted("heatmap")
    assert opening.uploaded <= 1.5 * input_bytes
    assert opening.downloaded <= input_bytes
    assert gesture.launches > 0
    assert gesture.uploaded <= input_bytes / 8
