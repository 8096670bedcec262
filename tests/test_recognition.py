"""Plain tables that look like another workspace's, and notes about many files."""

import numpy as np
import pandas as pd
import pytest

import gpuvis
from gpuvis.heatmap.analysis.groups import groups_from_names
from gpuvis.opening import Ambiguous, recognise


@pytest.mark.parametrize(
    ("row", "turned"),
    [("cell_{}", True), ("GSM10{}", True), ("ACGTACGTACGTACGT-{}", True), ("spot_{}", False)],
)
def test_rows_that_are_named_as_samples_are_samples(tmp_path, row, turned):
    names = [row.format(number) for number in range(30)]
    counts = np.random.default_rng(0).poisson(20, (30, 6))
    pd.DataFrame(counts, names, list("ABCDEF")).to_csv(tmp_path / "counts.csv")
    results = gpuvis.open(tmp_path / "counts.csv", workspace="heatmap").results()
    assert (results["genes"], results["samples"]) == ((6, 30) if turned else (30, 6))


def test_seurats_markers_are_modules_and_their_shares_are_no_samples(tmp_path):
    rng = np.random.default_rng(0)
    genes = [f"G{number}" for number in range(12)]
    headings = ["p_val", "avg_log2FC", "pct.1", "pct.2", "p_val_adj"]
    markers = pd.DataFrame(rng.random((12, 5)), genes, headings)
    markers.to_csv(tmp_path / "one.csv")
    markers.assign(cluster=np.repeat([0, 1, 2], 4), gene=genes).to_csv(tmp_path / "all.csv")

    results = gpuvis.open(tmp_path / "all.csv").results()
    assert (results["format"], len(results["modules"])) == ("seurat-markers", 3)
    for name in ("one.csv", "all.csv"):
        assert gpuvis.open(tmp_path / name, workspace="heatmap").results()["samples"] == 1


def test_a_nameless_first_column_is_time_only_if_it_keeps_going(tmp_path):
    rng = np.random.default_rng(0)
    rising = np.arange(200) * 0.37
    wandering = rising + 3 * (np.arange(200) % 8 == 0)
    for name, first in (("times.csv", rising), ("places.csv", wandering)):
        np.savetxt(tmp_path / name, np.c_[first, rng.random((200, 3))], delimiter=",")

    assert recognise([tmp_path / "times.csv"]) == "trajectory"
    with pytest.raises(Ambiguous):
        recognise([tmp_path / "places.csv"])


def test_what_holds_for_many_files_is_said_once(tmp_path):
    for sample in range(6):
        rows = (f"g{gene}\t{10 + gene * sample}\n" for gene in range(9))
        (tmp_path / f"s{sample}.txt").write_text("".join(rows))
    notes = gpuvis.open(tmp_path, workspace="heatmap").notes
    [remark] = [text for text in notes if "no header" in text]
    assert remark.startswith("s0.txt") and remark.endswith("5 more files.")


def test_samples_that_are_only_numbered_have_no_groups():
    assert groups_from_names([f"cell_{number}" for number in range(1, 1030)]) is None
