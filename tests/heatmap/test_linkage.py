import numpy as np
import pytest
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist

from gpuvis.heatmap.analysis.linkage import link


@pytest.mark.parametrize("method", ["average", "complete"])
@pytest.mark.parametrize("count", [2, 3, 300])
def test_our_linkage_is_scipys(method, count):
    distances = pdist(np.random.default_rng(count).normal(size=(count, 5)))
    expected = hierarchy.linkage(distances, method)
    assert link(distances, count, method == "average") == pytest.approx(expected)


@pytest.mark.parametrize("average", [True, False])
def test_equal_distances_still_give_a_tree(average):
    points = np.random.default_rng(0).integers(3, size=(200, 2))
    merges = link(pdist(points), 200, average)
    assert hierarchy.is_valid_linkage(merges) and np.count_nonzero(merges[:, 2]) == 8
