"""What spatial and tracking tools write, and tables that need their roles."""

import gzip
import shutil
from contextlib import suppress
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
import pyvista
import zarr
from scipy import ndimage
from scipy.spatial.distance import pdist

from gpuvis.embryo.read import read_embryo
from gpuvis.embryo.settings import EmbryoSettings
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.errors import GpuvisError
from gpuvis.feedback import collecting_notes
from gpuvis.files.form import tables_in_form
from gpuvis.files.roles.preview import Question
from gpuvis.opening import recognise
from gpuvis.state import open_state, save_state
from tests.support.workspaces import run_json

CASES = Path(__file__).parents[1] / "cases" / "embryo"


def read(*sources, **given):
    settings = EmbryoSettings.checked(given)
    with tables_in_form(settings.form()):
        return read_embryo(sources, settings)


def gene(embryo, name):
    return embryo.gene_matrix(embryo.fullest).gene(embryo.genes.index(name))


@pytest.mark.parametrize(
    ("name", "cells", "genes", "times"),
    [
        ("visium", 100, 100, 1),
        ("xenium", 6, 4, 1),
        ("merscope", 8, 9, 1),
        ("cosmx", 9, 8, 1),
        ("stereo_seq.gem.gz", 41_915, 10_631, 1),
        ("blobs.zarr", 10, 3, 1),
        ("scimap_example.h5ad", 3029, 33, 1),
        ("spateo_fly", 12_703, 0, 1),
        ("platynereis", 31_526, 15, 1),
        ("imaris", 109, 1, 613),
        ("napari_tracks.csv", 111, 0, 31),
    ],
)
def test_todays_files_are_recognised_and_read(real_data, name, cells, genes, times):
    path = real_data / "field" / "embryo" / name
    embryo = read(path)
    assert recognise([path]) == "embryo"
    assert (len(embryo.fullest), len(embryo.genes), len(embryo.clouds)) == (cells, genes, times)


@pytest.mark.parametrize("name", ["merscope", "cosmx_zero", "xenium"])
def test_a_vendors_counts_land_on_the_right_cells(name):
    embryo = read(CASES / name)
    x = embryo.fullest.positions[:, 0]
    left = gene(embryo, "Left") > 0
    assert (len(x), embryo.genes) == (400, ("Left", "Top"))
    assert x[left].max() <= x[~left].min()


def test_a_vendors_two_tables_also_join_when_given_as_plain_ones(tmp_path):
    for name, source in {"a.csv": "cell_by_gene.csv", "b.csv": "cell_metadata.csv"}.items():
        shutil.copy(CASES / "merscope" / source, tmp_path / name)
    embryo = read(tmp_path)
    assert np.array_equal(gene(embryo, "Left") > 0, embryo.fullest.positions[:, 0] < 500)


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_newer_visium_runs_have_a_header_or_parquet(tmp_path, kind):
    shutil.copytree(CASES / "visium", tmp_path, dirs_exist_ok=True)
    old = tmp_path / "spatial" / "tissue_positions_list.csv"
    names = "barcode in_tissue array_row array_col pxl_row_in_fullres pxl_col_in_fullres"
    frame = pd.read_csv(old, names=names.split())[::-1]
    old.unlink()
    new = old.with_name(f"tissue_positions.{kind}")
    if kind == "csv":
        frame.to_csv(new, index=False)
    else:
        import polars

        polars.DataFrame(frame.to_dict("list")).write_parquet(new)
    assert np.array_equal(
        read(tmp_path).fullest.positions, read(CASES / "visium").fullest.positions
    )


def test_visium_spots_lie_on_their_image(real_data):
    embryo = read(real_data / "field" / "embryo" / "visium")
    (image,) = embryo.images
    pixels = embryo.fullest.positions[:, :2] / image.to_cells[0, 0]
    assert embryo.y_down
    assert 0 < pixels.min() < pixels.max() < max(image.pixels.shape)


def test_binning_stereo_seq_equals_summing_in_pandas(real_data):
    path = real_data / "field" / "embryo" / "stereo_seq.gem.gz"
    rows = pd.read_csv(path, sep="\t")
    sums = rows.groupby([rows.x // 50, rows.y // 50]).MIDCounts.sum()
    assert np.array_equal(read(path, bin_size=50).fullest.matrix.totals, sums)


def test_spatialdata_cells_lie_at_the_centres_of_their_labels(real_data):
    path = real_data / "field" / "embryo" / "blobs.zarr"
    labels = zarr.open_array(path / "labels" / "blobs_labels" / "0", mode="r")[:]
    embryo = read(path)
    centres = ndimage.center_of_mass(labels > 0, labels, embryo.fullest.names.astype(int))
    assert np.allclose(embryo.fullest.positions[:, 1::-1], np.array(centres) + 0.5)


def test_spatialdata_shapes_have_their_centres(real_data):
    from gpuvis.files.annotated.elements import centres

    shapes = real_data / "field" / "embryo" / "blobs.zarr" / "shapes"
    for element in ("blobs_circles", "blobs_polygons", "blobs_multipolygons"):
        names, places = centres(shapes / element)
        assert len(names) == len(places) > 1
        assert 0 < places[:, :2].min() < places.max() < 100


@pytest.mark.parametrize(
    "name", ["imaris", "trackmate.csv", "regionprops.csv", "starrynite-t001-nuclei"]
)
def test_trackers_give_the_same_hundred_cells(name):
    truth = pd.read_csv(CASES / "regionprops.csv")[["centroid-2", "centroid-1", "centroid-0"]]
    assert recognise([CASES / name]) == "embryo"
    assert np.allclose(read(CASES / name).fullest.positions, truth, atol=0.51)


def test_imaris_channels_are_genes_and_its_other_columns_are_not():
    assert read(CASES / "imaris").genes == ("Intensity_Mean_Ch1", "Intensity_Mean_Ch2")
    assert read(*sorted((CASES / "imaris").iterdir())).genes == read(CASES / "imaris").genes


def test_a_mesh_keeps_the_values_of_its_vertices():
    assert gene(read(CASES / "cells.ply"), "signal") == pytest.approx([0.1, 0.2, 0.3, 0.4])


def test_a_surface_lies_beside_a_table_of_cells_and_a_damaged_one_is_named(tmp_path):
    pyvista.Sphere().save(tmp_path / "outline.vtp")
    embryo = read(CASES / "loose_cells.csv", tmp_path / "outline.vtp")
    assert len(embryo.fullest) == 110
    assert len(embryo.meshes[0].triangles) == pyvista.Sphere().n_cells

    (tmp_path / "cut.ply").write_bytes((CASES / "cells.ply").read_bytes()[:-40])
    with pytest.raises(GpuvisError, match=r"cut\.ply"):
        read(tmp_path / "cut.ply")


def test_sections_symbols_depth_and_positions_as_text():
    assert read(CASES / "two_sections.h5ad").sections == "library_id"
    assert read(CASES / "symbols.h5ad").aliases["ENSG01"] == "Sox2"
    assert len(read(CASES / "text_spatial.h5ad").fullest) == 400
    for given in ({}, {"coordinates": ["spatial", "z"]}):
        assert len(np.unique(read(CASES / "z_in_obs.h5ad", **given).fullest.positions[:, 2])) == 8


@pytest.mark.parametrize("name", ["raw_layers.h5ad", "raw_layers.zarr"])
def test_raw_layers_and_the_files_own_colours(name):
    truth = anndata.read_h5ad(CASES / "raw_layers.h5ad")
    assert np.array_equal(gene(read(CASES / name, genes=["Krt8"]), "Krt8"), truth.raw.X[:, 2])
    embryo = read(CASES / name, layer="counts")
    assert np.array_equal(gene(embryo, "Sox2"), truth.layers["counts"][:, 0])

    kinds = embryo.fullest.categories["type"]
    theirs = dict(zip(truth.obs["type"].cat.categories, truth.uns["type_colors"], strict=True))
    assert dict(zip(kinds.labels, kinds.colours, strict=True)) == theirs
    with pytest.raises(GpuvisError, match="counts, raw"):
        read(CASES / name, layer="spliced")


def test_a_gene_named_by_its_identifier_still_shows_and_brushes():
    given = {"genes": ["ENSG01"], "brushes": ["ENSG01>0", "Sox2>0"]}
    by_id, by_symbol = EmbryoWorkspace([CASES / "symbols.h5ad"], given).brushed
    assert by_id.cells == by_symbol.cells > 0


def test_a_row_of_totals_is_no_cell():
    with collecting_notes() as notes:
        assert len(read(CASES / "embryo_total.csv").fullest) == 36
    assert "Total" in notes[0]


def test_a_long_table_is_spread_into_genes():
    wide = pd.DataFrame(np.random.default_rng(0).random((9, 5)), columns=["x", "y", "a", "b", "c"])
    long = wide.melt(["x", "y"], var_name="gene", value_name="level")
    embryo = read(long)
    assert embryo.genes == ("a", "b", "c")
    assert np.allclose(gene(embryo, "b"), wide.b)


def test_roles_are_asked_for_given_reported_and_saved(tmp_path, capsys):
    frame = pd.DataFrame(np.random.default_rng(0).random((30, 5)), columns=list("pqrst"))
    frame.to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(Question, match="--role p=position"):
        read(tmp_path / "a.csv")

    rules = ["2-4=position", "t=annotation"]
    found = run_json(capsys, "embryo", tmp_path / "a.csv", "--role", rules[0], "--role", rules[1])
    assert (found["format"], found["genes"], found["measures"]) == ("table", ["p"], ["t"])
    assert list(found["roles"].values()) == ["value", *["position"] * 3, "annotation"]

    save_state(EmbryoWorkspace([tmp_path / "a.csv"], {"roles": rules}), tmp_path / "s.gpuvis.json")
    assert open_state(tmp_path / "s.gpuvis.json").data.genes == ("p",)


def test_a_file_that_is_not_used_is_named(tmp_path):
    shutil.copy(CASES / "loose_cells.csv", tmp_path)
    (tmp_path / "protocol.pdf").write_bytes(b"%PDF-1.7")
    with collecting_notes() as notes:
        read(tmp_path)
    assert notes == ["Not read: protocol.pdf."]
    assert [path.name for path in EmbryoWorkspace([tmp_path]).inputs] == ["loose_cells.csv"]


PIECES = [b"", b",", b"\n", b"\t", b'"', b"-", b"nan", b"1e300", b"x", b"9" * 30, b"0", b"\0"]


@pytest.mark.parametrize(
    "name",
    [
        *("visium", "xenium", "merscope", "cosmx_zero", "imaris", "three_genes.gem.gz"),
        *("trackmate.csv", "regionprops.csv", "starrynite-t001-nuclei", "raw_layers.zarr"),
        "halo.csv",
    ],
)
def test_a_mutated_input_is_an_embryo_or_our_own_error(tmp_path, name):
    path = tmp_path / name
    (shutil.copytree if (CASES / name).is_dir() else shutil.copy)(CASES / name, path)
    files = [file for file in sorted([path, *path.rglob("*")]) if file.is_file()]
    files = [file for file in files if file.suffix != ".h5"]
    random = np.random.default_rng(0)
    for _ in range(25):
        file = files[random.integers(len(files))]
        original = file.read_bytes()
        whole = gzip.decompress(original) if file.suffix == ".gz" else original
        at = random.integers(min(len(whole), 300))
        rest = whole[at + random.integers(4) :] if random.random() < 0.9 else b""
        file.write_bytes(whole[:at] + PIECES[random.integers(len(PIECES))] + rest)
        with suppress(GpuvisError):
            assert len(read(path).fullest)
        file.write_bytes(original)


def test_in_a_segmentations_table_the_mean_intensities_are_the_genes():
    headings = [
        *("Location_Center_X", "Location_Center_Y", "AreaShape_Area", "AreaShape_MeanRadius"),
        *("Intensity_MeanIntensity_CD3", "Intensity_MaxIntensity_CD3"),
    ]
    cells = pd.DataFrame(np.random.default_rng(0).random((40, 6)), columns=headings)
    embryo = read(cells.assign(ImageNumber=[1, 2] * 20))
    assert (embryo.genes, embryo.sections) == (("Intensity_MeanIntensity_CD3",), "ImageNumber")


def test_steinbock_has_a_section_for_each_image(tmp_path):
    tables = {
        "intensities": "Object,CD3\n2,0.5\n1,7\n",
        "regionprops": "Object,area,centroid-0,centroid-1\n1,9,10,20\n2,9,30,40\n",
    }
    for folder, text in tables.items():
        (tmp_path / folder).mkdir()
        for image in ("a.csv", "b.csv"):
            (tmp_path / folder / image).write_text(text)
    embryo = read(tmp_path)
    assert embryo.fullest.positions[gene(embryo, "CD3") == 7, :2].tolist() == [[20, 10]] * 2
    assert embryo.fullest.categories[embryo.sections].labels == ("a", "b")


def test_spots_may_carry_their_position_in_their_name(write):
    path = write("layer.tsv", "\tActb\tSox2\n16.92x9.015\t1\t0\n17x10\t0\t4\n")
    assert recognise([path]) == "embryo"
    assert read(path).fullest.positions[:, :2].tolist() == [[16.92, 9.015], [17, 10]]


def test_halo_places_a_cell_in_the_middle_of_its_box():
    table = pd.read_csv(CASES / "halo.csv")
    embryo = read(CASES / "halo.csv")
    assert embryo.genes == ("CD3 Cytoplasm Intensity",)

    middles = np.c_[table.XMin + table.XMax, table.YMin + table.YMax] / 2
    assert np.allclose(pdist(embryo.fullest.positions), pdist(middles))
