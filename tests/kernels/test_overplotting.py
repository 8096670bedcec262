import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from gpuvis.arrays import frozen
from gpuvis.kernels.backend import Backend, using
from gpuvis.kernels.operation import agree
from gpuvis.kernels.overplotting import overplot
from tests.support.host_device import HostDevice
from tests.support.needs import program


def reduce(values, down, across=1, low=-10.0, high=10.0):
    """Merge `down` rows and `across` columns into each pixel."""
    values = np.asarray(values, np.float32)
    rows, columns = (np.arange(length, dtype=np.int32) for length in values.shape)
    edges = np.arange(0, len(rows) + 1, down), np.arange(0, len(columns) + 1, across)
    return overplot(values, rows, edges[0], columns, edges[1], low, high)


def test_loss_is_the_difference_from_the_image_scaled_down_and_up_again(backend):
    values = np.random.default_rng(0).uniform(-10, 10, (60, 40)).astype(np.float32)
    small = Image.fromarray(values).resize((10, 12), Image.Resampling.BOX)
    differences = np.abs(values - np.array(small.resize((40, 60), Image.Resampling.NEAREST))) / 20
    image, loss, column_loss = reduce(values, 5, 4)
    assert np.allclose(image, np.array(small), atol=1e-5)
    assert np.allclose(loss, differences.mean(1), atol=1e-6)
    assert np.allclose(column_loss, differences.mean(0), atol=1e-6)


def test_loss_is_exactly_zero_without_overplotting_and_for_equal_rows(backend):
    values = np.random.default_rng(1).normal(5, 3, size=(3, 21))
    assert not reduce(values, 1, low=1.0)[1].any()
    assert not reduce(values.repeat(333, 0), 333, low=1.0)[1].any()


def test_one_outlier_among_equal_rows_has_the_loss_of_the_closed_form(backend):
    values = np.full((10, 3), -10.0)
    values[4] = 500  # beyond the colour range, where all looks alike
    assert reduce(values, 10)[1] == pytest.approx([0.1] * 4 + [0.9] + [0.1] * 5)


def test_missing_cells_count_in_neither_the_image_nor_the_loss(backend):
    image, loss, _ = reduce([[np.nan, 2, np.nan], [4, 6, np.nan], [np.nan] * 3], 3)
    assert np.array_equal(image, [[4, 4, np.nan]], equal_nan=True)
    assert loss == pytest.approx([2 / 20, 1 / 20, 0])


@given(
    st.integers(1, 70),
    st.integers(1, 50),
    st.sampled_from([0, 0.01, 0.5]),
    st.booleans(),
    st.integers(0, 999),
)
def test_numba_agrees_with_the_definition_for_any_shape_order_and_window(
    height, width, gaps, window, seed
):
    rng = np.random.default_rng(seed)
    values = np.where(
        rng.random((height, width)) < gaps, np.nan, rng.normal(3, 2, (height, width))
    ).astype(np.float32)
    arguments = []
    for length in values.shape:
        count = rng.integers(1, length + 1) if window else length
        arguments += [
            rng.permutation(length)[:count].astype(np.int32),
            np.unique([0, count, *rng.integers(count, size=9)]),
        ]

    with using(Backend("numba")):
        assert agree(
            overplot(values, *arguments, 1.0, 5.0),
            overplot.reference(values, *arguments, 1.0, 5.0),
            2e-5,
        )


def test_a_zoom_does_not_upload_the_matrix_again():
    program("c++")
    values = frozen(np.ones((400, 64), np.float32))
    device = HostDevice()
    with using(Backend("cupy", device, insisted=True)):
        reduce(values, 100)
        before = device.counts.uploaded
        reduce(values, 200)
    assert device.counts.uploaded - before < values.nbytes / 20
