"""Today's tools: small files of each kind, and their real output."""

import shlex
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gpuvis.errors import GpuvisError
from gpuvis.files.expression import format_of, read_expression
from gpuvis.heatmap.workspace import HeatmapWorkspace
from gpuvis.opening import open_workspace
from tests.heatmap.test_reading import mutations
from tests.support.workspaces import check_labels, run_error, run_json

CASES = Path(__file__).parents[1] / "cases" / "heatmap"

# Each holds the proteins P1 and P2 in the samples a and b, with P2 not detected in b.
PROTEINS = {
    "tmt/proteinGroups.txt": (
        "Protein IDs\tReporter intensity corrected 1\tReporter intensity corrected 1 a\t"
        "Reporter intensity corrected 1 b\tReporter intensity count 1 a\tIntensity\n"
        "P1\t300\t100\t200\t3\t9\nP2\t400\t400\t0\t1\t9\n"
    ),
    "no_lfq/proteinGroups.txt": (
        "Protein IDs\tIntensity\tIntensity a\tIntensity b\tLFQ intensity a\tLFQ intensity b\n"
        "P1\t300\t100\t200\t0\t0\nP2\t400\t400\t0\t0\t0\n"
    ),
    "titled.tsv": (
        "Table S2\n\nProtein IDs\tLFQ intensity a\tLFQ intensity b\nP1\t100\t200\nP2\t400\t0\n"
    ),
    "from_r.csv": '"Protein.IDs","LFQ.intensity.a","LFQ.intensity.b"\n"P1",100,200\n"P2",400,NA\n',
    "combined_protein.tsv": (
        "Protein\tProtein ID\tProtein Probability\ta Spectral Count\tb Spectral Count\t"
        "a Intensity\tb Intensity\ta MaxLFQ Intensity\tb MaxLFQ Intensity\n"
        "sp|P1|A\tP1\t1\t2\t3\t7\t8\t100\t200\ncontam_sp|P9|K\tP9\t1\t2\t3\t7\t8\t1\t1\n"
        "sp|P2|B\tP2\t1\t2\t3\t7\t8\t400\t0\n"
    ),
    "report.tsv": (
        "Run\tProtein.Group\tPG.MaxLFQ\tStripped.Sequence\tQ.Value\n"
        "a\tP1\t100\tAK\t0.001\na\tP1\t100\tCK\t0.001\nb\tP1\t200\tAK\t0.001\n"
        "a\tP2\t400\tDK\t0.001\nb\tP2\t50\tDK\t0.3\n"
    ),
    "pivot.tsv": (
        "PG.ProteinGroups\tPG.Qvalue\t[1] a.raw.PG.Quantity\t[2] b.raw.PG.Quantity\n"
        "P1\t0\t100\t200\nP2\t0\t400\tFiltered\n"
    ),
    "discoverer.txt": (
        "Accession\t# Peptides\t# PSMs\tAbundance Ratio: (b) / (a)\tAbundance: a: Sample\t"
        "Abundance: b: Sample\nP1\t3\t9\t2\t100\t200\nP2\t1\t1\t\t400\t\n"
    ),
    "long.csv": (
        "R.Condition,R.FileName,PG.ProteinAccessions,PG.Quantity,EG.IsDecoy\n"
        "x,a,P1,100,False\ny,b,P1,200,False\nx,a,P2,400,False\ny,b,P3,9,True\n"
    ),
}
STAR = "N_unmapped\t5\t5\t5\nN_noFeature\t9\t900\t9\nx\t{}\t{}\t{}\ny\t1\t1\t1\n"


def opened(*paths, **settings):
    workspace = open_workspace(None, paths, settings)
    assert workspace.name == "heatmap"
    return workspace


@pytest.mark.parametrize(
    ("tool", "pattern"), [("kallisto", "*/*"), ("salmon", "*/*"), ("rsem", "*"), ("salmon", "*")]
)
def test_a_file_per_sample_opens_as_a_folder_or_as_files(tool, pattern):
    for paths in ([CASES / tool], sorted((CASES / tool).glob(pattern))):
        workspace = opened(*paths)
        matrix = workspace.data.matrix
        assert (len(matrix.genes), matrix.samples) == (4, ["a", "b"])
        assert np.array_equal(matrix.values[:, 1], 2 * matrix.values[:, 0])
        assert workspace.settings.scale == "counts"


def test_another_quantity_is_shown_on_request_and_an_unknown_one_is_refused():
    workspace = opened(CASES / "salmon", quantity="tpm")
    assert workspace.data.matrix.values[0].tolist() == [1001.25, 1002.25]
    assert not workspace.settings.cpm
    with pytest.raises(GpuvisError, match="NumReads, TPM"):
        opened(CASES / "salmon", quantity="FPKM")


def test_samples_with_other_transcripts_are_joined_by_name(tmp_path):
    shutil.copytree(CASES / "salmon", tmp_path / "run")
    path = tmp_path / "run/b/quant.sf"
    header, first, second, *_ = path.read_text().splitlines()
    path.write_text(f"{header}\n{second}\n{first}\n")
    values = opened(tmp_path / "run").data.matrix.values
    assert values[:2].tolist() == [[10.5, 21], [21, 42]] and np.isnan(values[2:, 1]).all()


def test_a_results_folder_gives_its_merged_counts_and_names_the_rest(tmp_path):
    shutil.copytree(CASES / "salmon", tmp_path / "run")
    for name in ("gene_counts", "gene_tpm"):
        merged = tmp_path / f"run/salmon.merged.{name}.tsv"
        shutil.copy(CASES / "salmon.merged.gene_counts.tsv", merged)
    (tmp_path / "run/README.md").write_text("One, two, 3\nFour, five, 6\n")
    workspace = opened(tmp_path / "run")
    assert workspace.data.matrix.name == "salmon.merged.gene_counts.tsv"
    unread = next(text for text in workspace.notes if text.startswith("Not read"))
    assert all(name in unread for name in ("quant.sf", "gene_tpm", "README.md"))


def test_fractional_counts_are_counts_so_depth_makes_no_fold_change():
    workspace = opened(CASES / "salmon.merged.gene_counts.tsv", filters=["fold:3:2"])
    assert workspace.verdict.steps[0].values == pytest.approx(1)


@pytest.mark.parametrize(
    ("counts", "meant"), [((90, 44, 46), 90), ((90, 88, 2), 88), ((90, 3, 87), 87)]
)
def test_stars_column_follows_the_librarys_strand(write, counts, meant):
    matrix = opened(write("liver_ReadsPerGene.out.tab", STAR.format(*counts))).data.matrix
    assert (matrix.genes, matrix.samples, matrix.values[0, 0]) == (["x", "y"], ["liver"], meant)


@pytest.mark.parametrize("name", PROTEINS)
def test_each_search_engines_table_gives_the_same_matrix(tmp_path, name):
    path = tmp_path / name
    path.parent.mkdir(exist_ok=True)
    path.write_text(PROTEINS[name])
    workspace = opened(path)
    matrix = workspace.data.matrix
    assert (matrix.genes, [name[-1] for name in matrix.samples]) == (["P1", "P2"], ["a", "b"])
    assert np.array_equal(matrix.values, [[100, 200], [400, np.nan]], equal_nan=True)
    assert (workspace.settings.scale, workspace.settings.cpm) == ("linear", False)


def test_a_long_report_counts_each_proteins_peptides(write):
    quality = read_expression(write("report.tsv", PROTEINS["report.tsv"])).quality
    assert np.array_equal(quality.values, [[2, 1], [1, np.nan]], equal_nan=True)


@pytest.mark.parametrize(
    ("name", "genes", "samples", "missing"),
    [
        ("proteinGroups.txt", ["P1", "P2;P3"], ["a1", "a2"], 1),
        ("lfq_only.tsv", ["P1", "P2", "P3"], ["a1", "a2", "b1", "b2"], 3),
        ("combined_protein.tsv", ["sp_P1", "sp_P2", "sp_P3"], ["a_1", "a_2"], 1),
        ("report.pg_matrix.tsv", ["P1", "P2", "P3"], ["a_1", "a_2", "b_1"], 1),
        ("nanostring.csv", ["AAA", "BBB", "CCC", "POS_A"], ["s1", "s2", "s3"], 0),
        ("tenx", ["G1", "G2", "G3", "G4"], ["AAAC-1", "AAAG-1"], 0),
        ("tenx/matrix.mtx", ["G1", "G2", "G3", "G4"], ["AAAC-1", "AAAG-1"], 0),
    ],
)
def test_genes_and_samples_are_told_from_all_else(name, genes, samples, missing):
    matrix = opened(CASES / name).data.matrix
    assert (matrix.genes, matrix.samples) == (genes, samples)
    assert np.isnan(matrix.values).sum() == missing


def test_a_protein_is_found_by_its_gene():
    assert opened(CASES / "report.pg_matrix.tsv", genes=["AAA"]).order.rows.tolist() == [0]


def test_semicolons_inside_a_sheets_cells_do_not_split_it():
    workspace = opened(CASES / "m6.tsv", samples=CASES / "sheet_semicolons.csv")
    assert sum(map(len, workspace.groups.values())) == 6


def test_a_workbook_opens_on_the_sheet_that_holds_the_matrix():
    assert opened(CASES / "two_sheets.xlsx").data.matrix.values.shape == (3, 4)


def test_a_sheet_with_a_row_per_lane_keeps_what_the_lanes_share(write):
    sheet = write("sheet.csv", "sample,fastq_1,group\ns1,l1.fq,a\ns1,l2.fq,a\ns2,l3.fq,b\n")
    tracks = opened(CASES / "m6.tsv", samples=sheet).data.matrix.tracks
    assert tracks == {"group": ["a", "b", "", "", "", ""]}


def test_a_row_per_sample_is_turned_and_keeps_its_annotations(write):
    path = write("qpcr.csv", "sample,diet,Actb,Il6\nm1,fat,1.5,2\nm2,fat,3,4\nm3,chow,5,6.5\n")
    for settings in ({}, {"transpose": True}):
        matrix = HeatmapWorkspace([path], settings).data.matrix
        assert (matrix.genes, matrix.samples) == (["Actb", "Il6"], ["m1", "m2", "m3"])
        assert matrix.tracks["diet"] == ["fat", "fat", "chow"]


def test_columns_that_bear_the_names_of_genes_are_turned_into_rows(write):
    genes = ["ACTB", "GAPDH", "TP53", *(f"ZNF{number}" for number in range(20))]
    rows = [
        f"slide,area,{','.join(genes)}",
        *(f"{key}{',1.5' * 23}" for key in ("7,a", "7,b", "8,a")),
    ]
    matrix = read_expression(write("a.csv", "\n".join(rows)))
    assert (matrix.genes, matrix.samples) == (genes, ["7 / a", "7 / b", "8 / a"])


def test_tests_that_are_named_after_their_comparison_are_no_samples(write):
    header = "id,wt_1,ko_1,log2 ratio 2h,P value 2h,log2FC_6h,padj_6h,test_stat"
    path = write("a.csv", f"{header}\nx,1,2,1,0.1,1,0.1,3\n")
    assert read_expression(path).samples == ["wt_1", "ko_1"]


def test_a_list_of_spectra_is_refused_with_the_file_to_open_in_its_place(capsys, write):
    path = write("evidence.txt", "Modified sequence\tRaw file\tIntensity\n_AK_\ta\t9\n")
    assert "proteinGroups.txt" in run_error(capsys, "open", path, "--json")


def test_rows_of_words_under_the_header_describe_the_samples(write):
    text = "id,a,b,c\nage,31,45,\nstate,ill,well,ill\nx,1,2,3\ny,4,5,6.5\nz,7,8,9\n"
    matrix = read_expression(write("a.csv", text))
    assert (matrix.genes, matrix.values[1].tolist()) == (["x", "y", "z"], [4, 5, 6.5])
    assert matrix.tracks == {"age": ["31", "45", ""], "state": ["ill", "well", "ill"]}


def test_a_numbered_column_between_samples_is_a_sample(write):
    assert len(read_expression(write("a.csv", "gene,aa_1,bb_1,cc_1\nx,1,2,3\n")).samples) == 3


@pytest.mark.parametrize(
    ("format", "name", "text"),
    [
        (
            "gdc-star",
            "{}/run.rna_seq.augmented_star_gene_counts.tsv",
            "# gene-model: GENCODE v36\ngene_id\tgene_name\tgene_type\tunstranded\tstranded_first\t"
            "stranded_second\nN_unmapped\t\t\t9\t9\t9\nG1\tAbc\tlncRNA\t30\t1\t2\n",
        ),
        (
            "stringtie",
            "{}.gene.abundance.txt",
            "Gene ID\tGene Name\tReference\tStart\tCoverage\tFPKM\tTPM\nG1\tAbc\t1\t5\t2\t9\t30\n",
        ),
        (
            "cufflinks",
            "{}/genes.fpkm_tracking",
            "tracking_id\tgene_short_name\tlength\tFPKM\tFPKM_status\nG1\tAbc\t-\t30\tOK\n",
        ),
    ],
)
def test_other_quantifiers_give_a_sample_per_file_with_symbols(tmp_path, format, name, text):
    for sample in "ab":
        path = tmp_path / name.format(sample)
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
    matrix = read_expression(tmp_path)
    assert format_of(path) == format
    assert (matrix.samples, matrix.values.tolist()) == (["a", "b"], [[30, 30]])
    assert matrix.identity.label(0) == "Abc"


def test_tmt_integrators_abundances_are_logarithms_without_the_reference(write):
    header = "Index\tNumberPSM\tGene\tMaxPepProb\tReferenceIntensity\ta\tb"
    matrix = read_expression(write("abundance.tsv", f"{header}\nP1\t4\tAbc\t1\t21\t20.5\t22\n"))
    assert (matrix.samples, matrix.values.tolist(), matrix.logged) == (
        ["a", "b"],
        [[20.5, 22]],
        True,
    )


def test_gencodes_long_names_give_the_transcript_and_can_be_summed_to_its_gene(real_data):
    folder = real_data / "field/heatmap/salmon"
    table = pd.read_csv(folder / "Sample_2/quant.sf", sep="\t")
    sums = table.NumReads.groupby(table.Name.str.split("|").str[1]).sum()
    matrix = opened(folder, sum_to_genes=True).data.matrix
    assert np.allclose(matrix.values[:, 1], sums[matrix.genes])
    assert opened(folder, gene="casp2").data.matrix.genes[1] == "ENSMUST00000156829.8"


def test_several_10x_folders_become_samples_to_sum_by(tmp_path):
    for name in ("left", "right"):
        shutil.copytree(CASES / "tenx", tmp_path / name / "filtered_feature_bc_matrix")
    totals = read_expression(CASES / "tenx").values.sum(1)
    assert len(opened(tmp_path).data.matrix.samples) == 4
    matrix = opened(tmp_path, sum_by=["sample"]).data.matrix
    assert matrix.samples == ["left", "right"] and np.array_equal(matrix.values[:, 1], totals)


def test_a_folder_of_plain_files_with_a_sample_each_is_joined(tmp_path, write):
    for name in "ab":
        write(f"{name}.counts", "x\t30\ny\t10\n__no_feature\t900\n")
    assert HeatmapWorkspace([tmp_path]).data.matrix.values.shape == (2, 2)


def test_a_corner_that_says_sample_does_not_turn_a_matrix(write):
    rows = "".join(f"{gene}\t1.5\t2\n" for gene in ("TP53", "MYC", "EGFR", "KRAS"))
    assert read_expression(write("a.tsv", "sample\tTCGA-01\tTCGA-02\n" + rows)).genes[0] == "TP53"


@pytest.mark.parametrize(
    ("text", "shape"),
    [
        ("gene,a,b,c,Score,TPM\nx,1,2,3,0.5,9\ny,4,5,6,0.1,8\nz,7,8,9,0.2,7\n", (3, 3)),
        ("gene,sample,count,se\nx,a,1,0.1\nx,b,2,0.2\ny,a,3,0.3\ny,b,4,0.4\n", (2, 2)),
        ("gene,tissue,level\nx,gut,1\nx,eye,2\ny,gut,3\ny,eye,4\nz,gut,5\nz,eye,6\n", (3, 2)),
        ("gene,a,b,c,a CPM,b CPM\nx,1,2,3,4,5\ny,6,7,8,9,1\n", (2, 3)),
    ],
    ids=["mixed columns", "two measures", "names repeat", "samples twice"],
)
def test_a_doubtful_table_asks_and_its_advice_opens_it(capsys, write, text, shape):
    path = write("a.csv", text)
    advice = run_error(capsys, "heatmap", path, "--json").split("for example: ")[1].split("\n")[0]
    found = run_json(capsys, "heatmap", path, *shlex.split(advice))
    assert (found["genes"], found["samples"], found["format"]) == (*shape, "table")


def test_a_second_matrix_of_the_same_samples_is_no_quality_if_its_name_says_so(write):
    paths = [write(name, "gene,a,b\nx,1,2\ny,3,5\n") for name in ("counts.csv", "tpm.csv")]
    workspace = HeatmapWorkspace(paths)
    assert workspace.data.matrix.quality is None and "Not shown: tpm.csv" in " ".join(
        workspace.notes
    )


@pytest.mark.parametrize(
    "name",
    [
        *PROTEINS,
        *("salmon/a/quant.sf", "kallisto/a/abundance.tsv", "rsem/a.genes.results", "star.tab"),
        *("proteinGroups.txt", "report.pg_matrix.tsv", "salmon.merged.gene_counts.tsv"),
    ],
)
def test_a_damaged_file_gives_a_result_or_our_own_error(tmp_path, name):
    texts = PROTEINS | {"star.tab": STAR.format(9, 4, 5)}
    path = tmp_path / Path(name).name
    for data in mutations(texts.get(name) or (CASES / name).read_text(), 25, 1):
        path.write_bytes(data)
        with suppress(GpuvisError):
            found = HeatmapWorkspace([path]).results((800, 500))
            assert found["valid"] + found["uncertain"] + found["invalid"] == found["genes"]


@pytest.mark.parametrize(
    ("name", "format", "genes", "samples"),
    [
        ("kallisto", "kallisto", 14, 2),
        ("kallisto_bootstraps", "kallisto", 6713, 3),
        ("salmon", "salmon", 500, 3),
        ("rsem", "rsem", 58288, 1),
        ("star", "star", 57773, 1),
        ("nf-core", "nf-core", 1000, 6),
        ("proteomics/fragpipe_combined_proteins.tsv", "fragpipe", 10, 20),
        ("proteomics/diann", "dia-nn", 3502, 40),
        ("proteomics/spectronaut.tsv", "spectronaut", 33, 1),
        ("tenx", "10x", 507, 1107),
        ("filtered_feature_bc_matrix.h5", "10x", 507, 1107),
        ("nanostring_matrix.csv", "table", 457, 42),
        ("supplement_18_sheets.xlsx", "table", 1675, 1),
    ],
)
def test_real_output_opens_rightly(capsys, real_data, name, format, genes, samples):
    found = run_json(capsys, "open", real_data / "field/heatmap" / name)
    assert (found["format"], found["genes"], found["samples"]) == (format, genes, samples)
    assert sum(found["clusters"]) >= min(genes // 3, 100)


def test_maxquants_values_and_peptides_are_those_that_pandas_reads(real_data):
    path = real_data / "field/heatmap/proteomics/maxquant/proteinGroups.txt"
    table = pd.read_csv(path, sep="\t", low_memory=False)
    table = table[table["Reverse"].isna() & table["Potential contaminant"].isna()]
    workspace = opened(path.parent)
    matrix = workspace.data.matrix

    values = table[[f"LFQ intensity {name}" for name in matrix.samples]].replace(0, np.nan)
    peptides = table[[f"Razor + unique peptides {name}" for name in matrix.samples]].to_numpy()
    assert len(matrix.samples) == 15 and np.allclose(matrix.values, values, equal_nan=True)
    assert np.array_equal(matrix.quality.values[values.notna()], peptides[values.notna()])
    assert [item.measure for item in workspace.settings.filters] == ["missing", "quality"]
    check_labels(workspace)


def test_nf_cores_folder_brings_its_sheet_and_its_statistics(real_data):
    workspace = opened(real_data / "field/heatmap/nf-core")
    assert workspace.settings.group_by == "treatment"
    assert {"padj", "log2FoldChange"} <= set(workspace.data.matrix.gene_numbers)
