import gzip
from contextlib import suppress

import anndata
import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from gpuvis.errors import GpuvisError
from gpuvis.files.expression import plain, read_expression
from gpuvis.heatmap.analysis.groups import groups_from_names
from gpuvis.heatmap.workspace import HeatmapWorkspace

VALUES = [[1.5, 2], [np.nan, -4]]
# Each holds VALUES for the genes NA and 7 and the samples a and b.
FORMATS = {
    "plain.csv": "gene,a,b\nNA,1.5,2\n7,NA,-4\n",
    "r.txt": '"a" "b"\n"NA" 1.5 2\n"7" NA -4\n',
    "counts.txt": (
        "# Program:featureCounts\nGeneid\tChr\tStart\tEnd\tStrand\tLength\t/x/a.bam\t/x/b.bam\n"
        "NA\t1\t5\t9\t+\t5\t1.5\t2\n7\t2\t1\t3\t-\t3\t\t-4\n"
    ),
    "caleydo.csv": "id\ta\tUncertainty\tb\tUncertainty\nNA\t1.5\t5\t2\t-1\n7\t\t3\t-4\t4\n",
    "illumina.txt": (
        "ID_REF\ta\tDetection Pval\tb\tDetection Pval\nNA\t1.5\t0\t2\t0.2\n7\t\t1\t-4\t0\n"
    ),
    "quality.csv": "id,a,a_quality,b,b_quality\nNA,1.5,5,2,-1\n7,,3,-4,4\n",
    "pval.csv": "id,a,Pval,b,Pval\nNA,1.5,0,2,0.2\n7,,1,-4,0\n",
    "tidy.csv": "gene,sample,value\nNA,a,1.5\nNA,b,2\n7,b,-4\n",
    "by_sample.csv": "sample,dose,gene,value\na,low,NA,1.5\na,low,7,NA\nb,high,NA,2\nb,high,7,-4\n",
    "tested.csv": "gene,a,b,padj\nNA,1.5,2,0.1\n7,NA,-4,0.2\n",
    "exons.csv": "gene,Exons,a,b\nNA,11,1.5,2\n7,3,NA,-4\n",
    "old.gct": "#1.2\n2\t2\nName\tDescription\ta\tb\nNA\tna\t1.5\t2\n7\tna\t\t-4\n",
    "new.gct": "#1.3\n2\t2\t1\t1\nid\tsymbol\ta\tb\ndose\tna\t1\t2\nNA\tX\t1.5\t2\n7\tY\tNaN\t-4\n",
    "calls.res": (
        "Description\tAccession\ta\t\tb\t\n\tx\t\ty\n2\nd\tNA\t1.5\tP\t2\tM\ne\t7\t\tA\t-4\tP\n"
    ),
    "tree.cdt": (
        "GID\tID\tNAME\tGWEIGHT\ta\tb\nAID\t\t\t\tA0\tA1\nEWEIGHT\t\t\t\t1\t1\nG0\tNA\tx\t1\t1.5\t2\n"
        "G1\t7\ty\t1\t\t-4\n"
    ),
    "weights.pcl": "ID\tNAME\tGWEIGHT\ta\tb\nEWEIGHT\t\t\t1\t1\nNA\tx\t1\t1.5\t2\n7\ty\t1\t\t-4\n",
    "series.txt": (
        '!Series_title\t"t"\n!Sample_characteristics_ch1\t"dose: 1"\t"dose:'
        ' 2"\n!series_matrix_table_begin\n'
        '"ID_REF"\t"a"\t"b"\n"NA"\t1.5\t2\n"7"\tnull\t-4\n!series_matrix_table_end\n'
    ),
    "categories.txt": (
        "\t\tCell: a\tCell: b\n\t\tdose: 1\tdose: 2\nGene: NA\tKind: x\t1.5\t2\nGene: 7\tKind:"
        " y\t\t-4\n"
    ),
}
GENEPIX = (
    'ATF\t1.0\n9\t9\n"Type=GenePix Results 3"\n"Block"\t"Column"\t"Row"\t"Name"\t"F635'
    ' Median"\t"F532 Median"\t'
    '"Log Ratio (635/532)"\t"SNR 635"\t"SNR 532"\t"Flags"\n1\t1\t1\t"x"\t8\t2\t2\t5\t4\t0\n'
    '1\t2\t1\t"x"\t0\t2\tError\t1\t2\t0\n1\t3\t1\t"y"\t4\t2\t1\t6\t7\t-100\n'
)
MATRIX = "gene,s1,s2,s3,s4\nx,1,2,3,4.5\ny,4,3,2,1\nz,1,1,2,2\n"
SIDE_FILES = {
    "samples": ("groups.cls", "4 2 1\n# low high\n0 0 1 1\n"),
    "gene_table": (
        "deseq.csv",
        '"","baseMean","log2FoldChange","pvalue","padj"\n"z",5,-2,0.01,NA\n"x",9,1.2,0,0.01\n',
    ),
    "quality": ("snr.csv", "gene,s4,s3,s2,s1\nz,9,9,9,2\ny,9,9,9,9\nx,0,9,9,9\n"),
}


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
    ],
    ids=["utf-8", "windows", "gzip"],
)
def test_each_format_gives_the_same_matrix(tmp_path, name, save):
    (tmp_path / name).write_bytes(save(FORMATS[name]))
    matrix = read_expression(tmp_path / name)
    assert (matrix.genes, matrix.samples) == (["NA", "7"], ["a", "b"])
    assert np.array_equal(matrix.values, VALUES, equal_nan=True)


@pytest.mark.parametrize(
    ("name", "kind", "values"),
    [
        ("caleydo.csv", "snr", [[5, -1], [3, 4]]),
        ("illumina.txt", "p", [[0, 0.2], [1, 0]]),
        ("calls.res", "call", [[0, 0.5], [1, 0]]),
    ],
)
def test_quality_comes_from_paired_columns(write, name, kind, values):
    quality = read_expression(write(name, FORMATS[name])).quality
    assert quality.kind == kind
    assert np.allclose(quality.values, values)


@pytest.mark.parametrize("name", ["new.gct", "series.txt", "categories.txt"])
def test_sample_annotations_come_from_the_format(write, name):
    assert read_expression(write(name, FORMATS[name])).tracks == {"dose": ["1", "2"]}


def test_genepix_errors_and_bad_flags_are_missing_and_the_weaker_channel_counts(write):
    matrix = read_expression(write("slide.gpr", GENEPIX))
    assert np.array_equal(matrix.values[:, 0], [2, np.nan, np.nan], equal_nan=True)
    assert matrix.quality.values[:, 0].tolist() == [4, 1, 6]


def test_a_word_among_the_values_is_refused_with_its_place(write):
    with pytest.raises(GpuvisError, match=r"line 3.*column 3.*'oops'"):
        read_expression(write("a.csv", MATRIX.replace("y,4,3", "y,4,oops")))


@given(
    st.sampled_from([",", "\t", ";"]),
    st.integers(2, 30),
    st.integers(2, 6),
    st.booleans(),
    st.integers(0, 99),
)
def test_what_pandas_writes_reads_back(tmp_path_factory, separator, genes, samples, numbered, seed):
    rng = np.random.default_rng(seed)
    values = np.where(
        rng.random((genes, samples)) < 0.1, np.nan, rng.normal(0, 100, (genes, samples)).round(2)
    )
    names = [str(3 * row + 10) if numbered else f"gène {row}, b" for row in range(genes)]
    path = tmp_path_factory.mktemp("tables") / "a.txt"
    frame = pd.DataFrame(values, names, [f"s {column}" for column in range(samples)])
    frame.to_csv(path, sep=separator, decimal="," if separator == ";" else ".")
    matrix = read_expression(path)
    assert (matrix.genes, matrix.samples) == (names, list(frame))
    assert np.allclose(matrix.values, values, equal_nan=True)


def test_a_long_table_read_in_blocks_equals_one_read_whole(write, monkeypatch):
    rows = [
        f"g{row},{row % 7},{row},{row if row < 900 else row + 0.5},{row % 5}" for row in range(1000)
    ]
    path = write("long.csv", "\n".join(["gene,Length,a,b,b SNR", *rows]))
    whole = read_expression(path)
    monkeypatch.setattr(plain, "BLOCK_BYTES", 3000)
    parts = read_expression(path)
    assert parts.genes == whole.genes and np.array_equal(parts.values, whole.values)
    assert np.array_equal(parts.quality.values, whole.quality.values, equal_nan=True)
    assert np.array_equal(parts.gene_numbers["Length"], whole.gene_numbers["Length"])
    rows[950] = "g,1,2,x,3"
    with pytest.raises(GpuvisError, match="line 952"):
        read_expression(write("long.csv", "\n".join(["gene,Length,a,b,b SNR", *rows])))


def test_arrays_frames_and_anndata_open_alike(tmp_path):
    frame = pd.DataFrame(np.arange(12.0).reshape(4, 3), list("wxyz"), list("abc"))
    cells = anndata.AnnData(
        sparse.csr_matrix(frame.T.to_numpy()), pd.DataFrame({"dose": list("112")}, list("abc"))
    )
    cells.var_names = list("wxyz")
    cells.write_h5ad(tmp_path / "a.h5ad")
    np.save(tmp_path / "a.npy", frame.to_numpy())
    polars = pl.DataFrame({"gene": list("wxyz")} | {name: frame[name].to_numpy() for name in frame})
    for source in (frame, polars, cells, tmp_path / "a.h5ad"):
        matrix = HeatmapWorkspace([source]).data.matrix
        assert (matrix.genes, matrix.samples) == (list("wxyz"), list("abc"))
        assert np.array_equal(matrix.values, frame)

    assert matrix.tracks["dose"] == list("112")
    for source in (frame.to_numpy(), tmp_path / "a.npy"):
        assert np.array_equal(HeatmapWorkspace([source]).data.matrix.values, frame)


def test_side_files_are_matched_by_name_and_not_by_position(write):
    sides = {setting: write(*file) for setting, file in SIDE_FILES.items()}
    matrix = HeatmapWorkspace([write("a.csv", MATRIX)], sides).data.matrix
    assert matrix.tracks["class"] == ["low", "low", "high", "high"]
    assert matrix.quality.values.tolist() == [[9, 9, 9, 0], [9] * 4, [2, 9, 9, 9]]
    assert np.array_equal(matrix.gene_numbers["log2FoldChange"], [1.2, np.nan, -2], equal_nan=True)


def test_a_sample_sheet_matches_names_as_r_and_file_systems_spell_them(write):
    sheet = write("sheet.csv", "file,condition\ndata/2-b.bam,ko\ndata/1-a.bam,wt\n")
    workspace = HeatmapWorkspace(
        [write("a.csv", "gene,X1.a,X2.b,c\nx,1,2,3\n")], {"samples": sheet}
    )
    assert workspace.data.matrix.tracks["condition"] == ["wt", "ko", ""]
    assert any("does not list c" in text for text in workspace.notes)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.cls", "3 2 1\n# a b\n0 0 1\n", "gives 3 classes, but the matrix has 4"),
        ("a.csv", "sample,group\np,a\nq,b\n", "names none of the matrix's samples"),
        ("a.csv", "sample,group\ns1,a\ns1,b\n", "repeats the sample of line 2"),
    ],
)
def test_a_sheet_that_does_not_fit_is_refused(write, name, text, cause):
    with pytest.raises(GpuvisError, match=cause):
        HeatmapWorkspace([write("matrix.csv", MATRIX)], {"samples": write(name, text)})


@pytest.mark.parametrize(
    ("names", "groups"),
    [
        ("wt1 wt2 ko1 ko2", "wt wt ko ko"),
        ("A_0d_1 A_0d_2 A_7d_rep1 A_7d_rep2", "A_0d A_0d A_7d A_7d"),
        ("p1-Tumor p2-Tumor p3-Normal p4-Normal", "Tumor Tumor Normal Normal"),
        ("SRR1039508 SRR1039509 SRR1040512 SRR1040513", None),
        ("s1 s2 s3 s4", None),
    ],
)
def test_groups_come_from_sample_names_only_where_these_tell(names, groups):
    assert groups_from_names(names.split()) == (groups and groups.split())


def test_the_user_can_overrule_which_columns_are_samples_and_which_way_the_file_lies(write):
    path = write("a.csv", "gene,start,middle,flux\nx,1,2,30\ny,3,4,50\nz,5,6,70\n")
    workspace = HeatmapWorkspace([path])
    assert workspace.data.matrix.samples == ["middle", "flux"]
    workspace.update(as_samples=["start"], as_annotations=["flux"])
    assert workspace.data.matrix.values.tolist() == [[2, 1], [4, 3], [6, 5]]
    workspace.update(transpose=True)
    matrix = workspace.data.matrix
    assert (matrix.genes, matrix.samples, matrix.tracks["flux"]) == (
        ["middle", "start"],
        list("xyz"),
        ["30", "50", "70"],
    )


def test_a_file_per_sample_is_joined_by_gene_without_the_rows_that_tally_reads(write):
    paths = [
        write("a.counts", "x\t30\ny\t10\n__no_feature\t900\n"),
        write("b.counts", "y\t5\nx\t7\n__no_feature\t9\n"),
    ]
    workspace = HeatmapWorkspace(
        paths, {"samples": write("sheet.csv", "a,wild\u00a0type\nb,wild type\n")}
    )
    matrix = workspace.data.matrix
    assert (matrix.genes, matrix.samples, matrix.values.tolist()) == (
        ["x", "y"],
        ["a", "b"],
        [[30, 7], [10, 5]],
    )
    assert list(workspace.groups) == ["wild type"]
    assert "left out: __no_feature" in " ".join(workspace.notes)


def test_gene_names_may_come_last(write):
    matrix = read_expression(write("a.csv", "a,b,note,gene\n1,2,p,x\n3,4,q,y\n"))
    assert (matrix.genes, matrix.values.tolist()) == (["x", "y"], [[1, 2], [3, 4]])


def mutations(text, count, seed):
    rng = np.random.default_rng(seed)
    data = text.encode()
    pieces = [
        b"",
        b"",
        b"\t",
        b"\n",
        b",",
        b'"',
        b"#",
        b"-",
        b"1e999",
        b"99999999999",
        b"\xff",
        b"\0",
        b"x",
        b" ",
    ]
    for _ in range(count):
        start = rng.integers(len(data))
        stop = start + rng.choice([0, 1, 1, 3, 12, len(data)])
        yield data[:start] + pieces[rng.integers(len(pieces))] + data[stop:]


@pytest.mark.parametrize(
    ("name", "text"), [*FORMATS.items(), ("slide.gpr", GENEPIX)], ids=[*FORMATS, "slide.gpr"]
)
def test_a_damaged_matrix_gives_a_result_or_our_own_error(tmp_path, name, text):
    for data in mutations(text, 30, 0):
        (tmp_path / name).write_bytes(data)
        with suppress(GpuvisError):
            assert 0 <= HeatmapWorkspace.recognise([tmp_path / name]) <= 1
            found = HeatmapWorkspace([tmp_path / name]).results((800, 500))
            assert found["valid"] + found["uncertain"] + found["invalid"] == found["genes"]


@pytest.mark.parametrize(
    ("setting", "name", "text"),
    [
        *((key, *file) for key, file in SIDE_FILES.items()),
        ("samples", "a.csv", "id,group\ns1,a\ns2,a\ns3,b\ns4,b\n"),
    ],
    ids=[*SIDE_FILES, "sheet"],
)
def test_a_damaged_side_file_gives_a_result_or_our_own_error(write, tmp_path, setting, name, text):
    matrix = write("matrix.csv", MATRIX)
    for data in mutations(text, 30, 0):
        (tmp_path / name).write_bytes(data)
        with suppress(GpuvisError):
            assert (
                HeatmapWorkspace([matrix], {setting: tmp_path / name}).results((800, 500))["genes"]
                == 3
            )


def test_samples_that_only_mention_quality_stay_samples(write):
    matrix = read_expression(
        write("m.csv", "gene,ctrl_1,ctrl_2,low_quality_1,low_quality_2\ng,1,2,3,4\n")
    )
    assert (len(matrix.samples), matrix.quality) == (4, None)


@pytest.mark.parametrize("named", [True, False])
def test_a_second_matrix_may_hold_calls(write, named):
    values = write("m.csv", "gene,a,b\nx,1,2\ny,3,4\nz,5,6\n")
    calls = write("calls.csv", "gene,b,a\nz,A,P\ny,P,M\nx,P,P\n")
    settings = {"filters": ["quality"]} | ({"quality": calls} if named else {})
    workspace = HeatmapWorkspace([values] if named else [values, calls], settings)
    assert workspace.verdict.grades.tolist() == [0, 1, np.inf]
