"""Public files, against counts and statistics worked out without gpuvis."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gpuvis.files.expression import read_expression
from gpuvis.heatmap.workspace import HeatmapWorkspace
from gpuvis.opening import recognise
from tests.support.workspaces import check_labels, run_error, run_json


@pytest.fixture
def folder(real_data):
    return real_data / "heatmap"


@pytest.mark.parametrize(
    ("name", "genes", "samples"),
    [
        ("BRCA_minimal_60x19.cdt", 60, 19),
        ("BRCA_minimal_60x19.gct", 60, 19),
        ("FullSpikeControls.txt", 1688, 48),
        ("GSM393974.gpr.txt", 100, 1),
        ("airway_rawcounts.csv", 64102, 8),
        ("all_aml_train.res", 7129, 38),
        ("anndata_v0.7.8.h5ad", 20, 30),
        ("cyano.txt", 90, 5),
        ("excel_mangled_demo.csv", 29, 1),
        ("f1_1.gpr", 5808, 1),
        ("featureCounts.txt", 1378, 6),
        ("rc_two_cats.txt", 38, 29),
        ("test_p100.gct", 96, 96),
        ("topAnnotated_KOvsWT_COLD.csv", 5994, 1),
    ],
)
def test_every_matrix_opens_on_a_legible_picture(folder, name, genes, samples):
    workspace = HeatmapWorkspace([folder / name])
    found = workspace.results((1600, 1000))
    assert (found["genes"], found["samples"]) == (genes, samples)
    assert found["valid"] + found["uncertain"] == sum(found["clusters"]) >= min(genes, 80)
    assert found["valid"] + found["uncertain"] + found["invalid"] == genes
    check_labels(workspace)


@pytest.mark.parametrize(
    ("rule", "counts"),
    [("quality:0:0.5", [450, 28, 6651]), ("quality.mean:0.2:0.8", [1141, 1905, 4083])],
)
def test_golub_calls_give_the_known_counts(folder, capsys, rule, counts):
    found = run_json(capsys, "heatmap", folder / "all_aml_train.res", "--filter", rule)
    assert [found["valid"], found["uncertain"], found["invalid"]] == counts


def test_golub_tests_agree_with_scipy_over_the_genes_that_reach_them(folder):
    table = pd.read_csv(folder / "all_aml_train.res", sep="\t", skiprows=3, header=None, quoting=3)
    values = table.iloc[:, 2:78:2].to_numpy(float)
    calls = table.iloc[:, 3:78:2].to_numpy()
    given = {
        "samples": folder / "all_aml_train.cls",
        "log": False,
        "filters": ["welch:0.05:1", "quality", "welch-bh"],
    }
    plain, _, adjusted = HeatmapWorkspace([folder / "all_aml_train.res"], given).verdict.steps
    expected = stats.ttest_ind(values[:, :27], values[:, 27:], axis=1, equal_var=False).pvalue
    reached = (calls != "A").all(1)
    assert np.allclose(plain.values, expected, rtol=1e-9)
    assert np.allclose(
        adjusted.values[reached], stats.false_discovery_control(expected[reached]), rtol=1e-9
    )


def test_airway_counts_become_log_cpm_and_show_the_known_steroid_response(folder):
    workspace = HeatmapWorkspace(
        [folder / "airway_rawcounts.csv"], {"samples": folder / "airway_metadata.csv"}
    )
    counts = pd.read_csv(folder / "airway_rawcounts.csv", index_col=0)
    logged = np.log2(counts / counts.sum() * 1e6 + 1)
    assert np.allclose(workspace.shown.values, logged.sub(logged.mean(axis=1), axis=0), atol=1e-5)
    assert workspace.settings.compare == ("control", "treated")
    crispld2 = "ENSG00000103196"
    dusp1 = "ENSG00000120129"
    fkbp5 = "ENSG00000096060"
    assert {crispld2, dusp1, fkbp5} <= set(counts.index[workspace.verdict.kept])


def test_illumina_columns_pair_each_signal_with_its_detection_p(folder):
    matrix = read_expression(folder / "FullSpikeControls.txt")
    table = pd.read_csv(folder / "FullSpikeControls.txt", sep="\t")
    assert np.allclose(matrix.values, table[[f"{name}.AVG_Signal" for name in matrix.samples]])
    assert np.allclose(
        matrix.quality.values, table[[f"{name}.Detection Pval" for name in matrix.samples]]
    )
    assert matrix.quality.kind == "p"


def test_feature_counts_keeps_length_out_of_the_samples(folder):
    workspace = HeatmapWorkspace([folder / "featureCounts.txt"])
    assert workspace.data.matrix.samples == [
        f"{kind}_{number}" for kind in ("HBR", "UHR") for number in (1, 2, 3)
    ]
    assert "Length" in workspace.evidence.names()


def test_genepix_arrays_join_as_intensities_and_not_as_counts(folder):
    workspace = HeatmapWorkspace([folder / "f1_1.gpr", folder / "f1_2.gpr"])
    assert workspace.data.matrix.samples == ["f1_1", "f1_2"]
    assert (workspace.settings.scale, workspace.settings.cpm) == ("linear", False)
    assert pd.DataFrame(workspace.shown.values).corr().iloc[0, 1] > 0.8


@pytest.mark.parametrize(
    ("name", "skipped", "gene", "first"),
    [("BRCA_minimal_60x19.cdt", [1, 2], 1, 4), ("BRCA_minimal_60x19.gct", [0, 1], 0, 2)],
)
def test_weights_and_tree_ids_are_not_taken_for_data(folder, name, skipped, gene, first):
    matrix = read_expression(folder / name)
    table = pd.read_csv(folder / name, sep="\t", skiprows=skipped)
    assert (matrix.genes, matrix.samples) == (table.iloc[:, gene].tolist(), list(table)[first:])
    assert np.allclose(matrix.values, table.iloc[:, first:])


@pytest.mark.parametrize("sheet", ["targets.csv", "targets.xlsx"])
def test_a_limma_table_and_its_targets_join_a_matrix(folder, sheet):
    table = pd.read_csv(folder / "topAnnotated_KOvsWT_COLD.csv", index_col=0)
    names = pd.read_csv(folder / "targets.csv", sep=";").FileName
    frame = pd.DataFrame(
        np.random.default_rng(0).normal(8, 1, (len(table), 12)), table.PROBEID[::-1], names
    )
    given = {"samples": folder / sheet, "gene_table": folder / "topAnnotated_KOvsWT_COLD.csv"}
    workspace = HeatmapWorkspace([frame], given | {"filters": ["adj.P.Val:0.05:0.1"]})
    assert workspace.verdict.counts[0] == (table["adj.P.Val"] <= 0.05).sum()
    assert [len(members) for members in workspace.groups.values()] == [3] * 4
    assert workspace.settings.label == "SYMBOL"


def test_files_without_values_and_genes_turned_into_dates_are_named(folder, capsys):
    assert "table of values is empty" in run_error(
        capsys, "heatmap", folder / "GSE99709_series_matrix.txt.gz", "--json"
    )
    assert "has no X" in run_error(capsys, "heatmap", folder / "anndata_v0.11.4.h5ad", "--json")
    assert "Excel" in " ".join(
        run_json(capsys, "heatmap", folder / "excel_mangled_demo.csv")["notes"]
    )


@pytest.mark.parametrize(
    "names",
    [
        ["all_aml_train.res", "all_aml_train.cls"],
        ["airway_rawcounts.csv", "airway_metadata.csv"],
        ["f1_1.gpr"],
        ["featureCounts.txt"],
        ["test_p100.gct"],
    ],
)
def test_open_recognises_expression_files(folder, names):
    assert recognise([folder / name for name in names]) == "heatmap"
