import numpy as np
import pytest

from gpuvis.kernels.line_density import MISSING, line_density, to_levels


def draw(rows, width=10, height=40, chosen=None, weights=None):
    levels = to_levels(np.array(rows, float) + 0.5, 0, height)
    return line_density(
        levels, np.ones(levels.shape[1], bool) if chosen is None else chosen, weights, width, height
    )


def test_levels_span_the_range_and_mark_what_lies_outside():
    levels = to_levels(np.array([2, 4, 1.9, 4.1, np.nan], np.float32), 2, 4)
    assert levels.tolist() == [0, 65534, MISSING, MISSING, MISSING]


def test_level_lines_add_up_in_their_own_row(backend):
    picture = draw([[7, 7, 7, 30], [7, 7, 7, 30]])[..., 0]
    assert (
        np.allclose(picture[:, 7], 3)
        and np.allclose(picture[:, 30], 1)
        and picture.sum() == pytest.approx(40)
    )


@pytest.mark.parametrize(("first", "last"), [(5, 9), (5, 35), (34, 6)])
def test_a_line_leaves_as_much_ink_as_it_is_long_and_runs_straight(backend, first, last):
    picture = draw([[first], [last]])[..., 0]
    assert picture.sum() == pytest.approx(np.hypot(10, last - first), rel=1e-5)
    middles = picture @ np.arange(40) / picture.sum(axis=1)
    assert np.allclose(middles, first + (last - first) * (np.arange(10) + 0.5) / 10, atol=1e-4)


def test_a_missing_value_breaks_a_line_only_beside_its_axis(backend):
    picture = draw([[3], [3], [np.nan], [3], [3]])
    assert picture.reshape(4, -1).sum(axis=1) == pytest.approx([10, 0, 0, 10])


def test_only_chosen_lines_are_drawn_each_in_its_own_ink(backend):
    inks = np.array([(255, 0, 10, 255), (0, 200, 0, 255), (9, 9, 9, 9)], np.uint8)
    picture = draw([[3, 3, 3], [3, 3, 3]], chosen=np.array([True, True, False]), weights=inks)
    assert np.allclose(picture[:, 3], (255, 200, 10, 510))
    assert not draw([[3], [3]], chosen=np.array([False])).any()


def test_one_outlier_shows_beside_a_crowd(backend):
    rows = np.zeros((2, 20_000))
    rows[:, -1] = 38
    picture = draw(rows)[..., 0]
    assert np.allclose(picture[:, 38], 1) and not picture[:, 2:37].any()
