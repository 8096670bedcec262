"""MATLAB's files with positions and values, such as STARmap's. The embryo has the reader."""

from gpuvis.files.formats.registry import Format

MATLAB = Format(
    "matlab",
    "MATLAB, as from STARmap",
    "A `.mat` file with positions and values, and a list of its genes",
    ("embryo",),
    lambda head: head.suffix == ".mat" and b"\0" in head.start,
)
