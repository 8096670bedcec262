"""AnnData and 10x against the libraries that write them."""

import json
from contextlib import suppress

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from gpuvis.errors import GpuvisError
from gpuvis.files.access import confined
from gpuvis.files.annotated import read_annotated
from gpuvis.files.formats.registry import identify
from gpuvis.files.formats.tenx import read_tenx

pytestmark = pytest.mark.filterwarnings("ignore")

COUNTS = np.random.default_rng(0).poisson(0.5, (30, 7)).astype(np.float32)


def values(cells):
    return cells.matrix.genes(range(cells.matrix.gene_count)).T


@pytest.fixture(params=["in memory", "in runs"])
def size(request, monkeypatch, tmp_path):
    """Run a test once as it is, and once as if the matrix were large."""
    monkeypatch.setenv("GPUVIS_CACHE", str(tmp_path / "cache"))
    if request.param == "in runs":
        for name in (
            "stored.MOST_IN_MEMORY",
            "stored._MOST_DENSE",
            "count_tables.MOST_IN_MEMORY",
            "anndata._REMEMBERED_BYTES",
        ):
            monkeypatch.setattr(f"gpuvis.files.annotated.{name}", 10)
        monkeypatch.setattr("gpuvis.files.annotated.stored.BLOCK_VALUES", 25)
        monkeypatch.setattr("gpuvis.files.annotated.count_tables._BLOCK_BYTES", 200)


def test_a_file_reads_like_the_object_that_wrote_it(tmp_path, size):
    cells = pd.DataFrame(
        {"kind": pd.Categorical(["a", None, "b"]), "size": [1.5, np.nan, 2]}, index=list("uvw")
    )
    data = anndata.AnnData(sparse.csr_matrix(np.eye(3, 2, dtype="f")), cells)
    data.obsm["array"] = np.arange(6.0).reshape(3, 2)
    data.obsm["frame"] = pd.DataFrame(data.obsm["array"], cells.index, ["x", "y"])
    data.write_h5ad(tmp_path / "a.h5ad")
    data.write_zarr(tmp_path / "a.zarr")

    for source in (data, tmp_path / "a.h5ad", tmp_path / "a.h5ad", tmp_path / "a.zarr"):
        found = read_annotated(source)
        assert found.obs_names == ["u", "v", "w"]
        assert found.obs.text("kind") == ["a", "", "b"]
        assert values(found).tolist() == [[1, 0], [0, 1], [0, 0]]
        assert found.obsm["frame"].tolist() == [[0, 1], [2, 3], [4, 5]]
        assert found.obsm["array"].tolist() == [[0, 1], [2, 3], [4, 5]]


@pytest.mark.parametrize("stored", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
def test_a_matrix_is_the_same_however_it_is_stored(tmp_path, size, stored):
    anndata.AnnData(stored(COUNTS)).write_h5ad(tmp_path / "a.h5ad")
    assert np.array_equal(values(read_annotated(tmp_path / "a.h5ad")), COUNTS)


def test_a_file_from_before_version_seven_is_read(tmp_path):
    with h5py.File(tmp_path / "old.h5ad", "w") as file:
        file["X"] = COUNTS[:2, :1]
        file["obs"] = np.array([(b"c1", 1), (b"c2", 0)], [("index", "S2"), ("kind", "i1")])
        file["var"] = np.array([(b"Sox2",)], [("index", "S4")])
        file["uns/kind_categories"] = np.array([b"glia", b"neuron"])
    found = read_annotated(tmp_path / "old.h5ad")
    assert (found.var_names, found.obs.text("kind")) == (["Sox2"], ["neuron", "glia"])


def test_both_forms_of_10x_are_what_scanpy_reads(real_data):
    import scanpy

    folder = real_data / "field" / "heatmap"
    truth = scanpy.read_10x_h5(folder / "filtered_feature_bc_matrix.h5")
    for name in ("filtered_feature_bc_matrix.h5", "tenx", "tenx/matrix.mtx.gz"):
        found = identify(folder / name).read(folder / name)
        assert found.obs_names == list(truth.obs_names)
        assert list(found.identity.symbols) == list(truth.var_names)
        assert np.array_equal(values(found), truth.X.toarray())


def market(folder, matrix, prefix=""):
    scipy.io.mmwrite(folder / f"{prefix}matrix.mtx", sparse.coo_array(matrix))
    (folder / f"{prefix}genes.tsv").write_text("".join(f"G{n}\tS{n}\n" for n in range(7)))
    (folder / f"{prefix}barcodes.tsv").write_text("".join(f"c{n}\n" for n in range(30)))
    return folder / f"{prefix}matrix.mtx"


def test_matrix_market_is_read_either_way_round_and_by_its_own_lists(tmp_path, size):
    by_gene = market(tmp_path, COUNTS.T, "GSM1_")
    by_cell = market(tmp_path, 2 * COUNTS, "GSM2_")
    assert np.array_equal(values(read_tenx(by_gene)), COUNTS)
    assert np.array_equal(values(read_tenx(by_cell)), 2 * COUNTS)


def test_a_mutated_matrix_is_read_or_refused(tmp_path, size):
    path = market(tmp_path, COUNTS.T)
    whole = path.read_bytes()
    random = np.random.default_rng(0)
    for _ in range(60):
        at = random.integers(120)
        piece = [b"", b"\n", b"-", b"99999999999", b"x", b"%", b"\0"][random.integers(7)]
        path.write_bytes(whole[:at] + piece + whole[at + random.integers(3) :])
        with suppress(GpuvisError):
            assert read_tenx(path).matrix.cell_count == 30

    path.write_bytes(whole[: whole.rindex(b"\n", 0, -1) + 1])
    with pytest.raises(GpuvisError, match=r"matrix\.mtx"):
        read_tenx(path)


def test_entries_outside_the_matrix_and_oversized_ones_are_refused(tmp_path, monkeypatch):
    path = tmp_path / "a.h5ad"
    anndata.AnnData(sparse.csr_matrix(COUNTS)).write_h5ad(path)
    with h5py.File(path, "r+") as file:
        file["X/indices"][3] = 7
    with pytest.raises(GpuvisError, match="outside its shape"):
        read_annotated(path)

    monkeypatch.setenv("GPUVIS_MAX_MATRIX", "5")
    with pytest.raises(GpuvisError, match="--max matrix"):
        read_annotated(path)


def test_zarr_unpickles_nothing_and_follows_no_link_out_of_the_root(tmp_path):
    store = tmp_path / "root" / "a.zarr"
    anndata.AnnData(COUNTS).write_zarr(store)
    (tmp_path / "outside").write_text("not for the server")
    (store / "X" / "link").symlink_to(tmp_path / "outside")
    with confined([tmp_path / "root"]), pytest.raises(GpuvisError, match="outside the folder"):
        read_annotated(store)

    (store / "X" / "link").unlink()
    (store / "obs" / "extra").mkdir()
    (store / "obs" / "extra" / ".zarray").write_text(json.dumps({"filters": [{"id": "pickle"}]}))
    with pytest.raises(GpuvisError, match="pickle"):
        read_annotated(store)
