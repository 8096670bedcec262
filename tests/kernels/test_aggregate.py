import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpuvis.kernels.aggregate import PIECE, Binning, aggregate
from gpuvis.kernels.backend import Backend, using

LAYOUTS = pytest.mark.parametrize("order", ["C", "F"], ids=["by step", "by state"])


@LAYOUTS
@pytest.mark.parametrize("steps", [1, 8, 13])
def test_shuffled_states_give_the_sums_over_the_axes_of_their_grid(backend, order, steps):
    rng = np.random.default_rng(0)
    joint = rng.random((steps, 5, 7, 3, 4))
    shuffle = rng.permutation(joint[0].size)
    pairs = list(itertools.combinations(range(4), 2))[:5]
    binning = Binning(np.indices(joint.shape[1:]).reshape(4, -1)[:, shuffle], pairs)
    sums = aggregate(np.asarray(joint.reshape(steps, -1)[:, shuffle], order=order), binning)
    for pair, found in zip(pairs, binning.split(sums), strict=True):
        others = tuple(axis + 1 for axis in range(4) if axis not in pair)
        np.testing.assert_allclose(found, joint.sum(axis=others), rtol=1e-12)


@LAYOUTS
def test_a_crowded_cell_gets_every_state_and_an_empty_cell_none(backend, order):
    ranks = np.append(np.zeros(3 * PIECE + 1, int), 2)[None]
    sums = aggregate(np.ones((9, ranks.size), order=order), Binning(ranks, [(0,)]))
    assert sums.tolist() == [[3 * PIECE + 1, 0, 1]] * 9


def test_more_cells_than_sixteen_bits_can_number(backend):
    binning = Binning(np.array([[0, 299, 250], [0, 299, 17]]), [(0, 1)])
    (grid,) = binning.split(aggregate(np.array([[0.2, 0.3, 0.5]]), binning))
    assert (grid[0, 0, 0], grid[0, 299, 299], grid[0, 250, 17], grid.sum()) == (0.2, 0.3, 0.5, 1)


@given(
    st.integers(1, 27),
    st.integers(1, 400),
    st.integers(1, 7),
    st.sampled_from(["C", "F", "strided"]),
)
def test_numba_equals_the_definition_for_any_shape_and_layout(steps, states, projections, layout):
    rng = np.random.default_rng(states)
    binning = Binning(
        rng.integers(0, 3, (3, states)), [rng.permutation(3)[:2] for _ in range(projections)]
    )
    values = rng.random((steps, 2 * states))[:, ::2]
    values = values if layout == "strided" else np.asarray(values, order=layout)
    with using(Backend("numba")):
        np.testing.assert_allclose(
            aggregate(values, binning), aggregate.reference(values, binning), rtol=1e-12
        )


def test_the_sums_are_the_same_to_the_last_bit_however_the_steps_are_grouped():
    """Or `gpuvis reduce` and `gpuvis landscape` could break a tie between cells differently."""
    values, binning = aggregate.example(np.random.default_rng(0), 50_000)
    with using(Backend("numba")):
        apart = np.concatenate([aggregate(part, binning) for part in np.split(values, [1, 4])])
        assert np.array_equal(aggregate(values, binning), apart)
