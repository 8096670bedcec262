"""Simulators' series over time. The trajectory workspace has their readers."""

import re

from gpuvis.files.formats.head import Head
from gpuvis.files.formats.registry import Format

_GRACE = re.compile(r"(?m)^@\s*(s\d+\s+legend|TYPE|[xy]axis|title)")


def _is_sonata(head: Head) -> bool:
    keys = head.hdf5_keys
    populations = any(key.startswith("report/") for key in keys)
    return populations or {"data", "mapping/time", "mapping/index_pointer"} <= keys


GROMACS = Format(
    "gromacs",
    "GROMACS or Grace",
    "`.xvg`",
    ("trajectory",),
    lambda head: head.suffix == ".xvg" or (head.text[:1] in "#@" and _GRACE.search(head.text)),
)
PLUMED = Format(
    "plumed",
    "PLUMED",
    "`COLVAR`, `HILLS`: any output that starts with `#! FIELDS time`",
    ("trajectory",),
    lambda head: re.match(rb"#! FIELDS +time\s", head.start),
)
BIONETGEN = Format(
    "bionetgen",
    "BioNetGen or NFsim",
    "`.gdat`, `.cdat`",
    ("trajectory",),
    lambda head: head.suffix in (".gdat", ".cdat"),
)
KASIM = Format(
    "kasim",
    "KaSim",
    "its table of observables",
    ("trajectory",),
    lambda head: head.header[:1] == ["[T]"],
)
STOCHPY = Format(
    "stochpy",
    "StochPy",
    "an exported time series",
    ("trajectory",),
    lambda head: head.has_columns("Time", "Fired Reaction"),
)
SONATA = Format(
    "sonata", "SONATA report", "`.h5` from BMTK or CoreNEURON", ("trajectory",), _is_sonata
)
