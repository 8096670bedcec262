import gzip
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpuvis
from gpuvis.errors import GpuvisError
from gpuvis.modules.workspace import ModulesWorkspace
from gpuvis.opening import recognise
from tests.support.workspaces import run_error

FIXTURE = Path(__file__).parents[1] / "fixtures" / "modules-v1.xml"
BICLUSTERS = [(["NA", "7", "gâ"], ["e1", "e2"]), (["gâ", "g4"], ["e2", "e3", "e4"])]
THREE_LINES = "3 2\nNA 7 gâ\ne1 e2\n2 3\ngâ g4\ne2 e3 e4\n"
MEMBERS = [
    ("A", *pair)
    for pair in zip(["gene"] * 3 + ["experiment"] * 2, ["NA", "7", "gâ", "e1", "e2"], strict=True)
]
MEMBERS += [
    ("B", *pair)
    for pair in zip(["gene"] * 2 + ["Sample"] * 3, ["gâ", "g4", "e2", "e3", "e4"], strict=True)
]
WITH_EXPERIMENTS = {
    "q.blocks": (
        "# QUBIC\n\nBC000\tS=6\n Genes [3]: NA 7 gâ\n Conds [2]: e1 e2\n  NA:\t1\t1\n\n "
        " 7:\t1\t-1\nBC001\tS=6\n Genes [2]: gâ g4 \n\n Conds [3]: e2 e3 e4\n"
    ),
    "bare.txt": THREE_LINES,
    "titled.txt": "Plaid results\n" + THREE_LINES,
    "counted.txt": "2\nPlaid results\n" + THREE_LINES,
    "unpast.tsv": (
        "#seed=1\nid\tSNR\tn_genes\tn_samples\tgenes\tsamples\n0\t2.5\t3\t2\tNA 7 gâ\te1 e2\n"
        "1\t1.5\t2\t3\tgâ g4\te2 e3 e4\n"
    ),
    "uncounted.tsv": "\tgenes\tsamples\n0\tNA 7 gâ\te1 e2\n1\tgâ g4\te2 e3 e4\n",
    "typed.csv": "module,type,member\n" + "".join(",".join(row) + "\n" for row in MEMBERS),
    "long.csv": "Module;Gene;Experiment\nA;NA;\nA;7;e1\nA;gâ;e2\nB;gâ;e2\nB;g4;e3\nB;;e4\n",
}
GENE_SETS = {
    "sets.gmt": "A\tna\tNA\t7\tgâ\nB\tsome words\tgâ\tg4\t\n",
    "lists.txt": "A,NA,7,gâ\nB,gâ,g4\n",
    "pairs.tsv": "gene\tcluster\nNA\tA\n7\tA\ngâ\tA\ngâ\tB\ng4\tB\n",
    "scored.csv": (
        "gene,module,kME,p\nNA,A,0.9,0.1\n7,A,0.8,0.2\ngâ,A,0.7,0.1\ngâ,B,0.6,0.1\ng4,B,0.9,0.3\n"
    ),
    "headless.csv": "A,NA\nA,7\nA,gâ\nB,gâ\nB,g4\n",
    "membership.csv": "gene,A,B\nNA,1,0\n7,1,0\ngâ,1,1\ng4,0,1\n",
}
GAF = "!gaf-version: 2.2\n" + "".join(
    f"DB\tP{gene}\t{gene}\t{qualifier}\t{term}\tREF\tIDA\t\tP\t\t{synonym}\tprotein\ttaxon:1\t20200101\tDB\n"
    for gene, qualifier, term, synonym in [
        ("gâ", "enables", "GO:0000001", ""),
        ("four", "", "GO:0000001", "g4|x"),
        ("7", "NOT|enables", "GO:0000001", ""),
    ]
)
PROPERTIES = {
    "motifs.csv": "gene,CRP,FNR\nNA,0.95,0.1\n7,0.2,NA\ngâ,0.9,0.99\nelse,1,1\n",
    "chip.tsv": "gene\tCRP\nNA\t1e-5\n7\t0.5\ng4\t0.001\n",
    "network.csv": "regulator,target,effect\ncrp,NA,+\ncrp,g4,-\nfnr,7,+\n",
    "sites.csv": "motif,gene,score\nbox,NA,0.5\nbox,NA,0.97\nbox,7,0.3\n",
    "classes.csv": "gene,class\nNA,stress;energy\n7,energy\ng4,stress\n",
    "turned.csv": "place,FNR,gene\nwall,0.95,NA\nwall,0.5,7\ninside,0.99,g4\n",
    "go.gaf": GAF,
}


def lists(workspace):
    return [(list(module.genes), list(module.experiments)) for module in workspace.data.modules]


def hits(side, properties=None):
    return {one.name: sorted(side.spell(one.hits())) for one in properties or side.properties}


def noted(workspace, words):
    return any(words in text for text in workspace.notes)


@pytest.mark.parametrize("name", WITH_EXPERIMENTS)
def test_each_format_gives_the_same_biclusters(write, name):
    path = write(name, WITH_EXPERIMENTS[name])
    assert lists(ModulesWorkspace([path])) == BICLUSTERS
    assert ModulesWorkspace.recognise([path]) >= 0.8


@pytest.mark.parametrize("name", GENE_SETS)
def test_each_format_gives_the_same_gene_sets(write, name):
    workspace = ModulesWorkspace([write(name, GENE_SETS[name])])
    assert lists(workspace) == [(genes, []) for genes, _ in BICLUSTERS]
    assert workspace.data.index.names == ["A", "B"]


@pytest.mark.parametrize("name", WITH_EXPERIMENTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_line_ends_and_gzip_change_nothing(tmp_path, name, encoding):
    path = tmp_path / f"{name}.gz"
    path.write_bytes(gzip.compress(WITH_EXPERIMENTS[name].replace("\n", "\r\n").encode(encoding)))
    assert lists(ModulesWorkspace([path])) == BICLUSTERS


@pytest.mark.parametrize(
    ("name", "text", "place"),
    [
        (
            "q.blocks",
            WITH_EXPERIMENTS["q.blocks"].replace("Genes [2]", "Genes [5]"),
            "line 10 lists 2 genes",
        ),
        (
            "q.blocks",
            WITH_EXPERIMENTS["q.blocks"].replace(" Conds [3]: e2 e3 e4", ""),
            "line 9: BC001",
        ),
        (
            "t.txt",
            THREE_LINES.replace("2 3", "2 4"),
            "line 6 lists 3 conditions, but line 4 declares 4",
        ),
        ("t.txt", "1\nTitle\n" + THREE_LINES, "line 1 declares 1"),
        ("u.tsv", WITH_EXPERIMENTS["unpast.tsv"].replace("1.5\t2", "1.5\t9"), "line 4"),
        ("m.csv", WITH_EXPERIMENTS["typed.csv"] + "B,compound,x\n", "line 12"),
        ("m.xml", FIXTURE.read_text("utf-8").replace("  </module>\n", "", 1), "line 48: malformed"),
        ("m.xml", FIXTURE.read_text("utf-8").replace("<motif", "<motive"), "line 6"),
        ("m.xml", FIXTURE.read_text("utf-8").replace('"0.95"', '"high"'), "line 26"),
        ("m.xml", '<gpuvis-modules version="2"/>', "Update gpuvis"),
        (
            "m.xml",
            '<!DOCTYPE a [\n<!ENTITY e "x">]>\n<gpuvis-modules version="1">&e;</gpuvis-modules>',
            "line 2 declares",
        ),
        ("noted.csv", "gene,A,B,note\ng1,1,0,x\ng2,0,1,y\n", "none named module"),
        ("values.csv", "gene,a,b,c\ng1,0.5,1.5,2\ng2,1.5,2.5,3\n", "--expression"),
    ],
    ids=lambda value: value[:12],
)
def test_bad_input_names_the_place(capsys, write, name, text, place):
    message = run_error(capsys, "modules", write(name, text), "--json")
    assert name in message and place in message


def test_declared_counts_tell_a_separator_from_part_of_a_name(write):
    path = write("u.tsv", "n_genes\tgenes\tid\n2\tTP53|7157 MYC|4609\tfirst\n1\tMYC|4609\tsecond\n")
    workspace = ModulesWorkspace([path])
    assert workspace.data.index.names == ["first", "second"]
    assert lists(workspace) == [(["TP53|7157", "MYC|4609"], []), (["MYC|4609"], [])]


def test_experiments_may_come_in_a_second_table_or_among_the_genes(write):
    genes, experiments = (
        "".join(
            f"{module},{name}\n" for module, kind, name in MEMBERS if (kind == "gene") == wanted
        )
        for wanted in (True, False)
    )
    two = [
        write("one.csv", "module,gene\n" + genes),
        write("other.csv", "module,experiment\n" + experiments),
    ]
    assert lists(ModulesWorkspace(two)) == BICLUSTERS
    matrix = write("levels.csv", "id,e1,e2,e3,e4\ng4,1,2,3,4.5\ngâ,5,6,7,8.5\n")
    mixed = ModulesWorkspace(
        [write("both.csv", "module,member\n" + genes + experiments)], {"expression": matrix}
    )
    assert lists(mixed) == BICLUSTERS and noted(mixed, "were taken for experiments")


def test_a_count_of_biclusters_that_is_too_high_is_only_noted(write):
    workspace = ModulesWorkspace([write("t.txt", "3\nTitle\n" + THREE_LINES)])
    assert lists(workspace) == BICLUSTERS and noted(
        workspace, "declares 3 biclusters, but 2 follow"
    )


def test_empty_and_identical_modules_open_with_a_note(write):
    workspace = ModulesWorkspace(
        [write("s.gmt", "A\tna\tg1\tg2\nNone\tna\nB\tna\tg2\tg1\nA\tna\tg3\n")]
    )
    assert workspace.data.index.names == ["A", "None", "B", "A (2)"]
    assert workspace.arrangement.rectangles.tolist() == [1, 0, 1, 1]
    assert noted(workspace, "not drawn: None") and noted(workspace, "A = B")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("motifs.csv", {"CRP": ["NA", "else", "gâ"], "FNR": ["else", "gâ"]}),
        ("chip.tsv", {"CRP": ["NA", "g4"]}),
        ("network.csv", {"crp": ["NA", "g4"], "fnr": ["7"]}),
        ("sites.csv", {"box": ["NA"]}),
        ("classes.csv", {"stress": ["NA", "g4"], "energy": ["7", "NA"]}),
        ("turned.csv", {"place: wall": ["7", "NA"], "place: inside": ["g4"], "FNR": ["NA", "g4"]}),
        ("go.gaf", {"GO:0000001": ["g4", "gâ"]}),
    ],
)
def test_gene_properties_are_joined_by_name(write, name, expected):
    workspace = ModulesWorkspace(
        [write("t.txt", THREE_LINES)], {"gene_properties": [write(name, PROPERTIES[name])]}
    )
    assert hits(workspace.data.genes) == expected


def test_a_motif_and_the_binding_of_one_regulator_are_both_matched_to_its_modules(write):
    given = {
        "gene_properties": [write(name, PROPERTIES[name]) for name in ("motifs.csv", "chip.tsv")],
        "module_properties": write("assigned.csv", "module,regulator\nBC1,crp+Lrp\nBC9,fnr\n"),
        "property_order": "assigned",
    }
    workspace = ModulesWorkspace([write("t.txt", THREE_LINES)], given)
    assert workspace.data.modules[0].regulators == ["crp", "Lrp"]
    assert {one.name for one in workspace.gene_columns} == {"CRP", "CRP (binding)"}
    assert noted(workspace, "1 of 2 names match no module: BC9") and noted(
        workspace, "match no gene property: Lrp"
    )
    assert noted(workspace, "1 of its 4 genes did not match") and noted(
        workspace, "lacks 1 of the modules' 4 genes"
    )


def test_expression_and_experiment_classes_are_joined_by_name(write):
    matrix = write("levels.csv", "id,e3,e1,other,e2\ng4,1,2,3,4\nNA,5,6,7,8.5\nrest,0,0,0,1\n")
    classes = write("cues.csv", "sample,cue\ne1,heat\ne3,heat\ne2,cold\n")
    workspace = ModulesWorkspace(
        [write("t.txt", THREE_LINES), matrix], {"experiment_properties": classes, "scaling": "none"}
    )
    genes = workspace.data.genes
    experiments = workspace.data.experiments
    cells = workspace.scaled.cells(
        genes.index.require(["NA", "7", "g4"]), experiments.index.require(["e1", "e2", "e4"])
    )
    np.testing.assert_array_equal(cells, [[6, 8.5, np.nan], [np.nan] * 3, [2, 4, np.nan]])
    assert hits(experiments) == {"heat": ["e1", "e3"], "cold": ["e2"]}
    assert noted(workspace, "lacks 2 of the modules' 4 genes") and noted(
        workspace, "lacks 1 of the modules' 4 experiments"
    )


def test_weight_matrices_are_joined_by_name_and_the_rule_for_experiments_is_stated(write, tmp_path):
    write("M.csv", ",x/y,z+w\ng1,0.5,0.01\ng2,-0.6,0.25\ng3,0.3,-0.4\ng4,0.02,0.2\n")
    write("A.csv", ",e1,e2,e3,e4,e5,e6\nz+w,9,0.1,0.2,0.1,0.2,0.1\nx/y,0.1,0.2,-7,0.1,0.3,0.2\n")
    write("imodulon_table.csv", "name,regulator,threshold\nz+w,zed+wye,0.2\nx/y,,0.4\n")
    workspace = ModulesWorkspace([tmp_path])
    assert lists(workspace) == [(["g1", "g2"], ["e3"]), (["g2", "g3"], ["e1"])]
    assert noted(workspace, "a rule of gpuvis") and recognise([tmp_path]) == "modules"
    workspace.update(weight_threshold=0.45)
    assert [genes for genes, _ in lists(workspace)] == [["g1", "g2"], []]


def test_data_in_memory_opens():
    import anndata

    frame = pd.DataFrame(MEMBERS, columns=["module", "type", "member"])
    levels = pd.DataFrame([[1.5, 2.0], [3.0, 5.0]], index=["7", "g4"], columns=["e1", "e2"])
    for expression in (levels, anndata.AnnData(levels.T)):
        workspace = ModulesWorkspace([frame, expression], {"scaling": "none", "module": "B"})
        assert lists(workspace) == BICLUSTERS
        assert workspace.profile[0][:2].tolist() == [3, 5]
    sets = gpuvis.open(np.array([[True, False], [True, True], [False, True]]), workspace="modules")
    assert [one["genes"] for one in sets.results()["modules"]] == [
        ["gene 0", "gene 1"],
        ["gene 1", "gene 2"],
    ]


def test_version_1_of_the_xml_opens_whole_and_is_written_back_the_same(tmp_path):
    workspace = ModulesWorkspace([FIXTURE])
    data = workspace.data
    first = workspace.data.modules[0]
    assert lists(workspace) == [
        (["g1", "g2", "g3"], ["glucose", "37 °C"]),
        (["g3", "g4"], ["37 °C", "42 °C"]),
    ]
    assert (first.name, first.regulators, first.motifs, first.details) == (
        "Sugar & acid",
        ["SugR"],
        ["box 1"],
        {"score": "0.75"},
    )
    assert (
        data.genes.labels == ["sugA", "g2", "g3", "g4", "g5"]
        and data.experiments.names[-1] == "control"
    )
    assert hits(data.genes) == {
        "box 1": ["g1", "g2"],
        "SugR": ["g1"],
        "function: stress": ["g3", "g4"],
    }
    assert hits(data.experiments) == {"temperature": ["37 °C", "42 °C"]}
    assert data.synthetic and data.experiment_rule == "activity above 2"
    workspace.files()["modules.xml"](tmp_path / "again.xml")
    assert (tmp_path / "again.xml").read_text("utf-8") == FIXTURE.read_text("utf-8")


@given(
    st.lists(
        st.text("<&\"'{}=é 遺\n\t/+a", min_size=1, max_size=6), min_size=2, max_size=5, unique=True
    )
)
def test_any_name_survives_the_xml(tmp_path, names):
    workspace = ModulesWorkspace(
        [{name: {"genes": names[at:], "experiments": [name]} for at, name in enumerate(names)}]
    )
    workspace.files()["modules.xml"](tmp_path / "m.xml")
    assert ModulesWorkspace([tmp_path / "m.xml"]).data.modules == workspace.data.modules


@pytest.mark.parametrize("name", [*WITH_EXPERIMENTS, *GENE_SETS, *PROPERTIES, "m.xml"])
def test_a_damaged_file_gives_a_result_or_our_own_error(write, name):
    text = {**WITH_EXPERIMENTS, **GENE_SETS, **PROPERTIES, "m.xml": FIXTURE.read_text("utf-8")}[
        name
    ]
    rng = np.random.default_rng(len(name))
    modules = write("modules.txt", THREE_LINES)
    insertions = [
        "",
        "",
        "\n",
        "\t",
        ",",
        '"',
        " ",
        "0",
        "-1",
        "inf",
        "1e999",
        "99999999999",
        "<",
        "#",
        ":",
        "²",
    ]
    for _ in range(25):
        damaged = text
        for _ in range(rng.integers(1, 4)):
            at = rng.integers(len(damaged) + 1)
            damaged = (
                damaged[:at]
                + rng.choice(insertions)
                + damaged[at + rng.choice([0, 1, 3, 12, 999]) :]
            )
        path = write(name, damaged)
        given = {"effort": 0.01}
        with suppress(GpuvisError):
            as_properties = ([modules], given | {"gene_properties": [path]})
            found = ModulesWorkspace(
                *as_properties if name in PROPERTIES else ([path], given)
            ).results((1, 1))
            assert found["rectangles"] == sum(module["rectangles"] for module in found["modules"])


def test_the_precise_folder_gives_the_published_gene_lists(real_data):
    folder = real_data / "modules" / "precise"
    rows = [
        line.split(",")
        for line in (folder / "imodulon_gene_bnumbers.txt").read_text().splitlines()[1:]
    ]
    data = ModulesWorkspace([folder]).data
    assert {module.name: set(module.genes) for module in data.modules} == {
        row[0]: set(row[1:]) for row in rows
    }
    assert len(data.modules) == 92 and sum(bool(module.regulators) for module in data.modules) == 58
    assert (
        data.genes.labels[data.genes.index.find("b0002")] == "thrA" and data.expression is not None
    )


@pytest.mark.parametrize(
    ("name", "summary"),
    [
        ("h.all.v7.0.symbols.gmt", "50 modules, 4,384 genes"),
        ("unpast_B500_louvain.biclusters.tsv", "6 modules, 1,316 genes, 130 experiments"),
        ("qubic_precise.blocks", "37 modules, 735 genes, 215 experiments"),
    ],
)
def test_real_files_are_recognised_and_read(real_data, name, summary):
    assert repr(gpuvis.open(real_data / "modules" / name)) == f"<gpuvis modules: {summary}>"


@pytest.mark.parametrize(
    "text",
    [
        "module,gene,experiment\nA,x,heat shock\nB,y,cold\n",
        "module,genes,conditions\nA,x;z,heat shock\nB,y,cold\n",
    ],
)
def test_a_name_with_a_space_stays_whole_where_each_module_has_one_row(write, text):
    assert ModulesWorkspace([write("m.csv", text)], {}).data.modules[0].experiments == [
        "heat shock"
    ]


def test_a_first_row_that_looks_like_the_others_is_no_header(write):
    modules = ModulesWorkspace([write("m.csv", "M1,g1\nM2,g2\nM2,g3\n")], {}).data.modules
    assert [module.name for module in modules] == ["M1", "M2"]


@pytest.mark.parametrize(("file", "column"), [("motifs.csv", "p53"), ("binding_scores.csv", "crp")])
def test_scores_are_not_taken_for_p_values(write, file, column):
    settings = {"gene_properties": [write(file, f"gene,{column}\nx,0.95\ny,0.1\n")]}
    assert (
        ModulesWorkspace([{"A": ["x", "y"]}], settings).data.genes.properties[0].measure == "score"
    )


def test_a_regulator_target_list_needs_no_header(write):
    settings = {"gene_properties": [write("net.txt", "crp\tx\ncrp\ty\nfnr\ty\n")]}
    properties = ModulesWorkspace([{"A": ["x", "y"]}], settings).data.genes.properties
    assert [(one.name, one.kind, len(one.items)) for one in properties] == [
        ("crp", "regulator", 2),
        ("fnr", "regulator", 1),
    ]


def test_the_activities_may_come_before_the_gene_weights(write):
    paths = [write("one.csv", ",e1,e2\nk,5,0\n"), write("two.csv", ",k\nx,0.5\ny,0.4\nz,0.1\n")]
    (module,) = ModulesWorkspace(paths, {"weight_threshold": 0.2}).data.modules
    assert (module.genes, module.experiments) == (["x", "y"], ["e1"])


def test_lists_of_genes_and_samples_are_recognised_without_their_counts(write):
    assert recognise([write("u.tsv", WITH_EXPERIMENTS["uncounted.tsv"])]) == "modules"


def test_members_without_a_module_are_refused(write):
    with pytest.raises(GpuvisError, match="no column that names the modules"):
        ModulesWorkspace([write("m.csv", "gene,experiment\nx,e1\ny,e2\n")], {})


def test_a_name_in_angle_brackets_is_not_xml(write):
    assert (
        ModulesWorkspace([write("sets.gmt", "<none>\tna\tx\ty\n")], {}).data.modules[0].name
        == "<none>"
    )
