"""Our reader of `.h5ad` against what anndata writes."""

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from gpuvis.files.annotated import read_annotated


def test_a_file_reads_like_the_object_that_wrote_it(tmp_path):
    cells = pd.DataFrame(
        {"kind": pd.Categorical(["a", None, "b"]), "size": [1.5, np.nan, 2]}, index=list("uvw")
    )
    data = anndata.AnnData(sparse.csr_matrix(np.eye(3, 2, dtype="f")), cells)
    data.obsm["array"] = np.arange(6.0).reshape(3, 2)
    data.obsm["frame"] = pd.DataFrame(data.obsm["array"], cells.index, ["x", "y"])
    data.write_h5ad(tmp_path / "a.h5ad")
    for found in (read_annotated(data), read_annotated(tmp_path / "a.h5ad")):
        assert found.obs_names == ["u", "v", "w"] and found.obs["kind"].tolist() == ["a", "", "b"]
        assert found.dense(found.x).tolist() == [[1, 0], [0, 1], [0, 0]]
        assert (
            found.obsm["frame"].tolist() == found.obsm["array"].tolist() == [[0, 1], [2, 3], [4, 5]]
        )
