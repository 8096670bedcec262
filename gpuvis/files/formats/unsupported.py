"""Files that people bring and that cannot be read, each with what to do instead."""

import re

from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format


def _refused(name: str, title: str, mark: bytes, remedy: str) -> Format:
    def matches(head: Head) -> object:
        return re.match(mark, head.start, re.DOTALL)

    return Format(name, title, "", (), matches, general=True, refusal=remedy)


_QUANTIFY = "Count the reads first, with salmon, kallisto or featureCounts, and open that output."

UNSUPPORTED = (
    _refused(
        "r-data",
        "R data",
        rb"RD[XA][23]\n|[XB]\n\0\0\0[\x02\x03]",
        "In R, write the table with write.csv, or cells as .h5ad with zellkonverter or anndataR.",
    ),
    _refused(
        "pickle",
        "a Python pickle",
        rb"\x80[\x02-\x05][\x95c\]}(]",
        "Loading one can run code. If you trust it, load it yourself and save the data as CSV.",
    ),
    _refused("bam", "a file of aligned reads", rb"BAM\x01|CRAM[\x01-\x04]|@HD\tVN:", _QUANTIFY),
    _refused("fastq", "a file of raw reads", rb"@[^\n]+\n[ACGTN]{20,}\r?\n\+", _QUANTIFY),
    _refused("fasta", "FASTA", rb">[^\n]+\n[A-Za-z*-]{20,}\r?\n", "Open the measurements."),
    _refused("vcf", "a file of variant calls", rb"##fileformat=VCF", "Give a table of numbers."),
    _refused("pdf", "a PDF document", rb"%PDF-", "Give the table as CSV or as a workbook."),
    _refused(
        "image",
        "an image",
        rb"\x89PNG|\xff\xd8\xff|II[*+]\0|MM\0[*+]|GIF8[79]a|ZISRAWFILE",
        "Segment it first, and open the table of cells, such as regionprops or TrackMate write.",
    ),
    _refused("fcs", "flow cytometry data", rb"FCS[23]\.\d    ", "Export the events as CSV."),
    _refused("sqlite", "an SQLite database", rb"SQLite format 3\0", "Export its table as CSV."),
    _refused(
        "archive",
        "an archive",
        rb".{257}ustar|BZh\d1AY&SY|\xfd7zXZ\0|7z\xbc\xaf|\x28\xb5\x2f\xfd|Rar!\x1a",
        "Unpack it, and open what it holds.",
    ),
    _refused(
        "lfs-pointer",
        "a Git LFS pointer",
        rb"version https://git-lfs",
        "Fetch the file itself with: git lfs pull",
    ),
    _refused(
        "web-page",
        "a web page",
        rb"(?i)\s*<(!doctype html|html)",
        "If it is a download that failed, download the raw file again.",
    ),
)
