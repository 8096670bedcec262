"""The solver's step, against dense matrix powers."""

import numpy as np
import pytest

from gpuvis.kernels.sparse_step import TILE, as_diagonals, cpu, sparse_steps


def scattered(rng, size):
    """Return a matrix with no pattern to exploit, stored and dense."""
    dense = np.zeros((size, size))
    groups = []
    for _ in range(3):
        rows = rng.permutation(size)[: rng.integers(1, size + 1)]
        groups.append((rows, rng.integers(0, size, len(rows)), rng.random(len(rows)) / 3))
        dense[groups[-1][:2]] += groups[-1][2]
    return as_diagonals(size, groups), dense


@pytest.mark.parametrize("size", [1, TILE - 1, TILE, TILE + 1, 300])
def test_the_result_is_a_weighted_sum_of_powers(backend, size):
    rng = np.random.default_rng(size)
    (matrix, dense) = scattered(rng, size)
    vector = rng.random(size)
    watched = np.array([0, size - 1, 0])
    weights = np.array([0.1, 0, 0.5, 0.4])
    powers = np.array([np.linalg.matrix_power(dense, k) @ vector for k in range(4)])
    total, visits = sparse_steps(matrix, vector, weights, watched)
    assert np.allclose(total, weights @ powers, rtol=1e-13, atol=0)
    assert np.allclose(visits, [0.9, 0.9, 0.4, 0] @ powers[:, watched], rtol=1e-13, atol=0)


def test_one_weight_needs_no_step_and_nothing_need_be_watched(backend):
    matrix, _ = scattered(np.random.default_rng(0), 3)
    total, visits = sparse_steps(
        matrix, np.array([1.0, 2, 3]), np.array([0.5]), np.empty(0, np.int64)
    )
    assert total.tolist() == [0.5, 1, 1.5] and not len(visits)


def test_vanishing_numbers_become_zero_before_they_turn_denormal(backend):
    matrix = as_diagonals(2, [(np.arange(2), np.arange(2), np.array([1e-145, 1e-100]))])
    total, _ = sparse_steps(matrix, np.ones(2), np.array([0.0, 0, 1]), np.empty(0, np.int64))
    assert total[0] == 0 and total[1] == pytest.approx(1e-200, abs=0)


def test_threads_give_the_same_bits_as_one(monkeypatch):
    arguments = sparse_steps.example(np.random.default_rng(0), 5000)
    alone = cpu.sparse_steps(*arguments)
    monkeypatch.setattr(cpu, "_ROWS_PER_THREAD", 100)
    monkeypatch.setattr(cpu, "thread_count", lambda: 3)
    assert all(map(np.array_equal, cpu.sparse_steps(*arguments), alone))


def test_equal_pieces_are_stored_once():
    rows = np.arange(100 * TILE)
    matrix = as_diagonals(len(rows), [(rows, rows, 1.0 + rows % TILE)])
    assert len(matrix.pieces) == 100 and len(matrix.values) == 1
