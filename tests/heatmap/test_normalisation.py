import numpy as np
import pytest
from pydeseq2.preprocessing import deseq2_norm

from gpuvis.files.expression import Expression, read_expression
from gpuvis.files.expression.normalisation import size_factors, usual_levels


def test_size_factors_are_those_of_pydeseq2(real_data):
    counts = read_expression(real_data / "heatmap/airway_rawcounts.csv").values
    _, theirs = deseq2_norm(counts.T.astype(float))
    assert size_factors(counts) == pytest.approx(theirs, rel=1e-9)


def test_one_abundant_gene_shifts_counts_per_million_but_not_the_median_of_ratios():
    counts = np.outer(np.arange(100, 200), [1, 3]).astype(np.float32)
    counts[0, 1] += counts[:, 1].sum()
    matrix = Expression("counts", counts, [str(row) for row in range(100)], ["a", "b"])
    assert np.diff(usual_levels(matrix).of())[1:] == pytest.approx(-1, abs=0.01)
    assert np.diff(usual_levels(matrix, True).of())[1:] == pytest.approx(0, abs=1e-5)


def test_size_factors_follow_depth_when_every_gene_has_a_zero():
    counts = np.outer(np.arange(100, 400), [1, 2, 4, 8, 4, 2, 1, 2]).astype(np.float32)
    counts[np.arange(300), np.arange(300) % 8] = 0
    factors = size_factors(counts)
    assert factors / factors[0] == pytest.approx([1, 2, 4, 8, 4, 2, 1, 2], rel=0.11)
