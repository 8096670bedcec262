"""Reading Matrix Market."""

from collections.abc import Iterator

import numpy as np
import scipy.io
from scipy import sparse

from benchmarks.harness import SCRATCH, Row, benchmark, best_time
from gpuvis.files.annotated.count_tables import read_market


@benchmark
def matrix_market() -> Iterator[Row]:
    path = SCRATCH / "matrix.mtx"
    if not path.exists():
        counts = sparse.random_array((20_000, 20_000), density=0.05, format="csc", rng=0)
        counts.data = np.ceil(5 * counts.data)
        scipy.io.mmwrite(path, counts.astype(int))

    def by_scipy() -> sparse.csr_matrix:
        return scipy.io.mmread(path).astype(np.float32).tocsr()

    assert np.array_equal(read_market(path, True).gene(7), by_scipy()[[7]].toarray()[0])
    yield Row(
        "Matrix Market of 20,000 x 20,000 with 20 M counts, to a matrix by gene",
        best_time(lambda: read_market(path, True), 3),
        "SciPy's mmread, then tocsr",
        best_time(by_scipy, 3),
        target=1,
    )
