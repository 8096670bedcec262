import pytest

from gpuvis.errors import GpuvisError
from gpuvis.feedback import collecting_notes
from gpuvis.files.genes import Genes, with_files_read

GENES = Genes.from_columns(
    ["ENSG01.4", "ENSG02.11", "P1;P2", "odd, name", "FBgn1", "FBgn2"],
    {
        "biotype": ["coding"] * 6,
        "gene_name": ["TP53", "NA", "AA;BB", "", "dl", "Dl"],
        "description": ["tumor protein p53", "a new kinase", "", "", "dorsal gene", "Delta gene"],
    },
)


def test_a_gene_without_a_symbol_goes_by_its_identifier():
    assert [GENES.label(row) for row in range(2)] == ["TP53", "ENSG02.11"]


@pytest.mark.parametrize(
    ("text", "row"),
    [("tp53", 0), ("ENSG02", 1), ("ensg01.9", 0), ("BB", 2), ("P2", 2), ("Kinase", 1), ("x", None)],
)
def test_search_finds_identifier_symbol_or_description(text, row):
    assert GENES.find(text) == row


def test_letter_case_counts_only_where_it_tells_genes_apart():
    assert [GENES.rows_named(name) for name in ("dl", "Dl", "DL")] == [[4], [5], [4, 5]]


@pytest.mark.parametrize("separator", [",", ", ", " ", "\n", "\r\n", "\t", ";", " | ", '", "'])
def test_a_pasted_list_keeps_its_order_with_any_separator(separator):
    match = GENES.match([separator.join(["Dl", "nothing", "tp53", "aa"])])
    assert match == ([5, 0, 2], ["Dl", "tp53", "aa"], ["nothing"])


def test_a_name_that_holds_a_separator_stays_whole():
    assert GENES.match(["odd, name\nP1;P2"]) == ([3, 2], ["odd, name", "P1;P2"], [])


def test_a_list_is_read_from_a_file_or_from_a_table_of_results(tmp_path):
    (tmp_path / "list.txt").write_text("# mine\nTP53\n\ndl\n")
    (tmp_path / "table.csv").write_text('"","gene","p"\n"1","Dl",0.01\n"2","AA",NA\n')
    (tmp_path / "empty.txt").write_text("\n")
    with collecting_notes():
        entries = with_files_read([f"@{tmp_path}/list.txt", "BB", f"@{tmp_path}/table.csv"])
    assert entries == ("TP53", "dl", "BB", "Dl", "AA")
    with pytest.raises(GpuvisError, match="names no gene"):
        with_files_read([f"@{tmp_path}/empty.txt"])
