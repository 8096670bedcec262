import numpy as np

from gpuvis.arrays import frozen
from gpuvis.kernels.brush import AND, DEEPEST, NOT, OR, select_cells


def run(columns, bounds, program):
    columns = [frozen(np.array(column, np.float32)) for column in columns]
    return select_cells(columns, np.array(bounds, np.float32), np.array(program, np.int32)).tolist()


def test_a_range_holds_both_its_ends_and_no_missing_value(backend):
    assert run([[0.1, 0.2, 0.5, 0.6, np.nan]], [(0.2, 0.5)], [0]) == [
        False,
        True,
        True,
        False,
        False,
    ]
    assert run([[np.nan, 3]], [(-np.inf, np.inf)], [0, NOT]) == [True, False]


def test_and_or_and_not_follow_their_truth_tables(backend):
    columns = [[0, 0, 1, 1], [0, 1, 0, 1]]
    bounds = [(1, 1), (1, 1)]
    assert run(columns, bounds, [0, 1, AND]) == [False, False, False, True]
    assert run(columns, bounds, [0, 1, OR]) == [False, True, True, True]
    assert run(columns, bounds, [0, 1, NOT, AND, 0, NOT, 1, AND, OR]) == [False, True, True, False]


def test_the_deepest_stack_keeps_its_first_answer(backend):
    program = [0, *[1] * (DEEPEST - 1), *[AND] * (DEEPEST - 1)]
    assert run([[0, 1], [1, 1]], [(1, 1), (1, 1)], program) == [False, True]


def test_a_second_brush_uploads_only_its_program(backend):
    column = frozen(np.linspace(0, 1, 5000, dtype=np.float32))
    program = np.zeros(1, np.int32)
    select_cells([column], np.array([(0, 0.5)], np.float32), program)
    before = backend.device.counts.uploaded if backend.device else 0
    assert select_cells([column], np.array([(0, 0.1)], np.float32), program).sum() == 500
    assert not backend.device or backend.device.counts.uploaded - before == program.nbytes
