import ast
import json
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

from gpuvis.errors import GpuvisError
from gpuvis.files.expression import cells
from gpuvis.files.formats.registry import identify
from gpuvis.modules.workspace import ModulesWorkspace
from gpuvis.opening import open_workspace
from tests.support.workspaces import run_error, run_json

CASES = Path(__file__).parents[1] / "cases" / "modules"
SETS = {"A": ["g1", "g2", "g3"], "B": ["g3", "g4"]}
DISJOINT = {"A": ["g1", "g2"], "B": ["g3"]}


def frame_json(frame):
    return pd.DataFrame(frame).to_json()


PYMODULON = json.dumps(
    {
        "M": frame_json(
            {
                "A": {"g1": 0.5, "g2": -0.6, "g3": 0.3, "g4": 0},
                "B": {"g1": 0, "g2": 0.1, "g3": 0.9, "g4": 0.5},
            }
        ),
        "A": frame_json({f"s{at}": {"B": at**3, "A": -at} for at in range(4)}),
        "X": None,
        "gene_table": frame_json({"gene_name": {"g1": "thrA", "g2": None, "g3": "c", "g4": "d"}}),
        "imodulon_table": frame_json({"regulator": {"A": "crp/fnr", "B": None}}),
        "thresholds": {"A": 0.2, "B": 0.4},
    }
)
SPELLINGS = {
    "pymodulon.json": (PYMODULON, SETS),
    "msigdb.json": (
        json.dumps({name: {"pmid": 1, "geneSymbols": genes} for name, genes in SETS.items()}),
        SETS,
    ),
    "records.json": (
        json.dumps([{"name": name, "genes": genes} for name, genes in SETS.items()]),
        SETS,
    ),
    "sets.gmx": ("A\tB\nna\tna\ng1\tg3\ng2\tg4\ng3\t\n", SETS),
    "flags.tsv": (
        "gene\tA\tB\ng1\tTRUE\tFALSE\ng2\tTRUE\tFALSE\ng3\tTRUE\tTRUE\ng4\tFALSE\tTRUE\n",
        SETS,
    ),
    "literal.csv": ("module,genes\nA,\"['g1', 'g2', 'g3']\"\nB,\"['g3', 'g4']\"\n", SETS),
    "targets.tsv": (
        "TF\ttarget\timportance\nA\tg1\t3.5\nA\tg2\t2\nA\tg3\t1\nB\tg3\t1\nB\tg4\t1\n",
        SETS,
    ),
    "ctx.tsv": (
        "TF\tMotifID\tNES\tTargetGenes\nA\tm1\t3\t[('g1', np.float64(1.5)), ('g2', 1e-05), ('g3',"
        " 1)]\n"
        "B\tm2\t4\t[('g3', 2.0), ('g4', 1.0)]\n",
        SETS,
    ),
    "hdwgcna.csv": (
        "gene_name,module,color,kME_A,kME_grey,kME_B\ng1,A,turquoise,0.9,0,0.1\ng2,A,turquoise,0.7,0,0.2\n"
        "g3,B,red,0.1,0,0.8\ng4,grey,grey,0,0.3,0\n",
        DISJOINT,
    ),
    "cemitool.tsv": ("genes\tmodules\ng1\tA\ng2\tA\ng3\tB\ng4\tNot.Correlated\n", DISJOINT),
}


def genes_of(workspace):
    return {module.name: list(module.genes) for module in workspace.data.modules}


def opened(*paths, **settings):
    workspace = open_workspace(None, paths, settings)
    assert workspace.name == "modules"
    return workspace


@pytest.mark.parametrize(
    ("name", "format", "sizes"),
    [
        ("geneInfo.csv", "wgcna", {"blue": 3, "brown": 2}),
        ("regulons.json", "gene-list-json", {"TF1": 3, "TF2": 2}),
        ("scenic_reg.csv", "scenic", {"TF1": 3, "TF2": 2}),
        ("desmond.txt", "desmond", {"0": 3, "1": 3}),
        ("presence.csv", "membership", {"0": 2, "1": 2, "2": 1, "3": 1}),
    ],
)
def test_each_kind_is_recognised_and_read(capsys, name, format, sizes):
    found = run_json(capsys, "open", CASES / name, "--effort", "0.01")
    assert found["format"] == format
    assert {module["name"]: len(module["genes"]) for module in found["modules"]} == sizes


@pytest.mark.parametrize("name", SPELLINGS)
def test_other_spellings_give_the_same_modules(write, name):
    text, expected = SPELLINGS[name]
    assert genes_of(opened(write(name, text))) == expected


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("geneInfo.csv", lambda text: "Table S3: modules\n\n" + text),
        (
            "geneInfo.csv",
            lambda text: "\n".join(",".join(line.split(",")[::-1]) for line in text.split()),
        ),
        ("scenic_reg.csv", lambda text: re.sub(r",(?! )", "\t", text)),
        ("scenic_reg.csv", lambda text: f"Regulons\n{text},,,,\n"),
    ],
    ids=["title", "columns reversed", "tabs", "title and empty row"],
)
def test_a_file_saved_another_way_gives_the_same_modules(write, name, change):
    changed = ModulesWorkspace([write(name, change((CASES / name).read_text()))])
    assert genes_of(changed) == genes_of(opened(CASES / name))


def test_probes_keep_their_identity_and_travel_by_symbol():
    workspace = opened(CASES / "geneInfo.csv", module="blue")
    assert workspace.selected_genes() == ["Aa", "p2", "p3"]
    assert workspace.receive_genes(["BB", "absent"]) == 1
    assert list(workspace.selections()["genes"]) == ["p5"]
    assert len(workspace.data.genes.names) == 6  # grey is background


def test_depth_alone_gives_a_flat_profile_over_expression():
    workspace = opened(CASES / "wgcna2.csv", expression=CASES / "depth_counts.tsv")
    np.testing.assert_array_equal(workspace.profile[0], 0)
    assert sorted(workspace.selections()["experiments"]) == ["s1", "s2", "s3", "s4"]
    assert workspace.inks[0] == "#0000ff"

    workspace.update(normalise="none")
    np.testing.assert_allclose(workspace.profile[0], [-1, 1, -1, 1])


def test_names_that_differ_in_case_are_noted_and_accents_compare_equal(write):
    assert any("HEAT and Heat" in text for text in opened(CASES / "modules_case.csv").notes)
    apart = unicodedata.normalize("NFD", "é")
    path = write("m.csv", f"module,gene\né,g1\n{apart},gé\nB,g{apart}\nB,g2\n")
    assert genes_of(opened(path)) == {"é": ["g1", "gé"], "B": ["gé", "g2"]}


def test_pymodulon_brings_its_tables(write):
    data = opened(write("data.json", PYMODULON)).data
    assert data.modules[0].regulators == ["crp", "fnr"] and data.genes.labels[:2] == ["thrA", "g2"]
    assert data.activities.tolist() == [[0, -1, -2, -3], [0, 1, 8, 27]]


def test_hdwgcna_gives_colours_and_weights(write):
    workspace = opened(write("modules.csv", SPELLINGS["hdwgcna.csv"][0]))
    assert workspace.inks == ["#40e0d0", "#ff0000"]
    assert workspace.data.modules[0].weights == {"g1": 0.9, "g2": 0.7}


@pytest.mark.parametrize("headings", ["MEA,MEgrey,MEB", "A(+),other,B(+)"])
def test_a_matrix_that_names_the_modules_is_their_activity(write, headings):
    activities = write("per_cell.csv", f",{headings}\nc1,0.5,0,2\nc2,1.5,0,3\nc3,2.5,0,1\n")
    workspace = opened(write("sets.json", json.dumps(SETS)), activities)
    assert workspace.data.activities.tolist() == [[0.5, 1.5, 2.5], [2, 3, 1]]
    assert workspace.data.expression is None


def test_samples_beside_the_module_are_its_expression(write):
    rows = "".join(
        f"p{at},{colour},{at}.5,2.5,3.5,1.5\n" for at, colour in enumerate(["blue", "red"] * 2)
    )
    workspace = opened(write("m.csv", "id,moduleColor,a,b,c,d\n" + rows), scaling="none")
    assert workspace.profile[0].tolist() == [1.5, 2.5, 3.5, 1.5]


def test_second_names_of_genes_are_no_experiments(write):
    rows = "".join(f"p{at}\tGene{at}\t{['red', 'blue'][at % 2]}\n" for at in range(30))
    data = opened(write("nodes.txt", "nodeName\taltName\tnodeAttr[nodesPresent, ]\n" + rows)).data
    assert not data.has_experiments and data.genes.labels[:2] == ["Gene0", "Gene2"]


def test_lists_may_stand_in_columns(write):
    lists = {f"MP{at}": [f"{'ABCD'[at]}{row}" for row in range(20 - 3 * at)] for at in range(4)}
    text = pd.DataFrame({name: pd.Series(genes) for name, genes in lists.items()}).to_csv(
        index=False
    )
    assert genes_of(opened(write("programs.csv", text))) == lists


def test_a_folder_of_cnmf_gives_top_genes_and_usage(write, tmp_path):
    write(
        "x.gene_spectra_score.k_2.dt_0_1.txt", "\tg1\tg2\tg3\tg4\n1\t3\t2\t-9\t1\n2\t0\t1\t5\t2\n"
    )
    write("x.usages.k_2.dt_0_1.consensus.txt", "\t1\t2\nc1\t1\t3\nc2\t2\t2\nc3\t5\t0\n")
    write("x.overdispersed_genes.txt", "g1\ng2\n")
    workspace = opened(tmp_path, top_genes=2)
    assert genes_of(workspace) == {"1": ["g1", "g2"], "2": ["g3", "g4"]}
    assert workspace.data.activities.tolist() == [[0.25, 0.5, 1], [0.75, 0.5, 0]]
    assert "Not read: x.overdispersed_genes.txt." in workspace.notes


def test_a_loom_of_pyscenic_gives_regulons_and_their_activity(tmp_path):
    with h5py.File(tmp_path / "out.loom", "w") as file:
        file["matrix"] = np.zeros((3, 2))
        file["row_attrs/Gene"] = [b"g1", b"g2", b"g3"]
        file["row_attrs/Regulons"] = np.array(
            [(1, 0), (1, 1), (0, 1)], [("A(+)", "i8"), ("B(+)", "i8")]
        )
        file["col_attrs/CellID"] = [b"c1", b"c2"]
        file["col_attrs/RegulonsAUC"] = np.array(
            [(0.5, 0), (0.25, 1)], [("A(+)", "f8"), ("B(+)", "f8")]
        )
    workspace = opened(tmp_path / "out.loom")
    assert genes_of(workspace) == {"A(+)": ["g1", "g2"], "B(+)": ["g2", "g3"]}
    assert workspace.data.activities.tolist() == [[0.5, 0.25], [0, 1]]


def test_of_many_cells_only_the_modules_genes_are_made_dense(monkeypatch):
    import anndata
    from scipy import sparse

    monkeypatch.setattr(cells, "MOST_DENSE", 400)
    counts = (
        np.random.default_rng(0).poisson(30 * (np.arange(50) % 2), (200, 50)).astype(np.float32)
    )
    data = anndata.AnnData(sparse.csr_matrix(counts))
    data.var_names = [f"g{at}" for at in range(50)]
    data.obs["type"] = np.repeat(["T", "B"], 100)
    workspace = ModulesWorkspace([SETS, data], {"scaling": "none"})

    assert workspace.data.expression.matrix.values.shape == (4, 100)
    assert len(workspace.data.genes.names) == 50 and any(
        "100 of its 200" in text for text in workspace.notes
    )
    per_million = counts[::2, 1:4] / counts[::2].sum(axis=1, keepdims=True) * 1e6
    np.testing.assert_allclose(
        workspace.profile[0], np.log2(per_million + 1).mean(axis=1), rtol=1e-4
    )


def test_expression_beside_modules_may_be_a_tools_folder_or_have_descriptions(write, tmp_path):
    sets = write("sets.gmt", "A\tna\tg1\tg2\n")
    for sample in "ab":
        (tmp_path / "quant" / sample).mkdir(parents=True)
        rows = "g1\t9\t8\t1.5\t30\ng2\t9\t8\t2.5\t70\n"
        write(f"quant/{sample}/quant.sf", "Name\tLength\tEffectiveLength\tTPM\tNumReads\n" + rows)
    assert opened(sets, tmp_path / "quant").data.experiments.names == ["a", "b"]

    rows = "g1,a first gene,1.5,2,3,4\ng2,a second gene,2.5,1,0,3\n"
    genes = opened(sets, write("levels.csv", "id,description,a,b,c,d\n" + rows)).data.genes
    assert genes.descriptions == ["a first gene", "a second gene"]


def test_targets_are_never_evaluated(capsys, write, tmp_path):
    code = f"[open({str(tmp_path / 'made')!r}, 'w')]"
    path = write("reg.csv", f'TF,MotifID,TargetGenes\nA,m1,"{code}"\n')
    assert "line 2" in run_error(capsys, "open", path, "--json")
    assert not (tmp_path / "made").exists()


def test_a_doubtful_table_asks_and_roles_settle_it(capsys, write):
    path = write("t.csv", "what,gene,lot,a,b\nx,g1,A,u,v\nx,g2,A,u,v\ny,g3,B,u,w\n")
    assert "--role what=label" in run_error(capsys, "modules", path, "--json")

    found = run_json(capsys, "modules", path, "--role", "lot=label")
    assert {module["name"]: module["genes"] for module in found["modules"]} == DISJOINT
    assert found["roles"]["lot"] == "label" and found["roles"]["gene"] == "identifier"


def test_a_role_overrules_a_format_and_a_side_table(write):
    assert genes_of(opened(CASES / "geneInfo.csv", roles=["geneSymbol=identifier"])) == {
        "blue": ["Aa"],
        "brown": ["Bb"],
    }
    given = {"gene_properties": [write("p.csv", "gene,level\ng1,2\ng2,2\ng3,3\n")]}
    for roles, names in (([], ["level"]), (["level=annotation"], ["2", "3"])):
        properties = ModulesWorkspace([SETS], given | {"roles": roles}).data.genes.properties
        assert [one.name for one in properties] == names


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("meta_info.json", '{"salmon_version": "1.9", "library_types": ["IU"]}'),
        ("samples.csv", "sample,color,day\ns1,blue,1\ns2,brown,2\ns3,grey,3\n"),
        ("spectra.csv", "mz,intensity\n100.5,3\n101.5,9\n"),
    ],
)
def test_files_that_only_resemble_modules_are_not_claimed(write, name, text):
    format = identify(write(name, text))
    assert format is None or "modules" not in format.workspaces


DAMAGED = {name: text for name, (text, _) in SPELLINGS.items()}
DAMAGED |= {path.name: path.read_text() for path in CASES.iterdir() if "counts" not in path.name}
DAMAGED["gene_spectra.txt"] = "\tg1\tg2\tg3\n1\t3\t2\t-9\n2\t0\t1\t5\n"


@pytest.mark.parametrize("name", sorted(DAMAGED))
def test_a_damaged_file_gives_a_result_or_our_own_error(write, name):
    rng = np.random.default_rng(len(name))
    insertions = [
        "",
        "",
        "\n",
        "\t",
        ",",
        '"',
        "[",
        "]",
        "{}",
        "0",
        "NaN",
        "1e999",
        ":",
        "²",
        "null",
    ]
    for _ in range(20):
        text = DAMAGED[name]
        for _ in range(rng.integers(1, 3)):
            at = rng.integers(len(text) + 1)
            text = text[:at] + rng.choice(insertions) + text[at + rng.choice([0, 1, 3, 12, 999]) :]
        with suppress(GpuvisError):
            workspace = ModulesWorkspace([write(name, text)])
            assert sorted(workspace.module_rows.modules) == list(range(len(workspace.data.modules)))


@pytest.mark.parametrize(
    ("name", "modules"),
    [("cnmf_spectra.txt", 14), ("desmond_50x20.biclusters.txt", 10)],
)
def test_real_programs_and_biclusters(real_data, name, modules):
    assert len(opened(real_data / "field" / "modules" / name).data.modules) == modules


def test_real_wgcna_modules_are_those_that_pandas_reads(real_data):
    path = real_data / "field" / "modules" / "wgcna_geneInfo.csv"
    table = pd.read_csv(path, index_col=0).query("moduleColor != 'grey'")
    expected = {colour: list(rows.index) for colour, rows in table.groupby("moduleColor")}
    assert genes_of(opened(path)) == expected and len(expected["yellow"]) == 316


def test_real_regulons_are_those_that_python_parses(real_data):
    path = real_data / "field" / "modules" / "scenic_motifs.csv.gz"
    targets = pd.read_csv(path, index_col=[0, 1], header=[0, 1])["Enrichment", "TargetGenes"]
    expected = {
        regulator: {gene for cell in listed for gene, _ in ast.literal_eval(cell)}
        for regulator, listed in list(targets.groupby(level=0))[::20]
    }
    found = genes_of(opened(path))
    assert len(found) == 425
    assert {name: set(found[name]) for name in expected} == expected


def test_real_pymodulon_json(real_data):
    data = opened(real_data / "field" / "modules" / "staph_data.json.gz").data
    assert data.activities.shape == (29, 108) and data.expression.matrix.values.shape == (2820, 108)
