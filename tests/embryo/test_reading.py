from contextlib import suppress

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

import gpuvis
from gpuvis.embryo.workspace import EmbryoWorkspace
from gpuvis.errors import GpuvisError
from gpuvis.opening import recognise
from tests.embryo.shapes import egg, opened, sphere, write_table
from tests.support.workspaces import run_error, run_json

PCE = """## a comment
# column_info_bid=["Sytox", "Dye", "DNA", "DNA", "", ""; "Cy3", "mRNA", "ftz", "", "", "apical"]
# nuclear_stain="Sytox"
# translate = [1,0,0,-1;0,1,0,0;0,0,1,0;0,0,0,1]
# column = ["id","x","y","z","Sytox","Cy3_nuclear","Cy3_apical"]
1,0,0,0,9,1,10,2,2,3
2,4,0,0,9,2,20,2,1,3
3,0,3,1,9,3,30,2,1,2
"""
VPC = """# cohort_names = ["5:0-3", "5:4-8"]
# column = ["id","x__1","y__1","z__1","x__2","y__2","z__2","eve__1","eve__2","bcdP__2"]
1,0,0,0,0,0,1,0.1,0.5,7,1,2
2,4,0,0,5,0,1,0.2,0.6,8,1,1
"""


def written(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize(
    ("folder", "cells", "genes", "kind"),
    [
        ("bdtnp_pce", 5494, 2, "shell"),
        ("celegans", 444, 5, "solid"),
        ("distmap", 6078, 84, "shell"),
        ("novosparc", 6078, 84, "shell"),
        ("saiz", 232, 10, "solid"),
        ("squidpy_2d/test_data.h5ad", 49, None, "flat"),
        ("starmap", 33598, 28, "solid"),
        ("zebrafish_matchit", 3595, 2, "solid"),
    ],
)
def test_every_real_set_opens(real_data, capsys, folder, cells, genes, kind):
    found = run_json(capsys, "embryo", real_data / "embryo" / folder)
    assert (found["cells"], found["surface"]["kind"]) == (cells, kind) and genes in (
        None,
        len(found["genes"]),
    )
    assert EmbryoWorkspace.recognise([real_data / "embryo" / folder]) >= 0.8


def test_the_papers_brush_takes_891_cells_of_each_half_at_the_two_ends(
    atlas_folder, capsys, tmp_path
):
    files = atlas_folder / "dge.txt", atlas_folder / "geometry.txt"
    for order in (files, files[::-1]):
        found = run_json(
            capsys, "embryo", *order, "--brush", "eve<=0.2 and ftz<=0.2", "--export", tmp_path
        )
        assert found["brushes"][0]["cells"] == 2 * 891 and any(
            "mirrored" in note for note in found["notes"]
        )
    brush = pd.read_csv(tmp_path / "brush1.csv")
    assert (brush.row < 3039).sum() == 891 and ((brush.ap < 0.35) | (brush.ap > 0.8)).mean() > 0.95
    assert recognise(files) == "embryo"


def test_a_pointclouds_genes_are_named_and_bcd_is_high_in_front(pointcloud):
    workspace = opened(pointcloud)
    assert set(workspace.data.genes) in ({"eve", "bcd"}, {"eve", "gt"})
    if "bcd" in workspace.data.genes:
        bcd, ap = workspace.channels["bcd"], workspace.channels["ap"]
        assert 2.7 <= bcd[ap < 0.2].mean() / bcd[ap > 0.8].mean() <= 2.9


def test_a_pointcloud_takes_each_genes_own_compartment_unless_told(tmp_path):
    path = written(tmp_path, "a.pce", PCE)
    workspace = opened(path)
    assert workspace.channels["ftz"].tolist() == [10, 20, 30] and workspace.cloud.positions[
        :, 0
    ].tolist() == [
        -1,
        3,
        -1,
    ]
    workspace.update(compartment="nuclear")
    assert workspace.channels["ftz"].tolist() == [1, 2, 3]


def test_time_moves_both_cells_and_expression_in_a_virtual_embryo(tmp_path):
    names, *rows = VPC.splitlines()[1:]
    as_csv = "\n".join([names[names.index("[") + 1 : -1], *(row.rsplit(",", 2)[0] for row in rows)])
    for path in (written(tmp_path, "a.vpc", VPC), written(tmp_path, "a.csv", as_csv)):
        workspace = opened(path)
        assert workspace.timeline().steps == 2 and workspace.cloud.positions[1].tolist() == [
            5,
            0,
            1,
        ]
        assert workspace.channels["eve"] == pytest.approx([0.5, 0.6])
        workspace.update(cohort=0)
        assert (
            workspace.cloud.positions[1].tolist() == [4, 0, 0]
            and np.isnan(workspace.channels["bcdP"]).all()
        )


def test_a_table_of_embryos_and_times_gets_choosers():
    columns = {
        "embryo": list("aabbbb"),
        "time": [1, 1, 10, 10, 2, 2],
        "x": range(6),
        "y": [0, 1] * 3,
        "g": range(6),
    }
    workspace = opened(columns)
    assert list(workspace.hint("embryo").choices) == ["a", "b"]
    assert [cloud.rows.tolist() for cloud in workspace.data.clouds] == [[4, 5], [2, 3]]
    workspace.update(embryo="a")
    assert workspace.timeline() is None and workspace.channels["g"].tolist() == [0, 1]


def test_half_an_embryo_is_mirrored_unless_told_not_to():
    half = {name: column[egg(1500)["y"] > 0] for name, column in egg(1500).items()}
    whole = opened(half)
    count = len(half["x"])
    assert len(whole.cloud) == 2 * count and whole.surface.closed and "mirrored" in whole.notes[0]
    assert np.array_equal(whole.cloud.positions[count:], whole.cloud.positions[:count] * (1, -1, 1))
    assert not opened(half, mirror="no").surface.closed


def test_expression_rows_are_matched_by_name(tmp_path):
    geometry = write_table(
        tmp_path / "g.csv", {"cell": ["p", "q", "r"], "x": [0, 1, 2], "y": [0, 1, 0]}
    )
    by_cell = write_table(tmp_path / "e.csv", {"cell": ["r", "p", "q"], "eve": [3, 1, 2]})
    by_gene = write_table(
        tmp_path / "t.csv", {"gene": ["eve", "ftz"], "r": [3, 0], "p": [1, 0], "q": [2, 1]}
    )
    for table in (by_cell, by_gene):
        assert EmbryoWorkspace([table, geometry]).channels["eve"].tolist() == [1, 2, 3]


def test_counts_that_do_not_fit_are_both_named(tmp_path, capsys):
    geometry = write_table(tmp_path / "g.txt", dict(zip("xyz", sphere(90).T, strict=True)))
    for rows in (45, 77):
        values = write_table(tmp_path / "e.txt", {name: np.linspace(0, 1, rows) for name in "abcd"})
        message = run_error(capsys, "embryo", geometry, values, "--json")
        assert "90 positions" in message and f"{rows} rows" in message


def test_an_unknown_gene_gets_the_nearest_names(capsys):
    assert "ftz" in run_error(capsys, "embryo", "--genes", "eve,fts", "--json")


def test_duplicates_missing_values_and_constant_genes_open_with_a_note():
    columns = {name: np.append(column, column[:3]) for name, column in egg().items()} | {
        "flat": np.full(603, 2.0)
    }
    columns["ramp"][5], columns["x"][7] = np.nan, np.nan
    workspace = opened(columns, genes=["flat", "ramp"])
    notes = " ".join(workspace.notes)
    assert all(
        words in notes
        for words in ("same position", "values are missing", "constant", "missing position")
    )
    pairs = workspace.tables()["neighbours"]
    assert {*pairs["a"], *pairs["b"]} == set(range(603)) - {7}


def test_anndata_frames_and_arrays_give_the_same_embryo(tmp_path):
    positions = sphere(100)
    values = np.random.default_rng(0).random((100, 5), np.float32)
    data = anndata.AnnData(
        sparse.csr_matrix(values), obsm={"X_umap": positions[:, :2], "spatial_3D": positions}
    )
    data.var_names = [f"gene{n}" for n in range(1, 6)]
    data.obs["kind"] = pd.Categorical(["a", "b"] * 50)
    data.write_h5ad(tmp_path / "a.h5ad")
    frame = pd.DataFrame(np.hstack([positions, values]), columns=["X", "Y", "Z", *data.var_names])
    for sources in ([data], [tmp_path / "a.h5ad"], [frame], [values, positions]):
        embryo = gpuvis.open(*sources, workspace="embryo", brushes=["high: gene2>0.5"])
        assert embryo.selections()["high"].tolist() == np.flatnonzero(values[:, 1] > 0.5).tolist()
    assert opened(data, brushes=["kind==b"]).brushed[0].cells == 50


@pytest.mark.parametrize("count", [1, 2, 5, 50])
def test_cells_in_a_row_open(count):
    workspace = opened(
        {"x": range(count), "y": [0] * count, "z": [0] * count, "g": range(count)}, brushes=["g>=0"]
    )
    assert (
        workspace.results((800, 600))["brushes"][0]["cells"]
        == count
        == len(workspace.tables()["cells"]["row"])
    )


@pytest.mark.parametrize("name", ["a.pce", "a.vpc", "a.csv", "a.mat"])
def test_a_mutated_file_is_an_embryo_or_our_own_error(tmp_path, name):
    path = tmp_path / name
    rng = np.random.default_rng(0)
    savemat(tmp_path / "whole.mat", {"at": sphere(6), "expr": np.ones((6, 4))})
    table = "embryo,time,x,y,z,eve,type\n" + "".join(
        f"a,{n % 2},{n},{n * n},1,0.{n},t{n % 3}\n" for n in range(8)
    )
    texts = {"a.pce": PCE, "a.vpc": VPC, "a.csv": table}
    whole = texts[name].encode() if name in texts else (tmp_path / "whole.mat").read_bytes()
    pieces = [
        b"",
        b",",
        b"\n",
        b"#",
        b'"',
        b";",
        b"-",
        b"nan",
        b"1e300",
        b"inf",
        b"x",
        b"__",
        b"9" * 30,
        b"0",
    ]
    for _ in range(120):
        at = rng.integers(len(whole))
        data = whole
        if name in texts:
            data = data[:at] + pieces[rng.integers(len(pieces))] + data[at + rng.integers(4) :]
        path.write_bytes(data[:at] if name not in texts or rng.random() < 0.1 else data)
        with suppress(GpuvisError):
            assert opened(path).results((800, 600))["cells"] > 0


def test_the_row_numbers_that_pandas_writes_are_no_gene(tmp_path):
    pd.DataFrame(egg(50)).to_csv(tmp_path / "a.csv")
    assert opened(tmp_path / "a.csv").data.genes == ("head", "belly", "ramp", "noise")


@pytest.mark.parametrize("by_index", [True, False])
def test_shuffled_rows_are_matched_by_a_numeric_index_or_a_last_column_of_ids(tmp_path, by_index):
    frame = pd.DataFrame(egg(60))
    ids = [] if by_index else ["cell_id"]
    frame["cell_id"] = [f"c{row}" for row in frame.index]
    frame[["x", "y", "z", *ids]].to_csv(tmp_path / "a.csv", index=by_index)
    frame[["ramp", *ids]].sample(frac=1, random_state=0).to_csv(tmp_path / "b.csv", index=by_index)
    assert np.allclose(opened(tmp_path).channels["ramp"], frame["ramp"])


def test_rows_that_are_only_counted_must_fit_in_number(tmp_path):
    frame = pd.DataFrame(egg(60))
    frame[["x", "y", "z"]][:50].to_csv(tmp_path / "a.csv")
    frame[["ramp"]].to_csv(tmp_path / "b.csv")
    with pytest.raises(GpuvisError, match=r"50 positions.*60 rows"):
        opened(tmp_path)


@pytest.mark.parametrize("genes", [("head",), ("head", "ramp"), ("head", "ramp", "belly")])
def test_a_narrow_expression_table_is_not_taken_for_the_geometry(tmp_path, genes):
    frame = pd.DataFrame(egg(60))
    frame[list(genes)].to_csv(tmp_path / "a.csv", index=False)
    frame[["x", "y", "z"]].to_csv(tmp_path / "b.csv", index=False, header=False)
    assert opened(tmp_path).data.genes == genes


@pytest.mark.parametrize(
    ("counter", "axis"), [("Unnamed: 0", "{}_microns"), ("row", "Location_Center_{}")]
)
def test_other_tools_headings_give_positions_and_no_false_gene(counter, axis):
    columns = egg(60)
    workspace = opened(
        {
            counter: np.arange(60),
            **{axis.format(a): columns[a] for a in "xyz"},
            "eve": columns["ramp"],
        }
    )
    assert workspace.data.genes == ("eve",) and workspace.surface.closed


def test_stages_divide_a_table_but_pseudotime_and_the_gene_t_do_not():
    rng = np.random.default_rng(0)
    assert len(opened(egg(60) | {"stage": np.repeat([4, 5], 30)}).data.clouds) == 2
    assert {"time", "t"} <= set(
        opened(egg(60) | {"time": rng.random(60), "t": rng.poisson(1, 60)}).data.genes
    )


def test_a_virtual_embryo_may_have_tabs_between_its_values(tmp_path):
    lines = [line if line.startswith("#") else line.replace(",", "\t") for line in VPC.splitlines()]
    assert opened(written(tmp_path, "a.vpc", "\n".join(lines))).channels["bcdP"].tolist() == [7, 8]
