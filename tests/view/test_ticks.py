"""Numbers along an axis."""

import pytest

from gpuvis.view.numbers import ticks


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [(-0.5, 410, [0, 200, 400]), (-0.5, 1.5, [0, 1]), (-0.5, 0.5, [0]), (0.2, 1.7, [1])],
)
def test_a_short_axis_of_counts_has_two_whole_numbers_if_it_spans_them(low, high, expected):
    assert [value for value, _ in ticks(low, high, 2, integer=True)] == expected
